"""The demo: the real streets, buildings and cash machines of central Helsinki."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ...core.errors import InputError

if TYPE_CHECKING:
    import geopandas as gpd

_DATA = Path(__file__).parent / "data"
# An earlier demo's files. Their terms do not let replikit ship them.
CUAUTLA_BLOCKS = _DATA / "cuautla_blocks.geojson.gz"
CUAUTLA_ROADS = _DATA / "cuautla_roads.geojson.gz"
MORELOS_BANK_POINTS = _DATA / "morelos_bank_points.csv"
HELSINKI = _DATA / "helsinki.osm.pbf"
CREDIT = (
    "Streets, buildings and cash machines of central Helsinki: © OpenStreetMap contributors, "
    "under the Open Database License."
)


def helsinki_buildings() -> "gpd.GeoDataFrame":
    """The outlines of the buildings, with OpenStreetMap's `id` for each."""
    import geopandas as gpd
    import osmium
    import shapely

    areas = osmium.FileProcessor(HELSINKI).with_areas()
    outline = osmium.geom.WKBFactory().create_multipolygon
    found = {
        f"{'way' if area.from_way() else 'relation'}/{area.orig_id()}": outline(area)
        for area in areas.with_filter(osmium.filter.KeyFilter("building"))
        if isinstance(area, osmium.osm.Area) and area.num_rings()[0]
    }
    ids = sorted(found)
    return gpd.GeoDataFrame(
        {"id": ids}, geometry=shapely.from_wkb([found[name] for name in ids]), crs="EPSG:4326"
    )


def helsinki_bank_points() -> pd.DataFrame:
    """`id, kind, lon, lat`, where the kind is `atm` or `bank`."""
    import osmium

    kinds = osmium.filter.TagFilter(("amenity", "atm"), ("amenity", "bank"))
    rows = [
        (f"node/{node.id}", node.tags["amenity"], node.lon, node.lat)
        for node in osmium.FileProcessor(HELSINKI, osmium.osm.NODE).with_filter(kinds)
        if isinstance(node, osmium.osm.Node)
    ]
    return pd.DataFrame(rows, columns=["id", "kind", "lon", "lat"])


def cuautla_bank_points() -> pd.DataFrame:
    """The twelve distinct places in the town: `point_id, bank, kind, name, lon, lat, year`."""
    if not MORELOS_BANK_POINTS.exists():
        raise InputError(
            f"{MORELOS_BANK_POINTS.name} no longer comes with replikit. Copy it from release 0.1.0 "
            f"to {_DATA}, or use helsinki_bank_points()."
        )
    points = pd.read_csv(MORELOS_BANK_POINTS, dtype={"point_id": "str"}, encoding="utf-8")
    in_town = points["lon"].between(-99.0, -98.9) & points["lat"].between(18.76, 18.90)
    return points[in_town].drop_duplicates(["lon", "lat"], ignore_index=True)


def write_demo(folder: Path) -> None:
    shutil.copyfile(HELSINKI, folder / "roads.osm.pbf")
    (folder / "origins.geojson").write_text(helsinki_buildings().to_json(drop_id=True), "utf-8")
    machines = helsinki_bank_points().query("kind == 'atm'")
    machines.to_csv(folder / "facilities.csv", index=False, lineterminator="\n")
    (folder / "replikit.toml").write_text(f'credit = "{CREDIT}"\nchunk_size = 150\n', "utf-8")
