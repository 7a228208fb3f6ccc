"""Least squares as Stata's `regress, robust` and `regress, cluster()` report it.

The fit is one QR decomposition, which also finds the collinear columns. statsmodels gives the same
numbers, but spreads a coefficient over collinear columns instead of dropping the later ones.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.errors import ReplikitError

INTERCEPT = "intercept"
# Stata files hold single precision, so an exact identity among columns is off by about 1e-7.
COLLINEAR_BELOW = 1e-6


class NotEstimableError(ReplikitError):
    """The data cannot support the model. The message says why."""


@dataclass(frozen=True)
class OlsFit:
    """The result of least squares, by column name. A dropped column is only in `dropped`."""

    coefficients: pd.Series
    covariance: pd.DataFrame
    n: int
    clusters: int | None
    dropped: list[str]
    r_squared: float

    @property
    def rank(self) -> int:
        return len(self.coefficients)

    @property
    def degrees_of_freedom(self) -> int:
        return self.n - self.rank if self.clusters is None else self.clusters - 1

    @property
    def standard_errors(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.covariance)), pd.Series(self.coefficients).index)

    @property
    def p_values(self) -> pd.Series:
        from scipy.special import stdtr

        t_ratios = (self.coefficients / self.standard_errors).abs()
        return 2 * stdtr(self.degrees_of_freedom, -t_ratios)

    def margins(self, level: float = 0.95) -> pd.Series:
        """Half the width of each confidence interval."""
        from scipy.special import stdtrit

        return stdtrit(self.degrees_of_freedom, (1 + level) / 2) * self.standard_errors

    def combine(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Estimates and standard errors of linear combinations, one for each row of `weights`."""
        variance = ((weights @ np.asarray(self.covariance)) * weights).sum(axis=-1)
        return weights @ np.asarray(self.coefficients), np.sqrt(np.maximum(variance, 0))


@dataclass(frozen=True)
class Sample:
    """The rows that have every variable of a model."""

    outcome: np.ndarray
    design: np.ndarray
    weights: np.ndarray
    clusters: np.ndarray | None


def with_intercept(design: pd.DataFrame) -> pd.DataFrame:
    """The design after a column of ones, which comes first so that it is never dropped."""
    return pd.concat([pd.Series(1.0, design.index, name=INTERCEPT), design], axis=1)


def complete_rows(
    outcome: ArrayLike,
    design: pd.DataFrame,
    weights: ArrayLike | None = None,
    clusters: ArrayLike | None = None,
) -> Sample:
    """Leave out rows with a missing or infinite value, a missing cluster or no weight."""
    values = np.asarray(outcome, dtype=float)
    matrix = design.to_numpy(dtype=float, na_value=np.nan)
    mass = np.ones(len(values)) if weights is None else np.asarray(weights, dtype=float)
    if (mass < 0).any():
        raise NotEstimableError("some weights are negative")
    used = np.isfinite(values) & np.isfinite(matrix).all(axis=1) & np.isfinite(mass) & (mass > 0)
    codes = None
    if clusters is not None:
        codes = pd.factorize(np.asarray(clusters))[0]
        used &= codes >= 0
    if not used.any():
        raise NotEstimableError("no row has all the variables of the model")
    return Sample(values[used], matrix[used], mass[used], None if codes is None else codes[used])


def independent_columns(matrix: np.ndarray) -> np.ndarray:
    """Which columns to keep, from left to right: those that the earlier ones do not span."""
    triangle = np.asarray(np.linalg.qr(matrix, mode="r"))
    basis = np.zeros_like(triangle)
    kept = np.zeros(matrix.shape[1], dtype=bool)
    for position, column in enumerate(triangle.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)  # a second pass removes the rounding error of the first
        length = np.linalg.norm(rest)
        if length > COLLINEAR_BELOW * np.linalg.norm(column):
            kept[position] = True
            basis[:, position] = rest / length
    return kept


def sum_by_cluster(scores: np.ndarray, clusters: np.ndarray | None) -> np.ndarray:
    """A row for each cluster that occurs. Without clusters, each row is its own."""
    if clusters is None:
        return scores
    order = np.argsort(clusters, kind="stable")
    starts = np.unique(clusters[order], return_index=True)[1]
    return np.add.reduceat(scores[order], starts, axis=0)


def fit_ols(
    outcome: ArrayLike,
    design: pd.DataFrame,
    *,
    weights: ArrayLike | None = None,
    clusters: ArrayLike | None = None,
) -> OlsFit:
    """Regress `outcome` on the columns of `design`, matched by position. See `with_intercept`.

    Errors are HC1, or clustered with the factor G/(G-1) * (N-1)/(N-K) and G-1 degrees of freedom.
    `weights` are analytic. Incomplete rows are left out, and so is each column that those before
    it span. With one cluster, or no more rows than columns, the covariance is NaN.
    """
    sample = complete_rows(outcome, design, weights, clusters)
    root_weights = np.sqrt(sample.weights)
    weighted = sample.design * root_weights[:, None]
    target = sample.outcome * root_weights
    kept = independent_columns(weighted)
    basis, triangle = np.linalg.qr(weighted[:, kept])
    projection = basis.T @ target
    residuals = target - basis @ projection

    n, rank = basis.shape
    scores = sum_by_cluster(basis * residuals[:, None], sample.clusters)
    groups = len(scores)
    influence = np.linalg.solve(triangle, scores.T)
    correction = (
        groups / (groups - 1) * (n - 1) / (n - rank) if groups > 1 and n > rank else float("nan")
    )
    names = design.columns[kept]
    return OlsFit(
        coefficients=pd.Series(np.linalg.solve(triangle, projection), names),
        covariance=pd.DataFrame(correction * influence @ influence.T, names, names),
        n=n,
        clusters=None if clusters is None else groups,
        dropped=list(design.columns[~kept]),
        r_squared=_r_squared(target, residuals, basis, root_weights),
    )


def _r_squared(
    target: np.ndarray, residuals: np.ndarray, basis: np.ndarray, root_weights: np.ndarray
) -> float:
    """About the mean if the columns span a constant, as a full set of dummies does."""
    constant = root_weights / np.linalg.norm(root_weights)
    spans_constant = np.linalg.norm(constant - basis @ (basis.T @ constant)) < COLLINEAR_BELOW
    spread = target - constant * (constant @ target) if spans_constant else target
    total = spread @ spread
    varies = total > 1e-24 * (target @ target)
    return float(1 - residuals @ residuals / total) if varies else float("nan")
