"""The further questions with engine `graph`, a chunk at a time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....core.step import step
from ...large_tables import Table, load, row_count
from ..network import Network
from ..search import routes
from ..search.graph import RoadGraph
from ..search.hierarchy import Hierarchy
from ..search.quickest import Placed, place
from .pairs import distinct_origins
from .tables import Routes, matrix_table, nearest_table, pairs_table, within_table


@step
def list_nearest(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    network: Network,
    graph: RoadGraph,
    placed: Placed,
    max_snap_m: float,
    k: int,
    labels: routes.Labels | None,
) -> pd.DataFrame:
    """List the nearest facilities of each origin."""
    starts = place(network, graph, origins, max_snap_m, arriving=False)
    costs, rows = routes.nearest(graph, starts.ends, placed.ends, min(k, len(facilities)), labels)
    return nearest_table(origins, facilities, rows, Routes(*graph.unpack(costs)))


@step
def count_within(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    network: Network,
    graph: RoadGraph,
    placed: Placed,
    max_snap_m: float,
    within: float,
) -> pd.DataFrame:
    """Count the facilities within reach of each origin."""
    starts = place(network, graph, origins, max_snap_m, arriving=False)
    counts = routes.count_within(graph, starts.ends, placed.ends, graph.limit(within))
    return within_table(origins, counts, starts.snap_m <= max_snap_m)


@step
def route_pairs(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    network: Network,
    graph: RoadGraph,
    placed: Placed,
    max_snap_m: float,
    hierarchy: Hierarchy | None,
) -> pd.DataFrame:
    """Route each of a chunk's pairs."""
    distinct, origin = distinct_origins(origins)
    starts = place(network, graph, distinct, max_snap_m, arriving=False)
    rows = origin, origins["facility"].to_numpy()
    found = Routes(
        *graph.unpack(routes.pair_costs(graph, hierarchy, starts.ends, placed.ends, *rows))
    )
    ids = distinct["id"], facilities["id"]
    return pairs_table(ids, rows, (starts.snap_m, placed.snap_m), found, max_snap_m)


@step
def route_matrix(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    network: Network,
    graph: RoadGraph,
    placed: Placed,
    max_snap_m: float,
    hierarchy: Hierarchy | None,
) -> pd.DataFrame:
    """Route each of a chunk's origins to every facility."""
    starts = place(network, graph, origins, max_snap_m, arriving=False)
    costs = np.ascontiguousarray(routes.matrix_costs(graph, hierarchy, starts.ends, placed.ends))
    snap_m = starts.snap_m, placed.snap_m
    return matrix_table(origins, facilities, snap_m, Routes(*graph.unpack(costs)), max_snap_m)


@step
def needs_hierarchy(
    chunks: Sequence[Table],
    network: Network,
    graph: RoadGraph,
    placed: Placed,
    max_snap_m: float,
) -> bool:
    """Try a few searches, to see whether a contraction hierarchy would save time."""
    first = load(chunks[0])
    times = sum(map(row_count, chunks)) / len(first)
    if paired := "facility" in first:
        facility = first["facility"].to_numpy()
        first, origin = distinct_origins(first)
    else:
        origin, facility = np.indices((len(first), len(placed.snap_m)), np.int32).reshape(2, -1)
    starts = place(network, graph, first, max_snap_m, arriving=False)
    return routes.hierarchy_pays(graph, starts.ends, placed.ends, origin, facility, times, paired)


@step
def contract_graph(graph: RoadGraph, needed: bool) -> Hierarchy | None:
    """Build a contraction hierarchy, if it saves time. New points do not rebuild it."""
    return routes.build_hierarchy(graph) if needed else None
