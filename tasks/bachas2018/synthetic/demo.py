"""The demo: made-up clients in and around the real centre of Helsinki.

Every input has the name, the format and the place that it has in the authors' package.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ....core.provenance import Provenance, mark_files
from ...roads.nearest import road_distances, road_network
from .accounts import Effects
from .bank import FILE_DATE, write_bank_files
from .survey import write_survey

if TYPE_CHECKING:
    import geopandas as gpd

EFFECTS = Effects(withdrawals_per_km=0.07, savings_pesos_per_km=30)
"""The curves lie near the paper's. That of balance checks is steeper, to rise above noise."""
_CLIENTS = 6000
_SETTINGS = """\
credit = "Streets, buildings and banks of central Helsinki: © OpenStreetMap contributors (ODbL)."
atms.bounds = [24, 59, 26, 61]
branches.bounds = [24, 59, 26, 61]
roads.chunk_size = 1200
"""


def write_demo(folder: Path) -> None:
    write_bank_files(
        folder, write_geography(folder), _CLIENTS, effects=EFFECTS, followed_share=0.05
    )
    write_survey(folder)


def write_geography(folder: Path) -> pd.DataFrame:
    """Write the maps and the bank points, and return the distances that effects are planted on."""
    from .town import write_town

    maps = folder / "shapefiles"
    map_file = maps / "Roads" / "build" / "mexico-latest.osm.pbf"
    map_file.parent.mkdir(parents=True, exist_ok=True)
    town = write_town(map_file)
    _write_shapefile(town.blocks, maps / "scince_2010" / "shps" / "mor" / "mor_manzanas.shp")
    _write_shapefile(town.centre, maps / "170070001l.shp")
    _write_shapefile(town.streets, maps / "170070001v.shp")
    network, distances = road_network(map_file), pd.DataFrame({"block": town.blocks["CVEGEO"]})
    for kind, file_name, places in (
        ("atm", "ATMs_Mexico", town.atms),
        ("branch", "Bansefi_branches", town.branches),
    ):
        ids = [f"{kind}-{row + 1}" for row in range(len(places))]
        table = pd.DataFrame({"id": ids, "lon": places.x, "lat": places.y})
        table.to_csv(folder / f"Geocoordinates_{file_name}.csv", index=False, lineterminator="\n")
        points = places.to_frame("geometry").reset_index(drop=True)
        distances[f"{kind}_km"] = road_distances(town.blocks, points, network)["distance_m"] / 1000
    (folder / "replikit.toml").write_text(_SETTINGS, encoding="utf-8")
    mark_files(folder, Provenance.SYNTHETIC, "*")
    return distances


def _write_shapefile(layer: "gpd.GeoDataFrame", path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    layer.to_file(path, encoding="ISO-8859-1", DBF_DATE_LAST_UPDATE=f"{FILE_DATE:%Y-%m-%d}")
