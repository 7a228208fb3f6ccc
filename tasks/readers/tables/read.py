"""Reads tables: delimited text, workbooks, Stata, SPSS, SAS, R, dBase, Parquet and Feather.

The format is told from the contents, not the name. Messages give a line and a column, never what
a cell holds, because the rows may be confidential. `options` are the fields of `ReadOptions`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from ....core.errors import InputError
from ....core.read_options import options_for, reading_with
from ..columns import Column, as_columns
from ..files import plain_file, read_head
from ..geo.features import open_dbase
from ..limits import LESS_AT_ONCE
from ..signatures import Format, identify, unread_format
from .delimited import open_delimited
from .frames import convert_batches, convert_head, convert_named, show_unreadable
from .parquet import open_feather, open_parquet
from .r_data import open_r
from .raw_table import TEXT, RawTable
from .spss import open_spss
from .stata import open_stata
from .workbook import open_workbook

__all__ = ["Column", "check_table", "locate_row", "read_batches", "read_table", "table_columns"]

TABLE_SUFFIXES = (
    *(".csv", ".tsv", ".tab", ".xlsx", ".dta", ".sav", ".parquet", ".dbf", ".xls", ".ods"),
    *(".sas7bdat", ".xpt", ".rds", ".rdata", ".rda", ".feather", ".txt"),
)
_WITH_ENCODING = {Format.STATA: open_stata, Format.DBASE: open_dbase, Format.R: open_r}
_WITH_ENCODING |= dict.fromkeys((Format.SPSS, Format.SAS, Format.SAS_TRANSPORT), open_spss)


def open_table(
    path: Path,
    columns: Sequence[Column | str] = (),
    encoding: str | None = None,
    keep_empty_rows: bool = False,
    **options: Any,
) -> RawTable:
    """Find the header of a table. Knowing the `columns` wanted helps to tell it from a title."""
    path, columns = Path(path), as_columns(columns)
    told = options_for(path, encoding=encoding, **options)
    with reading_with({path: told}):
        head = read_head(path, 4096, TABLE_SUFFIXES)
        found = unread_format(head) or identify(head)
        streamed = found is Format.OTHER and not told.member
        file = path if streamed else plain_file(path, TABLE_SUFFIXES)
    with reading_with({file: told}):
        if found is Format.OTHER:
            source = open_delimited(file, columns, told.encoding, TABLE_SUFFIXES, keep_empty_rows)
        elif found in (Format.ZIP, Format.OLD_OFFICE):
            source = open_workbook(file, path.name, columns, keep_empty_rows)
        elif found in (Format.PARQUET, Format.FEATHER):
            source = (open_parquet if found is Format.PARQUET else open_feather)(file, path.name)
        elif found in _WITH_ENCODING:
            source = _WITH_ENCODING[Format(found)](file, path.name, told.encoding)
        else:
            raise InputError(
                f"{path.name} cannot be read as a table: it is {found}. Save the table as CSV, "
                ".xlsx, .dta or Parquet."
            )
    return replace(source, options=told)


def read_table(
    path: Path,
    columns: Sequence[Column | str] | None = None,
    *,
    encoding: str | None = None,
    allow_empty: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """The rows of a table in the file's order, with `columns` under their own names.

    Without `columns`, all are read. Then, and for a plain name, a column is numeric if every cell
    is a number and none has a leading zero. Give a `Column` for each identifier.

    `options` say what the file does not show: `member`, `sheet`, `header_row`,
    `skip_below_header`, `skip_footer`, `separator`, `decimal`, `day_first` and `missing`.
    """
    source = open_table(path, as_columns(columns), encoding, **options)
    try:
        return convert_named(source, columns, allow_empty)
    except MemoryError:
        raise InputError(f"{source.file} is too large for the memory. {LESS_AT_ONCE}") from None


def read_batches(
    path: Path,
    columns: Sequence[Column | str],
    *,
    encoding: str | None = None,
    batch_rows: int = 500_000,
    allow_empty: bool = False,
    **options: Any,
) -> Iterator[pd.DataFrame]:
    """As `read_table`, in frames of `batch_rows` rows, each indexed from 0. A plain name is text.

    Memory does not grow with the file, except for the values of `unique` columns, and in a
    workbook or an R file.
    """
    source = open_table(path, described := as_columns(columns), encoding, **options)
    return convert_batches(source, described, batch_rows, allow_empty)


def check_table(
    path: Path,
    columns: Sequence[Column | str] | None = None,
    *,
    encoding: str | None = None,
    allow_empty: bool = False,
    **options: Any,
) -> None:
    """Raise one InputError that lists all that the first few megabytes show to be wrong."""
    described = as_columns(columns)
    convert_head(open_table(path, described, encoding, **options), described, allow_empty)


def table_columns(
    path: Path, columns: Sequence[Column | str] = (), *, encoding: str | None = None, **options: Any
) -> list[str]:
    """The headers as the file spells them. Do not quote them: a file may lack its header."""
    source = open_table(path, columns, encoding, **options)
    names = show_unreadable(pa.array(source.names, TEXT), source.file).to_pylist()
    return [name for name in names if name]


def locate_row(
    path: Path, position: int, columns: Sequence[Column | str] = (), **options: Any
) -> str:
    """Where a row of `read_table(path, columns)`, counted from 0, stands in the file: "line 12"."""
    return open_table(path, columns, **options).locate(int(position))
