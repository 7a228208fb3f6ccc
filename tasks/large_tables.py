"""Goes through a table a batch of rows at a time, whether it is in memory or stored.

A step that is wired with `as_path()` gets a stored table. What it makes of one goes straight to
disk, and what it makes of a DataFrame stays in memory, so that it is a plain function too.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..core.step import TableFile, scratch_folder

Table: TypeAlias = pd.DataFrame | Path

BATCH_ROWS = 250_000


def row_count(table: Table) -> int:
    return pq.read_metadata(table).num_rows if isinstance(table, Path) else len(table)


def load(table: Table, *columns: str) -> pd.DataFrame:
    """The named columns, or all."""
    if isinstance(table, Path):
        return pq.ParquetFile(table).read(columns or None, use_threads=False).to_pandas()
    return table[list(columns)] if columns else table


def batches(table: Table, *columns: str, rows: int = BATCH_ROWS) -> Iterator[pd.DataFrame]:
    """As `load`, in frames of so many rows, each indexed from 0."""
    if isinstance(table, pd.DataFrame):
        return cut(load(table, *columns), rows)
    stored = pq.ParquetFile(table, pre_buffer=False)
    pieces = stored.iter_batches(min(rows, BATCH_ROWS), None, columns or None, use_threads=False)
    return (piece.to_pandas() for piece in _resized(map(pa.table, pieces), rows))


def cut(frame: pd.DataFrame, rows: int) -> Iterator[pd.DataFrame]:
    return (frame[at : at + rows].reset_index(drop=True) for at in range(0, len(frame), rows))


def stacked(frames: Iterable[pd.DataFrame], like: Table) -> pd.DataFrame | TableFile:
    """One table of frames with the same columns, stored if `like` is. Their index is dropped."""
    if isinstance(like, pd.DataFrame):
        return pd.concat(frames, ignore_index=True)
    tables = (pa.Table.from_pandas(frame, preserve_index=False) for frame in frames)
    first, path = next(tables), scratch_folder() / "table.parquet"
    with pq.ParquetWriter(path, first.schema) as writer:
        # In groups of one size, so that the same rows give the same file, however they came.
        for group in _resized(chain([first], tables), BATCH_ROWS):
            writer.write_table(group.combine_chunks())
    return TableFile(path)


def listed(frames: Iterable[pd.DataFrame], like: Table) -> list[pd.DataFrame | TableFile]:
    """The frames as chunks, each stored at once if `like` is stored."""
    return [stacked([frame], like) for frame in frames]


def _resized(tables: Iterable[pa.Table], rows: int) -> Iterator[pa.Table]:
    held = None
    for table in tables:
        held = pa.concat_tables([held, table]) if held else table
        while len(held) >= rows:
            yield held.slice(0, rows)
            held = held.slice(rows)
    if held:
        yield held
