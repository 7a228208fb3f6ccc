"""Turns one field of many fixed-width lines into a typed column, with no loop over lines."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..tables.cells import blanked, characters, matching, try_cast
from ..tables.dates import days_from_digits

BLANK = ord(" ")
CUT_SHORT, LEFT_BLANK = "is cut short", "is blank"
_FORMS = {"integer": "a whole number", "date": "a date as YYYYMMDD", "month": "a month as YYYYMM"}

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
    """The column, and the lines with each fault. `characters` reach `field.last` past any start."""
    width, size = field.last - field.first + 1, characters.itemsize
    windows = np.ndarray(len(characters) - width + 1, f"V{width * size}", characters, 0, (size,))
    cells = windows[starts + (field.first - 1)].view(characters.dtype).reshape(-1, width)
    if len(short := np.flatnonzero(lengths < field.last)):
        inside = np.arange(field.first, field.last + 1) <= lengths[short, None]
        cells[short] = np.where(inside, cells[short], BLANK)
    if field.may_have_point and (cells == ord(".")).any():
        field = replace(field, kind="number")
    column, faults = _as_text(cells), {}
    if field.kind != "text":
        column, unreadable = _as_figures(field, column)
        # Numbers are aligned right, so what is left of one at the end of a line is another number.
        faults[CUT_SHORT] = (np.asarray(column.is_valid()) | unreadable) & (lengths < field.last)
        faults[f"is not {_FORMS.get(field.kind, 'a number')}"] = unreadable
    elif cells.min(initial=BLANK) < BLANK:
        faults["holds a control character"] = cells.min(axis=1) < BLANK
    return column, faults | ({LEFT_BLANK: np.asarray(column.is_null())} if field.required else {})


def _as_text(cells: np.ndarray) -> pa.Array:
    """From a row of characters for each line. Blanks are null."""
    count, width = cells.shape
    offsets, content = np.arange(count + 1, dtype=np.int64) * width, cells.tobytes()
    if cells.itemsize > 1 or not content.isascii():
        content = content.decode("latin-1" if cells.itemsize == 1 else "utf-32-le").encode()
        wide = np.flatnonzero(cells.ravel() > 0x7F)
        extra_bytes = 1 + (cells.ravel()[wide] > 0x7FF) + (cells.ravel()[wide] > 0xFFFF)
        offsets[1:] += np.bincount(wide // width, extra_bytes, count).astype(np.int64).cumsum()
    text = pa.LargeStringArray.from_buffers(count, pa.py_buffer(offsets), pa.py_buffer(content))
    if b" " not in content:
        return text
    return blanked(text := pc.ascii_trim(text, " "), pc.equal(pc.binary_length(text), 0))


def _as_figures(field: Field, text: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """Numbers or dates, and where the text is none."""
    kind, unreadable = "float64" if field.kind == "number" else "int64", np.zeros(len(text), bool)
    # Arrow would also take 1e5, nan or 0x1f. The pattern is slow, and so is tried last.
    is_plain = not characters(text).translate(None, b"0123456789.-")
    if not is_plain or (values := try_cast(text, kind)) is None:
        digits = r"(\d+\.?\d*|\.\d+)" if field.kind == "number" else r"0*\d{1,18}"
        unreadable = ~np.asarray(matching(text, f"[-+]?{digits}").fill_null(True))
        values = pc.ascii_ltrim(blanked(text, pa.array(unreadable)), "+").cast(kind)
    if field.kind == "number" and field.decimals:
        implied = pc.divide(values, 10.0**field.decimals)
        values = pc.if_else(pc.match_substring(text, "."), values, implied)
    elif field.kind in ("date", "month"):
        written = values.fill_null(0).to_numpy()
        days = written if field.kind == "date" else written * 100 + 1
        values = days_from_digits(np.where((days > 1800_00_00) & (days < 2200_00_00), days, 0))
        unreadable |= np.asarray(values.is_null()) & (written != 0)
    return values, unreadable
