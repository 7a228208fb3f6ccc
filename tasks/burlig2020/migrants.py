"""The 2021 edition's migrants: each state's count from the census, shared out by population."""

from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...core.notes import warn
from ...core.step import step
from ..readers.tables.read import Column, check_table, locate_row, read_table
from .census import split_new_states
from .lookups import DATA, MAHARASHTRA, UNIT, Lookups, is_mumbai, rename_to_units
from .names import list_names, warn_of_leftovers

FIVE_YEARS_OVER_FOUR = 1.25
CENSUS_TOTALS = DATA / "mumbai_migrants.csv"

# People in 2011, before these districts were divided.
_THANE_WITH_PALGHAR, _NAGAPATTINAM_WITH_MAYILADUTHURAI = 11_060_148, 1_614_069

_STATE_COUNTS = (
    Column("state", unique=True, filled=True),
    Column("migrants", "number", ("migrants_0_4_yrs",), filled=True),
)
_POPULATIONS = (
    Column("state", filled=True),
    Column("district", filled=True),
    Column("population", "number"),
)


def check_state_counts(file: Path) -> None:
    check_table(file, _STATE_COUNTS)


def check_populations(file: Path) -> None:
    check_table(file, _POPULATIONS)


def _read_counts(file: Path, columns: tuple[Column, ...], lookups: Lookups) -> pd.DataFrame:
    table = read_table(file, columns)
    negative = table[columns[-1].name] < 0
    if negative.any():
        place = locate_row(file, int(negative.argmax()), columns)
        raise InputError(f"{file.name}, {place}: '{columns[-1].name}' is negative. Give a count.")
    return table.assign(state=lookups.require_states(table["state"], file))


@step
def read_state_counts(file: Path, lookups: Lookups) -> pd.DataFrame:
    """Read a table of Mumbai's recent migrants by state, in place of the census's table D-2."""
    counts = _read_counts(file, _STATE_COUNTS, lookups)
    return counts.groupby("state", as_index=False)["migrants"].sum()


@step
def read_census_totals(file: Path, lookups: Lookups) -> pd.DataFrame:
    """Take Mumbai's recent migrants from the census's totals by state, in place of table D-2."""
    counts = _read_counts(file, _STATE_COUNTS, lookups).set_index("state")["migrants"]
    return split_new_states(counts, lookups)


def _counted_once(table: pd.DataFrame) -> pd.DataFrame:
    """covid19india.org lists Delhi, Thane and Nagapattinam whole, beside their own parts."""
    parts_of_delhi = (table["state"] == "DELHI") & (table["district"] != "DELHI")
    table = table[~parts_of_delhi | ~table["district"].eq("DELHI").any()]
    if table["population"].eq(_NAGAPATTINAM_WITH_MAYILADUTHURAI).any():
        table = table[table["district"] != "MAYILADUTHURAI"]  # whose cases are Nagapattinam's
    ours = table["state"] == MAHARASHTRA
    palghar = table.loc[ours & (table["district"] == "PALGHAR"), "population"].sum()
    in_thane = ours & (table["district"] == "THANE") & (table["population"] == _THANE_WITH_PALGHAR)
    return table.assign(population=table["population"] - palghar * in_thane)


@step
def read_populations(file: Path, units: pd.DataFrame, lookups: Lookups) -> pd.DataFrame:
    """Read a table of district populations, in place of the raster."""
    table = _read_counts(file, _POPULATIONS, lookups)
    table["district"] = table["district"].str.upper()
    if (twice := table.duplicated(UNIT)).any():
        place = locate_row(file, int(twice.argmax()), _POPULATIONS)
        raise InputError(f"{file.name}, {place}: this district is listed twice. Keep one row.")
    table = lookups.pool_whole_states(_counted_once(table))
    people = table.groupby(UNIT)["population"].sum(min_count=1)
    if len(blank := people.index[people.isna()].get_level_values("district")):
        warn(f"The table of populations is blank for {list_names(blank)}: they get no migrants.")
    matches = lookups.match_districts(units, table, "populations")
    warn_of_leftovers(matches, "the table of populations", "they get no migrants")
    table["district"] = rename_to_units(table, matches)
    return table.groupby(UNIT, as_index=False)["population"].sum()


@step
def share_out_migrants(
    units: pd.DataFrame, state_counts: pd.DataFrame, populations: pd.DataFrame
) -> pd.DataFrame:
    """Share each state's migrants among its units by population, stretched from four years to five.

    A state's population leaves out Mumbai, but holds the units that the sample excludes.
    """
    homes = populations[~is_mumbai(populations)]
    state_people = homes.groupby("state")["population"].sum()
    counts = state_counts.set_index("state")["migrants"]
    shared = units.merge(populations, on=UNIT, how="left", validate="one_to_one")
    shared["population"] = shared["population"].fillna(0)
    per_head = FIVE_YEARS_OVER_FOUR * counts / state_people[state_people > 0]
    if unknown := set(units["state"]) - set(per_head.dropna().index):
        warn(
            f"No migrants are counted for {list_names(unknown)}: a count or population is missing."
        )
    migrants = shared["population"] * shared["state"].map(per_head).fillna(0)
    return shared.assign(migrants=migrants.mask(is_mumbai(shared)))


@step
def build_panel(cases: pd.DataFrame, units: pd.DataFrame) -> pd.DataFrame:
    """Join the sample's units, with what is known of them, to their daily counts."""
    sample = units[units["excluded"] == ""].drop(columns="excluded")
    return cases.merge(sample, on=UNIT, validate="many_to_one")
