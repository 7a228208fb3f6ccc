"""The choices behind each table, in words, for the notes that are printed under it."""

from collections.abc import Iterable

from ..country_settings import CountrySettings
from ..published import REMARK
from ..settings import AcemogluSettings


def income_notes(settings: AcemogluSettings, codes: Iterable[str]) -> list[str]:
    """How the named countries' incomes were converted and weighted."""
    countries = "; ".join(
        f"{settings.names[code]}: {_conversion(settings.countries[code])}, "
        f"{_weights(settings.countries[code], settings)}"
        for code in codes
    )
    return [
        "Labour income per year, of those who have any, without trimming. Few respondents per "
        "unit inflate the part between units.",
        f"{countries}.",
        REMARK,
    ]


def mincer_notes(settings: AcemogluSettings) -> list[str]:
    human_capital = settings.mincer.human_capital
    designs = {
        "cells": f"Cells: schooling is cut at {_numbers(human_capital.school_cuts)} years, and "
        f"experience at {_numbers(human_capital.experience_cuts)}.",
        "poly": "Polynomial: years of school, experience and its square.",
    }
    return [
        f"{_men(settings)}, with known schooling. Experience is age less schooling less "
        f"{human_capital.school_start_age}. Predicted and residual income multiply to income; "
        "their indices do not add up to its index.",
        " ".join(designs[design] for design in dict.fromkeys(settings.mincer.designs)),
    ]


def distance_notes(settings: AcemogluSettings, codes: Iterable[str]) -> list[str]:
    """How the named countries' distances were measured."""
    countries = "; ".join(
        f"{settings.names[code]}: {_roads(settings.countries[code], settings)}" for code in codes
    )
    return [
        "Distance is the mean, over a unit's area, of the straight line to the nearest road. "
        f"{countries}.",
        REMARK,
    ]


def regression_notes(settings: AcemogluSettings) -> list[str]:
    return [
        f"{_men(settings)}, weighted as in Table 1. Log income on log distance and a dummy for "
        "each year of age. The coefficients are correlations, not effects. Standard errors, in "
        "parentheses, are clustered by unit. * p < 0.10, ** p < 0.05, *** p < 0.01."
    ]


def pooling_hazards(settings: AcemogluSettings, codes: Iterable[str]) -> list[str]:
    """What would make the pooled rows of the named countries misleading."""
    countries = {code: settings.countries[code] for code in codes}
    unpriced = [code for code, country in countries.items() if country.prices.ppp is None]
    unweighted = [
        code
        for code, country in countries.items()
        if not (country.population or _has_unit_weights(country, settings))
        and not (country.persons and country.persons.weight)
    ]
    hazards = {
        "No prices.ppp is set for {}, so incomes there are taken to be in international dollars. "
        "If they are not, the pooled rows are wrong.": unpriced,
        "There is no weight and no population for {}, so the pooled rows count only the "
        "respondents there.": unweighted,
    }
    return [text.format(", ".join(at)) for text, at in hazards.items() if at and len(countries) > 1]


def defaults_taken(settings: AcemogluSettings, codes: Iterable[str]) -> list[str]:
    """What takes the place of each column, table or price that the named countries lack."""
    lacking: dict[str, list[str]] = {}
    for code in codes:
        country = settings.countries[code]
        if (persons := country.persons) is None:
            continue
        wants_population = settings.weights == "population"
        for text, applies in {
            "No persons.sex is set for {}, so everyone there counts as a man.": not persons.sex,
            "No persons.weight is set for {}, so everyone there weighs 1.": not persons.weight,
            "No population by unit is known for {}, so weights there are not scaled to it.": (
                wants_population and not _has_unit_weights(country, settings)
            ),
            "No prices.ppp is set for {}, so incomes there stay in local currency.": (
                not country.prices.ppp
            ),
            "No price index is set for {}, so incomes there are at the survey year's prices.": (
                not country.prices.cpi_base_year
            ),
        }.items():
            lacking.setdefault(text, []).extend([code] * applies)
    return [text.format(", ".join(at)) for text, at in lacking.items() if at]


def currency(settings: AcemogluSettings, codes: Iterable[str]) -> str:
    priced = [bool(settings.countries[code].prices.ppp) for code in codes]
    if all(priced):
        return "international dollars"
    return "international dollars or local currency" if any(priced) else "local currency"


def _men(settings: AcemogluSettings) -> str:
    return f"Men aged {settings.men.min_age} to {settings.men.max_age}"


def _numbers(values: list[float]) -> str:
    return ", ".join(f"{value:g}" for value in values) or "no"


def _conversion(country: CountrySettings) -> str:
    levels = " over local price levels" if country.prices.levels else ""
    factor = country.prices.factor
    return f"income as recorded{levels}" if factor == 1 else f"income × {factor:.6g}{levels}"


def _has_unit_weights(country: CountrySettings, settings: AcemogluSettings) -> bool:
    known = country.tables.population or (country.boundaries and country.grids.population)
    return bool(known) and not country.unlinked_tables and settings.weights == "population"


def _weights(country: CountrySettings, settings: AcemogluSettings) -> str:
    basis = "survey weights" if country.persons and country.persons.weight else "weights of 1"
    targets = ["each unit's population"] if _has_unit_weights(country, settings) else []
    targets += [f"a total of {country.population:,.0f}"] if country.population else []
    return f"{basis} scaled to {' and '.join(targets)}" if targets else basis


def _roads(country: CountrySettings, settings: AcemogluSettings) -> str:
    if country.tables.distance or not country.roads:
        return "from a ready table"
    kinds = [f"{column} is {' or '.join(values)}" for column, values in country.roads.where.items()]
    points = (
        "the population grid"
        if country.grids.population
        else f"a grid of {settings.road_grid_arc_seconds:g} arc-seconds"
    )
    return (
        f"{'roads whose ' + ' and '.join(kinds) if kinds else 'all roads'}, from {points}, "
        f"in {country.roads.crs or 'an azimuthal equidistant projection'}"
    )
