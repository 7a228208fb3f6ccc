"""The further questions as plain functions on GeoDataFrames, with no server and no cache.

They take what `road_distances` takes. Given a `Network`, they go by its cost.
"""

from numbers import Integral
from typing import TYPE_CHECKING, Any

import pandas as pd

from ....core.errors import InputError
from ...large_tables import cut
from ..chunks import split_origins
from ..nearest import ORIGINS_AT_ONCE, Roads, prepare
from ..search.links import link_roads
from ..search.quickest import label_nearest, place_facilities
from . import on_graph
from .pairs import match_pairs, split_matrix
from .tables import stack_chunks

if TYPE_CHECKING:
    import geopandas as gpd

_MOST_PAIRS_IN_MEMORY = 100_000_000


def road_nearest(
    origins: "gpd.GeoDataFrame",
    facilities: "gpd.GeoDataFrame",
    roads: Roads,
    k: int,
    **options: Any,
) -> pd.DataFrame:
    """The `k` nearest facilities of each origin: `id, rank, facility_id, distance_m, duration_s`.

    An origin that reaches fewer has fewer rows. The options are those of `road_distances`.
    """
    if not isinstance(k, Integral) or k < 1:
        raise InputError(f"k is {k}. Give a whole number of facilities, from 1.")
    _, chunks, shared = _prepare(origins, facilities, roads, **options)
    labels = label_nearest(shared["graph"], shared["placed"], k)
    return stack_chunks([on_graph.list_nearest(c, **shared, k=k, labels=labels) for c in chunks])


def road_within(
    origins: "gpd.GeoDataFrame",
    facilities: "gpd.GeoDataFrame",
    roads: Roads,
    within: float,
    **options: Any,
) -> pd.DataFrame:
    """How many facilities lie `within` so many metres, or seconds with `cost="time"`.

    The result has the origins' index, and `id, facilities`. An origin off the network has no count.
    """
    if not 0 <= within < float("inf"):
        raise InputError(f"within is {within}. Give a number of metres or seconds, from 0.")
    _, chunks, shared = _prepare(origins, facilities, roads, **options)
    counts = [on_graph.count_within(chunk, **shared, within=within) for chunk in chunks]
    return stack_chunks(counts).set_axis(origins.index)


def road_pairs(
    origins: "gpd.GeoDataFrame",
    facilities: "gpd.GeoDataFrame",
    roads: Roads,
    pairs: pd.DataFrame,
    **options: Any,
) -> pd.DataFrame:
    """The route of each row of `pairs`, which has the columns `id` and `facility_id`.

    The result has the pairs' index, and `id, facility_id, distance_m, duration_s, status`.
    """
    if not {"id", "facility_id"} <= set(getattr(pairs, "columns", ())) or pairs.empty:
        raise InputError("The pairs must be a table with rows, and the columns id and facility_id.")
    starts, _, shared = _prepare(origins, facilities, roads, **options)
    if not starts["id"].is_unique:
        raise InputError("The origins have duplicate ids. Give each an id of its own.")
    rows = match_pairs(pairs, starts, shared["facilities"], lambda row: f"Pair {row + 1:,}")
    chunks = list(cut(rows, ORIGINS_AT_ONCE))
    return _route(on_graph.route_pairs, chunks, shared).set_axis(pairs.index)


def road_matrix(
    origins: "gpd.GeoDataFrame", facilities: "gpd.GeoDataFrame", roads: Roads, **options: Any
) -> pd.DataFrame:
    """As `road_pairs` for every pair: the first origin to each facility, then the second, ...

    `.pivot(index="id", columns="facility_id", values="duration_s")` makes it wide.
    """
    starts, _, shared = _prepare(origins, facilities, roads, **options)
    chunks = split_matrix(starts, shared["facilities"], ORIGINS_AT_ONCE, _MOST_PAIRS_IN_MEMORY)
    return _route(on_graph.route_matrix, chunks, shared)


def _prepare(
    origins: "gpd.GeoDataFrame",
    facilities: "gpd.GeoDataFrame",
    roads: Roads,
    *,
    max_snap_m: float = 1000.0,
    max_off_network_share: float = 0.5,
    **options: Any,
) -> tuple[pd.DataFrame, list[pd.DataFrame], dict[str, Any]]:
    """The origins, their chunks, and the arguments that every question's step takes."""
    starts, ends, network = prepare(origins, facilities, roads, max_snap_m, **options)
    chunks = split_origins(starts, network, ORIGINS_AT_ONCE, max_snap_m, max_off_network_share)
    shared: dict[str, Any] = {"network": network, "graph": link_roads(network)}
    shared |= {"facilities": ends, "max_snap_m": max_snap_m}
    return starts, chunks, shared | {"placed": place_facilities(**shared, report=True)}


def _route(route: Any, chunks: list[pd.DataFrame], shared: dict[str, Any]) -> pd.DataFrame:
    trial = {name: value for name, value in shared.items() if name != "facilities"}
    hierarchy = on_graph.contract_graph(shared["graph"], on_graph.needs_hierarchy(chunks, **trial))
    return stack_chunks([route(chunk, **shared, hierarchy=hierarchy) for chunk in chunks])
