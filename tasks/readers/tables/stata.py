"""Reads Stata files as Stata holds them: codes rather than labels, and every digit of a float."""

import os
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa

from ....core.errors import InputError
from .. import archives
from ..code_pages import check_encoding, decode_values
from ..columns import Column, check_width, find_columns, missing_columns
from ..files import blame_file, plain_file, read_head
from ..signatures import Format, identify
from .frames import show_unreadable
from .raw_table import TEXT, RawTable, Wanted, numbered_batches

_BATCH_CELLS = 4_000_000
_CLOSING_TAG = b"</stata_dta>"
_OLD_HEADER_BYTES = 109
_OLD_BYTES_PER_VARIABLE = {113: 162, 114: 199, 115: 199}
_OLD_NUMBER_BYTES = {251: 1, 252: 2, 253: 4, 254: 4, 255: 8}  # any other code is a text's length


def _is_truncated(file: BinaryIO, size: int) -> bool:
    """Told without reading the rows: by the closing tag, or in older files by the size."""
    head = file.read(_OLD_HEADER_BYTES)
    if head.startswith(b"<"):
        file.seek(-len(_CLOSING_TAG), os.SEEK_END)
        return file.read() != _CLOSING_TAG
    if head[0] not in _OLD_BYTES_PER_VARIABLE:
        return False
    variables, rows = struct.unpack_from(">HI" if head[1] == 1 else "<HI", head, 4)
    row_bytes = sum(_OLD_NUMBER_BYTES.get(code, code) for code in file.read(variables))
    return size < len(head) + variables * _OLD_BYTES_PER_VARIABLE[head[0]] + rows * row_bytes


@contextmanager
def _reader(path: Path, name: str, convert_dates: bool = False) -> Iterator[Any]:
    with blame_file(name, Format.STATA), path.open("rb") as file:
        if _is_truncated(file, path.stat().st_size):
            raise archives.damaged(name, Format.STATA)
        file.seek(0)
        options: Any = {"convert_categoricals": False, "convert_dates": convert_dates}
        with pd.read_stata(file, iterator=True, compression=None, **options) as reader:
            with warnings.catch_warnings(action="ignore"):  # of labels that are not UTF-8
                reader.variable_labels()  # which reads the header
            yield reader


def _names(path: Path, name: str) -> list[str]:
    with _reader(path, name) as reader:
        names = list(reader.variable_labels())
    check_width(len(names), name)
    return names


def _decoded(cells: pd.Series, name: str, encoding: str | None) -> pa.Array:
    distinct, texts = pd.factorize(cells)
    values = [text.encode("latin-1") for text in texts]
    return pa.array(decode_values(values, name, encoding), TEXT).take(distinct)


def _tables(
    path: Path, name: str, selected: list[str], encoding: str | None, convert_dates: bool = False
) -> Iterator[pa.Table]:
    names = _names(path, name)
    rows = max(_BATCH_CELLS // max(len(names), 1), 1)
    with _reader(path, name, convert_dates) as reader:
        # The bytes as they are: pandas would take any text that is not UTF-8 for Latin-1.
        reader._encoding = "latin-1"
        while True:
            try:
                frame = reader.read(rows, columns=list(dict.fromkeys(selected or names[:1])))
            except StopIteration:
                return
            arrays = {
                variable: _decoded(cells, name, encoding)
                if pd.api.types.is_string_dtype(cells.dtype)
                else pa.array(cells, from_pandas=True)
                for variable, cells in frame.items()
            }
            yield pa.table(arrays).select(selected)
            if len(frame) < rows:
                return


def open_stata(path: Path, name: str, encoding: str | None) -> RawTable:
    names = _names(path, name)
    encoding = encoding and check_encoding(encoding)

    def tables(wanted: Wanted) -> Iterator[pa.Table]:
        """Variables with a date format are dates, unless they are asked for as numbers."""
        selected = [names[at] for at in wanted]
        figures = [names[at] for at, kind in wanted.items() if kind in ("number", "integer")]
        others = [variable for variable in selected if variable not in figures]
        if not figures or not others:
            yield from _tables(path, name, selected, encoding, convert_dates=bool(others))
            return
        plain = _tables(path, name, figures, encoding)
        dated = _tables(path, name, others, encoding, convert_dates=True)
        for one, other in zip(plain, dated, strict=True):
            yield pa.table([*one.columns, *other.columns], figures + others).select(selected)

    return RawTable(name, names, lambda w: numbered_batches(tables(w), w), "observation")


def _stata_file(path: Path) -> Path:
    found = identify(read_head(path, suffixes=(".dta",)))
    if found is not Format.STATA:
        raise InputError(f"{path.name} is not a Stata file: it is {found}. Use the .dta file.")
    return plain_file(path, (".dta",))


def stata_columns(path: Path) -> list[str]:
    """The names of a Stata file's variables. Only its head is read."""
    return _names(_stata_file(path), path.name)


def read_stata(
    path: Path, columns: Sequence[str] | None = None, *, encoding: str | None = None
) -> pd.DataFrame:
    """Some or all variables of a Stata file.

    Every numeric variable is float64, so a `float` has the exact value that Stata computes with.
    `.` and `.a` to `.z` are NaN, labelled values are their codes, and dates are Stata's numbers.
    Text is as stored, the empty string included. A name may differ from the file's in letter case.
    """
    file = _stata_file(path)
    names = _names(file, path.name)
    asked = [Column(name) for name in (names if columns is None else columns)]
    fitting = {
        column.name: names[at[0]]
        for column, at in find_columns(names, asked).items()
        if len(at) == 1 and names[at[0]].casefold() == column.name.casefold()
    }
    if absent := [column for column in asked if column.name not in fitting]:
        raise missing_columns(path.name, absent, names)
    encoding = encoding and check_encoding(encoding)
    tables = list(_tables(file, path.name, list(fitting.values()), encoding))
    series = {}
    for index, name in enumerate(fitting):
        pieces = [table.column(index).combine_chunks() for table in tables] or [pa.nulls(0)]
        if pieces[0].type == TEXT:
            values = show_unreadable(pa.concat_arrays(pieces), path.name)
        else:
            values = pa.concat_arrays([piece.cast(pa.float64()) for piece in pieces])
        series[name] = values.to_pandas()
    return pd.DataFrame(series, index=pd.RangeIndex(sum(map(len, tables))))
