"""Reads a long panel quickly where it is saved plainly, and as any other table where it is not.

A panel has millions of rows but few distinct dates and codes. Arrow's typed parser takes a plain
CSV file several times faster than the forgiving reader, to which anything odd is left.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv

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
    except (ValueError, NotImplementedError):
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
    header = (
        _PLAIN_HEADER.match(read_head(path)) if path.suffix.lower() in (".csv", ".gz") else None
    )
    if header is None:
        return None
    names = header[1].decode().replace('"', "").split(",")
    stored: dict[Column, str] = {}
    for column in (unit, *columns):
        spellings = {name.lower() for name in (column.name, *column.aliases)}
        found = [name for name in names if name.lower() in spellings]
        if len(found) > 1 or (column.required and not found):
            return None
        if found:
            stored[column] = found[0]

    types = {name: _TYPES[column.kind] for column, name in stored.items()}
    options = csv.ConvertOptions(
        include_columns=list(types),
        column_types=types | {stored[unit]: pa.int64()},
        null_values=["", "NA"],
    )
    with open_bytes(path) as stream:
        table = csv.read_csv(stream, convert_options=options)
    if not len(table) or any(c.filled and table[name].null_count for c, name in stored.items()):
        return None
    typed = {unit.name: table[stored.pop(unit)]}
    for column, name in stored.items():
        typed[column.name] = _finish(table[name], column)
    return pa.table(typed)


def _finish(values: pa.ChunkedArray, column: Column) -> pa.ChunkedArray:
    if column.kind == "date":
        return values.cast(pa.timestamp("us"))
    if column.kind == "number":
        return convert(values, "number")
    codes = convert(values, "code")
    blank = pc.equal(codes.dictionary, "").take(codes.indices)
    return pa.DictionaryArray.from_arrays(pc.if_else(blank, None, codes.indices), codes.dictionary)
