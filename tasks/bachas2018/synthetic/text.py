"""Lays out made-up records as the bank's fixed-width lines, many at a time."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike


@cache
def _groups_of_four() -> np.ndarray:
    return np.array([b"%04d" % number for number in range(10_000)])


def digits(numbers: ArrayLike, width: int) -> np.ndarray:
    """Zero-padded, a row of characters per number."""
    rest = np.asarray(numbers, dtype=np.int64)
    groups = np.full((len(rest), -(-width // 4)), b"0000")
    for place in reversed(range(groups.shape[1])):
        if rest.any():
            higher = rest // 10_000
            groups[:, place], rest = _groups_of_four()[rest - 10_000 * higher], higher
    return groups.view(np.uint8)[:, -width:]


def pesos(cents: ArrayLike) -> np.ndarray:
    """Fourteen digits, a point and two decimals."""
    return np.insert(digits(np.asarray(cents).round(), 16), 14, ord("."), axis=1)


def dates(days: ArrayLike) -> np.ndarray:
    """YYYYMMDD, from day numbers or dates."""
    days = np.asarray(days).astype("datetime64[D]").astype(np.int64)
    first, last = (days.min(), days.max()) if len(days) else (0, 0)
    calendar = np.arange(first, last + 1).astype("datetime64[D]").astype(str)
    return words(np.char.replace(calendar, "-", ""), days - first, 8)


def words(choices: Sequence[str] | np.ndarray, chosen: ArrayLike, width: int) -> np.ndarray:
    """Each row's choice in Latin-1, padded with blanks."""
    padded = np.array([choice.ljust(width).encode("latin-1") for choice in choices])
    return padded.view(np.uint8).reshape(-1, width).take(np.asarray(chosen, dtype=int), axis=0)


def lines(*fields: np.ndarray | bytes) -> bytes:
    """Fields side by side. One given as bytes is the same in every line."""
    count = next(len(field) for field in fields if isinstance(field, np.ndarray))
    columns = [
        np.broadcast_to(np.frombuffer(field, np.uint8), (count, len(field)))
        if isinstance(field, bytes)
        else field
        for field in (*fields, b"\n")
    ]
    return np.concatenate(columns, axis=1).tobytes()
