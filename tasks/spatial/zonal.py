"""Sums and means of rasters over polygons.

A cell belongs wholly to the unit that holds its centre; NoData is left out; cells are not weighted
by their area. A unit with no valid centre falls back on the valid cells that it overlaps, each
weighted by the share that it covers. The units are burnt once for all rasters on one grid, a strip
at a time, so memory does not grow with the rasters.
"""

from collections.abc import Mapping, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from .burn import burn_units, reach_beyond
from .grid import STRIP_CELLS, Grid, Surface, Window
from .nodata import DECLARE_NODATA, refuse_undeclared_nodata

_NEGLIGIBLE_SHARE = 1e-12


def zonal_statistics(
    units: gpd.GeoSeries, surfaces: Mapping[str, Surface], *, strip_cells: int = STRIP_CELLS
) -> dict[str, pd.DataFrame]:
    """For each surface, a frame on the index of `units`, which may be in any coordinate system.

    Columns: `cells` and `nodata_cells` (centres in the unit, with and without a value), `sum`,
    `mean`, `lowest`, `highest`, `fallback`, and `clipped` (the unit reaches beyond the grid).
    With no valid cell, values are missing, never 0.
    """
    by_grid: dict[Grid, dict[str, Surface]] = {}
    for name, surface in surfaces.items():
        by_grid.setdefault(surface.grid, {})[name] = surface
    found = {}
    for grid, group in by_grid.items():
        shapes = grid.shapes_in_cells(units)
        clipped = reach_beyond(shapes, grid, next(iter(group.values())).name)
        tallies = {name: _Tally(len(units)) for name in group}
        for window, owners in burn_units(shapes, grid, strip_cells):
            runs = _Runs(owners)
            for name, surface in group.items():
                tallies[name].add_centres(runs, surface.read(window).ravel())
        _fall_back(shapes, grid, list(group.values()), list(tallies.values()), strip_cells)
        for name, tally in tallies.items():
            found[name] = tally.as_frame(units.index).assign(clipped=clipped)
    return {name: found[name] for name in surfaces}


def zonal_population(units: gpd.GeoSeries, counts: Surface) -> pd.DataFrame:
    """`zonal_statistics` of a grid of persons per cell, checked, with every loss reported."""
    statistics = zonal_statistics(units, {"": counts})[""]
    if (negative := statistics["lowest"] < 0).any():
        raise InputError(
            f"{counts.name} gives a negative population, {statistics['lowest'].min():g}, to cells "
            f"in {negative.sum():,} units. {DECLARE_NODATA}"
        )
    refuse_undeclared_nodata(counts.name, statistics["highest"], any_size=True)
    report_coverage("population", [statistics])
    return statistics


def report_coverage(measure: str, statistics: Sequence[pd.DataFrame]) -> None:
    """Note the NoData cells, and the units that fell back or have no value, in any of the grids."""
    cells = sum(frame["cells"].sum() for frame in statistics)
    nodata = sum(frame["nodata_cells"].sum() for frame in statistics)
    fallback = np.any([frame["fallback"] for frame in statistics], axis=0)
    missing = np.any([frame["mean"].isna() for frame in statistics], axis=0)
    count_rows(f"{measure}: is not NoData", cells + nodata, cells, "cells")
    count_rows(f"{measure}: has a value", len(missing), (~missing).sum(), "units")
    if fallback.any():
        warn(
            f"{fallback.sum():,} of {len(fallback):,} units hold the centre of no valid {measure} "
            "cell. Their values come from the cells that they overlap, by the share covered."
        )
    if missing.any():
        warn(f"{missing.sum():,} of {len(missing):,} units overlap no valid {measure} cell.")


class _Runs:
    """Stretches of cells with one owner, in reading order: far fewer than there are cells."""

    def __init__(self, owners: np.ndarray) -> None:
        flat = owners.ravel()
        self.starts = np.append(0, np.flatnonzero(flat[1:] != flat[:-1]) + 1)
        self.owned = flat[self.starts] >= 0
        self.owners = flat[self.starts][self.owned]
        self.lengths = np.diff(self.starts, append=flat.size)[self.owned]

    def reduce(self, operation: np.ufunc, values: np.ndarray, dtype: type) -> np.ndarray:
        return operation.reduceat(values, self.starts, dtype=dtype)[self.owned]


class _Tally:
    """Running totals of one surface, by unit."""

    def __init__(self, units: int) -> None:
        self.cells = np.zeros(units, dtype=np.int64)
        self.nodata_cells = np.zeros(units, dtype=np.int64)
        self.covered = np.zeros(units)
        self.total = np.zeros(units)
        self.lowest = np.full(units, np.nan)
        self.highest = np.full(units, np.nan)

    def add_centres(self, runs: _Runs, values: np.ndarray) -> None:
        missing = np.isnan(values)
        nodata = runs.reduce(np.add, missing, np.int64)
        np.add.at(self.nodata_cells, runs.owners, nodata)
        np.add.at(self.cells, runs.owners, runs.lengths - nodata)
        np.fmin.at(self.lowest, runs.owners, runs.reduce(np.fmin, values, float))
        np.fmax.at(self.highest, runs.owners, runs.reduce(np.fmax, values, float))
        np.add.at(self.total, runs.owners, runs.reduce(np.add, np.where(missing, 0, values), float))

    def add_overlaps(self, owners: np.ndarray, shares: np.ndarray, values: np.ndarray) -> None:
        used = (self.cells[owners] == 0) & ~np.isnan(values) & (shares > _NEGLIGIBLE_SHARE)
        owners, shares, values = owners[used], shares[used], values[used]
        np.add.at(self.covered, owners, shares)
        np.add.at(self.total, owners, shares * values)
        np.fmin.at(self.lowest, owners, values)
        np.fmax.at(self.highest, owners, values)

    def as_frame(self, index: pd.Index) -> pd.DataFrame:
        weight = self.cells + self.covered
        total = np.where(weight > 0, self.total, np.nan)
        columns = {
            "cells": self.cells,
            "nodata_cells": self.nodata_cells,
            "sum": total,
            "mean": total / weight,
            "lowest": self.lowest,
            "highest": self.highest,
            "fallback": self.covered > 0,
        }
        return pd.DataFrame(columns, index=index)


def _fall_back(
    shapes: np.ndarray, grid: Grid, surfaces: list[Surface], tallies: list[_Tally], strip_cells: int
) -> None:
    """Add the overlapped cells of units with no valid centre."""
    wanting = np.flatnonzero(np.any([tally.cells == 0 for tally in tallies], axis=0))
    positions, rows, columns = _cells_along_borders(shapes[wanting], grid).T
    if not len(positions):
        return
    owners, valid_shapes = wanting[positions], shapes.copy()
    # Reprojection can make a ring touch itself, which an intersection does not tolerate.
    overlapping = np.unique(owners)
    valid_shapes[overlapping] = shapely.make_valid(shapes[overlapping], method="structure")
    extent = Window(int(rows.min()), int(rows.max()) + 1, 0, grid.columns)
    for strip in extent.strips(strip_cells):
        if not (here := (rows >= strip.top) & (rows < strip.bottom)).any():
            continue
        row, column, owner = rows[here], columns[here], owners[here]
        window = Window(strip.top, strip.bottom, int(column.min()), int(column.max()) + 1)
        values = [s.read(window)[row - window.top, column - window.left] for s in surfaces]
        valid = ~np.isnan(values).all(axis=0)
        squares = shapely.box(column, row, column + 1, row + 1)[valid]
        shares = np.zeros(len(owner))
        shares[valid] = shapely.area(shapely.intersection(squares, valid_shapes[owner[valid]]))
        for tally, cell_values in zip(tallies, values, strict=True):
            tally.add_overlaps(owner, shares, cell_values)


def _cells_along_borders(shapes: np.ndarray, grid: Grid) -> np.ndarray:
    """Rows of (position in `shapes`, row, column), covering every cell that a border crosses.

    Cells wholly inside a unit have their centre in it, so only these can hold a valid overlap.
    """
    outlines = shapely.boundary(shapes)
    outlines[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
    borders = shapely.clip_by_rect(outlines, -1, -1, grid.columns + 1, grid.rows + 1)
    points, positions = shapely.get_coordinates(shapely.segmentize(borders, 0.5), return_index=True)
    nudges = [(-0.26, -0.26), (-0.26, 0.26), (0.26, -0.26), (0.26, 0.26)]
    near = np.floor(np.concatenate([points + nudge for nudge in nudges])).astype(np.int64)
    cells = np.column_stack([np.tile(positions, len(nudges)), near[:, 1], near[:, 0]])
    on_grid = ((near >= 0) & (near < (grid.columns, grid.rows))).all(axis=1)
    return pd.DataFrame(cells[on_grid]).drop_duplicates().to_numpy()
