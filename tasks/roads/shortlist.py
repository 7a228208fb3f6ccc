"""Engine `osrm`: shortlist facilities by great circle, and ask a server for the road to each.

It misses a facility that is nearest by road but not on the shortlist. A request's table holds more
than each origin's own shortlist; the rest is ignored, so that chunks cannot change an answer.
"""

from collections.abc import Iterator
from contextlib import closing

import numpy as np
import pandas as pd

from ...core.step import step
from .answers import NO_FACILITY, tabulate_answers
from .earth import to_space
from .osrm import OsrmClient
from .places import located, located_facilities
from .settings import Cost, Profile

_MAX_SHORTLISTS = 3


@step
def route_with_osrm(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    url: str,
    profile: Profile,
    candidates: int,
    max_snap_m: float,
    table_places: int,
    timeout_s: float,
    cost: Cost = Cost.DISTANCE,
) -> dict[str, pd.DataFrame]:
    """Ask the OSRM server for the road from each origin to the facilities on its shortlist."""
    from scipy.spatial import KDTree

    _, lon, lat = located(origins)
    sources, xyz = np.column_stack([lon, lat]), to_space(lon, lat)
    rows, *position = located_facilities(facilities)
    places, first, place = np.unique(
        np.column_stack(position), axis=0, return_index=True, return_inverse=True
    )
    place_facility, tree = rows[first], KDTree(to_space(*places.T))

    facility, (least, distance_m) = np.full(len(xyz), NO_FACILITY), np.full((2, len(xyz)), np.inf)
    snap_m, tried = np.zeros(len(xyz)), np.zeros(len(xyz), int)
    place_snap_m = np.full(len(places), np.nan)
    pending = KDTree(xyz).indices  # in this order, neighbours follow each other
    with closing(OsrmClient(url, profile, timeout_s, table_places, cost)) as client:
        # An origin with facilities off the network on its shortlist gets the next ones as well.
        for skipped in range(0, min(len(places), _MAX_SHORTLISTS * candidates), candidates):
            ranks = range(skipped + 1, min(skipped + candidates, len(places)) + 1)
            _, shortlists = tree.query(xyz[pending], list(ranks))
            for group in _share_requests(shortlists, client):
                these, shortlist = pending[group], shortlists[group]
                asked, column = np.unique(shortlist, return_inverse=True)
                table = client.table(sources[these], places[asked])
                snap_m[these], place_snap_m[asked] = table.source_snap_m, table.destination_snap_m
                on_network = place_snap_m[shortlist] <= max_snap_m
                tried[these] += on_network.sum(axis=1)
                road_m = np.take_along_axis(table.distance_m, column, axis=1)
                costs = (
                    road_m
                    if table.duration_s is None
                    else np.take_along_axis(table.duration_s, column, axis=1)
                )
                facility[these], least[these], distance_m[these] = _best(
                    np.c_[facility[these], place_facility[shortlist]],
                    np.c_[least[these], np.where(on_network & ~np.isnan(costs), costs, np.inf)],
                    np.c_[distance_m[these], road_m],
                )
            pending = pending[(tried[pending] < candidates) & (snap_m[pending] <= max_snap_m)]

    asked = ~np.isnan(place_snap_m[place])
    found = facility, distance_m, snap_m, max_snap_m, least if cost is Cost.TIME else None
    return {
        "answers": tabulate_answers(origins, facilities, *found),
        "shortlisted": pd.DataFrame({"row": rows[asked], "snap_m": place_snap_m[place][asked]}),
    }


def _share_requests(shortlists: np.ndarray, client: OsrmClient) -> Iterator[slice]:
    """Runs of origins that, with the facilities on their shortlists, fit into one request."""
    start = 0
    while start < len(shortlists):
        ahead = shortlists[start : start + client.max_places]
        _, first_seen = np.unique(ahead, return_index=True)
        places = np.cumsum(1 + np.bincount(first_seen // ahead.shape[1], minlength=len(ahead)))
        size = max(int(np.searchsorted(places, client.max_places, side="right")), 1)
        yield slice(start, start + size)
        start += size


def _best(facility: np.ndarray, cost: np.ndarray, distance_m: np.ndarray) -> tuple[np.ndarray, ...]:
    """In each row, of the facilities at the least cost, the first in the file."""
    best = np.arange(len(cost)), np.lexsort((facility, cost))[:, 0]
    return (
        np.where(np.isfinite(cost[best]), facility[best], NO_FACILITY),
        cost[best],
        distance_m[best],
    )
