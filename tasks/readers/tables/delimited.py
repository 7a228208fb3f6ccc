"""Reads CSV and its relatives, a block of lines at a time.

Arrow parses a block if it can, and else it is read record by record. So one odd line slows down
only its own block.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ....core.read_options import options_for
from ..columns import Column
from ..limits import MAX_LINE_BYTES
from ..text import Block, read_blocks
from .dialect import Dialect, filled_records, read_records, sniff
from .layout import FOOT_ROWS, Layout
from .numbers import MISSING_CODES
from .raw_table import TEXT, Batch, RawTable, Wanted

_ARROW_TYPES = {"number": pa.float64(), "integer": pa.int64(), "date": pa.date32(), "text": TEXT}


def open_delimited(
    path: Path,
    columns: Sequence[Column],
    encoding: str | None,
    suffixes: tuple[str, ...],
    keep_empty_rows: bool,
) -> RawTable:
    options = options_for(path)
    blocks = partial(read_blocks, path, encoding=encoding, suffixes=suffixes)
    with closing(blocks()) as head:
        dialect = sniff(_below(head, (options.header_row or 1) - 1), columns, path.name, options)
    layout, separator = Layout(path.name, "line", dialect.header, options), dialect.separator
    width = len(dialect.header.names)

    def by_record(block: Block, later: Iterator[Block], wanted: Wanted) -> Batch:
        rows = []
        for row in read_records(block, later, separator, path.name):
            if "".join(row.cells).strip() or (keep_empty_rows and len(row.cells) >= width):
                if len(row.cells) < width or "".join(row.cells[width:]).strip():
                    raise layout.misfit(row)
                rows.append(row)
        cells = {at: pa.array([row.cells[at] for row in rows], TEXT) for at in wanted}
        return Batch(cells, len(rows), partial(list, [row.first_line for row in rows]))

    def by_arrow(block: Block, wanted: Wanted) -> Batch | None:
        table = _parse(block, wanted, dialect, options.missing)
        if table is None or (not keep_empty_rows and _has_empty_row(table, block, separator)):
            return None
        cells = {at: table[place].combine_chunks() for place, at in enumerate(wanted)}
        return Batch(cells, table.num_rows, lambda: by_record(block, iter(()), {}).numbers())

    def batches(wanted: Wanted) -> Iterator[Batch]:
        body = _above_foot(_below(blocks(), dialect.header_ends), layout, separator)
        for block in body:
            yield by_arrow(block, wanted) or by_record(block, body, wanted)

    return layout.table(batches, dialect.decimal_point, separator)


def _below(blocks: Iterator[Block], line: int) -> Iterator[Block]:
    for block in blocks:
        if (skipped := max(line + 1 - block.first_line, 0)) < block.line_count:
            content = block.content.split(b"\n", skipped)[-1]
            yield Block(content, block.first_line + skipped, block.line_count - skipped)


def _above_foot(blocks: Iterator[Block], layout: Layout, separator: str) -> Iterator[Block]:
    """The blocks up to the last row of data."""
    skipped, blank = layout.options.skip_footer or 0, b' \t\n"' + separator.encode()
    lines, held = FOOT_ROWS + 20 * skipped, list[Block]()
    for block in blocks:
        held.append(block)
        empty = block.content.count(b"\n", len(block.content.rstrip(blank)))
        while empty < block.line_count and sum(b.line_count for b in held[1:]) - empty > lines:
            yield held.pop(0)
    content, first = b"".join(block.content for block in held), held[0].first_line if held else 1
    start = end = content.find(b"\n", len(content.rstrip(blank))) + 1
    for _ in range(lines + 1):
        start = content.rfind(b"\n", 0, max(start - 1, 0)) + 1
    while start and content.count(b'"', start, end) % 2:  # within a cell of several lines
        start = content.find(b"\n", start) + 1
    tail = Block(content[start:end], first + content.count(b"\n", 0, start), lines)
    kept = layout.foot(list(filled_records(tail, separator, layout.file))) + 1 - first
    if not skipped:
        yield from held
    elif kept > 0:
        yield Block(content.removesuffix(content.split(b"\n", kept)[-1]), first, kept)


def _parse(block: Block, wanted: Wanted, dialect: Dialect, missing: Sequence[str]) -> pa.Table:
    """The wanted columns come first. None if the block has what Arrow would misread or refuse."""
    quoted = b'"' in block.content
    if dialect.separator == " " or (quoted and not _has_plain_quotes(block.content)):
        return None
    names = list(map(str, range(dialect.fields)))
    spare = names[len(dialect.header.names) :]
    text = dict.fromkeys([names[at] for at in wanted or [0]] + spare, TEXT)
    # Without a decimal point, 1.234 may be a thousand.
    typed = {names[at]: k for at, k in wanted.items() if dialect.decimal_point or k != "number"}
    options = {"null_values": sorted({*MISSING_CODES, *missing}), "check_utf8": False}
    for types in (text | {name: _ARROW_TYPES[kind] for name, kind in typed.items()}, text):
        with suppress(pa.ArrowInvalid):
            table = csv.read_csv(
                pa.py_buffer(block.content),
                csv.ReadOptions(column_names=names, block_size=MAX_LINE_BYTES + 1),
                csv.ParseOptions(delimiter=dialect.separator),
                csv.ConvertOptions(column_types=types, include_columns=list(types), **options),
            )
            fits = all(pc.all(_is_blank(table[name])).as_py() for name in spare)
            return table if fits and (not quoted or len(table) == block.line_count) else None
    return None


def _has_plain_quotes(content: bytes) -> bool:
    """No quote is left open, and none is set off from its separator by a space."""
    quotes = np.flatnonzero((codes := np.frombuffer(content, np.uint8)) == ord('"'))
    is_open = len(quotes) % 2 or content.count(b'"', content.rfind(b"\n", 0, -1) + 1) % 2
    return not (is_open or (codes[quotes[::2] - 1] == ord(" ")).any())


def _is_blank(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    is_text = cells.type == TEXT
    return pc.or_(pc.equal(cells, ""), pc.utf8_is_space(cells)) if is_text else cells.is_null()


def _has_empty_row(table: pa.Table, block: Block, separator: str) -> bool:
    """The columns that were parsed mostly rule one out, which spares a search of the text."""
    empty = rb'\n[ \t\xc2\xa0"%s]+\n' % re.escape(separator.encode())
    may_have = all(pc.any(_is_blank(cells)).as_py() for cells in table.itercolumns())
    return may_have and re.search(empty, b"\n" + block.content) is not None
