"""Hash partitions, which keep memory bounded whatever the size of a month.

Rows with one key meet in one partition, so each join and grouping is plain pandas within it.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...core.step import scratch_folder, scratch_space
from ..partitions import partition_on_disk
from ..readers.microdata.parquet_columns import to_frame

Frames = Iterable[pd.DataFrame]
"""A table, a piece at a time."""


def scramble(numbers: np.ndarray) -> np.ndarray:
    """The SplitMix64 finaliser: well-mixed 64 bits, the same on every machine and release."""
    mixed = numbers.astype(np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))


def partitions_for(rows: int, partition_rows: int) -> int:
    return min(max(math.ceil(rows / partition_rows), 1), np.iinfo(np.uint16).max)


def map_partitions(
    function: Callable[..., pd.DataFrame], *frames: Frames, **settings: Any
) -> Iterator[pd.DataFrame]:
    """Apply `function` to like-numbered pieces, as they are needed."""
    return map(partial(function, **settings), *map(_pieces, frames))


def compute(frame: Frames) -> pd.DataFrame:
    return pd.concat(_pieces(frame))


def to_table(rows: pd.DataFrame) -> pa.Table:
    """Without pandas' own metadata, which is slow to make and names its version."""
    return pa.table({name: _to_array(column) for name, column in rows.items()})


def write_part(table: pa.Table, folder: Path, number: int) -> None:
    codes = [field.name for field in table.schema if pa.types.is_dictionary(field.type)]
    pq.write_table(
        table,
        folder / f"part-{number:05d}.parquet",
        use_dictionary=[*codes, "Run_Date"],
        write_statistics=False,
        store_schema=False,
    )


class Shuffler:
    def __init__(self, folder: Path, partitions: int) -> None:
        self._folder = folder
        self._partitions = partitions

    def by_key(self, frames: Iterable[Frames], key: str) -> Iterator[pd.DataFrame]:
        """The frames' rows, with equal keys together. Rows without a key are spread evenly."""
        pieces = chain.from_iterable(map(_pieces, frames))
        if self._partitions == 1:
            first_two = list(islice(pieces, 2))
            if len(first_two) == 1:
                return iter(first_two)
            pieces = chain(first_two, pieces)
        placed = map(partial(_place, key=key, partitions=self._partitions), pieces)
        folder = Path(mkdtemp(dir=self._folder))
        return map(to_frame, partition_on_disk(placed, self._partitions, folder))


@contextmanager
def shuffling(partitions: int) -> Iterator[Shuffler]:
    with scratch_space(scratch_folder()) as folder:
        yield Shuffler(folder, partitions)


def _pieces(frames: Any) -> Frames:
    """`ParquetSet.scan` gives a Dask DataFrame, which would iterate over its columns' names."""
    if hasattr(frames, "to_delayed"):
        return (piece.compute(scheduler="synchronous") for piece in frames.to_delayed())
    return frames


def _to_array(column: pd.Series) -> pa.Array:
    """Categories get one type, which would otherwise vary with their number, or be null."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return pa.array(column, from_pandas=True)
    codes = column.array.codes
    indices = pa.array(codes.astype(np.int32), mask=codes < 0)
    texts = pa.array(column.array.categories.tolist(), pa.string())
    return pa.DictionaryArray.from_arrays(indices, texts, safe=False)


def _partition_of(keys: pd.Series, partitions: int) -> np.ndarray:
    if pd.api.types.is_integer_dtype(keys):
        hashes = scramble(keys.to_numpy(np.int64, na_value=0))
    else:
        hashes = pd.util.hash_pandas_object(keys, index=False, categorize=False).to_numpy()
    return ((hashes >> np.uint64(32)) * np.uint64(partitions) >> np.uint64(32)).astype(np.uint16)


def _place(rows: pd.DataFrame, key: str, partitions: int) -> tuple[pa.Table, np.ndarray]:
    chosen = _partition_of(rows[key], partitions)
    # Rows with no key go by their holder, which spreads them and keeps identical ones together.
    if "consumer_id" in rows and (keyless := rows[key].isna().to_numpy()).any():
        chosen[keyless] = _partition_of(rows["consumer_id"][keyless], partitions)
    return to_table(rows), chosen
