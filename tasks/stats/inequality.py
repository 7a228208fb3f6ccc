"""The Theil index and the mean log deviation, split exactly into three levels.

Everything derives from four sums per unit, which add up over any partition of the persons.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

SUMS = ["weight", "income", "income_log", "log"]
LEVELS = ["between_country", "between_unit", "within_unit"]
_SHARE_SLACK = 1e-12


def unit_sums(units: pd.Series, incomes: np.ndarray, weights: np.ndarray) -> pd.DataFrame:
    """Per `unit`: `n`, and the sums of w, w·y, w·y·ln y and w·ln y, named as in SUMS."""
    if not all((np.isfinite(values) & (values > 0)).all() for values in (incomes, weights)):
        raise ValueError("Incomes and weights must be positive and finite.")
    positions, codes = pd.factorize(units, sort=True)
    logs = weights * np.log(incomes)
    terms = (weights, weights * incomes, incomes * logs, logs)
    sums = {name: np.bincount(positions, term) for name, term in zip(SUMS, terms, strict=True)}
    return pd.DataFrame({"unit": np.asarray(codes), "n": np.bincount(positions), **sums})


def decompose(sums: pd.DataFrame, countries: pd.Series | np.ndarray) -> pd.DataFrame:
    """Rows `theil` and `mld`; columns LEVELS and `total`. `sums` has one row per unit."""
    weight, income, income_log, log = (sums[name].to_numpy() for name in SUMS)
    country = pd.factorize(countries)[0]
    country_weights, country_incomes = np.bincount(country, weight), np.bincount(country, income)
    unit_mean = np.log(income / weight)
    country_mean = np.log(country_incomes / country_weights)[country]
    overall_mean = np.log(country_incomes.sum() / country_weights.sum())
    theil = [country_mean - overall_mean, unit_mean - country_mean, income_log / income - unit_mean]
    mld = [overall_mean - country_mean, country_mean - unit_mean, unit_mean - log / weight]
    parts = [np.average(theil, axis=1, weights=income), np.average(mld, axis=1, weights=weight)]
    # No part can be negative, but rounding can leave a zero just below it.
    levels = pd.DataFrame(np.maximum(parts, 0.0), index=["theil", "mld"], columns=LEVELS)
    return levels.assign(total=levels.sum(axis=1))


def weighted_quantiles(values: np.ndarray, weights: np.ndarray, levels: list[float]) -> np.ndarray:
    """For each level, the smallest value whose cumulative share of the weight reaches it."""
    order = np.argsort(values, kind="stable")
    cumulative = np.cumsum(weights[order])
    reached = np.searchsorted(cumulative / cumulative[-1], np.array(levels) - _SHARE_SLACK)
    return values[order[reached]]


@dataclass(frozen=True)
class Distribution:
    """All that the indices and the quantiles need to know of one country."""

    sums: pd.DataFrame
    """As from `unit_sums`."""
    values: np.ndarray
    """The distinct incomes, in order."""
    weights: np.ndarray

    @classmethod
    def of(cls, units: pd.Series, incomes: np.ndarray, weights: np.ndarray) -> "Distribution":
        positions, values = pd.factorize(incomes, sort=True)
        return cls(unit_sums(units, incomes, weights), values, np.bincount(positions, weights))

    def with_total_weight(self, total: float) -> "Distribution":
        factor = total / self.sums["weight"].sum()
        sums = self.sums.assign(**{name: self.sums[name] * factor for name in SUMS})
        return Distribution(sums, self.values, self.weights * factor)

    def with_incomes_times(self, factor: float) -> "Distribution":
        sums = self.sums.assign(
            income=factor * self.sums["income"],
            income_log=factor * (self.sums["income_log"] + self.sums["income"] * np.log(factor)),
            log=self.sums["log"] + self.sums["weight"] * np.log(factor),
        )
        return Distribution(sums, self.values * factor, self.weights)


def summarise_inequality(countries: list[Distribution]) -> pd.DataFrame:
    """A row per `index`, with `n`, `units`, `mean`, `p90_p10`, LEVELS and `total`."""
    sums = pd.concat([country.sums for country in countries], ignore_index=True)
    membership = np.repeat(np.arange(len(countries)), [len(c.sums) for c in countries])
    tenth, ninetieth = weighted_quantiles(
        np.concatenate([country.values for country in countries]),
        np.concatenate([country.weights for country in countries]),
        [0.1, 0.9],
    )
    levels = decompose(sums, membership).reset_index(names="index")
    shared = {
        "n": sums["n"].sum(),
        "units": len(sums),
        "mean": sums["income"].sum() / sums["weight"].sum(),
        "p90_p10": ninetieth / tenth,
    }
    return levels.assign(**shared)[[*shared, *levels.columns]]
