"""The demo: made-up clients in the real blocks of Cuautla, and the real map of Cuernavaca.

Every input is written under its real name and in its real format. None is the paper's own.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ....core.provenance import Provenance, mark_files
from ...readers.geo.layers import Column, read_layer
from ...roads.demo import CUAUTLA_BLOCKS, CUAUTLA_ROADS, cuautla_bank_points
from ...roads.nearest import road_distances, road_network
from .bank import FILE_DATE, write_bank_files
from .survey import write_survey

if TYPE_CHECKING:
    import geopandas as gpd

_DATA = Path(__file__).parents[1] / "data"
_CLIENTS = 6000
_INEGI_LAMBERT = "EPSG:6362"


def write_demo(folder: Path) -> None:
    blocks = write_geography(folder)
    write_bank_files(folder, blocks, _CLIENTS, followed_share=0.05)
    write_survey(folder)
    (folder / "replikit.toml").write_text("[roads]\nchunk_size = 1200\n", encoding="utf-8")


def write_geography(folder: Path) -> pd.DataFrame:
    """Write the maps and the bank points, and return the distances that effects are planted on."""
    import geopandas as gpd

    mark_files(folder, Provenance.STAND_IN, "*")
    blocks = read_layer(CUAUTLA_BLOCKS, [Column("CVEGEO")])
    _write_shapefile(blocks, folder / "scince_2010" / "shps" / "mor" / "mor_manzanas.shp")
    outline = read_layer(_DATA / "cuernavaca_boundary.geojson.gz", [Column("NOMLOC")])
    city_roads = read_layer(_DATA / "cuernavaca_roads.geojson.gz", [Column("road_id")])
    _write_shapefile(outline.to_crs(_INEGI_LAMBERT), folder / "170070001l.shp")
    _write_shapefile(city_roads.to_crs(_INEGI_LAMBERT), folder / "170070001v.shp")
    streets = pd.concat(
        [read_layer(CUAUTLA_ROADS, []), city_roads[["geometry"]]], ignore_index=True
    )
    _write_shapefile(streets, folder / "roads.shp")

    town = cuautla_bank_points()
    city = pd.read_csv(_DATA / "cuernavaca_points.csv", encoding="utf-8")
    in_branch = city["kind"] == "bansefi_branch"
    network, distances = road_network(streets), pd.DataFrame({"block": blocks["CVEGEO"]})
    for kind, file_name, places in (
        ("atm", "ATMs_Mexico", [town, city[~in_branch]]),
        ("branch", "Bansefi_branches", [town[town["bank"] == "Bansefi"], city[in_branch]]),
    ):
        table = pd.concat(places, ignore_index=True)[["lon", "lat"]]
        table.insert(0, "id", [f"{kind}-{row + 1}" for row in table.index])
        table.to_csv(folder / f"Geocoordinates_{file_name}.csv", index=False, lineterminator="\n")
        points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(table["lon"], table["lat"], crs=4326))
        distances[f"{kind}_km"] = road_distances(blocks, points, network)["distance_m"] / 1000
    return distances


def _write_shapefile(layer: "gpd.GeoDataFrame", path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    layer.to_file(path, encoding="ISO-8859-1", DBF_DATE_LAST_UPDATE=f"{FILE_DATE:%Y-%m-%d}")
