"""The 2021 edition's event study: cases per migrant on each day around one release.

Units of other phases stay in the sample with no migrants. The trend of the days before the release
is taken out of the coefficients ("rotation"), but standard errors are those of the unrotated ones,
so they ignore the uncertainty of that trend. Both are as in the paper.
"""

from dataclasses import dataclass
from datetime import date
from statistics import NormalDist
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from ...core.errors import SkipStepError
from ...core.notes import count_rows, warn
from ...core.step import estimator
from ..stats.fixed_effects import fit_fixed_effects, without_singletons
from .lookups import UNIT
from .migrants import FIVE_YEARS_OVER_FOUR
from .timeline import BAN_START, END_OF_JUNE, RELEASES_2021, WINDOW_DAYS

REFERENCE_DAY = -1
PER_MIGRANTS = 1000
NORMAL_QUANTILES = {level: NormalDist().inv_cdf(0.5 + level / 200) for level in (90, 95)}


@dataclass(frozen=True)
class Specification:
    name: str
    outcome: str = "num_cases"
    time: Literal["date effects", "none", "quadratic"] = "date effects"
    by_migrants: bool = True
    """Otherwise every unit of the phase counts alike, and the result is divided by its migrants."""
    tests: bool = False
    rotate: bool = True
    to_end_of_june: bool = False


MAIN = Specification("main")
NO_MIGRANTS = Specification("no_migrants", by_migrants=False)
COUNTRY_SPECIFICATIONS = (
    MAIN,
    Specification("no_date_fe", time="none"),
    Specification("date_quadratic", time="quadratic"),
    Specification("unrotated", rotate=False),
)
INDIA_SPECIFICATIONS = (
    *COUNTRY_SPECIFICATIONS[:3],
    Specification("tests", tests=True),
    COUNTRY_SPECIFICATIONS[3],
    NO_MIGRANTS,
    Specification("deaths", "num_deaths"),
    Specification("cases_jun30", to_end_of_june=True),
    Specification("deaths_jun30", "num_deaths", to_end_of_june=True),
)


@dataclass(frozen=True)
class Estimates:
    totals: pd.DataFrame
    """A row for each regression: the sum from the release on, per 1,000 migrants."""
    daily: pd.DataFrame
    """A row for each regression and day, per migrant."""


def rotate(slopes: np.ndarray) -> np.ndarray:
    """Take out the trend before the release. The last axis runs over days from -30.

    The line is fitted through day 0 but subtracted about day -1, as the authors do.
    """
    days = np.arange(slopes.shape[-1]) - WINDOW_DAYS
    before = np.minimum(days, 0)
    trend = slopes @ before / (before @ before)
    return slopes - np.multiply.outer(trend, days - REFERENCE_DAY)


def with_intervals(results: pd.DataFrame) -> pd.DataFrame:
    for level, quantile in NORMAL_QUANTILES.items():
        margin = quantile * results["se"]
        bounds = {"lo": results["estimate"] - margin, "hi": results["estimate"] + margin}
        results = results.assign(**{f"ci{level}_{end}": bound for end, bound in bounds.items()})
    return results


def estimate_release(
    panel: pd.DataFrame, release: date, specification: Specification, label: str, repair: bool
) -> Estimates:
    """One regression. `panel` has `unit`, `date`, the counts, `treated` and `migrants`."""
    last_day = (END_OF_JUNE - release).days if specification.to_end_of_june else WINDOW_DAYS
    days = np.arange(-WINDOW_DAYS, last_day + 1)
    window = panel.assign(day=(panel["date"] - pd.Timestamp(release)).dt.days)
    window = window[window["day"].between(days[0], days[-1])]
    tests = ["num_tested_1wk"] if specification.tests else []
    rows = window.dropna(subset=[specification.outcome, *tests])
    absorbed = ["unit", "day"] if specification.time == "date effects" else ["unit"]
    rows = rows[without_singletons(*(rows[name].to_numpy() for name in absorbed))]
    if specification == MAIN or specification.tests:
        needs = "cases and tests" if specification.tests else "cases"
        count_rows(f"{label}: has a count of {needs}", len(window), len(rows), "unit-days")

    total_migrants = panel.loc[panel["treated"]].drop_duplicates("unit")["migrants"].sum()
    exposure = rows["treated"] * (rows["migrants"] if specification.by_migrants else 1.0)
    slopes = errors = np.full(len(days), np.nan)
    total_se, omitted = np.nan, len(days) - 1
    if total_migrants > 0 and exposure.any():
        day = rows["day"].to_numpy()
        position = (np.arange(len(rows)), day + WINDOW_DAYS)
        terms = sparse.csr_array(
            (exposure * (day != REFERENCE_DAY), position), shape=(len(rows), len(days))
        )
        trend = [day, day**2] if specification.time == "quadratic" else []
        controls = np.reshape([*trend, *rows[tests].to_numpy().T], (-1, len(rows))).T
        fit = fit_fixed_effects(
            rows[specification.outcome].to_numpy(),
            sparse.hstack([terms, sparse.csr_array(controls)]),
            [rows[name].to_numpy() for name in absorbed],
            clusters=[rows["unit"].to_numpy(), day],
            repair=repair,
        )
        per_migrant = np.eye(len(days), len(fit.coefficients))
        per_migrant /= 1 if specification.by_migrants else total_migrants
        omitted = int(fit.omitted[: len(days)].sum()) - 1
        if omitted < len(days) - 1:
            slopes, errors = fit.combine(per_migrant)
            total_se = float(fit.combine(per_migrant[days >= 0].sum(axis=0))[1])
    if omitted == len(days) - 1:
        warn(f"{label}, {specification.name}: nothing can be estimated, as the data are missing.")
    elif omitted:
        warn(f"{label}, {specification.name}: {omitted} days have no estimate, and count as 0.")

    shown = rotate(slopes) if specification.rotate else slopes
    about = {"spec": specification.name, "outcome": specification.outcome.removeprefix("num_")}
    total = {
        "estimate": PER_MIGRANTS * shown[days >= 0].sum(),
        "se": PER_MIGRANTS * total_se,
        "n_obs": len(rows),
        "unrotated": PER_MIGRANTS * slopes[days >= 0].sum(),
        "total_migrants": total_migrants,
        "omitted_days": omitted,
    }
    daily = {"day": days, "estimate": shown, "se": errors, "unrotated": slopes}
    return Estimates(
        with_intervals(pd.DataFrame([about | total])),
        with_intervals(pd.DataFrame(about | daily | {"total_migrants": total_migrants})),
    )


def stack(estimates: list[Estimates], labels: list[dict[str, object]]) -> Estimates:
    """Several regressions as one, with each one's labels as columns after `spec`."""

    def labelled(frames: list[pd.DataFrame]) -> pd.DataFrame:
        parts = [frame.assign(**label) for frame, label in zip(frames, labels, strict=True)]
        whole = pd.concat(parts, ignore_index=True)
        first = ["spec", *labels[0]]
        return whole[[*first, *whole.columns.drop(first)]]

    return Estimates(*map(labelled, ([e.totals for e in estimates], [e.daily for e in estimates])))


def phase_panel(panel: pd.DataFrame, phase: int) -> pd.DataFrame:
    numbered = panel.assign(unit=panel.groupby(UNIT).ngroup(), treated=panel["phase"] == phase)
    return numbered.drop(columns=UNIT)


def _estimate_phases(
    panel: pd.DataFrame, runs: list[tuple[Specification, int]], repair: bool
) -> Estimates:
    panels = {phase: phase_panel(panel, phase) for phase in {phase for _, phase in runs}}
    estimates = [
        estimate_release(panels[phase], RELEASES_2021[phase], spec, f"Phase {phase}", repair)
        for spec, phase in runs
    ]
    labels: list[dict[str, object]] = [
        {"phase": phase, "ban_days": (RELEASES_2021[phase] - BAN_START).days} for _, phase in runs
    ]
    return stack(estimates, labels)


@estimator
def estimate_india(panel: pd.DataFrame, repair: bool) -> Estimates:
    """Estimate the event study of each of India's three releases, in all nine specifications.

    These are the estimates of Figure 2C, Figure 2D, Figure 2E, Figure A1 and Figure A3.
    """
    runs = [
        (specification, phase)
        for specification in INDIA_SPECIFICATIONS
        for phase, release in RELEASES_2021.items()
        if release < END_OF_JUNE or not specification.to_end_of_june
    ]
    estimates = _estimate_phases(panel, runs, repair)
    if estimates.totals["estimate"].isna().all():
        raise SkipStepError("no unit of the sample has both migrants and case counts")
    return estimates


@estimator
def estimate_phase2_without_counts(
    cases: pd.DataFrame, units: pd.DataFrame, census_migrants: float, repair: bool
) -> Estimates:
    """Estimate Phase 2 without migrant counts by unit: it needs only the phase's census total."""
    sample = units[units["excluded"] == ""]
    each = FIVE_YEARS_OVER_FOUR * census_migrants / max((sample["phase"] == 2).sum(), 1)
    panel = cases.merge(sample.assign(migrants=each), on=UNIT, validate="many_to_one")
    return _estimate_phases(panel, [(NO_MIGRANTS, 2)], repair)
