"""Splits the bank's rows into partitions that keep each client whole, in bounded memory.

A partition is a range of client numbers. So partitions laid end to end are in order of client,
and how many there are changes no table.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ....core.notes import count_rows, warn
from ....core.step import scratch_folder, scratch_space, step
from ...partitions import partition_on_disk

_TEXT_BYTES_PER_PARTITION = 250_000_000
_TYPICAL_COMPRESSION = 12
_ROWS_HELD = 500_000


def count_partitions(size_bytes_by_file: Mapping[str, int]) -> int:
    """Enough for each to hold under two million transactions."""
    text_bytes = sum(
        size * (_TYPICAL_COMPRESSION if name.casefold().endswith((".gz", ".zip")) else 1)
        for name, size in size_bytes_by_file.items()
    )
    return max(1, math.ceil(text_bytes / _TEXT_BYTES_PER_PARTITION))


@step
def partition_accounts(accounts: pd.DataFrame, partitions: int) -> list[pd.DataFrame]:
    """Split the accounts into groups of about equally many whole clients."""
    owned = accounts.dropna(subset="client")
    rank, clients = pd.factorize(owned["client"], sort=True)
    partition = rank * partitions // len(clients)
    return [owned[partition == number].reset_index(drop=True) for number in range(partitions)]


def deal_rows(
    batches: Iterable[pa.RecordBatch], partitions: list[pd.DataFrame], unit: str
) -> list[Path]:
    """Write the rows of the study's accounts, with their client, to a Parquet file per partition.

    There is at least one batch, and each has an `account` column. Rows keep their order.
    """
    owners = pd.concat(
        part.loc[part["in_study"], ["client", "account"]].assign(partition=number)
        for number, part in enumerate(partitions)
    )
    accounts, clients = (
        pa.array(owners[name], pa.large_string()) for name in ("account", "client")
    )
    partition_of = owners["partition"].to_numpy(np.int16)
    seen = kept = 0

    def with_client(rows: pa.Table) -> tuple[pa.Table, np.ndarray]:
        nonlocal seen, kept
        owner = pc.index_in(rows["account"], accounts).fill_null(-1).to_numpy()
        known = owner[owner >= 0]
        seen, kept = seen + len(rows), kept + len(known)
        ours = rows.filter(owner >= 0).add_column(0, "client", clients.take(known))
        return ours, partition_of[known]

    folder = scratch_folder()
    paths = [folder / f"partition_{number}.parquet" for number in range(len(partitions))]
    with scratch_space(folder) as spill:
        parts = partition_on_disk(map(with_client, _joined(batches)), len(paths), spill)
        for part, path in zip(parts, paths, strict=True):
            pq.write_table(part, path)
    report_matches("is of an account in the study", seen, kept, unit)
    return paths


def report_matches(rule: str, rows: int, matched: int, unit: str) -> None:
    """Count what a join on the account number kept. Some rows belong to other studies, not most."""
    count_rows(rule, rows, matched, unit)
    if 2 * matched < rows:
        warn(
            f"Only {matched:,} of {rows:,} {unit} could be matched with the bank's list of "
            "accounts. Check that the files are of one delivery, and their account numbers whole."
        )


def _joined(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Batches joined into tables that are large enough to be worth splitting."""
    held: list[pa.RecordBatch] = []
    for batch in batches:
        held.append(batch)
        if sum(map(len, held)) >= _ROWS_HELD:
            yield pa.Table.from_batches(held)
            held = []
    if held:
        yield pa.Table.from_batches(held)


@step
def gather_partition(pieces: list[Path], order_by: list[str]) -> pd.DataFrame:
    """Stack one partition's rows from all the files. Ties keep the order of their lines."""
    rows = pa.concat_tables(pq.ParquetFile(piece).read(use_threads=False) for piece in pieces)
    ranks = [pd.factorize(rows[name].to_pandas(), sort=True)[0] for name in reversed(order_by)]
    return rows.take(np.lexsort(ranks)).to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
