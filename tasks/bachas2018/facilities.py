"""The ATMs and the Bansefi branches that distances are measured to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows
from ...core.step import step
from ..readers.geo.points import read_points
from ..readers.tables.read import Column
from ..roads.places import as_places
from .settings import PointSettings

# Lists scraped from banks' locators hold some nonsense; more than this is the wrong file.
_MAX_OFF_EARTH_SHARE = 0.1


@dataclass(frozen=True)
class Facilities:
    """Tables of `id, lon, lat`."""

    listed: pd.DataFrame
    """All that are in Mexico, several at one place included."""
    places: pd.DataFrame
    """The first at each distinct place."""


def _options(settings: PointSettings) -> dict[str, Any]:
    columns = settings.model_dump(exclude={"bounds", "where"})
    columns["columns"] = list(map(Column, settings.where))
    return columns | {"near": settings.bounds, "max_bad_share": _MAX_OFF_EARTH_SHARE}


def check_facilities(file: Path, settings: PointSettings) -> None:
    """The lists are short, so they are read whole."""
    read_facilities(file, settings)


@step
def read_facilities(file: Path, settings: PointSettings) -> Facilities:
    """Read the points that have coordinates in Mexico, and merge those at the same place."""
    points = read_points(file, **_options(settings))
    for column, value in settings.where.items():
        count_rows(
            f"has {value} in '{column}'", len(points), (points[column] == value).sum(), "points"
        )
        points = points[points[column] == value].reset_index(drop=True)
        if points.empty:
            raise InputError(
                f"{file.name} has no row whose '{column}' is {value}. Correct `where`."
            )
    table = as_places(points["id"], points.geometry, "points")
    west, south, east, north = settings.bounds
    listed = table[table["lon"].between(west, east) & table["lat"].between(south, north)]
    if listed.empty:
        raise InputError(
            f"{file.name} has no point within longitude {west:g} to {east:g} and latitude "
            f"{south:g} to {north:g}. Give WGS84 degrees, with western longitudes negative."
        )
    places = listed.drop_duplicates(["lon", "lat"], ignore_index=True)
    count_rows("has coordinates in Mexico", len(table), len(listed), "points")
    count_rows("is at a place of its own", len(listed), len(places), "points")
    return Facilities(listed.reset_index(drop=True), places)
