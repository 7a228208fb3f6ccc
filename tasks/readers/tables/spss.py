"""Reads SPSS files: codes rather than labels, and declared missing values as missing."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..archives import damaged
from ..files import blame_file
from ..signatures import Format
from .raw_table import RawTable, stored_table

_BATCH_ROWS = 200_000


def open_spss(path: Path, name: str, encoding: str | None) -> RawTable:
    import pyreadstat

    def read(**options: Any) -> Any:
        with blame_file(name, Format.SPSS):
            return pyreadstat.read_sav(str(path), encoding=encoding, **options)

    names = list(read(metadataonly=True)[1].column_names)
    if not all(names):
        raise damaged(name, Format.SPSS)

    def tables(selected: list[str]) -> Iterator[pa.Table]:
        offset, size = 0, _BATCH_ROWS
        while size == _BATCH_ROWS:
            frame, _ = read(usecols=selected or names[:1], row_offset=offset, row_limit=size)
            offset, size = offset + len(frame), len(frame)
            if size:
                yield pa.Table.from_pandas(frame, preserve_index=False).select(selected)

    return stored_table(name, names, tables)
