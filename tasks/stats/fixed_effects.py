"""Least squares with one or two sets of absorbed effects and clustered errors.

The design may be sparse, and is never demeaned row by row: an event study with hundreds of
indicator columns costs little more than its non-zero cells. The effects are solved exactly, not
by iteration.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import linalg, sparse

from .clustering import cluster_meat, indicators, repair_covariance
from .regression import OlsFit

# A column with less than this share of its sum of squares left, once the effects and the
# earlier columns are taken out, is collinear. Rounding error leaves about 1e-14.
_COLLINEAR_SHARE = 1e-10


@dataclass(frozen=True)
class EffectsFit(OlsFit):
    """An `OlsFit` by position, in arrays: an omitted column stays, with 0, as Stata has it."""

    omitted: np.ndarray
    """True for each column that is empty or collinear with the effects and earlier columns."""
    n_obs: int
    n_clusters: int
    n: int = field(init=False)
    clusters: int | None = field(init=False)
    dropped: list[Any] = field(init=False)
    r_squared: float = field(init=False, default=np.nan)

    def __post_init__(self) -> None:
        dropped = np.flatnonzero(self.omitted).tolist()
        vars(self).update(n=self.n_obs, clusters=self.n_clusters, dropped=dropped)

    @property
    def rank(self) -> int:
        return len(self.coefficients) - len(self.dropped)


def factor_independent(gram: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which columns to keep, earlier ones first, and the lower Cholesky factor of their part.

    `squares` are the columns' sums of squares before the effects were taken out.
    """
    kept = gram.diagonal() > _COLLINEAR_SHARE * squares
    while kept.any():
        part = gram if kept.all() else gram[np.ix_(kept, kept)]
        factor, stopped_at = linalg.lapack.dpotrf(part, lower=True)
        weak = factor.diagonal() ** 2 <= _COLLINEAR_SHARE * squares[kept]
        if stopped_at:
            weak[stopped_at - 1] = True
        if not weak.any():
            return kept, factor
        kept[np.flatnonzero(kept)[weak.argmax()]] = False
    return kept, np.empty((0, 0))


def solve_independent(gram: np.ndarray, moments: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """The solution of the normal equations, with 0 for each collinear column."""
    kept, factor = factor_independent(gram, squares)
    solution = np.zeros(moments.shape)
    if kept.any():
        solution[kept] = linalg.lapack.dpotrs(factor, moments[kept], lower=True)[0]
    return solution


def _project_on_effects(columns: Any, dummies: Sequence[Any], weights: np.ndarray) -> np.ndarray:
    """Coefficients of each column on the effects. Only the second set of effects needs a solve."""
    weigh = sparse.diags_array(weights)
    first = dummies[0].T @ weigh
    sizes = first.sum(axis=1)[:, None]
    means = (first @ columns).toarray() / sizes
    if len(dummies) == 1:
        return means
    second = dummies[1].T @ weigh
    second_sizes, crossed = second.sum(axis=1), (first @ dummies[1]).toarray()
    of_second = solve_independent(
        np.diag(second_sizes) - crossed.T @ (crossed / sizes),
        (second @ columns).toarray() - crossed.T @ means,
        second_sizes,
    )
    return np.vstack([means - crossed @ of_second / sizes, of_second])


def without_singletons(*effects: np.ndarray) -> np.ndarray:
    """The rows left once those alone in a group are removed, repeatedly, as reghdfe does."""
    codes = [np.unique(effect, return_inverse=True)[1] for effect in effects]
    kept = np.ones(len(effects[0]), dtype=bool)
    while True:
        shared = [np.bincount(code, weights=kept)[code] > 1 for code in codes]
        remaining = kept & np.logical_and.reduce(shared)
        if remaining.sum() == kept.sum():
            return kept
        kept = remaining


def fit_fixed_effects(
    outcome: np.ndarray,
    design: Any,
    effects: Sequence[np.ndarray],
    *,
    clusters: Sequence[np.ndarray],
    frequencies: np.ndarray | None = None,
    count_effects: bool = False,
    repair: bool = True,
) -> EffectsFit:
    """Regress `outcome` on `design` (dense or sparse) and the effects. No cell may be missing.

    `effects` and `clusters` each hold one or two arrays of labels; put the effect with more
    levels first. The covariance is scaled by G/(G-1) (N-1)/(N-k), with G the smaller number of
    clusters and N the sum of the positive `frequencies`. k is the number of slopes plus one, as in
    Stata's reghdfe with effects nested in clusters, or with `count_effects` plus the levels of the
    first effect, as in areg. A two-way covariance can have negative eigenvalues: `repair` sets
    them to zero, with the regressors scaled to equal variance once the effects are taken out.
    """
    design = sparse.csr_array(design, dtype=float)
    width = design.shape[1]
    weights = np.ones(len(outcome)) if frequencies is None else np.asarray(frequencies, float)
    if not (np.isfinite(outcome).all() and np.isfinite(design.data).all() and weights.min() > 0):
        raise ValueError("Drop rows with missing values or without weight before fitting.")
    if not (1 <= len(effects) <= 2 and 1 <= len(clusters) <= 2):
        raise ValueError("Give one or two sets of effects, and one or two of clusters.")

    dummies = [indicators(effect) for effect in effects]
    columns = sparse.hstack([design, sparse.csr_array(outcome[:, None])], format="csr")
    projection = _project_on_effects(columns, dummies, weights)
    stacked = sparse.hstack([columns, *dummies], format="csr")
    # `stacked @ within` would be the demeaned columns.
    within = np.vstack([np.eye(width + 1), -projection])
    moments = columns.T @ (sparse.diags_array(weights) @ stacked)
    gram, squares = moments @ within, moments.diagonal()[:width]

    kept, factor = factor_independent(gram[:width, :width], squares)
    chosen = np.flatnonzero(kept)
    bread = linalg.cho_solve((factor, True), np.eye(len(chosen)))
    coefficients = np.zeros(width)
    coefficients[chosen] = linalg.cho_solve((factor, True), gram[chosen, width])
    residuals = stacked @ (within @ np.append(-coefficients, 1))

    scores = sparse.diags_array(weights * residuals) @ stacked
    meat, n_clusters = cluster_meat(scores, clusters, within[:, chosen])
    n_obs = weights.sum()
    parameters = len(chosen) + (dummies[0].shape[1] if count_effects else 1)
    covariance = np.zeros((width, width))
    if n_clusters < 2 or n_obs <= parameters:
        covariance[:] = np.nan
    elif len(chosen):
        scale = n_clusters / (n_clusters - 1) * (n_obs - 1) / (n_obs - parameters)
        block = scale * bread @ meat @ bread
        if repair and len(clusters) == 2:
            block = repair_covariance(block, np.sqrt(gram.diagonal()[chosen]))
        covariance[np.ix_(chosen, chosen)] = block
    return EffectsFit(coefficients, covariance, ~kept, round(n_obs), n_clusters)
