"""Tables 2 to 8: the effect of living in a village that was offered loans (intention to treat)."""

from dataclasses import dataclass

import pandas as pd

from ...core.notes import count_rows
from ...core.step import estimator
from ..stats.cluster_bootstrap import ClusterMoments, cluster_moments
from ..stats.regression import NotEstimableError, OlsFit, fit_ols, with_intercept
from ..stats.stata import stars
from .omissions import Omissions
from .outcomes import BANK_OUTCOMES, COVARIATES, IMPACT_TABLES, ImpactTable, Outcome, baseline_of
from .package import CONTROL, ENDLINE, GROUP
from .variables.recipes import ROSTER, Variables

DOUBLE_DIFFERENCE_TERM = "GF"


@dataclass(frozen=True)
class Model:
    """A regression whose last column is the treatment, so that no control can stand in for it."""

    outcome: pd.Series
    design: pd.DataFrame
    villages: pd.Series

    def fit(self) -> OlsFit:
        fit = fit_ols(self.outcome, self.design, clusters=self.villages)
        if self.design.columns[-1] in fit.dropped:
            raise NotEstimableError("the treatment does not vary, given the controls")
        if not (fit.r_squared < 1 - 1e-12 and fit.standard_errors.iloc[-1] > 0):
            raise NotEstimableError("the outcome does not vary, given the controls")
        return fit


@dataclass(frozen=True)
class Impacts:
    """One table: a row of `estimates` for each of its columns that could be made."""

    estimates: pd.DataFrame
    double_differences: pd.DataFrame
    families: dict[str, ClusterMoments]
    """What the stepdown needs, for each family of which every outcome was estimated."""
    omissions: list[str]


def model_variables(outcome: str) -> list[str]:
    baseline = [] if outcome in BANK_OUTCOMES else [baseline_of(outcome)]
    return [outcome, *baseline, *COVARIATES, "aimag"]


def simple_difference(
    data: Variables, outcome: str, table: ImpactTable, fill_baseline_transfers: bool = True
) -> Model:
    """The published model: endline, given the baseline value, covariates and province."""
    rows = data.select([*model_variables(outcome), *ROSTER])
    rows = rows[(rows["followup"] == ENDLINE) & rows["treatment"].isin([CONTROL, table.arm])]
    controls = rows[model_variables(outcome)[1:-1]]
    if fill_baseline_transfers:
        controls = controls.fillna({baseline_of("scaled_valuerec_y"): 0})
    provinces = pd.get_dummies(rows["aimag"], prefix="aimag", drop_first=True, dtype=float)
    # A household of no known province must leave the sample, not join the first province.
    intercept = with_intercept(controls).where(rows["aimag"].notna(), axis=0)
    treated = (rows["treatment"] == table.arm).astype(float).rename(table.term)
    return Model(rows[outcome], pd.concat([intercept, provinces, treated], axis=1), rows["soum"])


def double_difference(panel: Variables, outcome: str) -> Model:
    """The unpublished alternative: both waves, with neither baseline value nor province."""
    rows = panel.select([outcome, *COVARIATES, *ROSTER])
    rows = rows[rows["treatment"].isin([CONTROL, GROUP])]
    group = (rows["treatment"] == GROUP).astype(float)
    design = rows[["followup", *COVARIATES]].assign(
        **{"group": group, DOUBLE_DIFFERENCE_TERM: group * rows["followup"]}
    )
    return Model(rows[outcome], with_intercept(design), rows["soum"])


@estimator
def estimate_impacts(
    panel: Variables,
    table: str,
    loans: Variables | None = None,
    fill_baseline_transfers: bool = True,
) -> Impacts:
    """Estimate each column of one table by OLS, with errors clustered by village.

    It estimates Table 2 (credit), Table 3 (self-employment), Table 4 (income), Table 5 (hours),
    Table 6 (consumption), Table 7 (schooling and transfers) and Table 8 (individual loans).
    """
    layout = IMPACT_TABLES[table]
    omissions, omitted_doubles = Omissions(table), Omissions(table, "double difference")
    models, estimates, doubles = {}, [], []
    arms = panel.rows.loc[panel.rows["followup"] == ENDLINE, "treatment"]
    compared = arms.isin([CONTROL, layout.arm]).sum()
    count_rows(
        f"Table {table}: is in one of the two arms compared", len(arms), compared, "households"
    )
    for outcome in layout.outcomes:
        from_bank = outcome.name in BANK_OUTCOMES
        with omissions.attempt(outcome.column):
            data = loans if from_bank and loans else panel
            model = simple_difference(data, outcome.name, layout, fill_baseline_transfers)
            estimates.append(_effect(model, layout, outcome) | _describe_outcome(model))
            models[outcome] = model
            _count_sample(model, outcome, table, estimates[-1]["n_used"])
        if outcome in models and layout.arm == GROUP and not from_bank:
            with omitted_doubles.attempt(outcome.column):
                doubles.append(_effect(double_difference(panel, outcome.name), layout, outcome))

    families, omitted_families = {}, Omissions(table, "stepdown correction")
    for family, members in layout.families.items():
        with omitted_families.attempt(f"for {family}"):
            if not all(member in models for member in members):
                raise NotEstimableError("a family is tested whole or not at all")
            regressions = [(models[member].outcome, models[member].design) for member in members]
            families[family] = cluster_moments(regressions, models[members[0]].villages)
    notes = omissions.report(anything_made=bool(estimates)) + omitted_families.report()
    omitted_doubles.report()
    return Impacts(pd.DataFrame(estimates), pd.DataFrame(doubles), families, notes)


def _effect(model: Model, layout: ImpactTable, outcome: Outcome) -> dict:
    fit, term = model.fit(), model.design.columns[-1]
    return {
        "table": layout.number,
        "column": outcome.column,
        "outcome": outcome.name,
        "term": term,
        "coef": fit.coefficients[term],
        "se": fit.standard_errors[term],
        "p_value": fit.p_values[term],
        "stars": stars(fit.p_values[term]),
        "ci_low": fit.coefficients[term] - fit.margins()[term],
        "ci_high": fit.coefficients[term] + fit.margins()[term],
        "n_used": fit.n,
        "villages": fit.clusters,
    }


def _describe_outcome(model: Model) -> dict:
    """Over all rows that have the outcome, whether or not the regression could use them."""
    control = model.outcome[model.design.iloc[:, -1] == 0]
    return {
        "n_outcome": int(model.outcome.count()),
        "control_mean": control.mean(),
        "outcome_sd": model.outcome.std(),
    }


def _count_sample(model: Model, outcome: Outcome, table: str, used: int) -> None:
    if used < len(model.outcome):
        rule = f"Table {table}, column {outcome.column}: has the outcome and every control"
        count_rows(rule, len(model.outcome), used)
