"""The further questions with engine `osrm`, a chunk at a time."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....core.step import step
from ..earth import to_space
from ..osrm import OsrmClient
from ..places import located
from ..settings import Cost, Profile
from .pairs import distinct_origins
from .tables import Routes, matrix_table, nearest_table, pairs_table, within_table

_TOP_SPEED_M_A_S = {Profile.CAR: 150 / 3.6, Profile.FOOT: 50 / 3.6}  # a walker may take a ferry


@dataclass(frozen=True)
class _Answers:
    found: Routes
    snap_m: tuple[np.ndarray, np.ndarray]
    """Of the origins and of the facilities; NaN for a point that was never sent."""
    cost: np.ndarray
    """Of each pair; infinite if it has no route, or an end that is off the network."""


@step
def list_nearest(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    url: str,
    profile: Profile,
    cost: Cost,
    max_snap_m: float,
    table_places: int,
    timeout_s: float,
    k: int,
    candidates: int,
) -> pd.DataFrame:
    """Ask the OSRM server for the nearest facilities on each origin's shortlist."""
    from scipy.spatial import KDTree

    (rows, lon, lat), (known, *places) = located(origins), located(facilities)
    length = min(k * candidates, len(known))
    shortlist = known[KDTree(to_space(*places)).query(to_space(lon, lat), range(1, length + 1))[1]]
    shortlist.sort(axis=1)
    client = OsrmClient(url, profile, timeout_s, table_places, cost)
    answers = _ask(client, origins, facilities, rows.repeat(length), shortlist.ravel(), max_snap_m)
    costs = answers.cost.reshape(shortlist.shape)
    best = np.arange(len(rows))[:, None], costs.argsort(axis=1, kind="stable")[:, :k]
    found = (np.where(costs < np.inf, part.reshape(costs.shape), np.nan) for part in answers.found)
    ranked = Routes(*(part[best] for part in found))
    return nearest_table(origins.take(rows), facilities, shortlist[best], ranked)


@step
def count_within(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    url: str,
    profile: Profile,
    cost: Cost,
    max_snap_m: float,
    table_places: int,
    timeout_s: float,
    within: float,
) -> pd.DataFrame:
    """Ask the OSRM server about every facility that a straight line does not rule out."""
    from scipy.spatial import KDTree

    (rows, lon, lat), (known, *places) = located(origins), located(facilities)
    reach_m = within * (_TOP_SPEED_M_A_S[profile] if cost is Cost.TIME else 1) + 2 * max_snap_m
    xyz, tree = to_space(lon, lat), KDTree(to_space(*places))
    near = KDTree(xyz).sparse_distance_matrix(tree, reach_m, output_type="ndarray")
    # An origin with none in reach is sent as well, to learn whether it is on the network.
    alone = np.setdiff1d(np.arange(len(rows)), near["i"])
    origin = rows[np.r_[near["i"], alone]]
    facility = known[np.r_[near["j"], tree.query(xyz[alone])[1]]]
    client = OsrmClient(url, profile, timeout_s, table_places, cost)
    answers = _ask(client, origins, facilities, origin, facility, max_snap_m)
    counts = np.bincount(origin[answers.cost <= within], minlength=len(origins))
    return within_table(origins, counts, answers.snap_m[0] <= max_snap_m)


@step
def route_pairs(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    url: str,
    profile: Profile,
    cost: Cost,
    max_snap_m: float,
    table_places: int,
    timeout_s: float,
) -> pd.DataFrame:
    """Ask the OSRM server for each of a chunk's pairs."""
    distinct, origin = distinct_origins(origins)
    rows = origin, origins["facility"].to_numpy()
    client = OsrmClient(url, profile, timeout_s, table_places, cost)
    answers = _ask(client, distinct, facilities, *rows, max_snap_m)
    ids = distinct["id"], facilities["id"]
    return pairs_table(ids, rows, answers.snap_m, answers.found, max_snap_m)


@step
def route_matrix(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    url: str,
    profile: Profile,
    cost: Cost,
    max_snap_m: float,
    table_places: int,
    timeout_s: float,
) -> pd.DataFrame:
    """Ask the OSRM server for the routes from each of a chunk's origins to every facility."""
    shape = len(origins), len(facilities)
    client = OsrmClient(url, profile, timeout_s, table_places, cost)
    origin, facility = np.indices(shape).reshape(2, -1)
    answers = _ask(client, origins, facilities, origin, facility, max_snap_m)
    found = Routes(*(part.reshape(shape) for part in answers.found))
    return matrix_table(origins, facilities, answers.snap_m, found, max_snap_m)


def _ask(
    client: OsrmClient,
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    origin: np.ndarray,
    facility: np.ndarray,
    max_snap_m: float,
) -> _Answers:
    """For the pairs of an `origin` and a `facility`, which are rows. It closes the client."""
    from scipy.spatial import KDTree

    starts, ends = (side[["lon", "lat"]].to_numpy(float) for side in (origins, facilities))
    found = Routes(np.full(len(origin), np.nan), np.full(len(origin), np.nan))
    snap_m = np.full(len(starts), np.nan), np.full(len(ends), np.nan)
    turn = np.argsort(KDTree(np.nan_to_num(starts)).indices)  # neighbours follow each other
    pairs = np.flatnonzero(~np.isnan(starts).any(1)[origin] & ~np.isnan(ends).any(1)[facility])
    with closing(client):
        for these in _tables(pairs, turn[origin], facility, lambda: client.max_places):
            sources, row = np.unique(origin[these], return_inverse=True)
            destinations, column = np.unique(facility[these], return_inverse=True)
            table = client.table(starts[sources], ends[destinations])
            snap_m[0][sources], snap_m[1][destinations] = (
                table.source_snap_m,
                table.destination_snap_m,
            )
            found.distance_m[these] = table.distance_m[row, column]
            if table.duration_s is not None:
                found.duration_s[these] = table.duration_s[row, column]
    cost = found.duration_s if client.cost is Cost.TIME else found.distance_m
    usable = (snap_m[0][origin] <= max_snap_m) & (snap_m[1][facility] <= max_snap_m)
    # A point whose partners all lack coordinates is not sent, and its pairs get their status.
    for side, places in zip(snap_m, (starts, ends), strict=True):
        side[np.isnan(side) & ~np.isnan(places).any(1)] = 0
    return _Answers(found, snap_m, np.where(usable & ~np.isnan(cost), cost, np.inf))


def _tables(
    pairs: np.ndarray, origin: np.ndarray, facility: np.ndarray, max_places: Callable[[], int]
) -> Iterator[np.ndarray]:
    """Groups of pairs that fit into one request: halves, along the side with more places."""
    sides = [np.unique(side[pairs]) for side in (origin, facility)]
    if sum(map(len, sides)) > max_places():
        wider = int(len(sides[1]) > len(sides[0]))
        low = (origin, facility)[wider][pairs] < sides[wider][len(sides[wider]) // 2]
        for half in (low, ~low):
            yield from _tables(pairs[half], origin, facility, max_places)
    elif len(pairs):
        yield pairs
