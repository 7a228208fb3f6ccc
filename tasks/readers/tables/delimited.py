"""Reads CSV and its relatives, a block of lines at a time.

Arrow parses a block if it can, and else it is read record by record. So one odd line slows down
only its own block.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ....core.errors import InputError
from ..columns import Column
from ..limits import MAX_LINE_BYTES
from ..text import Block, read_blocks
from .dialect import Dialect, sniff
from .numbers import MISSING_CODES
from .raw_table import TEXT, Batch, RawTable, Wanted
from .records import Record, read_records

_ARROW_TYPES = {"number": pa.float64(), "integer": pa.int64(), "date": pa.date32(), "text": TEXT}


def open_delimited(
    path: Path,
    columns: Sequence[Column],
    encoding: str | None,
    suffixes: tuple[str, ...],
    keep_empty_rows: bool,
) -> RawTable:
    blocks = partial(read_blocks, path, encoding=encoding, suffixes=suffixes)
    with closing(blocks()) as head:
        dialect = sniff(head, columns, path.name)
    reader = _BlockReader(path.name, dialect, keep_empty_rows)

    def batches(wanted: Wanted) -> Iterator[Batch]:
        body = _below(blocks(), dialect.header_ends)
        for block in body:
            yield reader.by_arrow(block, wanted) or reader.by_record(block, body, wanted)

    header = dialect.header
    if not columns and header.is_data:
        raise InputError(f"{path.name} has no header. Put a row of column names above the data.")
    return RawTable(
        path.name,
        header.names,
        batches,
        "line",
        header.surely_names,
        dialect.decimal_point,
        untyped=True,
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
    name: str
    dialect: Dialect
    keep_empty_rows: bool

    def by_arrow(self, block: Block, wanted: Wanted) -> Batch | None:
        """None if the block has anything that Arrow would misread or refuse."""
        quoted = b'"' in block.content
        if quoted and not self._has_plain_quotes(block.content):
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
        cells = {at: table[str(at)].combine_chunks() for at in wanted}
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
                    null_values=sorted(MISSING_CODES),
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None

    def _has_empty_row(self, table: pa.Table, content: bytes) -> bool:
        """The columns that were parsed mostly rule one out, which spares a search of the text."""
        if not all(pc.any(_is_blank(cells)).as_py() for cells in table):
            return False
        empty = rb'\n[ \t\xc2\xa0"%s]+\r?\n' % re.escape(self.dialect.separator.encode())
        return re.search(empty, b"\n" + content) is not None

    def by_record(self, block: Block, later: Iterator[Block], wanted: Wanted) -> Batch:
        width = len(self.dialect.header.names)
        columns: dict[int, list[str]] = {at: [] for at in wanted}
        lines = []
        for record in read_records(block, later, self.dialect.separator, self.name):
            cells = record.cells
            if not "".join(cells).strip() and not (self.keep_empty_rows and len(cells) >= width):
                continue
            if len(cells) < width or "".join(cells[width:]).strip():
                raise self._misfit(record)
            lines.append(record.first_line)
            for at, column in columns.items():
                column.append(cells[at])
        arrays = {at: pa.array(column, TEXT) for at, column in columns.items()}
        return Batch(arrays, len(lines), lambda: lines)

    def _misfit(self, record: Record) -> InputError:
        count, width = len(record.cells), len(self.dialect.header.names)
        remedy = (
            "Complete the row, or delete it if it is a note. If it is the last line, the file may "
            "be truncated."
            if count < width
            else "Give every column a name, and put quotes around values that hold the separator, "
            "such as numbers with a decimal comma."
        )
        return InputError(
            f"{self.name}, line {record.first_line:,}: the row has {count:,} "
            f"{'cell' if count == 1 else 'cells'}, but the header names {width:,}. {remedy}"
        )
