"""Vets an ESRI ASCII grid before GDAL reads it.

GDAL takes a word among the cells for 0, and shifts every row if the header miscounts the columns.
"""

import codecs
import re
from itertools import repeat
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.step import scratch_folder
from ..files import link, open_bytes, read_head, sidecars
from ..text import whole_lines, wide_encoding

_HEADER = rb"(?i)(?:\s*(?:n(?:cols|rows|odata_value)|[xy]ll\w+|cellsize|d[xy])\s+\S+)*"
_NOT_A_NUMBER = rb"[^0-9+\-.,e\s]|(?<!\S)[^0-9\s](?!\S)"


def is_ascii_grid(path: Path) -> bool:
    return bool(_header(path))


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        text = (head := file.read(4096)).decode(wide_encoding(head) or "utf-8", "ignore")
    return re.findall(_HEADER, text.lstrip("\ufeff").encode())[0]


def checked_ascii_grid(path: Path, name: str) -> Path:
    """The grid as plain ASCII, once it is known to hold as many numbers as its header says."""
    if wide_encoding(head := read_head(path, 200)) or head.startswith(codecs.BOM_UTF8):
        with open_bytes(path) as stream, (copy := scratch_folder() / path.name).open("wb") as file:
            file.writelines(whole_lines(stream, name, repeat(1 << 26)))
        if projection := sidecars(path).get(".prj"):
            link(projection, copy.with_suffix(".prj"))
        path = copy
    if len(sizes := re.findall(rb"(?i)n(?:cols|rows)\s+(\d{1,9})\s", header := _header(path))) != 2:
        raise InputError(f"{name} lacks ncols or nrows in its header. Export the grid again.")
    with path.open("rb") as file:
        line, cells = file.read(len(header)).count(b"\n") + 1, 0
        while block := file.read(1 << 23) + file.readline(1 << 23):
            filled = (characters := np.frombuffer(b" " + block + b" ", np.uint8)) > ord(" ")
            starts = filled[1:-1] > filled[:-2]
            lone_sign = starts & ~filled[2:] & (characters[1:-1] < ord("0"))
            is_odd = lone_sign.any() or block.translate(None, b"0123456789+-.,eE \t\r\n")
            if is_odd and (word := re.search(_NOT_A_NUMBER, block.lower().replace(b"nan", b"000"))):
                place = f"{name}, line {line + block.count(10, 0, word.start())}"
                raise InputError(f"{place}: a cell is not a number. Write the NODATA_value there.")
            cells, line = cells + int(np.count_nonzero(starts)), line + block.count(b"\n")
    if cells != (promised := int(sizes[0]) * int(sizes[1])):
        counts = f"{name} holds {cells:,} cells, but its header promises {promised:,}"
        raise InputError(f"{counts}. It is cut short or wrongly edited. Copy or export it again.")
    return path
