"""A town for the demo: the real centre of Helsinki, with made-up outskirts around it.

The centre is under two kilometres across, and the paper's distances run to thirteen. So a lattice
of invented streets, with blocks and a few ATMs of its own, carries the map that far.
"""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....core.draws import random_stream
from ...roads.demo import HELSINKI, helsinki_bank_points, helsinki_buildings

_METRES = "EPSG:32635"
_SPACING_M, _RADIUS_M = 400, 7600
_OUTER_BLOCKS, _OUTER_ATMS = 1800, 26
_MAIN_ROADS = ("primary", "secondary", "tertiary")
_STREETS = (*_MAIN_ROADS, "residential", "unclassified", "service", "pedestrian")
_FIRST_NEW_ID = 10**11


@dataclass(frozen=True)
class Town:
    """Layers in degrees."""

    centre: gpd.GeoDataFrame
    streets: gpd.GeoDataFrame
    """Those of the centre."""
    blocks: gpd.GeoDataFrame
    atms: gpd.GeoSeries
    branches: gpd.GeoSeries


def write_town(map_file: Path, seed: int = 0) -> Town:
    """Write the streets as an OpenStreetMap file, and return the rest."""
    random = random_stream(seed, "synthetic town")
    streets, junctions = _real_streets()
    buildings = helsinki_buildings().to_crs(_METRES)
    centre = buildings.union_all().convex_hull.buffer(40)
    middle = shapely.get_coordinates(centre.centroid)[0]

    steps = np.arange(-_RADIUS_M, _RADIUS_M + 1, _SPACING_M)
    corners = middle + np.stack(np.meshgrid(steps, steps), axis=-1)
    corners += random.uniform(-110, 110, corners.shape)
    km = np.linalg.norm(corners - middle, axis=-1).ravel() / 1000
    from_centre = shapely.distance(shapely.points(corners), centre).ravel()
    used = (from_centre > 100) & (km < _RADIUS_M / 1000)
    number = np.arange(len(km)).reshape(corners.shape[:2])
    pairs = [(number[:, :-1], number[:, 1:]), (number[:-1], number[1:])]
    links = np.concatenate([np.stack(pair, axis=-1).reshape(-1, 2) for pair in pairs])
    links = links[used[links].all(axis=1) & (random.random(len(links)) < 0.85)]
    points = _layer(shapely.points(corners.reshape(-1, 2)))
    inner = np.flatnonzero(used & (from_centre < 100 + _SPACING_M))
    _, nearest = junctions.to_crs(_METRES).sindex.nearest(points[inner], return_all=False)
    ways = [
        *(_FIRST_NEW_ID + links),
        *zip(_FIRST_NEW_ID + inner, junctions.index[nearest], strict=True),
    ]
    _write_map(map_file, points.to_crs(4326), ways)

    def scattered(count: int, thinning_km: float) -> gpd.GeoSeries:
        chances = np.isin(number.ravel(), links) * np.exp(-km / thinning_km)
        at = corners.reshape(-1, 2)[random.choice(len(km), count, p=chances / chances.sum())]
        return _layer(shapely.points(at + random.uniform(-150, 150, at.shape)))

    outer = scattered(_OUTER_BLOCKS, 3.5).buffer(25, cap_style="square")
    shapes = pd.concat([buildings.geometry, outer], ignore_index=True)
    banks = helsinki_bank_points()
    real = gpd.GeoSeries.from_xy(banks["lon"], banks["lat"], crs=4326)
    return Town(
        gpd.GeoDataFrame(geometry=_layer([centre]).to_crs(4326)),
        streets.clip(_layer([centre]).to_crs(4326), keep_geom_type=True).sort_index(),
        gpd.GeoDataFrame({"CVEGEO": _keys(shapes, middle)}, geometry=shapes.to_crs(4326)),
        pd.concat([real[banks["kind"] == "atm"], scattered(_OUTER_ATMS, 6).to_crs(4326)]),
        real[banks["kind"] == "bank"][:1],
    )


def _layer(shapes: object) -> gpd.GeoSeries:
    return gpd.GeoSeries(shapes, crs=_METRES)


def _keys(blocks: gpd.GeoSeries, middle: np.ndarray) -> pd.Series:
    """In state 00, which Mexico does not have, with an AGEB for each square kilometre."""
    east, north = ((shapely.get_coordinates(blocks.centroid) - middle) // 1000 + 50).astype(int).T
    ageb = pd.Series(100 * east + north).astype("str")
    return "000010001" + ageb + (ageb.groupby(ageb).cumcount() + 1).astype("str").str.zfill(3)


def _real_streets() -> tuple[gpd.GeoDataFrame, gpd.GeoSeries]:
    """The streets' lines, and the nodes of the main ones by their ids."""
    import osmium

    lines = []
    nodes: dict[int, tuple[float, float]] = {}
    highways = osmium.filter.TagFilter(*(("highway", kind) for kind in _STREETS))
    for way in osmium.FileProcessor(HELSINKI).with_locations().with_filter(highways):
        if isinstance(way, osmium.osm.Way):
            located = {
                node.ref: (node.lon, node.lat) for node in way.nodes if node.location.valid()
            }
            lines += [shapely.LineString(located.values())] if len(located) > 1 else []
            nodes |= located if way.tags["highway"] in _MAIN_ROADS else {}
    junctions = gpd.GeoSeries(shapely.points(list(nodes.values())), list(nodes), crs=4326)
    return gpd.GeoDataFrame(geometry=lines, crs=4326), junctions


def _write_map(file: Path, corners: gpd.GeoSeries, ways: list) -> None:
    """The extract, with the new nodes after its own nodes, and the new ways after its ways."""
    import osmium
    from osmium.osm import NODE, RELATION, WAY, mutable

    with osmium.SimpleWriter(file, overwrite=True) as writer:
        for kind in (NODE, WAY, RELATION):
            for item in osmium.FileProcessor(HELSINKI, kind):
                writer.add(item)
            if kind == NODE:
                for number, point in enumerate(corners, _FIRST_NEW_ID):
                    writer.add_node(mutable.Node(id=number, location=(point.x, point.y)))
            elif kind == WAY:
                for number, ends in enumerate(ways, _FIRST_NEW_ID):
                    tags = {"highway": "residential"}
                    writer.add_way(mutable.Way(id=number, nodes=list(map(int, ends)), tags=tags))
