"""Engine `graph`: one Dijkstra sweep from all facilities at once, against the traffic.

It leaves at each vertex the nearest facility and the distance to it, so an origin only has to
look at the two ends of its own segment, and at the facilities on that segment.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.notes import count_rows, warn
from ...core.step import step
from .answers import NO_FACILITY, tabulate_answers
from .coverage import check_facilities_covered, describe_off
from .network import Network, arcs
from .places import located, located_facilities
from .snapping import SAME_PLACE_M, Snapped, snap

_STOPS_PER_SEGMENT = 1 << 31


@dataclass(frozen=True)
class Sweep:
    cost_m: np.ndarray
    """At each vertex, the distance to the nearest facility plus that facility's handicap."""
    facility: np.ndarray
    handicap_m: float
    """Times a facility's row: under a millimetre in all, so that of equals the first one wins."""
    stop: np.ndarray
    """The places on the roads that have a facility, as ordered by `_stops`."""
    stop_facility: np.ndarray


def snap_facilities(
    network: Network, facilities: pd.DataFrame, max_snap_m: float
) -> tuple[np.ndarray, Snapped]:
    """The rows that have coordinates, and their places, with a word about those that are lost."""
    rows, lon, lat = located_facilities(facilities)
    snapped = snap(network, lon, lat, max_snap_m)
    near = snapped.snap_m <= max_snap_m
    check_facilities_covered(network, lon, lat, near, max_snap_m)
    count_rows("is on the road network", len(near), int(near.sum()), "facilities")
    if left_out := int(np.count_nonzero(~near)):
        warn(f"{describe_off(left_out, len(near), 'facilities', max_snap_m)} They are left out.")
    return rows, snapped


@step
def sweep_facilities(network: Network, facilities: pd.DataFrame, max_snap_m: float) -> Sweep:
    """Snap the facilities to the roads, and find the nearest one from every vertex."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    rows, snapped = snap_facilities(network, facilities, max_snap_m)
    near = snapped.snap_m <= max_snap_m
    stop, first = np.unique(_stops(snapped)[near], return_index=True)
    facility = rows[near][first].astype(np.int32)
    segment, share = snapped.segment[near][first], snapped.share[near][first]
    handicap_m = SAME_PLACE_M / len(facilities)

    # Each facility is a new vertex, reached from the ends of its segment that traffic allows.
    vertices, length_m = len(network.xyz), network.length_m[segment]
    sources = np.arange(vertices, vertices + len(stop), dtype=np.int32)
    from_head = network.two_way[segment] | (share == 1)
    start, end = arcs(network.tail, network.head, network.two_way)
    start = np.concatenate([start, network.tail[segment], network.head[segment][from_head]])
    end = np.concatenate([end, sources, sources[from_head]])
    legs_m = np.array([share, 1 - share]) * length_m + facility * handicap_m
    both_ways_m = network.length_m, network.length_m[network.two_way]
    arc_m = np.concatenate([*both_ways_m, legs_m[0], legs_m[1, from_head]])
    reversed_graph = csr_array((arc_m, (end, start)), shape=(vertices + len(stop),) * 2)
    del start, end, both_ways_m, arc_m
    cost_m, _, source = dijkstra(
        reversed_graph, indices=sources, min_only=True, return_predecessors=True
    )
    source = source[:vertices]
    nearest = np.where(source >= 0, facility.take(source - vertices, mode="clip"), NO_FACILITY)
    return Sweep(cost_m[:vertices], nearest, handicap_m, stop, facility)


@step
def route_on_graph(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    network: Network,
    sweep: Sweep,
    max_snap_m: float,
) -> pd.DataFrame:
    """Snap the origins to the roads, and read off the nearest facility of each."""
    _, lon, lat = located(origins)
    snapped = snap(network, lon, lat)
    segment, share = snapped.segment, snapped.share
    length_m, two_way = network.length_m[segment], network.two_way[segment]
    head, tail = network.head[segment], network.tail[segment]

    ways_out = [
        (sweep.facility[head], sweep.cost_m[head] + (1 - share) * length_m, True),
        (sweep.facility[tail], sweep.cost_m[tail] + share * length_m, two_way | (share == 0)),
    ]
    stop = _stops(snapped)
    following = np.searchsorted(sweep.stop, stop)
    for neighbour in (following, following - 1):
        its_stop = sweep.stop.take(neighbour, mode="clip")
        its_facility = sweep.stop_facility.take(neighbour, mode="clip")
        ahead_m = (its_stop - stop) / _STOPS_PER_SEGMENT * length_m
        allowed = (its_stop >> 32 == segment) & (two_way | (ahead_m > -SAME_PLACE_M))
        ways_out.append((its_facility, np.abs(ahead_m) + its_facility * sweep.handicap_m, allowed))

    facility, cost_m = np.full(len(segment), NO_FACILITY), np.full(len(segment), np.inf)
    for its_facility, its_cost_m, allowed in ways_out:
        better = allowed & (its_cost_m < cost_m)
        facility = np.where(better, its_facility, facility)
        cost_m = np.where(better, its_cost_m, cost_m)
    distance_m = np.maximum(cost_m - facility * sweep.handicap_m, 0)
    return tabulate_answers(origins, facilities, facility, distance_m, snapped.snap_m, max_snap_m)


def _stops(snapped: Snapped) -> np.ndarray:
    """Each place on a road as one integer, ordered by segment and then from tail to head."""
    return snapped.segment << 32 | np.round(snapped.share * _STOPS_PER_SEGMENT).astype(np.int64)
