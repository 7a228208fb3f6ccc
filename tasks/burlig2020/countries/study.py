"""The event study across countries, and how hard each hotspot was hit at its release."""

import pandas as pd

from ....core.errors import SkipStepError
from ....core.notes import warn
from ....core.step import estimator, step
from ..event_study import COUNTRY_SPECIFICATIONS, Estimates, estimate_release, stack
from ..lookups import is_mumbai
from .regions import COUNTRIES, INDIA

_INTENSITY_DAYS = 7


@step
def view_india_as_country(panel: pd.DataFrame) -> pd.DataFrame:
    """Lay out India's first release like the other countries: no migrants in Maharashtra."""
    unit = panel["state"] + ": " + panel["district"]
    viewed = panel.assign(unit=unit, migrants=panel["migrants"].where(panel["phase"] == 1, 0))
    return viewed[["unit", "date", "num_cases", "migrants"]]


@estimator
def estimate_country(country: str, panel: pd.DataFrame, repair: bool) -> Estimates:
    """Estimate one country's event study, in four specifications.

    These are the estimates of Figure 3 (panel B) and Figure A2.
    """
    ban = COUNTRIES[country]
    numbered = panel.assign(unit=pd.factorize(panel["unit"], sort=True)[0], treated=True)
    estimates = [
        estimate_release(numbered, ban.release, specification, country, repair)
        for specification in COUNTRY_SPECIFICATIONS
    ]
    return stack(estimates, [{"country": country, "ban_days": ban.ban_days}] * len(estimates))


def hotspot_intensity(country: str, cases: pd.DataFrame, population: float) -> pd.DataFrame:
    """Cases per 1,000 people in the hotspots' `cases`, within a week of the release."""
    ban = COUNTRIES[country]
    near = (cases["date"] - pd.Timestamp(ban.release)).dt.days.abs() <= _INTENSITY_DAYS
    if not near.any():
        raise SkipStepError(f"no case reports of {country}'s hotspot lie around its release")
    if not population > 0:
        population = float("nan")
        warn(f"The population of {country}'s hotspot is unknown, so its cases per head are too.")
    total = cases.loc[near, "num_cases"].sum()
    row = {"country": country, "ban_days": ban.ban_days, "cases": total, "population": population}
    return pd.DataFrame([row]).assign(per_1000=1000 * total / population)


@estimator
def measure_hotspot(country: str, regions: pd.DataFrame) -> pd.DataFrame:
    """Figure 3, panel A: count the pooled hotspots' cases per 1,000 people around the release."""
    hotspots = regions[regions["hotspot"]]
    people = hotspots.groupby("unit")["population"].first()
    if len(people) < len(COUNTRIES[country].hotspots):
        raise SkipStepError(f"the case reports of {country} lack a hotspot")
    return hotspot_intensity(country, hotspots, people.sum(skipna=False))


@estimator
def measure_mumbai(mumbai: pd.DataFrame, population: float | pd.DataFrame) -> pd.DataFrame:
    """Count Mumbai's cases per 1,000 people in the 15 days around the first release."""
    if "population" in mumbai:
        population = mumbai["population"].max()
    elif isinstance(population, pd.DataFrame):
        population = population.loc[is_mumbai(population), "population"].sum(min_count=1)
    else:
        warn(
            f"Mumbai's population is taken as {population:,.0f}, from the setting "
            "seir.phase2_2021.source_population. To count it, add India's raster and boundaries."
        )
    return hotspot_intensity(INDIA.name, mumbai, float(population))
