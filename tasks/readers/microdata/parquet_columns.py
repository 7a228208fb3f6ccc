"""Gives a stored column the one type that its reader asked for, whatever type it was saved in."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

Kind = Literal["integer", "text", "code", "number", "day", "month"]

_MONTH = re.compile(r"(\d{4})[-/]?(0[1-9]|1[0-2])(?:[-/]?[0-3]\d(?:[ T].*)?)?")
_CODE = pa.dictionary(pa.int32(), pa.string())
TYPES: dict[Kind, pa.DataType] = {
    "integer": pa.int64(),
    "text": pa.large_string(),
    "code": _CODE,
    "number": pa.float64(),
    "day": pa.timestamp("s"),
    "month": pa.timestamp("s"),
}
EXPECTED: dict[Kind, str] = {
    "integer": "whole numbers",
    "text": "text",
    "code": "text",
    "number": "finite numbers",
    "day": "dates written YYYYMMDD",
    "month": "dates, or months written YYYYMM",
}


@dataclass(frozen=True)
class StoredColumn:
    """A column to read, and the name that it gets."""

    name: str
    stored_names: tuple[str, ...]
    """The first of these that the file has, in any letter case."""
    kind: Kind
    """A `code` is text with few values, read as a category. An unreadable `day` is missing."""
    required: bool = True
    """An absent column that is not required is read as all missing."""


def convert(values: pa.ChunkedArray, kind: Kind) -> pa.ChunkedArray | pa.Array:
    """Raises a ValueError or an Arrow error, whose text may quote a value, if it cannot."""
    if values.null_count == len(values):
        return pa.nulls(len(values), TYPES[kind])
    if kind in _BY_DISTINCT_VALUE:
        encoded = pc.dictionary_encode(values).combine_chunks()
        return _BY_DISTINCT_VALUE[kind](_plain(encoded.dictionary)).take(encoded.indices)
    values = _plain(values)
    if is_text(values.type):
        values = pc.if_else(pc.equal(values, ""), None, values)
    if kind == "text":
        return _as_text(values).cast(TYPES[kind])
    if pa.types.is_decimal(values.type) and kind == "number":
        values = values.cast(pa.string())  # the direct cast can miss the nearest float
    converted = values.cast(TYPES[kind])
    inexact = kind == "number" and not pa.types.is_integer(values.type)
    if inexact and pc.any(pc.is_inf(converted)).as_py():
        raise ValueError("an infinite number")
    return converted


def to_frame(table: pa.Table) -> pd.DataFrame:
    """As pandas, with whole numbers kept whole where some are missing."""
    return table.to_pandas(
        types_mapper={pa.int64(): pd.Int64Dtype()}.get,
        ignore_metadata=True,
        split_blocks=True,
        use_threads=False,
    )


def is_text(stored: pa.DataType) -> bool:
    if pa.types.is_dictionary(stored):
        return is_text(stored.value_type)
    return stored in (pa.string(), pa.large_string(), pa.string_view(), pa.binary())


def month_of(value: object) -> datetime.datetime | None:
    """The first day of the month of a date, or of `202004`, `20200401` or `2020-04-01`."""
    found = _MONTH.fullmatch(str(value).removesuffix(".0"))
    return datetime.datetime(int(found[1]), int(found[2]), 1) if found else None


def _plain(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Without dictionaries, padding or NaN."""
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if pa.types.is_floating(values.type) and pc.any(gaps := pc.is_nan(values)).as_py():
        return pc.if_else(gaps, None, values)
    return pc.utf8_trim_whitespace(values.cast(pa.string())) if is_text(values.type) else values


def _as_text(values: pa.ChunkedArray) -> pa.ChunkedArray:
    whole = values.cast(pa.int64()) if pa.types.is_floating(values.type) else values
    return whole.cast(pa.string())


def _codes(distinct: pa.Array) -> pa.Array:
    return pc.dictionary_encode(_as_text(distinct))


def _days(distinct: pa.Array) -> pa.Array:
    if pa.types.is_temporal(distinct.type):
        return distinct.cast(pa.date32()).cast(TYPES["day"])
    text = _as_text(distinct)
    digits = pc.if_else(pc.match_substring_regex(text, r"^[1-9][0-9]{7}$"), text, "0")
    number = digits.cast(pa.int64()).fill_null(0).to_numpy()
    year, month, day = number // 10_000, number // 100 % 100, number % 100
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return pa.array(days.astype("datetime64[s]"), mask=np.logical_not(real))


def _months(distinct: pa.Array) -> pa.Array:
    months = pa.array([month_of(value) for value in distinct.to_pylist()], TYPES["month"])
    if months.null_count > distinct.null_count:
        raise ValueError("not a month")
    return months


_BY_DISTINCT_VALUE: dict[Kind, Callable[[pa.Array], pa.Array]] = {
    "code": _codes,
    "day": _days,
    "month": _months,
}
