"""Reads tables: CSV of any dialect, Excel, Stata, SPSS, dBase and Parquet, also zipped or gzipped.

The format is told from the contents, not the name. Messages give a line and a column, never what
a cell holds, because the rows may be confidential.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from ....core.errors import InputError
from ..columns import Column
from ..files import plain_file, read_head
from ..geo.features import open_dbase
from ..signatures import Format, identify
from .delimited import open_delimited
from .frames import convert_all, convert_batches, convert_head
from .parquet import open_parquet
from .raw_table import RawTable
from .spss import open_spss
from .stata import open_stata
from .workbook import open_workbook

__all__ = ["Column", "check_table", "locate_row", "read_batches", "read_table", "table_columns"]

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".dta", ".sav", ".parquet", ".dbf", ".txt")


def open_table(
    path: Path,
    columns: Sequence[Column] = (),
    encoding: str | None = None,
    keep_empty_rows: bool = False,
) -> RawTable:
    """Find the header of a table. Knowing the `columns` wanted helps to tell it from a title."""
    path = Path(path)
    found = identify(read_head(path, 4096, TABLE_SUFFIXES))
    if found is Format.OTHER:
        return open_delimited(path, columns, encoding, TABLE_SUFFIXES, keep_empty_rows)
    if found is Format.ZIP:
        return open_workbook(plain_file(path, TABLE_SUFFIXES), path.name, columns, keep_empty_rows)
    if found is Format.PARQUET:
        return open_parquet(plain_file(path, TABLE_SUFFIXES), path.name)
    openers = {Format.STATA: open_stata, Format.SPSS: open_spss, Format.DBASE: open_dbase}
    if found in openers:
        return openers[found](plain_file(path, TABLE_SUFFIXES), path.name, encoding)
    raise InputError(
        f"{path.name} cannot be read as a table: it is {found}. Save the table as CSV, .xlsx, "
        ".dta or Parquet."
    )


def read_table(
    path: Path,
    columns: Sequence[Column] | None = None,
    *,
    encoding: str | None = None,
    allow_empty: bool = False,
) -> pd.DataFrame:
    """The rows of a table in the file's order, with `columns` under their own names.

    Without `columns`, all are read, and a column is numeric if every cell is a number and none
    has a leading zero. Name the columns wherever some are identifiers.
    """
    source = open_table(path, columns or (), encoding)
    if columns is None:
        return convert_all(source, allow_empty)
    (frame,) = convert_batches(source, columns, None, allow_empty)
    return frame


def read_batches(
    path: Path,
    columns: Sequence[Column],
    *,
    encoding: str | None = None,
    batch_rows: int = 500_000,
    allow_empty: bool = False,
) -> Iterator[pd.DataFrame]:
    """As `read_table`, in frames of `batch_rows` rows, each indexed from 0.

    Memory does not grow with the file, except for the values of `unique` columns.
    """
    return convert_batches(open_table(path, columns, encoding), columns, batch_rows, allow_empty)


def check_table(
    path: Path,
    columns: Sequence[Column] | None = None,
    *,
    encoding: str | None = None,
    allow_empty: bool = False,
) -> None:
    """Raise one InputError that lists all that the first few megabytes show to be wrong."""
    convert_head(open_table(path, columns or (), encoding), columns or (), allow_empty)


def table_columns(
    path: Path, columns: Sequence[Column] = (), *, encoding: str | None = None
) -> list[str]:
    """The headers as the file spells them. Do not quote them: a file may lack its header."""
    return [name for name in open_table(path, columns, encoding).names if name]


def locate_row(path: Path, position: int, columns: Sequence[Column] = ()) -> str:
    """Where a row of `read_table(path, columns)`, counted from 0, stands in the file: "line 12"."""
    return open_table(path, columns).locate(int(position))
