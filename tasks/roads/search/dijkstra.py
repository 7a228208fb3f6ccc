"""Searches on the plain graph: one sweep from all facilities, or one search for each point."""

import numpy as np

from .compiled import compiled
from .ends import Ends, Index
from .graph import NO_ROUTE, Lists
from .heap import pop, push

_LOW_HALF = (1 << 32) - 1
COUNT_BY_SOURCE, COUNT_BY_TARGET, NEAREST, PAIRS, MATRIX = range(5)


@compiled
def _insert(costs: np.ndarray, items: np.ndarray, row: int, cost: int, item: int) -> bool:
    """Keeps the best of a row in order, each item once; the lower item wins a tie."""
    at = costs.shape[1] - 1
    if (cost, item) >= (costs[row, at], items[row, at]):
        return False
    for rank in range(at):
        if items[row, rank] == item:
            if costs[row, rank] <= cost:
                return False
            at = rank
            break
    while at and (cost, item) < (costs[row, at - 1], items[row, at - 1]):
        costs[row, at], items[row, at] = costs[row, at - 1], items[row, at - 1]
        at -= 1
    costs[row, at], items[row, at] = cost, item
    return True


@compiled
def sweep(backward: Lists, arrivals: Lists, k: int) -> tuple[np.ndarray, np.ndarray]:
    """At each node, the costs to its `k` nearest facilities, and which they are."""
    costs = np.full((len(backward.first) - 1, k), NO_ROUTE, np.int64)
    facilities = np.full(costs.shape, -1, np.int32)
    heap, size = np.empty((2 * len(arrivals.item) + 1024, 2), np.int64), 0
    for facility in range(len(arrivals.first) - 1):
        for end in range(arrivals.first[facility], arrivals.first[facility + 1]):
            node, cost = arrivals.item[end], arrivals.cost[end]
            if _insert(costs, facilities, node, cost, facility):
                size = push(heap, size, cost, facility << 32 | node)
    while size:
        size = _spread(backward, costs, facilities, heap, size)
        if size:
            heap = np.concatenate((heap, heap))
    return costs, facilities


@compiled
def _spread(
    backward: Lists, costs: np.ndarray, facilities: np.ndarray, heap: np.ndarray, size: int
) -> int:
    """Until the heap is empty, or too full."""
    first, item, arc_cost = backward
    while size:
        cost, facility, node = heap[0, 0], heap[0, 1] >> 32, heap[0, 1] & _LOW_HALF
        if size + first[node + 1] - first[node] > len(heap):
            break
        size = pop(heap, size)
        for rank in range(costs.shape[1]):
            if facilities[node, rank] == facility and costs[node, rank] == cost:
                for arc in range(first[node], first[node + 1]):
                    if _insert(costs, facilities, item[arc], cost + arc_cost[arc], facility):
                        size = push(heap, size, cost + arc_cost[arc], facility << 32 | item[arc])
                break
    return size


@compiled
def read_sweep(
    origins: Ends,
    on_link: Lists,
    node_costs: np.ndarray,
    node_facilities: np.ndarray,
    handicap: int,
    start: int,
    costs: np.ndarray,
    facilities: np.ndarray,
) -> None:
    """Fills a row for each origin from `start`, from its nodes and the facilities on its links."""
    nodes, stops, k = origins.nodes, origins.stops, costs.shape[1]
    for row in range(len(costs)):
        first = nodes.first[start + row]
        for end in range(first, nodes.first[start + row + 1]):
            node = nodes.item[end]
            for rank in range(k):
                cost = nodes.cost[end] + node_costs[node, rank]
                facility = node_facilities[node, rank]
                if facility < 0 or cost > costs[row, k - 1]:
                    break
                if end == first:  # a node's own are in order
                    costs[row, rank], facilities[row, rank] = cost, facility
                    continue
                at = 0
                while at < k and facilities[row, at] != facility:
                    at += 1
                if at == k or cost < costs[row, at]:  # mostly it is known, and no nearer this way
                    _insert(costs, facilities, row, cost, facility)
        for stop in range(stops.first[start + row], stops.first[start + row + 1]):
            for other in range(
                on_link.first[stops.item[stop]], on_link.first[stops.item[stop] + 1]
            ):
                facility, ahead = on_link.item[other], on_link.cost[other] - stops.cost[stop]
                if ahead >= 0:
                    _insert(costs, facilities, row, ahead + facility * handicap, facility)


@compiled
def search_each(
    arcs: Lists,
    sources: Ends,
    targets: Index,
    chosen: np.ndarray,
    question: int,
    limit: int,
    wanted: Lists,
    answers: np.ndarray,
    facilities: np.ndarray,
) -> int:
    """One search from each `chosen` source, which stops once its answer is certain.

    It fills in `answers`, and returns how many nodes it settled in all.
    - A count adds up, in one column, the pairs whose cost is at most `limit`.
    - NEAREST fills a source's row, and that of `facilities`. `limit` is the handicap of a row.
    - PAIRS takes the targets in `wanted`, each with its row of the answers in place of a cost.
    - MATRIX has a row for each source and a column for each target.
    """
    first, item, arc_cost = arcs
    nodes, stops, at_node, on_link = sources.nodes, sources.stops, targets.at_node, targets.on_link
    reached, touched = np.full(len(first) - 1, NO_ROUTE, np.int64), np.empty(len(first), np.int32)
    best, found = np.full(len(targets.part), NO_ROUTE, np.int64), np.empty_like(targets.part)
    is_wanted = np.full(len(best), question != PAIRS)
    heap = np.empty((len(item) + len(nodes.item) + 1, 2), np.int64)
    in_part = np.zeros(max(sources.part.max(), targets.part.max()) + 2, np.int64)
    for part in targets.part:
        in_part[part] += 1
    settled = 0

    for source in chosen:
        size = touches = finds = 0
        for stop in range(stops.first[source], stops.first[source + 1]):
            for other in range(
                on_link.first[stops.item[stop]], on_link.first[stops.item[stop] + 1]
            ):
                target, ahead = on_link.item[other], on_link.cost[other] - stops.cost[stop]
                if 0 <= ahead < best[target]:
                    if best[target] == NO_ROUTE:
                        found[finds] = target
                        finds += 1
                    best[target] = ahead
        for end in range(nodes.first[source], nodes.first[source + 1]):
            node = nodes.item[end]
            if nodes.cost[end] < reached[node]:
                if reached[node] == NO_ROUTE:
                    touched[touches] = node
                    touches += 1
                reached[node] = nodes.cost[end]
                size = push(heap, size, nodes.cost[end], node)

        # Once enough targets have a cost, the highest of those bounds the search.
        missing, radius = in_part[sources.part[source]], NO_ROUTE
        if question == PAIRS:
            missing = 0
            for pair in range(wanted.first[source], wanted.first[source + 1]):
                target = wanted.item[pair]
                if not is_wanted[target] and targets.part[target] == sources.part[source]:
                    is_wanted[target] = True
                    missing += 1
        elif question == NEAREST:
            missing = min(missing, answers.shape[1])
        elif question != MATRIX:
            missing, radius = -1, limit
        counted, highest = 0, -1
        while size:
            while missing > 0 and counted < finds:
                if is_wanted[found[counted]] and targets.part[found[counted]] >= 0:
                    missing, highest = missing - 1, max(highest, best[found[counted]])
                counted += 1
            if missing == 0:
                missing, radius = -1, highest + (limit * len(best) if question == NEAREST else 0)
            cost, node = heap[0, 0], heap[0, 1]
            if cost > radius:
                break
            size = pop(heap, size)
            if cost > reached[node]:
                continue
            settled += 1
            for end in range(at_node.first[node], at_node.first[node + 1]):
                target = at_node.item[end]
                if best[target] == NO_ROUTE:
                    found[finds] = target
                    finds += 1
                best[target] = min(best[target], cost + at_node.cost[end])
            for arc in range(first[node], first[node + 1]):
                other, further = item[arc], cost + arc_cost[arc]
                if further < reached[other]:
                    if reached[other] == NO_ROUTE:
                        touched[touches] = other
                        touches += 1
                    reached[other] = further
                    size = push(heap, size, further, other)

        if question == PAIRS:
            for pair in range(wanted.first[source], wanted.first[source + 1]):
                answers[wanted.cost[pair], 0] = best[wanted.item[pair]]
                is_wanted[wanted.item[pair]] = False
        for target in found[:finds]:
            if question == COUNT_BY_SOURCE:
                answers[source, 0] += best[target] <= limit
            elif question == COUNT_BY_TARGET:
                answers[target, 0] += best[target] <= limit
            elif question == NEAREST:
                _insert(answers, facilities, source, best[target] + target * limit, target)
            elif question == MATRIX:
                answers[source, target] = best[target]
            best[target] = NO_ROUTE
        for node in touched[:touches]:
            reached[node] = NO_ROUTE
    return settled
