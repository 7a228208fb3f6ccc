"""Tables D-1, D-2 and D-11 of the Census of India 2011: populations, and Mumbai's migrants."""

from pathlib import Path

import pandas as pd

from ...core.errors import InputError, SkipStepError
from ...core.notes import warn
from ...core.step import step
from ..readers.tables.read import Column, read_table, table_columns
from ..readers.tables.workbook import read_lettered_sheet, sheet_numbers
from .lookups import MAHARASHTRA, MUMBAI_DISTRICTS, UNIT, Lookups
from .names import list_names, plain_name

FIRST_ROW = 6
BIRTHPLACE = {"area": "D", "origin": "E", "population": "F", "urban_population": "L"}
LAST_RESIDENCE = {
    "area": "D",
    "origin": "E",
    "counted_in": "F",
    "came_from": "G",
    "under_1_year": "K",
    "from_1_to_4_years": "N",
}
BIRTH_DISTRICT = {"area": "D", "origin": "E", "persons": "F"}
BORN_IN_STATE = "Born in other districts of the state"
LIVED_IN_STATE = "In other districts of the state of enumeration"

# States made since 2011: the parent, and the list of the districts that left it.
NEW_STATES = {
    "TELANGANA": ("ANDHRA PRADESH", "telangana_district_2011"),
    "LADAKH": ("JAMMU & KASHMIR", "ladakh_district_2011"),
}
_SHARES_OF_PARENT_2021 = {"TELANGANA": 0.4262, "LADAKH": 0.0199}
_BRIEF_ABSTRACT = (
    Column("state_code", "integer", filled=True),
    Column("district"),
    Column("population", "number", ("total_population",)),
    Column("urban_population", "number"),
)
_FULL_ABSTRACT = (
    Column("State", "integer", filled=True),
    *map(Column, ("Level", "Name", "TRU")),
    Column("TOT_P", "number", filled=True),
)
_STATE_PREFIX = r"(?i)^(?:state|union territory) ?- ?"
_DISTRICT_PREFIX = r"(?i)^district ?- ?"


def _place_names(labels: pd.Series) -> pd.Series:
    """Names in capitals, without a prefix such as "District - " or a code after them."""
    bare = labels.str.replace(_STATE_PREFIX, "", regex=True)
    bare = bare.str.replace(_DISTRICT_PREFIX, "", regex=True)
    return bare.str.replace(r"[\s*]*(?:\(\d+\)|\b\d+)?[\s*]*$", "", regex=True).str.upper()


def _says(labels: pd.Series, words: str) -> pd.Series:
    return labels.fillna("").map(plain_name) == plain_name(words)


def _read(file: Path, letters: dict[str, str]) -> pd.DataFrame:
    return read_lettered_sheet(file, letters, first_row=FIRST_ROW).dropna(subset=["area", "origin"])


def check_workbook(file: Path) -> None:
    head = read_lettered_sheet(file, {"area": "D"}, first_row=FIRST_ROW, last_row=FIRST_ROW + 20)
    if head.empty:
        raise InputError(
            f"{file.name} has no area names in column D from row {FIRST_ROW}. Use the census "
            "table as it is published."
        )


def _state_of(file: Path, table: pd.DataFrame, lookups: Lookups) -> str:
    own_rows = table.loc[table["area"].str.contains(_STATE_PREFIX), "area"]
    if own_rows.empty:
        raise InputError(
            f"{file.name} has no area that starts with 'State - ' or 'Union Territory - ' in "
            "column D. Use one state's table as it is published."
        )
    return lookups.require_states(_place_names(own_rows.head(1)), file).iloc[0]


def _in_mumbai(file: Path, table: pd.DataFrame) -> pd.DataFrame:
    rows = table.assign(area=_place_names(table["area"]))
    if absent := set(MUMBAI_DISTRICTS) - set(rows["area"]):
        raise InputError(
            f"{file.name} has no rows for {list_names(absent)} in column D. Use Maharashtra's "
            "table (DS-2700), as it is published."
        )
    return rows[rows["area"].isin(MUMBAI_DISTRICTS)]


def _by_origin_state(
    file: Path, rows: pd.DataFrame, within_state: str, shares: dict[str, float], lookups: Lookups
) -> pd.DataFrame:
    """Add up `migrants` by state, and give each new state its share of its parent's."""
    states = lookups.spell_states(_place_names(rows["origin"]))
    states = states.mask(states == MAHARASHTRA).mask(
        _says(rows["origin"], within_state), MAHARASHTRA
    )
    distinct = rows.assign(state=states).dropna(subset="state").drop_duplicates()
    if distinct.duplicated(["area", "origin"]).any():
        row = distinct.duplicated(["area", "origin"]).idxmax()
        raise InputError(f"{file.name}, row {row}: this origin has a second, different count.")
    counts = distinct.groupby("state")["migrants"].sum()
    if MAHARASHTRA not in counts:
        raise InputError(f"{file.name} has no line '{within_state}' for Mumbai in column E.")
    return split_new_states(counts, lookups, shares)


def split_new_states(
    counts: pd.Series, lookups: Lookups, shares: dict[str, float] = _SHARES_OF_PARENT_2021
) -> pd.DataFrame:
    """From `migrants` by the states of 2011 to those of the study, each new one getting a share."""
    counts = counts.copy()
    for state, (parent, _) in NEW_STATES.items():
        if parent in counts:
            counts[state] = counts[parent] * shares[state]
            counts[parent] -= counts[state]
    studied = set(lookups.states["state"]) - set(lookups.states_treated("dropped"))
    if absent := studied - set(counts.index):
        warn(f"The census lists nobody in Mumbai from {list_names(absent)}: counted as none.")
    return counts.reindex(sorted(studied), fill_value=0).rename_axis("state").reset_index()


@step
def count_recent_migrants(workbook: Path, lookups: Lookups) -> pd.DataFrame:
    """Count, by state, Mumbai's people who came from there in the last four years (table D-2)."""
    rows = _in_mumbai(workbook, _read(workbook, LAST_RESIDENCE))
    rows = rows[_says(rows["counted_in"], "Total") & _says(rows["came_from"], "Total")]
    rows = sheet_numbers(workbook, rows, LAST_RESIDENCE, ["under_1_year", "from_1_to_4_years"])
    rows["migrants"] = rows["under_1_year"] + rows["from_1_to_4_years"]
    return _by_origin_state(workbook, rows, LIVED_IN_STATE, _SHARES_OF_PARENT_2021, lookups)


def _district_populations(file: Path, lookups: Lookups) -> pd.DataFrame:
    table = _read(file, BIRTHPLACE)
    totals = table[_says(table["origin"], "Total Population")]
    districts = totals[~totals["area"].str.contains(_STATE_PREFIX)]
    if districts.empty:
        raise InputError(f"{file.name} has no district's 'Total Population' in column E. Use D-1.")
    people = sheet_numbers(file, districts, BIRTHPLACE, ["population", "urban_population"])
    named = people.assign(
        state=_state_of(file, table, lookups), district=_place_names(people["area"])
    )
    return named.drop_duplicates(UNIT)


def _read_abstract(file: Path) -> pd.DataFrame:
    """As the census office lays it out, with a row for each part of a district, or in brief."""
    if "TRU" not in table_columns(file):
        return read_table(file, _BRIEF_ABSTRACT)
    rows = read_table(file, _FULL_ABSTRACT)
    rows = rows[_says(rows["Level"], "District")].set_index(["State", "Name"])
    total, urban = (rows.loc[_says(rows["TRU"], part), "TOT_P"] for part in ("Total", "Urban"))
    if total.empty or not (total.index.is_unique and total.index.isin(urban.index).all()):
        raise InputError(
            f"{file.name} must have one 'Total' and one 'Urban' row for each district. Use the "
            "Primary Census Abstract as it is published."
        )
    people = total.to_frame("population").assign(urban_population=urban)
    return people.rename_axis(["state_code", "district"]).reset_index()


def check_abstract(file: Path) -> None:
    _read_abstract(file)


def _abstract_districts(file: Path, lookups: Lookups) -> pd.DataFrame:
    table = _read_abstract(file)
    codes = lookups.states.set_index("state")["census_codes"].str.split(";").explode().dropna()
    states = table["state_code"].map(dict(zip(codes.astype(int), codes.index, strict=True)))
    return table.assign(state=states, district=table["district"].str.upper())


@step
def tabulate_districts(
    abstract: Path | None, workbooks: list[Path], lookups: Lookups
) -> pd.DataFrame:
    """List the districts of 2011 with their total and urban population.

    They come from table D-1 where a state's workbook is given, and else from the same census's
    Primary Census Abstract.
    """
    given = [_district_populations(file, lookups) for file in workbooks]
    # Two territories of 2011 are one state now: one's workbook must not push the other out.
    covered = {state for table in given for state in table["state"]} - {"DAMAN & DIU"}
    if abstract:
        others = _abstract_districts(abstract, lookups)
        given.append(others[~others["state"].isin(covered)])
        if len(given[-1]):
            warn("Where a state's table D-1 is absent, the census abstract gives its populations.")
    districts = pd.concat(given, ignore_index=True)
    districts = districts[~districts[UNIT].map(plain_name).duplicated()]
    for state, (parent, members) in NEW_STATES.items():
        listed = districts["district"].map(plain_name).isin(map(plain_name, lookups.lists[members]))
        districts.loc[listed & (districts["state"] == parent), "state"] = state
    studied = set(lookups.states["state"]) - set(lookups.states_treated("dropped"))
    if absent := studied - set(districts["state"]):
        warn(f"The census files lack {list_names(absent)}, where no unit then counts as urban.")
    return districts[[*UNIT, "population", "urban_population"]].sort_values(UNIT, ignore_index=True)


@step
def count_birth_states(
    workbooks: list[Path], districts: pd.DataFrame, lookups: Lookups
) -> pd.DataFrame:
    """Count, by state, Mumbai's people who were born there (Maharashtra's table D-1)."""
    people = districts.groupby("state")["population"].sum()
    shares = {
        state: people[state] / (people[state] + people[parent])
        for state, (parent, _) in NEW_STATES.items()
    }
    for file in workbooks:
        table = _read(file, BIRTHPLACE)
        if _state_of(file, table, lookups) == MAHARASHTRA:
            rows = sheet_numbers(file, _in_mumbai(file, table), BIRTHPLACE, ["population"])
            rows["migrants"] = rows["population"]
            return _by_origin_state(file, rows, BORN_IN_STATE, shares, lookups)
    raise SkipStepError(
        "Maharashtra's table D-1 (DS-2700-D01-MDDS.XLSX) is not among the workbooks"
    )


@step
def count_birth_districts(workbook: Path) -> pd.DataFrame:
    """Share Mumbai's people born elsewhere in Maharashtra among its districts (table D-11)."""
    rows = _in_mumbai(workbook, _read(workbook, BIRTH_DISTRICT))
    rows = rows[rows["origin"].str.contains(_DISTRICT_PREFIX)]
    rows = sheet_numbers(workbook, rows, BIRTH_DISTRICT, ["persons"])
    born = rows.groupby(_place_names(rows["origin"]).rename("district"))["persons"].sum()
    elsewhere = born.drop(list(MUMBAI_DISTRICTS), errors="ignore")
    if not elsewhere.sum() > 0:
        raise InputError(
            f"{workbook.name} has no birthplaces such as 'District - Thane' for Mumbai in "
            "column E. Use table D-11."
        )
    shares = (elsewhere / elsewhere.sum()).rename("share").reset_index()
    return shares.assign(state=MAHARASHTRA)[[*UNIT, "share"]]
