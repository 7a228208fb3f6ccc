"""Incomes at common prices, the two samples, and the weights that match them to population."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.errors import InputError, SkipStepError
from ...core.notes import count_rows, warn
from ...core.step import estimator, step
from ..stats.inequality import Distribution
from .codes import MIN_RESPONDENTS, by_unit, in_code_order, widely_shared
from .settings import MenSettings


@dataclass(frozen=True)
class Earners:
    persons: pd.DataFrame
    """The person records, with income in international dollars, and `population` if it is used."""
    unmatched: pd.DataFrame
    """`code` and `problem`, for the units that were dropped."""


@step
def prepare_earners(
    persons: pd.DataFrame,
    price_factor: float,
    price_levels: pd.DataFrame | None,
    population: pd.DataFrame | None,
) -> Earners:
    """Convert incomes to international dollars, and attach each unit's population."""
    unmatched = []
    for measure, table in {"population": population, "price_level": price_levels}.items():
        if table is None:
            continue
        words = measure.replace("_", " ")
        values = by_unit(persons["unit"], table, measure)
        known = values > 0
        if not known.any():
            raise InputError(
                f"None of the survey's units has a {words}. Check that persons.unit holds the "
                "same codes, in as many parts, as the map, its crosswalk or the table."
            )
        lost = persons["unit"][~known]
        count_rows(f"is in a unit with a {words}", len(persons), known.sum(), "persons")
        if len(lost):
            warn(
                f"{lost.nunique():,} surveyed units have no {words}, or one of zero. Their "
                f"{len(lost):,} earners ({len(lost) / len(persons):.1%}) were dropped."
            )
        unmatched += [(code, f"surveyed unit without a {words}") for code in widely_shared(lost)]
        persons = persons.assign(**{measure: values})[known]
    if population is not None:
        surveyed = population["unit"].isin(persons["unit"].unique()).sum()
        count_rows("has a respondent", len(population), surveyed, "units")
    income = persons["income"] * price_factor / persons.get("price_level", 1.0)
    return Earners(
        persons.assign(income=income).reset_index(drop=True),
        pd.DataFrame(unmatched, columns=["code", "problem"], dtype="str"),
    )


def population_weights(sample: pd.DataFrame, country_total: float | None) -> np.ndarray:
    """Survey weights, scaled within this sample to each unit's population and then to the total."""
    weights = sample["weight"].to_numpy()
    if "population" in sample:
        units = pd.factorize(sample["unit"])[0]
        weights = weights * sample["population"].to_numpy() / np.bincount(units, weights)[units]
    return weights * (country_total / weights.sum()) if country_total else weights


def keep_men(earners: pd.DataFrame, ages: MenSettings) -> pd.DataFrame:
    """The men of working age, in completed years. The step is skipped if there are none."""
    men = keep_where(earners, earners["male"], "is a man")
    men = keep_where(men, men["age"].notna(), "has an age")
    of_age = np.floor(men["age"]).between(ages.min_age, ages.max_age)
    return keep_where(men, of_age, f"is aged {ages.min_age} to {ages.max_age}")


def keep_where(sample: pd.DataFrame, holds: pd.Series | np.ndarray, rule: str) -> pd.DataFrame:
    count_rows(rule, len(sample), holds.sum(), "persons")
    if not holds.any():
        raise SkipStepError(f"nobody is left after the filter '{rule}'")
    return sample[holds]


@step
def sum_incomes(earners: pd.DataFrame, country_total: float | None) -> Distribution:
    """Sum the weighted incomes of all earners by unit."""
    weights = population_weights(earners, country_total)
    return Distribution.of(earners["unit"], earners["income"].to_numpy(), weights)


@estimator
def list_unit_incomes(countries: dict[str, Distribution]) -> pd.DataFrame:
    """Give the respondents and the mean income of each unit that has enough of them."""
    pieces = []
    for code, incomes in countries.items():
        sums = incomes.sums[incomes.sums["n"] >= MIN_RESPONDENTS]
        rule = f"{code}: has at least {MIN_RESPONDENTS} respondents"
        count_rows(rule, len(incomes.sums), len(sums), "units")
        columns = {
            "country": code,
            "unit": sums["unit"].astype("str"),
            "respondents": sums["n"],
            "weight": sums["weight"],
            "mean_income": sums["income"] / sums["weight"],
        }
        pieces.append(in_code_order(pd.DataFrame(columns)))
    return pd.concat(pieces, ignore_index=True)


@estimator
def list_unmatched_codes(countries: dict[str, list[pd.DataFrame]]) -> pd.DataFrame:
    """List the codes that map, crosswalk and survey do not share."""
    pieces = [table.assign(country=code) for code, tables in countries.items() for table in tables]
    return pd.concat(pieces, ignore_index=True)[["country", "code", "problem"]]
