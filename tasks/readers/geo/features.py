"""Opens a vector layer of any accepted format, and gives its features as they are stored."""

import mmap
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ....core.errors import InputError
from ....core.read_options import options_for
from ....core.step import scratch_folder
from ..columns import list_names
from ..files import blame_file, link, plain_file, read_head
from ..limits import check_memory
from ..signatures import Format, identify, unread_format
from ..tables.cells import try_cast
from ..tables.parquet import geo_metadata, read_schema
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
    return InputError(
        f"{name} is not a map layer: it is {found}. Use a shapefile (.shp), a GeoPackage, GeoJSON "
        "or GeoParquet."
    )


def read_features(
    path: Path, layer: str | None, encoding: str | None, limit: int | None, fits: Fits
) -> Features:
    """All features, or the first `limit`."""
    name = path.name
    if path.is_dir():
        path = _layer_in(path)
    # Only known formats reach GDAL: some of its others can name further files or servers.
    stored_as = identify(head := read_head(path, suffixes=LAYER_SUFFIXES))
    if stored_as not in LAYER_FORMATS:
        raise _not_a_layer(name, unread_format(head) or stored_as)
    file = plain_file(path, LAYER_SUFFIXES)
    options = options_for(path, layer=layer, encoding=encoding)
    layer, encoding = options.layer, options.encoding
    if stored_as is Format.PARQUET:
        return _read_geoparquet(file, name, limit)
    if stored_as is Format.JSON:
        return _read_geojson(file, name, encoding, limit)
    if stored_as is Format.GEOPACKAGE:
        return _read_geopackage(file, name, layer, limit, fits)
    gathered = shapefile.gather_shapefile(file, name)
    found = _read(gathered, name, stored_as, limit, encoding=shapefile.BYTES_AS_THEY_ARE)
    encoding = encoding or shapefile.declared_encoding(file)
    fields = shapefile.decode_fields(found.fields, name, encoding)
    return Features(fields, found.geometries, found.crs, stored_as)


def open_dbase(path: Path, name: str, encoding: str | None) -> RawTable:
    gathered = shapefile.gather_table(path, name)
    found = _read(gathered, name, Format.DBASE, None, encoding=shapefile.BYTES_AS_THEY_ARE)
    encoding = encoding or shapefile.declared_encoding(path)
    return table_source(name, shapefile.decode_fields(found.fields, name, encoding))


def _layer_in(folder: Path) -> Path:
    layers = [
        file
        for file in sorted(folder.iterdir())
        if file.suffix.lower() in LAYER_SUFFIXES and not file.name.startswith(".")
    ]
    if (layer := options_for(folder).layer) and len(layers) > 1:
        layers = [file for file in layers if file.stem.casefold() == layer.casefold()] or layers
    if len(layers) != 1:
        raise InputError(
            f"{folder.name} is a folder with {len(layers)} layers. Name one file, or set the read "
            "option layer."
        )
    return layers[0]


def _read(file: Path, name: str, stored_as: Format, limit: int | None, **options: Any) -> Features:
    import pyogrio
    import shapely

    with blame_file(name, stored_as), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")  # GDAL's warnings quote values, so none is passed on
        meta, table = pyogrio.read_arrow(file, max_features=limit, **options)
        table.validate(full=True)
        geometries = np.full(table.num_rows, None)
        if meta["geometry_type"] is not None:
            column = meta["geometry_name"] or "wkb_geometry"
            stored = table[column].to_numpy()
            table = table.drop_columns(column)
            try:
                geometries = shapely.from_wkb(stored, on_invalid="fix")
            except NotImplementedError:  # arcs, which this other way of reading turns into lines
                stored = pyogrio.raw.read(file, max_features=limit, **options)[2]
                geometries = shapely.from_wkb(stored, on_invalid="fix")
    if any("parsed incompletely" in str(warning.message) for warning in caught):
        raise InputError(
            f"{name} has a numeric field with values that are not numbers. Export it again."
        )
    return Features(table.replace_schema_metadata(), geometries, meta["crs"], stored_as)


def _read_geopackage(
    file: Path, name: str, layer: str | None, limit: int | None, fits: Fits
) -> Features:
    import pyogrio

    linked = scratch_folder() / "layer.gpkg"
    link(file, linked)
    with blame_file(name, Format.GEOPACKAGE), warnings.catch_warnings(action="ignore"):
        titles = [title for title, geometry in pyogrio.list_layers(linked) if geometry]
        infos = {title: pyogrio.read_info(linked, layer=title) for title in titles}
    if layer is not None:
        chosen = [title for title in titles if title.casefold() == layer.casefold()]
    else:
        chosen = [
            title
            for title, info in infos.items()
            if len(titles) == 1
            or fits([*info["fields"], info["fid_column"]], info["geometry_type"])
        ]
        # Layers that are empty, or may hold any shape, yield to one that surely fits.
        chosen = [title for title in chosen if infos[title]["features"]] or chosen
        chosen = [title for title in chosen if infos[title]["geometry_type"] != "Unknown"] or chosen
    if len(chosen) != 1:
        problem = f"no layer '{layer}'" if layer else "no single layer that fits"
        raise InputError(
            f"{name} has {problem}. Layers found: {list_names(titles)}. Set the read option "
            "layer to one."
        )
    has_own_key = infos[chosen[0]]["fid_column"].lower() not in ("", "fid")
    return _read(linked, name, Format.GEOPACKAGE, limit, layer=chosen[0], return_fids=has_own_key)


def _is_utf8(file: Path) -> bool:
    with pa.memory_map(str(file)) as stored:
        return try_cast(pa.array([stored.read()], pa.large_binary()), TEXT) is not None


def _count_features(file: Path) -> int:
    """How many features GeoJSON seems to have. GDAL skips malformed ones without a word."""
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as text:
        geometries, properties, systems = (
            len(re.findall(rb'"%s"\s*:' % key, text))
            for key in (b"geometry", b"properties", b"crs")
        )
    return min(geometries, properties - systems)


def _read_geojson(file: Path, name: str, encoding: str | None, limit: int | None) -> Features:
    linked = scratch_folder() / "layer.geojson"
    if wide_encoding(read_head(file, 200)) or not _is_utf8(file):
        linked.write_bytes(decode(file.read_bytes(), name, encoding).encode())
    else:
        link(file, linked)
    head = read_head(linked)
    if not re.search(rb'"(features|geometry|coordinates|geometries)"', head):
        raise _not_a_layer(name, "JSON text without features")
    if re.search(rb'"crs"\s*:\s*\{[^}]*"(href|url)"', head):  # GDAL would fetch it
        raise InputError(
            f"{name} gives its coordinate system as a link. Export it again in WGS84 (EPSG:4326)."
        )
    found = _read(linked, name, Format.JSON, limit, return_fids=True, DATE_AS_STRING="YES")
    if len(found.geometries) != limit and _count_features(linked) > len(found.geometries):
        raise InputError(
            f'{name} has features that lack "type": "Feature", spelled exactly so, and would be '
            "lost. Correct them, or export the layer again."
        )
    # GDAL keeps whole-number ids of features as its own key, in the first column, not as a field.
    fields = pa.Table.from_arrays(found.fields.columns[1:], found.fields.column_names[1:])
    if not fields.num_columns:
        fields = found.fields.select([])
    has_id_field = "id" in map(str.lower, fields.column_names)
    if not has_id_field and re.search(rb'"id"\s*:\s*\d', head):
        fields = found.fields.rename_columns(["id", *fields.column_names])
    return Features(fields, found.geometries, found.crs, Format.JSON)


def _read_geoparquet(file: Path, name: str, limit: int | None) -> Features:
    import geopandas as gpd
    import pyarrow.parquet as pq

    if (geo := geo_metadata(file, name)) is None:
        raise _not_a_layer(name, "a Parquet table without geometry")
    with blame_file(name, Format.PARQUET):
        names = [n for n in read_schema(file, name).names if not n.startswith("__index_level_")]
        with pq.ParquetFile(pa.OSFile(str(file))) as stored:
            check_memory(name, 16 * stored.metadata.num_rows * len(names), "Split the layer.")
            fields = stored.read([n for n in names if n not in geo["columns"]])
        fields.validate(full=True)
        with file.open("rb") as stream:
            shapes = gpd.read_parquet(stream, columns=[geo["primary_column"]]).geometry
    geometries = np.asarray(shapes.array)[:limit]
    return Features(fields.slice(0, len(geometries)), geometries, shapes.crs, Format.PARQUET)
