"""A network with travel times from OpenStreetMap, by car or on foot."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ...readers.geo.osm import OsmRoads, read_osm
from .. import profiles
from ..earth import geodesic_m
from ..network import Network
from ..search.graph import RoadGraph, pack_seconds
from ..search.links import complete_graph, junction_graph, merge_chains
from ..settings import CAR_SPEEDS_KMH, Profile, TravelSettings
from . import nodes, ways
from .restrictions import Restriction, ban_long_manoeuvres, banned_manoeuvres, read_restrictions
from .turns import Approaches, list_turns

_KMH_IN_A_METRE_A_SECOND = 3.6


def timed_network_from_osm(
    path: Path, profile: Profile, snap_to_private_drives: bool, travel: TravelSettings
) -> Network:
    by_car = profile == Profile.CAR
    if travel.speed_column or (by_car and travel.speed_kmh):
        raise InputError(
            f"{path.name} is an OpenStreetMap file, and speed_column and speed_kmh are for a layer "
            "of lines. Set a car's speeds by class, as in speeds_kmh.residential=20."
        )
    if travel.speeds_kmh and not by_car:
        raise InputError("speeds_kmh is for cars. Set the speed of walking with speed_kmh.")
    if by_car:
        roads = read_osm(
            path,
            (*ways.CLASSES, *ways.OTHER_HIGHWAYS),
            tuple(dict.fromkeys((*ways.WAY_TAGS, *nodes.NODE_TAGS))),
            lambda tags: ways.car_speeds_kmh(tags, travel).max(axis=1) > 0,
            ways.ROUTES,
            nodes.NODE_KEYS,
        )
        speeds_kmh, blocks = (
            ways.car_speeds_kmh(roads.ways, travel),
            nodes.blocks_cars(roads.barriers),
        )
    else:
        roads = profiles.read_open_ways(path, profile, ferries=True)
        speeds_kmh = np.full((len(roads.ways), 2), travel.walking_kmh)
        speeds_kmh[roads.ways["route"].isin(["ferry"])] = CAR_SPEEDS_KMH["ferry"]
        blocks = profiles.blocking_barriers(roads.barriers, profile)
    tags, tagged_nodes = roads.ways, roads.barriers
    is_ferry = tags["route"].isin(ways.ROUTES).to_numpy()
    pace = np.full(speeds_kmh.shape, np.inf, np.float32)
    np.divide(_KMH_IN_A_METRE_A_SECOND, speeds_kmh, out=pace, where=speeds_kmh > 0)
    _keep_timetables(roads, is_ferry | ways.is_movable(tags) if by_car else is_ferry, pace)

    forward, backward = (speeds_kmh > 0).T
    segments = profiles.cut_into_segments(path, profile, roads, forward, backward, blocks)
    del roads
    snappable = ~is_ferry & (snap_to_private_drives | ~profiles.is_private_drive(tags, profile))
    network, lineage = segments.assemble(path, snappable)
    against = ~forward  # the segments of such a way run against it
    pace[against] = pace[against, ::-1]
    pace = lineage.least(pace[segments.way])
    if not by_car:
        return replace(network, timed=junction_graph(network, pace))
    way, node_id = lineage.one(segments.way), segments.node_id
    against = lineage.one(against[segments.way] ^ lineage.flipped)
    del segments, lineage
    drawn = _Drawn(
        tags["way_id"].to_numpy(),
        is_ferry,
        ways.is_roundabout(tags),
        ways.number_streets(tags),
        way,
        against,
    )
    restrictions, keeps_left = read_restrictions(path), travel.driving_side == "left"
    graph = _turn_graph(network, pace, drawn, node_id, tagged_nodes, restrictions, keeps_left)
    return replace(network, timed=graph)


class _Drawn(NamedTuple):
    way_id: np.ndarray
    is_ferry: np.ndarray
    is_roundabout: np.ndarray
    street: np.ndarray
    """Those four are by way."""
    way: np.ndarray
    against: np.ndarray
    """Of each segment: its way, and whether it runs against the order of that way's nodes."""


def _keep_timetables(roads: OsmRoads, may_have_one: np.ndarray, pace: np.ndarray) -> None:
    """A way with a `duration` takes that long from end to end."""
    seconds = ways.first_tag(roads.ways, ["duration"], ways.read_duration_s)
    counts = roads.ways["nodes"].to_numpy()
    ends = np.cumsum(counts)
    for way in np.flatnonzero(may_have_one & (seconds > 0)):
        lon, lat = (axis[ends[way] - counts[way] : ends[way]] for axis in (roads.lon, roads.lat))
        if metres := np.nansum(geodesic_m(lon[:-1], lat[:-1], lon[1:], lat[1:])):
            pace[way, np.isfinite(pace[way])] = seconds[way] / metres


def _turn_graph(
    network: Network,
    pace: np.ndarray,
    drawn: _Drawn,
    node_id: np.ndarray,
    tagged: pd.DataFrame,
    restrictions: list[Restriction],
    keeps_left: bool,
) -> RoadGraph:
    """`node_id` names the first vertices, and `tagged` has the tags of some nodes."""
    tagged = tagged.drop_duplicates("node_id")
    row = np.full(len(network.xyz), -1, np.int32)  # the last row is that of an untagged node
    row[: len(node_id)] = pd.Index(tagged["node_id"]).get_indexer(node_id)
    turning_place = np.append(nodes.is_turning_place(tagged), False)[row]
    delays = pack_seconds(np.vstack([nodes.delays_s(tagged), [0, 0]]))
    side = drawn.against.view(np.int8)
    delay = np.column_stack([delays[row[network.head], side], delays[row[network.tail], 1 - side]])

    # A link ends with a ferry, and with any way that a restriction names.
    apart = (
        np.isin(drawn.way_id, [way for one in restrictions for way in one.ways]) | drawn.is_ferry
    )
    own = np.flatnonzero(apart[drawn.way])
    ends = np.r_[network.tail[own], network.head[own]].astype(np.int64) << 32
    ends, segments = np.unique(ends | np.tile(drawn.way[own], 2), return_counts=True)
    breaks = turning_place.copy()
    breaks[ends[segments == 1] >> 32] = True

    links = merge_chains(network, pace, breaks, delay.ravel())
    way, half = drawn.way[links.first_half >> 1], links.first_half
    at_junction = turning_place[links.vertex[links.junction]]
    arms = Approaches(
        drawn.is_roundabout[way],
        drawn.is_ferry[way],
        drawn.street[way],
        at_junction,
        delay.ravel()[half ^ 1],
    )
    del delay
    banned = banned_manoeuvres(
        restrictions, links, drawn.way_id[way], node_id.take(links.vertex, mode="clip")
    )
    turns, copied = ban_long_manoeuvres(
        list_turns(network, links, arms, banned, keeps_left), banned
    )
    entry = np.arange(len(turns.first) - 1, dtype=np.int32)
    return complete_graph(links, pace, entry, turns, copied)
