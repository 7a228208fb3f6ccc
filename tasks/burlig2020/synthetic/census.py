"""Made-up census workbooks of Maharashtra, laid out like the real ones, with planted counts."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ....core.draws import random_stream
from ....core.provenance import Provenance, mark_files
from .. import census
from ..lookups import MAHARASHTRA, MUMBAI_DISTRICTS, Lookups
from .files import write_sheet

_STATE = "State - MAHARASHTRA (27)"
_MUMBAI = [f"District - {name.title()} ({22 + n})" for n, name in enumerate(MUMBAI_DISTRICTS)]
_CENSUS_SPELLINGS = {"DELHI": "NCT of Delhi", "ODISHA": "Orissa"}


@dataclass(frozen=True)
class PlantedCensus:
    """People in the two Mumbai districts together. The states are those of 2011."""

    born_in_state: pd.Series
    born_in_district: pd.Series
    recent_from_state: pd.Series


def _write_table(file: Path, letters: dict[str, str], rows: list[tuple[object, ...]]) -> None:
    columns = [ord(letter) - ord("A") for letter in letters.values()]
    cells = pd.DataFrame(rows, columns=columns, dtype=object).reindex(
        columns=range(max(columns) + 1)
    )
    heading: list[list[object]] = [["Synthetic figures, not the census's"]] * (census.FIRST_ROW - 1)
    write_sheet(file, heading + cells.astype(object).where(cells.notna(), None).to_numpy().tolist())


def write_census(
    folder: Path, place: str, districts: pd.DataFrame, lookups: Lookups, seed: int, *tables: int
) -> PlantedCensus:
    """Write those of tables D-1, D-2 and D-11 that are asked for, in `place` under `folder`.

    `districts` gives the real districts of 2011, whose populations go into table D-1.
    """
    stream = random_stream(seed, "synthetic_census")
    states = lookups.states["state"][~lookups.states["state"].isin(census.NEW_STATES)]
    people = districts.groupby("state")["population"].sum().reindex(states, fill_value=1e5)
    # Quarters, so that each count splits evenly over the two districts and two durations.
    born = 4 * (people * stream.uniform(2e-4, 2e-3, len(people))).round()
    recent = 4 * (born * stream.uniform(0.02, 0.06, len(born))).round()
    ours = districts[districts["state"] == MAHARASHTRA].set_index("district")
    by_district = pd.Series(2 * stream.integers(5_000, 90_000, len(ours)), ours.index)

    def origin(state: str, within: str) -> str:
        return within if state == MAHARASHTRA else _CENSUS_SPELLINGS.get(state, state.title())

    birthplaces: list[tuple[object, ...]] = [(_STATE, "Total Population", 112_374_333, 50_818_259)]
    birthplaces += [
        (f"District - {str(name).title()} (01)", "Total Population", *counts)
        for name, *counts in ours[["population", "urban_population"]].itertuples()
    ]
    residences: list[tuple[object, ...]] = [(_STATE, "Bihar", "Total", "Total", 77, 77)]
    birth_districts: list[tuple[object, ...]] = [(_STATE, "District - Pune (25)", 77)]
    for area in _MUMBAI:
        birthplaces += [
            (area, origin(s, census.BORN_IN_STATE), n / 2, n / 2) for s, n in born.items()
        ]
        birthplaces += [(area, "Nepal", 77, 77)]
        residences += [
            (area, origin(state, census.LIVED_IN_STATE), "Total", came_from, count / 4, count / 4)
            for state, count in recent.items()
            for came_from in ("Total", "Rural")
        ]
        birth_districts += [
            (area, f"District - {name.title()} (01)", count / 2)
            for name, count in by_district.items()
        ]
    contents = {
        1: (census.BIRTHPLACE, birthplaces),
        2: (census.LAST_RESIDENCE, residences),
        11: (census.BIRTH_DISTRICT, birth_districts),
    }
    for table in tables:
        name = f"{place}/DS-2700-D{table:02}-MDDS.XLSX"
        _write_table(folder / name, *contents[table])
        mark_files(folder, Provenance.SYNTHETIC, name)
    return PlantedCensus(born, by_district, recent)
