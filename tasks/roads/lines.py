"""A network from any layer of lines: two-way, and joined wherever lines cross or touch."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from ...core.errors import InputError
from ...core.notes import count_rows
from .earth import central_longitude, geodesic_m, unwrap
from .network import Lineage, Network, Unproject, trace_network

if TYPE_CHECKING:
    import geopandas as gpd

GRID_M = 1.0


def network_from_lines(roads: "gpd.GeoSeries") -> Network:
    """Lines are straight as drawn, in their own coordinate system, which is only scaled to metres.

    The grid decides what meets. Vertices of the layer keep their exact place.
    """
    return _join(roads)[0]


def timed_network_from_lines(roads: "gpd.GeoSeries", speeds_kmh: np.ndarray) -> Network:
    """The same with travel times, from a speed for each feature. Turns cost nothing."""
    from .search.links import junction_graph

    network, lineage, lines, feature, middle = _join(roads)
    # Joining lost which line a segment came from. It is the nearest, and of several the quickest.
    segment, line = shapely.STRtree(lines).query_nearest(shapely.points(middle.real, middle.imag))
    pace = np.full((len(middle), 2), np.inf, np.float32)
    np.minimum.at(pace, segment, 3.6 / speeds_kmh[feature[line], None])
    return replace(network, timed=junction_graph(network, lineage.least(pace)))


def _join(roads: "gpd.GeoSeries") -> tuple[Network, Lineage, np.ndarray, np.ndarray, np.ndarray]:
    """Also gives the lines in metres, the feature of each, and the middle of each segment."""
    if roads.crs.is_geographic:
        roads = roads.to_crs("EPSG:4326")
    crs, (lines, feature) = roads.crs, _single_lines(roads.to_numpy())
    drawn_lines = (shapely.get_dimensions(roads.to_numpy()) == 1) & ~roads.is_empty
    count_rows("is a line", len(roads), drawn_lines.sum(), "road features")
    unproject = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    xy = shapely.get_coordinates(lines)
    if crs.is_geographic:
        xy[:, 0] = unwrap(xy[:, 0], central_longitude(xy[:, 0]))
    lon, lat = unproject(*xy.T)
    if not (np.isfinite(lon).all() and (np.abs(lat) <= 90).all()):
        raise InputError(
            "The roads' coordinates do not fit their coordinate system: they may be metres given "
            "as degrees, or have latitude first. Save the layer with its true system."
        )
    metres_per_unit = _metres_per_unit(np.median(xy, axis=0), unproject)
    drawn = xy * metres_per_unit
    lines = shapely.set_coordinates(lines.copy(), drawn)

    joined = shapely.union_all(np.concatenate([lines, _bridge_gaps(lines)]), grid_size=GRID_M)
    on_grid, line = shapely.get_coordinates(_single_lines(np.array([joined]))[0], return_index=True)
    vertex, cells = pd.factorize(_cell(on_grid))
    exact = pd.Series(drawn[:, 0] + 1j * drawn[:, 1], index=_cell(drawn))
    place = exact[~exact.index.duplicated()].reindex(cells).to_numpy()
    place = np.where(np.isnan(place), cells * GRID_M, place)

    follows = line[1:] == line[:-1]
    tail, head = vertex[:-1][follows], vertex[1:][follows]
    network, lineage = trace_network(
        place.real / metres_per_unit[0],
        place.imag / metres_per_unit[1],
        tail,
        head,
        np.ones(len(tail), dtype=bool),
        None if crs.is_geographic else unproject,
    )
    return network, lineage, lines, feature, (place[tail] + place[head]) / 2


def _single_lines(geometries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lines, and the geometry that each is from."""
    members, geometry = shapely.get_parts(geometries, return_index=True)
    parts, member = shapely.get_parts(members, return_index=True)
    is_line = (shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)
    lines = shapely.force_2d(parts[is_line])
    if not len(lines):
        raise InputError("The roads hold no lines. Give a layer of street centre lines.")
    return lines, geometry[member[is_line]]


def _metres_per_unit(centre: np.ndarray, unproject: Unproject) -> np.ndarray:
    """Along each axis, measured, since a projection's metres need not be true ones."""
    step = 1e-3
    lon, lat = unproject(*(centre + np.array([[0, 0], [0, 0], [step, 0], [0, step]])).T)
    return geodesic_m(lon[:2], lat[:2], lon[2:], lat[2:]) / step


def _bridge_gaps(lines: np.ndarray) -> np.ndarray:
    """A link from each line's end to every line that it misses by less than a cell of the grid.

    Rounding alone would leave two ends apart, however close, whenever a cell's edge fell between.
    """
    ends = np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    end, line = shapely.STRtree(lines).query(ends, predicate="dwithin", distance=GRID_M)
    links = shapely.shortest_line(ends[end], lines[line])
    return links[shapely.length(links) > 0]


def _cell(xy: np.ndarray) -> np.ndarray:
    """Each point's cell of the grid as one number, rounded half up as GEOS does."""
    column, row = np.floor(xy / GRID_M + 0.5).T
    return column + 1j * row
