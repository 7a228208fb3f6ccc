"""Reads the pairs that a user asks for, and cuts pairs and matrices into chunks."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....core.errors import InputError
from ....core.refs import require_few_chunks
from ....core.step import step
from ...large_tables import Table, batches, cut, listed, row_count
from ...readers.tables.read import Column, check_table, locate_row, read_batches

MOST_MATRIX_PAIRS = 1_000_000_000
_MATRIX_PAIRS_A_CHUNK = 2_500_000
_PAIRS_MATCHED_AT_ONCE = 500_000
_BYTES_A_PAIR = 10
_COLUMNS = [Column("id", aliases=("origin_id",), filled=True), Column("facility_id", filled=True)]


def check_pairs(file: Path) -> None:
    check_table(file, _COLUMNS)


@step
def read_pairs(file: Path, origins: Path, facilities: pd.DataFrame, chunk_size: int) -> list[Any]:
    """Read the pairs into chunks in their own order, each with its origins' coordinates."""
    size = chunk_size * max(_PAIRS_MATCHED_AT_ONCE // chunk_size, 1)

    def chunks() -> Iterator[pd.DataFrame]:
        def locate(row: int) -> str:
            return f"{file.name}, {locate_row(file, done + row, _COLUMNS)}"

        done = 0
        for pairs in read_batches(file, _COLUMNS, batch_rows=size):
            require_few_chunks(-(-(done + len(pairs)) // chunk_size))
            named = _origins_named(pairs["id"], origins)
            yield from cut(match_pairs(pairs, named, facilities, locate), chunk_size)
            done += len(pairs)

    return listed(chunks(), like=origins)


def _origins_named(ids: pd.Series, origins: Path) -> pd.DataFrame:
    """Looked up in one pass over the stored origins, which are never all in memory."""
    named = pc.unique(pa.array(ids))
    parts = batches(origins, "id", "lon", "lat", rows=_PAIRS_MATCHED_AT_ONCE)
    return pd.concat(part[np.asarray(pc.is_in(pa.array(part["id"]), named))] for part in parts)


def match_pairs(
    pairs: pd.DataFrame,
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    locate: Callable[[int], str],
) -> pd.DataFrame:
    """The `id, lon, lat` of each pair's origin, and the row of its `facility`."""
    rows = {}
    for column, side, places in (
        ("id", "origin", origins),
        ("facility_id", "facility", facilities),
    ):
        codes, ids = pd.factorize(pairs[column], use_na_sentinel=False)
        rows[side] = pd.Index(places["id"]).get_indexer(ids).astype(np.int32)[codes]
        if len(unknown := np.flatnonzero(rows[side] < 0)):
            more = f" So it is in at least {len(unknown) - 1:,} more." * (len(unknown) > 1)
            raise InputError(
                f"{locate(unknown[0])}: column '{column}' names no known {side}.{more} Write each "
                "id as it stands among the points, leading zeros included, or remove the pair."
            )
    starts = origins[["id", "lon", "lat"]].take(rows["origin"]).reset_index(drop=True)
    return starts.assign(facility=rows["facility"])


def distinct_origins(pairs: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The origins of a chunk, each once, and each pair's row among them."""
    row, _ = pd.factorize(pairs["id"], use_na_sentinel=False)
    return pairs.take(np.unique(row, return_index=True)[1]), row


@step
def split_matrix(
    origins: Table, facilities: pd.DataFrame, chunk_size: int, most: int = MOST_MATRIX_PAIRS
) -> list[Any]:
    """Cut the origins into chunks whose part of the matrix is small."""
    count = row_count(origins)
    if (pairs := count * len(facilities)) > most:
        raise InputError(
            f"A matrix of {count:,} origins by {len(facilities):,} facilities would have "
            f"{pairs:,} rows, about {pairs * _BYTES_A_PAIR / 1e9:,.1f} GB as a file. The limit "
            f"is {most:,} rows. Ask for the nearest few, or for given pairs, or split the origins."
        )
    size = min(chunk_size, max(_MATRIX_PAIRS_A_CHUNK // len(facilities), 1))
    require_few_chunks(-(-count // size))
    return listed(batches(origins, "id", "lon", "lat", rows=size), like=origins)
