"""Engine `graph` on the graph of links: the quickest facility of each origin, or its k nearest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....core.step import step
from ..answers import tabulate_answers
from ..network import Network
from ..places import located
from ..snapping import Snapped
from ..sweep import snap_facilities
from . import routes
from .ends import Ends, arrivals, departures
from .graph import RoadGraph
from .nearby import snap_quickly


@dataclass(frozen=True)
class Placed:
    """A row for each point, also for one that has no coordinates or is off the network."""

    ends: Ends
    snap_m: np.ndarray


def place(
    network: Network, graph: RoadGraph, points: pd.DataFrame, max_snap_m: float, arriving: bool
) -> Placed:
    rows, lon, lat = located(points)
    snapped = snap_quickly(network, lon, lat)
    return _placed(network, graph, len(points), rows, snapped, max_snap_m, arriving)


@step
def place_facilities(
    network: Network, graph: RoadGraph, facilities: pd.DataFrame, max_snap_m: float, report: bool
) -> Placed:
    """Snap the facilities to the roads."""
    if not report:
        return place(network, graph, facilities, max_snap_m, arriving=True)
    rows, snapped = snap_facilities(network, facilities, max_snap_m)
    return _placed(network, graph, len(facilities), rows, snapped, max_snap_m, arriving=True)


@step
def label_nearest(graph: RoadGraph, placed: Placed, k: int) -> routes.Labels | None:
    """Find the nearest facilities from every junction, in one sweep."""
    return routes.label_nodes(graph, placed.ends, min(k, len(placed.snap_m)))


@step
def route_by_time(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    network: Network,
    graph: RoadGraph,
    placed: Placed,
    labels: routes.Labels | None,
    max_snap_m: float,
) -> pd.DataFrame:
    """Snap the origins to the roads, and read off the quickest facility of each."""
    starts = place(network, graph, origins, max_snap_m, arriving=False)
    costs, rows = routes.nearest(graph, starts.ends, placed.ends, 1, labels)
    known = ~np.isnan(starts.snap_m)
    distance_m, duration_s = graph.unpack(costs[known, 0])
    answers = rows[known, 0], distance_m, starts.snap_m[known]
    return tabulate_answers(origins, facilities, *answers, max_snap_m, duration_s)


def _placed(
    network: Network,
    graph: RoadGraph,
    count: int,
    rows: np.ndarray,
    snapped: Snapped,
    max_snap_m: float,
    arriving: bool,
) -> Placed:
    every = Snapped(np.zeros(count, np.int64), np.zeros(count), np.full(count, np.nan))
    every.segment[rows], every.share[rows], every.snap_m[rows] = vars(snapped).values()
    find = arrivals if arriving else departures
    return Placed(find(network, graph, every, every.snap_m <= max_snap_m), every.snap_m)
