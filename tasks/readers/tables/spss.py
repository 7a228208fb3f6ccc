"""Reads SPSS and SAS files: codes rather than labels, and declared missing values as missing."""

import mmap
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from ....core.errors import InputError
from ..archives import damaged
from ..code_pages import REMEDY
from ..files import blame_file, read_head
from ..signatures import Format, identify
from .raw_table import RawTable, stored_table

_BATCH_ROWS = 200_000
_READERS = {Format.SAS: "read_sas7bdat", Format.SAS_TRANSPORT: "read_xport"}


def _check_transport(path: Path, name: str) -> None:
    """ReadStat would take a second data set for more rows, and a cut file for fewer."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if len(content) % 80:  # the bytes of a record
            raise damaged(name, Format.SAS_TRANSPORT)
        if len(re.findall(rb"HEADER RECORD\*{7}MEMB", content)) > 1:
            raise InputError(f"{name} holds several SAS data sets. Export the right one alone.")


def open_spss(path: Path, name: str, encoding: str | None) -> RawTable:
    """Opens SAS files too: one library reads both."""
    import pyreadstat

    if (kind := identify(read_head(path, 4096))) is Format.SAS_TRANSPORT:
        _check_transport(path, name)
    reader = getattr(pyreadstat, _READERS.get(kind, "read_sav"))
    iconv_name = encoding and {"mac-roman": "macintosh"}.get(encoding, encoding.replace("_", "-"))

    def read(**options: Any) -> Any:
        with blame_file(name, kind):
            try:
                return reader(str(path), encoding=iconv_name, **options)
            except OverflowError:
                remedy = "Correct it, or read only the other columns."
                raise InputError(f"{name} has a date past the years 1 to 9999. {remedy}") from None
            except (UnicodeError, pyreadstat.ReadstatError) as error:
                if isinstance(error, UnicodeError) or re.search("encoding|character", str(error)):
                    raise InputError(f"{name} has text in an unknown encoding. {REMEDY}") from None
                raise

    metadata = read(metadataonly=True)[1]
    if not all(names := list(metadata.column_names)):
        raise damaged(name, kind)

    def tables(selected: list[str]) -> Iterator[pa.Table]:
        offset, size = 0, _BATCH_ROWS
        while size == _BATCH_ROWS:
            frame, _ = read(usecols=selected, row_offset=offset, row_limit=size)
            offset, size = offset + len(frame), len(frame)
            if size:
                yield pa.Table.from_pandas(frame, preserve_index=False)

    return stored_table(name, names, tables, rows=metadata.number_rows)
