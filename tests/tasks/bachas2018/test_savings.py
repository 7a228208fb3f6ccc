import numpy as np
import pandas as pd
import pytest
from bansefi import redefine, transactions

from replikit.core.errors import InputError
from replikit.tasks.bachas2018.mechanical_effect import mechanical_effect
from replikit.tasks.bachas2018.savings import average_balance, net_savings, read_wide_balances

MONTHS = ["ene09", *(f"month{number}" for number in range(2, 35)), "nov11"]
OWNERS = [pd.DataFrame({"client": "A", "account": ["0000000001", "0000000002"]})]


def monthly(*rows):
    table = pd.DataFrame(rows, columns=["account", "month", "balance_pesos"]).assign(client="A")
    return table.astype({"account": "str", "month": "datetime64[ms]", "balance_pesos": float})


@pytest.fixture
def wide(tmp_path):
    def read(passbooks, cards, months=MONTHS):
        files = [tmp_path / "passbooks.dta", tmp_path / "cards.dta"]
        for file, rows in zip(files, (passbooks, cards), strict=True):
            table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=months)
            table.astype(float).rename_axis("cuenta").reset_index().to_stata(
                file, write_index=False
            )
        return read_wide_balances(files, OWNERS, "ene09")[0]

    return read


def test_months_are_weighted_by_days_and_accounts_added(wide):
    balances = wide(
        {1: {"ene09": 100, "month2": 400, "month3": 50, "nov11": 9}, 77: {"ene09": 5000}},
        {"0000000002": {"month3": 10, "month4": 71}},
    )
    early = monthly(("1", "2008-12", 80), ("1", "2008-11", np.nan), ("1", "2009-01", 5000))
    found = average_balance(early, balances).set_index("bimester")
    assert found.index.tolist() == list(range(12, 30))
    assert found["balance_pesos"][:4].tolist() == pytest.approx([80, 242.37, 90, 0], abs=0.005)
    assert found["days"][:4].tolist() == [31, 59, 61, 0]


def test_an_account_in_both_files_is_refused(wide):
    with pytest.raises(InputError, match=r"passbooks.dta, row 2 and cards.dta, row 1"):
        wide({2: {"ene09": 1}, 1: {"ene09": 1}}, {"1": {"ene09": 1}})


@pytest.mark.parametrize(
    ("months", "message"), [(MONTHS[1:], "no column 'ene09'"), (MONTHS[:20], "has 20 columns")]
)
def test_missing_months_are_refused(wide, months, message):
    with pytest.raises(InputError, match=message):
        wide({1: {"month2": 1}}, {2: {"month2": 1}}, months)


def test_worked_example_with_an_early_payment():
    rows = transactions(
        ("2008-01-05", "transfer", 1200),
        ("2008-01-08", "counter", 1200),
        ("2008-02-20", "transfer", 1500),
        ("2008-02-25", "counter", 1000),
        ("2008-03-11", "counter", 500),
    )
    effect = mechanical_effect(*redefine(rows), "deposit")
    assert effect["held_pesos"].tolist() == pytest.approx([60, 81.97], abs=0.005)
    assert effect["mechanical_pesos"].tolist() == pytest.approx([310, 81.97], abs=0.005)
    balance = pd.DataFrame(
        {"client": "A", "bimester": [7, 8, 9], "balance_pesos": [326.67, 181.97, 100]}
    )
    assert net_savings(balance, effect)["net_pesos"].tolist() == pytest.approx(
        [16.67, 100], abs=0.01
    )


def test_a_missing_effect_is_zero_and_negative_savings_have_a_floor():
    keys = pd.DataFrame({"client": "A", "bimester": [7, 8]})
    found = net_savings(keys.assign(balance_pesos=50.0), keys.assign(mechanical_pesos=[np.nan, 80]))
    assert found[["net_pesos", "floored_net_pesos"]].values.tolist() == [[50, 50], [-30, 0]]


def test_a_year_without_its_transactions_has_no_net_savings():
    keys = pd.DataFrame({"client": "A", "bimester": [12, 13, 18, 19]})
    found = net_savings(keys.assign(balance_pesos=5.0), keys.assign(mechanical_pesos=0.0), [2009])
    assert found["bimester"].tolist() == [12, 19]
