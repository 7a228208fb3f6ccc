"""Where the header and the data are, in a sheet or a text table: the rules that both follow."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise, takewhile, zip_longest
from typing import Any

from ....core.errors import InputError
from ....core.notes import warn
from ....core.read_options import ReadOptions
from ..columns import HEADER_REMEDY, Column, find_columns
from ..limits import MAX_ROWS_ABOVE_HEADER
from .numbers import MISSING_CODES
from .raw_table import RawTable, Record

SAMPLE_ROWS = 3 * MAX_ROWS_ABOVE_HEADER
FOOT_ROWS = 100
_TOO_WIDE = "Name all columns, quote values that hold the separator, or set the option separator."

is_figure = re.compile(r"[-+−$€£]?[.,]?\d[\d.,/: T-]*([eE][-+]?\d+)?").fullmatch
_is_decimal = re.compile(r"[-+]?\d+[.,]\d+").fullmatch
_is_year = re.compile(r"(19|20)\d\d").fullmatch
_has_words = re.compile(r"[^\W\d]|[%$€£]|^\(.*\)$|^'000$").search
_has_note_mark = re.compile(r"[*†‡©¹²³#]+ ?\w|(\(\w\)|\[\w\]|\w[/)]|(?i:sources?|notes?)) \S").match
_has_note_label = re.compile(
    r"(?i)(data )?(sources?|(foot)?notes?|fuentes?|notas?|fontes?|quellen?|anmerkung(en)?"
    r"|(symbol )?legend|how to cite|last updated?|from database)( ?\(s\)| \d+)? ?:"
).match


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
        return all(map(is_figure, filter(None, self.names))) or any(map(_is_decimal, self.names))


def trimmed(row: Sequence[str]) -> list[str]:
    """The cells without their padding, up to the last that holds something."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def mostly_figures(cells: Sequence[str]) -> bool:
    return 2 * sum(1 for cell in cells if is_figure(cell)) > len(cells)


def _by_layout(rows: list[list[str]]) -> int:
    """The first row as wide as most rows are, unless it is data and names stand just above it."""
    widths = Counter(map(len, rows))
    least = max(max(widths, key=lambda width: (widths[width], width)), min(2, max(widths)))
    wide = [index for index, row in enumerate(rows) if len(row) >= least]
    # A label and its value, as in "Updated:,2024-01-01", stand above the table.
    index = next((i for i in wide if len(rows[i]) != 2 or not rows[i][0].endswith(":")), wide[0])
    names_above = index and len(rows[index - 1]) > 1 and not any(map(is_figure, rows[index - 1]))
    if names_above and any(map(is_figure, rows[index])):
        return index - 1
    return index if index <= MAX_ROWS_ABOVE_HEADER else 0


def find_header(rows: list[list[str]], columns: Sequence[Column], first: bool = False) -> Header:
    """The row that names most of `columns`; failing that, the one that the layout points to.

    `rows` are trimmed, and none is empty. With `first`, the user has said that it is the first.
    """
    found = find_columns(rows[index := 0 if first else _by_layout(rows)], columns)
    required = {column for column in columns if column.required}
    for other, row in enumerate(rows[: MAX_ROWS_ABOVE_HEADER + 1]):
        there = {} if first or len(found) == len(columns) else find_columns(row, columns)
        # One word alone may be a value that happens to equal a column's name.
        convincing = len(there) > 1 or (required <= set(there) and not any(map(is_figure, row)))
        if len(there) > len(found) and convincing:
            index, found = other, there
    names, below = rows[index], rows[index + 1 : index + 21]
    telling = sum(len(names[at]) > 1 for at, *_ in found.values())
    heads_figures = not MISSING_CODES.intersection(filter(None, names)) and any(
        any(map(str.isalpha, name)) and mostly_figures(list(filter(None, cells)))
        for name, *cells in zip_longest(names, *below, fillvalue="")
    )
    is_sure = telling > 1 or ((telling > 0 or heads_figures) and not any(map(is_figure, names)))
    return Header(index, names, len(found), is_sure)


@dataclass(frozen=True)
class Layout:
    """Its methods take records that are not empty."""

    file: str
    unit: str
    header: Header
    options: ReadOptions
    last_row: list[str] = field(default_factory=list)

    def table(self, batches: Any, point: bool, separator: str | None = None) -> RawTable:
        shown = self.header.names, batches, self.unit, self.header.surely_names, point
        return RawTable(self.file, *shown, True, self.options, self.last_row, separator=separator)

    def place(self, record: Record) -> str:
        return f"{self.file}, {self.unit} {record.first_line:,}"

    def _cells(self, record: Record) -> list[str]:
        """One for each name."""
        width = len(self.header.names)
        return [cell.strip() for cell in record.cells[:width]] + [""] * (width - len(record.cells))

    def top(self, records: list[Record], columns: Sequence[Column]) -> int:
        """The last line above the data. `records` start at the top of the file."""
        above, (own, *below) = records[: self.header.index], records[self.header.index :]
        if not columns and self.header.is_data and not self.options.header_row:
            raise InputError(f"{self.file} has no header. Put in column names. {HEADER_REMEDY}")
        touching = above and above[-1].last_line + 1 == own.first_line
        if touching and not columns and _spans(trimmed(above[-1].cells), self.header.names):
            raise InputError(
                f"{self.place(above[-1])}: the header seems to have two rows, with merged cells in "
                "this one. Give each column its whole name in one row, or set the read option "
                f"header_row = {own.first_line} to use the lower row alone."
            )
        if (skipped := self.options.skip_below_header) is not None:
            return [own, *below[:skipped]][-1].last_line
        rows = list(map(self._cells, below))
        if len(rows) > 1 and (self._is_heading(rows, columns) or self._has_labels(rows)):
            raise InputError(
                f"{self.place(below[0])}: the row seems to be a header or a row of units. If it "
                f"names the columns, set the read option header_row = {below[0].first_line}. Else "
                "set skip_below_header to the number of such rows, or to 0 if this is data."
            )
        return own.last_line

    def _is_heading(self, rows: list[list[str]], columns: Sequence[Column]) -> bool:
        """Whether the first row has words, and no data, where the rows below it have figures."""
        asked = {at[0]: column for column, at in find_columns(self.header.names, columns).items()}
        marks = {*MISSING_CODES, *self.options.missing, *(m for c in columns for m in c.missing)}
        worded, unnamed = [], bool(rows[1][0] and not rows[0][0])
        for at, (top, *below) in enumerate(zip(*rows, strict=True)):
            values = [cell for cell in below if cell not in marks]
            if top in marks or top in values or not mostly_figures(values):
                continue
            angle = at in asked and asked[at].hemispheres and re.search(r"\d", top)
            years = unnamed and _is_year(top) and not any(map(_is_year, values))
            if years or ((_has_words(top) or unnamed) and not is_figure(top) and not angle):
                worded.append(at)
            elif is_figure(top):
                return False
        if len(worded) == 1 and all(rows[0]) and (column := asked.get(worded[0])):
            return column.kind != "text" and not column.lenient  # or else it is one odd value
        return bool(worded)

    def _has_labels(self, rows: list[list[str]]) -> bool:
        """Whether the first row is a second header, where no column of numbers shows it."""
        columns = () if any(map(is_figure, rows[0])) else zip(self.header.names, *rows, strict=True)
        signs = [
            _is_label(top, name, values)
            for name, top, *below in columns
            if top not in MISSING_CODES and (values := set(below) - MISSING_CODES)
        ]
        if any(signs) and sum(signs) < max(2, len(signs) / 2):
            warn(
                f"{self.file}: the row below the header may be a second header, but was read as "
                "data. Set the read option skip_below_header to 1 if it is one, and else to 0."
            )
        return sum(signs) >= max(2, len(signs) / 2)

    def foot(self, tail: list[Record]) -> int:
        """The last line of the data, or 0, among the table's last records. Sets `last_row`."""
        if self.options.skip_footer is None:
            self._check_notes(tail)
        kept = tail[: -self.options.skip_footer] if self.options.skip_footer else tail
        self.last_row[:] = kept[-1].cells if kept else []
        return kept[-1].last_line if kept else 0

    def _check_notes(self, tail: list[Record]) -> None:
        rows = list(map(self._cells, tail))
        filled = [sum(map(bool, row)) for row in rows]
        gaps = [False, *(b.first_line > a.last_line + 1 for a, b in pairwise(tail))]
        few = len(list(takewhile(lambda count: count <= 2, reversed(filled))))
        lone = len(list(takewhile(lambda count: count <= 1, reversed(filled))))
        for at in range(len(rows) - few, len(rows)):
            if _is_note(rows[at], rows[:at], set_apart=gaps[at] and not any(gaps[:at][-2:])):
                raise InputError(
                    f"{self.place(tail[at])}: the row seems to be a footnote. Set the read option "
                    f"skip_footer = {len(rows) - at} to leave out the rows from here on, or to 0."
                )
        if lone and min(filled[:-lone], default=0) > 1 and re.match(r"\D\D", rows[-1][0]):
            warn(
                f"{self.place(tail[-lone])}: the row may be a footnote, but was read as data. Set "
                f"the read option skip_footer to {lone} if it is one, and else to 0."
            )

    def misfit(self, record: Record) -> InputError:
        count, width = len(record.cells), len(self.header.names)
        remedy = "If the file is not truncated, complete it, or set the read option skip_footer."
        if count >= width:
            remedy = f"{_TOO_WIDE} {HEADER_REMEDY}"
        sizes = f"{count:,} cell{'s' * (count != 1)}, but the header names {width:,}"
        return InputError(f"{self.place(record)}: the row has {sizes}. {remedy}")


def _spans(upper: list[str], names: list[str]) -> bool:
    """Whether a row just above the names has headings over groups of them, and is no title."""
    start = next(at for at, name in enumerate(names) if name)
    if any(upper[:start]):  # a heading merged downwards, unless it is a title over row names
        return any(upper[start:]) and not upper[0].endswith(":")
    cells = upper[start:]
    if len(filled := [cell for cell in cells if cell]) == 1:
        return not cells[0] and len(filled[0].split()) <= 3
    return len(filled) < len(cells) and not filled[0].endswith(":")


def _is_label(cell: str, name: str, values: set[str]) -> bool:
    """Whether a cell is like a column's name, in a way that none of the values below it is."""
    word = re.sub(r"[\W_]", "", name.casefold())

    def traits(text: str) -> tuple[bool, bool, bool]:
        words = re.split(r"[\W_]+", text.casefold())
        is_name = len(word) > 1 and word in (*words, "".join(words))
        is_marked = text[0] + text[-1] in ("()", "[]", "<>") or text.startswith("#")
        return is_name, is_marked, len(values) > 2 and not re.search(r"\d", text)

    below = zip(*map(traits, values), strict=True)
    return any(own and not any(others) for own, others in zip(traits(cell), below, strict=True))


def _is_note(row: list[str], above: list[list[str]], set_apart: bool) -> bool:
    """Whether a row of few cells is a note, rather than an observation with missing values."""
    at, text = next(((at, cell) for at, cell in enumerate(row) if cell), (0, ""))
    others = [earlier[at] for earlier in above if earlier[at] not in MISSING_CODES]
    if _has_note_label(text):
        return True
    if len(row) == 1:
        return bool(others and _has_note_mark(text)) and not any(map(_has_note_mark, others))
    if sum(map(bool, row)) != 1 or any(any(r[:at]) for r in above) or is_figure(text):
        return False
    words = " " in text or text.isalpha()  # and not a code such as A7
    if _has_note_mark(text) or (others and words and all(map(is_figure, others))):
        return True
    longest = max((len(cell.split()) for cell in others), default=2)
    labelled = ": " in text and not any(": " in cell for cell in others)
    return labelled or len(text.split()) > (0 if set_apart and words else longest + 2)
