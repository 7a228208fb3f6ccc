"""Ready tables with one row per unit, which take the place of the GIS steps."""

from functools import reduce
from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from ...core.step import step
from ..readers.tables.read import Column, read_table, table_columns
from ..spatial.nodata import refuse_undeclared_nodata
from .boundaries import read_links
from .climate import with_annual_summaries
from .codes import in_code_order, key_of, name_some
from .country_settings import CrosswalkSettings, TableCrosswalkSettings, UnitTableSettings

_NEVER_NEGATIVE = ("population", "slope", "dist_km", "price_level")
_FARTHEST_FROM_A_ROAD_KM = 3000
_CELLS = Column("COUNT", "number", required=False)


def check_posted_table(path: Path, settings: UnitTableSettings, measure: str) -> None:
    """These tables are small, so they are read whole."""
    read_posted_table(path, settings, measure)


@step
def read_table_crosswalk(
    file: Path, settings: TableCrosswalkSettings, unit: list[str]
) -> pd.DataFrame:
    """Read the unit of the income data that each code of the ready tables belongs to."""
    names = table_columns(file)
    target = settings.to_columns or unit
    folded = {name.casefold() for name in target}
    others = [name for name in names if name.casefold() not in folded]
    source = settings.from_columns or [name for name in others if name.upper() == "VALUE"] or others
    if len(names) - len(others) < len(target) or not (settings.from_columns or len(source) == 1):
        raise InputError(
            f"Which columns of {file.name} hold the ready tables' key, and which the unit "
            f"({', '.join(target)}), is not known. It has: {', '.join(names)}. "
            "Set the country's tables.crosswalk = { file = ..., from = [...], to = [...] }."
        )
    if len(target) != len(unit):
        raise InputError("tables.crosswalk.to must name as many columns as persons.unit does.")
    columns = {"file": str(file), "from": source, "to": target}
    return read_links(file, CrosswalkSettings.model_validate(columns))


@step
def read_posted_table(
    table: Path, settings: UnitTableSettings, measure: str, links: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Read one measure from a ready table with one row per unit."""
    columns = _columns(settings, measure)
    rows = read_table(table, [*columns, *[_CELLS] * (links is not None)])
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
    if measure == "dist_km" and settings.as_posted:
        in_metres = found[measure].max() > _FARTHEST_FROM_A_ROAD_KM
        found[measure] /= 1000 if in_metres else 1
        warn(
            f"The unit of {table.name} is not documented, and is taken to be "
            f"{'metres' if in_metres else 'km'}. That moves mean distances, but no index or slope."
        )
    if measure == "dist_km" and found[measure].max() > _FARTHEST_FROM_A_ROAD_KM:
        raise InputError(
            f"{table.name} puts a unit {found[measure].max():,.0f} km from a road. "
            "If its distances are in metres, set tables.distance.scale = 0.001."
        )
    if measure == "dist_km" and found[measure].max() < 1:
        warn(f"Every distance in {table.name} is under 1 km. If they are in degrees, set scale.")
    if links is not None:
        found = _in_survey_units(found.assign(cells=rows.get("COUNT")), links, measure, table.name)
    return in_code_order(found)


def _in_survey_units(
    rows: pd.DataFrame, links: pd.DataFrame, measure: str, file_name: str
) -> pd.DataFrame:
    """Rows of one unit are added up if they are persons, and else averaged by their cells."""
    linked = rows.rename(columns={"unit": "code"}).merge(links, on="code", validate="1:1")
    count_rows(f"{measure}: is in the crosswalk", len(rows), len(linked))
    if linked.empty:
        raise InputError(f"No key of {file_name} is in the crosswalk. Check tables.crosswalk.from.")
    if len(linked) < len(rows):
        warn(f"{len(rows) - len(linked):,} rows of {file_name} are not in the crosswalk.")
    units, values = linked["unit"], linked[measure]
    if not (pooled := units.duplicated(keep=False)).any():
        return linked[["unit", measure]]
    if measure == "population":
        return values.groupby(units).sum(skipna=False).reset_index()
    cells = linked["cells"].astype(float).where(pooled, 1).where(values.notna(), 0)
    if cells.isna().any():
        raise InputError(
            f"The crosswalk joins rows of {file_name}, which has no COUNT to weight their means "
            "by. Add that column, with each row's number of cells."
        )
    means = (values * cells).groupby(units).sum() / cells.groupby(units).sum()
    return means.reset_index(name=measure)


@step
def read_posted_climate(
    tables: dict[str, Path],
    settings: UnitTableSettings,
    temperature_scale: float,
    links: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Read the climate from ready tables, one per grid, and summarise the year."""
    joined = reduce(
        lambda left, right: left.merge(right, "outer", on="unit", validate="one_to_one"),
        (read_posted_table(path, settings, name, links) for name, path in tables.items()),
    )
    return in_code_order(with_annual_summaries(joined, temperature_scale))


def _columns(settings: UnitTableSettings, measure: str) -> list[Column]:
    value = settings.value or ("SUM" if measure == "population" else "MEAN")
    return [*map(Column, settings.key), Column(value, "number")]
