"""The names of climate grids, and the summaries of a year."""

import re
from collections.abc import Iterable

import pandas as pd

from ...core.errors import InputError
from ...core.notes import warn

COVERAGE_ENDINGS = ("_cells", "_fallback", "_clipped")
_MONTHS = range(1, 13)
_SERIES = {"max": "tmax", "min": "tmin", "pre": "prec"}
# tmax1, tmax_01, wc2.1_30s_tmax_01, and the authors' maxBR1.
_MONTHLY = re.compile(r"(?:wc.*_)?t?(max|min|pre)(?:c|[a-z]{2})?_?0?([1-9]|1[0-2])")
_SUFFIXES = re.compile(r"(\.[a-z]{2,7})+$")
_TAKEN = ("country", "unit", "polygons", "population", "elevation", "slope", "dist_km")


def climate_names(file_names: Iterable[str]) -> dict[str, str]:
    """File names by the name of their column: monthly series first, each in calendar order."""
    ranked = []
    for file_name in file_names:
        stem = _SUFFIXES.sub("", file_name.lower())
        if monthly := _MONTHLY.fullmatch(stem):
            series, month = _SERIES[monthly[1]], int(monthly[2])
            ranked.append((False, series, month, f"{series}{month}", file_name))
        else:
            ranked.append((True, stem, 0, stem, file_name))
    named: dict[str, str] = {}
    for *_, name, file_name in sorted(ranked):
        if name in named or name in _TAKEN or name.endswith(COVERAGE_ENDINGS):
            raise InputError(
                f"The climate file {file_name} would be called '{name}', like "
                f"{named.get(name, 'another column')}. Narrow the wildcard, or rename the file."
            )
        named[name] = file_name
    return named


def with_annual_summaries(means: pd.DataFrame, temperature_scale: float) -> pd.DataFrame:
    """Add `tmax`, `tmin`, `temperature` and `precipitation`, where all twelve months are there."""
    annual = {}
    for series in _SERIES.values():
        months = means.filter([f"{series}{month}" for month in _MONTHS])
        if 0 < months.shape[1] < len(_MONTHS):
            warn(f"Only {months.shape[1]} months of {series} were given, so its year is unknown.")
        elif months.shape[1] and series == "prec":
            annual["precipitation"] = months.sum(axis=1, skipna=False)
        elif months.shape[1]:
            annual[series] = months.mean(axis=1, skipna=False) * temperature_scale
    if "tmax" in annual and "tmin" in annual:
        annual["temperature"] = (annual["tmax"] + annual["tmin"]) / 2
    return means.assign(**annual)
