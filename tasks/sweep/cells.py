"""Names each number of a table, so that it can be followed from one variant to the next."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from ...core.errors import ReplikitError
from ..exhibits.csv_tables import with_index_as_columns
from .results import Key

COUNTS = ("n", "nobs", "n_obs", "obs", "observations", "count")

_COMPARED_COLUMNS = ("exhibit", "cell", "ours")
# Columns of these names label the rows even when they are stored as fractions.
_AXES = {"x", "quantile", "percentile", "year", "period", "horizon", "lag", "time", "age"}


def plain_table(table: pd.DataFrame) -> pd.DataFrame:
    """With the columns of its CSV file, each under a name of its own."""
    plain = with_index_as_columns(pd.DataFrame(table))
    names = [" ".join(map(str, n)).strip() if isinstance(n, tuple) else str(n) for n in plain]
    return plain.set_axis(_told_apart(names), axis=1).infer_objects()


def is_compared_form(table: pd.DataFrame) -> bool:
    return set(_COMPARED_COLUMNS) <= set(table.columns)


def compared_cells(table: pd.DataFrame) -> dict[Key, float]:
    """Of a table that `plan.compare` is given."""
    if table.empty:
        return {}
    try:
        exhibits, cells = (table[key].astype(str).str.strip() for key in _COMPARED_COLUMNS[:2])
        numbers = as_numbers(pd.to_numeric(table["ours"]))
    except (KeyError, ValueError, TypeError):
        raise ReplikitError(
            "A table for plan.compare must have the columns exhibit, cell and ours, with numbers "
            "in ours."
        ) from None
    repeat = cells.groupby([exhibits, cells], dropna=False).cumcount()
    cells = cells.where(repeat == 0, cells + " (" + (repeat + 1).astype(str) + ")")
    return dict(zip(zip(exhibits, cells, strict=True), numbers, strict=True))


def as_numbers(column: pd.Series) -> list[float]:
    numbers: list[float] = column.to_numpy(dtype=float, na_value=np.nan).tolist()
    return numbers


def label_columns(tables: Sequence[pd.DataFrame]) -> list[str] | None:
    """The columns that tell the rows apart in every variant's table. None if only position does.

    They are the text columns that open the table and, if those do not suffice, further columns
    of text or whole numbers. Of several such sets, the one that stays most alike is taken, since
    a count may tell rows apart as well as a year does, but moves.
    """
    shared = [name for name in tables[0] if all(name in table for table in tables)]
    kinds = {name: {table[name].dtype.kind for table in tables} for name in shared}
    texts = [name for name in shared if not kinds[name] & set("iuf")]
    opening = list(takewhile(texts.__contains__, shared))

    def overlap(columns: list[str]) -> int:
        """How many rows are also rows of the first table; -1 if the labels repeat."""
        labels = [_joined(table, columns) for table in tables]
        if any(len(set(some)) < len(some) for some in labels):
            return -1
        return sum(len(set(labels[0]).intersection(some)) for some in labels)

    if all(len(table) <= 1 for table in tables):  # its label may be the very setting that varies
        return [name for name in opening if overlap([name]) == sum(map(len, tables))]
    if opening and overlap(opening) >= 0:
        return opening
    others = [name for name in shared[len(opening) :] if "f" not in kinds[name]]
    others = [name for name in others if name.lower() not in COUNTS]
    candidates = [
        opening + names[:length]
        for names in (others, texts[len(opening) :])
        for length in range(1, len(names) + 1)
    ]
    candidates += [[*opening, name] for name in shared if name.lower() in _AXES]
    best = max(candidates, key=lambda names: (overlap(names), -len(names)), default=None)
    return best if best and overlap(best) >= 0 else None


def row_labels(table: pd.DataFrame, columns: list[str] | None) -> list[str]:
    if columns is None:
        return [f"row {number}" for number in range(1, len(table) + 1)]
    return _joined(table, columns)


def number_columns(table: pd.DataFrame, labels: list[str] | None) -> list[str]:
    return [n for n in table if n not in (labels or ()) and table[n].dtype.kind in "iuf"]


def cell_name(row: str, column: str) -> str:
    return f"{row}: {column}" if row else column


def table_cells(name: str, table: pd.DataFrame, labels: list[str] | None) -> dict[Key, float]:
    columns = {column: as_numbers(table[column]) for column in number_columns(table, labels)}
    return {
        (name, cell_name(row, column)): numbers[position]
        for position, row in enumerate(row_labels(table, labels))
        for column, numbers in columns.items()
    }


def _joined(table: pd.DataFrame, columns: list[str]) -> list[str]:
    """A number or a flag says little alone, so it comes with the name of its column."""
    parts = [
        (f"{name} " if table[name].dtype.kind in "iufb" else "")
        + table[name].astype(str).fillna("")
        for name in columns
    ]
    if not parts:
        return [""] * len(table)
    return [", ".join(filter(None, words)) for words in zip(*parts, strict=True)]


def _told_apart(names: Iterable[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
