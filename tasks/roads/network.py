"""The road network: straight segments between vertices, held in arrays alone.

So it is stored without pickling, and workers map one copy of it into memory.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...core.notes import count_rows
from .earth import geodesic_m, to_space, unwrap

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

    @cached_property
    def piece_tree(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(self.piece_xyz, leafsize=24, balanced_tree=False, compact_nodes=False)


def assemble_network(
    x: np.ndarray,
    y: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    two_way: np.ndarray,
    unproject: Unproject | None = None,
) -> Network:
    """The network of segments between vertices at `x, y`, along which they run straight.

    These are longitude and latitude, unless `unproject` is there to turn them into such.
    """
    tail, head, two_way = _merge_parallel(tail, head, two_way, len(x))
    usable = _in_large_part(tail, head, two_way, len(x))
    count_rows("in a large connected part", len(usable), np.count_nonzero(usable), "road segments")

    lon, lat = unproject(x, y) if unproject else (x, y)
    xyz = np.concatenate([to_space(lon[batch], lat[batch]) for batch in _batches(len(x))])
    length_m = _chords_m(xyz, tail, head)

    long = np.flatnonzero(length_m > _MAX_SEGMENT_M)
    start, end = tail[long], head[long]
    whole_m = geodesic_m(lon[start], lat[start], lon[end], lat[end])
    parts = np.ceil(whole_m / _MAX_SEGMENT_M).astype(np.int64)
    owner, place = _enumerate_parts(parts)
    inner = place > 0
    cut, share = owner[inner], (place / parts[owner])[inner]
    end_x = x[end] if unproject else unwrap(x[end], x[start])
    cuts = (
        x[start][cut] + share * (end_x - x[start])[cut],
        y[start][cut] + share * (y[end] - y[start])[cut],
    )
    xyz = np.concatenate([xyz, to_space(*(unproject(*cuts) if unproject else cuts))])
    part_tail = np.where(inner, len(x) + np.cumsum(inner) - 1, start[owner]).astype(np.int32)
    part_head = np.where(np.roll(inner, -1), np.roll(part_tail, -1), end[owner])
    part_m = _chords_m(xyz, part_tail, part_head)
    part_m *= (whole_m / np.bincount(owner, part_m, len(long)))[owner]

    def with_parts(whole: np.ndarray, in_parts: np.ndarray) -> np.ndarray:
        return np.concatenate([np.delete(whole, long), in_parts])

    tail, head = with_parts(tail, part_tail), with_parts(head, part_head)
    two_way = with_parts(two_way, two_way[long][owner])
    usable = with_parts(usable, usable[long][owner])
    pieces = _cut_pieces(xyz, tail, head, np.flatnonzero(usable).astype(np.int32))
    return Network(xyz, tail, head, two_way, with_parts(length_m, part_m), *pieces)


def arcs(tail: np.ndarray, head: np.ndarray, two_way: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From and to, for every segment and then for the way back along the two-way ones."""
    return np.concatenate([tail, head[two_way]]), np.concatenate([head, tail[two_way]])


def _batches(count: int) -> Iterator[slice]:
    """Slices that keep the temporary arrays of a national map small. There is at least one."""
    return (slice(start, start + _BATCH) for start in range(0, max(count, 1), _BATCH))


def _chords_m(xyz: np.ndarray, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    steps = (xyz.take(head[batch], 0) - xyz.take(tail[batch], 0) for batch in _batches(len(tail)))
    return np.concatenate([np.sqrt(np.einsum("ij,ij->i", step, step)) for step in steps])


def _enumerate_parts(parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For things cut into so many parts each: every part's owner, and its place there from 0."""
    owner = np.repeat(np.arange(len(parts)), parts)
    return owner, np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner]


def _merge_parallel(
    tail: np.ndarray, head: np.ndarray, two_way: np.ndarray, vertices: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Ways drawn over each other become one segment, open in each direction that any of them is."""
    pair = np.minimum(tail, head).astype(np.int64) * vertices + np.maximum(tail, head)
    order = np.argsort(pair, kind="stable")
    pair = pair[order]
    first = np.flatnonzero(np.diff(pair, prepend=-1))
    rising = np.logical_or.reduceat((two_way | (tail < head))[order], first)
    falling = np.logical_or.reduceat((two_way | (tail > head))[order], first)
    low, high = (end.astype(np.int32) for end in np.divmod(pair[first], vertices))
    proper = low != high
    return (
        np.where(rising, low, high)[proper],
        np.where(rising, high, low)[proper],
        (rising & falling)[proper],
    )


def _in_large_part(
    tail: np.ndarray, head: np.ndarray, two_way: np.ndarray, vertices: int
) -> np.ndarray:
    """Which segments lie within a large strongly connected part, or else within the largest."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    links = np.ones(len(tail) + np.count_nonzero(two_way), dtype=bool)
    graph = csr_array((links, arcs(tail, head, two_way)), shape=(vertices, vertices))
    _, part = connected_components(graph, connection="strong")
    sizes = np.bincount(part)
    large = sizes >= min(MIN_PART_VERTICES, sizes.max())
    usable = (part[tail] == part[head]) & large[part[tail]]
    # A map of one-way streets that close no loop has no such part at all.
    return usable if usable.any() else ~usable


def _cut_pieces(
    xyz: np.ndarray, tail: np.ndarray, head: np.ndarray, segments: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Short pieces make snapping quick; on a large map they are longer, to spare memory."""
    chord_m = _chords_m(xyz, tail[segments], head[segments])
    budget = max(len(segments) / 2, _PIECES_OF_A_SMALL_MAP)
    piece_m = max(_MIN_PIECE_M, chord_m.sum() / budget)
    parts = np.maximum(np.ceil(chord_m / piece_m), 1).astype(np.int32)
    middles, filled = np.empty((parts.sum(), 3)), 0
    for batch in _batches(len(segments)):
        owner, place = _enumerate_parts(parts[batch])
        segment = segments[batch][owner]
        share = ((place + 0.5) / parts[batch][owner])[:, None]
        start = xyz.take(tail[segment], 0)
        middles[filled : filled + len(owner)] = start + share * (xyz.take(head[segment], 0) - start)
        filled += len(owner)
    return middles, np.repeat(segments, parts), float((chord_m / parts).max() / 2)
