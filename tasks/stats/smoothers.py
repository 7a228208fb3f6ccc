"""Kernel densities and local linear regression, with Stata's kernels.

Stata's default, `epanechnikov`, has unit variance and so reaches √5 bandwidths. The textbook
kernel of that name, which reaches one bandwidth, is Stata's `epan2`. Sums are exact, not binned.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def kernel_weights(kernel: str, bandwidths_away: np.ndarray) -> np.ndarray:
    away = np.abs(bandwidths_away)
    match kernel:
        case "epanechnikov":
            return 0.75 / math.sqrt(5) * np.maximum(1 - away**2 / 5, 0)
        case "epan2":
            return 0.75 * np.maximum(1 - away**2, 0)
        case "gaussian":
            return np.exp(-(away**2) / 2) / math.sqrt(2 * math.pi)
        case "triangle":
            return np.maximum(1 - away, 0)
        case "rectangle":
            return 0.5 * (away < 1)
    raise ValueError(f"There is no kernel named '{kernel}'.")


def kernel_density(
    values: ArrayLike, grid: ArrayLike, bandwidth: float, kernel: str = "epanechnikov"
) -> np.ndarray:
    """The density at each grid point, with no correction at the ends. Values must be finite."""
    distinct, counts = np.unique(np.asarray(values, dtype=float), return_counts=True)
    totals = [
        (kernel_weights(kernel, (distinct - point) / bandwidth) * counts).sum()
        for point in np.asarray(grid, dtype=float)
    ]
    return np.array(totals) / (counts.sum() * bandwidth)


def local_linear(
    x: ArrayLike,
    y: ArrayLike,
    grid: ArrayLike,
    bandwidth: float,
    kernel: str = "epanechnikov",
    min_distinct: int = 3,
) -> pd.DataFrame:
    """Columns `fit` and `se`, a row per grid point; empty where too few distinct x have weight.

    The fit is the intercept of a kernel-weighted line through the point. Its standard error is the
    sandwich one, from that line's own residuals. All of x and y must be finite.
    """
    order = np.argsort(x, kind="stable")
    x, y = np.asarray(x, dtype=float)[order], np.asarray(y, dtype=float)[order]
    rows = []
    for point in np.asarray(grid, dtype=float):
        weights = kernel_weights(kernel, (x - point) / bandwidth)
        near = weights > 0
        if np.count_nonzero(np.diff(x[near])) + 1 < max(min_distinct, 2):
            rows.append((np.nan, np.nan))
        else:
            rows.append(_weighted_intercept(x[near] - point, y[near], weights[near]))
    return pd.DataFrame(rows, columns=["fit", "se"], dtype=float)


def _weighted_intercept(x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    shares = weights / weights.sum()
    centre = (shares * x).sum()
    slope_influence = shares * (x - centre) / (shares * (x - centre) ** 2).sum()
    influence = shares - centre * slope_influence
    intercept = (influence * y).sum()
    residuals = y - intercept - (slope_influence * y).sum() * x
    return intercept, math.sqrt(((influence * residuals) ** 2).sum())
