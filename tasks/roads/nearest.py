"""Road distance to the nearest facility as one plain function, with no server and no cache."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd
from pydantic import ValidationError

from ...core.errors import InputError, suggestion
from .chunks import append_chunks, split_origins
from .lines import network_from_lines, timed_network_from_lines
from .maps import build_network, build_timed_network, line_speeds_kmh
from .network import Network
from .places import as_places
from .settings import Cost, Engine, Profile, TravelSettings
from .sweep import route_on_graph, sweep_facilities

if TYPE_CHECKING:
    import geopandas as gpd

ORIGINS_AT_ONCE = 250_000
Roads: TypeAlias = "gpd.GeoDataFrame | str | PathLike[str] | Network"


def road_network(
    roads: "gpd.GeoDataFrame | str | PathLike[str]",
    profile: str = "car",
    *,
    snap_to_private_drives: bool = True,
    cost: str = "distance",
    **speeds: Any,
) -> Network:
    """Build a network once, to give it to several calls of `road_distances` and its like.

    With `cost="time"` it takes the settings `speeds_kmh`, `use_speed_limits`, `driving_side`,
    `speed_kmh` and `speed_column`.
    """
    for what, value, choices in (("profile", profile, Profile), ("cost", cost, Cost)):
        if value not in list(choices):
            raise InputError(f"There is no {what} '{value}'. {suggestion(value, choices)}")
    try:
        travel, timed = TravelSettings(**speeds), cost == Cost.TIME
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['loc'][0]}: {fault['msg']}.") from None
    if speeds and not timed:
        raise InputError(f'{", ".join(speeds)} changes no distance. Add cost="time".')
    if not isinstance(roads, str | PathLike):
        lines = _shapes(roads, "roads")
        if timed:
            return timed_network_from_lines(lines, line_speeds_kmh(roads, Profile(profile), travel))
        return network_from_lines(lines)
    if not Path(roads).exists():
        raise InputError(f"The map {roads} does not exist. Check the path.")
    if timed:
        return build_timed_network(
            Path(roads), Profile(profile), travel, None, snap_to_private_drives
        )
    return build_network(Path(roads), Profile(profile), None, snap_to_private_drives)


def road_distances(
    origins: "gpd.GeoDataFrame",
    facilities: "gpd.GeoDataFrame",
    roads: Roads,
    *,
    profile: str = "car",
    max_snap_m: float = 1000.0,
    max_off_network_share: float = 0.5,
    cost: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """For each origin, the shortest distance by road to any facility, and which one that is.

    Origins and facilities are points or polygons (their centroids) in any coordinate system, named
    by their `id` column or else by their index. `roads` is a layer of lines, the path of one or of
    an OpenStreetMap file, or the result of `road_network`, whose options are taken here too.

    The result has the origins' index, and `id, facility_id, distance_m, straight_m, snap_m,
    status`. Distances are in metres, and missing unless `status` is `ok`. With `cost="time"`,
    or a network built with it, routes are the quickest, and `duration_s` is their time.
    """
    starts, ends, network = prepare(
        origins, facilities, roads, max_snap_m, profile, cost, **options
    )
    chunks = split_origins(starts, network, ORIGINS_AT_ONCE, max_snap_m, max_off_network_share)
    if graph := network.timed:
        from .search.quickest import label_nearest, place_facilities, route_by_time

        placed = place_facilities(network, graph, ends, max_snap_m, report=True)
        known = network, graph, placed, label_nearest(graph, placed, 1)
        routed = [route_by_time(chunk, ends, *known, max_snap_m) for chunk in chunks]
    else:
        sweep = sweep_facilities(network, ends, max_snap_m)
        routed = [route_on_graph(chunk, ends, network, sweep, max_snap_m) for chunk in chunks]
    distances = append_chunks(routed, starts, Engine.GRAPH, max_snap_m, max_off_network_share)
    return distances.drop(columns="engine").set_axis(origins.index)


def prepare(
    origins: "gpd.GeoDataFrame",
    facilities: "gpd.GeoDataFrame",
    roads: Roads,
    max_snap_m: float,
    profile: str = "car",
    cost: str | None = None,
    **options: Any,
) -> tuple[pd.DataFrame, pd.DataFrame, Network]:
    """Both sides as tables of `id, lon, lat`, and the network."""
    if not max_snap_m > 0:
        raise InputError(f"max_snap_m is {max_snap_m}. Give a positive number of metres.")
    starts, ends = _places(origins, "origins"), _places(facilities, "facilities")
    if not isinstance(roads, Network):
        return starts, ends, road_network(roads, profile, cost=cost or Cost.DISTANCE, **options)
    if options or cost not in (None, Cost.TIME if roads.timed else Cost.DISTANCE):
        raise InputError(
            f"The network is already built. Give {', '.join(options) or 'cost'} to road_network."
        )
    return starts, ends, roads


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
