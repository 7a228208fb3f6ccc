"""Turn restrictions, through a node or through ways, as sequences of links that no car may take."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....core.notes import count_rows
from ...readers.geo.osm import read_relations
from ..search.graph import Lists
from ..search.links import Links, group, owners_of
from .ways import ACCESS_TAGS

_CARS = ACCESS_TAGS[:-1]
_KEYS = (*(f"restriction:{vehicle}" for vehicle in _CARS), "restriction")

Manoeuvre = tuple[int, ...]


@dataclass(frozen=True)
class Restriction:
    only: bool
    ways: tuple[int, ...]
    """OpenStreetMap's ids: from, any ways through, and to."""
    node: int | None


def read_restrictions(path: Path) -> list[Restriction]:
    """Those that bind cars at all hours."""
    restrictions = []
    for relation in read_relations(path, _KEYS):
        rule = next(relation.tags[key] for key in _KEYS if key in relation.tags)
        excepted = {name.strip() for name in relation.tags.get("except", "").split(";")}
        if excepted & {*_CARS} or not rule.startswith(("no_", "only_")) or rule.endswith("_on_red"):
            continue
        members = defaultdict(list)
        for member in relation.members:
            members[member.type, member.role].append(member.ref)
        starts, ends, node = members["w", "from"], members["w", "to"], members["n", "via"]
        through = [] if node else members["w", "via"]
        too_many = (len(starts) > 1 and rule != "no_entry") or (len(ends) > 1 and rule != "no_exit")
        if (node or through) and not too_many:
            only, via = rule.startswith("only_"), node[-1] if node else None
            restrictions += [Restriction(only, (a, *through, b), via) for a in starts for b in ends]
    return restrictions


def banned_manoeuvres(
    restrictions: list[Restriction], links: Links, way_id: np.ndarray, node_id: np.ndarray
) -> set[Manoeuvre]:
    """`way_id` is each link's first way, and `node_id` each junction's node.

    Links end wherever a way of a restriction does, so each of them lies on one way.
    """
    named = np.isin(way_id, [way for restriction in restrictions for way in restriction.ways])
    on_way = defaultdict(list)
    for link in np.flatnonzero(named & links.is_open).tolist():
        on_way[way_id[link]].append(link)

    def after(link: int) -> range:
        junction = links.junction[links.reverse[link]]
        return range(links.first_link[junction], links.first_link[junction + 1])

    def complete(path: Manoeuvre, ways: tuple[int, ...]) -> Iterator[Manoeuvre]:
        """`ways` starts with the one that the path is on."""
        for link in after(path[-1]):
            if not links.is_open[link] or link in path:
                continue
            if way_id[link] == ways[1]:
                yield from complete((*path, link), ways[1:]) if ways[2:] else [(*path, link)]
            elif len(path) > 1 and way_id[link] == ways[0] and link != links.reverse[path[-1]]:
                yield from complete((*path, link), ways)

    banned: set[Manoeuvre] = set()
    allowed: dict[Manoeuvre, set[int]] = defaultdict(set)
    applied = 0
    for restriction in restrictions:
        paths = [
            path
            for link in on_way[restriction.ways[0]]
            if restriction.node in (None, node_id[links.junction[links.reverse[link]]])
            for path in complete((link,), restriction.ways)
        ]
        # A way that runs past the node leaves it open which of its two sides is meant.
        if len(paths) != 1:
            continue
        applied, (path,) = applied + 1, paths
        if restriction.only:
            for length in range(1, len(path)):
                allowed[path[:length]].add(path[length])
        else:
            banned.add(path)
    count_rows("fits the open roads", len(restrictions), applied, "turn restrictions")
    others = ((*path, link) for path, ok in allowed.items() for link in {*after(path[-1])} - ok)
    return banned | {*others}


def ban_long_manoeuvres(turns: Lists, banned: set[Manoeuvre]) -> tuple[Lists, np.ndarray]:
    """Give each beginning of a banned manoeuvre a copy of its last link, which lacks the way out.

    Returns the turns with those of the copies, and the link that each one copies.
    """
    begun = {path[:length] for path in banned for length in range(2, len(path))}
    links, order = len(turns.first) - 1, sorted(begun, key=lambda path: path[::-1])
    copy_of = {path: links + number for number, path in enumerate(order)}
    item, added = turns.item.copy(), []
    for path in [*{path[:1] for path in begun}, *order]:
        for arc in range(turns.first[path[-1]], turns.first[path[-1] + 1]):
            link = int(turns.item[arc])
            endings = [(*path[start:], link) for start in range(len(path))]
            to = next((copy_of[ending] for ending in endings if ending in copy_of), link)
            if len(path) == 1:
                item[arc] = to
            elif banned.isdisjoint(endings):
                added.append((copy_of[path], to, turns.cost[arc]))
    owner, to_link, cost = np.array(added, np.int64).reshape(-1, 3).T
    rows = np.r_[owners_of(turns), owner], np.r_[item, to_link], np.r_[turns.cost, cost]
    return group(*rows, links + len(order)), np.array([path[-1] for path in order], np.int32)
