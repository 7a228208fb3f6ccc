"""The demo: real census blocks, streets and bank locations of Cuautla, in Morelos, Mexico."""

import shutil
from pathlib import Path

import pandas as pd

_DATA = Path(__file__).parent / "data"
CUAUTLA_BLOCKS = _DATA / "cuautla_blocks.geojson.gz"
CUAUTLA_ROADS = _DATA / "cuautla_roads.geojson.gz"
MORELOS_BANK_POINTS = _DATA / "morelos_bank_points.csv"
CREDIT = (
    "Blocks and streets of Cuautla: INEGI. Bank locations: the banks' and Banco de México's "
    "locators, collected in ivansabik/ubicajeros-api."
)


def cuautla_bank_points() -> pd.DataFrame:
    """The twelve distinct places in the town: `point_id, bank, kind, name, lon, lat, year`."""
    points = pd.read_csv(MORELOS_BANK_POINTS, dtype={"point_id": "str"}, encoding="utf-8")
    in_town = points["lon"].between(-99.0, -98.9) & points["lat"].between(18.76, 18.90)
    return points[in_town].drop_duplicates(["lon", "lat"], ignore_index=True)


def write_demo(folder: Path) -> None:
    shutil.copyfile(CUAUTLA_ROADS, folder / "roads.geojson.gz")
    shutil.copyfile(CUAUTLA_BLOCKS, folder / "origins.geojson.gz")
    banks = cuautla_bank_points().rename(columns={"point_id": "id"})
    banks.to_csv(folder / "facilities.csv", index=False, lineterminator="\n")
    (folder / "replikit.toml").write_text(
        f'credit = "{CREDIT}"\nchunk_size = 600\n\n[origins]\nid_column = "CVEGEO"\n',
        encoding="utf-8",
    )
