"""Reads CSV and its relatives, a block of lines at a time.

Arrow parses a block if it can, and else it is read record by record. So one odd line slows down
only its own block.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ....core.read_options import options_for
from ..columns import Column
from ..limits import MAX_LINE_BYTES
from ..text import Block, read_blocks
from .dialect import Dialect, filled_records, sniff
from .layout import FOOT_ROWS, Layout
from .numbers import MISSING_CODES
from .raw_table import TEXT, Batch, RawTable, Wanted
from .records import read_records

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
    header, last_row = dialect.header, list[str]()
    reader = _BlockReader(Layout(path.name, "line", header, options), dialect, keep_empty_rows)

    def batches(wanted: Wanted) -> Iterator[Batch]:
        body = reader.above_foot(_below(blocks(), dialect.header_ends), last_row)
        for block in body:
            yield reader.by_arrow(block, wanted) or reader.by_record(block, body, wanted)

    source = RawTable(
        path.name, header.names, batches, "line", header.surely_names, dialect.decimal_point
    )
    return replace(
        source, untyped=True, options=options, last_row=last_row, separator=dialect.separator
    )


def _below(blocks: Iterator[Block], line: int) -> Iterator[Block]:
    for block in blocks:
        skipped = line + 1 - block.first_line
        if skipped <= 0:
            yield block
        elif skipped < block.line_count:
            content = block.content.split(b"\n", skipped)[-1]
            yield Block(content, line + 1, block.line_count - skipped)


def _is_blank(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if cells.type != TEXT:
        return cells.is_null()
    return pc.or_(pc.equal(cells, ""), pc.utf8_is_space(cells))


@dataclass(frozen=True)
class _BlockReader:
    layout: Layout
    dialect: Dialect
    keep_empty_rows: bool

    def above_foot(self, blocks: Iterator[Block], last_row: list[str]) -> Iterator[Block]:
        """The blocks up to the last row of data, whose cells are put in `last_row`."""
        skipped, separator = self.layout.options.skip_footer or 0, self.dialect.separator
        lines, blank = FOOT_ROWS + 20 * skipped, b' \t\r\n"' + separator.encode()
        held: list[Block] = []
        for block in blocks:
            held.append(block)
            filled = block.content[:99].strip(blank) or block.content.strip(blank)
            while filled and sum(later.line_count for later in held[1:]) > lines:
                yield held.pop(0)
        if not held:
            return
        rest = reduce(add, held)
        end = rest.content.find(b"\n", len(rest.content.rstrip(blank))) + 1
        start = end
        for _ in range(lines + 1):
            start = rest.content.rfind(b"\n", 0, max(start - 1, 0)) + 1
        while start and rest.content.count(b'"', start, end) % 2:  # within a cell of several lines
            start = rest.content.find(b"\n", start) + 1
        later = rest.content.count(b"\n", start)
        tail = Block(rest.content[start:end], rest.first_line + rest.line_count - later, later)
        last = self.layout.foot(list(filled_records(tail, separator, self.layout.file)))
        last_row[:] = last.cells if last else []
        if skipped:
            kept = last.last_line + 1 - rest.first_line if last else 0
            content = rest.content.rsplit(b"\n", rest.line_count - kept + 1)[0] + b"\n"
            held = [Block(content, rest.first_line, kept)] if kept else []
        yield from held

    def by_arrow(self, block: Block, wanted: Wanted) -> Batch | None:
        """None if the block has anything that Arrow would misread or refuse."""
        quoted = b'"' in block.content
        if self.dialect.separator == " " or (quoted and not self._has_plain_quotes(block.content)):
            return None
        spare = range(len(self.dialect.header.names), self.dialect.fields)
        text = dict.fromkeys([0] * (not wanted) + [*wanted, *spare], TEXT)
        typed = {at: _ARROW_TYPES[kind] for at, kind in wanted.items()}
        if not self.dialect.decimal_point:  # 1.234 may be a thousand
            typed = {at: kind for at, kind in typed.items() if kind != pa.float64()}
        table = self._parse(block, text | typed) or self._parse(block, text)
        if table is None or (quoted and table.num_rows != block.line_count):
            return None
        if not all(pc.all(_is_blank(table[str(at)])).as_py() for at in spare):
            return None
        if not self.keep_empty_rows and self._has_empty_row(table, block.content):
            return None
        parsed = dict(zip(text, table.columns, strict=True))
        cells = {at: parsed[at].combine_chunks() for at in wanted}
        return Batch(cells, table.num_rows, lambda: self.by_record(block, iter(()), {}).numbers())

    def _has_plain_quotes(self, content: bytes) -> bool:
        """No quote is left open, and none is set off from its separator by a space."""
        codes = np.frombuffer(content, np.uint8)
        quotes = np.flatnonzero(codes == ord('"'))
        last_line = content[content.rfind(b"\n", 0, -1) + 1 :]
        padded = (codes[quotes[::2] - 1] == ord(" ")).any()
        return len(quotes) % 2 == 0 and last_line.count(b'"') % 2 == 0 and not padded

    def _parse(self, block: Block, types: dict[int, pa.DataType]) -> pa.Table | None:
        names = list(map(str, range(self.dialect.fields)))
        try:
            return csv.read_csv(
                pa.py_buffer(block.content),
                csv.ReadOptions(column_names=names, block_size=MAX_LINE_BYTES + 1),
                csv.ParseOptions(delimiter=self.dialect.separator),
                csv.ConvertOptions(
                    column_types={str(at): kind for at, kind in types.items()},
                    include_columns=list(map(str, types)),
                    null_values=sorted({*MISSING_CODES, *self.layout.options.missing}),
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None

    def _has_empty_row(self, table: pa.Table, content: bytes) -> bool:
        """The columns that were parsed mostly rule one out, which spares a search of the text."""
        if not all(pc.any(_is_blank(cells)).as_py() for cells in table.itercolumns()):
            return False
        empty = rb'\n[ \t\xc2\xa0"%s]+\r?\n' % re.escape(self.dialect.separator.encode())
        return re.search(empty, b"\n" + content) is not None

    def by_record(self, block: Block, later: Iterator[Block], wanted: Wanted) -> Batch:
        width = len(self.dialect.header.names)
        columns: dict[int, list[str]] = {at: [] for at in wanted}
        lines = []
        for record in read_records(block, later, self.dialect.separator, self.layout.file):
            cells = record.cells
            if not "".join(cells).strip() and not (self.keep_empty_rows and len(cells) >= width):
                continue
            if len(cells) < width or "".join(cells[width:]).strip():
                raise self.layout.misfit(record)
            lines.append(record.first_line)
            for at, column in columns.items():
                column.append(cells[at])
        arrays = {at: pa.array(column, TEXT) for at, column in columns.items()}
        return Batch(arrays, len(lines), lambda: lines)
