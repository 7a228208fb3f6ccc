"""The second entry point: the authors' cleaned files, read into the frames that the steps make."""

from pathlib import Path

import pandas as pd

from ...core.errors import InputError, SkipStepError
from ...core.notes import count_rows
from ...core.step import step
from ..readers.tables.read import Column, check_table, locate_row, read_table
from .cases import COUNTS
from .countries.cases import with_hotspots
from .countries.regions import CAPITAL_REGION, COUNTRIES, INDIA, read_region_names
from .lookups import MAHARASHTRA, MUMBAI, UNIT, Lookups, is_mumbai
from .remittances.measures import Measure, whole_persons
from .sample import classify_units

_DATE = Column("date", "date", filled=True)
_CASES = Column("num_cases", "number")
_CORE = (
    Column("state", filled=True),
    Column("district", filled=True),
    _DATE,
    *(Column(name, "number") for name in COUNTS),
)
_CONTROL = Column("control_cases", "number", ("num_cases_date_control",))
_DEPOSITORS = Column("depositors", "number", ("remittance_flows",))
_REGIONS = (
    Column("country_name", filled=True),
    Column("subregion1_name"),
    Column("subregion2_name"),
    _DATE,
    _CASES,
)
_MEASURES = {
    "A": "T5m_Dremittance",
    "A_2011": "T5m_Dremittance",
    "B": "T5m_TSsbth_DSsremittance",
    "C": "T5m_TSsbth_DScns",
}
_OTHERS = {"A_2011": (_DEPOSITORS, Column("population", "number")), "C": ()}
LAYOUTS = {
    "cases": _CORE,
    "panel": (*_CORE, Column("mig0to5yrs_dist", "number", filled=True)),
    "mumbai": (_DATE, _CASES, Column("num_tested", "number"), Column("population", "number")),
    "countries": (
        *_REGIONS,
        Column("region_code", filled=True),
        Column("migrants", "number", filled=True),
    ),
    "hotspots": (*_REGIONS, Column("population", "number")),
    "volume": (
        Column("date_stata", "date", ("date",), filled=True),
        Column("gtv_usd_infl_millions_mumbai", "number"),
    ),
    **{
        measure: (*_CORE, _CONTROL, Column(name, "number"), *_OTHERS.get(measure, (_DEPOSITORS,)))
        for measure, name in _MEASURES.items()
    },
}


def check_cleaned(file: Path, layout: str) -> None:
    check_table(file, LAYOUTS[layout])


def _refuse_repeats(file: Path, layout: str, table: pd.DataFrame, keys: list[str]) -> None:
    if (repeated := table.duplicated(keys)).any():
        place = locate_row(file, int(repeated.idxmax()), LAYOUTS[layout])
        raise InputError(f"{file.name}, {place}: this unit and day come twice. Keep one row.")


def _read_india(file: Path, layout: str, lookups: Lookups) -> pd.DataFrame:
    table = read_table(file, LAYOUTS[layout])
    table["state"] = lookups.require_states(table["state"], file)
    table["district"] = table["district"].str.upper()
    _refuse_repeats(file, layout, table, [*UNIT, "date"])
    return table.sort_values([*UNIT, "date"], ignore_index=True)


def _as_measure(rows: pd.DataFrame, in_sample: pd.Series) -> Measure:
    migrants = rows.groupby(UNIT, as_index=False)["migrants"].first()
    units = classify_units(rows).merge(migrants, on=UNIT)
    studied = units.loc[units["excluded"] == "", [*UNIT, "phase"]]
    panel = rows[in_sample].merge(studied, on=UNIT)
    count_rows("is in the regression's sample", len(units), len(panel.groupby(UNIT)), "units")
    return Measure(units, panel)


@step
def read_cleaned_cases(file: Path, lookups: Lookups) -> pd.DataFrame:
    """Read the authors' cleaned panel of India's cases, deaths and tests."""
    return _read_india(file, "cases", lookups)


@step
def read_cleaned_panel(file: Path, lookups: Lookups) -> Measure:
    """Read the authors' 2021 panel of India, with their counts of migrants."""
    rows = _read_india(file, "panel", lookups).rename(columns={"mig0to5yrs_dist": "migrants"})
    return _as_measure(rows, rows["migrants"].notna())


@step
def read_cleaned_measure(file: Path, measure: str, lookups: Lookups) -> Measure:
    """Read one of the authors' 2020 panels, with one measure of migrants."""
    rows = _read_india(file, measure, lookups)
    rows["migrants"] = whole_persons(rows.pop(_MEASURES[measure]))
    in_sample = rows["state"] == MAHARASHTRA if measure == "C" else rows["depositors"] > 0
    return _as_measure(rows, in_sample & rows["migrants"].notna())


@step
def read_cleaned_volume(file: Path) -> pd.DataFrame:
    """Read the authors' series of Mumbai's daily transfers."""
    volume = read_table(file, LAYOUTS["volume"]).set_axis(["date", "volume_million_usd"], axis=1)
    return volume.sort_values("date", ignore_index=True)


@step
def read_cleaned_mumbai(file: Path) -> pd.DataFrame:
    """Read the authors' series of Mumbai's cases and tests."""
    series = read_table(file, LAYOUTS["mumbai"])
    _refuse_repeats(file, "mumbai", series, ["date"])
    return series.assign(state=MAHARASHTRA, district=MUMBAI).sort_values("date", ignore_index=True)


@step
def select_mumbai(cases: pd.DataFrame) -> pd.DataFrame:
    """Take Mumbai's series from the panel of cases."""
    if not (rows := is_mumbai(cases)).any():
        raise SkipStepError("the case reports have none of Mumbai")
    return cases[rows].reset_index(drop=True)


def _rows_of(country: str, file: Path, layout: str) -> pd.DataFrame:
    table = read_table(file, LAYOUTS[layout])
    rows = table[table["country_name"].str.lower() == country.lower()]
    if rows.empty:
        raise SkipStepError(f"the cleaned file has no rows of {country}")
    return rows


@step
def read_cleaned_country(country: str, file: Path) -> pd.DataFrame:
    """Read one country's regression panel from the authors' cleaned file."""
    rows = _rows_of(country, file, "countries").rename(columns={"region_code": "unit"})
    _refuse_repeats(file, "countries", rows, ["unit", "date"])
    if country == INDIA.name:
        rows.loc[rows["subregion1_name"].str.upper() == MAHARASHTRA, "migrants"] = 0.0
    return rows[["unit", "date", "num_cases", "migrants"]].reset_index(drop=True)


@step
def read_cleaned_regions(country: str, file: Path, region_names: Path) -> pd.DataFrame:
    """Read one country's cases and populations, hotspots included, from the authors' file."""
    rows = _rows_of(country, file, "hotspots")
    region = rows["subregion1_name"].str.lower()
    unit = region if COUNTRIES[country].level == 1 else rows["subregion2_name"].str.lower()
    regions = rows.assign(unit=unit.mask(region == CAPITAL_REGION, region).fillna(""))
    return with_hotspots(regions, read_region_names(region_names, country, 1))
