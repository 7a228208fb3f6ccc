"""The slope of terrain, by Horn's method, with the edge rule of classic ArcGIS.

A neighbour that is NoData or off the grid takes the centre's height. On a longitude and latitude
grid, cells narrow with the cosine of their row's latitude. Heights must be in metres.
"""

from dataclasses import dataclass

import numpy as np

from .grid import Grid, Surface, Window
from .nodata import refuse_undeclared_nodata

METRES_PER_DEGREE = 111_319.49079


@dataclass(frozen=True)
class Slope:
    """Slope in degrees, as a surface. Windows are read with a margin, so tiles leave no seams."""

    elevation: Surface

    @property
    def name(self) -> str:
        return self.elevation.name

    @property
    def grid(self) -> Grid:
        return self.elevation.grid

    def read(self, window: Window) -> np.ndarray:
        margin = Window(window.top - 1, window.bottom + 1, window.left - 1, window.right + 1)
        heights = self.elevation.read(margin)
        refuse_undeclared_nodata(self.name, heights)
        rows, columns = window.shape
        centre = heights[1:-1, 1:-1]
        eastward, southward = np.zeros(window.shape), np.zeros(window.shape)
        for down, across in ((d, a) for d in (-1, 0, 1) for a in (-1, 0, 1) if d or a):
            rise = heights[1 + down :, 1 + across :][:rows, :columns] - centre
            rise[np.isnan(rise)] = 0
            if across:
                eastward += rise * (across * (1 if down else 2))
            if down:
                southward += rise * (down * (1 if across else 2))
        width_m, height_m = self._cell_size_m(window)
        gradient = np.hypot(eastward / (8 * width_m), southward / (8 * height_m))
        return np.where(np.isnan(centre), np.nan, np.degrees(np.arctan(gradient)))

    def _cell_size_m(self, window: Window) -> tuple[np.ndarray | float, float]:
        grid = self.grid
        if not grid.crs.is_geographic:
            metres = grid.crs.axis_info[0].unit_conversion_factor
            return grid.cell_width * metres, grid.cell_height * metres
        _, latitudes = grid.centres(np.arange(window.top, window.bottom), np.zeros(1))
        narrowing = np.cos(np.radians(latitudes))[:, None]
        return METRES_PER_DEGREE * grid.cell_width * narrowing, METRES_PER_DEGREE * grid.cell_height
