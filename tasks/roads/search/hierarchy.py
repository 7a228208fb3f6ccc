"""A contraction hierarchy (Geisberger et al. 2008), for many routes across one map.

Nodes are taken out from the least important up, and shortcuts keep the costs between the rest. A
route then climbs from both its ends, past a few hundred nodes. Nodes that would need too many
shortcuts stay as a core at the top, in which a search goes on as Dijkstra's.
"""

from typing import NamedTuple

import numpy as np

from .compiled import compiled
from .ends import Ends
from .graph import NO_ROUTE, Lists
from .heap import pop, push

_MOST_SHORTCUTS = 4096
_WITNESS_NODES = 120


class Hierarchy(NamedTuple):
    """Its nodes are numbered by rank, from 0 at the top."""

    rank: np.ndarray
    up: Lists
    down: Lists
    """The arcs from each node to higher ones, and to it from higher ones."""


@compiled
def _append(
    lists: np.ndarray, pool: np.ndarray, used: int, owner: int, item: int, cost: int
) -> int:
    """`lists` has each one's start in the pool, size and room. Returns how much pool is used."""
    start, size = lists[owner, 0], lists[owner, 1]
    for at in range(start, start + size):
        if pool[at, 0] == item:
            pool[at, 1] = min(pool[at, 1], cost)
            return used
    if size == lists[owner, 2]:
        for at in range(size):
            pool[used + at, 0], pool[used + at, 1] = pool[start + at, 0], pool[start + at, 1]
        start, lists[owner, 0], lists[owner, 2] = used, used, 2 * size + 4
        used += 2 * size + 4
    pool[start + size, 0], pool[start + size, 1] = item, cost
    lists[owner, 1] += 1
    return used


@compiled
def _find_shortcuts(
    node: int,
    lists: np.ndarray,
    pool: np.ndarray,
    reached: np.ndarray,
    needed: np.ndarray,
    touched: np.ndarray,
    heap: np.ndarray,
    shortcuts: np.ndarray,
) -> int:
    """The routes through `node` for which a short search finds no other that is as good."""
    outs, ins, count = 2 * node, 2 * node + 1, 0
    low, high = lists[outs, 0], lists[outs, 0] + lists[outs, 1]
    for arc_in in range(lists[ins, 0], lists[ins, 0] + lists[ins, 1]):
        start, open_targets, radius = pool[arc_in, 0], 0, -1
        for arc in range(low, high):
            if pool[arc, 0] != start:
                needed[pool[arc, 0]] = pool[arc_in, 1] + pool[arc, 1]
                open_targets, radius = open_targets + 1, max(radius, needed[pool[arc, 0]])
        reached[start], touched[0], touches, settled = 0, start, 1, 0
        size = push(heap, 0, 0, start)
        while size and open_targets and settled < _WITNESS_NODES:
            cost, here = heap[0, 0], heap[0, 1]
            size = pop(heap, size)
            if cost > reached[here]:
                continue
            settled += 1
            for arc in range(lists[2 * here, 0], lists[2 * here, 0] + lists[2 * here, 1]):
                other, further = pool[arc, 0], cost + pool[arc, 1]
                if further <= radius and further < reached[other] and other != node:
                    if size == len(heap):
                        break
                    if reached[other] == NO_ROUTE:
                        touched[touches] = other
                        touches += 1
                    reached[other] = further
                    size = push(heap, size, further, other)
                    if further <= needed[other]:
                        needed[other], open_targets, radius = -1, open_targets - 1, -1
                        for out in range(low, high):
                            radius = max(radius, needed[pool[out, 0]])
        for arc in range(low, high):
            end = pool[arc, 0]
            if needed[end] >= 0:
                shortcuts[count, 0], shortcuts[count, 1] = start, end
                shortcuts[count, 2], needed[end] = needed[end], -1
                count += 1
        for other in touched[:touches]:
            reached[other] = NO_ROUTE
    return count


@compiled
def contract(forward: Lists) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each node's rank, and the arcs that it kept: list 2n leaves node n, and 2n + 1 enters it."""
    nodes = len(forward.first) - 1
    lists, used = np.zeros((2 * nodes, 3), np.int64), 0
    pool = np.empty((8 * (len(forward.item) + nodes), 2), np.int64)
    for node in range(nodes):
        for arc in range(forward.first[node], forward.first[node + 1]):
            other = forward.item[arc] + 0  # as 64 bits, like `node`
            if other != node:
                used = _append(lists, pool, used, 2 * node, other, forward.cost[arc])
                used = _append(lists, pool, used, 2 * other + 1, node, forward.cost[arc])
    reached, needed = np.full(nodes, NO_ROUTE, np.int64), np.full(nodes, -1, np.int64)
    touched, heap = np.empty(nodes, np.int32), np.empty((1 << 14, 2), np.int64)
    shortcuts, depth = np.empty((_MOST_SHORTCUTS, 3), np.int64), np.zeros(nodes, np.int64)
    queue, waiting = np.empty((nodes + 1, 2), np.int64), 0
    for node in range(nodes):
        waiting = push(queue, waiting, 0, node)

    rank, left = np.full(nodes, -1, np.int32), nodes
    while waiting:
        node = queue[0, 1]
        waiting = pop(queue, waiting)
        outs, ins = lists[2 * node, 1], lists[2 * node + 1, 1]
        if outs * ins > _MOST_SHORTCUTS:
            continue
        count = _find_shortcuts(node, lists, pool, reached, needed, touched, heap, shortcuts)
        # A node's importance is brought up to date only when its turn comes.
        importance = 8 * depth[node] + 32 * count // max(outs + ins, 1) + count
        if waiting and importance > queue[0, 0] + 2:
            waiting = push(queue, waiting, importance, node)
            continue
        left -= 1
        rank[node] = left
        for side in range(2):
            own = 2 * node + side
            for arc in range(lists[own, 0], lists[own, 0] + lists[own, 1]):
                other = pool[arc, 0]
                depth[other] = max(depth[other], depth[node] + 1)
                theirs = 2 * other + 1 - side
                at, last = lists[theirs, 0], lists[theirs, 0] + lists[theirs, 1] - 1
                while pool[at, 0] != node:
                    at += 1
                pool[at, 0], pool[at, 1] = pool[last, 0], pool[last, 1]
                lists[theirs, 1] -= 1
        for row in range(count):
            start, end, cost = shortcuts[row, 0], shortcuts[row, 1], shortcuts[row, 2]
            if used + 2 * (lists[2 * start, 1] + lists[2 * end + 1, 1]) + 8 > len(pool):
                pool = np.concatenate((pool, pool))
            used = _append(lists, pool, used, 2 * start, end, cost)
            used = _append(lists, pool, used, 2 * end + 1, start, cost)
    for node in range(nodes):
        if rank[node] < 0:
            left -= 1
            rank[node] = left
    return rank, lists, pool


@compiled
def _climb(
    arcs: Lists,
    against: Lists,
    ends: Lists,
    point: int,
    reached: np.ndarray,
    touched: np.ndarray,
    heap: np.ndarray,
) -> int:
    """Fills `reached` upwards from a point, and returns how many nodes it `touched`.

    It goes no further from a node to which a higher one knows a better way.
    """
    size = touches = 0
    for end in range(ends.first[point], ends.first[point + 1]):
        node = ends.item[end]
        if ends.cost[end] < reached[node]:
            if reached[node] == NO_ROUTE:
                touched[touches] = node
                touches += 1
            reached[node] = ends.cost[end]
            size = push(heap, size, ends.cost[end], node)
    while size:
        cost, node = heap[0, 0], heap[0, 1]
        size = pop(heap, size)
        if cost > reached[node]:
            continue
        for arc in range(against.first[node], against.first[node + 1]):
            if reached[against.item[arc]] + against.cost[arc] < cost:
                break
        else:
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                other, further = arcs.item[arc], cost + arcs.cost[arc]
                if further < reached[other]:
                    if reached[other] == NO_ROUTE:
                        touched[touches] = other
                        touches += 1
                    reached[other] = further
                    size = push(heap, size, further, other)
    return touches


@compiled
def climb_pairs(
    up: Lists, down: Lists, sources: Ends, targets: Ends, wanted: Lists, answers: np.ndarray
) -> None:
    """As `search_each` does for PAIRS. The ends' nodes are ranks."""
    nodes = len(up.first) - 1
    there, back = np.full(nodes, NO_ROUTE, np.int64), np.full(nodes, NO_ROUTE, np.int64)
    near, far = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    room = len(up.item) + len(down.item) + len(sources.nodes.item) + len(targets.nodes.item)
    heap, starts, stops = np.empty((room, 2), np.int64), sources.stops, targets.stops
    for source in range(len(sources.part)):
        if wanted.first[source] == wanted.first[source + 1]:
            continue
        touches = _climb(up, down, sources.nodes, source, there, near, heap)
        for pair in range(wanted.first[source], wanted.first[source + 1]):
            target, best = wanted.item[pair] + 0, NO_ROUTE
            for node in far[: _climb(down, up, targets.nodes, target, back, far, heap)]:
                best, back[node] = min(best, there[node] + back[node]), NO_ROUTE
            for start in range(starts.first[source], starts.first[source + 1]):
                for stop in range(stops.first[target], stops.first[target + 1]):
                    ahead = stops.cost[stop] - starts.cost[start]
                    if starts.item[start] == stops.item[stop] and ahead >= 0:
                        best = min(best, ahead)
            answers[wanted.cost[pair], 0] = best
        for node in near[:touches]:
            there[node] = NO_ROUTE


@compiled
def climb_matrix(
    up: Lists, down: Lists, sources: Ends, targets: Lists, on_link: Lists, answers: np.ndarray
) -> None:
    """A row for each source: it climbs, and then descends over the nodes above any target."""
    nodes = len(up.first) - 1
    is_above, above = np.zeros(nodes, np.bool_), np.empty(nodes, np.int32)
    count = 0
    for node in targets.item:
        if not is_above[node]:
            is_above[node], above[count], count = True, node, count + 1
    done = 0
    while done < count:
        for node in down.item[down.first[above[done]] : down.first[above[done] + 1]]:
            if not is_above[node]:
                is_above[node], above[count], count = True, node, count + 1
        done += 1
    above = np.flatnonzero(is_above).astype(np.int32)

    reached, touched = np.full(nodes, NO_ROUTE, np.int64), np.empty(nodes, np.int32)
    heap, stops = np.empty((len(up.item) + len(sources.nodes.item), 2), np.int64), sources.stops
    for source in range(len(answers)):
        touches = _climb(up, down, sources.nodes, source, reached, touched, heap)
        for node in above:
            best = reached[node]
            for arc in range(down.first[node], down.first[node + 1]):
                best = min(best, reached[down.item[arc]] + down.cost[arc])
            reached[node] = best
        for target in range(answers.shape[1]):
            best = NO_ROUTE
            for end in range(targets.first[target], targets.first[target + 1]):
                best = min(best, reached[targets.item[end]] + targets.cost[end])
            answers[source, target] = best
        for stop in range(stops.first[source], stops.first[source + 1]):
            for other in range(
                on_link.first[stops.item[stop]], on_link.first[stops.item[stop] + 1]
            ):
                target, ahead = on_link.item[other], on_link.cost[other] - stops.cost[stop]
                if 0 <= ahead < answers[source, target]:
                    answers[source, target] = ahead
        for node in above:
            reached[node] = NO_ROUTE
        for node in touched[:touches]:
            reached[node] = NO_ROUTE
