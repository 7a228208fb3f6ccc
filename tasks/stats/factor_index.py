"""An index of several items, as Stata's `factor, pcf`, `rotate` and `predict` make it."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from .regression import NotEstimableError

_MAX_SWEEPS = 1000


@dataclass(frozen=True)
class FactorIndex:
    scores: pd.Series
    """Mean 0 and standard deviation 1 over the complete rows; missing in the others."""
    weights: pd.Series
    """On each standardised item. An item that never varies has none."""
    eigenvalues: np.ndarray


def factor_index(items: pd.DataFrame, *, rotate: bool = False) -> FactorIndex:
    """Regression scores of the first principal-component factor of the items' correlations.

    With `rotate`, the factors with an eigenvalue above 1 are first turned by varimax, and the one
    with the most variance is scored. Its sign makes its loadings sum to a positive number.
    """
    complete = items.dropna().astype(float)
    varying = complete.loc[:, complete.nunique() > 1]
    if varying.shape[1] < 2:
        raise NotEstimableError("fewer than two items of the index vary")
    standardised = (varying - varying.mean()) / varying.std()
    correlation = np.corrcoef(standardised, rowvar=False)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    eigenvalues, eigenvectors = eigenvalues[::-1], eigenvectors[:, ::-1]
    factors = max(int((eigenvalues > 1).sum()), 1) if rotate else 1
    loadings = varimax(eigenvectors[:, :factors] * np.sqrt(eigenvalues[:factors]))
    leading = loadings[:, np.argmax((loadings**2).sum(axis=0))]
    leading = leading if leading.sum() >= 0 else -leading
    weights = pd.Series(np.linalg.lstsq(correlation, leading, rcond=1e-12)[0], varying.columns)
    scores = np.full(len(items), np.nan)
    scores[items.notna().all(axis=1)] = standardised @ weights
    return FactorIndex(pd.Series(scores, items.index), weights, eigenvalues)


def varimax(loadings: np.ndarray) -> np.ndarray:
    """Turn each pair of factors to its best angle until none moves. Rows are not normalised."""
    turned = loadings.copy()
    for _ in range(_MAX_SWEEPS):
        largest_angle = 0.0
        for first, second in combinations(range(turned.shape[1]), 2):
            plane = turned[:, first] + 1j * turned[:, second]
            angle = np.angle((plane**4).sum() - (plane**2).sum() ** 2 / len(plane)) / 4
            plane *= np.exp(-1j * angle)
            turned[:, first], turned[:, second] = plane.real, plane.imag
            largest_angle = max(largest_angle, abs(angle))
        if largest_angle < 1e-12:
            return turned
    raise NotEstimableError("the varimax rotation does not settle")
