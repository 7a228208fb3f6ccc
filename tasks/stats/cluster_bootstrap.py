"""The pairs cluster bootstrap of one coefficient in each of several regressions.

A resample is a count for each cluster, so its normal equations are a count-weighted sum of the
clusters' cross-products, and no row is touched after those are formed. Every draw has the same
bits however draws are batched: the sums are exact, and the rest is elementwise arithmetic.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.draws import random_stream
from .regression import NotEstimableError, complete_rows, independent_columns

# Columns have unit length in the real sample, so one threshold serves them all.
_PIVOT_IS_ZERO_BELOW = 1e-9
_MAX_ATTEMPTS = 100
_DRAWS_AT_ONCE = 1000


@dataclass(frozen=True)
class ClusterMoments:
    """All that resampling needs of some regressions on the same clusters, in sorted order."""

    effects: np.ndarray
    products: list[np.ndarray]
    """Per regression: the upper triangle of the cross-products, row after row, by cluster."""

    @property
    def clusters(self) -> int:
        return self.products[0].shape[1]


@dataclass(frozen=True)
class Resamples:
    effects: np.ndarray
    """A row per draw and a column per regression."""
    redraws: np.ndarray
    """How often each draw was made again because it left an effect unidentified."""


def cluster_moments(
    regressions: Sequence[tuple[ArrayLike, pd.DataFrame]], clusters: ArrayLike
) -> ClusterMoments:
    """Each regression is (outcome, design) on the same rows; its effect is the last column's."""
    codes, labels = pd.factorize(np.asarray(clusters), sort=True)
    effects, products = [], []
    for outcome, design in regressions:
        # The codes ride along as a column, to come back for the rows that are complete.
        tagged = pd.DataFrame(np.column_stack([np.where(codes < 0, np.nan, codes), design]))
        sample = complete_rows(outcome, tagged)
        members, matrix = sample.design[:, 0], sample.design[:, 1:]
        kept = independent_columns(matrix)
        if not kept[-1]:
            raise NotEstimableError(f"'{design.columns[-1]}' is collinear with the controls")
        basis, triangle = np.linalg.qr(matrix[:, kept])
        scaled = sample.outcome / triangle[-1, -1]
        projection = basis.T @ scaled
        # With the residual as outcome, a resample's last coefficient is its shift in the effect.
        columns = np.column_stack([basis, scaled - basis @ projection])
        upper = np.triu_indices(columns.shape[1])
        blocks = (columns[members == code] for code in range(len(labels)))
        effects.append(projection[-1])
        products.append(_summable(np.column_stack([(block.T @ block)[upper] for block in blocks])))
    return ClusterMoments(np.array(effects), products)


def _summable(products: np.ndarray) -> np.ndarray:
    """Give up the last few bits, so that any resample's sum is exact in any order of addition."""
    largest_sum = products.shape[1] * np.abs(products).max(axis=1, keepdims=True)
    grid = np.ldexp(1.0, np.frexp(largest_sum)[1] - 52)
    return np.round(products / grid) * grid


def draw_counts(
    clusters: int, *, seed: int, purpose: str, first: int, draws: int, attempt: int = 0
) -> np.ndarray:
    """How often each cluster (column) is in draws `first`, `first` + 1, … (rows).

    A draw owns a fixed stretch of the purpose's stream, so it is the same in any batch.
    """
    random = random_stream(seed, purpose, attempt)
    random.bit_generator.advance(first * clusters)  # type: ignore[attr-defined]
    picks = (random.random((draws, clusters)) * clusters).astype(np.intp)
    cells = picks + clusters * np.arange(draws)[:, None]
    return np.bincount(cells.ravel(), minlength=draws * clusters).reshape(draws, clusters)


def refit(moments: ClusterMoments, counts: np.ndarray) -> np.ndarray:
    """The effects for each row of counts; NaN where the controls span the effect's column."""
    shifts = np.empty((len(counts), len(moments.products)))
    for start in range(0, len(counts), _DRAWS_AT_ONCE):
        batch = slice(start, start + _DRAWS_AT_ONCE)
        weights = counts[batch].T.astype(float)
        for position, products in enumerate(moments.products):
            shifts[batch, position] = _last_coefficient(products @ weights)
    return moments.effects + shifts


def _last_coefficient(triangle: np.ndarray) -> np.ndarray:
    """Eliminate the controls in order, for all draws at once, passing over the collinear ones."""
    size = int(np.sqrt(2 * len(triangle)))
    rows = np.split(triangle, np.cumsum(np.arange(size, 1, -1)))
    for position, row in enumerate(rows[:-2]):
        multipliers = row[1:] / np.where(row[0] > _PIVOT_IS_ZERO_BELOW, row[0], np.inf)
        for offset, later in enumerate(rows[position + 1 : -1]):
            later -= multipliers[offset] * row[offset + 1 :]
    pivot, with_outcome = rows[-2]
    return with_outcome / np.where(pivot > _PIVOT_IS_ZERO_BELOW, pivot, np.nan)


def resample(
    moments: ClusterMoments, *, seed: int, purpose: str, first: int = 0, draws: int
) -> Resamples:
    """Draws `first`, `first` + 1, … of as many clusters as there are, with replacement."""
    effects = np.empty((draws, len(moments.effects)))
    redraws = np.zeros(draws, dtype=np.int64)
    pending = np.arange(draws)
    for attempt in range(_MAX_ATTEMPTS):
        counts = draw_counts(
            moments.clusters, seed=seed, purpose=purpose, first=first, draws=draws, attempt=attempt
        )
        effects[pending] = refit(moments, counts[pending])
        redraws[pending] = attempt
        pending = pending[np.isnan(effects[pending]).any(axis=1)]
        if not len(pending):
            return Resamples(effects, redraws)
    raise NotEstimableError("there are too few clusters: resamples do not identify the effect")
