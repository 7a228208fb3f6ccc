"""Opens a vector layer of any accepted format, and gives its features as they are stored.

Only known formats reach GDAL: some of its others can name further files or servers.
"""

import json
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ....core.errors import InputError
from ....core.read_options import options_for
from ....core.step import scratch_folder
from ..archives import inner_path, open_archive
from ..columns import list_names
from ..files import blame_file, link, plain_file, read_head
from ..limits import check_memory
from ..signatures import Format, identify
from ..tables.cells import try_cast
from ..tables.parquet import geo_metadata, open_parquet, parquet_file
from ..tables.raw_table import TEXT, RawTable, table_source
from ..text import decode, wide_encoding
from . import shapefile

LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".parquet", ".geoparquet")
LAYER_FORMATS = (Format.SHAPEFILE, Format.GEOPACKAGE, Format.JSON, Format.PARQUET)

Fits = Callable[[Sequence[str], str], bool]
"""Whether a layer with these field names and this geometry type could be the one meant."""


@dataclass(frozen=True)
class Features:
    fields: pa.Table
    geometries: np.ndarray
    crs: Any
    """None if the file does not say."""
    stored_as: Format


def _not_a_layer(name: str, found: str) -> InputError:
    remedy = "Use a shapefile (.shp), a GeoPackage, GeoJSON or GeoParquet."
    return InputError(f"{name} is not a map layer: it is {found}. {remedy}")


def read_features(
    path: Path, layer: str | None, encoding: str | None, limit: int | None, fits: Fits
) -> Features:
    """All features, or the first `limit`."""
    name, path = path.name, _layer_in(path) if path.is_dir() else path
    told, several = options_for(path, layer=layer, encoding=encoding), _geodatabase(path)
    kind = Format.ZIP if several else identify(read_head(path, suffixes=LAYER_SUFFIXES))
    if not several and kind not in LAYER_FORMATS:
        raise _not_a_layer(name, kind)
    file = path if several else plain_file(path, LAYER_SUFFIXES)
    if kind is Format.PARQUET:
        return _read_geoparquet(file, name, limit)
    if kind is Format.SHAPEFILE:
        return _read_shapefile(file, name, kind, told.encoding, limit)
    if kind is Format.GEOPACKAGE:
        several = str(link(file, scratch_folder() / "layer.gpkg"))
    elif kind is Format.JSON:
        text = file.read_bytes()
        if wide_encoding(text) or try_cast(pa.array([text], "large_binary"), TEXT) is None:
            text = decode(text, name, told.encoding).encode()
        if not (several := _topology(text, name)):
            return _read_geojson(text, name, limit)
    return _read(several, name, kind, limit, **_choose_layer(several, name, kind, told.layer, fits))


def open_dbase(path: Path, name: str, encoding: str | None) -> RawTable:
    return table_source(name, _read_shapefile(path, name, Format.DBASE, encoding, None).fields)


def _layer_in(folder: Path) -> Path:
    layers = [at for at in sorted(folder.glob("[!.]*")) if at.suffix.lower() in LAYER_SUFFIXES]
    wanted = (options_for(folder).layer or "").casefold()
    if len(layers := [file for file in layers if file.stem.casefold() == wanted] or layers) != 1:
        remedy = "Name one file, or set the read option layer."
        raise InputError(f"{folder.name} is a folder with {len(layers)} layers. {remedy}")
    return layers[0]


def _geodatabase(path: Path) -> str:
    """GDAL's name for the one Esri geodatabase in a zip archive, or "" if there is none."""
    if not zipfile.is_zipfile(path):
        return ""
    with path.open("rb") as file:
        inner = map(inner_path, open_archive(file, path.name, path.stat().st_size).filelist)
    folders = [at.parent for at in inner if at.name == "a00000001.gdbtable"]
    linked = len(folders) == 1 and link(path, scratch_folder() / "layers.zip")
    return f"/vsizip/{linked.as_posix()}/{folders[0]}" if linked else ""


def _topology(text: bytes, name: str) -> str:
    """A copy of TopoJSON with only the parts that hold no link, or "" if this is other JSON."""
    with blame_file(name, Format.JSON):
        if b"Topology" not in text[: 1 << 16] or (tree := json.loads(text))["type"] != "Topology":
            return ""
    parts = {key: tree[key] for key in ("type", "transform", "objects", "arcs") if key in tree}
    parts["crs"] = {"type": "name", "properties": {"name": "EPSG:4326"}}
    (file := scratch_folder() / "layer.topojson").write_text(json.dumps(parts), encoding="utf-8")
    return str(file)


def _choose_layer(file: str, name: str, kind: Format, told: str | None, fits: Fits) -> Any:
    """The options that read the one fitting layer of several."""
    import pyogrio

    with blame_file(name, kind), warnings.catch_warnings(action="ignore"):
        every = [pyogrio.read_info(file, title) for title, has in pyogrio.list_layers(file) if has]
    if told is not None:
        chosen = [one for one in every if one["layer_name"].casefold() == told.casefold()]
    elif len(chosen := every) > 1:
        chosen = [x for x in every if fits([*x["fields"], x["fid_column"]], x["geometry_type"])]
        # Layers that are empty, or may hold any shape, yield to one that surely fits.
        chosen = [one for one in chosen if one["features"]] or chosen
        chosen = [one for one in chosen if one["geometry_type"] != "Unknown"] or chosen
    if len(chosen) != 1:
        problem = f"no layer '{told}'" if told else "no single layer that fits"
        found = f"Layers found: {list_names([one['layer_name'] for one in every])}."
        raise InputError(f"{name} has {problem}. {found} Set the read option layer to one.")
    has_own_key = chosen[0]["fid_column"].lower() not in ("", "fid")
    return {"layer": chosen[0]["layer_name"], "return_fids": has_own_key}


def _read(file: Any, name: str, stored_as: Format, limit: int | None, **options: Any) -> Features:
    import pyogrio
    import shapely

    with blame_file(name, stored_as), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")  # GDAL's warnings quote values, so none is passed on
        meta, table = pyogrio.read_arrow(file, max_features=limit, **options)
        table.validate(full=True)
        column = [meta["geometry_name"] or "wkb_geometry"] * (meta["geometry_type"] is not None)
        try:
            stored = table[column[0]].to_numpy() if column else [None] * len(table)
            geometries = shapely.from_wkb(stored, on_invalid="fix")
        except NotImplementedError:  # arcs, which this other way of reading turns into lines
            stored = pyogrio.raw.read(file, max_features=limit, **options)[2]
            geometries = shapely.from_wkb(stored, on_invalid="fix")
    if any("parsed incompletely" in str(warning.message) for warning in caught):
        raise InputError(f"{name} has text in a numeric field, which needs numbers. Correct it.")
    return Features(table.drop_columns(column), geometries, meta["crs"], stored_as)


def _read_shapefile(
    file: Path, name: str, kind: Format, encoding: str | None, limit: int | None
) -> Features:
    gather = shapefile.gather_table if kind is Format.DBASE else shapefile.gather_shapefile
    found = _read(gather(file, name), name, kind, limit, encoding=shapefile.BYTES_AS_THEY_ARE)
    encoding = encoding or shapefile.declared_encoding(file)
    return replace(found, fields=shapefile.decode_fields(found.fields, name, encoding))


def _read_geojson(text: bytes, name: str, limit: int | None) -> Features:
    if not re.search(rb'"(features|geometry|coordinates|geometries)"', head := text[: 1 << 16]):
        raise _not_a_layer(name, "JSON text without features")
    if re.search(rb'"crs"\s*:\s*\{[^}]*"(href|url)"', head):  # GDAL would fetch it
        raise InputError(f"{name} gives its coordinate system as a link. Export it in WGS84.")
    (copy := scratch_folder() / "layer.geojson").write_bytes(text)
    found = _read(copy, name, Format.JSON, limit, return_fids=True, DATE_AS_STRING="YES")
    # GDAL skips malformed features without a word.
    seen = Counter(re.findall(rb'"(geometry|properties|crs)"\s*:', text))
    if limit != len(found.geometries) < min(seen[b"geometry"], seen[b"properties"] - seen[b"crs"]):
        remedy = "They would be lost. Correct them, or export the layer again."
        raise InputError(f'{name} has features that lack "type": "Feature". {remedy}')
    # GDAL keeps whole-number ids of features as its own key, in the first column, not as a field.
    names = found.fields.column_names[1:]
    if "id" not in map(str.lower, names) and re.search(rb'"id"\s*:\s*\d', head):
        return replace(found, fields=found.fields.rename_columns(["id", *names]))
    return replace(found, fields=found.fields.select(range(1, len(names) + 1)))


def _read_geoparquet(file: Path, name: str, limit: int | None) -> Features:
    import geopandas as gpd

    if (geo := geo_metadata(file, name)) is None:
        raise _not_a_layer(name, "a Parquet table without geometry")
    with parquet_file(file, name) as stored, file.open("rb") as stream:
        names = [n for n in open_parquet(file, name).names if n not in geo["columns"]]
        check_memory(name, 16 * stored.metadata.num_rows * (len(names) + 1), "Split the layer.")
        (fields := stored.read(names)).validate(full=True)
        shapes = gpd.read_parquet(stream, columns=[geo["primary_column"]]).geometry.array[:limit]
    return Features(fields.slice(0, len(shapes)), np.asarray(shapes), shapes.crs, Format.PARQUET)
