"""Late payment in XacBank's own records, for columns 5 and 7 of Table 2."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ...core.notes import count_rows
from ...core.step import step
from ..stats.stata import row_max
from .package import (
    CONTROL,
    ENDLINE,
    FILES,
    Reads,
    merge_reads,
    read_present,
    refuse_repeats,
    shortfalls,
)
from .variables.recipes import Variables

_FLAGS = {"delay_default": ["Delayed_90", "Default"], "delayed_30": ["Delayed_30"]}


def bank_reads(outcome: str) -> Reads:
    return {"bank_ids": ["rin", "hhid"], "loan_delays": ["Rin", *_FLAGS[outcome]]}


@step
def link_loans(panel: Variables, files: Mapping[str, Path | None]) -> Variables:
    """Give each endline household a row for each of its XacBank loans, and at least one row."""
    records = read_present(files, merge_reads(map(bank_reads, _FLAGS)))
    gaps = {
        outcome: reasons
        for outcome in _FLAGS
        if (reasons := [*panel.gaps.get("hhid", ()), *shortfalls(bank_reads(outcome), records)])
    }
    rows = panel.rows[panel.rows["followup"] == ENDLINE].reset_index(drop=True)
    if linkable := [outcome for outcome in _FLAGS if outcome not in gaps]:
        loans = _with_households(records["loan_delays"], records["bank_ids"])
        reinterviewed = int(loans["hhid"].isin(rows["hhid"]).sum())
        count_rows("has a re-interviewed borrower", len(loans), reinterviewed, "loans")
        late = loans[["hhid"]].assign(**{name: row_max(loans[_FLAGS[name]]) for name in linkable})
        rows = rows.merge(late, how="left", on="hhid")
        # Treated households that never borrowed stay missing, and leave the regression.
        rows.loc[rows["treatment"] == CONTROL, linkable] = 0.0
    return Variables(rows, panel.gaps | gaps)


def _with_households(loans: pd.DataFrame, bank_ids: pd.DataFrame) -> pd.DataFrame:
    # pandas would match a missing key with a missing key.
    known = bank_ids.dropna(subset=["rin", "hhid"])
    refuse_repeats(known, ["rin"], FILES["bank_ids"].name)
    linked = loans.merge(known, left_on="Rin", right_on="rin", validate="m:1")
    count_rows("is to a surveyed household", len(loans), len(linked), "loans")
    return linked
