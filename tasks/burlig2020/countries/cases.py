"""Daily cases and populations of the other countries' regions, around each release."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....core.errors import InputError, SkipStepError
from ....core.notes import count_rows, warn
from ....core.step import step
from ...readers.geo.layers import check_layer, read_layer
from ...readers.tables.read import Column, check_table, read_batches
from ..boundaries import people_in
from ..cases import spread_negative_reports
from ..names import linked, list_names, warn_of_leftovers
from ..timeline import WINDOW_DAYS
from .regions import (
    CAPITAL_REGION,
    COUNTRIES,
    FROM_CASE_FILE,
    FROM_RASTER,
    FROM_STAND_IN,
    INDIA,
    PHILIPPINES,
    Country,
    RegionNames,
    read_region_names,
)

if TYPE_CHECKING:
    import geopandas as gpd

_COLUMNS = (
    Column("date", "date"),
    Column("country_name"),
    Column("subregion1_name"),
    Column("subregion2_name"),
    Column("aggregation_level", "number"),
    Column("new_confirmed", "number"),
    Column("population", "number", required=False),
)
_OUTSIDE_MAINLAND = r"taiwan|hong kong|macao|macau"


def check_open_data(file: Path) -> None:
    check_table(file, _COLUMNS)


def check_regions(file: Path) -> None:
    check_layer(file, [Column("ADM1_EN", aliases=("COUNTY",))], shape="polygon")


def window_of(country: Country) -> pd.DatetimeIndex:
    first = pd.Timestamp(country.release) - pd.Timedelta(days=WINDOW_DAYS)
    return pd.date_range(first, periods=2 * WINDOW_DAYS + 1, name="date", unit="us")


def _regions_of(reports: pd.DataFrame, country: Country) -> pd.DataFrame:
    rows = reports[reports["country_name"].str.lower() == country.name.lower()]
    rows = rows[rows["date"].isin(window_of(country))]
    region, level = rows["subregion1_name"].str.lower(), rows["aggregation_level"]
    names = region if country.level == 1 else rows["subregion2_name"].str.lower()
    # The Philippine capital enters whole, through its row one level up.
    in_capital = (region == CAPITAL_REGION) & (country == PHILIPPINES)
    chosen = rows.assign(country=country.name, unit=names.mask(in_capital, CAPITAL_REGION))
    chosen = chosen[level == np.where(in_capital, 1, country.level)].dropna(subset="unit")
    chosen = chosen[~chosen["unit"].str.contains(_OUTSIDE_MAINLAND)]
    return chosen.reindex(columns=["country", "unit", "date", "new_confirmed", "population"])


@step
def select_country_reports(file: Path) -> pd.DataFrame:
    """Keep the other countries' regional reports from 30 days before each release to 30 after."""
    parts, rows = [], 0
    for batch in read_batches(file, _COLUMNS):
        rows += len(batch)
        parts += [_regions_of(batch, c) for c in COUNTRIES.values() if c != INDIA]
    reports = pd.concat(parts, ignore_index=True).drop_duplicates(ignore_index=True)
    count_rows(
        "is of a studied region, within 30 days of its release", rows, len(reports), "reports"
    )
    twice = reports[reports.duplicated(["country", "unit", "date"])]
    if len(twice):
        raise InputError(
            f"{file.name} has two different reports for one day in "
            f"{list_names(twice['unit'].unique())}. Keep one row for each region and day."
        )
    return reports


def read_regions(file: Path, names: RegionNames) -> "gpd.GeoDataFrame":
    """A polygon for each `unit`, with cities put into their provinces as in the case reports."""
    first = Column("ADM1_EN", aliases=("COUNTY",))
    columns = [first] if names.country.level == 1 else [first, Column("ADM2_EN")]
    layer = read_layer(file, columns, shape="polygon").dropna()
    unit = layer[columns[-1].name].str.lower()
    unit = unit.mask(layer["ADM1_EN"].str.lower() == CAPITAL_REGION, CAPITAL_REGION)
    layer["unit"] = names.rename(unit, "boundaries_to_cases", "county_boundaries_to_cases")
    layer = layer[~layer["unit"].str.contains(_OUTSIDE_MAINLAND)]
    return layer[["unit", "geometry"]].dissolve("unit", as_index=False)


@dataclass(frozen=True)
class Regions:
    """One country's regions as the census has them, hotspots included."""

    cases: pd.DataFrame
    """`unit, date, num_cases`, with 61 days for each."""
    populations: pd.DataFrame
    """`unit, population`, which is missing where it is not known."""
    matches: pd.DataFrame
    panel: pd.DataFrame
    """Both together, as `with_hotspots` lays them out."""
    case_source: str
    population_source: str
    """Empty if no population is known."""


def with_hotspots(regions: pd.DataFrame, names: RegionNames) -> pd.DataFrame:
    """`country, unit, hotspot, date, num_cases, population`, from either entry point."""
    marked = regions.assign(country=names.country.name, hotspot=names.is_hotspot(regions["unit"]))
    columns = ["country", "unit", "hotspot", "date", "num_cases", "population"]
    return marked[columns].reset_index(drop=True)


@step
def clean_country(
    country: str,
    reports: pd.DataFrame,
    boundaries: Path | None,
    raster: Path | None,
    region_names: Path,
    similarity: float,
    is_stand_in: bool = False,
) -> Regions:
    """Clean one country's cases, and count each region's people in the raster.

    If boundaries or raster are absent, it warns and uses the case file's `population` column.
    """
    names = read_region_names(region_names, country, similarity)
    rows = reports[reports["country"] == country]
    if rows.empty:
        raise SkipStepError(f"the case file has no regions of {country} around its release")
    days = window_of(names.country)
    if absent := len(days.difference(rows["date"])):
        warn(f"{country} has no report on {absent} of the {len(days)} days: they count as 0.")
    grid = rows.pivot(index="unit", columns="date", values="new_confirmed").reindex(columns=days)
    cleaned = pd.DataFrame(spread_negative_reports(grid.fillna(0).to_numpy()), grid.index, days)

    matches = names.match([], [], "boundaries")
    people = rows.groupby("unit")["population"].first()
    source = ""
    if boundaries and raster:
        source = FROM_RASTER
        regions = read_regions(boundaries, names)
        matches = names.match(grid.index, regions["unit"], "boundaries")
        warn_of_leftovers(matches, f"the boundaries of {country}", "their population is unknown")
        counted = people_in(regions.geometry, raster).set_axis(regions["unit"])
        people = linked(matches).set_index("unit")["source_name"].map(counted).reindex(grid.index)
    elif people.notna().any():
        source = FROM_CASE_FILE
        lacking = [
            name for name, file in (("boundaries", boundaries), ("raster", raster)) if not file
        ]
        warn(
            f"{country}'s populations come from {source}, where the paper has WorldPop's. "
            f"To follow the paper, add the country's {' and '.join(lacking)}."
        )

    merged = names.rename(grid.index.to_series(), "merge_case_units")
    cases = cleaned.groupby(merged).sum().stack().rename("num_cases").reset_index()
    populations = people.groupby(merged).sum(skipna=False).rename("population").reset_index()
    panel = with_hotspots(cases.merge(populations, on="unit", validate="many_to_one"), names)
    case_source = FROM_STAND_IN if is_stand_in else names.country.case_source
    return Regions(cases, populations, matches, panel, case_source, source)
