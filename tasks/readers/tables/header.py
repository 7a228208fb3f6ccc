"""Finds the header among the first rows of a sheet or a text table, below any title."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ..columns import Column, find_columns
from ..limits import MAX_ROWS_ABOVE_HEADER
from .numbers import MISSING_CODES

SAMPLE_ROWS = 3 * MAX_ROWS_ABOVE_HEADER
_FIGURES = re.compile(r"[-+−$€£]?[.,]?\d[\d.,/: T-]*([eE][-+]?\d+)?")
_DECIMAL = re.compile(r"[-+]?\d+[.,]\d+")


@dataclass(frozen=True)
class Header:
    index: int
    """Its position among the rows that were looked at."""
    names: list[str]
    matches: int
    """How many of the wanted columns it has."""
    surely_names: bool

    @property
    def is_data(self) -> bool:
        names = [name for name in self.names if name]
        return all(map(is_figure, names)) or any(map(_DECIMAL.fullmatch, names))


def is_figure(cell: str) -> bool:
    return _FIGURES.fullmatch(cell) is not None


def trimmed(row: Sequence[str]) -> list[str]:
    """The cells without their padding, up to the last that holds something."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _by_layout(rows: list[list[str]]) -> int:
    """The first row as wide as most rows are, unless it is data and names stand just above it."""
    widths = Counter(map(len, rows))
    usual = max(widths, key=lambda width: (widths[width], width))
    least = max(usual, min(2, max(widths)))
    wide = [index for index, row in enumerate(rows) if len(row) >= least]
    # A label and its value, as in "Updated:,2024-01-01", stand above the table.
    index = next((i for i in wide if len(rows[i]) != 2 or not rows[i][0].endswith(":")), wide[0])
    if index and any(map(is_figure, rows[index])):
        above = rows[index - 1]
        if len(above) > 1 and not any(map(is_figure, above)):
            return index - 1
    return index if index <= MAX_ROWS_ABOVE_HEADER else 0


def _heads_figures(names: list[str], below: list[list[str]]) -> bool:
    """Whether the row is all words, and some stand above a column of figures."""
    if any(is_figure(name) or name in MISSING_CODES for name in names if name):
        return False
    for position, name in enumerate(names):
        cells = [row[position] for row in below if position < len(row) and row[position]]
        if any(map(str.isalpha, name)) and 2 * sum(map(is_figure, cells)) > len(cells):
            return True
    return False


def find_header(rows: list[list[str]], columns: Sequence[Column], first: bool = False) -> Header:
    """The row that names most of `columns`; failing that, the one that the layout points to.

    `rows` are trimmed, and none is empty. With `first`, the user has said that it is the first.
    """
    index = 0 if first else _by_layout(rows)
    found = find_columns(rows[index], columns)
    required = {column for column in columns if column.required}
    for other, row in enumerate(rows[: MAX_ROWS_ABOVE_HEADER + 1]):
        if first or len(found) == len(columns):
            break
        there = find_columns(row, columns)
        # One word alone may be a value that happens to equal a column's name.
        convincing = len(there) > 1 or (required <= set(there) and not any(map(is_figure, row)))
        if len(there) > len(found) and convincing:
            index, found = other, there
    names = rows[index]
    telling = [at for at, *_ in found.values() if len(names[at]) > 1]
    sure = (
        len(telling) > 1
        or (bool(telling) and not any(map(is_figure, names)))
        or _heads_figures(names, rows[index + 1 : index + 21])
    )
    return Header(index, names, len(found), sure)
