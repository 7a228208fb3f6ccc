"""The demo's inputs: real cases, stand-in migrant counts, and made-up remittances for 2020."""

import shutil
from pathlib import Path

from ....core.provenance import Provenance, mark_files
from ..boundaries import read_districts
from ..census import tabulate_districts
from ..lookups import DATA, LOOKUP_FILES, read_lookups
from ..settings import NAME_SIMILARITY
from .census import write_census
from .remittances import write_remittances

SEED = 2020
_STAND_INS = (
    "india_districts.geojson.gz",
    "india_units.csv",
    "nonindia_cases.csv.gz",
    "standin_state_migrants.csv",
)


def write_demo(folder: Path) -> None:
    """Fill a folder with the inputs of both editions. Each reads only its own."""
    for name in ("covid19india_raw_flat.csv.gz", *_STAND_INS):
        shutil.copyfile(DATA / name, folder / name)
    mark_files(folder, Provenance.STAND_IN, *_STAND_INS)
    lookups = read_lookups(**LOOKUP_FILES, name_similarity=NAME_SIMILARITY)
    polygons = read_districts([DATA / "india_districts.geojson.gz"], lookups)
    districts = tabulate_districts(DATA / "census2011_district_population.csv", [], lookups)
    write_remittances(folder, polygons, SEED)
    write_census(folder, "Data/Raw/Census11", districts, lookups, SEED, 1, 11)
