"""A network from OpenStreetMap: which ways a car or a walker may use, and in which direction.

Ways join only at shared nodes. Travel times, with ferries and turns, are in `driving`.
"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows
from ..readers.geo.osm import OsmRoads, read_osm
from .network import Lineage, Network, trace_network
from .settings import Profile

_MAIN_ROADS = ("trunk", "primary", "secondary", "tertiary")
_STREETS = (
    *_MAIN_ROADS,
    *(f"{kind}_link" for kind in _MAIN_ROADS),
    *("unclassified", "residential", "living_street", "service"),
)
_CLOSED = ("no", "agricultural", "forestry", "emergency", "psv")
_ALLOWED = ("yes", "designated", "permissive")
_PASSED_BY_CARS = (
    *("gate", "lift_gate", "cattle_grid", "toll_booth", "border_control", "sally_port"),
    *("entrance", "arch", "kerb", "height_restrictor", "no"),
)
_STOPPING_WALKERS = ("wall", "fence", "yes")


_HIGHWAYS = {
    Profile.CAR: (*_STREETS, "motorway", "motorway_link"),
    Profile.FOOT: (*_STREETS, "footway", "path", "steps", "track", "pedestrian"),
}
_HIGHWAYS_IF_ALLOWED = {
    Profile.CAR: ("track", "road", "path", "cycleway", "footway", "pedestrian", "bridleway"),
    Profile.FOOT: ("road", "cycleway", "bridleway"),
}
# The first of these that is present decides.
_ACCESS_TAGS = {
    Profile.CAR: ("motorcar", "motor_vehicle", "vehicle", "access"),
    Profile.FOOT: ("foot", "access"),
}


@dataclass(frozen=True)
class Segments:
    """The straight pieces of the ways. A one-way segment runs from its tail to its head."""

    node_id: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    two_way: np.ndarray
    way: np.ndarray

    def assemble(self, path: Path, snappable_ways: np.ndarray) -> tuple[Network, Lineage]:
        if not (snappable := snappable_ways[self.way]).any():
            raise InputError(
                f"{path.name} holds only private drives or ferries. Give a map with roads, or set "
                "snap_to_private_drives=true."
            )
        return trace_network(
            self.lon, self.lat, self.tail, self.head, self.two_way, None, snappable
        )


def network_from_osm(path: Path, profile: Profile, snap_to_private_drives: bool = True) -> Network:
    roads = read_open_ways(path, profile)
    snappable = ~is_private_drive(roads.ways, profile) | snap_to_private_drives
    directions, blocks = (
        _directions(roads.ways, profile),
        blocking_barriers(roads.barriers, profile),
    )
    segments = cut_into_segments(path, profile, roads, *directions, blocks)
    del roads
    return segments.assemble(path, snappable)[0]


def read_open_ways(path: Path, profile: Profile, ferries: bool = False) -> OsmRoads:
    tags = ("highway", "route", "duration", "area", "oneway", "junction", "barrier")
    return read_osm(
        path,
        (*_HIGHWAYS[profile], *_HIGHWAYS_IF_ALLOWED[profile]),
        (*tags, *_ACCESS_TAGS[profile]),
        keep=partial(_is_open, profile=profile, ferries=ferries),
        routes=["ferry"] * ferries,
    )


def cut_into_segments(
    path: Path,
    profile: Profile,
    roads: OsmRoads,
    forward: np.ndarray,
    backward: np.ndarray,
    blocks: np.ndarray,
) -> Segments:
    """Each way may be open `forward` and `backward`, and each tagged node `blocks` or not."""
    count_rows(f"is open by {profile}", roads.ways_seen, len(roads.ways), "OpenStreetMap ways")
    way = np.repeat(np.arange(len(roads.ways), dtype=np.int32), roads.ways["nodes"])
    linked = (way[1:] == way[:-1]) & (roads.node_id[1:] != roads.node_id[:-1])
    present = np.isfinite(roads.lon) & np.isfinite(roads.lat)
    first = np.flatnonzero(linked & present[1:] & present[:-1])
    count_rows("has both its nodes in the file", linked.sum(), len(first), "road segments")
    if not len(first):
        raise InputError(
            f"{path.name} holds no road that is open by {profile}. Give an extract that has the "
            "highways of the area together with their nodes."
        )
    way = way[first]
    against = ~forward[way]
    ends = np.stack([first + against, first + ~against], axis=1, dtype=np.int32).ravel()
    del first

    blocking = roads.barriers["node_id"][blocks]
    mention, vertex = _number_vertices(roads.node_id, ends, blocking)
    tail, head = vertex.reshape(-1, 2).T
    vertices = roads.node_id[mention], roads.lon[mention], roads.lat[mention]
    return Segments(*vertices, tail, head, (forward & backward)[way], way)


def _number_vertices(
    node_id: np.ndarray, ends: np.ndarray, blocking: pd.Series
) -> tuple[np.ndarray, np.ndarray]:
    """`ends` are places in `node_id`. Gives one such place for each vertex, and each end's vertex.

    Each segment that meets a blocking node ends in a vertex of its own, so none leads through.
    """
    node, mention, node_of = np.unique(node_id, return_index=True, return_inverse=True)
    node_of = node_of.astype(np.int32)[ends]
    is_vertex = np.zeros(len(node), bool)
    is_vertex[node_of] = True
    is_vertex &= ~pd.Index(node, copy=False).isin(blocking)
    vertex = (np.cumsum(is_vertex, dtype=np.int32) - 1)[node_of]
    at_barrier = np.flatnonzero(~is_vertex[node_of])
    vertex[at_barrier] = np.count_nonzero(is_vertex) + np.arange(len(at_barrier))
    return np.concatenate([mention[is_vertex], ends[at_barrier]]), vertex


def _access_is(tags: pd.DataFrame, keys: tuple[str, ...], values: tuple[str, ...]) -> np.ndarray:
    """Whether the first of the keys that is present has one of the values."""
    found = np.zeros(len(tags), bool)
    for key in reversed(keys):
        found = np.where(tags[key].notna(), tags[key].isin(values), found)
    return found


def _is_open(ways: pd.DataFrame, profile: Profile, ferries: bool) -> np.ndarray:
    kind, keys = ways["highway"], _ACCESS_TAGS[profile]
    # A bare access=yes on a footway invites no cars, but on a track it does.
    allowed = np.where(
        kind.isin(["track", "road"]),
        _access_is(ways, keys, _ALLOWED),
        _access_is(ways, keys[:-1], _ALLOWED),
    )
    allowed |= ways["route"].isin(["ferry"]).to_numpy() & ferries
    suitable = (kind.isin(_HIGHWAYS[profile]) | allowed) & ~ways["area"].isin(["yes"])
    return suitable.to_numpy() & ~_access_is(ways, keys, _CLOSED)


def is_private_drive(ways: pd.DataFrame, profile: Profile) -> np.ndarray:
    """The roads that OSRM's car profile passes along, but never starts or ends on."""
    is_service = ways["highway"].isin(["service"]).to_numpy()
    return is_service & _access_is(ways, _ACCESS_TAGS[profile], ("private",))


def _directions(ways: pd.DataFrame, profile: Profile) -> tuple[np.ndarray, np.ndarray]:
    """Whether each way may be travelled in the order of its nodes, and against it."""
    if profile == Profile.FOOT:
        return np.ones(len(ways), bool), np.ones(len(ways), bool)
    oneway = ways["oneway"]
    implied = ways["junction"].isin(["roundabout", "circular"]) | ways["highway"].isin(["motorway"])
    reverse = oneway.isin(["-1"])
    ahead = oneway.isin(["yes", "1", "true"]) | (implied & ~oneway.isin(["no", "0", "false"]))
    return ~reverse.to_numpy(), (reverse | ~ahead).to_numpy()


def blocking_barriers(barriers: pd.DataFrame, profile: Profile) -> np.ndarray:
    kind, keys = barriers["barrier"], _ACCESS_TAGS[profile]
    untagged = barriers[list(keys)].isna().all(axis=1)
    stops = kind.isin(_STOPPING_WALKERS) if profile == Profile.FOOT else ~kind.isin(_PASSED_BY_CARS)
    return _access_is(barriers, keys, _CLOSED) | (untagged & stops).to_numpy()
