"""Reads a long panel quickly where it is saved plainly, and as any other table where it is not.

A panel has millions of rows but few distinct dates and codes. Arrow's typed parser takes a plain
file several times faster than the forgiving reader, to which anything odd is left.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv
import pyarrow.parquet as pq

from .files import open_bytes, read_head
from .parquet_columns import convert, to_frame
from .tables import Column, read_table

_PLAIN_HEADER = re.compile(rb'(?:\xef\xbb\xbf)?((?:"?[\w.]*"?,)+"?[\w.]+"?)\r?\n')
_TYPES = {"date": pa.date32(), "number": pa.float64(), "text": pa.string()}


def read_panel(path: Path, unit: Column, columns: Sequence[Column]) -> pd.DataFrame:
    """As `read_table`, for dates, numbers and text, but text may come as a category.

    The `unit` column identifies people. It comes as integers if its values all are, else as text.
    """
    try:
        table = _read_plain(path, unit, columns)
    except (ValueError, NotImplementedError, OSError):
        table = None
    if table is not None:
        return to_frame(table)
    frame = read_table(path, [unit, *columns])
    try:
        return frame.assign(**{unit.name: pa.array(frame[unit.name]).cast(pa.int64())})
    except pa.ArrowInvalid:
        return frame


def _read_plain(path: Path, unit: Column, columns: Sequence[Column]) -> pa.Table | None:
    """None, or an Arrow error, unless the file needs no forgiving."""
    head = read_head(path, 4096) if path.suffix.lower() in (".csv", ".gz", ".parquet") else b""
    is_parquet = head.startswith(b"PAR1")
    if is_parquet:
        names = pq.read_schema(path).names
    elif header := _PLAIN_HEADER.match(head):
        names = header[1].decode().replace('"', "").split(",")
    else:
        return None

    stored: dict[Column, str] = {}
    for column in (unit, *columns):
        spellings = {name.lower() for name in (column.name, *column.aliases)}
        found = [name for name in names if name.lower() in spellings]
        if len(found) > 1 or (column.required and not found):
            return None
        if found:
            stored[column] = found[0]
    types = {name: _TYPES[c.kind] for c, name in stored.items()} | {stored[unit]: pa.int64()}
    table = _read_parquet(path, types) if is_parquet else _read_csv(path, types)
    if not table or any(c.filled and table[name].null_count for c, name in stored.items()):
        return None
    typed = {unit.name: table[stored.pop(unit)]}
    return pa.table(typed | {c.name: _finish(table[name], c) for c, name in stored.items()})


def _read_csv(path: Path, types: dict[str, pa.DataType]) -> pa.Table:
    options = csv.ConvertOptions(
        include_columns=list(types), column_types=types, null_values=["", "NA"]
    )
    with open_bytes(path) as stream:
        return csv.read_csv(stream, convert_options=options)


def _read_parquet(path: Path, types: dict[str, pa.DataType]) -> pa.Table | None:
    with pq.ParquetFile(path) as file:
        for name, wanted in types.items():
            stored = file.schema_arrow.field(name).type
            if stored != wanted and (stored, wanted) != (pa.int32(), pa.float64()):
                return None
        return file.read(list(types))


def _finish(values: pa.ChunkedArray, column: Column) -> pa.ChunkedArray:
    if column.kind == "date":
        return values.cast(pa.timestamp("us"))
    if column.kind == "number":
        return convert(values, "number")
    codes = convert(values, "code")
    blank = pc.equal(codes.dictionary, "").take(codes.indices)
    return pa.DictionaryArray.from_arrays(pc.if_else(blank, None, codes.indices), codes.dictionary)
