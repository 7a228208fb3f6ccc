"""Merges the chains of segments between junctions into links, and those into a graph.

A half is a segment in one direction: 2 * segment from its tail, and one more from its head.
"""

from dataclasses import dataclass

import numpy as np

from ....core.step import step
from ..network import Network
from .compiled import compiled, frozen
from .graph import HUNDREDTHS, NANOMETRES, TIME_SHIFT, Lists, RoadGraph

NO_PACE = np.empty((0, 2), np.float32)


@dataclass(frozen=True)
class Links:
    of_half: np.ndarray
    before: np.ndarray
    following: np.ndarray
    """Of each half: its link, the link's cost up to it, and the link's next half or -1."""
    first_half: np.ndarray
    reverse: np.ndarray
    cost: np.ndarray
    is_open: np.ndarray
    junction: np.ndarray
    """Of each link, closed ones included: the junction that it leaves."""
    first_link: np.ndarray
    vertex: np.ndarray
    """Of each junction."""


@step
def link_roads(network: Network) -> RoadGraph:
    """Merge the chains of segments between junctions, for quicker searches."""
    return network.timed or junction_graph(network, NO_PACE)


def junction_graph(network: Network, pace: np.ndarray) -> RoadGraph:
    """The graph in which turns cost nothing. Without a `pace`, its cost is distance."""
    links = merge_chains(network, pace, np.zeros(len(network.xyz), bool), np.empty(0, np.int64))
    link = np.flatnonzero(links.is_open)
    after = links.junction[links.reverse[link]]
    onward = group(link, after, links.cost[link], len(links.cost))
    return complete_graph(links, pace, links.junction, onward, np.empty(0, np.int32))


def merge_chains(
    network: Network, pace: np.ndarray, breaks: np.ndarray, delay: np.ndarray
) -> Links:
    """Vertices marked in `breaks` count as junctions. `delay`, if any, is paid after each half."""
    start = np.column_stack([network.tail, network.head]).ravel()
    is_open = np.column_stack([np.ones_like(network.two_way), network.two_way]).ravel()
    halves = _walk(start, is_open, frozen(network.length_m), frozen(pace), breaks.copy(), delay)
    of_half, before, following, first_half, last_half, cost = halves
    new = np.diff(start[first_half], prepend=-1) != 0
    return Links(
        *(of_half, before, following, first_half, of_half[last_half ^ 1], cost),
        is_open=is_open[first_half],
        junction=np.cumsum(new, dtype=np.int32) - 1,
        first_link=np.append(np.flatnonzero(new), len(new)),
        vertex=start[first_half[new]],
    )


def complete_graph(
    links: Links, pace: np.ndarray, entry: np.ndarray, onward: Lists, copied: np.ndarray
) -> RoadGraph:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    nodes = int(entry.max()) + 1
    start = np.repeat(entry, np.diff(onward.first))
    forward = group(start, onward.item, onward.cost, nodes)
    joins = links.junction[links.reverse]
    junctions = len(links.vertex)
    roads = csr_array(
        (np.ones(len(joins), bool), joins, links.first_link.copy()), (junctions, junctions)
    )
    link_part = connected_components(roads, directed=False)[1][links.junction]
    part = np.empty(nodes, np.int32)
    part[entry] = np.r_[link_part, link_part[copied]]
    return RoadGraph(
        link=links.of_half.reshape(-1, 2),
        before=links.before.reshape(-1, 2),
        pace=pace,
        first_link=links.first_link,
        junction=links.junction,
        reverse=links.reverse,
        is_open=links.is_open,
        cost=links.cost,
        entry=entry,
        onward=onward,
        copied=copied,
        forward=forward,
        backward=group(onward.item, start, onward.cost, nodes),
        part=part,
    )


def group(owner: np.ndarray, item: np.ndarray, cost: np.ndarray, owners: int) -> Lists:
    """Lists from rows in any order, which is kept within each list."""
    first, order = _sort_by_counting(owner.astype(np.int32), owners)
    return frozen(Lists(first, item.astype(np.int32, copy=False)[order], cost[order]))


def owners_of(lists: Lists) -> np.ndarray:
    return np.repeat(np.arange(len(lists.first) - 1, dtype=np.int32), np.diff(lists.first))


def invert(lists: Lists, items: int) -> Lists:
    return group(lists.item, owners_of(lists), lists.cost, items)


@compiled
def _sort_by_counting(owner: np.ndarray, owners: int) -> tuple[np.ndarray, np.ndarray]:
    first, order = np.zeros(owners + 2, np.int32), np.empty(len(owner), np.int32)
    for one in owner:
        first[one + 2] += 1
    for one in range(owners):
        first[one + 2] += first[one + 1]
    for row, one in enumerate(owner):
        order[first[one + 1]] = row
        first[one + 1] += 1
    return first[:-1], order


@compiled
def cost_along(metres: float, pace: np.ndarray, half: int) -> int:
    if not len(pace):
        return int(metres * NANOMETRES + 0.5)
    hundredths = int(metres * pace[half >> 1, half & 1] * HUNDREDTHS + 0.5)
    return (hundredths << TIME_SHIFT) + int(metres * HUNDREDTHS + 0.5)


@compiled
def _walk(
    start: np.ndarray,
    is_open: np.ndarray,
    length_m: np.ndarray,
    pace: np.ndarray,
    is_junction: np.ndarray,
    delay: np.ndarray,
) -> tuple[np.ndarray, ...]:
    first, leaving = _sort_by_counting(start, len(is_junction))
    following = np.full(len(start), -1, np.int32)
    for vertex in range(len(is_junction)):
        if first[vertex + 1] - first[vertex] == 2 and not is_junction[vertex]:
            one, other = leaving[first[vertex]], leaving[first[vertex] + 1]
            if is_open[one ^ 1] == is_open[other] and is_open[other ^ 1] == is_open[one]:
                following[one ^ 1], following[other ^ 1] = other, one
                continue
        is_junction[vertex] = True

    # A ring that meets no other road gets a junction anywhere.
    of_half = np.full(len(start), -1, np.int32)
    for any_start in (False, True):
        for begin in range(len(start)):
            if of_half[begin] < 0 and (any_start or is_junction[start[begin]]):
                if any_start:
                    vertex = start[begin]
                    is_junction[vertex] = True
                    following[leaving[first[vertex]] ^ 1] = -1
                    following[leaving[first[vertex] + 1] ^ 1] = -1
                half = begin
                while half >= 0:
                    of_half[half] = of_half[half ^ 1] = 0
                    half = following[half]

    count = 0
    for half in leaving:
        if is_junction[start[half]]:
            leaving[count] = half
            count += 1
    first_half, last_half = leaving[:count].copy(), np.empty(count, np.int32)
    before, cost = np.zeros(len(start), np.int64), np.zeros(count, np.int64)
    for link in range(count):
        half = first_half[link]
        while half >= 0:
            of_half[half], before[half], last_half[link] = link, cost[link], half
            if is_open[half]:
                cost[link] += cost_along(length_m[half >> 1], pace, half)
                if len(delay) and following[half] >= 0:
                    cost[link] += delay[half]
            half = following[half]
    return of_half, before, following, first_half, last_half, cost


@compiled
def sight_lines(
    xyz: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    following: np.ndarray,
    first_half: np.ndarray,
    ahead_m: np.ndarray,
) -> np.ndarray:
    """From the start of each link to the point so far along it, as metres north + i east."""
    offset = np.empty(len(first_half), np.complex128)
    for link in range(len(first_half)):
        half, left_m = first_half[link], ahead_m[link]
        here = head[half >> 1] if half & 1 else tail[half >> 1]
        x, y, z = xyz[here, 0], xyz[here, 1], xyz[here, 2]
        dx = dy = dz = 0.0
        while half >= 0 and left_m > 0:
            there = tail[half >> 1] if half & 1 else head[half >> 1]
            sx, sy = xyz[there, 0] - xyz[here, 0], xyz[there, 1] - xyz[here, 1]
            sz = xyz[there, 2] - xyz[here, 2]
            step_m = np.sqrt(sx * sx + sy * sy + sz * sz)
            share = left_m / step_m if step_m > left_m else 1.0
            dx, dy, dz = dx + share * sx, dy + share * sy, dz + share * sz
            here, half, left_m = there, following[half], left_m - max(step_m, 1e-3)
        from_axis = np.hypot(x, y) + 1e-9
        north = (from_axis * dz - z * (x * dx + y * dy) / from_axis) / np.hypot(from_axis, z)
        offset[link] = complex(north, (x * dy - y * dx) / from_axis)
    return offset
