"""A table too large for memory: one Parquet file, written from its stored chunks in turn."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from .csv_tables import CAVEAT_COLUMN

_SOURCE = b"replikit source"
_HEAD_ROWS = 5


@dataclass(frozen=True)
class ParquetTable:
    chunks: list[Path]
    """Each is named after its contents."""
    caveat: str = ""

    @property
    def rows(self) -> int:
        return sum(pq.read_metadata(chunk).num_rows for chunk in self.chunks)

    def head(self) -> pd.DataFrame:
        file = pq.ParquetFile(self.chunks[0])
        return next(file.iter_batches(_HEAD_ROWS), file.schema_arrow.empty_table()).to_pandas()

    def is_written(self, path: Path) -> bool:
        try:
            return bool((pq.read_schema(path).metadata or {}).get(_SOURCE) == self._source())
        except (OSError, pa.ArrowInvalid):
            return False

    def write(self, path: Path) -> None:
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
