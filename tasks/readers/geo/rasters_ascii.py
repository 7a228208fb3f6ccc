"""Vets an ESRI ASCII grid before GDAL reads it.

GDAL takes a word among the cells for 0, and shifts every row if the header miscounts the columns.
"""

import codecs
import re
import shutil
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.step import scratch_folder
from ..text import wide_encoding

_HEAD_BYTES = 4096
_BLOCK_BYTES = 1 << 23
_MARK = "\ufeff"
_HEADER = re.compile(
    rb"(?:\s*(?:n(?:cols|rows|odata_value)|[xy]ll\w+|cellsize|d[xy])\s+\S+)+", re.I
)
_NOT_A_NUMBER = re.compile(rb"[^0-9+\-.,e\s]|(?<!\S)[^0-9\s](?!\S)")
_IN_NUMBERS = b"0123456789+-.,eE \t\r\n"


def is_ascii_grid(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    text = head.decode(wide_encoding(head) or "utf-8", "ignore").lstrip(_MARK)
    return bool(_HEADER.match(text.encode()))


def checked_ascii_grid(path: Path, name: str) -> Path:
    """The grid as plain ASCII, once it is known to hold as many numbers as its header says."""
    path = _as_plain_ascii(path)
    with path.open("rb") as file:
        found = _HEADER.match(file.read(_HEAD_BYTES))
        header = found.group() if found else b""
        sizes = re.findall(rb"n(?:cols|rows)\s+(\d{1,9})\s", header, re.I)
        if len(sizes) != 2:
            raise InputError(f"{name} lacks ncols or nrows in its header. Export the grid again.")
        file.seek(len(header))
        line, cells = header.count(b"\n") + 1, 0
        while block := file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES):
            characters = np.frombuffer(b" " + block + b" ", np.uint8)
            filled = characters > ord(" ")
            starts = filled[1:-1] > filled[:-2]
            lone_sign = starts & ~filled[2:] & (characters[1:-1] < ord("0"))
            if lone_sign.any() or block.translate(None, _IN_NUMBERS):
                _refuse_words(block, name, line)
            cells += int(np.count_nonzero(starts))
            line += int(np.count_nonzero(characters == ord("\n")))
    if cells != (promised := int(sizes[0]) * int(sizes[1])):
        raise InputError(
            f"{name} holds {cells:,} cells, but its header promises {promised:,}. "
            "It is cut short or wrongly edited. Copy or export it again."
        )
    return path


def _as_plain_ascii(path: Path) -> Path:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not (wide_encoding(head) or head.startswith(codecs.BOM_UTF8)):
        return path
    copy = scratch_folder() / path.name
    with (
        path.open(encoding=wide_encoding(head) or "utf-8", errors="replace") as source,
        copy.open("w", encoding="ascii", errors="replace") as target,
    ):
        target.write(source.read(1).lstrip(_MARK))
        shutil.copyfileobj(source, target)
    for sidecar in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if sidecar.exists():
            shutil.copy(sidecar, copy.parent)
    return copy


def _refuse_words(block: bytes, name: str, first_line: int) -> None:
    numbers = block.lower().replace(b"nan", b"0")
    if strange := _NOT_A_NUMBER.search(numbers):
        line = first_line + numbers.count(b"\n", 0, strange.start())
        raise InputError(
            f"{name}, line {line}: a cell is not a number. Write the header's NODATA_value there."
        )
