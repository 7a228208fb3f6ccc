"""Steps 11 and 12: withdrawals and deposits per period, in time relative to getting the card."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.notes import count_rows
from ...core.step import step
from .bank import codes
from .bimesters import year_of
from .settings import PanelSettings

KINDS = ("withdrawal", "deposit", "transfer", "client_deposit")
_COUNTED_ABOVE_PESOS = 50
_COUNTED_ORIGINS = (
    *codes.ATM_WITHDRAWALS,
    *codes.PURCHASES,
    *codes.BANK_DEBITS,
    *codes.DEPOSITS,
)
_KEYS = ["client", "redefined_bimester"]


@step
def client_bimester_counts(transactions: pd.DataFrame, merged_row_from: str) -> pd.DataFrame:
    """Count and add up each period's withdrawals and deposits, taking a day's as one."""
    origin = transactions["origin"]
    rows = transactions.loc[
        origin.isin(_COUNTED_ORIGINS) | origin.isna(),
        [*_KEYS, "date", "money_in", "amount_pesos", "number", *KINDS],
    ]
    count_rows("is not a fee", len(transactions), len(rows), "transactions")
    merged = _merge_days(rows, merged_row_from)
    counted = merged[merged["amount_pesos"] > _COUNTED_ABOVE_PESOS]
    count_rows("is more than 50 pesos", len(merged), len(counted), "daily totals")
    parts = {f"{kind}s": counted[kind].astype(np.int64) for kind in KINDS}
    parts |= {f"{kind}_sum_pesos": counted["amount_pesos"] * counted[kind] for kind in KINDS}
    totals = counted[_KEYS].assign(**parts).groupby(_KEYS, as_index=False).sum()
    means = {
        f"{kind}_mean_pesos": totals[f"{kind}_sum_pesos"] / totals[f"{kind}s"] for kind in KINDS
    }
    return totals.assign(**means)


def _merge_days(rows: pd.DataFrame, merged_row_from: str) -> pd.DataFrame:
    """One row per client, date and direction: a transfer if it holds one, else like its first."""
    day = rows.groupby(["client", "date", "money_in"]).ngroup().to_numpy()
    precedence = [~rows["transfer"].to_numpy(), day]
    if merged_row_from == "lowest_number":
        precedence.insert(0, rows["number"].fillna(np.iinfo(np.int64).max).to_numpy(np.int64))
    order = np.lexsort(precedence)
    leaders = order[np.diff(day[order], prepend=-1) > 0]
    # Rounding to cents keeps a sum of exactly 50 pesos from landing a hair above it.
    return rows.iloc[leaders].assign(amount_pesos=np.bincount(day, rows["amount_pesos"]).round(2))


@step
def relative_panel(
    transactions: pd.DataFrame,
    counts: pd.DataFrame,
    checks: pd.DataFrame,
    switches: pd.DataFrame,
    settings: PanelSettings,
    missing_years: Sequence[int] = (),
) -> pd.DataFrame:
    """Lay out each treated client's periods, with period 0 the first in which she has a card.

    A year whose transactions are missing has no rows, since zeros would pass for idle periods.
    """
    active = transactions[_KEYS].drop_duplicates().sort_values(_KEYS)
    periods = _fill_gaps(active) if settings.fill_gaps else active
    treated = switches.loc[switches["treated"], ["client", "switch_bimester"]]
    periods = periods.merge(treated.astype({"switch_bimester": np.int64}), validate="m:1")
    bimester = periods["redefined_bimester"]
    panel = periods[
        (bimester <= settings.last_bimester) & ~np.isin(year_of(bimester), missing_years)
    ]
    count_rows(
        "is in a bimester that the panel covers", len(periods), len(panel), "client-bimesters"
    )
    if settings.check_measure != "all":
        checks = checks[checks[settings.check_measure]]
    zeros = [*(f"{kind}s" for kind in KINDS), "balance_checks"]
    panel = (
        panel.assign(period=panel["redefined_bimester"] - panel["switch_bimester"])
        .merge(counts, "left", on=_KEYS, validate="1:1")
        .join(checks.groupby(_KEYS).size().rename("balance_checks"), on=_KEYS)
        .fillna(dict.fromkeys([*zeros, *(f"{kind}_sum_pesos" for kind in KINDS)], 0))
        .astype(dict.fromkeys(zeros, np.int64))
    )
    observable = panel["redefined_bimester"] >= settings.checks_from_bimester
    if settings.checks_need_card:
        observable &= panel["period"] >= 0
    return panel.assign(balance_checks=panel["balance_checks"].astype("Int64").where(observable))


def _fill_gaps(active: pd.DataFrame) -> pd.DataFrame:
    spans = active.groupby("client")["redefined_bimester"].agg(["min", "max"]).reset_index()
    filled = spans.loc[spans.index.repeat(spans["max"] - spans["min"] + 1)]
    bimester = filled["min"] + filled.groupby(level=0).cumcount()
    return filled[["client"]].assign(redefined_bimester=bimester).reset_index(drop=True)
