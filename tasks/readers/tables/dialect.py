"""Works out from its first lines how a text table is laid out: its separator and its header."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ....core.errors import InputError
from ..columns import Column, check_width, find_columns
from ..limits import MAX_LINE_BYTES, MAX_ROWS_ABOVE_HEADER
from ..text import Block
from .header import Header, find_header, trimmed
from .records import Record, read_records

_SEPARATORS = "\t;|,"  # on a tie, the one that is least likely to stand inside a value
_EXCEL_HINT = re.compile(rb'"?sep=([\t -~])"?[,;\t]*\r?\n', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"-?[\d.]+,(\d\d?|\d{4,})|-?0,\d+")
_SAMPLE_ROWS = 3 * MAX_ROWS_ABOVE_HEADER


@dataclass(frozen=True)
class Dialect:
    separator: str
    header: Header
    header_ends: int
    """The number of the header's last line."""
    fields: int
    """How many fields a regular row has, empty ones at its end included."""
    decimal_point: bool
    """Whether 1.234 can be taken for a decimal without looking further."""


def _head(blocks: Iterator[Block]) -> Block:
    content, count = b"", 0
    for block in blocks:
        content += block.content
        count += block.line_count
        if count > _SAMPLE_ROWS or len(content) > MAX_LINE_BYTES:
            break
    return Block(content, 1, count)


def _sample(head: Block, separator: str, name: str) -> list[Record]:
    records: list[Record] = []
    # A stray quote is reported when the rows are read, with the separator known.
    with suppress(InputError):
        for record in read_records(head, iter(()), separator, name):
            if "".join(record.cells).strip():
                records.append(record)
            if len(records) == _SAMPLE_ROWS:
                break
    return records


def _has_decimal_commas(rows: list[Record], columns: Sequence[Column]) -> bool:
    """In a column that is known to be of numbers: elsewhere "1,2" may be a list."""
    numeric = [column for column in columns if column.kind == "number"]
    positions = [at for at, *_ in find_columns(rows[0].cells, numeric).values()]
    cells = (row.cells[at] for row in rows[1:] for at in positions if at < len(row.cells))
    return any(_DECIMAL_COMMA.fullmatch(cell.strip()) for cell in cells)


def sniff(blocks: Iterator[Block], columns: Sequence[Column], name: str) -> Dialect:
    """The layout under which most of `columns` are found, and most rows fit the header."""
    head, separators = _head(blocks), _SEPARATORS
    if hint := _EXCEL_HINT.match(head.content):
        separators = hint[1].decode().replace('"', ",")
        head = Block(head.content[hint.end() :], 2, head.line_count - 1)
    ranked = []
    for separator in separators:
        if len(separators) > 1 and separator != "," and separator.encode() not in head.content:
            continue
        if not (records := _sample(head, separator, name)):
            continue
        widest = max(records, key=lambda record: len(record.cells))
        check_width(len(widest.cells), f"{name}, line {widest.first_line:,},")
        header = find_header([trimmed(record.cells) for record in records], columns)
        rows = records[header.index :]
        width = len(header.names)
        fitting = sum(len(trimmed(row.cells)) <= width <= len(row.cells) for row in rows)
        fields = max(width, len(rows[min(1, len(rows) - 1)].cells))
        splits = len(rows[0].cells) > 1
        rank = (header.matches, splits, not header.is_data, fitting / len(records))
        point = separator == "," and not _has_decimal_commas(rows, columns)
        ranked.append((rank, Dialect(separator, header, rows[0].last_line, fields, point)))
    if not ranked:
        for _ in read_records(head, iter(()), ",", name):  # raises if a quote is the cause
            pass
        raise InputError(f"{name} is empty: it starts with blank lines only. Export it again.")
    return max(ranked, key=lambda entry: entry[0])[1]
