"""Turns one field of many fixed-width lines into a typed column, with no loop over lines."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

BLANK = ord(" ")
CUT_SHORT, LEFT_BLANK = "is cut short", "is blank"
_EXACT_DIGITS = 18
_FIRST_YEAR, _LAST_YEAR = 1800, 2199

Faults = dict[str, np.ndarray]


@dataclass(frozen=True)
class Field:
    """Positions count from 1 and include both ends. Blanks around a value are dropped.

    An `integer` (int64) or `number` (float64) may have a leading sign. A `date` is YYYYMMDD, and a
    `month` is YYYYMM, read as its first day; zeros in either mean missing.
    """

    name: str
    first: int
    last: int
    kind: Literal["text", "integer", "number", "date", "month"] = "text"
    decimals: int = 0
    """Implied decimals of a `number` that is written without a point."""
    required: bool = False
    """A line that leaves the field blank is malformed."""
    may_have_point: bool = False
    """Makes it a `number`, in a batch of lines in which any has a decimal point."""


def parse_field(
    field: Field, characters: np.ndarray, starts: np.ndarray, lengths: np.ndarray
) -> tuple[pa.Array, Faults]:
    """The column, and for each kind of fault the lines that have it.

    `characters` must reach `field.last` beyond every start.
    """
    cells = _cut(field, characters, starts, lengths)
    if field.may_have_point and (cells == ord(".")).any():
        field = replace(field, kind="number")
    if field.kind == "text":
        column, missing, faults = _parse_text(cells)
    else:
        values, missing, faults = _parse_numeric(field, np.ascontiguousarray(cells.T))
        # Numbers are aligned right, so what is left of one at the end of a line is another number.
        faults = {CUT_SHORT: ~missing & (lengths < field.last)} | faults
        column = pa.array(values, mask=missing if missing.any() else None)
    return column, faults | ({LEFT_BLANK: missing} if field.required else {})


def _cut(
    field: Field, characters: np.ndarray, starts: np.ndarray, lengths: np.ndarray
) -> np.ndarray:
    """The field's characters, a row per line, with blanks past the end of a short line."""
    width, size = field.last - field.first + 1, characters.itemsize
    windows = np.ndarray(len(characters) - width + 1, f"V{width * size}", characters, 0, (size,))
    cells = windows[starts + (field.first - 1)].view(characters.dtype).reshape(-1, width)
    if len(short := np.flatnonzero(lengths < field.last)):
        kept = np.clip(lengths[short] - (field.first - 1), 0, width)
        inside = np.tri(width + 1, width, -1, dtype=bool).take(kept, axis=0)
        blank = characters.dtype.type(BLANK)
        cells[short] = (cells.take(short, axis=0) - blank) * inside + blank
    return cells


def _parse_text(cells: np.ndarray) -> tuple[pa.Array, np.ndarray, Faults]:
    count, width = cells.shape
    offsets, content = np.arange(count + 1, dtype=np.int64) * width, cells.tobytes()
    if cells.itemsize > 1 or not content.isascii():
        content = content.decode("latin-1" if cells.itemsize == 1 else "utf-32-le").encode()
        wide = np.flatnonzero(cells.ravel() > 0x7F)
        extra_bytes = 1 + (cells.ravel()[wide] > 0x7FF) + (cells.ravel()[wide] > 0xFFFF)
        offsets[1:] += np.bincount(wide // width, extra_bytes, count).astype(np.int64).cumsum()
    column = pa.LargeStringArray.from_buffers(count, pa.py_buffer(offsets), pa.py_buffer(content))
    lowest = cells.min(initial=BLANK + 1)
    if lowest > BLANK:
        return column, np.zeros(count, dtype=bool), {}
    column = pc.ascii_trim(column, " ")
    missing = pc.binary_length(column).to_numpy() == 0
    faults: Faults = {}
    if lowest < BLANK:
        faults["holds a control character"] = cells.min(axis=1) < BLANK
    return pc.if_else(missing, None, column) if missing.any() else column, missing, faults


def _parse_numeric(field: Field, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, Faults]:
    """`places` has a row per position, so that each operation runs along all lines at once."""
    digits = places - places.dtype.type(ord("0"))
    is_digit, is_long = digits < 10, len(places) > _EXACT_DIGITS
    if is_digit.all():
        missing, unreadable, negative = np.zeros((3, places.shape[1]), dtype=bool)
    else:
        missing, unreadable, negative = _read_form(places, is_digit, field.kind == "number")
    if field.kind == "number":
        is_point = places == ord(".")
        written = _count(is_digit & _from_first(is_point))
        decimals = np.where(is_point.any(axis=0), written, field.decimals)
        powers = 10.0 ** np.arange(decimals.max(initial=0) + 1)
        values = (
            _join_digits(digits, is_digit, np.float64 if is_long else np.int64) / powers[decimals]
        )
    else:
        values = _join_digits(digits, is_digit, np.int64)
        if is_long:
            unreadable |= _count(is_digit & _from_first(is_digit & (digits > 0))) > _EXACT_DIGITS
    if negative.any():
        values = np.where(negative, -values, values)
    if field.kind in ("integer", "number"):
        kind = "a whole number" if field.kind == "integer" else "a number"
        return values, missing, {f"is not {kind}": unreadable}
    missing |= (values == 0) & ~unreadable
    dates, impossible = _to_dates(values if field.kind == "date" else values * 100 + 1)
    form = "a date as YYYYMMDD" if field.kind == "date" else "a month as YYYYMM"
    return dates, missing, {f"is not {form}": unreadable | (impossible & ~missing)}


def _read_form(
    places: np.ndarray, is_digit: np.ndarray, point_allowed: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which lines are blank, which are not one run of sign, digits and point, which negative."""
    is_point, is_minus, is_filled = places == ord("."), places == ord("-"), places != BLANK
    begins = is_filled.copy()
    begins[1:] &= ~is_filled[:-1]
    leading_sign = begins & (is_minus | (places == ord("+")))
    runs = _count(begins)
    unreadable = (
        (is_filled & ~(is_digit | is_point | leading_sign)).any(axis=0)
        | (runs > is_digit.any(axis=0))
        | (_count(is_point) > point_allowed)
    )
    return runs == 0, unreadable, is_minus.any(axis=0)


def _count(flags: np.ndarray) -> np.ndarray:
    return flags.view(np.uint8).sum(axis=0, dtype=np.min_scalar_type(len(flags)))


def _from_first(flags: np.ndarray) -> np.ndarray:
    """True at each line's first flagged position and at all after it."""
    seen = flags.copy()
    for position in range(1, len(seen)):
        seen[position] |= seen[position - 1]
    return seen


def _join_digits(digits: np.ndarray, is_digit: np.ndarray, widest: type) -> np.ndarray:
    """The number that each line's digits spell, passing over whatever else stands between them.

    Neighbouring positions are joined pairwise, each round in the narrowest type that holds it.
    """
    values = digits.astype(np.uint8, copy=False) * is_digit
    scales = is_digit * np.uint8(9) + np.uint8(1)
    types = iter((np.uint8, np.uint16, np.uint32))
    while len(values) > 1:
        narrowest = next(types, widest)
        values, scales = values.astype(narrowest, copy=False), scales.astype(narrowest, copy=False)
        odd = len(values) % 2
        values[odd + 1 :: 2] += values[odd::2] * scales[odd + 1 :: 2]
        scales[odd + 1 :: 2] *= scales[odd::2]
        values, scales = values[1 - odd :: 2], scales[1 - odd :: 2]
    return values[0].astype(widest)


@cache
def _month_starts() -> np.ndarray:
    months = np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64)


def _to_dates(written: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Days from numbers such as 20100907, and which of them name no day of the calendar."""
    year, year_month = written // 10_000, written // 100
    month, day = year_month - year * 100, written - year_month * 100
    impossible = (year < _FIRST_YEAR) | (year > _LAST_YEAR) | (month < 1) | (month > 12) | (day < 1)
    index = np.where(impossible, 0, (year - _FIRST_YEAR) * 12 + month - 1)
    days = _month_starts()[index] + day - 1
    return days.view("datetime64[D]"), impossible | (days >= _month_starts()[index + 1])
