"""The demo's inputs for both editions, all made up."""

from pathlib import Path

from ....core.notes import collect_notes
from ..boundaries import read_districts
from ..census import tabulate_districts
from ..lookups import LOOKUP_FILES, read_lookups
from ..settings import NAME_SIMILARITY
from . import india
from .census import write_census
from .countries import write_countries
from .remittances import write_remittances

SEED = 2020


def write_demo(folder: Path, spacing: float = 0.85) -> None:
    """Fill a folder with the inputs of both editions. A wider `spacing` gives fewer districts."""
    lookups = read_lookups(**LOOKUP_FILES, name_similarity=NAME_SIMILARITY)
    india.write_india(folder, india.make_districts(lookups, SEED, spacing), lookups, SEED)
    with collect_notes():
        districts = tabulate_districts(folder / india.ABSTRACT, [], lookups)
    write_remittances(folder, read_districts([folder / india.MAP], lookups), SEED)
    write_census(folder, "Data/Raw/Census11", districts, lookups, SEED, 1, 11)
    write_countries(folder, SEED, noisy=True)
