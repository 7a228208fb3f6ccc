"""Turns a step's result into stored objects: Parquet, NumPy arrays, JSON and finished files.

Whatever it accepts, `reading.py` gives back with equal values, types and labels.
"""

import dataclasses
import functools
import json
import uuid
import warnings
from collections import Counter, OrderedDict, defaultdict
from collections.abc import Callable, Mapping
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from ..core.errors import ReplikitError
from ..core.step import TableFile
from .manifests import Manifest, inline
from .store import ObjectStore
from .values.classes import find_class, name_of
from .values.columns import arrow_bytes, take_apart
from .values.frames import for_parquet, is_layer
from .values.tagged import TAG, UnstorableError, encode

# Longer JSON could be rows of data, which belong in the store and not in the catalog.
_INLINE_CHARACTERS = 32
SERIES_COLUMN = "values"
FACTORIES = {kind.__name__: kind for kind in (list, dict, set, int, float, str)}


class Saver:
    def __init__(
        self,
        store: ObjectStore,
        scratch: Path,
        convert: Callable[[Any], Any] = lambda value: value,
        types: Mapping[str, type] | None = None,
    ) -> None:
        """`convert` may replace any part of a result by something that can be stored."""
        self._store = store
        self._scratch = scratch
        self._convert = convert
        self._types = types or {}

    def save(self, value: Any, part: str = "The result") -> Manifest:
        """`part` names the value in a refusal."""
        value = self._convert(value)
        if isinstance(value, TableFile):
            return {"kind": "frame", "object": self._store.put(value.path, ".parquet")}
        try:
            return self._container(value, part) or self._table(value, part) or self._other(value)
        except UnstorableError as error:
            raise ReplikitError(
                f"{part} cannot be stored as it is: the store cannot hold {error}. Convert it to "
                "plain numbers, text, dates, arrays or tables with one type in each column, "
                "alone or in plain dicts, lists and dataclasses."
            ) from None

    def _container(self, value: Any, part: str) -> Manifest | None:
        kind = type(value)
        if (state := _record_state(value)) is not None:
            fields, hidden = ({n: self.save(v, f"{part}.{n}") for n, v in s.items()} for s in state)
            extra = {"kind": "dict", "keys": list(hidden), "items": list(hidden.values())}
            return {"kind": "record", "type": self._name(kind), "fields": fields, "layout": extra}
        if _is_json(value):
            return None
        if kind in (dict, OrderedDict, Counter, defaultdict):
            return self._dict(value, part)
        if kind in (list, tuple):
            items = [self.save(item, f"{part}[{place}]") for place, item in enumerate(value)]
            return {"kind": kind.__name__, "items": items}
        return None

    def _dict(self, value: dict[Any, Any], part: str) -> Manifest:
        labels = [key.item() if isinstance(key, np.number | np.str_) else key for key in value]
        keys = json.loads(json.dumps([k if _is_label(k) else str(k) for k in labels], default=str))
        items = [
            # A key that is not a name may be a value from a row.
            self.save(item, f"{part}[{repr(key) if str(key).isidentifier() else '…'}]")
            for key, item in value.items()
        ]
        manifest = {"kind": "dict", "keys": keys, "items": items}
        factory = getattr(value, "default_factory", None)
        if factory and factory not in FACTORIES.values():
            raise UnstorableError("a defaultdict with a function of its own")
        if type(value) is not dict or not set(map(type, value)) <= {str, int}:
            exact = [type(value).__name__, list(value), factory and factory.__name__]
            manifest["layout"] = self._json(exact)
        return manifest

    def _table(self, value: Any, part: str) -> Manifest | None:
        if isinstance(value, pa.Table):
            return self._arrow(value)
        if isinstance(value, pd.Series):
            frame = value.to_frame(SERIES_COLUMN)
            frame.attrs = value.attrs
            return {"kind": "series", "items": [self.save(frame, part), self._json(value.name)]}
        if isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
            return {"kind": "column", "layout": self._json(take_apart(value))}
        if type(value) is not pd.DataFrame and not is_layer(value):
            return None
        written, repairs = for_parquet(value)
        with warnings.catch_warnings(action="ignore"):  # of the changes that `repairs` undo
            kind = "layer" if is_layer(value) else "frame"
            manifest = self._object(kind, ".parquet", written.to_parquet)
        return manifest | ({"layout": self._json(repairs)} if repairs else {})

    def _arrow(self, table: pa.Table) -> Manifest:
        changed = any(pa.types.is_dictionary(kind) for kind in table.schema.types)

        def write(path: Path) -> None:
            nonlocal changed
            try:
                pq.write_table(table, path)
            except pa.ArrowNotImplementedError:
                raise UnstorableError("an Arrow table with a type that Parquet lacks") from None
            changed |= not table.num_columns or pq.read_schema(path) != table.schema

        manifest = self._object("arrow", ".parquet", write)
        return manifest | ({"layout": self._other(arrow_bytes(table))} if changed else {})

    def _other(self, value: Any) -> Manifest:
        if type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            return self._object("array", ".npy", lambda path: np.save(path, value))
        if type(value) is bytes:
            return self._object("bytes", "", lambda path: path.write_bytes(value))
        if isinstance(value, Path):
            return self._files(value)
        if isinstance(value, Enum):
            named = value.name in type(value).__members__  # several flags together have no name
            member = value.name if named else value.value
            return {"kind": "enum", "type": self._name(type(value)), "value": member}
        return self._json(value)

    def _json(self, value: Any) -> Manifest:
        text = json.dumps(form := encode(value))
        marked = {"tagged": True} if f'"{TAG}"' in text else {}
        if len(text) <= _INLINE_CHARACTERS and not isinstance(form, str | list | dict):
            return inline(form)
        return self._object("json", ".json", lambda path: path.write_bytes(text.encode())) | marked

    def _name(self, kind: type) -> str:
        if find_class(name := name_of(kind), self._types) is not kind:
            raise UnstorableError(
                f"a {kind.__name__}, whose class is not defined under that name at the top level "
                "of a module"
            )
        return name

    def _object(self, kind: str, suffix: str, write: Callable[[Path], object]) -> Manifest:
        path = self._scratch / (uuid.uuid4().hex + suffix)
        write(path)
        return {"kind": kind, "object": self._store.put(path, suffix)}

    def _files(self, path: Path) -> Manifest:
        if not path.exists():
            raise ReplikitError(f"The step returned the path {path}, but wrote nothing there.")
        # A scratch folder's own name is random, and must not reach the manifest.
        name = "result" if path.is_dir() and path.name.startswith("replikit-") else path.name
        inner = {f"{name}/{at.relative_to(path).as_posix()}": at for at in sorted(path.rglob("*"))}
        files = {
            relative: self._store.put(file, keep_original=True)
            for relative, file in (inner if path.is_dir() else {name: path}).items()
            if file.is_file()
        }
        empty = [
            relative for relative, at in inner.items() if at.is_dir() and not any(at.iterdir())
        ]
        return {"kind": "path", "name": name, "files": files} | ({"empty": empty} if empty else {})


def _is_label(key: Any) -> bool:
    return type(key) in (str, int, float, bool, tuple)


def _is_json(value: Any) -> bool:
    """Whether it is stored as one JSON file, and not part by part."""
    if type(value) is list:
        return all(map(_is_json, value))
    if type(value) is dict:
        return all(type(key) is str and key != TAG and _is_json(v) for key, v in value.items())
    return not isinstance(value, bytes | Enum) and (value is None or pd.api.types.is_scalar(value))


def _record_state(value: Any) -> tuple[dict[str, Any], dict[str, Any]] | None:
    """Its fields, and whatever else was set on it. It is rebuilt from both, with no `__init__`."""
    if isinstance(value, BaseModel):
        state = value.__getstate__()
        return state.pop("__dict__"), state
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value) if hasattr(value, field.name)]
        fields = {name: getattr(value, name) for name in names}
    elif isinstance(value, tuple) and hasattr(value, "_fields"):
        fields = dict(zip(value._fields, value, strict=True))
    else:
        return None
    return fields, {
        name: item
        for name, item in getattr(value, "__dict__", {}).items()
        if name not in fields
        if not isinstance(getattr(type(value), name, None), functools.cached_property)
    }
