"""Blanks the rows of a table that rest on too few persons or accounts to be let out."""

from itertools import takewhile
from typing import TYPE_CHECKING

from .errors import InputError, suggestion
from .notes import count_rows, warn
from .step import step

if TYPE_CHECKING:
    import pandas as pd

USUAL_MIN_CELL = 5
"""What `init` sets, and the size under which a run warns of a cell that it lets out."""


@step
def blank_small_cells(
    table: "pd.DataFrame | None",
    name: str,
    count: list[str],
    keep: list[str] | None,
    show_count: bool,
    min_cell: int,
) -> "pd.DataFrame | None":
    """Blank the rows that rest on fewer persons or accounts than `min_cell`."""
    import pandas as pd

    if table is None:
        return None
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"'{name}' has a count column, so its step must return one DataFrame.")
    for column in (*count, *(keep or ())):
        if column not in table.columns:
            hint = suggestion(column, list(map(str, table.columns)))
            raise InputError(f"'{name}' has no column '{column}'. {hint}")
    try:
        counts = table[count].astype(float)
    except (TypeError, ValueError):
        raise InputError(f"The count of '{name}' ({', '.join(count)}) must be a number.") from None
    # A row that rests on nobody gives nobody away.
    smallest = counts.where(counts > 0).min(axis=1).to_numpy()
    small = smallest < min_cell
    count_rows(f"rests on at least {min_cell} persons or accounts", len(table), (~small).sum())
    if shown := (~small & (smallest < USUAL_MIN_CELL)).sum():
        warn(
            f"{name}: {_rows_that_rest(shown)} on fewer than {USUAL_MIN_CELL} persons or accounts. "
            f"Set min_cell = {USUAL_MIN_CELL} to blank such rows."
        )
    if keep is None:
        keep = list(takewhile(lambda column: _is_label(table[column]), table.columns))
    blanked = table.copy() if show_count else table.drop(columns=count)
    if small.any():
        warn(f"{name}: {blanking_note(small.sum(), min_cell)}")
        for position, column in enumerate(blanked.columns):
            if column not in keep or column in count:
                values = blanked.iloc[:, position]
                # Whole numbers and flags stay so in the other rows.
                values = values.convert_dtypes() if values.dtype.kind in "iub" else values
                blanked.isetitem(position, values.mask(small))
    return blanked


def blanking_note(rows: int, min_cell: int) -> str:
    return (
        f"{_rows_that_rest(rows)} on fewer than {min_cell} persons or accounts, and "
        f"{'is' if rows == 1 else 'are'} left blank (min_cell)."
    )


def _rows_that_rest(rows: int) -> str:
    return "1 row rests" if rows == 1 else f"{rows:,} rows rest"


def _is_label(values: "pd.Series") -> bool:
    return values.dtype.name in ("str", "string", "category") or (
        values.dtype == object and values.dropna().map(type).eq(str).all()
    )
