"""Turns a step's result into stored objects: Parquet, NumPy arrays, JSON and finished files."""

import dataclasses
import datetime
import json
import sys
import uuid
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
from .keys.fingerprint import fingerprint
from .manifests import Manifest, inline
from .store import ObjectStore

# Longer JSON could be rows of data, which belong in the store and not in the catalog.
_INLINE_CHARACTERS = 32
SERIES_COLUMN = "values"


class Saver:
    def __init__(
        self, store: ObjectStore, scratch: Path, convert: Callable[[Any], Any] = lambda value: value
    ) -> None:
        """`convert` may replace any part of a result by something that can be stored."""
        self._store = store
        self._scratch = scratch
        self._convert = convert

    def save(self, value: Any) -> Manifest:
        value = self._convert(value)
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            value = value.item()
        if _is_json(value):
            text = json.dumps(value)
            if len(text) <= _INLINE_CHARACTERS and not isinstance(value, str | list | dict):
                return inline(value)
            return self._object("json", ".json", lambda path: path.write_bytes(text.encode()))
        return self._container(value) or self._table(value) or self._other(value)

    def _container(self, value: Any) -> Manifest | None:
        if (names := _field_names(value)) is not None:
            fields = {name: self.save(getattr(value, name)) for name in names}
            return {"kind": "record", **_type_of(value), "fields": fields}
        if isinstance(value, Mapping):
            keys = [key.item() if isinstance(key, np.generic) else key for key in value]
            if not all(isinstance(key, str | int | float | tuple) for key in keys):
                raise ReplikitError("The keys of a dict in a result must be text or numbers.")
            keys = json.loads(json.dumps(keys))
            return {"kind": "dict", "keys": keys, "items": list(map(self.save, value.values()))}
        if isinstance(value, list | tuple):
            kind = "list" if isinstance(value, list) else "tuple"
            return {"kind": kind, "items": list(map(self.save, value))}
        return None

    def _table(self, value: Any) -> Manifest | None:
        if isinstance(value, pa.Table):
            return self._object("arrow", ".parquet", lambda path: pq.write_table(value, path))
        if isinstance(value, pd.Series):
            frame = self.save(value.to_frame(SERIES_COLUMN))
            return {"kind": "series", "items": [frame, self.save(value.name)]}
        if not isinstance(value, pd.DataFrame):
            return None
        geopandas = sys.modules.get("geopandas")
        kind = "layer" if geopandas and isinstance(value, geopandas.GeoDataFrame) else "frame"
        try:
            return self._object(kind, ".parquet", value.to_parquet)
        except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
            column = str(error.args[-1]).partition("Conversion failed for column ")[2]
            raise ReplikitError(
                f"The result's column {column.partition(' with type')[0] or '(unknown)'} holds "
                "values of mixed types, which Parquet cannot store. Give it one type."
            ) from None

    def _other(self, value: Any) -> Manifest:
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return self._object("array", ".npy", lambda path: np.save(path, value))
        if isinstance(value, bytes):
            return self._object("bytes", "", lambda path: path.write_bytes(value))
        if isinstance(value, Path):
            return self._files(value)
        if isinstance(value, Enum):
            return {"kind": "enum", **_type_of(value), "value": value.name}
        if isinstance(value, datetime.date):
            kind = "timestamp" if isinstance(value, datetime.datetime) else "date"
            return {"kind": kind, "value": value.isoformat()}
        raise ReplikitError(
            f"A result cannot hold a {type(value).__name__}"
            f"{' of objects' if isinstance(value, np.ndarray) else ''}. Return tables, numeric "
            "arrays, figures, files or JSON values, alone or in dicts, lists and dataclasses."
        )

    def _object(self, kind: str, suffix: str, write: Callable[[Path], object]) -> Manifest:
        path = self._scratch / (uuid.uuid4().hex + suffix)
        write(path)
        return {"kind": kind, "object": self._store.put(path, suffix)}

    def _files(self, path: Path) -> Manifest:
        if not path.exists():
            raise ReplikitError(f"The step returned the path {path}, but wrote nothing there.")
        # A scratch folder's own name is random, and must not reach the manifest.
        name = path.name if path.is_file() else "result"
        inner = sorted(file for file in path.rglob("*") if file.is_file())
        named = {f"{name}/{file.relative_to(path).as_posix()}": file for file in inner}
        files = {
            relative: self._store.put(file, keep_original=True)
            for relative, file in (named if path.is_dir() else {name: path}).items()
        }
        return {"kind": "path", "name": name, "files": files}


def _is_json(value: Any) -> bool:
    if type(value) is list:
        return all(map(_is_json, value))
    if type(value) is dict:
        return all(type(key) is str and _is_json(item) for key, item in value.items())
    return value is None or (isinstance(value, str | int | float) and not isinstance(value, Enum))


def _field_names(value: Any) -> list[str] | None:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [field.name for field in dataclasses.fields(value) if field.init]
    if isinstance(value, BaseModel):
        return list(type(value).model_fields)
    return list(value._fields) if isinstance(value, tuple) and hasattr(value, "_fields") else None


def _type_of(value: Any) -> dict[str, str]:
    """The class's code is part of the result, since dependants may call its methods."""
    kind = type(value)
    return {"type": f"{kind.__module__}:{kind.__qualname__}", "code": fingerprint(kind).digest}
