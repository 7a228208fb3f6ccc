"""Step 18: the outline, roads, ATMs and branches of Cuernavaca, for the map in Figure 2."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import shapely

from ....core.step import estimator
from ...readers.geo.layers import check_layer, read_layer

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True)
class CityMap:
    """Layers in the city's UTM zone, so that their coordinates are metres."""

    outline: "gpd.GeoDataFrame"
    roads: "gpd.GeoDataFrame"
    atms: "gpd.GeoDataFrame"
    branches: "gpd.GeoDataFrame"
    counts: pd.DataFrame


def check_outline(file: Path) -> None:
    check_layer(file, [], shape="polygon")


def check_roads(file: Path) -> None:
    check_layer(file, [], shape="line")


@estimator
def city_map(outline: Path, roads: Path, atms: pd.DataFrame, branches: pd.DataFrame) -> CityMap:
    """Figure 2: select the ATMs and branches that lie within the city's outline."""
    import geopandas as gpd

    boundary = read_layer(outline, [], shape="polygon").dropna()
    streets = read_layer(roads, [], shape="line").dropna()
    area, metres = boundary.union_all(), boundary.estimate_utm_crs()

    def within(places: pd.DataFrame) -> gpd.GeoDataFrame:
        inside = places[shapely.intersects_xy(area, places["lon"], places["lat"])]
        points = gpd.points_from_xy(inside["lon"], inside["lat"], crs=boundary.crs)
        return gpd.GeoDataFrame(inside.reset_index(drop=True), geometry=points).to_crs(metres)

    city_atms, city_branches = within(atms), within(branches)
    counts = {
        "ATMs": len(city_atms),
        "distinct ATM places": len(city_atms.drop_duplicates(["lon", "lat"])),
        "Bansefi branches": len(city_branches),
        "road lines": len(streets),
    }
    return CityMap(
        boundary.to_crs(metres),
        streets.to_crs(metres),
        city_atms,
        city_branches,
        pd.DataFrame({"feature": list(counts), "count": list(counts.values())}),
    )
