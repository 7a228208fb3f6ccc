"""Gathers the tables that could be made into tidy files. A skipped table arrives as None."""

from collections.abc import Sequence

import pandas as pd

from ....core.step import step
from ...exhibits.stacking import stack_present
from ..impacts import DOUBLE_DIFFERENCE_TERM
from ..probits import Probits
from ..repayment import SHOWN_TERMS

CELL_KEYS = ["table", "spec", "column", "outcome", "term", "statistic"]

_STATISTICS = {
    "coef",
    "se",
    "p_value",
    "mean_diff",
    "control_mean",
    "control_sd",
    *("n", "n_control", "n_used", "n_outcome", "pseudo_r2"),
    *("chi2_incl", "p_incl", "chi2_excl", "p_excl", "rw_level", "rw_p"),
}
_TABLE_ORDER = [*"123456789", "A3"]
_NO_TABLE = "none of the tables that it gathers could be made"


def as_cells(estimates: pd.DataFrame) -> pd.DataFrame:
    """A row for each statistic. Values are text, as `rw_level` can be "none"; no digit is lost."""
    records = [
        {
            "spec": _spec(row.get("term"), statistic),
            "term": "",
            **{key: row[key] for key in CELL_KEYS if key in row},
            "statistic": statistic,
            "value": str(value),
        }
        for row in estimates.to_dict("records")
        for statistic, value in row.items()
        if statistic in _STATISTICS and pd.notna(value)
    ]
    return pd.DataFrame(records, columns=[*CELL_KEYS, "value"], dtype="str")


def _spec(term: str | None, statistic: str) -> str:
    if statistic.startswith("rw_"):
        return "romano_wolf"
    return "double_diff" if term == DOUBLE_DIFFERENCE_TERM else "main"


def probit_cells(probits: Probits) -> pd.DataFrame:
    """The terms that the paper shows, and each column's own statistics."""
    shown = SHOWN_TERMS if probits.models["table"].iloc[0] == "9" else ["treatment"]
    terms = probits.coefficients[probits.coefficients["term"].isin(list(shown))]
    cells = pd.concat([as_cells(terms), as_cells(probits.models)])
    return cells.sort_values("column", kind="stable", ignore_index=True)


@step
def gather_impacts(
    estimates: Sequence[pd.DataFrame | None], steps: Sequence[pd.DataFrame | None]
) -> dict[str, pd.DataFrame]:
    """Stack Tables 2 to 8 and the steps of their stepdowns, and standardise the effects."""
    stacked = stack_present(estimates, _NO_TABLE)
    # A table without a whole family has no steps, and its empty columns have no types.
    taken = stack_present(steps, _NO_TABLE).infer_objects()
    return {"estimates": stacked, "steps": taken, "effects": standardise_effects(stacked)}


@step
def gather_double_differences(tables: Sequence[pd.DataFrame | None]) -> pd.DataFrame:
    """Stack the double differences of Tables 2 to 7."""
    filled = (table for table in tables if table is not None and len(table))
    return stack_present(filled, "no double difference could be estimated")


@step
def collect_cells(tables: Sequence[pd.DataFrame | Probits | None]) -> pd.DataFrame:
    """List every number of every table that could be made, one to a row."""
    made = (table for table in tables if table is not None)
    listed = (probit_cells(t) if isinstance(t, Probits) else as_cells(t) for t in made)
    cells = stack_present(listed, _NO_TABLE)
    order = cells["table"].map(_TABLE_ORDER.index).argsort(kind="stable")
    return cells.iloc[order].reset_index(drop=True)


def standardise_effects(estimates: pd.DataFrame) -> pd.DataFrame:
    """Each effect and its 95% interval, in standard deviations of the outcome at endline.

    These are taken over both arms, as some outcomes are zero for nearly every control household.
    """
    scaled = estimates[["coef", "se", "ci_low", "ci_high"]].div(estimates["outcome_sd"], axis=0)
    named = estimates[["table", "column", "outcome", "term"]]
    return pd.concat([named, scaled.add_suffix("_sd"), estimates[["rw_level"]]], axis=1)
