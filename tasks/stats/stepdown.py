"""The Romano-Wolf stepdown, which bounds the chance of any false rejection in a family of tests.

Both functions take the real estimates' absolute t-ratios, and their resampled counterparts under
the null: a row per draw and a column per hypothesis.
"""

from dataclasses import dataclass

import numpy as np

from .stata import percentile


@dataclass(frozen=True)
class Round:
    """One step: which hypotheses were still open, the bar that they set, and which cleared it."""

    active: list[int]
    critical_value: float
    rejected: list[int]


def step_down(t_ratios: np.ndarray, null_ratios: np.ndarray, level: float) -> list[Round]:
    """Every step at one level, up to the first that rejects nothing or leaves nothing."""
    _require_finite(t_ratios, null_ratios)
    active = list(range(len(t_ratios)))
    rounds = []
    while active:
        critical = float(percentile(null_ratios[:, active].max(axis=1), 100 * (1 - level)))
        rejected = [hypothesis for hypothesis in active if t_ratios[hypothesis] > critical]
        rounds.append(Round(active, critical, rejected))
        if not rejected:
            break
        active = [hypothesis for hypothesis in active if hypothesis not in rejected]
    return rounds


def adjusted_p_values(t_ratios: np.ndarray, null_ratios: np.ndarray) -> np.ndarray:
    """The share of draws in which some hypothesis no stronger than each reaches its t-ratio.

    The shares are then raised where needed, so that a weaker hypothesis never has a smaller one.
    """
    _require_finite(t_ratios, null_ratios)
    weakest_first = np.argsort(t_ratios, kind="stable")
    maxima = np.maximum.accumulate(null_ratios[:, weakest_first], axis=1)
    shares = (maxima >= t_ratios[weakest_first]).mean(axis=0)
    adjusted = np.empty(len(t_ratios))
    adjusted[weakest_first[::-1]] = np.maximum.accumulate(shares[::-1])
    return adjusted


def _require_finite(t_ratios: np.ndarray, null_ratios: np.ndarray) -> None:
    if not (np.isfinite(t_ratios).all() and np.isfinite(null_ratios).all()):
        raise ValueError("The stepdown needs a finite t-ratio for every hypothesis and draw.")
