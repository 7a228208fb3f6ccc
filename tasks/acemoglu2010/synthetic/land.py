"""An invented island of three countries: its municipalities, towns, roads, relief and climate."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....core.draws import random_stream
from ...spatial.grid import WGS84, Grid

# In the open Pacific, so that no map of it can be taken for a real place.
GRID = Grid(-130.0, -10.0, 1 / 30, 1 / 30, 90, 180)
COUNTRIES = ("XA", "XB", "XC")
NODATA = -9999
_TOWNS = 108
_KM_PER_DEGREE = 110


@dataclass(frozen=True)
class Island:
    towns: gpd.GeoDataFrame
    """A municipality each: `country, state, number, people, remoteness_km` and its polygon."""
    roads: gpd.GeoDataFrame
    population: np.ndarray
    elevation: np.ndarray
    climate: dict[str, np.ndarray]


def invent_island(seed: int) -> Island:
    random = random_stream(seed, "island")
    angles = np.linspace(0, 2 * np.pi, 240, endpoint=False)
    radius = 0.86 + sum(0.11 / k * np.sin(k * angles + random.uniform(0, 7)) for k in range(2, 12))
    coast = shapely.Polygon(
        np.column_stack(
            [-127 + 2.9 * radius * np.cos(angles), -11.5 + 1.4 * radius * np.sin(angles)]
        )
    )
    sites = random.uniform((-130, -13), (-124, -10), (4 * _TOWNS, 2))
    sites = sites[shapely.contains_xy(coast, *sites.T)][:_TOWNS]
    sites = sites[np.argsort(sites[:, 0])]
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=coast, ordered=True)
    towns = gpd.GeoDataFrame(
        {
            "country": np.repeat(COUNTRIES, _TOWNS // len(COUNTRIES)),
            "state": 1 + np.digitize(sites[:, 1], [-11.9, -11.1]),
            "people": random.lognormal(np.linspace(9, 11.5, _TOWNS), 0.7),
        },
        geometry=shapely.intersection(shapely.get_parts(cells), coast),
        crs=WGS84,
    )
    roads = _roads(sites, towns["people"].to_numpy())
    paved = shapely.union_all(roads.geometry[roads["surface"] == "paved"])
    towns["number"] = towns.groupby(["country", "state"]).cumcount() + 1
    towns["remoteness_km"] = _KM_PER_DEGREE * shapely.distance(shapely.points(sites), paved)

    lon, lat = GRID.centres(*np.indices((GRID.rows, GRID.columns)))
    sea = np.where(shapely.contains_xy(coast, lon, lat), 0, np.nan)
    closeness = np.exp(-np.hypot(lon[..., None] - sites[:, 0], lat[..., None] - sites[:, 1]) / 0.08)
    population = (closeness / closeness.sum(axis=(0, 1))) @ towns["people"].to_numpy()
    inland = shapely.distance(shapely.points(lon, lat), coast.boundary)
    elevation = 1500 * inland * (1.1 + np.sin(3 * lon) * np.cos(4 * lat)) + sea
    return Island(towns, roads, population + sea, elevation, _climate(elevation, lon, lat))


def write_ascii_grid(path: Path, values: np.ndarray) -> None:
    header = {
        "ncols": GRID.columns,
        "nrows": GRID.rows,
        "xllcorner": GRID.west,
        "yllcorner": GRID.north - GRID.rows * GRID.cell_height,
        "cellsize": GRID.cell_width,
        "NODATA_value": NODATA,
    }
    lines = "\n".join(f"{key} {value}" for key, value in header.items())
    np.savetxt(path, np.nan_to_num(values, nan=NODATA), "%.6g", header=lines, comments="")


def write_binary_grid(path: Path, values: np.ndarray, first_column: int = 0) -> None:
    """As SRTM30 tiles are stored if the name ends in .DEM, and else as WorldClim's grids are."""
    is_tile = path.suffix == ".DEM"
    x, y = GRID.centres(np.array(0), np.array(first_column))
    header = {
        "BYTEORDER": "M" if is_tile else "I",
        "LAYOUT": "BIL",
        "NROWS": values.shape[0],
        "NCOLS": values.shape[1],
        "NBANDS": 1,
        "NBITS": 16,
        "NODATA": NODATA,
        "ULXMAP": x,
        "ULYMAP": y,
        "XDIM": GRID.cell_width,
        "YDIM": GRID.cell_height,
    }
    np.nan_to_num(values, nan=NODATA).round().astype(">i2" if is_tile else "<i2").tofile(path)
    text = "".join(f"{key} {value}\n" for key, value in header.items())
    path.with_suffix(".HDR" if is_tile else ".hdr").write_text(text, encoding="ascii")


def _roads(sites: np.ndarray, people: np.ndarray) -> gpd.GeoDataFrame:
    """Paved roads join the larger towns, and earth roads join them all."""
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import distance_matrix

    networks = []
    larger = people > np.quantile(people, 0.8)
    for surface, ends in {"paved": sites[larger], "earth": sites}.items():
        starts, stops = minimum_spanning_tree(distance_matrix(ends, ends)).nonzero()
        lines = shapely.linestrings(np.stack([ends[starts], ends[stops]], axis=1))
        networks.append(gpd.GeoDataFrame(geometry=lines, crs=WGS84).assign(surface=surface))
    return pd.concat(networks, ignore_index=True)


def _climate(elevation: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> dict[str, np.ndarray]:
    """Temperatures in tenths of a degree and rain in mm, for each month."""
    grids = {}
    for month in range(1, 13):
        summer = np.cos(2 * np.pi * (month - 1) / 12)
        warmth = 290 + 25 * summer - 0.06 * elevation + 12 * (lat + 11.5) + 8 * np.sin(2 * lon)
        grids[f"tmax{month}"], grids[f"tmin{month}"] = warmth, warmth - 90
        grids[f"prec{month}"] = (1.3 + summer) * (40 + 14 * (lon + 130) + 0.02 * elevation)
    return grids
