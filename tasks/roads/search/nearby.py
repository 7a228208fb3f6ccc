"""A short cut for snapping: a grid finds a road that is close by sooner than a tree does."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..earth import to_space
from ..network import Network
from ..snapping import SAME_PLACE_M, THREADS, Snapped, snap
from .compiled import compiled, frozen
from .links import group

# The grid is built at each call. The choice rests on the map alone, so chunks change no answer.
_MOST_PIECES = 1_000_000
_BESIDE_M = 50.0


def snap_quickly(network: Network, lon: np.ndarray, lat: np.ndarray) -> Snapped:
    """The same places as `snap`, which is left the points far from a road or between two."""
    pieces, reach_m = network.piece_xyz, float(network.piece_reach_m)
    if len(pieces) > _MOST_PIECES:
        return snap(network, lon, lat)
    cell_m, slots = 2 * (_BESIDE_M + reach_m), 1 << len(pieces).bit_length()
    grid = group(_slots(frozen(pieces), cell_m, slots), network.piece_segment, pieces, slots)
    xyz, tail, head = map(frozen, (network.xyz, network.tail, network.head))

    def snap_some(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, ...]:
        return _snap_beside(to_space(lon, lat), grid, cell_m, reach_m, xyz, tail, head)

    with ThreadPoolExecutor(THREADS) as threads:
        parts = threads.map(snap_some, np.array_split(lon, THREADS), np.array_split(lat, THREADS))
        snapped = Snapped(*map(np.concatenate, zip(*parts, strict=True)))
    if len(left := np.flatnonzero(snapped.segment < 0)):
        for field, values in vars(snap(network, lon[left], lat[left])).items():
            getattr(snapped, field)[left] = values
    return snapped


@compiled
def _slot(x: int, y: int, z: int, slots: int) -> int:
    return (x * 73_856_093 ^ y * 19_349_663 ^ z * 83_492_791) & slots - 1


@compiled
def _slots(xyz: np.ndarray, cell_m: float, slots: int) -> np.ndarray:
    found = np.empty(len(xyz), np.int32)
    for row in range(len(xyz)):
        x, y, z = xyz[row, 0] / cell_m, xyz[row, 1] / cell_m, xyz[row, 2] / cell_m
        found[row] = _slot(int(np.floor(x)), int(np.floor(y)), int(np.floor(z)), slots)
    return found


@compiled
def _snap_beside(
    points: np.ndarray,
    grid: tuple[np.ndarray, np.ndarray, np.ndarray],
    cell_m: float,
    reach_m: float,
    xyz: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The eight cells around a point hold every piece within `_BESIDE_M` of it."""
    first, piece_segment, middles = grid
    segments, shares = np.full(len(points), -1, np.int64), np.zeros(len(points))
    snap_m = np.zeros(len(points))
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        i, j = int(np.floor(x / cell_m - 0.5)), int(np.floor(y / cell_m - 0.5))
        k = int(np.floor(z / cell_m - 0.5))
        best_m, is_tied, foot = _BESIDE_M, False, (0.0, 0.0, 0.0)
        for corner in range(8):
            slot = _slot(i + (corner & 1), j + (corner >> 1 & 1), k + (corner >> 2), len(first) - 1)
            for piece in range(first[slot], first[slot + 1]):
                dx, dy, dz = middles[piece, 0] - x, middles[piece, 1] - y, middles[piece, 2] - z
                if dx * dx + dy * dy + dz * dz > (best_m + reach_m + SAME_PLACE_M) ** 2:
                    continue
                segment = piece_segment[piece]
                a, b = tail[segment], head[segment]
                ax, ay, az = xyz[b, 0] - xyz[a, 0], xyz[b, 1] - xyz[a, 1], xyz[b, 2] - xyz[a, 2]
                dx, dy, dz = x - xyz[a, 0], y - xyz[a, 1], z - xyz[a, 2]
                squared = max(ax * ax + ay * ay + az * az, 1e-300)
                share = min(max((dx * ax + dy * ay + dz * az) / squared, 0.0), 1.0)
                dx, dy, dz = dx - share * ax, dy - share * ay, dz - share * az
                metres = np.sqrt(dx * dx + dy * dy + dz * dz)
                if abs(metres - best_m) < 1e-6:
                    is_tied |= abs(dx - foot[0]) + abs(dy - foot[1]) + abs(dz - foot[2]) > 1e-6
                    # Two vertices at one place, as on the two sides of a barrier.
                    other = segments[point]
                    is_tied |= tail[other] not in (a, b) and head[other] not in (a, b)
                elif metres < best_m:
                    best_m, is_tied, foot = metres, False, (dx, dy, dz)
                    if share * np.sqrt(squared) < SAME_PLACE_M:
                        share = 0.0
                    elif (1 - share) * np.sqrt(squared) < SAME_PLACE_M:
                        share = 1.0
                    segments[point], shares[point], snap_m[point] = segment, share, metres
        if is_tied:
            segments[point] = -1
    return segments, shares, snap_m
