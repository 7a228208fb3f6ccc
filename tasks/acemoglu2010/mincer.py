"""Splits men's income into what schooling and experience predict, and the residual.

The two parts multiply to income. No place enters the regression, and the country's constant goes
to the residual, so neither geography nor currency counts as human capital.

In the design `cells`, the constant is the mean of a reference cell that all countries share. That
cell only scales a country's two parts, so it is applied when they are pooled: a new country that
changes it refits no other.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import warn
from ...core.step import estimator, step
from ..exhibits.stacking import present
from ..stats.inequality import Distribution
from ..stats.regression import fit_ols
from .samples import keep_men, keep_where, population_weights
from .settings import Design, HumanCapitalSettings, MenSettings

_CELL = "cell_"


@dataclass(frozen=True)
class MincerFit:
    """One country's fit, before the reference cell is applied."""

    terms: pd.DataFrame
    """`term`, `value` and its `men`. For `cells`, the values are the cells' mean log incomes."""
    predicted: Distribution
    residual: Distribution


@dataclass(frozen=True)
class CountrySplit:
    income: Distribution
    fits: dict[str, MincerFit]


@dataclass(frozen=True)
class FittedMen:
    split: CountrySplit
    men: pd.DataFrame
    """Each man's record, with a column `fitted_DESIGN` in logs."""


@dataclass(frozen=True)
class CommonSplit:
    """All countries' splits, relative to one reference cell."""

    measures: dict[str, dict[str, Distribution]]
    """By measure, such as `residual_cells`, and by country."""
    coefficients: pd.DataFrame
    reference_cell: int | None


@estimator
def fit_mincer(
    earners: pd.DataFrame,
    country_total: float | None,
    ages: MenSettings,
    designs: list[Design],
    human_capital: HumanCapitalSettings,
) -> FittedMen:
    """Regress men's log income on schooling and experience, for Table 2."""
    men = keep_men(earners, ages)
    men = keep_where(men, men["school"].notna(), "schooling is known").reset_index(drop=True)
    weights = population_weights(men, country_total)
    income, school = men["income"].to_numpy(), men["school"].to_numpy()
    experience = np.maximum(men["age"].to_numpy() - school - human_capital.school_start_age, 0)
    records = men[["unit", "age", "school", "income"]].assign(weight=weights)
    fits: dict[str, MincerFit] = {}
    for design in dict.fromkeys(designs):
        sizes = {}
        if design == "cells":
            cells = cell_numbers(school, experience, human_capital)
            terms, fitted = _fit_cells(np.log(income), cells, weights)
            sizes = pd.Series(cells).value_counts().add_prefix(_CELL).to_dict()
        else:
            terms, fitted = _fit_polynomial(np.log(income), school, experience, weights)
        terms["r2"] = _r_squared(np.log(income), fitted, weights)
        records[f"fitted_{design}"] = fitted
        behind = [sizes.get(term, len(men)) for term in terms]
        fits[design] = MincerFit(
            pd.DataFrame({"term": list(terms), "value": list(terms.values()), "men": behind}),
            Distribution.of(men["unit"], np.exp(fitted), weights),
            Distribution.of(men["unit"], income / np.exp(fitted), weights),
        )
    return FittedMen(CountrySplit(Distribution.of(men["unit"], income, weights), fits), records)


def cell_numbers(
    school: np.ndarray, experience: np.ndarray, settings: HumanCapitalSettings
) -> np.ndarray:
    group = np.digitize(school, settings.school_cuts)
    return 10 * group + np.digitize(experience, settings.experience_cuts)


@step
def apply_reference_cell(
    countries: dict[str, CountrySplit | None], reference_cell: int | None
) -> CommonSplit:
    """Express every country's predicted and residual income relative to one reference cell."""
    splits = present(countries, "no country has men of known age and schooling")
    designs = list(next(iter(splits.values())).fits)
    cell = _shared_cell(splits, reference_cell) if "cells" in designs else None
    measures = {"income_men": {code: split.income for code, split in splits.items()}}
    coefficients = []
    for design in designs:
        predicted = measures[f"predicted_{design}"] = {}
        residual = measures[f"residual_{design}"] = {}
        for code, split in splits.items():
            fit = split.fits[design]
            terms, shift = fit.terms, 0.0
            if design == "cells":
                terms, shift = _relative_to(terms, f"{_CELL}{cell}")
            predicted[code] = fit.predicted.with_incomes_times(np.exp(-shift))
            residual[code] = fit.residual.with_incomes_times(np.exp(shift))
            recorded = pd.array([cell if design == "cells" else None] * len(terms), dtype="Int64")
            coefficients.append(terms.assign(design=design, country=code, reference_cell=recorded))
    columns = ["design", "country", "term", "value", "reference_cell", "men"]
    return CommonSplit(measures, pd.concat(coefficients, ignore_index=True)[columns], cell)


@step
def split_income_by_man(
    countries: dict[str, pd.DataFrame | None], coefficients: pd.DataFrame
) -> pd.DataFrame:
    """Give each man's predicted and residual income, for `replikit export`."""
    constants = coefficients[coefficients["term"] == "constant"]
    pieces = []
    for code, men in countries.items():
        if men is None:
            continue
        records = men.astype({"unit": "str"})
        own = constants[constants["country"] == code]
        for design, constant in zip(own["design"], own["value"], strict=True):
            fitted = records.pop(f"fitted_{design}")
            records[f"predicted_{design}"] = np.exp(fitted - constant * (design == "cells"))
            records[f"residual_{design}"] = records["income"] / records[f"predicted_{design}"]
        records.insert(0, "country", code)
        pieces.append(records)
    return pd.concat(pieces, ignore_index=True)


def _fit_cells(
    log_income: np.ndarray, cells: np.ndarray, weights: np.ndarray
) -> tuple[dict[str, float], np.ndarray]:
    positions, numbers = pd.factorize(cells, sort=True)
    means = np.bincount(positions, weights * log_income) / np.bincount(positions, weights)
    terms = {f"{_CELL}{number}": mean for number, mean in zip(numbers, means, strict=True)}
    return terms, means[positions]


def _fit_polynomial(
    log_income: np.ndarray, school: np.ndarray, experience: np.ndarray, weights: np.ndarray
) -> tuple[dict[str, float], np.ndarray]:
    """Fit on the means of men with equal schooling and experience: the same, in little memory."""
    totals = pd.DataFrame({"weight": weights, "log": weights * log_income})
    alike = totals.groupby([school, experience]).sum().rename_axis(["school", "exper"])
    design = alike.index.to_frame().assign(exper2=lambda terms: terms["exper"] ** 2)
    design.insert(0, "constant", 1.0)
    fit = fit_ols(alike["log"] / alike["weight"], design, weights=alike["weight"])
    if fit.dropped:
        warn(f"The Mincer regression dropped collinear terms: {', '.join(fit.dropped)}.")
    terms = fit.coefficients.reindex(design.columns)
    slope = terms.fillna(0)
    fitted = slope["school"] * school + (slope["exper"] + slope["exper2"] * experience) * experience
    return terms.to_dict(), fitted


def _r_squared(log_income: np.ndarray, fitted: np.ndarray, weights: np.ndarray) -> float:
    def variance(values: np.ndarray) -> float:
        return float(weights @ (values - np.average(values, weights=weights)) ** 2)

    return variance(fitted) / variance(log_income) if np.ptp(log_income) else np.nan


def _shared_cell(splits: dict[str, CountrySplit], chosen: int | None) -> int:
    populated = {
        code: {int(term.removeprefix(_CELL)) for term in terms if term.startswith(_CELL)}
        for code, terms in ((code, s.fits["cells"].terms["term"]) for code, s in splits.items())
    }
    shared = sorted(set.intersection(*populated.values()))
    if not shared:
        raise InputError(
            "No cell of schooling and experience has men in every country. Use fewer cuts in "
            'mincer.human_capital, or set mincer.designs = ["poly"].'
        )
    if chosen is not None and chosen not in shared:
        lacking = ", ".join(code for code, cells in populated.items() if chosen not in cells)
        raise InputError(
            f"Cell {chosen} has no men in {lacking}. "
            f"Set mincer.reference_cell to one of: {', '.join(map(str, shared))}."
        )
    return shared[0] if chosen is None else chosen


def _relative_to(terms: pd.DataFrame, reference: str) -> tuple[pd.DataFrame, float]:
    """The cells' means as a constant and differences from it, and that constant."""
    is_reference = terms["term"] == reference
    constant = float(terms.loc[is_reference, "value"].item())
    others = terms[~is_reference]
    differences = others.assign(value=others["value"] - constant * (others["term"] != "r2"))
    rebased = [terms[is_reference].assign(term="constant"), differences]
    return pd.concat(rebased, ignore_index=True), constant
