import pandas as pd
import pytest
from bansefi import account_line, save_lines, transactions

from replikit.core.errors import InputError
from replikit.tasks.bachas2018.bank.accounts import (
    account_branch,
    client_branch,
    pad_account,
    read_accounts,
    switch_bimester,
)

PASSBOOK, SECOND_PASSBOOK, CARD = "0000000001", "0000000002", "0000000003"


@pytest.fixture
def read(tmp_path):
    return lambda *lines: read_accounts(save_lines(tmp_path / "DatosGenerales.txt", *lines), 0)


def test_accounts_keep_leading_zeros_and_lose_sentinel_dates(read):
    accounts = read(
        account_line("12", "7", "V008", opened="19900101", closed="20120304"),
        account_line("0000000011", "000000007", "V003"),
        account_line("13", "", study=2),
    )
    assert accounts["account"].tolist() == ["0000000011", "0000000012", "0000000013"]
    assert accounts["client"].fillna("").tolist() == ["000000007", "000000007", ""]
    assert accounts["account_type"].tolist() == ["passbook", "card", "passbook"]
    assert accounts["in_study"].tolist() == [True, True, False]
    assert accounts["opened"].isna().tolist() == [False, True, False]
    assert accounts["closed"].dropna().tolist() == [pd.Timestamp("2012-03-04")]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (account_line("77", ""), "line 2: an account of the study has no client"),
        (account_line("4242", "8"), "lines 1 and 2: an account of the study is listed twice"),
    ],
)
def test_an_unusable_account_is_refused_by_line(read, line, message):
    with pytest.raises(InputError, match=message) as error:
        read(account_line("4242", "7"), line)
    assert "4242" not in str(error.value)


def test_account_numbers_are_padded_from_numbers_and_text():
    assert pad_account(pd.Series([12.0, 9876543210.0])).tolist() == ["0000000012", "9876543210"]
    assert pad_account(pd.Series([" 1-2", "12.0", ""])).tolist()[:2] == ["0000000012"] * 2
    assert pad_account(pd.Series([None, 1.5, 1.0])).isna().tolist() == [True, True, False]


def test_branch_is_that_of_the_earliest_month_of_the_lowest_account():
    monthly = pd.DataFrame(
        {
            "client": "A",
            "account": [CARD, PASSBOOK, PASSBOOK],
            "month": pd.to_datetime(["2007-01", "2008-01", "2007-06"]),
            "branch": [30, 20, 10],
        }
    )
    assert client_branch(account_branch(monthly, "earliest_month"))["branch"].tolist() == [10]
    assert client_branch(account_branch(monthly, "first_line"))["branch"].tolist() == [20]


@pytest.fixture
def switch(read):
    accounts = read(
        account_line(PASSBOOK, "7"),
        account_line(SECOND_PASSBOOK, "7", opened="20040101"),
        account_line(CARD, "7", "V008"),
        account_line("4", "7", study=3, opened="20000101"),
    )

    def of(by_account, several_passbooks="latest"):
        rows = pd.concat(transactions(*rows, account=key) for key, rows in by_account.items())
        return switch_bimester(rows, accounts, several_passbooks).iloc[0]

    return of


def test_switch_is_the_bimester_after_the_last_passbook_transfer(switch):
    passbook = [
        ("2010-07-05", "transfer", 900),
        ("2010-09-07", "transfer", 300.01),
        ("2011-01-05", "transfer", 300),
        ("2011-03-05", "deposit", 900),
    ]
    later = [("2011-05-05", "transfer", 900)]
    client = switch({PASSBOOK: passbook, CARD: later, "0000000004": later})
    assert (client["switch_bimester"], client["treated"]) == (24, True)
    assert client["opened"] == pd.Timestamp("2004-01-01")


@pytest.mark.parametrize(
    ("last_transfer", "expected", "treated"),
    [
        ("2008-10-31", 12, False),
        ("2008-11-01", 13, True),
        ("2011-08-31", 29, True),
        ("2011-09-01", 30, False),
        ("2014-09-05", pd.NA, False),
    ],
)
def test_treated_clients_switch_in_bimesters_13_to_29(switch, last_transfer, expected, treated):
    client = switch({PASSBOOK: [(last_transfer, "transfer", 900)]})
    assert (str(client["switch_bimester"]), client["treated"]) == (str(expected), treated)


def test_no_passbook_transfer_means_no_switch(switch):
    client = switch({CARD: [("2010-01-05", "transfer", 900)]})
    assert pd.isna(client["switch_bimester"])
    assert not client["treated"]


@pytest.mark.parametrize(("choice", "expected"), [("latest", 20), ("earliest", 14)])
def test_several_passbooks(switch, choice, expected):
    paid = {PASSBOOK: [("2009-01-05", "transfer", 900)]}
    paid[SECOND_PASSBOOK] = [("2010-01-05", "transfer", 900)]
    assert switch(paid, choice)["switch_bimester"] == expected
