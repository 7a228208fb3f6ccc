"""Gives a stored column the one type that its reader asked for, whatever type it was saved in."""

import datetime
import re
from dataclasses import dataclass
from typing import Literal

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..tables.dates import days_from_digits

Kind = Literal["integer", "text", "code", "number", "day", "month"]

_MONTH = re.compile(r"(\d{4})[-/]?(0[1-9]|1[0-2])(?:[-/]?[0-3]\d(?:[ T].*)?)?")
_TEXT, _TIME = pa.large_string(), pa.timestamp("s")
TYPES: dict[Kind, pa.DataType] = {"integer": pa.int64(), "number": pa.float64(), "text": _TEXT}
TYPES |= {"code": pa.dictionary(pa.int32(), pa.string()), "day": _TIME, "month": _TIME}
EXPECTED: dict[Kind, str] = {"integer": "whole numbers", "number": "finite numbers", "text": "text"}
EXPECTED |= {"code": "text", "day": "dates as YYYYMMDD", "month": "dates, or months as YYYYMM"}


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
    if kind in ("code", "day", "month"):
        encoded = pc.dictionary_encode(values).combine_chunks()
        return _convert_distinct(_plain(encoded.dictionary), kind).take(encoded.indices)
    values = _plain(values)
    if is_text(values.type):
        values = pc.if_else(pc.equal(values, ""), None, values)
    if kind == "text":
        return _as_text(values).cast(TYPES[kind])
    if pa.types.is_decimal(values.type) and kind == "number":
        values = values.cast(pa.string())  # the direct cast can miss the nearest float
    converted = values.cast(TYPES[kind])
    if kind == "number" and pc.any(pc.is_inf(converted)).as_py():
        raise ValueError("an infinite number")
    return converted


def to_frame(table: pa.Table) -> pd.DataFrame:
    """As pandas, with whole numbers kept whole where some are missing."""
    whole = {pa.int64(): pd.Int64Dtype()}.get
    return table.to_pandas(types_mapper=whole, split_blocks=True, use_threads=False)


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


def _convert_distinct(distinct: pa.Array, kind: Kind) -> pa.Array:
    if kind == "code":
        return pc.dictionary_encode(_as_text(distinct))
    if kind == "month":
        months = pa.array(map(month_of, distinct.to_pylist()), _TIME)
        if months.null_count > distinct.null_count:
            raise ValueError("not a month")
        return months
    if not pa.types.is_temporal(distinct.type):
        text = _as_text(distinct)
        digits = pc.if_else(pc.match_substring_regex(text, r"^[1-9][0-9]{7}$"), text, "0")
        distinct = days_from_digits(digits.cast(pa.int64()).fill_null(0).to_numpy())
    return distinct.cast(pa.date32()).cast(_TIME)
