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
import pyarrow.compute as pc

from ....core.errors import InputError
from ....core.read_options import options_for, reading_with
from ..columns import Column, as_columns
from ..files import plain_file, read_head
from ..geo.features import open_dbase
from ..limits import LESS_AT_ONCE
from ..signatures import Format, identify
from .delimited import open_delimited
from .frames import convert_batches, convert_head, convert_named, convert_tables, show_unreadable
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
_TYPED = {Format.STATA: open_stata, Format.DBASE: open_dbase, Format.R: open_r}
_TYPED |= {Format.PARQUET: open_parquet, Format.FEATHER: open_feather}
_TYPED |= dict.fromkeys((Format.SPSS, Format.SAS, Format.SAS_TRANSPORT), open_spss)


def open_table(
    path: Path,
    columns: Sequence[Column | str] = (),
    encoding: str | None = None,
    keep_empty_rows: bool = False,
    **options: Any,
) -> RawTable:
    """Find the header of a table. Knowing the `columns` wanted helps to tell it from a title."""
    path, wanted = Path(path), as_columns(columns)
    with reading_with({path: (told := options_for(path, encoding=encoding, **options))}):
        found = identify(read_head(path, 4096, TABLE_SUFFIXES))
        is_streamed = found is Format.OTHER and not told.member
        file = path if is_streamed else plain_file(path, TABLE_SUFFIXES)
    with reading_with({file: told}):
        if found is Format.OTHER:
            return open_delimited(file, wanted, told.encoding, TABLE_SUFFIXES, keep_empty_rows)
        if found in (Format.ZIP, Format.OLD_OFFICE):
            return open_workbook(file, path.name, wanted, keep_empty_rows)
        if found in _TYPED:
            return replace(_TYPED[found](file, path.name, told.encoding), options=told)
    raise InputError(f"{path.name} cannot be read as a table: it is {found}. Save it as CSV.")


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
    source = open_table(path, columns, encoding, **options)
    return convert_batches(source, as_columns(columns), batch_rows, allow_empty)


def read_panel(path: Path, unit: Column, columns: Sequence[Column]) -> pa.Table:
    """As `read_table`, in less memory: in Arrow, with dates as days and text as dictionaries.

    The `unit` column identifies people: it comes as integers if its values all are, else as text.
    """
    source = open_table(path, [unit, *columns])
    try:
        (table,) = convert_tables(source, [replace(unit, kind="integer"), *columns], None, False)
    except InputError:
        (table,) = convert_tables(source, [unit, *columns], None, False)
    compact = {"text": pc.dictionary_encode, "date": lambda days: days.cast(pa.date32())}
    for column in columns:
        if column.kind in compact and (at := table.schema.get_field_index(column.name)) >= 0:
            table = table.set_column(at, column.name, compact[column.kind](table[at]))
    return table


def check_table(
    path: Path,
    columns: Sequence[Column | str] | None = None,
    *,
    encoding: str | None = None,
    allow_empty: bool = False,
    **options: Any,
) -> None:
    """Raise one InputError that lists all that the first few megabytes show to be wrong."""
    wanted = as_columns(columns)
    convert_head(open_table(path, wanted, encoding, **options), wanted, allow_empty)


def table_columns(
    path: Path, columns: Sequence[Column | str] = (), *, encoding: str | None = None, **options: Any
) -> list[str]:
    """The headers as the file spells them. Do not quote them: a file may lack its header."""
    source = open_table(path, columns, encoding, **options)
    return show_unreadable(pa.array(filter(None, source.names), TEXT), source.file).to_pylist()


def locate_row(
    path: Path, position: int, columns: Sequence[Column | str] = (), **options: Any
) -> str:
    """Where a row of `read_table(path, columns)`, counted from 0, stands in the file: "line 12"."""
    return open_table(path, columns, **options).locate(int(position))
