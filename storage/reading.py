"""Turns a manifest back into the value that a step returned."""

import dataclasses
import datetime
import shutil
import tempfile
from collections import Counter, OrderedDict, defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from pydantic import BaseModel

from ..core.errors import ReplikitError
from .digests import digest_of
from .manifests import Manifest, children, json_value, objects_in
from .saving import FACTORIES, SERIES_COLUMN
from .store import ObjectStore
from .values.classes import find_class
from .values.columns import arrow_table, put_together
from .values.frames import repaired
from .values.tagged import decode

_MAP_FROM_BYTES = 1 << 16
_RECORDS_KEPT = 8

# Frozen records of arrays, such as a road network, are opened once per process.
_open_records: OrderedDict[tuple[str, str, type], Any] = OrderedDict()


class Loader:
    def __init__(
        self,
        store: ObjectStore,
        scratch: Path,
        types: Mapping[str, type] | None = None,
        copies: bool = False,
    ) -> None:
        """`types` holds the classes that cannot be imported here, by `module:name`.

        With `copies`, nothing that is handed out is shared, so the receiver may change it.
        """
        self._store = store
        self._scratch = scratch
        self._types = types or {}
        self._copies = copies

    def load(self, manifest: Manifest, as_path: bool = False) -> Any:
        """With `as_path`, each table comes as the path of its Parquet file."""
        kind = manifest["kind"]
        if "object" in manifest and kind != "json":
            return self._object(manifest, as_path)
        items = [self.load(item, as_path) for item in manifest.get("items", ())]
        match kind:
            case "json":
                value = json_value(manifest, self._store)
                return decode(value) if manifest.get("tagged") else value
            case "record":
                return self._record(manifest, as_path)
            case "dict":
                return self._dict(manifest, items)
            case "column":
                return put_together(self.load(manifest["layout"]))
            case "list":
                return items
            case "tuple":
                return tuple(items)
            case "series":
                if as_path:
                    return items[0]
                series = items[0][SERIES_COLUMN]
                series.name = items[1]
                return series
            case "path":
                return self._files(manifest)
            case "enum":
                members, member = self._type(manifest["type"]), manifest["value"]
                return members[member] if isinstance(member, str) else members(member)
            case "date":
                return datetime.date.fromisoformat(manifest["value"])
            case "timestamp":
                return pd.Timestamp(manifest["value"])
        raise ReplikitError(f"A stored result is of the unknown kind '{kind}'. Upgrade replikit.")

    def _object(self, manifest: Manifest, as_path: bool) -> Any:
        path = self._store.fetch(name := manifest["object"])
        if as_path and path.suffix == ".parquet":
            return self._files({"name": name, "files": {name: name}}) if self._copies else path
        if "layout" not in manifest:
            return _read_object(manifest["kind"], path)
        layout = self.load(manifest["layout"])
        if manifest["kind"] == "arrow":
            return arrow_table(layout)
        return repaired(_read_object(manifest["kind"], path), layout)

    def _dict(self, manifest: Manifest, items: list[Any]) -> dict[Any, Any]:
        if "layout" not in manifest:
            return dict(zip(map(_hashable, manifest["keys"]), items, strict=True))
        kind, keys, factory = self.load(manifest["layout"])
        plain = dict(zip(keys, items, strict=True))
        if kind == "defaultdict":
            return defaultdict(FACTORIES.get(factory), plain)
        return {"dict": dict, "OrderedDict": OrderedDict, "Counter": Counter}[kind](plain)

    def _record(self, manifest: Manifest, as_path: bool) -> Any:
        kind = self._type(manifest["type"])
        identity = (self._store.url, digest_of([manifest, as_path]), kind)
        if not self._copies and (record := _open_records.get(identity)) is not None:
            return record
        fields = {name: self.load(field, as_path) for name, field in manifest["fields"].items()}
        if "layout" in manifest:
            record = _rebuilt(kind, fields, self.load(manifest["layout"]))
        else:  # release 0.1.0 kept only what the constructor takes
            record = kind(**fields)
        frozen = dataclasses.is_dataclass(kind) and vars(kind)["__dataclass_params__"].frozen
        has_arrays = any(name.endswith(".npy") for name in objects_in(manifest))
        if frozen and has_arrays and not self._copies and _is_read_only(manifest):
            _open_records[identity] = record
            while len(_open_records) > _RECORDS_KEPT:
                _open_records.popitem(last=False)
        return record

    def _type(self, name: str) -> Any:
        if (kind := find_class(name, self._types)) is None:
            raise ReplikitError(
                f"A result is a {name}, and there is no dataclass of that name. Define result "
                "classes at the top level of a module."
            )
        return kind

    def _files(self, manifest: Manifest) -> Path:
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        for relative, name in (
            manifest["files"] | dict.fromkeys(manifest.get("empty", ()))
        ).items():
            target = folder / relative
            if not target.resolve().is_relative_to(folder.resolve()):
                raise ReplikitError("A stored result names a file outside its own folder.")
            (target.parent if name else target).mkdir(parents=True, exist_ok=True)
            if name and (self._copies or not _linked(target, self._store.fetch(name))):
                shutil.copyfile(self._store.fetch(name), target)
        path = folder / manifest["name"]
        if not manifest["files"]:
            path.mkdir(exist_ok=True)
        return path


def _linked(link: Path, file: Path) -> bool:
    try:
        link.symlink_to(file)
    except OSError:  # Windows allows links to few users
        return False
    return True


def _rebuilt(kind: Any, fields: dict[str, Any], others: dict[str, Any]) -> Any:
    """Calls no `__init__` or `__post_init__`, which would convert the values a second time."""
    if issubclass(kind, BaseModel):
        model = object.__new__(kind)
        model.__setstate__({"__dict__": fields, **others})
        return model
    if issubclass(kind, tuple):
        record = tuple.__new__(kind, fields.values())
        getattr(record, "__dict__", {}).update(others)
        return record
    record = object.__new__(kind)
    for name, value in (fields | others).items():
        object.__setattr__(record, name, value)
    return record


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
