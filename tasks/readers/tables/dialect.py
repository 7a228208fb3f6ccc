"""Splits text into records, and tells from its first lines which separator and header it has."""

import csv
import re
from collections import deque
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
from .layout import SAMPLE_ROWS, Header, Layout, find_header, is_figure, mostly_figures, trimmed
from .numbers import MISSING_CODES
from .raw_table import Record, no_cells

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


def read_records(
    block: Block, later: Iterator[Block], separator: str, name: str
) -> Iterator[Record]:
    """The records of a block. If one runs past its end, the next block is read to its end too."""
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_LINE_BYTES))
    waiting, taken, line = deque(_lines(block, separator)), list[str](), block.first_line

    def feed(length: int = 0) -> Iterator[str]:
        while (length := length + len(taken[-1]) if taken else 0) <= MAX_LINE_BYTES:
            waiting.extend(() if waiting else _lines(next(later, Block(b"", 0, 0)), separator))
            taken.append(waiting.popleft())
            yield taken[-1]
        raise csv.Error

    reader = csv.reader(feed(), delimiter=separator, skipinitialspace=True)
    while waiting:
        try:
            cells = next(reader)
            if len(taken) > 1:  # two stray quotes would otherwise swallow the rows between them
                next(csv.reader(taken, reader.dialect, strict=True))
        except (csv.Error, IndexError):  # or no line is left
            raise InputError(
                f"{name}, line {line:,}: a quotation mark opens a cell and is not closed where the "
                "cell ends. Remove or close it; if this is the last line, the file is truncated."
            ) from None
        yield Record(cells, line, (line := line + len(taken)) - 1)
        taken.clear()


def _lines(block: Block, separator: str) -> Iterator[str]:
    """A space stands for any run of blanks."""
    for line in block.content.decode().split("\n")[:-1]:
        yield (line.replace("\t", " ").strip(" ") if separator == " " else line) + "\n"


def filled_records(block: Block, separator: str, name: str) -> Iterator[Record]:
    """Up to any stray quote, which is reported when the rows are read."""
    with suppress(InputError):
        records = read_records(block, iter(()), separator, name)
        yield from (record for record in records if "".join(record.cells).strip())


class _Reading:
    """The head of a file under one separator."""

    def __init__(
        self, head: Block, separator: str, columns: Sequence[Column], options: ReadOptions
    ) -> None:
        records = list(islice(filled_records(head, separator, ""), SAMPLE_ROWS))
        first, *others = records = records or [Record(["?"], 0, 0)]  # no file has a line 0
        # R's write.table puts quoted row names before the cells, and gives them no header.
        if (
            {len(row.cells) for row in others} == {len(first.cells) + 1}
            and re.match(rb'".*\n"', head.content)
            and (separator in " \t" or all(row.cells[0].isdigit() for row in others))
            and any(row.cells[-1] for row in others)
        ):
            records[0] = replace(first, cells=["", *first.cells])
        header = find_header([trimmed(r.cells) for r in records], columns, bool(options.header_row))
        self.separator, self.header, self.records = separator, header, records
        self.rows, self.width = [r.cells for r in records[header.index :]], len(header.names)
        self.fields = max(self.width, len(self.rows[:2][-1]))
        self.fitting = sum(len(trimmed(row)) <= self.width <= len(row) for row in self.rows)
        is_table = first.first_line > 0, header.matches, len(self.rows[0]) > 1, not header.is_data
        self.rank = *is_table, self.fitting / len(records)

    def columns(self) -> Iterator[list[str]]:
        """The cells below the header that are not missing."""
        for cells in zip_longest(*self.rows[1:], fillvalue=""):
            yield [cell for cell in map(str.strip, cells) if cell not in MISSING_CODES]


def _by_spaces(best: _Reading, spaced: _Reading, head: Block, name: str) -> _Reading:
    """Spaces separate columns only on evidence, as they also stand between words."""
    header, below, is_split = spaced.header, spaced.rows[1:], False
    if spaced.width < 2 or best.header.matches > header.matches:
        return best
    if 2 * spaced.fitting <= len(spaced.rows):  # as when a name has a space in it
        is_split = bool(below) and all(len(row) > 1 and is_figure(row[-1]) for row in below)
    elif header.matches > best.header.matches:
        return spaced
    elif not (header.matches or {*_SEPARATORS} & {*"".join(header.names)}):
        figures = any(cells and all(map(is_figure, cells)) for cells in spaced.columns())
        if (figures or head.content.startswith(b'"')) and (header.surely_names or not header.index):
            return spaced
        is_split = not header.index and spaced.fitting > 1
    if is_split and best.width == 1 and not best.header.matches:
        warn(f"{name} was read as one column. If it has more, set the read option separator.")
    return best


def _refuse_late_table(head: Block, name: str) -> None:
    """One column of text may be a long preamble, if every line after it has a separator."""
    lines = [line for line in head.content.splitlines() if line.strip()]
    for mark in _SEPARATORS.encode():
        start = next((at for at, line in enumerate(lines[:-1]) if mark in line), 0)
        if start > MAX_ROWS_ABOVE_HEADER and all(mark in line for line in lines[start:][:3]):
            raise InputError(f"{name} has no header among its first lines. {HEADER_REMEDY}")


def sniff(
    blocks: Iterator[Block],
    columns: Sequence[Column],
    name: str,
    options: ReadOptions = ReadOptions(),  # noqa: B008
) -> Dialect:
    """The layout under which most of `columns` are found, and most rows fit the header."""
    head, given = next(blocks, Block(b"", 1, 0)), options.separator
    while head.line_count <= SAMPLE_ROWS and len(head.content) <= MAX_LINE_BYTES:
        if (block := next(blocks, None)) is None:
            break
        head += block
    if hint := _EXCEL_HINT.match(head.content):
        given = given or hint[1].decode().replace('"', ",")
        head = Block(head.content[hint.end() :], head.first_line + 1, head.line_count - 1)
    separators = given or [s for s in _SEPARATORS if s == "," or s.encode() in head.content]
    best = max((_Reading(head, s, columns, options) for s in separators), key=lambda r: r.rank)
    widest = max(best.records[best.header.index :], key=lambda record: len(record.cells))
    if not widest.first_line:
        list(read_records(head, iter(()), ",", name))  # raises if a quote is the cause
        raise no_cells(name, options)
    check_width(len(widest.cells), f"{name}, line {widest.first_line:,},")
    if not given and (best.width == 1 or not best.header.surely_names):
        best = _by_spaces(best, _Reading(head, " ", columns, options), head, name)
        if best.width == 1 and not best.header.matches:
            _refuse_late_table(head, name)
    ends = Layout(name, "line", best.header, options).top(best.records, columns)
    commas = (any(map(_DECIMAL_COMMA.fullmatch, c)) and mostly_figures(c) for c in best.columns())
    by_default = best.separator in ", " and not any(commas)
    point = options.decimal == "." if options.decimal else by_default
    return Dialect(best.separator, best.header, ends, best.fields, point)
