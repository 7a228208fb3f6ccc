"""Hash partitions on Dask DataFrame, which keep memory bounded whatever the size of a month.

Rows with one key meet in one partition, so each join and grouping is plain pandas within it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...core.step import scratch_folder, scratch_space
from ..readers.microdata.parquet_columns import to_frame

if TYPE_CHECKING:
    import dask.dataframe as dd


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
    function: Callable[..., pd.DataFrame], *frames: "dd.DataFrame", **settings: Any
) -> "dd.DataFrame":
    """Apply `function` to like-numbered partitions, without Dask's trial run on made-up rows."""
    import dask.dataframe as dd

    return dd.map_partitions(
        function, *frames, meta=pd.DataFrame(), enforce_metadata=False, **settings
    )


def compute(frame: "dd.DataFrame") -> pd.DataFrame:
    """One partition at a time, in this thread: months are what runs in parallel."""
    return frame.compute(scheduler="synchronous")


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
    """Moves rows between partitions through Arrow files.

    Dask's own disk shuffle first fills a gigabyte of memory, and leaves its files until exit.
    """

    def __init__(self, folder: Path, partitions: int) -> None:
        self._folder = folder
        self._partitions = partitions
        self._shuffles = count()

    def by_key(self, frames: Sequence["dd.DataFrame"], key: str) -> "dd.DataFrame":
        """The frames' rows, with equal keys together. Rows without a key are spread evenly."""
        import dask.dataframe as dd

        if self._partitions == 1 and len(frames) == 1 and frames[0].npartitions == 1:
            return frames[0]
        folder = self._folder / str(next(self._shuffles))
        folder.mkdir()
        for position, frame in enumerate(frames):
            stem = folder / f"{position:05d}"
            compute(map_partitions(_spill, frame, key=key, partitions=self._partitions, stem=stem))
        return dd.from_map(
            partial(_gather, sorted(folder.iterdir())),
            range(self._partitions),
            meta=pd.DataFrame(),
            enforce_metadata=False,
        )


@contextmanager
def shuffling(partitions: int) -> Iterator[Shuffler]:
    import dask

    with (
        scratch_space(scratch_folder()) as folder,
        dask.config.set({"dataframe.convert-string": False}),
    ):
        yield Shuffler(folder, partitions)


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


def _spill(
    rows: pd.DataFrame, key: str, partitions: int, stem: Path, partition_info: Any = None
) -> pd.DataFrame:
    """Write one file, whose nth batch holds the rows bound for the nth partition."""
    chosen = _partition_of(rows[key], partitions)
    # Rows with no key go by their holder, which spreads them and keeps identical ones together.
    if "consumer_id" in rows and (keyless := rows[key].isna().to_numpy()).any():
        chosen[keyless] = _partition_of(rows["consumer_id"][keyless], partitions)
    ordered = to_table(rows).take(np.argsort(chosen, kind="stable"))
    arrays = [column.combine_chunks() for column in ordered.columns]
    batch = pa.record_batch(arrays, schema=ordered.schema)
    edges = [0, *np.bincount(chosen, minlength=partitions).cumsum()]
    with pa.ipc.new_file(f"{stem}-{partition_info['number']:06d}.arrow", batch.schema) as writer:
        for start, stop in pairwise(edges):
            writer.write_batch(batch[start:stop])
    return pd.DataFrame()


def _gather(files: list[Path], partition: int) -> pd.DataFrame:
    tables = []
    for file in files:
        with pa.OSFile(str(file)) as source:
            tables.append(pa.table(pa.ipc.open_file(source).get_batch(partition)))
    return to_frame(pa.concat_tables(tables))
