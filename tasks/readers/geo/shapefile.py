"""Gathers the parts of a shapefile or a lone dBase table, and decodes their text.

GDAL reads a truncated part as so many empty features, so the sizes are checked here.
"""

import codecs
import re
import struct
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from ....core.errors import InputError
from ....core.step import scratch_folder
from ..archives import damaged
from ..code_pages import decode_values
from ..files import link, sidecars
from ..signatures import refuse_placeholders
from ..tables.raw_table import TEXT

BYTES_AS_THEY_ARE = "ISO-8859-1"

# dBase's language drivers, in hexadecimal, and their code pages. Those of Windows-1252 are left
# out: programs write them whatever the text is.
_LANGUAGES = """01:437 02:850 13:932 14:850 26:866 4D:936 4E:949 4F:950 50:874 64:852 65:866 78:950
79:949 7A:936 7B:932 7C:874 7D:1255 7E:1256 C8:1250 C9:1251 CA:1254 CB:1253 CC:1257"""
_SHAPE_HEADER_BYTES, _INDEX_ENTRY_BYTES, _LANGUAGE_OFFSET = 100, 8, 29


def _head(part: Path, name: str) -> bytes:
    with part.open("rb") as file:
        refuse_placeholders(head := file.read(512), f"The {part.suffix.lower()} file of {name}")
    return head.ljust(_SHAPE_HEADER_BYTES, b"\xff")


def _count_entries(part: Path, suffix: str, name: str) -> int:
    """The rows of a .dbf file or the shapes of an .shx file, once the part is known to be whole."""
    head = _head(part, name)
    rows, header_bytes, row_bytes = struct.unpack_from("<IHH", head, 4)
    size = header_bytes + rows * row_bytes if suffix == ".dbf" else 2 * int.from_bytes(head[24:28])
    if part.stat().st_size < size:
        raise damaged(f"The {suffix} file of {name}", "a shapefile's part")
    return int(rows if suffix == ".dbf" else (size - _SHAPE_HEADER_BYTES) // _INDEX_ENTRY_BYTES)


def gather_table(path: Path, name: str) -> Path:
    """A link to a dBase table that stands alone, so that GDAL opens no shapes beside it."""
    _count_entries(path, ".dbf", name)
    return link(path, scratch_folder() / "table.dbf")


def gather_shapefile(path: Path, name: str) -> Path:
    """Links to the parts under one name. GDAL finds no part that is named in mixed case."""
    parts, folder = sidecars(path) | {".shp": path}, scratch_folder()
    if absent := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        remedy = "Keep a shapefile's parts (.shp, .shx, .dbf, .prj) together, under one name."
        raise InputError(f"{name} lacks its {' and '.join(absent)} file. {remedy}")
    _, shapes, rows = (_count_entries(parts[s], s, name) for s in (".shp", ".shx", ".dbf"))
    if rows != shapes:
        sizes = f"{name} has {shapes:,} shapes, but its .dbf file has {rows:,} rows"
        raise InputError(f"{sizes}. Get the files again; editing in a spreadsheet does this.")
    for suffix in parts.keys() & {".shp", ".shx", ".dbf", ".prj"}:
        link(parts[suffix], folder / f"layer{suffix}")
    return folder / "layer.shp"


def declared_encoding(path: Path) -> str | None:
    """The code page that the .cpg file names, or else the header of the .dbf file."""
    parts = sidecars(path)
    with suppress(LookupError, ValueError):  # no such file, or no such encoding
        label = parts[".cpg"].read_bytes()[:40].decode("ascii", "ignore").strip("\0 \r\n")
        label = re.sub(r"^8859-?", "iso8859-", re.sub(r"(?i)^(ansi|oem) *", "", label))
        encoding = codecs.lookup(f"cp{label}" if label.isdigit() else label).name
        return "cp1252" if encoding == "iso8859-1" else encoding
    language = _head(parts.get(".dbf", path), path.name)[_LANGUAGE_OFFSET]
    return f"cp{page[1]}" if (page := re.search(rf"{language:02X}:(\d+)", _LANGUAGES)) else None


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
