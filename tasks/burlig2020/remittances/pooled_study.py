"""The 2020 edition's event study: one regression over all three releases, without date effects.

Phases 2 and 3 are compared with Phase 1, day by day. The excess is the sum of that difference from
a release on, less its sum before. Those spans are unequal, so the result depends on the omitted
day, 8 May. That is the authors' definition.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from ....core.errors import SkipStepError
from ....core.notes import count_rows, warn
from ....core.step import estimator
from ...stats.clustering import indicators
from ...stats.fixed_effects import fit_fixed_effects
from ..event_study import Estimates, stack, with_intervals
from ..lookups import UNIT
from ..timeline import FIRST_DAY, LAST_DAY, RELEASES_2020

# Days since 8 May. The first holds everything to 15 April, the last everything from 15 September.
EVENT_DAYS = np.arange(-23, 131)
PHASES = (1, 2, 3)


@dataclass(frozen=True)
class Run:
    name: str
    label: str
    measure: Literal["A", "A_2011", "B", "C"] = "A"
    outcome: str = "num_cases"
    weeks: Literal["quadratic", "none", "effects"] = "quadratic"
    controls: tuple[str, ...] = ("control_cases", "num_tested_1wk")
    frequencies: str | None = None


RUNS = {
    run.name: run
    for run in (
        Run("main", "Main"),
        Run("no_weeks", "No week trend", weeks="none"),
        Run("week_fe", "Week effects", weeks="effects"),
        Run("deaths", "Deaths", outcome="num_deaths"),
        Run("migrant_weights", "Weighted by migrants", frequencies="migrants"),
        Run("population_weights", "Weighted by population", "A_2011", frequencies="population"),
        Run("no_tests", "No control for tests", controls=("control_cases",)),
        Run("no_control_cases", "No control for other districts", controls=("num_tested_1wk",)),
        Run("census_remittances", "Migrants from census and remittances", "B"),
        Run("census_only", "Migrants from the census only", "C"),
    )
}


def event_day(dates: pd.Series) -> np.ndarray:
    days = (dates - pd.Timestamp(RELEASES_2020[1])).dt.days.to_numpy()
    return days.clip(EVENT_DAYS[0], EVENT_DAYS[-1])


def regression_rows(panel: pd.DataFrame, run: Run) -> pd.DataFrame:
    """The rows of the study's period that have every control, with or without an outcome."""
    in_period = panel["date"].between(pd.Timestamp(FIRST_DAY), pd.Timestamp(LAST_DAY))
    rows = panel[in_period].dropna(subset=list(run.controls))
    return rows[rows[run.frequencies] > 0] if run.frequencies else rows


def build_design(rows: pd.DataFrame, run: Run) -> Any:
    """Migrants on each event day of each phase, then the controls. 8 May's columns stay empty."""
    day = event_day(rows["date"])
    column = (rows["phase"].to_numpy() - 1) * len(EVENT_DAYS) + day - EVENT_DAYS[0]
    terms = sparse.csr_array(
        (rows["migrants"].to_numpy() * (day != 0), (np.arange(len(rows)), column)),
        shape=(len(rows), len(PHASES) * len(EVENT_DAYS)),
    )
    terms.eliminate_zeros()
    week = (rows["date"].dt.day_of_year.to_numpy() - 1) // 7 - 7
    numbers = [*rows[list(run.controls)].to_numpy(float).T]
    numbers += [week, week**2] if run.weeks == "quadratic" else []
    effects = [indicators(week)[:, 1:]] if run.weeks == "effects" else []
    return sparse.hstack([terms, sparse.csr_array(np.transpose(numbers)), *effects], format="csr")


def phase_migrants(panel: pd.DataFrame) -> dict[int, float]:
    totals = panel.drop_duplicates(UNIT).groupby("phase")["migrants"].sum()
    return {phase: float(totals.get(phase, 0)) for phase in PHASES}


def _coefficients_of(phase: int, width: int) -> np.ndarray:
    return np.eye(len(EVENT_DAYS), width, (phase - 1) * len(EVENT_DAYS))


def _gap_to_phase1(phase: int, width: int) -> np.ndarray:
    return _coefficients_of(phase, width) - _coefficients_of(1, width)


def excess_weights(migrants: dict[int, float], width: int) -> np.ndarray:
    """The weights on the coefficients that give the excess by 30 September."""
    every_day = event_day(pd.Series(pd.date_range(FIRST_DAY, LAST_DAY)))
    days_held = np.bincount(every_day - EVENT_DAYS[0])
    weights = np.zeros(width)
    for phase in PHASES[1:]:
        release = (RELEASES_2020[phase] - RELEASES_2020[1]).days
        signed_days = np.where(release <= EVENT_DAYS, days_held, -days_held)
        weights += migrants[phase] * signed_days @ _gap_to_phase1(phase, width)
    return weights


def estimate_run(panel: pd.DataFrame, run: Run, migrants: dict[int, float]) -> Estimates:
    """One regression, with the excess reckoned for the given migrants of each phase."""
    rows = regression_rows(panel, run).dropna(subset=run.outcome)
    if run.name == "main":
        count_rows("has cases, tests and the control series", len(panel), len(rows), "unit-days")
    released = migrants[2] + migrants[3]
    if not (released > 0 and (rows["phase"] > 1).any()):
        raise SkipStepError(f"no unit of Maharashtra has the data that the run '{run.name}' needs")
    units = rows.groupby(UNIT).ngroup().to_numpy()
    fit = fit_fixed_effects(
        rows[run.outcome].to_numpy(),
        build_design(rows, run),
        [units],
        clusters=[units],
        frequencies=rows[run.frequencies].to_numpy() if run.frequencies else None,
        count_effects=True,
    )
    width = len(fit.coefficients)
    phases = PHASES[1:] if run.measure == "C" else PHASES
    omitted = sum(
        int((_coefficients_of(phase, width) @ fit.omitted)[EVENT_DAYS != 0].sum())
        for phase in phases
    )
    if omitted:
        warn(
            f"Run '{run.name}': {omitted} event terms have no estimate, and count as 0 as in Stata."
        )

    about = {"outcome": run.outcome.removeprefix("num_")}
    estimate, se = fit.combine(excess_weights(migrants, width))
    total = about | {"estimate": float(estimate), "se": float(se), "n_obs": fit.n_obs}
    total |= {"total_migrants": released, "omitted_days": omitted}
    total |= {f"phase{phase}_migrants": migrants[phase] for phase in PHASES[1:]}
    pooled = sum(migrants[phase] * _gap_to_phase1(phase, width) for phase in PHASES[1:]) / released
    curves: dict[str, tuple[Any, float]] = {"all": (pooled, released)}
    curves |= {str(phase): (_coefficients_of(phase, width), migrants[phase]) for phase in phases}
    daily = []
    for phase, (weights, people) in curves.items():
        estimates, errors = fit.combine(weights)
        days = {"day": EVENT_DAYS, "estimate": estimates, "se": errors, "total_migrants": people}
        daily.append(pd.DataFrame({"phase": phase} | about | days))
    totals = pd.DataFrame([{"spec": run.name, "phase": "all"} | total])
    return Estimates(with_intervals(totals), with_intervals(pd.concat(daily).assign(spec=run.name)))


@estimator
def estimate_pooled(measure: str, panel: pd.DataFrame, counted_in: pd.DataFrame) -> Estimates:
    """Estimate the runs on one measure of migrants. The phases' totals come from `counted_in`.

    These are the estimates of the 2020 edition's Figure 2B, Figure S1, Figure S2 and Figure S3.
    """
    runs = [run for run in RUNS.values() if run.measure == measure]
    estimates = [estimate_run(panel, run, phase_migrants(counted_in)) for run in runs]
    return stack(estimates, [{"measure": measure}] * len(runs))
