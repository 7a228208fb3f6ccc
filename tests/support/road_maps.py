"""Small synthetic maps, drawn in metres near where the equator meets the prime meridian."""

from xml.sax.saxutils import quoteattr

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from replikit.tasks.roads.earth import to_degrees

METRES_PER_DEGREE = np.array([111_319.490793, 110_574.275822])


def degrees(metres):
    return np.array(metres, float) / METRES_PER_DEGREE


def places(lon_lat, prefix="p"):
    lon, lat = np.reshape(lon_lat, (-1, 2)).T
    return pd.DataFrame({"id": [f"{prefix}{n}" for n in range(len(lon))], "lon": lon, "lat": lat})


def as_layer(table):
    shapes = gpd.points_from_xy(table["lon"], table["lat"])
    shapes[table["lon"].isna().to_numpy()] = None
    return gpd.GeoDataFrame(table, geometry=shapes, crs=4326)


def points(*metres):
    """A layer with the ids p0, p1, …"""
    return as_layer(places(degrees(metres)))


def lines(*metres):
    return gpd.GeoDataFrame(geometry=[shapely.LineString(degrees(m)) for m in metres], crs=4326)


def write_osm(path, nodes, ways, ways_first=False, relations=()):
    """`nodes` maps an id to (x, y) or (x, y, tags); `ways` lists (node ids, tags).

    Ways are numbered from 1. `relations` lists (members, tags); a member is (type, id, role).
    """

    def tagged(tags):
        return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())

    node_lines = []
    for number, (x, y, *tags) in nodes.items():
        lon, lat = degrees((x, y))
        place = f'id="{number}" lon="{lon:.7f}" lat="{lat:.7f}"'
        node_lines.append(f"<node {place}>{tagged(*tags or [{}])}</node>")
    way_lines = [
        f'<way id="{number}">' + "".join(f'<nd ref="{n}"/>' for n in refs) + tagged(tags) + "</way>"
        for number, (refs, tags) in enumerate(ways, 1)
    ]
    body = "\n".join(way_lines + node_lines if ways_first else node_lines + way_lines)
    for number, (members, tags) in enumerate(relations, 1):
        listed = "".join(f'<member type="{t}" ref="{n}" role="{role}"/>' for t, n, role in members)
        body += f'\n<relation id="{number}">{listed}{tagged(tags)}</relation>'
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}\n</osm>\n'
    path.write_text(text, encoding="utf-8")
    return path


def read_reference(folder, name):
    """A shared map's origins and facilities, and OSRM's answers for them."""
    parts = ("origins", "facilities", "osrm")
    return [pd.read_csv(folder / f"{name}_{part}.csv") for part in parts]


def agreement(distance_m, reference_m, share=0.02, slack=15):
    """The share within 2% or 15 m, unless told otherwise. Both must agree on no route."""
    distance_m, reference_m = np.asarray(distance_m), np.asarray(reference_m)
    close = np.abs(distance_m - reference_m) <= np.maximum(share * reference_m, slack)
    return np.mean(close | (np.isnan(distance_m) & np.isnan(reference_m)))


def near_roads(network, count, seed, scatter_m=25):
    """Random places along a network's usable roads."""
    random = np.random.default_rng(seed)
    xyz = network.piece_xyz[random.integers(len(network.piece_xyz), size=count)]
    lon_lat = np.column_stack(to_degrees(xyz)) + degrees(random.normal(0, scatter_m, (count, 2)))
    return places(lon_lat.round(6))
