"""Sums of a raster over polygons, with each cell counted by the share of it that is inside.

By Green's theorem that sum is an integral, along the polygon's border, of the running total of
each row of cells. Cut at the cell edges, the border gives it exactly, with no polygon clipped and
one pass over the raster, a strip at a time.
"""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...core.errors import InputError
from .burn import reach_beyond
from .grid import STRIP_CELLS, Surface, Window
from .nodata import DECLARE_NODATA, refuse_undeclared_nodata

if TYPE_CHECKING:
    import geopandas as gpd

_ROUNDING_ERROR = 1e-12


def _border_pieces(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The borders in pieces that each lie in one cell: their shape, midpoint and rise."""
    polygons, shape_of = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    points, ring_of = shapely.get_coordinates(rings, return_index=True)
    is_edge = ring_of[:-1] == ring_of[1:]
    starts, ends = points[:-1][is_edge], points[1:][is_edge]
    owners, spans = shape_of[polygon_of[ring_of[:-1][is_edge]]], ends - starts

    every_edge = np.arange(len(starts))
    edges, cuts = [every_edge, every_edge], [np.zeros(len(starts)), np.ones(len(starts))]
    for start, end in zip(starts.T, ends.T, strict=True):
        first_line = np.floor(np.minimum(start, end)) + 1
        crossings = (np.ceil(np.maximum(start, end)) - first_line).clip(0).astype(np.int64)
        edge = np.repeat(every_edge, crossings)
        line = first_line[edge] + np.arange(len(edge)) - (crossings.cumsum() - crossings)[edge]
        edges.append(edge)
        cuts.append((line - start[edge]) / (end - start)[edge])
    edge, cut = np.concatenate(edges), np.concatenate(cuts)
    order = np.lexsort((cut, edge))
    edge, cut = edge[order], cut[order]
    is_piece = edge[:-1] == edge[1:]
    edge, before, after = edge[:-1][is_piece], cut[:-1][is_piece], cut[1:][is_piece]
    midpoints = starts[edge] + spans[edge] * ((before + after) / 2)[:, None]
    return owners[edge], midpoints, spans[edge, 1] * (after - before)


def covered_sums(
    units: "gpd.GeoSeries", counts: Surface, *, strip_cells: int = STRIP_CELLS
) -> np.ndarray:
    """The sum of a raster of counts over each of the valid polygons `units`. NoData counts as 0."""
    shapes = counts.grid.shapes_in_cells(units)
    reach_beyond(shapes, counts.grid, counts.name)
    owners, midpoints, rises = _border_pieces(shapes)
    by_row = np.argsort(midpoints[:, 1])
    owners, (x, y), rises = owners[by_row], midpoints[by_row].T, rises[by_row]
    sums, magnitudes = np.zeros((2, len(shapes)))
    extent = Window.around(shapes).overlap(counts.grid.window)
    for strip in extent.strips(strip_cells) if extent else ():
        here = slice(*np.searchsorted(y, [strip.top, strip.bottom]))
        values = counts.read(strip)
        values = np.where(np.isnan(values), 0, values)
        if values.min() < 0:
            raise InputError(f"{counts.name} holds the count {values.min():g}. {DECLARE_NODATA}")
        refuse_undeclared_nodata(counts.name, values.max(), any_size=True)
        across = (x[here] - strip.left).clip(0, strip.shape[1])
        cell = (
            np.floor(y[here]).astype(np.int64) - strip.top,
            across.astype(np.int64).clip(max=strip.shape[1] - 1),
        )
        to_the_left = values.cumsum(axis=1)[cell] - values[cell] * (cell[1] + 1 - across)
        terms = to_the_left * rises[here]
        sums += np.bincount(owners[here], terms, len(shapes))
        magnitudes += np.bincount(owners[here], np.abs(terms), len(shapes))
    return np.where(sums > _ROUNDING_ERROR * magnitudes, sums, 0)
