"""Moves points to the nearest point on a usable road, exactly.

A tree gives the pieces of road whose middles are nearest. No other piece can come closer than the
last of those middles less a piece's reach, so more are fetched only until that rules them out.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .earth import arc_m, to_space
from .network import Network

if TYPE_CHECKING:
    from scipy.spatial import KDTree

SAME_PLACE_M = 1e-3
THREADS = min(os.cpu_count() or 1, 4)
_ACROSS_WATER_M = 250.0
_FIRST_PIECES = 6
_PAIRS_PER_BATCH = 1 << 15


@dataclass(frozen=True)
class Snapped:
    segment: np.ndarray
    share: np.ndarray
    """How far along the segment: 0 at its tail, 1 at its head."""
    snap_m: np.ndarray


def snap(network: Network, lon: np.ndarray, lat: np.ndarray, within_m: float = np.inf) -> Snapped:
    """Snap points that have coordinates. Beyond `within_m`, `snap_m` only shows that it is so.

    A point belongs to a cut-off road only if that is much nearer than any usable one.
    """
    xyz = to_space(lon, lat)
    snapped = _snap_to_pieces(network, xyz, within_m + _ACROSS_WATER_M)
    far = np.flatnonzero(snapped.snap_m > _ACROSS_WATER_M)
    if len(far) and network.islands:
        island = _snap_to_pieces(network.islands, xyz[far], within_m)
        nearer = island.snap_m < snapped.snap_m[far] - _ACROSS_WATER_M
        for field, values in vars(island).items():
            getattr(snapped, field)[far[nearer]] = values[nearer]
    return snapped


def _snap_to_pieces(network: Network, xyz: np.ndarray, within_m: float) -> Snapped:
    segment, share, chord_m = np.zeros(len(xyz), np.int64), np.zeros(len(xyz)), np.zeros(len(xyz))
    settled, pieces = np.zeros(len(xyz), bool), _FIRST_PIECES
    pending, tree = _neighbours_together(xyz), network.piece_tree

    def settle(rows: np.ndarray) -> None:
        found = _nearest_of(network, tree, xyz.take(rows, 0), pieces, within_m)
        segment[rows], share[rows], chord_m[rows], settled[rows] = found

    with ThreadPoolExecutor(THREADS) as threads:
        while len(pending):
            batches = min(len(pending) * pieces // _PAIRS_PER_BATCH + 1, len(pending))
            list(threads.map(settle, np.array_split(pending, batches)))
            pending, pieces = pending[~settled[pending]], pieces * 3

    # At a vertex, every segment that meets there must give the same answer.
    length_m = network.length_m[segment]
    share[share * length_m < SAME_PLACE_M] = 0
    share[(share > 0) & ((1 - share) * length_m < SAME_PLACE_M)] = 1
    return Snapped(segment, share, arc_m(chord_m))


def _neighbours_together(xyz: np.ndarray) -> np.ndarray:
    """An order in which one query after another finds the same branches in the CPU's cache."""
    if not len(xyz):
        return np.arange(0)
    cells = ((xyz - xyz.min(axis=0)) * (39 / (np.ptp(xyz, axis=0).max() + 1))).astype(np.uint16)
    return np.argsort((cells[:, 0] * 40 + cells[:, 1]) * 40 + cells[:, 2], kind="stable")


def _nearest_of(
    network: Network, tree: "KDTree", xyz: np.ndarray, pieces: int, within_m: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The best of so many pieces: segment, share, distance, and whether it is the best of all."""
    middle_m, piece = tree.query(
        xyz, pieces, distance_upper_bound=within_m + network.piece_reach_m + SAME_PLACE_M
    )
    # Where the tree runs out of pieces it names one past the last; any real piece may stand in.
    segment = network.piece_segment.take(piece, mode="clip")
    start = network.xyz.take(network.tail.take(segment), 0)
    along = network.xyz.take(network.head.take(segment), 0) - start
    offset = xyz[:, None] - start
    squared_length = np.maximum(np.einsum("ijk,ijk->ij", along, along), np.finfo(float).tiny)
    share = np.clip(np.einsum("ijk,ijk->ij", offset, along) / squared_length, 0, 1)
    offset -= share[..., None] * along
    squared = np.einsum("ijk,ijk->ij", offset, offset)
    best = np.arange(len(xyz)), squared.argmin(axis=1)
    chord_m = np.sqrt(squared[best])
    return segment[best], share[best], chord_m, middle_m[:, -1] - network.piece_reach_m >= chord_m
