"""Reads Parquet and Feather tables. Their text is always in UTF-8, whatever `encoding` says."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas.core.arrays.arrow.extension_types  # noqa: F401  (or a quarter is read as its number)
import pyarrow as pa
import pyarrow.parquet as pq

from ..files import blame_file, read_head
from ..signatures import Format
from .raw_table import RawTable, stored_table, table_source

_BATCH_ROWS = 200_000


@contextmanager
def parquet_file(path: Path, name: str, **options: Any) -> Iterator[pq.ParquetFile]:
    with blame_file(name, "Parquet"), pa.OSFile(str(path)) as file:
        yield pq.ParquetFile(file, **options)


def read_schema(path: Path, name: str) -> pa.Schema:
    with parquet_file(path, name) as file:
        return file.schema_arrow


def geo_metadata(path: Path, name: str) -> Any:
    """What GeoParquet says about its geometry; None for a plain table."""
    with parquet_file(path, name) as file:
        return json.loads((file.schema_arrow.metadata or {}).get(b"geo", "null"))


def open_parquet(path: Path, name: str, encoding: str | None = None) -> RawTable:
    def tables(selected: list[str]) -> Iterator[pa.Table]:
        with parquet_file(path, name) as file:
            yield from map(_valid, file.iter_batches(_BATCH_ROWS, columns=selected))

    with parquet_file(path, name) as file:
        return stored_table(name, _names(file.schema_arrow), tables, rows=file.metadata.num_rows)


def open_feather(path: Path, name: str, encoding: str | None = None) -> RawTable:
    from pyarrow import dataset, feather

    def tables(selected: list[str]) -> Iterator[pa.Table]:
        with blame_file(name, Format.FEATHER):
            yield from map(_valid, data.to_batches(selected, use_threads=False, batch_readahead=0))

    with blame_file(name, Format.FEATHER):
        if read_head(path, 4) == b"FEA1":  # the first version, which cannot be streamed
            return table_source(name, feather.read_table(path))
        data = dataset.dataset(path, format="ipc")
        return stored_table(name, _names(data.schema), tables, rows=data.count_rows())


def _names(schema: pa.Schema) -> list[str]:
    return [name for name in schema.names if not name.startswith("__index_level_")]  # of pandas


def _valid(batch: pa.RecordBatch) -> pa.Table:
    batch.validate(full=True)  # text that is not UTF-8 would fail later
    return pa.Table.from_batches([batch])
