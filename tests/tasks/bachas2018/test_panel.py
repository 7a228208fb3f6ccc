import pandas as pd
import pytest
from bansefi import redefine, transactions

from replikit.tasks.bachas2018.balance_checks import balance_checks
from replikit.tasks.bachas2018.panel import client_bimester_counts, relative_panel
from replikit.tasks.bachas2018.settings import PanelSettings


def counts(*rows):
    return client_bimester_counts(redefine(transactions(*rows))[0], "lowest_number")


def test_a_days_withdrawals_are_one_and_must_exceed_50_pesos():
    (row,) = counts(
        ("2010-01-05", "atm", 30),
        ("2010-01-05", "purchase", 40),
        ("2010-01-06", "atm", 50),
        ("2010-01-07", "atm", 45),
        ("2010-01-07", "check", 7),
        ("2010-01-08", "fee", 90),
        ("2010-01-09", "unlabelled", 130),
        *(("2010-01-10", "purchase", pesos) for pesos in (16.1, 16.1, 16.1, 1.7)),
    ).itertuples()
    assert (row.withdrawals, row.withdrawal_sum_pesos, row.withdrawal_mean_pesos) == (2, 200, 100)
    assert row.deposits == 0
    assert pd.isna(row.deposit_mean_pesos)


def test_a_day_with_a_transfer_is_a_transfer():
    (row,) = counts(("2010-01-05", "deposit", 100), ("2010-01-05", "transfer", 900)).itertuples()
    assert (row.deposits, row.transfers, row.client_deposits) == (1, 1, 0)
    assert row.transfer_sum_pesos == 1000


@pytest.mark.parametrize(("choice", "client_deposits"), [("lowest_number", 0), ("first_line", 1)])
def test_any_other_day_is_like_its_first_row(choice, client_deposits):
    rows = transactions(("2010-01-05", "transfer", 300), ("2010-01-05", "deposit", 100))[::-1]
    (row,) = client_bimester_counts(redefine(rows)[0], choice).itertuples()
    assert (row.deposits, row.transfers, row.client_deposits) == (1, 0, client_deposits)


def panel(switch=17, **settings):
    treated = transactions(
        ("2009-07-05", "atm", 100),
        ("2009-09-05", "check", 7),
        ("2010-01-05", "check", 7),
        ("2010-01-06", "check", 7),
        ("2010-01-06", "atm", 100),
        ("2010-03-06", "fee", 1),
        ("2010-05-06", "interest", 1),
    )
    control = transactions(("2010-01-06", "atm", 100), client="B")
    rows, _ = redefine(pd.concat([treated, control], ignore_index=True))
    switches = pd.DataFrame(
        {"client": ["A", "B"], "switch_bimester": [switch, 30], "treated": [True, False]}
    )
    counted = client_bimester_counts(rows, "lowest_number")
    table = relative_panel(rows, counted, balance_checks(rows), switches, PanelSettings(**settings))
    return table.fillna({"balance_checks": -1}).to_dict("list")


def test_gaps_are_zeros_and_checks_are_missing_until_they_could_be_seen():
    found = panel()
    assert found["client"] == ["A"] * 5
    assert found["period"] == [-1, 0, 1, 2, 3]
    assert found["withdrawals"] == [1, 0, 0, 1, 0]
    assert found["balance_checks"] == [-1, -1, 0, 2, 0]
    assert panel(switch=20)["balance_checks"] == [-1, -1, -1, -1, 0]


@pytest.mark.parametrize(
    ("settings", "column", "expected"),
    [
        ({"fill_gaps": False}, "period", [-1, 0, 2, 3]),
        ({"last_bimester": 18}, "period", [-1, 0, 1]),
        ({"checks_from_bimester": 1}, "balance_checks", [-1, 1, 0, 2, 0]),
        ({"switch": 20, "checks_need_card": False}, "balance_checks", [-1, -1, 0, 2, 0]),
        ({"check_measure": "not_same_day"}, "balance_checks", [-1, -1, 0, 1, 0]),
    ],
)
def test_each_assumption_can_be_changed(settings, column, expected):
    assert panel(**settings)[column] == expected


def test_a_year_without_its_file_has_no_periods_rather_than_zeros():
    dates = ["2008-11-05", "2008-12-20", "2010-01-05"]
    rows, _ = redefine(transactions(*((date, "transfer", 900) for date in dates)))
    switches = pd.DataFrame({"client": ["A"], "switch_bimester": [22], "treated": [True]})
    counted, checks = client_bimester_counts(rows, "lowest_number"), balance_checks(rows)
    found = relative_panel(rows, counted, checks, switches, PanelSettings(), missing_years=[2009])
    assert found["redefined_bimester"].tolist() == [12, 19]
