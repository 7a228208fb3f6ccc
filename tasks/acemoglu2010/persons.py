"""Turns a census extract or a survey into the same person records for every country.

The records are `unit, state, weight, age, male, school, income`, with income per year in local
currency. Files are read a batch at a time, and only earners are kept.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from ...core.step import step
from ..readers.microdata.ipums import read_codebook, read_ipums_batches
from ..readers.tables.read import Column, check_table, read_batches
from .codes import composite_key, name_some, normalise, widely_shared
from .country_settings import PersonSettings

_OLDEST_AGE = 120
_MOST_YEARS_OF_SCHOOL = 30
# 99998, 99999, 999998 and so on: what censuses write for unknown and for not applicable.
_NINES = [10**digits - less for digits in range(5, 13) for less in (1, 2)]
_SURELY_A_CODE_FROM = 999_998


def check_survey(path: Path, settings: PersonSettings) -> None:
    check_table(path, _columns(settings), encoding=settings.encoding)


@step
def read_persons(file: Path, codebook: Path | None, settings: PersonSettings) -> pd.DataFrame:
    """Read the person records, and keep those with an income, a weight and a unit."""
    reader = _Harmoniser(settings)
    batches = [reader.earners(batch) for batch in _batches(file, codebook, settings)]
    reader.report(file.name)
    batches = [batch for batch in batches if len(batch)]
    if not batches:
        raise InputError(
            f"{file.name} has nobody with a positive income, a positive weight and a unit. "
            "Check the columns named in persons.income, persons.weight and persons.unit."
        )
    persons = pd.DataFrame(
        {name: _append([batch.pop(name) for batch in batches]) for name in list(batches[0])},
        copy=False,
    )
    if not persons["male"].any():
        raise InputError(
            f"{file.name} has no earner whose '{settings.sex}' is {settings.male_code}. "
            "Set persons.male_code to the file's code for men; value labels are not read."
        )
    return persons


def _columns(settings: PersonSettings) -> list[Column]:
    codes = {name.casefold(): Column(name) for name in settings.code_columns}
    numbers = [
        Column(name, "number", missing=tuple(_missing_codes(settings, name)))
        for name in settings.number_columns
    ]
    return [*codes.values(), *numbers]


def _missing_codes(settings: PersonSettings, column: str) -> list[str]:
    listed = settings.missing.items()
    return [
        code for name, codes in listed if name.casefold() == column.casefold() for code in codes
    ]


def _batches(file: Path, codebook: Path | None, settings: PersonSettings) -> Iterator[pd.DataFrame]:
    columns = _columns(settings)
    if codebook:
        batches = read_ipums_batches(file, read_codebook(codebook), [c.name for c in columns])
    else:
        batches = read_batches(file, columns, encoding=settings.encoding)
    return (batch.rename(columns=str.casefold) for batch in batches)


def _append(pieces: list[pd.Series]) -> pd.Categorical | np.ndarray:
    if isinstance(pieces[0].dtype, pd.CategoricalDtype):
        return union_categoricals(pieces, sort_categories=True).remove_unused_categories()
    return np.concatenate(pieces)


@dataclass
class _Harmoniser:
    """Converts batches, and keeps the counts that are reported once the file has been read."""

    settings: PersonSettings
    rows: int = 0
    kept: Counter[str] = field(default_factory=Counter)
    """Rows left after each filter, in order."""
    warnings: Counter[str] = field(default_factory=Counter)
    highest_income: dict[str, float] = field(default_factory=dict)
    unmapped_levels: list[pd.Series] = field(default_factory=list)

    def earners(self, batch: pd.DataFrame) -> pd.DataFrame:
        settings = self.settings
        unit = composite_key([self._codes(batch, name) for name in settings.unit])
        weight = self._numbers(batch, settings.weight) if settings.weight else np.ones(len(batch))
        income = self._income(batch)
        keep = np.ones(len(batch), dtype=bool)
        self.rows += len(batch)
        for rule, holds in {
            "has an income": ~np.isnan(income),
            "has a positive income": income > 0,
            "has a positive weight": weight > 0,
            "has a unit": unit.notna().to_numpy(),
        }.items():
            keep &= holds
            self.kept[rule] += int(keep.sum())
        earners = batch[keep]
        return pd.DataFrame(
            {
                "unit": unit[keep],
                "state": self._codes(earners, settings.state),
                "weight": weight[keep],
                "age": self._years(earners, settings.age, _OLDEST_AGE),
                "male": self._male(earners),
                "school": self._school(earners),
                "income": income[keep],
            }
        )

    def report(self, file_name: str) -> None:
        for column, highest in self.highest_income.items():
            if highest in _NINES and highest >= _SURELY_A_CODE_FROM:
                raise InputError(
                    f"{file_name}: the highest values of '{column}' are a run of nines of "
                    f"{len(str(int(highest)))} digits (the last may be 8), as codes for unknown "
                    "incomes are. List such codes in persons.missing or, if they are real "
                    "amounts, in persons.top_codes."
                )
        before = self.rows
        for rule, after in self.kept.items():
            count_rows(rule, before, after, "persons")
            before = after
        for warning, count in self.warnings.items():
            if count:
                warn(f"{count:,} {warning}")
        if self.unmapped_levels:
            levels = pd.Series(_append(self.unmapped_levels))
            warn(
                f"{len(levels):,} earners have a code of '{self.settings.school}' that is not in "
                f"persons.school_years ({name_some(widely_shared(levels)) or 'all of them rare'}). "
                "Their schooling counts as unknown."
            )

    def _codes(self, batch: pd.DataFrame, column: str | None) -> pd.Series:
        if column is None:
            return normalise(pd.Series(np.nan, batch.index))
        codes = normalise(batch[column.casefold()])
        return codes.mask(codes.isin(normalise(_missing_codes(self.settings, column)).tolist()))

    def _numbers(self, batch: pd.DataFrame, column: str) -> np.ndarray:
        cells = batch[column.casefold()]
        if not pd.api.types.is_numeric_dtype(cells):
            raise InputError(f"The codebook says that '{column}' is text. Name a numeric variable.")
        values = cells.to_numpy(dtype=float, na_value=np.nan)
        codes = pd.to_numeric(_missing_codes(self.settings, column), errors="coerce")
        return np.where(np.isin(values, codes) | np.isinf(values), np.nan, values)

    def _years(self, batch: pd.DataFrame, column: str | None, most: int) -> np.ndarray:
        if column is None:
            return np.full(len(batch), np.nan)
        years = self._numbers(batch, column)
        impossible = (years < 0) | (years > most)
        note = f"earners have a value of '{column}' outside 0 to {most}. It counts as unknown."
        self.warnings[note] += int(impossible.sum())
        return np.where(impossible, np.nan, years)

    def _male(self, batch: pd.DataFrame) -> np.ndarray:
        if self.settings.sex is None:
            return np.ones(len(batch), dtype=bool)
        sex = self._codes(batch, self.settings.sex)
        self.warnings["earners are of unknown sex, and not counted as men."] += sex.isna().sum()
        return sex.isin(normalise([self.settings.male_code]).tolist()).to_numpy()

    def _school(self, batch: pd.DataFrame) -> np.ndarray:
        column, years_of = self.settings.school, self.settings.school_years
        if not years_of:
            return self._years(batch, column, _MOST_YEARS_OF_SCHOOL)
        levels = self._codes(batch, column)
        lookup = dict(zip(normalise(list(years_of)), years_of.values(), strict=True))
        years = levels.map(lookup).to_numpy(dtype=float, na_value=np.nan)
        if (unmapped := levels.notna() & np.isnan(years)).any():
            self.unmapped_levels.append(levels[unmapped])
        return years

    def _income(self, batch: pd.DataFrame) -> np.ndarray:
        """The yearly sum of the parts that are known; unknown only if all of them are."""
        top_codes = {name.casefold(): top for name, top in self.settings.top_codes.items()}
        parts = []
        for column, periods_per_year in self.settings.income.items():
            amounts = self._numbers(batch, column)
            top = top_codes.get(column.casefold(), np.inf)
            self._look_for_codes(column, amounts[amounts != top])
            capped = amounts >= top
            self.warnings[f"incomes in '{column}' are top-coded, and kept."] += int(capped.sum())
            multiplier = np.where(capped, self.settings.top_code_multiplier, 1)
            parts.append(amounts * multiplier * periods_per_year)
        return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))

    def _look_for_codes(self, column: str, amounts: np.ndarray) -> None:
        so_far = self.highest_income.get(column, 0.0)
        self.highest_income[column] = float(np.nanmax(amounts, initial=so_far))
        note = (
            f"values of '{column}' are runs of nines, and were taken as incomes. "
            "If they are codes for unknown, list them in persons.missing."
        )
        self.warnings[note] += int(np.isin(amounts[amounts >= min(_NINES)], _NINES).sum())
