import numpy as np
import pandas as pd
from bansefi import KINDS, redefine, transactions

from replikit.tasks.bachas2018.balance_checks import balance_checks

MEASURES = ["same_day", "not_before_transfer", "after_withdrawal", "not_before_purchase"]


def test_small_fees_are_no_checks_and_only_some_debits_are_withdrawals():
    rows = transactions(
        ("2010-01-05", "check", 3),
        ("2010-01-06", "check", 3.01),
        ("2010-01-06", "cheque", 500),
        ("2010-01-06", "fee", 20),
        ("2010-01-06", "atm", 3),
        ("2010-01-07", "check", 7),
        ("2010-01-07", "unlabelled", 500),
    )
    assert balance_checks(redefine(rows)[0])["same_day"].tolist() == [False, True]


def slow_measures(check, rows):
    mine = [row for row in rows if row.client == check.client and row.amount_pesos > 3]

    def days(*kinds):
        return [(row.date - check.date).days for row in mine if row.kind in kinds]

    withdrawals = days("atm", "purchase", "counter", "unlabelled")
    transfers = [(row.date - check.date).days for row in mine if row.transfer]
    if 0 in withdrawals:
        return [True, False, False, False]
    last_transfer = max((day for day in transfers if day <= 0), default=1)
    mine = [row for row in mine if row.redefined_bimester == check.redefined_bimester]
    return [
        False,
        not any(0 <= day <= 20 for day in transfers),
        any(last_transfer <= day < 0 for day in withdrawals),
        not any(0 <= day <= 7 for day in days("purchase")),
    ]


def test_narrower_measures_agree_with_a_slow_version():
    random, tables = np.random.default_rng(10), []
    for client in "ABCDEFGHIJKLMNOP":
        dates = pd.Timestamp("2010-01-01") + pd.to_timedelta(random.integers(0, 150, 50), "D")
        kinds = random.choice([*KINDS, *["check"] * 5], 50)
        rows = zip(dates, kinds, random.choice([2, 7, 500, 900], 50), strict=True)
        tables.append(transactions(*rows, client=client).assign(kind=kinds))
    redefined, _ = redefine(pd.concat(tables, ignore_index=True))
    rows = list(redefined.sort_values(["client", "date"]).itertuples())
    checks = [row for row in rows if row.kind == "check" and row.amount_pesos > 3]
    found = balance_checks(redefined)[MEASURES]
    assert found.values.tolist() == [slow_measures(check, rows) for check in checks]
    assert (found.nunique() == 2).all()
