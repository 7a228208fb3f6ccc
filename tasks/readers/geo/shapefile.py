"""Gathers the parts of a shapefile or a lone dBase table, and decodes their text.

GDAL reads a truncated part as so many empty features, so the sizes are checked here.
"""

import codecs
import re
import struct
from pathlib import Path

import pyarrow as pa

from ....core.errors import InputError
from ....core.step import scratch_folder
from .. import archives
from ..code_pages import decode_values
from ..files import link, sidecars
from ..signatures import Format, refuse_placeholders
from ..tables.raw_table import TEXT

BYTES_AS_THEY_ARE = "ISO-8859-1"

_LANGUAGE_OFFSET = 29
# Windows-1252's own numbers are left out: programs write them whatever the text is.
_LANGUAGE_CODE_PAGES = {
    0x01: 437,
    0x02: 850,
    0x13: 932,
    0x14: 850,
    0x26: 866,
    0x4D: 936,
    0x4E: 949,
    0x4F: 950,
    0x50: 874,
    0x64: 852,
    0x65: 866,
    0x78: 950,
    0x79: 949,
    0x7A: 936,
    0x7B: 932,
    0x7C: 874,
    0x7D: 1255,
    0x7E: 1256,
    0xC8: 1250,
    0xC9: 1251,
    0xCA: 1254,
    0xCB: 1253,
    0xCC: 1257,
}
_SHAPE_HEADER_BYTES, _INDEX_ENTRY_BYTES = 100, 8


def _head(part: Path, name: str) -> bytes:
    with part.open("rb") as file:
        head = file.read(512)
    refuse_placeholders(head, f"The {part.suffix.lower()} file of {name}")
    return head.ljust(_SHAPE_HEADER_BYTES, b"\xff")


def _count_records(table: Path, name: str) -> int:
    count, header_bytes, record_bytes = struct.unpack_from("<IHH", _head(table, name), 4)
    if table.stat().st_size < header_bytes + count * record_bytes:
        raise archives.damaged(f"The .dbf file of {name}", Format.DBASE)
    return int(count)


def _check_length(part: Path, name: str) -> int:
    (words,) = struct.unpack_from(">I", _head(part, name), 24)
    if part.stat().st_size < 2 * words:
        raise archives.damaged(f"The {part.suffix.lower()} file of {name}", "a shapefile's part")
    return int(2 * words)


def gather_table(path: Path, name: str) -> Path:
    """A link to a dBase table that stands alone, so that GDAL opens no shapes beside it."""
    _count_records(path, name)
    target = scratch_folder() / "table.dbf"
    link(path, target)
    return target


def gather_shapefile(path: Path, name: str) -> Path:
    """Links to the parts under one name. GDAL finds no part that is named in mixed case."""
    parts = sidecars(path) | {".shp": path}
    if absent := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise InputError(
            f"{name} lacks its {' and '.join(absent)} file. A shapefile is several files of one "
            "name (.shp, .shx, .dbf, .prj): keep them together."
        )
    _check_length(path, name)
    shapes = (_check_length(parts[".shx"], name) - _SHAPE_HEADER_BYTES) // _INDEX_ENTRY_BYTES
    if (records := _count_records(parts[".dbf"], name)) != shapes:
        raise InputError(
            f"{name} has {shapes:,} shapes, but its .dbf file has {records:,} rows. Get the "
            "files again; editing a .dbf in a spreadsheet does this."
        )
    folder = scratch_folder()
    for suffix in (".shp", ".shx", ".dbf", ".prj"):
        if suffix in parts:
            link(parts[suffix], folder / f"layer{suffix}")
    return folder / "layer.shp"


def declared_encoding(path: Path) -> str | None:
    """The code page that the .cpg file names, or else the header of the .dbf file."""
    parts = sidecars(path)
    if ".cpg" in parts:
        label = parts[".cpg"].read_bytes()[:40].decode("ascii", "ignore").strip("\0 \r\n")
        label = re.sub(r"^8859-?", "iso8859-", re.sub(r"(?i)^(ansi|oem) *", "", label))
        try:
            encoding = codecs.lookup(f"cp{label}" if label.isdigit() else label).name
        except (LookupError, ValueError):
            pass
        else:
            return "cp1252" if encoding == "iso8859-1" else encoding
    page = _LANGUAGE_CODE_PAGES.get(_head(parts.get(".dbf", path), path.name)[_LANGUAGE_OFFSET])
    return f"cp{page}" if page else None


def decode_fields(table: pa.Table, name: str, encoding: str | None) -> pa.Table:
    """Decode the names and text of a table that was read with BYTES_AS_THEY_ARE."""
    distinct = {
        index: cells.combine_chunks().dictionary_encode()
        for index, cells in enumerate(table.columns)
        if pa.types.is_string(cells.type)
    }
    groups = [table.column_names, *(cells.dictionary.to_pylist() for cells in distinct.values())]
    raw = [text.encode(BYTES_AS_THEY_ARE) for group in groups for text in group]
    texts = iter(decode_values(raw, name, encoding))
    names, *values = ([next(texts) for _ in group] for group in groups)
    for (index, cells), decoded in zip(distinct.items(), values, strict=True):
        table = table.set_column(index, names[index], pa.array(decoded, TEXT).take(cells.indices))
    return table.rename_columns(names)
