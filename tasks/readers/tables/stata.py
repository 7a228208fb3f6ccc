"""Reads Stata files as Stata holds them: codes rather than labels, and every digit of a float."""

import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa

from ....core.errors import InputError
from ....core.read_options import options_for
from ..archives import damaged
from ..code_pages import decode_cells
from ..columns import as_columns, check_width, find_columns, missing_columns
from ..files import blame_file, plain_file, read_head
from ..signatures import Format, identify
from .cells import characters
from .conversion import without_codes
from .frames import refuse_undecodable, widened
from .raw_table import TEXT, Batch, RawTable, Wanted, stored_table

_DATE_FORMAT = re.compile(r"%-?(?:t([cCdwmqhy])|d)")
_EPOCH = np.datetime64("1960-01")
# The months that began just after a leap second (IERS Bulletin C).
_LEAPS = """1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07
1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 2006-01
2009-01 2012-07 2015-07 2017-01"""
_MONTHS = {"d": 0, "w": 12, "m": 1, "q": 3, "h": 6, "y": 12}
_STORAGE_TYPES = {"b": "byte", "h": "int", "l": "long", "f": "float", "d": "double", "Q": "strL"}
_BATCH_CELLS = 4_000_000
_OLD_BYTES_PER_VARIABLE = {113: 162, 114: 199, 115: 199}
_OLD_NUMBER_BYTES = {251: 1, 252: 2, 253: 4, 254: 4, 255: 8}  # any other code is a text's length


def _is_truncated(file: BinaryIO, size: int) -> bool:
    """Told without reading the rows: by the closing tag, or in older files by the size."""
    if (head := file.read(109)).startswith(b"<"):
        file.seek(max(size - 4096, 0))
        return b"</stata_dta>" not in file.read()
    if head[0] not in _OLD_BYTES_PER_VARIABLE:
        return False
    variables, rows = struct.unpack_from(">HI" if head[1] == 1 else "<HI", head, 4)
    row_bytes = sum(_OLD_NUMBER_BYTES.get(code, code) for code in file.read(variables))
    return size < len(head) + variables * _OLD_BYTES_PER_VARIABLE[head[0]] + rows * row_bytes


@contextmanager
def _reader(path: Path, name: str) -> Iterator[Any]:
    """pandas' reader, past the header. Three of its private attributes are used, and tested."""
    with blame_file(name, Format.STATA), path.open("rb") as file:
        if _is_truncated(file, path.stat().st_size):
            raise damaged(name, Format.STATA)
        if re.search(rb"<release>12[01]<", read_head(path, 40)):
            raise InputError(f"{name} has alias variables. Run frunalias and save it again.")
        file.seek(0)
        codes: Any = {"convert_categoricals": False, "convert_dates": False}
        with pd.read_stata(file, iterator=True, compression=None, **codes) as reader:
            with warnings.catch_warnings(action="ignore"):  # of labels that are not UTF-8
                check_width(len(reader.variable_labels()), name)
            reader._encoding = "latin-1"  # the bytes as they are, to be decoded here
            yield reader


def _tables(path: Path, name: str, encoding: str | None, selected: list[str]) -> Iterator[pa.Table]:
    def array(cells: pd.Series) -> pa.Array:
        if pd.api.types.is_string_dtype(cells.dtype):
            return decode_cells(pa.array(cells.to_numpy(object), TEXT), name, encoding)
        return pa.array(cells.to_numpy(), from_pandas=True)

    with _reader(path, name) as reader, suppress(StopIteration):
        size = rows = max(_BATCH_CELLS // max(len(reader.variable_labels()), 1), 1)
        while size == rows:
            size = len(frame := reader.read(rows, columns=list(dict.fromkeys(selected))))
            yield pa.table({variable: array(cells) for variable, cells in frame.items()})


def _as_dates(cells: pa.Array, shown: str, kind: str) -> pa.Array:
    """A date format makes a date, unless a number is asked for. A year stays a year.

    Stata counts milliseconds, days, weeks, months, quarters or half-years since 1960.
    """
    unit = (found := _DATE_FORMAT.match(shown)) and (found[1] or "d")
    if not unit or cells.type == TEXT or not (kind == "date" or (kind == "text" and unit != "y")):
        return cells
    missing = ~(np.abs(counts := np.asarray(cells.cast(pa.float64()))) < 2**53)
    whole = np.floor(np.where(missing, 0, counts)).astype(np.int64)
    if unit == "C":  # which counts leap seconds
        leaps = (np.array(_LEAPS.split(), "datetime64[ms]") - _EPOCH).astype(np.int64)
        whole -= 1000 * np.searchsorted(leaps + 1000 * np.arange(len(leaps)), whole, "right")
    if unit in "cC":
        return pa.array(_EPOCH + whole.astype("timedelta64[ms]"), mask=missing)
    months = {"w": whole // 52, "y": whole - 1960}.get(unit, whole) * _MONTHS[unit]
    days = {"d": whole, "w": 7 * (whole % 52)}.get(unit, 0)
    dates = (_EPOCH + months.astype("timedelta64[M]")).astype("datetime64[D]") + days
    return pa.array(dates.astype("datetime64[s]"), mask=missing)


def open_stata(path: Path, name: str, encoding: str | None) -> RawTable:
    with _reader(path, name) as reader:
        names, formats = list(reader.variable_labels()), reader._fmtlist
    stored = stored_table(name, names, partial(_tables, path, name, encoding), unit="observation")

    def batches(wanted: Wanted) -> Iterator[Batch]:
        for batch in stored.batches(wanted):
            cells = {at: _as_dates(batch.cells[at], formats[at], k) for at, k in wanted.items()}
            yield replace(batch, cells=cells)

    return replace(stored, batches=batches)


def _stata_file(path: Path) -> Path:
    if (found := identify(read_head(path, suffixes=(".dta",)))) is not Format.STATA:
        raise InputError(f"{path.name} is not a Stata file: it is {found}. Use the .dta file.")
    return plain_file(path, (".dta",))


def stata_columns(path: Path) -> list[str]:
    """The names of a Stata file's variables. Only its head is read."""
    return list(stata_types(path))


def stata_types(path: Path) -> dict[str, str]:
    """Each variable's storage type, as `describe` shows it: byte, int, long, float, str12..."""
    with _reader(_stata_file(path), path.name) as reader:
        stored = zip(reader.variable_labels(), reader._typlist, strict=True)
        return {name: _STORAGE_TYPES.get(code, f"str{code}") for name, code in stored}


def read_stata(
    path: Path, columns: Sequence[str] | None = None, *, encoding: str | None = None
) -> pd.DataFrame:
    """Some or all variables of a Stata file. A name may differ from the file's in letter case.

    Every numeric variable is float64, so a `float` has the exact value that Stata computes with.
    `.` and `.a` to `.z` are NaN, labelled values are their codes, and dates are Stata's numbers.
    Text is as stored, the empty string included.
    """
    options, series = options_for(path, encoding=encoding), {}
    names = (source := open_stata(_stata_file(path), path.name, options.encoding)).names
    found = find_columns(names, asked := as_columns(names if columns is None else columns))
    alone = {column: at[0] for column, at in found.items() if len(at) == 1}
    fit = {column: at for column, at in alone.items() if names[at].lower() == column.name.lower()}
    if absent := [column for column in asked if column not in fit]:
        raise missing_columns(path.name, absent, names)
    batches = list(source.batches(dict.fromkeys(fit.values(), "number")))
    for column, at in fit.items():
        cells = widened([batch.cells[at] for batch in batches] or [pa.array([], "int8")])
        if cells.type == TEXT:
            refuse_undecodable(characters(cells), f"{path.name}, column '{column.name}'")
        else:
            cells = without_codes(cells.cast(pa.float64()), options.missing)
        series[column.name] = cells.to_pandas()
    return pd.DataFrame(series, index=pd.RangeIndex(sum(batch.size for batch in batches)))
