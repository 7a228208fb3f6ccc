"""Permutation tests that hand whole series, gaps included, to other units of a panel.

Each draw gives exactly what refitting would, from cross-products that are mostly shared between
draws. In an order, entry `u` names the unit whose series unit `u` receives.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from ...core.draws import random_stream
from .clustering import indicators
from .fixed_effects import factor_independent, solve_independent

_BATCH_DRAWS = 64  # small enough for a batch's matrices to stay in the processor's cache
_TIE = 1e-9
_FULL_LEVERAGE = 1e-8


def draw_orders(seed: int, purpose: str, draws: range, units: int) -> np.ndarray:
    """A row for each numbered draw: a random order of the units that depends on its number only."""
    return np.array([random_stream(seed, purpose, draw).permutation(units) for draw in draws])


def share_above(draws: np.ndarray, estimate: float) -> float:
    """The one-sided p-value. A draw that equals the estimate to rounding error is not above it."""
    return float(np.mean(draws > estimate + _TIE * abs(estimate)))


def permute_event_study(
    outcomes: np.ndarray, exposure: np.ndarray, reference: int, orders: np.ndarray
) -> np.ndarray:
    """For each order, the slope on `exposure` in each period, with unit and period effects.

    `outcomes` has a row for each unit and a column for each period, with NaN in its gaps. The slope
    is 0 in the `reference` period, and in one where no exposed unit is observed.
    """
    periods = outcomes.shape[1]
    free = np.delete(np.arange(periods), reference)
    observed = ~np.isnan(outcomes)
    means = np.nansum(outcomes, axis=1) / np.maximum(observed.sum(axis=1), 1)
    demeaned = np.where(observed, outcomes - means[:, None], 0)[:, free]

    # Series with the same gaps share one matrix that takes out the unit's mean.
    patterns, pattern_of = np.unique(observed, axis=0, return_inverse=True)
    seen = patterns[:, free].astype(float)
    lengths = np.maximum(patterns.sum(axis=1), 1)[:, None, None]
    centring = seen[:, :, None] * (np.eye(len(free)) - seen[:, None, :] / lengths)
    by_pattern = indicators(pattern_of)
    of_periods = np.tensordot(by_pattern.sum(axis=0), centring, 1)
    inverse = solve_independent(of_periods, np.eye(len(free)), observed[:, free].sum(axis=0))
    period_effects = inverse @ demeaned.sum(axis=0)

    slopes = np.zeros((len(orders), periods))
    for first in range(0, len(orders), _BATCH_DRAWS):
        batch = orders[first : first + _BATCH_DRAWS]
        # Moving the series is the same as moving the exposures the other way.
        moved = np.empty(batch.shape)
        np.put_along_axis(moved, batch, exposure[None, :], axis=1)
        squared = moved**2 @ by_pattern
        crossed = np.tensordot(moved @ by_pattern, centring, 1)
        grams = np.tensordot(squared, centring, 1) - crossed @ inverse @ crossed
        moments = moved @ demeaned - crossed @ period_effects
        slopes[first : first + len(batch), free] = list(
            map(solve_independent, grams, moments, squared @ seen)
        )
    return slopes


def permute_contrast(
    outcomes: np.ndarray, cells: np.ndarray, design: Any, contrast: np.ndarray, orders: np.ndarray
) -> np.ndarray:
    """For each order, `contrast` times the coefficients of any regression with unit effects.

    `design` (sparse) has a row for each of `cells`, which are positions in the flattened
    units-by-periods `outcomes`, and stays in place. A gap that lands on a row removes that row.
    """
    units, periods = np.divmod(cells, outcomes.shape[1])
    regression = _RowDeletion(sparse.csr_array(design), indicators(units), contrast)
    row_at = np.full(outcomes.shape, -1)
    row_at[units, periods] = np.arange(len(cells))
    gap_series, gap_periods = np.nonzero(np.isnan(outcomes))
    filled = np.nan_to_num(outcomes)
    estimates = np.empty(len(orders))
    for draw, order in enumerate(orders):
        lost = row_at[np.argsort(order)[gap_series], gap_periods]
        estimates[draw] = regression.estimate(filled[order].take(cells), lost[lost >= 0])
    return estimates


class _RowDeletion:
    """A regression on a fixed design, from which a few rows at a time are taken out."""

    def __init__(self, design: Any, dummies: Any, contrast: np.ndarray) -> None:
        # Effects come first, so that a collinear regressor is omitted and never an effect.
        self.rows = sparse.hstack([dummies, design], format="csr")
        self.columns = self.rows.T.tocsr()
        self.contrast = np.append(np.zeros(dummies.shape[1]), contrast)
        self.gram = (self.columns @ self.rows).toarray()
        self.squares = self.gram.diagonal()
        self.inverse = solve_independent(self.gram, np.eye(len(self.gram)), self.squares)
        self.influence = self.inverse @ self.contrast

    def estimate(self, outcome: np.ndarray, lost: np.ndarray) -> float:
        """The contrast without the `lost` rows, in which `outcome` must be 0."""
        moments = self.columns @ outcome
        if not len(lost):
            return float(self.influence @ moments)
        rows = self.rows[lost]
        reach = rows @ self.inverse
        remainder = np.eye(len(lost)) - rows @ reach.T
        kept, factor = factor_independent(remainder, np.ones(len(lost)))
        if kept.all() and factor.diagonal().min() ** 2 > _FULL_LEVERAGE:
            fitted = linalg.cho_solve((factor, True), reach @ moments, check_finite=False)
            return float(self.influence @ moments + (rows @ self.influence) @ fitted)
        # Some coefficient rested on the lost rows alone, so the design loses a column.
        gram = self.gram - (rows.T @ rows).toarray()
        return float(self.contrast @ solve_independent(gram, moments, self.squares))
