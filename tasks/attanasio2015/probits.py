"""What Tables 9 and A3 share: a probit for each column, reported in the same three frames."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ...core.notes import count_rows
from ..stats.probit import ProbitFit, fit_probit
from ..stats.regression import NotEstimableError
from .omissions import Omissions

DROPPED_COLUMNS = ["table", "column", "term", "reason", "rows_dropped"]


@dataclass(frozen=True)
class Probits:
    coefficients: pd.DataFrame
    """A row for each term of each column."""
    models: pd.DataFrame
    """A row for each column: its sample, fit and tests."""
    dropped: pd.DataFrame
    """The terms that left each column, why, and with how many rows."""
    omissions: list[str]


def fit_treatment_probit(
    outcome: pd.Series, regressors: pd.DataFrame, place: str, villages: pd.Series | None = None
) -> ProbitFit:
    """A probit that must keep `treatment`. `place` names the column in the counts of rows."""
    fit = fit_probit(outcome, regressors, clusters=villages)
    if "treatment" not in fit.coefficients:
        raise NotEstimableError("the treatment is constant, or predicts the outcome perfectly")
    complete = fit.n + sum(fit.perfect_predictors.values())
    if complete < len(outcome):
        count_rows(f"{place}: has every variable", len(outcome), complete)
    if fit.n < complete:
        count_rows(f"{place}: is not predicted perfectly", complete, fit.n)
    return fit


def collect_probits(
    table: str,
    outcome: str,
    fits: Mapping[str, ProbitFit],
    tests: Mapping[str, dict[str, float]],
    omissions: Omissions,
) -> Probits:
    notes = omissions.report(anything_made=bool(fits))
    coefficients, models, dropped = [], [], []
    for column, fit in fits.items():
        place = {"table": table, "column": column, "outcome": outcome}
        estimates = {"coef": fit.coefficients, "se": fit.standard_errors, "p_value": fit.p_values}
        coefficients.append(pd.DataFrame(place | {"term": fit.coefficients.index} | estimates))
        villages = {} if fit.clusters is None else {"villages": fit.clusters}
        summary = {"n": fit.n, **villages, "pseudo_r2": fit.pseudo_r_squared}
        models.append(place | summary | tests.get(column, {}))
        for term, rows in fit.perfect_predictors.items():
            dropped.append((table, column, term, "predicts the outcome perfectly", rows))
        dropped += [(table, column, term, "collinear", 0) for term in fit.collinear]
    return Probits(
        pd.concat(coefficients, ignore_index=True),
        pd.DataFrame(models),
        pd.DataFrame(dropped, columns=DROPPED_COLUMNS),
        notes,
    )
