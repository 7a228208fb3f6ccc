"""Reads the pairs that a user asks for, and cuts pairs and matrices into chunks."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.refs import require_few_chunks
from ....core.step import step
from ...readers.tables.read import Column, check_table, locate_row, read_table

MOST_MATRIX_PAIRS = 1_000_000_000
_MATRIX_PAIRS_A_CHUNK = 2_500_000
_BYTES_A_PAIR = 10
_COLUMNS = [Column("id", aliases=("origin_id",), filled=True), Column("facility_id", filled=True)]


def check_pairs(file: Path) -> None:
    check_table(file, _COLUMNS)


@step
def read_pairs(file: Path, origins: pd.DataFrame, facilities: pd.DataFrame) -> pd.DataFrame:
    """Read the pairs, and find their origins and facilities."""

    def locate(row: int) -> str:
        return f"{file.name}, {locate_row(file, row, _COLUMNS)}"

    return match_pairs(read_table(file, _COLUMNS), origins, facilities, locate)


def match_pairs(
    pairs: pd.DataFrame,
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    locate: Callable[[int], str],
) -> pd.DataFrame:
    """The row of each pair's `origin`, and that of its `facility`."""
    rows = {}
    for column, side, places in (
        ("id", "origin", origins),
        ("facility_id", "facility", facilities),
    ):
        rows[side] = pd.Index(places["id"]).get_indexer(pairs[column]).astype(np.int32)
        if len(unknown := np.flatnonzero(rows[side] < 0)):
            more = f" So it is in {len(unknown) - 1:,} more pairs." * (len(unknown) > 1)
            raise InputError(
                f"{locate(unknown[0])}: column '{column}' names no known {side}.{more} Write each "
                "id as it stands among the points, leading zeros included, or remove the pair."
            )
    return pd.DataFrame(rows)


@step
def split_pairs(pairs: pd.DataFrame, origins: pd.DataFrame, chunk_size: int) -> list[pd.DataFrame]:
    """Cut the pairs into chunks in their own order, each with its origins' coordinates."""
    require_few_chunks(-(-len(pairs) // chunk_size))
    places = origins[["id", "lon", "lat"]]
    chunks = (pairs.iloc[start : start + chunk_size] for start in range(0, len(pairs), chunk_size))
    return [
        places.take(chunk["origin"]).reset_index(drop=True).join(chunk.reset_index(drop=True))
        for chunk in chunks
    ]


def distinct_origins(pairs: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The origins of a chunk, each once, and each pair's row among them."""
    _, first, row = np.unique(pairs["origin"], return_index=True, return_inverse=True)
    return pairs.take(first), row


@step
def split_matrix(
    origins: pd.DataFrame, facilities: pd.DataFrame, chunk_size: int, most: int = MOST_MATRIX_PAIRS
) -> list[pd.DataFrame]:
    """Cut the origins into chunks whose part of the matrix is small."""
    if (pairs := len(origins) * len(facilities)) > most:
        raise InputError(
            f"A matrix of {len(origins):,} origins by {len(facilities):,} facilities would have "
            f"{pairs:,} rows, about {pairs * _BYTES_A_PAIR / 1e9:,.1f} GB as a file. The limit "
            f"is {most:,} rows. Ask for the nearest few, or for given pairs, or split the origins."
        )
    size = min(chunk_size, max(_MATRIX_PAIRS_A_CHUNK // len(facilities), 1))
    require_few_chunks(-(-len(origins) // size))
    places = origins[["id", "lon", "lat"]]
    return [
        places.iloc[at : at + size].reset_index(drop=True) for at in range(0, len(places), size)
    ]
