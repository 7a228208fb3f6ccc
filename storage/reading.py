"""Turns a manifest back into the value that a step returned."""

import dataclasses
import datetime
import functools
import importlib
import shutil
import tempfile
from collections import OrderedDict
from collections.abc import Mapping
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from pydantic import BaseModel

from ..core.errors import ReplikitError
from .digests import digest_of
from .manifests import Manifest, children, json_value, objects_in
from .saving import SERIES_COLUMN
from .store import ObjectStore

_MAP_FROM_BYTES = 1 << 16
_RECORDS_KEPT = 8

# Frozen records of arrays, such as a road network, are opened once per process.
_open_records: OrderedDict[tuple[str, str, type], Any] = OrderedDict()


class Loader:
    def __init__(
        self, store: ObjectStore, scratch: Path, types: Mapping[str, type] | None = None
    ) -> None:
        """`types` holds the classes that cannot be imported here, by `module:name`."""
        self._store = store
        self._scratch = scratch
        self._types = types or {}

    def load(self, manifest: Manifest, as_path: bool = False) -> Any:
        """With `as_path`, each table comes as the path of its Parquet file."""
        kind = manifest["kind"]
        if "object" in manifest and kind != "json":
            path = self._store.fetch(manifest["object"])
            return path if as_path and path.suffix == ".parquet" else _read_object(kind, path)
        items = [self.load(item, as_path) for item in manifest.get("items", ())]
        match kind:
            case "json":
                return json_value(manifest, self._store)
            case "record":
                return self._record(manifest, as_path)
            case "dict":
                return dict(zip(map(_hashable, manifest["keys"]), items, strict=True))
            case "list":
                return items
            case "tuple":
                return tuple(items)
            case "series":
                return items[0] if as_path else items[0][SERIES_COLUMN].rename(items[1])
            case "path":
                return self._files(manifest)
            case "enum":
                return self._type(manifest["type"])[manifest["value"]]
            case "date":
                return datetime.date.fromisoformat(manifest["value"])
            case "timestamp":
                return pd.Timestamp(manifest["value"])
        raise ReplikitError(f"A stored result is of the unknown kind '{kind}'. Upgrade replikit.")

    def _record(self, manifest: Manifest, as_path: bool) -> Any:
        kind = self._type(manifest["type"])
        identity = (self._store.url, digest_of(manifest), kind)
        if (record := _open_records.get(identity)) is not None:
            return record
        record = kind(**{name: self.load(f, as_path) for name, f in manifest["fields"].items()})
        frozen = dataclasses.is_dataclass(kind) and vars(kind)["__dataclass_params__"].frozen
        has_arrays = any(name.endswith(".npy") for name in objects_in(manifest))
        if frozen and has_arrays and _is_read_only(manifest):
            _open_records[identity] = record
            while len(_open_records) > _RECORDS_KEPT:
                _open_records.popitem(last=False)
        return record

    def _type(self, name: str) -> Any:
        if name in self._types:
            return self._types[name]
        module, _, qualified = name.partition(":")
        try:
            kind: Any = functools.reduce(
                getattr, qualified.split("."), importlib.import_module(module)
            )
        except (ImportError, AttributeError):
            raise ReplikitError(
                f"A result is a {name}, which cannot be found. Define result classes at the top "
                "level of a module."
            ) from None
        # Only plain holders of data are built, whatever a manifest asks for.
        if isinstance(kind, type) and (
            dataclasses.is_dataclass(kind) or issubclass(kind, BaseModel | Enum | tuple)
        ):
            return kind
        raise ReplikitError(f"A stored result names {name}, which is not a dataclass.")

    def _files(self, manifest: Manifest) -> Path:
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        for relative, name in manifest["files"].items():
            link = folder / relative
            if not link.resolve().is_relative_to(folder.resolve()):
                raise ReplikitError("A stored result names a file outside its own folder.")
            link.parent.mkdir(parents=True, exist_ok=True)
            try:
                link.symlink_to(self._store.fetch(name))
            except OSError:  # Windows allows links to few users
                shutil.copyfile(self._store.fetch(name), link)
        path = folder / manifest["name"]
        if not manifest["files"]:
            path.mkdir()
        return path


def _read_object(kind: str, path: Path) -> Any:
    if kind == "frame":
        return pd.read_parquet(path)
    if kind == "layer":
        import geopandas

        return geopandas.read_parquet(path)
    if kind == "arrow":
        return pq.read_table(path)
    if kind == "array":
        mapped = path.stat().st_size >= _MAP_FROM_BYTES
        array = np.asarray(np.load(path, mmap_mode="r" if mapped else None, allow_pickle=False))
        array.flags.writeable = False
        return array
    return path.read_bytes()


def _is_read_only(manifest: Manifest) -> bool:
    shareable = manifest["kind"] in ("array", "json", "record", "tuple", "enum", "bytes")
    return shareable and all(map(_is_read_only, children(manifest)))


def _hashable(key: Any) -> Any:
    return tuple(map(_hashable, key)) if isinstance(key, list) else key
