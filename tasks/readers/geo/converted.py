"""Turns TopoJSON and zipped Esri geodatabases into a format that `read_layer` takes."""

import json
import shutil
import warnings
import zipfile
from pathlib import Path

from ....core.errors import InputError
from ....core.step import scratch_folder
from ..archives import inner_path, open_archive
from ..files import blame_file, read_head
from ..text import read_text


def readable_layer(path: Path, name: str) -> Path:
    """The file itself, or a GeoParquet copy of its layer: the only one, or that called `name`."""
    import pyogrio

    stored = None if path.is_dir() else _geodatabase(path) or _topology(path)
    if stored is None:
        return path
    with blame_file(path.name, "a map layer"), warnings.catch_warnings(action="ignore"):
        titles = [title for title, geometry in pyogrio.list_layers(stored) if geometry]
        if len(titles) != 1 and name not in titles:
            raise InputError(f"{path.name} has no layer '{name}'. Export it as a GeoPackage.")
        layer = pyogrio.read_dataframe(stored, layer=name if name in titles else titles[0])
    if layer.crs is None and stored.suffix == ".topojson":  # it has longitudes and latitudes
        layer = layer.set_crs("EPSG:4326")
    layer.to_parquet(copy := scratch_folder() / path.name)  # messages then name the user's file
    return copy


def _topology(path: Path) -> Path | None:
    if not path.name.lower().endswith(("json", "json.gz")) or b"Topology" not in read_head(path):
        return None
    with blame_file(path.name, "TopoJSON"):
        tree = json.loads(read_text(path))
        if tree.get("type") != "Topology":
            return None
    # Only these parts reach GDAL, which would follow a link in any other.
    parts = {key: tree[key] for key in ("type", "transform", "objects", "arcs") if key in tree}
    (file := scratch_folder() / "layer.topojson").write_text(json.dumps(parts), encoding="utf-8")
    return file


def _geodatabase(path: Path) -> Path | None:
    if not zipfile.is_zipfile(path):
        return None
    with path.open("rb") as file:
        archive = open_archive(file, path.name, path.stat().st_size)
        tables = [m for m in archive.filelist if inner_path(m).parent.suffix.lower() == ".gdb"]
        tables = [m for m in tables if not m.is_dir() and not inner_path(m).name.startswith(".")]
        if len({inner_path(member).parent for member in tables}) != 1:
            return None
        (folder := scratch_folder() / "layer.gdb").mkdir()
        for member in tables:
            target = folder / inner_path(member).name.replace(":", "_")
            with target.open("wb") as copy, blame_file(path.name, "a zip archive"):
                shutil.copyfileobj(archive.open(member), copy)
    return folder
