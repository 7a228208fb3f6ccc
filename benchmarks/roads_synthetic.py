"""A synthetic country as an OpenStreetMap file: towns of small blocks, and long roads between."""

from pathlib import Path

import numpy as np
import osmium
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_BENDS = 5
_BUILT_SHARE = 0.85
_METRES_PER_DEGREE = 111_000
_ID_STEP = 157  # the ids of a real extract are spread thinly over billions
_BATCH = 500_000
_KINDS = {
    "highway=residential,name=Calle%20%Uno,surface=asphalt": 0.72,
    "highway=residential,oneway=yes": 0.10,
    "highway=tertiary,lanes=2,oneway=-1": 0.02,
    "highway=primary,maxspeed=80,ref=MEX%20%95": 0.08,
    "highway=service,access=private": 0.07,
    "highway=unclassified,motor_vehicle=no": 0.01,
}


def write_country(
    folder: Path, road_vertices: int, all_nodes: int, origins: int, facilities: int
) -> None:
    """Writes roads.osm.pbf, origins.csv and facilities.csv. Nodes off roads are of buildings."""
    random = np.random.default_rng(0)
    side = int(np.ceil(np.sqrt(road_vertices / (1 + 2 * _BUILT_SHARE * _BENDS)))) + 1
    gaps_m = np.where(np.arange(side) % 60 < 45, 100, 1400) * random.uniform(0.8, 1.2, side)
    lines = np.cumsum(gaps_m) / _METRES_PER_DEGREE
    junctions = np.stack(np.meshgrid(lines - 104, lines + 17), axis=-1).reshape(-1, 2)
    junctions += random.normal(0, 8 / _METRES_PER_DEGREE, junctions.shape)

    number = np.arange(side * side).reshape(side, side)
    links = np.concatenate(
        [
            np.column_stack([number[:, :-1].ravel(), number[:, 1:].ravel()]),
            np.column_stack([number[:-1].ravel(), number[1:].ravel()]),
        ]
    )
    links = links[random.random(len(links)) < _BUILT_SHARE]
    start, end = junctions[links[:, :1]], junctions[links[:, 1:]]
    shares = np.arange(1, _BENDS + 1)[:, None] / (_BENDS + 1)
    sway = random.normal(0, 0.03, (len(links), _BENDS, 1)) * (end - start)[..., ::-1]
    on_roads = np.concatenate([junctions, (start + shares * (end - start) + sway).reshape(-1, 2)])
    bends = np.arange(len(junctions), len(on_roads)).reshape(-1, _BENDS)
    roads = np.column_stack([links[:, 0], bends, links[:, 1]])
    buildings = max(all_nodes - len(on_roads), 0) // 8
    corners = np.column_stack([np.cos(np.arange(8) * 0.785), np.sin(np.arange(8) * 0.785)]) * 1e-4

    with osmium.SimpleWriter(folder / "roads.osm.pbf") as writer:
        for first in range(0, len(on_roads), _BATCH):
            batch = on_roads[first : first + _BATCH]
            tags = pa.array(["", "barrier=bollard"]).take((random.random(len(batch)) < 1e-3) * 1)
            _write_nodes(writer, first, batch, tags)
        for first in range(0, buildings, _BATCH // 8):
            sites = _near(junctions, min(_BATCH // 8, buildings - first), random)
            outlines = (sites[:, None] + corners).reshape(-1, 2)
            _write_nodes(writer, len(on_roads) + 8 * first, outlines, "")
        for first in range(0, len(roads), _BATCH):
            batch = roads[first : first + _BATCH]
            kinds = random.choice(len(_KINDS), len(batch), p=list(_KINDS.values()))
            _write_ways(writer, first, batch, pa.array(list(_KINDS)).take(kinds))
        for first in range(0, buildings, _BATCH):
            batch = np.arange(first, min(first + _BATCH, buildings))[:, None]
            rings = len(on_roads) + 8 * batch + np.arange(9) % 8
            _write_ways(writer, len(roads) + first, rings, "building=yes")

    for name, count in (("origins", origins), ("facilities", facilities)):
        places = pd.DataFrame(_near(junctions, count, random).round(6), columns=["lon", "lat"])
        places.to_csv(folder / f"{name}.csv", index_label="id")


def _near(junctions: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    chosen = junctions[random.integers(len(junctions), size=count)]
    return chosen + random.normal(0, 60 / _METRES_PER_DEGREE, (count, 2))


def _ids(numbers: np.ndarray) -> pa.Array:
    return pa.array((numbers + 1) * _ID_STEP).cast("string")


def _write_nodes(
    writer: osmium.SimpleWriter, first: int, lon_lat: np.ndarray, tags: pa.Array | str
) -> None:
    lon, lat = (pa.array(np.round(axis * 1e7).astype(int)).cast("string") for axis in lon_lat.T)
    ids = _ids(first + np.arange(len(lon_lat)))
    _write(writer, "n", ids, " T", tags, " x", lon, "e-7 y", lat, "e-7")


def _write_ways(
    writer: osmium.SimpleWriter, first: int, nodes: np.ndarray, tags: pa.Array | str
) -> None:
    members = pc.binary_join_element_wise(*map(_ids, nodes.T), ",n")
    _write(writer, "w", _ids(first + np.arange(len(nodes))), " T", tags, " Nn", members)


def _write(writer: osmium.SimpleWriter, *fields: pa.Array | str) -> None:
    """Through OpenStreetMap's line format, which libosmium turns into PBF in C++."""
    lines = pc.binary_join_element_wise(*fields, "\n", "")
    text = lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()].to_pybytes()
    with osmium.io.Reader(osmium.io.FileBuffer(text, "opl")) as reader:
        osmium.apply(reader, writer)
