"""Cells as Arrow arrays: what the parsers of text, numbers and dates share."""

import re
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .raw_table import TEXT

_FEW_CELLS = 200


class CellError(Exception):
    """Some cells cannot be read. The caller knows the file and line; the value is never told."""

    def __init__(self, where: pa.Array, problem: str, remedy: str) -> None:
        super().__init__(problem)
        self.where, self.problem, self.remedy = where, problem, remedy


class AmbiguousCellError(CellError):
    """Some cells can be read in two ways, and nothing in the file says which."""


def refuse(where: pa.Array, problem: str, remedy: str) -> None:
    """Raise CellError if `where` is true anywhere."""
    if any_of(where):
        raise CellError(where.fill_null(False), problem, remedy)


def any_of(where: pa.Array) -> bool:
    return bool(pc.any(where).as_py())


def matching(cells: pa.Array, pattern: str) -> pa.Array:
    # Arrow compiles the pattern at every call, which takes minutes over thousands of columns.
    if len(cells) <= _FEW_CELLS and cells.nbytes <= 64 * _FEW_CELLS:
        match = re.compile(pattern, re.ASCII).fullmatch
        found = [None if cell is None else bool(match(cell)) for cell in cells.to_pylist()]
        return pa.array(found, pa.bool_())
    return pc.match_substring_regex(cells, f"^(?:{pattern})$")


def blanked(cells: pa.Array, where: pa.Array) -> pa.Array:
    return pc.if_else(where.fill_null(False), None, cells) if any_of(where) else cells


def try_cast(cells: pa.Array, target: pa.DataType) -> pa.Array | None:
    """None on failure: Arrow's own error quotes the cell, and must not travel."""
    try:
        return cells.cast(target)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def characters(cells: pa.Array) -> bytes:
    """All the text of an array in one piece. Searching it tells cheaply what work can be spared."""
    if len(cells) == 0 or (content := cells.buffers()[2]) is None:
        return b""
    offsets = np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1, 8 * cells.offset)
    return bytes(memoryview(content)[offsets[0] : offsets[-1]])


def plain_type(cells: pa.Array) -> pa.Array:
    """Categories as their values, and every kind of string or bytes as the one type of text."""
    cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
    cells = cells.storage if isinstance(cells.type, pa.JsonType) else cells
    textual = (pa.string(), pa.string_view(), pa.binary(), pa.large_binary(), pa.null())
    if cells.type in textual or pa.types.is_decimal(cells.type):
        return cells if (text := try_cast(cells, TEXT)) is None else text
    return cells


def tidy(cells: pa.Array, missing: frozenset[str]) -> pa.Array:
    """Text without its padding or Excel's ="..." wrapping; null if blank or a missing code."""
    content = characters(cells)
    if content and np.frombuffer(content, np.int8).min() <= ord(" "):  # or beyond ASCII
        cells = pc.utf8_trim(pc.utf8_trim_whitespace(cells), "\u200b\u200e\u200f\u2060\ufeff")
    if b"=" in content:
        cells = pc.replace_substring_regex(cells, r'^="([^"]*)"$', r"\1")
    return blanked(cells, pc.is_in(cells, _value_set(missing)))


@cache
def _value_set(missing: frozenset[str]) -> pa.Array:
    return pa.array(["", *missing], TEXT)
