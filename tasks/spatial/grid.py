"""Where a raster's cells lie, and windows of them small enough to hold in memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
import shapely
from pyproj import CRS

if TYPE_CHECKING:
    import geopandas as gpd

WGS84 = CRS.from_epsg(4326)
STRIP_CELLS = 4_000_000


@dataclass(frozen=True)
class Window:
    """Rows from `top` and columns from `left`, up to but without `bottom` and `right`."""

    top: int
    bottom: int
    left: int
    right: int

    @classmethod
    def around(cls, shapes: np.ndarray) -> Window:
        """The cells under the bounding box of shapes whose coordinates count cells."""
        left, top, right, bottom = shapely.total_bounds(shapes)
        return cls(int(top // 1), int(bottom // 1) + 1, int(left // 1), int(right // 1) + 1)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    def overlap(self, other: Window) -> Window | None:
        shared = Window(
            max(self.top, other.top),
            min(self.bottom, other.bottom),
            max(self.left, other.left),
            min(self.right, other.right),
        )
        return shared if min(shared.shape) > 0 else None

    def within(self, outer: Window) -> tuple[slice, slice]:
        """The index of this window in an array that holds `outer`."""
        return (
            slice(self.top - outer.top, self.bottom - outer.top),
            slice(self.left - outer.left, self.right - outer.left),
        )

    def strips(self, cells: int) -> Iterator[Window]:
        """Whole rows at a time, north first, which is how most formats are stored."""
        height = max(cells // self.shape[1], 1)
        for top in range(self.top, self.bottom, height):
            yield Window(top, min(top + height, self.bottom), self.left, self.right)


@dataclass(frozen=True)
class Grid:
    """A north-up lattice, given by the outer corner of its first cell, in the units of `crs`."""

    west: float
    north: float
    cell_width: float
    cell_height: float
    rows: int
    columns: int
    crs: CRS = WGS84

    @classmethod
    def of_the_world(cls, arc_seconds: float) -> Grid:
        """A longitude and latitude grid whose cell edges start from whole degrees."""
        size = arc_seconds / 3600
        return cls(-180.0, 90.0, size, size, round(180 / size), round(360 / size))

    @property
    def window(self) -> Window:
        return Window(0, self.rows, 0, self.columns)

    def in_cells(self, points: np.ndarray) -> np.ndarray:
        """Rows of (x, y) as fractional (column, row): the first cell's centre is (0.5, 0.5)."""
        return (points - (self.west, self.north)) / (self.cell_width, -self.cell_height)

    def shapes_in_cells(self, shapes: gpd.GeoSeries) -> np.ndarray:
        """The shapes, reprojected to this grid, with coordinates as `in_cells` gives them."""
        return shapely.transform(shapes.to_crs(self.crs).to_numpy(), self.in_cells)

    def centres(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of cell centres."""
        return (
            self.west + (columns + 0.5) * self.cell_width,
            self.north - (rows + 0.5) * self.cell_height,
        )


class Surface(Protocol):
    """Values on a grid: a raster file, or something worked out from one."""

    @property
    def name(self) -> str: ...

    @property
    def grid(self) -> Grid: ...

    def read(self, window: Window) -> np.ndarray:
        """The window as float64, with NaN for NoData and for cells off the grid."""
        ...
