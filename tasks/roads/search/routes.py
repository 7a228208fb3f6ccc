"""Chooses the search for each question. All of them give the same costs."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ..network import enumerate_parts
from ..snapping import SAME_PLACE_M, THREADS
from . import dijkstra
from .compiled import frozen
from .ends import Ends, index_of, mirrored
from .graph import NANOMETRES, NO_ROUTE, Lists, RoadGraph
from .hierarchy import Hierarchy, climb_matrix, climb_pairs, contract
from .links import group, invert, owners_of

# 1.2 GB. Past it, each origin searches for itself.
_MOST_LABELS = 100_000_000
# A city's hierarchy takes as long to build as so many whole searches, and a larger map's longer.
_SEARCHES_A_HIERARCHY_COSTS, _NODES_OF_A_CITY = 400, 30_000
# On it, each given pair still takes as long as settling so many nodes without it.
_NODES_A_PAIR_COSTS = 150
_TRIAL_SEARCHES = 8


@dataclass(frozen=True)
class Labels:
    """A row for each node: the costs to its nearest facilities, and which they are."""

    costs: np.ndarray
    facilities: np.ndarray


def label_nodes(graph: RoadGraph, facilities: Ends, k: int) -> Labels | None:
    if k > 1 and k * graph.nodes > _MOST_LABELS:
        return None
    handicaps = owners_of(facilities.nodes) * np.int64(_handicap(graph, facilities))
    seeds = facilities.nodes._replace(cost=facilities.nodes.cost + handicaps)
    return Labels(*dijkstra.sweep(frozen(graph.backward), frozen(seeds), k))


def nearest(
    graph: RoadGraph, origins: Ends, facilities: Ends, k: int, labels: Labels | None
) -> tuple[np.ndarray, np.ndarray]:
    """A row for each origin: the costs to its `k` nearest facilities, and their rows or -1."""
    handicap = _handicap(graph, facilities)
    costs = np.full((len(origins.part), k), NO_ROUTE)
    rows = np.full(costs.shape, -1, np.int32)
    if labels is None:
        _search(graph, origins, facilities, False, dijkstra.NEAREST, costs, handicap, rows=rows)
    else:
        on_link = invert(facilities.stops, len(graph.cost))
        known = origins, on_link, frozen(labels.costs), frozen(labels.facilities), handicap
        size = len(costs) // THREADS + 1

        def read(start: int) -> None:
            dijkstra.read_sweep(*known, start, costs[start:][:size], rows[start:][:size])

        with ThreadPoolExecutor(THREADS) as threads:
            list(threads.map(read, range(0, len(costs), size)))
    return costs - rows * np.int64(handicap), rows


def count_within(graph: RoadGraph, origins: Ends, facilities: Ends, limit: int) -> np.ndarray:
    counts = np.zeros((len(origins.part), 1), np.int64)
    back = len(facilities.part) < len(origins.part)
    question = dijkstra.COUNT_BY_TARGET if back else dijkstra.COUNT_BY_SOURCE
    _search(graph, origins, facilities, back, question, counts, limit)
    return counts[:, 0]


def pair_costs(
    graph: RoadGraph,
    hierarchy: Hierarchy | None,
    origins: Ends,
    facilities: Ends,
    origin: np.ndarray,
    facility: np.ndarray,
) -> np.ndarray:
    """For the pairs of an `origin` and a `facility`, which are rows of the two sides."""
    back, wanted = _by_smaller_side(origins, facilities, origin, facility)
    costs = np.full((len(origin), 1), NO_ROUTE)
    if hierarchy is None:
        _search(graph, origins, facilities, back, dijkstra.PAIRS, costs, wanted=wanted)
    else:
        climb_pairs(*_ranked(hierarchy, origins, facilities, back), wanted, costs)
    return costs[:, 0]


def matrix_costs(
    graph: RoadGraph, hierarchy: Hierarchy | None, origins: Ends, facilities: Ends
) -> np.ndarray:
    """A row for each origin, and a column for each facility."""
    shape = len(origins.part), len(facilities.part)
    back = shape[1] < shape[0]
    costs = np.full(sorted(shape), NO_ROUTE)
    if hierarchy is None:
        _search(graph, origins, facilities, back, dijkstra.MATRIX, costs)
    else:
        up, down, sources, targets = _ranked(hierarchy, origins, facilities, back)
        climb_matrix(
            up, down, sources, targets.nodes, invert(targets.stops, len(graph.cost)), costs
        )
    return costs.T if back else costs


def hierarchy_pays(
    graph: RoadGraph,
    origins: Ends,
    facilities: Ends,
    origin: np.ndarray,
    facility: np.ndarray,
    times: float,
    paired: bool,
) -> bool:
    """Whether to build one for so many `times` these pairs, judged by a few of their searches."""
    back, wanted = _by_smaller_side(origins, facilities, origin, facility)
    sources = np.flatnonzero(np.diff(wanted.first))
    price = _SEARCHES_A_HIERARCHY_COSTS * max(graph.nodes / _NODES_OF_A_CITY, 1) ** 0.5
    if len(sources) * times <= price:
        return False
    trial = sources[:: len(sources) // _TRIAL_SEARCHES + 1]
    costs = np.empty((len(origin), 1), np.int64)
    settled = _search(graph, origins, facilities, back, dijkstra.PAIRS, costs, 0, wanted, trial)
    saved = settled / len(trial) * len(sources) - paired * _NODES_A_PAIR_COSTS * len(origin)
    return saved * times > price * graph.nodes


def build_hierarchy(graph: RoadGraph) -> Hierarchy:
    rank, lists, pool = contract(frozen(graph.forward))

    def ranked(side: int) -> Lists:
        start, size, _ = lists[side::2].T
        node, place = enumerate_parts(size)
        other, cost = pool[start[node] + place].T
        return group(rank[node], rank[other], cost, graph.nodes)

    return Hierarchy(rank, ranked(0), ranked(1))


def _handicap(graph: RoadGraph, facilities: Ends) -> int:
    """Times a facility's row: under a millimetre in all, so that of equals the first one wins."""
    return 0 if graph.is_timed else int(SAME_PLACE_M * NANOMETRES / len(facilities.part))


def _by_smaller_side(
    origins: Ends, facilities: Ends, origin: np.ndarray, facility: np.ndarray
) -> tuple[bool, Lists]:
    """Whether to search back from the facilities; and each source's targets, with their rows."""
    back = np.count_nonzero(np.bincount(facility)) < np.count_nonzero(np.bincount(origin))
    source, target, side = (facility, origin, facilities) if back else (origin, facility, origins)
    return bool(back), group(source, target, np.arange(len(source)), len(side.part))


def _ranked(
    hierarchy: Hierarchy, origins: Ends, facilities: Ends, back: bool
) -> tuple[Lists, Lists, Ends, Ends]:
    """The arcs that sources climb, those that targets climb, the sources and the targets."""
    rank, up, down = frozen(hierarchy)
    origins, facilities = (
        frozen(ends._replace(nodes=ends.nodes._replace(item=rank[ends.nodes.item])))
        for ends in (origins, facilities)
    )
    if back:
        return down, up, mirrored(facilities), mirrored(origins)
    return up, down, origins, facilities


def _search(
    graph: RoadGraph,
    origins: Ends,
    facilities: Ends,
    back: bool,
    question: int,
    answers: np.ndarray,
    limit: int = 0,
    wanted: Lists | None = None,
    chosen: np.ndarray | None = None,
    rows: np.ndarray | None = None,
) -> int:
    sources, targets = (mirrored(facilities), mirrored(origins)) if back else (origins, facilities)
    return dijkstra.search_each(
        frozen(graph.backward if back else graph.forward),
        frozen(sources),
        frozen(index_of(graph, targets)),
        np.arange(len(sources.part)) if chosen is None else chosen.copy(),
        question,
        limit,
        wanted or frozen(sources.stops),  # any lists of this type, where none are read
        answers,
        np.empty((0, 0), np.int32) if rows is None else rows,
    )
