"""Probit as Stata's `probit, robust` and `probit, cluster()` report it.

statsmodels maximises the likelihood. Added here are Stata's rules for what leaves the model, and
its small-sample factor.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .regression import (
    NotEstimableError,
    complete_rows,
    independent_columns,
    sum_by_cluster,
    with_intercept,
)

_MAX_ITERATIONS = 100


@dataclass(frozen=True)
class WaldTest:
    chi2: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True)
class ProbitFit:
    """Coefficients of the index, not marginal effects, for the columns that were kept."""

    coefficients: pd.Series
    covariance: pd.DataFrame
    n: int
    clusters: int | None
    pseudo_r_squared: float
    collinear: list[str]
    perfect_predictors: dict[str, int]
    """Each column that left for predicting the outcome perfectly, and how many rows went too."""

    @property
    def standard_errors(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.coefficients.index)

    @property
    def p_values(self) -> pd.Series:
        from scipy.special import ndtr

        return 2 * ndtr(-(self.coefficients / self.standard_errors).abs())

    def wald_test(self, terms: Sequence[str]) -> WaldTest:
        """That all of `terms` are zero. NaN if there are none, or too few clusters to tell."""
        from scipy.special import chdtrc

        names = list(terms)
        errors = self.standard_errors[names].to_numpy()
        correlation = self.covariance.loc[names, names].to_numpy() / np.outer(errors, errors)
        if not names or np.linalg.matrix_rank(correlation, tol=1e-10) < len(names):
            return WaldTest(np.nan, len(names), np.nan)
        ratios = self.coefficients[names].to_numpy() / errors
        chi2 = float(ratios @ np.linalg.solve(correlation, ratios))
        return WaldTest(chi2, len(names), float(chdtrc(len(names), chi2)))


def fit_probit(
    outcome: ArrayLike, regressors: pd.DataFrame, *, clusters: ArrayLike | None = None
) -> ProbitFit:
    """Fit a 0/1 outcome on an intercept and `regressors`, matched by position.

    Incomplete rows are left out; then perfect predictors, with the rows that they predict; then
    collinear columns. The covariance is the sandwich times m/(m-1), for m clusters or rows.
    """
    design = with_intercept(regressors)
    sample = complete_rows(outcome, design, clusters=clusters)
    if not np.isin(sample.outcome, (0, 1)).all():
        raise NotEstimableError("the outcome has values other than 0 and 1")
    if np.ptp(sample.outcome) == 0:
        raise NotEstimableError("the outcome does not vary")
    used, predictors = _without_perfect_predictions(sample.outcome, sample.design, design.columns)
    events, matrix = sample.outcome[used], sample.design[used]
    kept = independent_columns(matrix)

    # On orthogonal columns, Newton's method is indifferent to the regressors' units.
    basis, triangle = np.linalg.qr(matrix[:, kept] / np.sqrt(len(events)))
    model, estimates = _maximise_likelihood(events, basis * np.sqrt(len(events)))
    groups = None if sample.clusters is None else sample.clusters[used]
    scores = sum_by_cluster(model.score_obs(estimates), groups)
    if len(scores) < 2:
        raise NotEstimableError("all rows are in one cluster")
    influence = np.linalg.solve(triangle, np.linalg.solve(model.hessian(estimates), scores.T))

    share = events.mean()
    null_likelihood = len(events) * (share * np.log(share) + (1 - share) * np.log(1 - share))
    names = design.columns[kept]
    return ProbitFit(
        coefficients=pd.Series(np.linalg.solve(triangle, estimates), names),
        covariance=pd.DataFrame(
            len(scores) / (len(scores) - 1) * influence @ influence.T, names, names
        ),
        n=len(events),
        clusters=None if groups is None else len(scores),
        pseudo_r_squared=float(1 - model.loglike(estimates) / null_likelihood),
        collinear=[name for name in design.columns[~kept] if name not in predictors],
        perfect_predictors=predictors,
    )


def _without_perfect_predictions(
    outcome: np.ndarray, matrix: np.ndarray, names: pd.Index
) -> tuple[np.ndarray, dict[str, int]]:
    """Rows go where a column is off its lowest (or highest) value and the outcome never varies.

    The column is constant in what remains. That can expose another, so the search repeats.
    """
    used = np.ones(len(outcome), dtype=bool)
    predictors: dict[str, int] = {}
    while True:
        found_before = len(predictors)
        for name, column in zip(names, matrix.T, strict=True):
            for extreme in (np.min, np.max):
                predicted = used & (column != extreme(column[used]))
                if predicted.any() and np.ptp(outcome[predicted]) == 0:
                    predictors[name] = int(predicted.sum())
                    used &= ~predicted
                    if np.ptp(outcome[used]) == 0:
                        raise NotEstimableError(f"'{name}' predicts the outcome in every row")
        if len(predictors) == found_before:
            return used, predictors


def _maximise_likelihood(outcome: np.ndarray, matrix: np.ndarray) -> tuple[Any, np.ndarray]:
    from statsmodels.discrete.discrete_model import Probit

    no_maximum = NotEstimableError(
        "the likelihood has no maximum, as some regressors together predict the outcome perfectly"
    )
    model = Probit(outcome, matrix)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # whatever it warns of is judged below
        try:
            fit = model.fit(method="newton", maxiter=_MAX_ITERATIONS, tol=1e-10, disp=False)
        except np.linalg.LinAlgError as error:
            raise no_maximum from error
    information = -model.hessian(fit.params) / len(outcome)
    settled = fit.mle_retvals["converged"] and np.isfinite(information).all()
    if not settled or np.linalg.eigvalsh(information)[0] < 1e-9:
        raise no_maximum
    return model, fit.params
