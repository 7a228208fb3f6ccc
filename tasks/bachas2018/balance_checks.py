"""Step 10: balance checks, which show only as a fee. A check at a branch is free, and unseen."""

from typing import Literal

import pandas as pd

from ...core.step import step
from .bank import codes

_FEE_ABOVE_PESOS = 3
_FAR_FROM_TRANSFER = pd.Timedelta(days=20)
_BEFORE_PURCHASE = pd.Timedelta(days=7)
_WITHDRAWALS = (
    *codes.ATM_WITHDRAWALS,
    *codes.PURCHASES,
    codes.COUNTER_WITHDRAWAL,
    codes.SUNDRY_DEBIT,
)


@step
def balance_checks(transactions: pd.DataFrame) -> pd.DataFrame:
    """List the balance checks, and mark those that the narrower measures keep.

    Each narrower measure leaves out checks with another motive: seeing how much can be withdrawn
    that day, whether the transfer has come, or whether a purchase can be paid.
    """
    rows = transactions.loc[
        transactions["amount_pesos"] > _FEE_ABOVE_PESOS,
        ["client", "date", "redefined_bimester", "money_in", "origin", "transfer"],
    ].sort_values("date", kind="stable")
    origin, money_out = rows["origin"], ~rows["money_in"]
    checks = rows.loc[
        origin.isin(codes.BALANCE_CHECK_FEES), ["client", "date", "redefined_bimester"]
    ].reset_index(drop=True)
    withdrawals = rows[money_out & (origin.isin(_WITHDRAWALS) | origin.isna())]
    purchases = rows[money_out & origin.isin(codes.PURCHASES)]
    transfers = rows[rows["transfer"]]

    date = checks["date"]
    last_withdrawal = _nearest(checks, withdrawals, "backward")
    other_day = last_withdrawal != date
    until_transfer = _nearest(checks, transfers, "forward") - date
    until_purchase = _nearest(checks, purchases, "forward", "redefined_bimester") - date
    marked = checks.assign(
        same_day=~other_day,
        not_same_day=other_day,
        not_before_transfer=other_day & ~(until_transfer <= _FAR_FROM_TRANSFER),
        after_withdrawal=other_day & (last_withdrawal >= _nearest(checks, transfers, "backward")),
        not_before_purchase=other_day & ~(until_purchase <= _BEFORE_PURCHASE),
    )
    return marked.sort_values(["client", "date"], ignore_index=True)


def _nearest(
    checks: pd.DataFrame,
    events: pd.DataFrame,
    direction: Literal["backward", "forward"],
    *within: str,
) -> pd.Series:
    """The date of the client's nearest event in one direction, the check's own day included."""
    by = ["client", *within]
    dated = events[[*by, "date"]].assign(event_date=events["date"])
    return pd.merge_asof(checks, dated, on="date", by=by, direction=direction)["event_date"]
