"""Reads Parquet and Feather tables."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas.core.arrays.arrow.extension_types  # noqa: F401  (or a quarter is read as its number)
import pyarrow as pa
import pyarrow.parquet as pq

from ..files import blame_file, read_head
from ..signatures import Format
from .raw_table import RawTable, stored_table

_BATCH_ROWS = 200_000


def read_schema(path: Path, name: str) -> pa.Schema:
    with blame_file(name, Format.PARQUET), path.open("rb") as file:
        return pq.read_schema(file)


def geo_metadata(path: Path, name: str) -> dict[str, Any] | None:
    """What GeoParquet says about its geometry; None for a plain table."""
    metadata = read_schema(path, name).metadata or {}
    with blame_file(name, Format.PARQUET):
        return json.loads(metadata[b"geo"]) if b"geo" in metadata else None


def open_parquet(path: Path, name: str) -> RawTable:
    names = [n for n in read_schema(path, name).names if not n.startswith("__index_level_")]
    with blame_file(name, Format.PARQUET), path.open("rb") as stream:
        rows = pq.read_metadata(stream).num_rows

    def tables(selected: list[str]) -> Iterator[pa.Table]:
        with blame_file(name, Format.PARQUET), pq.ParquetFile(pa.OSFile(str(path))) as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=selected):
                batch.validate(full=True)  # text that is not UTF-8 would fail later
                yield pa.Table.from_batches([batch]).select(selected)

    return stored_table(name, names, tables, rows=rows)


def open_feather(path: Path, name: str) -> RawTable:
    from pyarrow import dataset, feather

    with blame_file(name, Format.FEATHER):
        first_version = read_head(path, 4) == b"FEA1"
        stored = (
            dataset.dataset(feather.read_table(path))
            if first_version
            else dataset.dataset(path, format="ipc")
        )
        rows = stored.count_rows()

    def tables(selected: list[str]) -> Iterator[pa.Table]:
        with blame_file(name, Format.FEATHER):
            for batch in stored.to_batches(columns=selected, use_threads=False, batch_readahead=0):
                batch.validate(full=True)
                yield pa.Table.from_batches([batch])

    names = [n for n in stored.schema.names if not n.startswith("__index_level_")]
    return stored_table(name, names, tables, rows=rows)
