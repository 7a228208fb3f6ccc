"""A table too large for memory: one CSV or Parquet file, written from the store in batches."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..large_tables import batches, row_count
from .csv_tables import CAVEAT_COLUMN, to_csv

_SOURCE = b"replikit source"
_HEAD_ROWS = 5
_CSV_ROWS_AT_ONCE = 100_000


@dataclass(frozen=True)
class LargeFile:
    chunks: list[Path]
    """Each is named after its contents."""
    caveat: str
    as_parquet: bool

    @property
    def rows(self) -> int:
        return sum(map(row_count, self.chunks))

    def head(self) -> pd.DataFrame:
        file = pq.ParquetFile(self.chunks[0])
        return next(file.iter_batches(_HEAD_ROWS), file.schema_arrow.empty_table()).to_pandas()

    def is_written(self, path: Path) -> bool:
        """Only a Parquet file can say so."""
        if not self.as_parquet:
            return False
        try:
            return bool((pq.read_schema(path).metadata or {}).get(_SOURCE) == self._source())
        except (OSError, pa.ArrowInvalid):
            return False

    def write(self, path: Path) -> None:
        if self.as_parquet:
            self._write_parquet(path)
            return
        with path.open("wb") as file:
            for chunk in self.chunks:
                for frame in batches(chunk, rows=_CSV_ROWS_AT_ONCE):
                    file.write(to_csv(frame, self.caveat, header=not file.tell()))

    def _write_parquet(self, path: Path) -> None:
        schema = pq.read_schema(self.chunks[0]).with_metadata({_SOURCE: self._source()})
        if self.caveat:
            schema = schema.append(pa.field(CAVEAT_COLUMN, pa.string()))
        repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
        with pq.ParquetWriter(path, schema, use_dictionary=repeating) as writer:
            for chunk in self.chunks:
                for batch in pq.ParquetFile(chunk).iter_batches(1 << 19):
                    label = [pa.repeat(self.caveat, len(batch))] if self.caveat else []
                    writer.write_batch(pa.record_batch([*batch.columns, *label], schema=schema))

    def _source(self) -> bytes:
        names = [self.caveat, *(chunk.name for chunk in self.chunks)]
        return hashlib.sha256("\n".join(names).encode()).hexdigest().encode()


def is_worth_batches(stored: Path) -> bool:
    """Whether a stored table is long, and reads the same in CSV however its rows are cut."""
    if row_count(stored) <= _CSV_ROWS_AT_ONCE:
        return False
    schema = pq.read_schema(stored)
    labelled = any(isinstance(i, str) or i["name"] for i in schema.pandas_metadata["index_columns"])
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_large_string)
    return not labelled and all(any(is_kind(t) for is_kind in kinds) for t in schema.types)
