import pandas as pd
import pytest
from bansefi import redefine, transactions


@pytest.mark.parametrize(
    ("date", "bimester"),
    [("2008-01-20", 7), ("2008-02-15", 7), ("2008-02-16", 8), ("2011-12-31", 31)],
)
def test_a_transfer_from_the_16th_of_the_second_month_is_early(date, bimester):
    redefined, _ = redefine(transactions((date, "transfer", 900)))
    assert redefined["redefined_bimester"].tolist() == [bimester]


def test_all_that_follows_an_early_payment_moves_with_it_on_either_account():
    passbook = transactions(
        ("2008-01-05", "transfer", 2000),
        ("2008-02-19", "counter", 100),
        ("2008-02-20", "transfer", 400),
        ("2008-02-20", "transfer", 900),
        ("2008-02-25", "transfer", 1500),
    )
    card = transactions(("2008-02-20", "atm", 100), ("2008-03-01", "atm", 100), account="2")
    neighbour = transactions(("2008-02-25", "atm", 100), client="B", account="3")
    redefined, shifts = redefine(pd.concat([passbook, card, neighbour], ignore_index=True))
    assert redefined["redefined_bimester"].tolist() == [7, 7, 8, 8, 8, 8, 8, 7]
    assert shifts.values.tolist() == [["A", 7, pd.Timestamp("2008-02-20"), 900]]


def test_flags_and_the_rows_left_out():
    redefined, shifts = redefine(
        transactions(
            ("2008-02-20", "transfer", 300),
            ("2008-02-21", "deposit", 0),
            ("2008-02-22", "check", 7),
            ("2008-02-23", "atm", 0),
            ("2008-02-29", "interest", 1),
            ("2012-02-20", "transfer", 900),
        )
    )
    assert shifts.empty
    flags = redefined[["transfer", "client_deposit", "deposit", "withdrawal"]].astype(int)
    assert flags.values.tolist() == [[0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 0, 0]]
