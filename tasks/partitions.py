"""Splits more rows than fit in memory into partitions that do, by way of files on disk."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa


def partition_on_disk(
    pieces: Iterable[tuple[pa.Table, np.ndarray]], partitions: int, folder: Path
) -> Iterator[pa.Table]:
    """Write all the pieces to `folder` now, and return an iterator over the partitions.

    A piece is some rows, with the number of each row's partition. There is at least one piece, and
    all have the same columns. Rows keep their order within a partition.
    """
    files: list[Path] = []
    for rows, chosen in pieces:
        files.append(folder / f"{len(files)}.arrow")
        _write(rows, chosen, partitions, files[-1])
        del rows, chosen  # before the next piece is made
    return (_read(files, number) for number in range(partitions))


def _write(rows: pa.Table, chosen: np.ndarray, partitions: int, file: Path) -> None:
    """One file, whose nth batch holds the rows of the nth partition."""
    ordered = rows.take(np.argsort(chosen, kind="stable"))
    batch = pa.record_batch([column.combine_chunks() for column in ordered.columns], rows.schema)
    edges = [0, *np.bincount(chosen, minlength=partitions).cumsum()]
    with pa.ipc.new_file(str(file), batch.schema) as writer:
        for start, stop in pairwise(edges):
            writer.write_batch(batch[start:stop])


def _read(files: list[Path], number: int) -> pa.Table:
    tables = []
    for file in files:
        with pa.OSFile(str(file)) as source:
            tables.append(pa.table(pa.ipc.open_file(source).get_batch(number)))
    return pa.concat_tables(tables)
