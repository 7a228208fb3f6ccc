"""Step 7: payments made early, and the bimesters redefined around them.

The programme sometimes pays at the end of the previous bimester, before an election for example.
Such a payment, and all that the client does after it, counts towards the bimester it was meant for.
"""

import numpy as np
import pandas as pd

from ...core.notes import count_rows
from ...core.step import step
from .bank import codes
from .bimesters import bimester_of, day_number, first_month

TRANSFER_ABOVE_PESOS = 300
_STUDY_YEARS = ("2007-01-01", "2011-12-31")
_EARLY_FROM_DAY = 16


def is_programme_credit(transactions: pd.DataFrame) -> pd.Series:
    return transactions["money_in"] & transactions["code"].isin(codes.PROGRAMME_PAYMENTS)


def is_transfer(transactions: pd.DataFrame) -> pd.Series:
    return is_programme_credit(transactions) & (transactions["amount_pesos"] > TRANSFER_ABOVE_PESOS)


@step
def find_shifts(transactions: pd.DataFrame) -> pd.DataFrame:
    """Find the first transfer paid on or after the 16th of a bimester's second month."""
    wanted = is_transfer(transactions) & transactions["date"].between(*_STUDY_YEARS)
    transfers = transactions.loc[wanted, ["client", "date", "amount_pesos"]]
    bimester = bimester_of(transfers["date"])
    day_of_second_month = day_number(transfers["date"]) - day_number(first_month(bimester) + 1) + 1
    shifted = transfers.assign(bimester=bimester)[day_of_second_month >= _EARLY_FROM_DAY]
    # Of several transfers on that date, the authors take the largest rather than their sum.
    ordered = shifted.sort_values(["client", "date", "amount_pesos"], ascending=[True, True, False])
    first = ordered.drop_duplicates(["client", "bimester"], ignore_index=True)
    named = first.rename(columns={"date": "shift_date", "amount_pesos": "shift_pesos"})
    return named[["client", "bimester", "shift_date", "shift_pesos"]]


@step
def redefine_bimesters(transactions: pd.DataFrame, shifts: pd.DataFrame) -> pd.DataFrame:
    """Say what kind each transaction of 2007-2011 is, and which payment period it belongs to."""
    in_years = transactions["date"].between(*_STUDY_YEARS)
    rows = transactions[in_years & (transactions["code"] != codes.INTEREST)]
    count_rows("is dated 2007 to 2011", len(transactions), in_years.sum(), "transactions")
    count_rows("is not interest", in_years.sum(), len(rows), "transactions")
    rows = rows.reset_index(drop=True).assign(bimester=bimester_of(rows["date"]))
    keys = ["client", "bimester"]
    shift_date = rows[keys].merge(shifts, on=keys, how="left", validate="m:1")["shift_date"]
    moves_money = rows["amount_pesos"] > 0
    return rows.assign(
        redefined_bimester=rows["bimester"] + (rows["date"] >= shift_date).astype(np.int64),
        transfer=is_transfer(rows),
        client_deposit=rows["money_in"] & ~is_programme_credit(rows),
        deposit=rows["money_in"] & moves_money,
        withdrawal=~rows["money_in"] & moves_money,
    )
