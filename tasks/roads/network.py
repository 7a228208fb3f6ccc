"""The road network: straight segments between vertices, held in arrays alone.

So it is stored without pickling, and workers map one copy of it into memory.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from ...core.notes import count_rows
from .earth import geodesic_m, to_space, unwrap
from .search.graph import RoadGraph

if TYPE_CHECKING:
    from scipy.spatial import KDTree

MIN_PART_VERTICES = 1000
# Over this length a chord stays within a millimetre of the surface, and is as long as the geodesic.
_MAX_SEGMENT_M = 200.0
_MIN_PIECE_M = 30.0
_PIECES_OF_A_SMALL_MAP = 1_000_000
_BATCH = 1 << 18

Unproject = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Network:
    xyz: np.ndarray
    """Each vertex, in metres from the centre of the Earth."""
    tail: np.ndarray
    head: np.ndarray
    """Each segment may be travelled from its tail to its head. No two join the same vertices."""
    two_way: np.ndarray
    length_m: np.ndarray
    piece_xyz: np.ndarray
    """The segments that points may snap to, cut into short pieces: the middle of each piece."""
    piece_segment: np.ndarray
    piece_reach_m: float
    """No point of a piece is farther than this from its middle."""
    cut_off: tuple[np.ndarray, np.ndarray, float] | None = None
    """The same three for the roads that do not touch the usable ones, as on a small island."""
    timed: RoadGraph | None = None
    """The graph of travel times, in a network that was built for them."""

    @cached_property
    def islands(self) -> "Network | None":
        """This network, with only its cut-off roads to snap to."""
        if self.cut_off is None:
            return None
        xyz, segment, reach_m = self.cut_off
        return replace(
            self, piece_xyz=xyz, piece_segment=segment, piece_reach_m=reach_m, cut_off=None
        )

    @cached_property
    def piece_tree(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(self.piece_xyz, leafsize=24, balanced_tree=False, compact_nodes=False)


@dataclass(frozen=True)
class Lineage:
    """Carries what is known of the segments as they were given over to those of the network."""

    merged: np.ndarray
    """For each given segment, what it was merged into; -1 if it had no length."""
    flipped: np.ndarray
    whole: np.ndarray
    """For each segment of the network, the merged one that it was cut from."""

    def least(self, values: np.ndarray) -> np.ndarray:
        """From a column for each direction of the given segments, the least of those merged."""
        values = np.where(self.flipped[:, None], values[:, ::-1], values)
        least = np.empty((self.whole[-1] + 2, 2), values.dtype)  # the last row takes the -1s
        least[self.merged] = values
        twins = np.bincount(self.merged + 1)[self.merged + 1] > 1
        np.minimum.at(least, self.merged[twins], values[twins])
        return least[self.whole]

    def one(self, values: np.ndarray) -> np.ndarray:
        """Of the segments that were merged, the value of the last."""
        last = np.empty(self.whole[-1] + 2, values.dtype)
        last[self.merged] = values
        return last[self.whole]


def assemble_network(
    x: np.ndarray,
    y: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    two_way: np.ndarray,
    unproject: Unproject | None = None,
    snappable: np.ndarray | None = None,
) -> Network:
    """The network of segments between vertices at `x, y`, along which they run straight.

    These are longitude and latitude, unless `unproject` is there to turn them into such. Routes
    pass along every segment, but start and end only on `snappable` ones (by default, all).
    """
    return trace_network(x, y, tail, head, two_way, unproject, snappable)[0]


def trace_network(
    x: np.ndarray,
    y: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    two_way: np.ndarray,
    unproject: Unproject | None = None,
    snappable: np.ndarray | None = None,
) -> tuple[Network, Lineage]:
    """As `assemble_network`, with where each segment went. The vertices keep their numbers."""
    snappable = np.ones(len(tail), bool) if snappable is None else snappable
    given_tail = tail
    tail, head, two_way, snappable, merged = _merge_parallel(tail, head, two_way, snappable, len(x))
    flipped = tail[merged] != given_tail
    usable, cut_off = _in_large_part(tail, head, two_way, len(x))
    count_rows("is in a large connected part", len(usable), int(usable.sum()), "road segments")
    usable = usable & snappable if (usable & snappable).any() else snappable
    cut_off &= snappable & ~usable

    xyz, tail, head, length_m, whole = _shorten(x, y, tail, head, unproject)
    cut = partial(_cut_pieces, xyz, tail, head, length_m)
    islands = cut(cut_off[whole]) if cut_off.any() else None
    network = Network(xyz, tail, head, two_way[whole], length_m, *cut(usable[whole]), islands)
    return network, Lineage(merged, flipped, whole)


def arcs(tail: np.ndarray, head: np.ndarray, two_way: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From and to, for every segment and then for the way back along the two-way ones."""
    return np.concatenate([tail, head[two_way]]), np.concatenate([head, tail[two_way]])


def _batches(count: int) -> Iterator[slice]:
    """Slices that keep the temporary arrays of a national map small."""
    return (slice(start, start + _BATCH) for start in range(0, count, _BATCH))


def enumerate_parts(parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For things cut into so many parts each: every part's owner, and its place there from 0."""
    owner = np.repeat(np.arange(len(parts)), parts)
    return owner, np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner]


def _merge_parallel(
    tail: np.ndarray, head: np.ndarray, two_way: np.ndarray, snappable: np.ndarray, vertices: int
) -> tuple[np.ndarray, ...]:
    """Ways drawn over each other become one segment, open in each direction that any of them is."""
    pair = np.minimum(tail, head).astype(np.int64) * vertices + np.maximum(tail, head)
    order = np.argsort(pair, kind="stable")
    pair = pair[order]
    is_first = np.diff(pair, prepend=-1) != 0
    first = np.flatnonzero(is_first)
    rising = np.logical_or.reduceat((two_way | (tail < head))[order], first)
    falling = np.logical_or.reduceat((two_way | (tail > head))[order], first)
    low, high = (end.astype(np.int32) for end in np.divmod(pair[first], vertices))
    proper = low != high
    merged = np.empty(len(pair), np.int32)
    number = np.where(proper, np.cumsum(proper, dtype=np.int32) - 1, -1)
    merged[order] = number[np.cumsum(is_first, dtype=np.int32) - 1]
    return (
        np.where(rising, low, high)[proper],
        np.where(rising, high, low)[proper],
        (rising & falling)[proper],
        np.logical_or.reduceat(snappable[order], first)[proper],
        merged,
    )


def _in_large_part(
    tail: np.ndarray, head: np.ndarray, two_way: np.ndarray, vertices: int
) -> tuple[np.ndarray, np.ndarray]:
    """Which segments lie within a large strongly connected part, or else within the largest.

    And which are cut off: no road joins them to such a part, in any direction.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    links = np.ones(len(tail) + np.count_nonzero(two_way), dtype=bool)
    graph = csr_array((links, arcs(tail, head, two_way)), shape=(vertices, vertices))
    _, part = connected_components(graph, connection="strong")
    sizes = np.bincount(part)
    large = sizes >= min(MIN_PART_VERTICES, sizes.max())
    usable = (part[tail] == part[head]) & large[part[tail]]
    # A map of one-way streets that close no loop has no such part at all.
    usable = usable if usable.any() else ~usable
    between = part[tail] != part[head]
    joins = np.ones(np.count_nonzero(between), bool), (part[tail[between]], part[head[between]])
    count, piece = connected_components(csr_array(joins, shape=(len(sizes),) * 2), directed=False)
    piece = piece[part[tail]]
    return usable, (np.bincount(piece[usable], minlength=count) == 0)[piece]


def _shorten(
    x: np.ndarray, y: np.ndarray, tail: np.ndarray, head: np.ndarray, unproject: Unproject | None
) -> tuple[np.ndarray, ...]:
    """Cut long segments at new vertices: `xyz, tail, head, length_m`, and what each was cut from.

    The parts follow the line as it is drawn, and together are as long as its geodesic.
    """
    lon, lat = unproject(x, y) if unproject else (x, y)
    whole_m = np.empty(len(tail))
    for batch in _batches(len(tail)):
        start, end = tail[batch], head[batch]
        whole_m[batch] = geodesic_m(lon[start], lat[start], lon[end], lat[end])
    parts = np.maximum(np.ceil(whole_m / _MAX_SEGMENT_M), 1).astype(np.int32)
    total = int(parts.sum())
    xyz = np.empty((len(x) + total - len(tail), 3))
    for batch in _batches(len(x)):
        xyz[: len(x)][batch] = to_space(lon[batch], lat[batch])

    part_tail, part_head = np.empty(total, np.int32), np.empty(total, np.int32)
    length_m, filled = np.empty(total), 0
    for batch in _batches(len(tail)):
        owner, place = enumerate_parts(parts[batch])
        rows = slice(filled, filled + len(owner))
        start, end, inner = tail[batch][owner], head[batch][owner], place > 0
        new_vertex = len(x) + filled - batch.start + np.cumsum(inner) - 1
        part_tail[rows] = np.where(inner, new_vertex, start)
        part_head[rows] = np.where(np.roll(inner, -1), new_vertex + 1, end)

        start, end, share = start[inner], end[inner], (place / parts[batch][owner])[inner]
        end_x = x[end] if unproject else unwrap(x[end], x[start])
        cuts = x[start] + share * (end_x - x[start]), y[start] + share * (y[end] - y[start])
        xyz[new_vertex[inner]] = to_space(*(unproject(*cuts) if unproject else cuts))
        chord_m = np.linalg.norm(xyz[part_head[rows]] - xyz[part_tail[rows]], axis=1)
        drawn_m = np.maximum(np.bincount(owner, chord_m), np.finfo(float).tiny)
        length_m[rows] = whole_m[batch][owner] * (chord_m / drawn_m[owner])
        filled = rows.stop
    whole = np.repeat(np.arange(len(tail), dtype=np.int32), parts)
    return xyz, part_tail, part_head, length_m, whole


def _cut_pieces(
    xyz: np.ndarray, tail: np.ndarray, head: np.ndarray, length_m: np.ndarray, chosen: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Short pieces make snapping quick; on a large map they are longer, to spare memory."""
    segments = np.flatnonzero(chosen).astype(np.int32)
    budget = max(len(segments) / 4, _PIECES_OF_A_SMALL_MAP)
    piece_m = max(_MIN_PIECE_M, length_m.sum() / budget)
    parts = np.maximum(np.ceil(length_m[segments] / piece_m), 1).astype(np.int32)
    middles, reach_m, filled = np.empty((parts.sum(), 3)), 0.0, 0
    for batch in _batches(len(segments)):
        owner, place = enumerate_parts(parts[batch])
        segment = segments[batch][owner]
        start = xyz.take(tail[segment], 0)
        piece = (xyz.take(head[segment], 0) - start) / parts[batch][owner, None]
        middles[filled : filled + len(owner)] = start + (place[:, None] + 0.5) * piece
        reach_m = max(reach_m, float(np.linalg.norm(piece, axis=1).max() / 2))
        filled += len(owner)
    return middles, np.repeat(segments, parts), reach_m
