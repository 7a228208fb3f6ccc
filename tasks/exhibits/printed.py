"""A table as a journal prints it."""

import math
from dataclasses import dataclass, field

NO_VALUE = "—"
"""For a cell whose number cannot be had, where a blank would look like an oversight."""


@dataclass(frozen=True)
class PrintedTable:
    """Formatted cells in plain Unicode text, which the run escapes for LaTeX and for HTML.

    Stars and daggers at the end of a cell are set as superscripts.
    """

    header: list[list[str]]
    """Rows of column heads. In all but the last, equal neighbours merge into one head."""
    rows: list[list[str]]
    """The first cell is the row's label. A row of one cell is a panel's heading."""
    notes: list[str] = field(default_factory=list)


def format_number(value: float | None, decimals: int, missing: str = "") -> str:
    """With thousands separators and a true minus sign, which a rounded zero does not get."""
    if value is None or not math.isfinite(value):
        return missing
    return f"{value:z,.{decimals}f}".replace("-", "−")


def estimate_cells(coef: float, se: float, decimals: int, stars: str = "") -> tuple[str, str]:
    """A coefficient with its stars, and the standard error that is printed under it."""
    error = format_number(se, decimals)
    return format_number(coef, decimals, NO_VALUE) + stars, error and f"({error})"
