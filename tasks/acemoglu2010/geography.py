"""Population, terrain, climate and distance to roads, each as a table with one row per unit.

Each measure comes from grids and lines, or from a ready table such as the authors posted.
"""

from contextlib import ExitStack
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from ...core.step import estimator, step
from ..exhibits.stacking import stack_present
from ..readers.geo.layers import check_layer, read_layer
from ..readers.geo.rasters import open_raster
from ..readers.tables.read import Column
from ..spatial.grid import Grid
from ..spatial.line_distance import mean_distance_to_lines, metric_crs
from ..spatial.nodata import refuse_undeclared_nodata
from ..spatial.slope import Slope
from ..spatial.zonal import report_coverage, zonal_population, zonal_statistics
from .climate import COVERAGE_ENDINGS, with_annual_summaries
from .codes import in_code_order, name_some, normalise
from .country_settings import RoadLayerSettings

_EXTREMES = ["lowest", "highest"]
_COVERAGE = {"cells": "min", "nodata_cells": "max", "fallback": "any", "clipped": "any"}
"""How well a grid covers a unit, and how to find the worst of several grids."""
_LEADING_COLUMNS = [
    *("unit", "polygons", "pop_cells", "population", "elev_cells", "elevation", "slope"),
    *("dist_cells", "dist_km"),
]


@estimator
def sum_population(units: gpd.GeoDataFrame, tiles: list[Path], nodata: list[float]) -> pd.DataFrame:
    """Add up the population grid over each unit."""
    with open_raster(tiles, nodata=nodata) as counts:
        found = zonal_population(units.geometry, counts)
    return _by_unit(units, found, "pop").assign(population=found["sum"])


@estimator
def average_terrain(
    units: gpd.GeoDataFrame, tiles: list[Path], nodata: list[float]
) -> pd.DataFrame:
    """Average elevation (m) and slope (degrees) over each unit."""
    with open_raster(tiles, nodata=nodata) as heights:
        found = zonal_statistics(units.geometry, {"elevation": heights, "slope": Slope(heights)})
        refuse_undeclared_nodata(heights.name, found["elevation"][_EXTREMES])
    report_coverage("elevation", [found["elevation"]])
    means = {name: statistics["mean"] for name, statistics in found.items()}
    return _by_unit(units, found["elevation"], "elev").assign(**means)


@estimator
def average_climate(
    units: gpd.GeoDataFrame,
    grids: dict[str, list[Path]],
    nodata: list[float],
    temperature_scale: float,
) -> pd.DataFrame:
    """Average each climate grid over each unit, and summarise the year."""
    with ExitStack() as stack:
        rasters = {
            name: stack.enter_context(open_raster(tiles, nodata=nodata))
            for name, tiles in grids.items()
        }
        found = zonal_statistics(units.geometry, rasters)
    for name, statistics in found.items():
        refuse_undeclared_nodata(rasters[name].name, statistics[_EXTREMES])
    report_coverage("climate", list(found.values()))
    means = pd.DataFrame({name: statistics["mean"] for name, statistics in found.items()})
    worst = pd.concat(found.values()).groupby(level=0).agg(_COVERAGE)
    return _by_unit(units, worst, "climate").join(with_annual_summaries(means, temperature_scale))


def check_roads(path: Path, settings: RoadLayerSettings) -> None:
    if settings.crs:
        metric_crs(settings.crs)
    check_layer(path, list(map(Column, settings.where)), shape="line", layer=settings.layer)


@estimator
def measure_road_distance(
    units: gpd.GeoDataFrame,
    roads: Path,
    settings: RoadLayerSettings,
    template: list[Path],
    arc_seconds: float,
) -> pd.DataFrame:
    """Average the straight-line distance (km) to the nearest road over each unit."""
    grid = Grid.of_the_world(arc_seconds)
    if template:
        with open_raster(template) as population:
            grid = population.grid
    lines = _chosen_roads(roads, settings)
    found = mean_distance_to_lines(units.geometry, lines, grid, settings.crs)
    return _by_unit(units, found, "dist").assign(dist_km=found["mean_km"])


@step
def join_measures(units: gpd.GeoDataFrame | None, measures: list[pd.DataFrame]) -> pd.DataFrame:
    """Put all that is known of each unit in one row. Of two sources, the earlier one counts."""
    tables = [] if units is None else [pd.DataFrame(units[["unit", "polygons"]])]
    tables += measures
    joined = tables[0]
    for table in tables[1:]:
        new = table.columns.difference(joined.columns, sort=False)
        if odd := sorted(set(joined["unit"]) ^ set(table["unit"])):
            warn(f"Not every table lists every unit: {name_some(odd)} ({len(odd):,} in all).")
        joined = joined.merge(table[["unit", *new]], "outer", on="unit", validate="one_to_one")
    return in_code_order(joined.astype({"unit": "str"}))


@step
def stack_units(countries: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Put the units of all countries in one table."""
    stacked = stack_present(countries, "no country has units", "country")
    for name in stacked:
        if name == "polygons" or name.endswith("_cells"):
            stacked[name] = stacked[name].astype("Int64")
        elif name.endswith(("_fallback", "_clipped")):
            stacked[name] = stacked[name].astype("boolean")
    leading = ["country", *(name for name in _LEADING_COLUMNS if name in stacked)]
    rest = stacked.columns.difference(leading, sort=False)
    is_diagnostic = np.array([name.endswith(COVERAGE_ENDINGS) for name in rest], dtype=bool)
    return stacked[[*leading, *rest[~is_diagnostic], *rest[is_diagnostic]]]


def _by_unit(units: gpd.GeoDataFrame, found: pd.DataFrame, prefix: str) -> pd.DataFrame:
    coverage = found.filter(list(_COVERAGE)).add_prefix(f"{prefix}_")
    return pd.DataFrame({"unit": units["unit"]}).join(coverage)


def _chosen_roads(path: Path, settings: RoadLayerSettings) -> gpd.GeoSeries:
    columns = list(map(Column, settings.where))
    layer = read_layer(path, columns, shape="line", crs=None, layer=settings.layer)
    roads = layer[layer.geometry.notna() & ~layer.geometry.is_empty]
    count_rows("has a shape", len(layer), len(roads), "roads")
    for column, allowed in settings.where.items():
        kinds, wanted = normalise(roads[column]), normalise(allowed).dropna()
        known = list(kinds.cat.categories)
        chosen = roads[kinds.isin(list(wanted))]
        if chosen.empty:
            raise InputError(
                f"{path.name} has no road whose '{column}' is {' or '.join(allowed)}. "
                f"Set roads.where to some of: {name_some(known)}."
            )
        if unseen := sorted(set(wanted) - set(known)):
            warn(f"{path.name} has no road whose '{column}' is {' or '.join(unseen)}.")
        count_rows(f"has {' or '.join(allowed)} in '{column}'", len(roads), len(chosen), "roads")
        roads = chosen
    return roads.geometry
