"""Where routes begin and end: snapped points, as places on links and as nodes of the graph."""

from typing import NamedTuple

import numpy as np

from ..network import Network, enumerate_parts
from ..snapping import Snapped
from .compiled import compiled, frozen
from .graph import Lists, RoadGraph
from .links import cost_along, group, invert, owners_of


class Ends(NamedTuple):
    """The origins, or the facilities. A point that is off the network has empty lists."""

    nodes: Lists
    """For an origin, the nodes that it reaches first. For a facility, those it is reached from."""
    stops: Lists
    """The links that each lies on, with the cost from the link's start."""
    part: np.ndarray
    """Its part of the graph; -1 if it has no nodes."""


class Index(NamedTuple):
    """The same by node and by link, for the side that a search looks for."""

    at_node: Lists
    on_link: Lists
    part: np.ndarray


def departures(network: Network, graph: RoadGraph, snapped: Snapped, usable: np.ndarray) -> Ends:
    stops = _stops(network, graph, snapped, usable)
    return _ends(graph, Lists(*_leave(stops, frozen(graph.onward))), stops)


def arrivals(network: Network, graph: RoadGraph, snapped: Snapped, usable: np.ndarray) -> Ends:
    stops = _stops(network, graph, snapped, usable)
    place, link, cost = owners_of(stops), stops.item, stops.cost
    # A facility on a link is also on each copy of it.
    low, high = (np.searchsorted(graph.copied, link, side) for side in ("left", "right"))
    stop, rank = enumerate_parts(high - low)
    link = np.r_[link, len(graph.cost) + low[stop] + rank]
    nodes = group(
        np.r_[place, place[stop]], graph.entry[link], np.r_[cost, cost[stop]], len(usable)
    )
    return _ends(graph, nodes, stops)


def index_of(graph: RoadGraph, ends: Ends) -> Index:
    return Index(invert(ends.nodes, graph.nodes), invert(ends.stops, len(graph.cost)), ends.part)


def mirrored(ends: Ends) -> Ends:
    """For a search against the traffic, in which the later of two stops on a link comes first."""
    return frozen(ends._replace(stops=ends.stops._replace(cost=-ends.stops.cost)))


def _ends(graph: RoadGraph, nodes: Lists, stops: Lists) -> Ends:
    part, placed = np.full(len(nodes.first) - 1, -1, np.int32), np.diff(nodes.first) > 0
    part[placed] = graph.part[nodes.item[nodes.first[:-1][placed]]]
    return frozen(Ends(nodes, stops, part))


def _stops(network: Network, graph: RoadGraph, snapped: Snapped, usable: np.ndarray) -> Lists:
    """A point at a junction lies on every link there, so it pays for no turn."""
    segment = snapped.segment
    link, before = graph.link.take(segment, 0), graph.before.take(segment, 0)
    pace = graph.pace.take(segment, 0) if graph.is_timed else graph.pace
    points = link, before, pace, network.length_m[segment], snapped.share, usable
    roads = graph.first_link, graph.junction, graph.reverse, graph.is_open, graph.cost
    return frozen(Lists(*_find_stops(*map(frozen, (*points, *roads)))))


@compiled
def _find_stops(
    link: np.ndarray,
    before: np.ndarray,
    pace: np.ndarray,
    length_m: np.ndarray,
    share: np.ndarray,
    usable: np.ndarray,
    first_link: np.ndarray,
    junction: np.ndarray,
    reverse: np.ndarray,
    is_open: np.ndarray,
    link_cost: np.ndarray,
) -> tuple[np.ndarray, ...]:
    first, at = np.zeros(len(link) + 1, np.int32), np.full(len(link), -1, np.int32)
    room = 2 * len(link)
    for point in range(len(link)):
        if share[point] == 0 or share[point] == 1:
            side = int(share[point])  # of the half that leaves the vertex
            leaving = link[point, side]
            whole = before[point, 0] + cost_along(length_m[point], pace, 2 * point)
            if before[point, side] == 0 if is_open[leaving] else whole == link_cost[link[point, 0]]:
                at[point] = junction[leaving]
                room += 2 * (first_link[at[point] + 1] - first_link[at[point]])
    item, cost, size = np.empty(room, np.int32), np.empty(room, np.int64), 0
    for point in range(len(link)):
        if usable[point] and at[point] >= 0:
            for leaving in range(first_link[at[point]], first_link[at[point] + 1]):
                if is_open[leaving]:
                    item[size], cost[size] = leaving, 0
                    size += 1
                if is_open[reverse[leaving]]:
                    item[size], cost[size] = reverse[leaving], link_cost[reverse[leaving]]
                    size += 1
        elif usable[point]:
            for side in range(2):
                if is_open[link[point, side]]:
                    metres = length_m[point] * (1 - share[point] if side else share[point])
                    item[size] = link[point, side]
                    cost[size] = before[point, side] + cost_along(metres, pace, 2 * point + side)
                    size += 1
        first[point + 1] = size
    return first, item[:size], cost[:size]


@compiled
def _leave(stops: Lists, onward: Lists) -> tuple[np.ndarray, ...]:
    room = 0
    for link in stops.item:
        room += onward.first[link + 1] - onward.first[link]
    first = np.zeros(len(stops.first), np.int32)
    item, cost, size = np.empty(room, np.int32), np.empty(room, np.int64), 0
    for point in range(len(first) - 1):
        for stop in range(stops.first[point], stops.first[point + 1]):
            for arc in range(onward.first[stops.item[stop]], onward.first[stops.item[stop] + 1]):
                item[size], cost[size] = onward.item[arc], onward.cost[arc] - stops.cost[stop]
                size += 1
        first[point + 1] = size
    return first, item, cost
