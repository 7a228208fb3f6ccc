"""Gives each cell of a grid to the unit that holds its centre, as ArcGIS's zonal tools do."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely

from ...core.errors import InputError
from ...core.notes import warn
from .grid import Grid, Window

NO_UNIT = -1


def burn_units(
    shapes: np.ndarray, grid: Grid, strip_cells: int
) -> Iterator[tuple[Window, np.ndarray]]:
    """Strips of the grid, with each cell's position in `shapes` or NO_UNIT.

    `shapes` come from `Grid.shapes_in_cells`. Strips without a unit are left out. A centre that
    lies in several units goes to the smallest, so an enclave keeps its cells, with a warning.
    """
    from rasterio.features import rasterize
    from rasterio.transform import Affine

    drawable = np.flatnonzero(np.isfinite(shapely.bounds(shapes)).all(axis=1))
    largest_first = drawable[np.argsort(-shapely.area(shapes[drawable]), kind="stable")]
    parts, part_of = shapely.get_parts(shapes[largest_first], return_index=True)
    if not len(parts) or not (extent := Window.around(parts).overlap(grid.window)):
        return
    outlines = list(zip(_as_geojson(parts), largest_first[part_of].tolist(), strict=True))
    left, top, right, bottom = shapely.bounds(parts).T
    contested = 0
    for strip in extent.strips(strip_cells):
        present = np.flatnonzero(
            (top < strip.bottom) & (bottom > strip.top) & (left < strip.right) & (right > 0)
        )
        if not len(present) or not (window := Window.around(parts[present]).overlap(strip)):
            continue
        owners, rivals = (
            rasterize(
                [outlines[part] for part in order],
                out=np.full(window.shape, NO_UNIT, dtype=np.int32),
                transform=Affine.translation(window.left, window.top),
            )
            for order in (present, present[::-1])
        )
        contested += int(np.count_nonzero(owners != rivals))
        yield window, owners
    if contested:
        warn(
            f"{contested:,} cell centres lie in more than one unit, or on a border. "
            "Each was counted once, for the smallest of its units."
        )


def reach_beyond(shapes: np.ndarray, grid: Grid, name: str) -> np.ndarray:
    """Which units would hold more centres if the grid were larger. They are reported."""
    left, top, right, bottom = shapely.bounds(shapes).T
    if not ((right > 0) & (left < grid.columns) & (bottom > 0) & (top < grid.rows)).any():
        raise InputError(
            f"{name} covers none of the units. Check that it is of the right region, and that "
            "its coordinate system is declared."
        )
    beyond: np.ndarray = np.max([-left, -top, right - grid.columns, bottom - grid.rows], 0) > 0.5
    if beyond.any():
        warn(
            f"{beyond.sum():,} of {len(shapes):,} units reach beyond the edge of {name}. "
            "Only their part on the grid is measured."
        )
    return beyond


def _as_geojson(polygons: np.ndarray) -> list[dict[str, object]]:
    """Several times as fast as each polygon's `__geo_interface__`."""
    _, points, (ring_starts, polygon_starts) = shapely.to_ragged_array(polygons)
    rings = [ring.tolist() for ring in np.split(points, ring_starts[1:-1])]
    return [
        {"type": "Polygon", "coordinates": rings[first:last]}
        for first, last in pairwise(polygon_starts)
    ]
