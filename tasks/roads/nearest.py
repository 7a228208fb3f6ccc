"""Road distance to the nearest facility as one plain function, with no server and no cache."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ...core.errors import InputError, suggestion
from .chunks import append_chunks, split_origins
from .lines import network_from_lines
from .maps import build_network
from .network import Network
from .places import as_places
from .settings import Engine, Profile
from .sweep import route_on_graph, sweep_facilities

if TYPE_CHECKING:
    import geopandas as gpd

_ORIGINS_AT_ONCE = 250_000


def road_network(
    roads: "gpd.GeoDataFrame | str | PathLike[str]",
    profile: str = "car",
    *,
    snap_to_private_drives: bool = True,
) -> Network:
    """Build a network once, to give it to several calls of `road_distances`."""
    if profile not in list(Profile):
        raise InputError(f"There is no profile '{profile}'. {suggestion(profile, Profile)}")
    if not isinstance(roads, str | PathLike):
        return network_from_lines(_shapes(roads, "roads"))
    if not Path(roads).exists():
        raise InputError(f"The map {roads} does not exist. Check the path.")
    return build_network(Path(roads), Profile(profile), None, snap_to_private_drives)


def road_distances(
    origins: "gpd.GeoDataFrame",
    facilities: "gpd.GeoDataFrame",
    roads: "gpd.GeoDataFrame | str | PathLike[str] | Network",
    *,
    profile: str = "car",
    max_snap_m: float = 1000.0,
    max_off_network_share: float = 0.5,
) -> pd.DataFrame:
    """For each origin, the shortest distance by road to any facility, and which one that is.

    Origins and facilities are points or polygons (their centroids) in any coordinate system, named
    by their `id` column or else by their index. `roads` is a layer of lines, the path of one or of
    an OpenStreetMap file, or the result of `road_network`.

    The result has the origins' index, and `id, facility_id, distance_m, straight_m, snap_m,
    status`. Distances are in metres, and missing unless `status` is `ok`.
    """
    if not max_snap_m > 0:
        raise InputError(f"max_snap_m is {max_snap_m}. Give a positive number of metres.")
    starts, ends = _places(origins, "origins"), _places(facilities, "facilities")
    network = roads if isinstance(roads, Network) else road_network(roads, profile)
    chunks = split_origins(starts, network, _ORIGINS_AT_ONCE, max_snap_m, max_off_network_share)
    sweep = sweep_facilities(network, ends, max_snap_m)
    routed = [route_on_graph(chunk, ends, network, sweep, max_snap_m) for chunk in chunks]
    distances = append_chunks(routed, starts, Engine.GRAPH, max_snap_m, max_off_network_share)
    return distances.drop(columns="engine").set_axis(origins.index)


def _places(layer: "gpd.GeoDataFrame", what: str) -> pd.DataFrame:
    shapes = _shapes(layer, what)
    named = isinstance(layer, pd.DataFrame) and "id" in layer.columns
    ids = layer["id"] if named else layer.index.to_flat_index()
    if what == "facilities" and not ids.is_unique:
        raise InputError("The facilities have duplicate ids. Give each an id of its own.")
    return as_places(ids, shapes, what)


def _shapes(layer: "gpd.GeoDataFrame", what: str) -> "gpd.GeoSeries":
    if getattr(layer, "crs", None) is None:
        raise InputError(
            f"The {what} must be a GeoDataFrame with a coordinate system. For longitude and "
            'latitude, use .set_crs("EPSG:4326").'
        )
    return layer.geometry
