"""Reads a data frame that R saved as .rds or .RData. A factor gives its labels."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ....core.errors import InputError
from ....core.read_options import options_for
from ..code_pages import decode_cells
from ..columns import list_names
from ..files import blame_file
from ..signatures import Format
from .raw_table import TEXT, RawTable, stored_table


class _Frame(dict[str, Any]):
    """The columns of a data frame, as opposed to those of any other list."""


def _array(values: Any) -> pa.Array:
    """With R's NA as null, which comes as a mask or as NaN."""
    plain = np.ma.getdata(values)
    missing = np.ma.getmaskarray(values) | (plain != plain)
    if plain.dtype.kind in "UO":
        return pa.array(plain.tolist(), TEXT)
    return pa.array(plain.astype(plain.dtype.newbyteorder("=")), mask=missing)


def _frame(columns: dict[str, Any], attributes: Any) -> _Frame:
    rows = attributes["row.names"]
    named = rows.dtype.kind == "U" and not np.char.isdigit(rows).all()
    return _Frame(({"row_names": rows} if named else {}) | dict(columns or {}))


def _times(seconds: Any, attributes: Any) -> pa.Array:
    zone = str(next(iter(attributes.get("tzone", ())), "")) or "UTC"
    micros = _array(np.round(seconds * 1e6)).cast(pa.int64(), safe=False)
    return micros.cast(pa.timestamp("us", zone))


_CLASSES: Any = {
    "data.frame": _frame,
    "factor": lambda codes, about: _array(about["levels"]).take(_array(codes - 1)),
    "Date": lambda days, _: _array(np.floor(days)).cast(pa.int32(), safe=False).cast(pa.date32()),
    "POSIXct": _times,
    "integer64": lambda bits, _: _array(
        np.ma.masked_equal(np.asarray(bits, "<f8").view("<i8"), -(2**63))
    ),
}


def open_r(path: Path, name: str, encoding: str | None) -> RawTable:
    import rdata

    with blame_file(name, Format.R), warnings.catch_warnings(action="ignore"):
        node: Any = rdata.parser.parse_data(path.read_bytes()).object
        as_bytes: Any = {"default_encoding": "latin-1", "force_default_encoding": True}
        convert = rdata.conversion.SimpleConverter(_CLASSES, **as_bytes).convert
        # An .RData file is a chain of named objects, of which only lists are looked into.
        stored = {"": node}
        while node.info.type.name == "LIST":
            stored[convert(node.tag)], node = node.value
        objects = {title: convert(o) for title, o in stored.items() if o.info.type.name == "VEC"}
    frames = {str(title): frame for title, frame in objects.items() if isinstance(frame, _Frame)}
    if not frames:
        raise InputError(f"{name} is {Format.R} that holds no data frame. Save the table as one.")
    if (member := options_for(path).member) is None or "" in frames:  # an .rds file has no names
        member = next(iter(frames)) if len(frames) == 1 else None
    if member is None or (frame := frames.get(member)) is None:
        remedy = "Set the read option member to one."
        raise InputError(f"{name} holds these data frames: {list_names(list(frames))}. {remedy}")
    names = decode_cells(pa.array(list(frame), TEXT), name, encoding).to_pylist()
    columns = dict(zip(names, frame.values(), strict=True))

    def cells(column: str) -> pa.Array:
        if not isinstance(values := columns[column], pa.Array):
            if isinstance(values, list | dict) or np.shape(values)[1:] not in ((), (1,)):
                raise InputError(f"{name}: '{column}' is a list or matrix. Name the other columns.")
            with blame_file(name, Format.R):
                values = _array(np.ma.ravel(values))
        return decode_cells(values, name, encoding) if values.type == TEXT else values

    return stored_table(name, names, lambda selected: [pa.table({c: cells(c) for c in selected})])
