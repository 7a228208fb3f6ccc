"""Reads a long panel quickly where it is saved plainly, and as any other table where it is not.

A panel has millions of rows but few distinct dates and codes. Arrow's typed parser takes a plain
file several times faster than the forgiving reader, to which anything odd is left.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv
import pyarrow.parquet as pq

from ..files import open_bytes, read_head
from ..tables.read import Column, read_table

_PLAIN_HEADER = re.compile(rb'(?:\xef\xbb\xbf)?((?:"?[\w.]*"?,)+"?[\w.]+"?)\r?\n')
_TYPES = {
    "date": pa.date32(),
    "number": pa.float64(),
    "text": pa.dictionary(pa.int32(), pa.string()),
}


def read_panel(path: Path, unit: Column, columns: Sequence[Column]) -> pa.Table:
    """As `read_table`, but in Arrow: dates as days, numbers as floats, text as dictionaries.

    Blank text is null or empty. The `unit` column identifies people: it comes as integers if its
    values all are, and else as text.
    """
    with suppress(ValueError, NotImplementedError, OSError):
        if table := _read_plain(path, unit, columns):
            return table
    frame = read_table(path, [unit, *columns])
    ids = pa.array(frame[unit.name])
    with suppress(pa.ArrowInvalid):
        ids = ids.cast(pa.int64())
    found = {c.name: _typed(pa.array(frame[c.name]), c) for c in columns if c.name in frame}
    return pa.table({unit.name: ids, **found})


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
    if table is None or not all(_is_plain(table[name], c) for c, name in stored.items()):
        return None
    typed = {unit.name: table[stored.pop(unit)]}
    return pa.table(typed | {c.name: _typed(table[name], c) for c, name in stored.items()})


def _read_csv(path: Path, types: dict[str, pa.DataType]) -> pa.Table:
    options = csv.ConvertOptions(
        include_columns=list(types), column_types=types, null_values=["", "NA"]
    )
    with open_bytes(path) as stream:
        return csv.read_csv(stream, convert_options=options)


def _read_parquet(path: Path, types: dict[str, pa.DataType]) -> pa.Table | None:
    texts = [name for name, wanted in types.items() if wanted == _TYPES["text"]]
    with pq.ParquetFile(path, read_dictionary=texts) as file:
        for name, wanted in types.items():
            stored = file.schema_arrow.field(name).type
            if stored != wanted and (stored, wanted) != (pa.int32(), pa.float64()):
                return None
        return file.read(list(types))


def _is_plain(values: pa.ChunkedArray, column: Column) -> bool:
    if column.filled and values.null_count:
        return False
    if pa.types.is_dictionary(values.type):
        texts = pa.concat_arrays([chunk.dictionary for chunk in values.chunks])
        return pc.utf8_trim_whitespace(texts).equals(texts)
    return not pa.types.is_floating(values.type) or not pc.any(pc.is_inf(values)).as_py()


def _typed(values: pa.ChunkedArray | pa.Array, column: Column) -> pa.ChunkedArray | pa.Array:
    if column.kind == "text":
        return pc.dictionary_encode(values)
    return values.cast(_TYPES[column.kind])
