"""Works out from its first lines how a text table is laid out: its separator and its header."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

from ....core.errors import InputError
from ....core.notes import warn
from ....core.read_options import ReadOptions
from ..columns import HEADER_REMEDY, Column, check_width
from ..limits import MAX_LINE_BYTES, MAX_ROWS_ABOVE_HEADER
from ..text import Block
from .header import SAMPLE_ROWS, Header, find_header, is_figure, trimmed
from .layout import Layout
from .numbers import MISSING_CODES
from .records import Record, read_records

_SEPARATORS = "\t;|,"  # on a tie, the one that is least likely to stand inside a value
_EXCEL_HINT = re.compile(rb'"?sep=([\t -~])"?[,;\t]*\r?\n', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"-?[\d.]+,(\d\d?|\d{4,})|-?0,\d+")


@dataclass(frozen=True)
class Dialect:
    separator: str
    header: Header
    header_ends: int
    """The number of the last line above the data."""
    fields: int
    """How many fields a regular row has, empty ones at its end included."""
    decimal_point: bool
    """Whether 1.234 can be taken for a decimal without looking further."""


def filled_records(block: Block, separator: str, name: str) -> Iterator[Record]:
    """Up to any stray quote, which is reported when the rows are read."""
    with suppress(InputError):
        for record in read_records(block, iter(()), separator, name):
            if "".join(record.cells).strip():
                yield record


def _head(blocks: Iterator[Block]) -> Block:
    head = next(blocks, Block(b"", 1, 0))
    while head.line_count <= SAMPLE_ROWS and len(head.content) <= MAX_LINE_BYTES:
        if (block := next(blocks, None)) is None:
            break
        head = head + block
    return head


@dataclass(frozen=True)
class _Reading:
    """The head of a file under one separator."""

    separator: str
    header: Header
    rows: list[Record]
    """From the header on."""
    fitting: int
    above: list[Record]

    @property
    def rank(self) -> tuple[int, bool, bool, float]:
        splits, share = (
            len(self.rows[0].cells) > 1,
            self.fitting / (len(self.rows) + self.header.index),
        )
        return self.header.matches, splits, not self.header.is_data, share

    def columns(self) -> Iterator[list[str]]:
        """The cells below the header that are not missing."""
        for cells in zip_longest(*(row.cells for row in self.rows[1:]), fillvalue=""):
            yield [cell for cell in map(str.strip, cells) if cell not in MISSING_CODES]


def _read(
    head: Block, separator: str, columns: Sequence[Column], name: str, options: ReadOptions
) -> _Reading | None:
    if not (records := list(islice(filled_records(head, separator, name), SAMPLE_ROWS))):
        return None
    first, *others = records
    # R's write.table puts quoted row names before the cells, and gives them no header.
    if (
        {len(row.cells) for row in others} == {len(first.cells) + 1}
        and re.match(rb'".*\n"', head.content)
        and (separator in " \t" or all(row.cells[0].isdigit() for row in others))
        and any(row.cells[-1] for row in others)
    ):
        records[0] = replace(first, cells=["", *first.cells])
    header = find_header([trimmed(r.cells) for r in records], columns, bool(options.header_row))
    rows, width = records[header.index :], len(header.names)
    fitting = sum(len(trimmed(row.cells)) <= width <= len(row.cells) for row in rows)
    return _Reading(separator, header, rows, fitting, records[: header.index])


def _by_spaces(best: _Reading, spaced: _Reading | None, head: Block, name: str) -> _Reading:
    """Spaces separate columns only on evidence, as they also stand between words."""
    if not spaced or len(spaced.header.names) < 2:
        return best
    one_column = f"{name} was read as one column. If it has more, set the read option separator."
    if 2 * spaced.fitting <= len(spaced.rows):  # as when a name has a space in it
        rows = [row.cells for row in spaced.rows[1:]]
        unsplit = len(best.header.names) == 1 and not best.header.matches
        if unsplit and rows and all(len(row) > 1 and is_figure(row[-1]) for row in rows):
            warn(one_column)
        return best
    if spaced.header.matches != best.header.matches:
        return max(best, spaced, key=lambda reading: reading.header.matches)
    if best.header.matches or any(mark in "".join(spaced.header.names) for mark in _SEPARATORS):
        return best
    if spaced.header.index and not spaced.header.surely_names:
        return best
    figures = any(cells and all(map(is_figure, cells)) for cells in spaced.columns())
    if figures or head.content.startswith(b'"'):
        return spaced
    if len(best.header.names) == 1 and spaced.header.index == 0 and spaced.fitting > 1:
        warn(one_column)
    return best


def _refuse_late_table(head: Block, name: str) -> None:
    """One column of text may be a long preamble, if every line after it has a separator."""
    lines = [line for line in head.content.splitlines() if line.strip()]
    for separator in _SEPARATORS.encode():
        start = next((at for at, line in enumerate(lines) if separator in line), 0)
        if MAX_ROWS_ABOVE_HEADER < start < len(lines) - 1 and all(
            separator in line for line in lines[start : start + 3]
        ):
            raise InputError(f"{name} has no header among its first lines. {HEADER_REMEDY}")


def sniff(
    blocks: Iterator[Block],
    columns: Sequence[Column],
    name: str,
    options: ReadOptions = ReadOptions(),  # noqa: B008
) -> Dialect:
    """The layout under which most of `columns` are found, and most rows fit the header."""
    head, given = _head(blocks), options.separator
    if hint := _EXCEL_HINT.match(head.content):
        given = given or hint[1].decode().replace('"', ",")
        head = Block(head.content[hint.end() :], head.first_line + 1, head.line_count - 1)
    separators = given or [s for s in _SEPARATORS if s == "," or s.encode() in head.content]
    readings = [r for s in separators if (r := _read(head, s, columns, name, options))]
    best = max(readings, key=lambda reading: reading.rank, default=None)
    if best is None:
        for _ in read_records(head, iter(()), ",", name):  # raises if a quote is the cause
            pass
        if options.header_row:
            raise InputError(f"{name} ends above line {options.header_row}. Correct header_row.")
        raise InputError(f"{name} is empty: it starts with blank lines only. Export it again.")
    widest = max(best.rows, key=lambda record: len(record.cells))
    check_width(len(widest.cells), f"{name}, line {widest.first_line:,},")
    if not given and (len(best.header.names) == 1 or not best.header.surely_names):
        best = _by_spaces(best, _read(head, " ", columns, name, options), head, name)
        if len(best.header.names) == 1 and not best.header.matches:
            _refuse_late_table(head, name)
    ends = Layout(name, "line", best.header, options).top([*best.above, *best.rows], columns)
    fields = max(len(best.header.names), len(best.rows[:2][-1].cells))
    commas = (
        any(map(_DECIMAL_COMMA.fullmatch, cells)) and 2 * sum(map(is_figure, cells)) > len(cells)
        for cells in best.columns()
    )
    point = (
        options.decimal == "." if options.decimal else best.separator in ", " and not any(commas)
    )
    return Dialect(best.separator, best.header, ends, fields, point)
