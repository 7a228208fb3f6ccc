"""Stata's rules for missing values and percentiles, where they differ from those of pandas."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def percentile(values: ArrayLike, percent: ArrayLike, weights: ArrayLike | None = None) -> Any:
    """`summarize, detail` and `_pctile`: a float, or an array for several percents (0 to 100).

    It is the first value at which the running weight passes the percent, or the mean of two
    neighbours where it lands on it exactly. Missing values and zero weights are left out; with
    nothing left, the result is NaN.
    """
    numbers = np.asarray(values, dtype=float).ravel()
    percents = np.asarray(percent, dtype=float)
    mass = np.ones(len(numbers)) if weights is None else np.asarray(weights, dtype=float).ravel()
    if not ((percents >= 0) & (percents <= 100)).all():
        raise ValueError("Percents lie between 0 and 100.")
    if (mass < 0).any():
        raise ValueError("Weights cannot be negative.")
    present = ~np.isnan(numbers) & (mass > 0)
    if not present.any():
        return np.full(percents.shape, np.nan)[()]
    numbers, mass = numbers[present], mass[present]
    order = np.argsort(numbers)
    running = np.cumsum(mass[order])
    target = running[-1] * percents / 100
    # An exact hit must survive rounding: 100 * (1 - 0.1) is not 90 in binary.
    slack = running[-1] * 1e-13
    last = len(numbers) - 1
    lower = np.searchsorted(running, target - slack).clip(max=last)
    upper = np.searchsorted(running, target + slack, side="right").clip(max=last)
    return ((numbers[order[lower]] + numbers[order[upper]]) / 2)[()]


def trim_above(values: pd.Series, percent: float) -> pd.Series:
    """Values above a percentile become missing."""
    return values.where(values <= percentile(values, percent))


def row_total(columns: pd.DataFrame) -> pd.Series:
    """`egen rowtotal`: missing counts as 0, even when all are missing."""
    return columns.astype(float).sum(axis=1, skipna=True)


def row_max(columns: pd.DataFrame) -> pd.Series:
    """`egen rowmax`: missing only when all are."""
    return columns.astype(float).max(axis=1, skipna=True)


def log(values: pd.Series) -> pd.Series:
    """`ln()`: missing at zero and below."""
    return np.log(values.astype(float).where(values > 0))


def greater(values: pd.Series, limit: float) -> pd.Series:
    """`x > limit`, which is true of a missing value: Stata sorts it above every number."""
    return values.isna() | (values > limit)


def less(values: pd.Series, limit: float) -> pd.Series:
    """`x < limit`, which is false of a missing value."""
    return values.notna() & (values < limit)


def stars(p_value: float) -> str:
    """One star at 10%, two at 5% and three at 1%."""
    return "*" * sum(bool(p_value < level) for level in (0.10, 0.05, 0.01))
