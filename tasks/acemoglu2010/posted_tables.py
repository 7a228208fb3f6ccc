"""Ready tables with one row per unit, which take the place of the GIS steps."""

from functools import reduce
from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from ...core.step import step
from ..readers.tables.read import Column, check_table, read_table
from ..spatial.nodata import refuse_undeclared_nodata
from .climate import with_annual_summaries
from .codes import in_code_order, key_of, name_some
from .country_settings import UnitTableSettings

_NEVER_NEGATIVE = ("population", "slope", "dist_km", "price_level")
_FARTHEST_FROM_A_ROAD_KM = 3000


def check_posted_table(path: Path, settings: UnitTableSettings, measure: str) -> None:
    check_table(path, _columns(settings, measure))


@step
def read_posted_table(table: Path, settings: UnitTableSettings, measure: str) -> pd.DataFrame:
    """Read one measure from a ready table with one row per unit."""
    columns = _columns(settings, measure)
    rows = read_table(table, columns)
    values = rows[columns[-1].name]
    if measure in _NEVER_NEGATIVE and (values < 0).any():
        raise InputError(
            f"{table.name} gives a negative {measure} to {(values < 0).sum():,} units. Most likely "
            "NoData cells were counted as values. Blank those rows, or make the table again."
        )
    refuse_undeclared_nodata(table.name, values, any_size=measure in _NEVER_NEGATIVE)
    found = pd.DataFrame({"unit": key_of(rows, settings.key), measure: values * settings.scale})
    found = found[found["unit"].notna()]
    count_rows(f"{measure}: has a unit", len(rows), len(found))
    count_rows(f"{measure}: has a value", len(found), found[measure].count(), "units")
    if twice := sorted(set(found["unit"][found["unit"].duplicated()])):
        raise InputError(
            f"{table.name} has several rows for units {name_some(twice)}. "
            "Set key to the columns that identify a unit."
        )
    if measure == "dist_km" and found[measure].max() > _FARTHEST_FROM_A_ROAD_KM:
        raise InputError(
            f"{table.name} puts a unit {found[measure].max():,.0f} km from a road. "
            "If its distances are in metres, set tables.distance.scale = 0.001."
        )
    if measure == "dist_km" and found[measure].max() < 1:
        warn(f"Every distance in {table.name} is under 1 km. If they are in degrees, set scale.")
    return in_code_order(found)


@step
def read_posted_climate(
    tables: dict[str, Path], settings: UnitTableSettings, temperature_scale: float
) -> pd.DataFrame:
    """Read the climate from ready tables, one per grid, and summarise the year."""
    joined = reduce(
        lambda left, right: left.merge(right, "outer", on="unit", validate="one_to_one"),
        (read_posted_table(path, settings, name) for name, path in tables.items()),
    )
    return in_code_order(with_annual_summaries(joined, temperature_scale))


def _columns(settings: UnitTableSettings, measure: str) -> list[Column]:
    value = settings.value or ("SUM" if measure == "population" else "MEAN")
    return [*map(Column, settings.key), Column(value, "number")]
