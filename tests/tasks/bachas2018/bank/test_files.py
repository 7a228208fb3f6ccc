import pandas as pd
import pytest
from bansefi import account_line, save_lines, transaction_line

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.bachas2018.bank.accounts import read_accounts
from replikit.tasks.bachas2018.bank.files import atm_code, read_monthly_balances, read_transactions
from replikit.tasks.bachas2018.bank.layouts import file_of_each_year
from replikit.tasks.bachas2018.bank.partitions import (
    count_partitions,
    gather_partition,
    partition_accounts,
)


@pytest.fixture
def parts(tmp_path):
    lines = [account_line("1", "9"), account_line("2", "5"), account_line("3", "9", "V008")]
    path = save_lines(tmp_path / "accounts.txt", *lines, account_line("4", "9", study=3))
    return partition_accounts(read_accounts(path, 0), 3)


@pytest.fixture
def read(tmp_path, parts):
    def of(*lines, share=0, negative="malformed", atm_codes=False):
        path = save_lines(tmp_path / "MOV2010.txt", *lines)
        pieces = read_transactions(path, 2010, parts, share, negative, atm_codes)
        return [gather_partition([piece], ["client", "date"]) for piece in pieces]

    return of


def test_each_clients_transactions_land_in_one_partition_in_order_of_date(read):
    with collect_notes() as notes:
        first, second, third = read(
            transaction_line("3", "20100907", "D", 45.5, "CARD", "470001"),
            transaction_line("0000000002", "20100105", "H", 1200),
            transaction_line("4", "20100105", "H", 1200),
            transaction_line("99", "20100105", "H", 1200),
            transaction_line("1", "20100301", "H", 1234567.89),
        )
    assert (first["client"].tolist(), len(third)) == (["000000005"], 0)
    assert second.to_dict("list") == {
        "client": ["000000009"] * 2,
        "account": ["0000000001", "0000000003"],
        "date": [pd.Timestamp("2010-03-01"), pd.Timestamp("2010-09-07")],
        "money_in": [True, False],
        "amount_pesos": [1234567.89, 45.5],
        "number": [10**13] * 2,
        "code": ["STR80OBB", "CARD"],
        "origin": [None, 470001],
    }
    assert (notes.counts[-1].before, notes.counts[-1].after) == (5, 3)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (transaction_line("2", "20100105", "X", 10), "line 2: 'naturaleza'"),
        (transaction_line("2", "20100105", " ", 10), "line 2: 'naturaleza'"),
        (transaction_line("2", "20110105", "H", 10), "line 2: 'fecha_contable'"),
        (transaction_line("2", "20100105", "H", -10), "line 2: 'importe'"),
    ],
)
def test_a_transaction_that_breaks_the_layouts_rules_is_malformed(read, line, reason):
    lines = [transaction_line("2", "20100105", "H", 1200), line]
    with collect_notes() as notes:
        assert read(*lines, share=0.5)[0]["amount_pesos"].tolist() == [1200]
    assert reason in notes.warnings[0]
    with pytest.raises(InputError, match=f"MOV2010.txt .*{reason}"):
        read(*lines, share=0.01)


def test_a_file_of_other_accounts_gives_a_warning(read):
    with collect_notes() as notes:
        read(transaction_line("99", "20100105", "H", 1200))
    assert "Only 0 of 1 transactions" in notes.warnings[0]


def test_signs_can_be_dropped_and_atm_codes_kept(read):
    line = transaction_line("2", "20100105", "D", -10, text="RETIRO CAJERO   A04217   0072")
    (row,) = read(line, negative="drop_sign", atm_codes=True)[0].itertuples()
    assert (row.amount_pesos, row.money_in, row.atm) == (10, False, "A04217")


def test_atm_codes():
    descriptions = pd.Series(["RETIRO CAJERO 4217 0072", "RETIRO EN  54217 0072", "RETIRO 12345"])
    assert atm_code(descriptions).fillna("").tolist() == ["4217", "54217", ""]


def test_monthly_balances_may_be_padded_either_way_or_blank(tmp_path, parts):
    lines = [
        f"{'':9}00000000020017200701{100.5:017.2f}",
        f"{'':9}         2  17200702{-3:17.2f}",
        f"{'':9}00000000020017200703",
    ]
    pieces = read_monthly_balances([save_lines(tmp_path / "SP_2007.txt", *lines)], parts, 0)
    monthly = gather_partition(pieces[:1], ["client"])
    assert monthly["month"].dt.month.tolist() == [1, 2, 3]
    assert monthly["branch"].tolist() == [17] * 3
    assert monthly["balance_pesos"].fillna(999).tolist() == [100.5, -3, 999]


def test_the_second_delivery_replaces_the_first():
    names = ["MOV2007.txt", "mov2007_NW.txt", "MOV2008.txt"]
    assert file_of_each_year(names) == {2007: "mov2007_NW.txt", 2008: "MOV2008.txt"}
    with pytest.raises(InputError, match="both for 2008"):
        file_of_each_year([*names, "MOV2008 (1).txt"])


def test_partitions_grow_with_the_text_that_the_files_hold():
    assert count_partitions({"": 0}) == 1
    assert count_partitions({"MOV2007.txt": 10**9, "MOV2008.txt": 10**9}) == 8
    assert count_partitions({"MOV2007.txt.gz": 10**9}) > 8
