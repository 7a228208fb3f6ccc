"""Table 3: inequality in the distance to roads, and how income varies with that distance.

The coefficient is an elasticity and a correlation. It is not the effect of a road.
"""

import numpy as np
import pandas as pd

from ...core.errors import InputError, SkipStepError, suggestion
from ...core.notes import count_rows, warn
from ...core.step import estimator, step
from ..exhibits.stacking import stack_present
from ..stats.inequality import Distribution
from ..stats.regression import fit_ols, with_intercept
from .codes import by_unit, name_some
from .decomposition import inequality_rows
from .samples import keep_men, keep_where, population_weights
from .settings import MenSettings

USUAL_CONTROLS = ["elevation", "slope", "temperature", "precipitation"]
_DISTANCE = "log distance"


@estimator
def decompose_road_distance(
    countries: dict[str, pd.DataFrame], groups: dict[str, list[str]]
) -> pd.DataFrame:
    """Table 3, panel A: measure how unequal the distances to a road are, by population."""
    distances = {}
    for code, units in countries.items():
        populated = units[units["population"] > 0]
        used = populated[populated["dist_km"] > 0]
        count_rows(f"{code}: has a population", len(units), len(populated), "units")
        count_rows(f"{code}: has a distance above zero", len(populated), len(used), "units")
        if used.empty:
            warn(f"No unit of {code} has both a population and a distance above zero.")
            continue
        km, population = used[["dist_km", "population"]].to_numpy().T
        distances[code] = Distribution.of(used["unit"], km, population)
    if not distances:
        raise SkipStepError("no unit has both a population and a distance above zero")
    rows = inequality_rows(distances, groups)
    if len(distances) == 1:
        rows = rows[rows["row"].isin(distances)]
    theil, mld = (rows[rows["index"] == name].reset_index() for name in ("theil", "mld"))
    table = theil[["row", "units", "mean"]].set_axis(["country", "units", "mean_km"], axis=1)
    table = table.assign(theil=theil["total"], mld=mld["total"])
    for name, index in (("theil", theil), ("mld", mld)):
        table[f"{name}_between_country"] = index["between_country"]
        table[f"{name}_within_country"] = index["between_unit"]
    return table.assign(countries=theil["countries"])


@estimator
def regress_on_road_distance(
    earners: pd.DataFrame,
    units: pd.DataFrame,
    country_total: float | None,
    ages: MenSettings,
    controls: list[str] | None,
    state_effects: bool,
) -> pd.DataFrame:
    """Table 3, panel B: regress men's log income on their unit's log distance to a road."""
    controls = _known_controls(controls, units)
    men = keep_men(earners, ages)
    near = by_unit(men["unit"], units, "dist_km") > 0
    men = keep_where(men, near, "the unit's distance to a road is above zero")
    rows = [{"spec": "baseline", **_regress(men, units, country_total, [], False)}]

    if state_effects and men["state"].isna().all():
        warn("No man's state is known, so the regression has no state fixed effects.")
        state_effects = False
    described = units["unit"][units[controls].notna().all(axis=1)]
    complete = men["unit"].isin(described) & (men["state"].notna() | (not state_effects))
    count_rows("has every control (second regression)", len(men), complete.sum(), "persons")
    if controls and complete.any():
        fit = _regress(men[complete], units, country_total, controls, state_effects)
        rows.append({"spec": "controls", **fit})
    else:
        warn("No unit has controls, or not all of them, so only the baseline regression was run.")
    return pd.DataFrame(rows)


@step
def stack_regressions(countries: dict[str, pd.DataFrame | None]) -> pd.DataFrame:
    """Put the regressions of all countries in one table."""
    return stack_present(
        countries, "no country has men of known age and distance to a road", "country"
    )


def _known_controls(controls: list[str] | None, units: pd.DataFrame) -> list[str]:
    known = [name for name in units if name != "unit"]
    if controls is None:
        usual = [name for name in USUAL_CONTROLS if name in known]
        if usual and (lacking := [name for name in USUAL_CONTROLS if name not in known]):
            warn(f"There are no data for these usual controls: {', '.join(lacking)}.")
        return usual
    for name in controls:
        if name.lower() not in known:
            raise InputError(
                f"controls lists '{name}', which is not known of the units. "
                f"{suggestion(name, known)}"
            )
    return list(dict.fromkeys(name.lower() for name in controls))


def _regress(
    men: pd.DataFrame,
    units: pd.DataFrame,
    country_total: float | None,
    controls: list[str],
    state_effects: bool,
) -> dict[str, float | str]:
    """Fit on the means of men who share every regressor, which a census has few enough of.

    That leaves the coefficients and each cluster's score as they are. The correction for the number
    of rows, and the R², are then restated for the men.
    """
    from scipy.special import stdtr

    weights, log_income = population_weights(men, country_total), np.log(men["income"].to_numpy())
    shared = ["unit", "age", *(["state"] if state_effects else [])]
    totals = men[shared].assign(age=np.floor(men["age"]), weight=weights, log=weights * log_income)
    cells = totals.groupby(shared, observed=True, as_index=False).sum()
    means = cells["log"] / cells["weight"]

    dummies = [
        pd.get_dummies(cells[name].astype("str"), prefix=name, drop_first=True)
        for name in shared[1:]
    ]
    design = pd.concat(dummies, axis=1).assign(
        **{name: by_unit(cells["unit"], units, name) for name in controls},
        # Last, so that if the rest span it, it is dropped and not given their effect.
        **{_DISTANCE: np.log(by_unit(cells["unit"], units, "dist_km"))},
    )
    fit = fit_ols(means, with_intercept(design), weights=cells["weight"], clusters=cells["unit"])
    if fit.dropped:
        warn(f"Collinear terms were dropped from a regression: {name_some(fit.dropped)}.")

    n, rank = len(men), fit.rank
    coefficient = fit.coefficients.get(_DISTANCE, np.nan)
    error = fit.standard_errors.get(_DISTANCE, np.nan)
    if np.isfinite(error):
        error *= np.sqrt((n - 1) / (n - rank) * (fit.n - rank) / (fit.n - 1))
    centre = np.average(log_income, weights=weights)
    explained = fit.r_squared * (cells["weight"] @ (means - centre) ** 2)
    return {
        "coef": coefficient,
        "se": error,
        "n": n,
        "clusters": cells["unit"].nunique(),
        "k": rank,
        "r2": explained / (weights @ (log_income - centre) ** 2),
        "p_value": 2 * stdtr(fit.degrees_of_freedom, -abs(coefficient / error)),
        "controls": ", ".join([*controls, *(["state effects"] if state_effects else [])]),
        "dropped": ", ".join(fit.dropped),
    }
