"""The bundled lists of India's states, district renames, bank prefixes and the like."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...core.step import step
from ..readers.tables.read import Column, read_table
from .names import REPORT_COLUMNS, list_names, match_names, plain_name

DATA = Path(__file__).parent / "data"
UNIT = ["state", "district"]
MAHARASHTRA = "MAHARASHTRA"
MUMBAI = "MUMBAI"
MUMBAI_DISTRICTS = (MUMBAI, "MUMBAI SUBURBAN")


@dataclass(frozen=True)
class Lookups:
    states: pd.DataFrame
    renames: pd.DataFrame
    lists: dict[str, list[str]]
    name_similarity: float

    def states_treated(self, treatment: str) -> list[str]:
        """`districts`, `whole_state` (one unit, as its cases lack districts) or `dropped`."""
        return self.states.loc[self.states["treatment"] == treatment, "state"].tolist()

    def spell_states(self, names: pd.Series) -> pd.Series:
        """Each name as the study spells that state, or missing if it is no state."""
        spellings = (self.states["state"] + ";" + self.states["other_spellings"].fillna("")).str
        known = spellings.strip(";").str.split(";").set_axis(self.states["state"]).explode()
        state_of = dict(zip(known.map(plain_name), known.index, strict=True))
        found = {name: state_of.get(plain_name(name)) for name in names.dropna().unique()}
        return names.map(found).astype("str")

    def require_states(self, names: pd.Series, file: Path) -> pd.Series:
        states = self.spell_states(names)
        if states.isna().any():
            unknown = list_names(names[states.isna()].fillna("(blank)").unique())
            raise InputError(
                f"{file.name} names states that are not known: {unknown}. Spell them as in "
                f"{DATA / 'india_states.csv'}."
            )
        return states

    def renames_in(self, state: str, *stages: str) -> list[tuple[str, str]]:
        """The pairs of old and new names that hold in a state, in their order."""
        renames = self.renames[self.renames["stage"].isin(stages)]
        renames = renames[renames["state"].fillna(state) == state]
        return list(zip(renames["from_name"], renames["to_name"], strict=True))

    def match_in_state(self, state: str, units: list[str], names: list[str]) -> pd.DataFrame:
        stages = ("cases_to_boundaries", "boundary_name_repair", "census_to_2011_units")
        known = self.renames_in(state, *stages, "same_district")
        return match_names(units, names, cutoff=self.name_similarity, known=known)

    def match_districts(
        self, units: pd.DataFrame, places: pd.DataFrame, source: str
    ) -> pd.DataFrame:
        """Link the `state, district` of two frames, within states. One row a link or leftover."""
        ours = units[UNIT].drop_duplicates().groupby("state")["district"].agg(list)
        theirs = places[UNIT].drop_duplicates().groupby("state")["district"].agg(list)
        matches = [
            self.match_in_state(state, ours.get(state, []), theirs.get(state, [])).assign(
                source=source, region=state
            )
            for state in ours.index.union(theirs.index)
        ]
        return pd.concat(matches, ignore_index=True)[REPORT_COLUMNS]

    def pool_whole_states(self, places: pd.DataFrame) -> pd.DataFrame:
        """Drop the territories left out; name whole-state units and both halves of Mumbai alike."""
        kept = places[~places["state"].isin(self.states_treated("dropped"))]
        whole = kept["state"].isin(self.states_treated("whole_state"))
        district = kept["district"].mask(whole, kept["state"])
        return kept.assign(district=district.mask(district.isin(MUMBAI_DISTRICTS), MUMBAI))


def rename_to_units(places: pd.DataFrame, matches: pd.DataFrame) -> pd.Series:
    """The district of each place as its unit spells it. A place without a unit keeps its name."""
    links = matches.dropna(subset="source_name").set_index(["region", "source_name"])["unit"]
    units = links.reindex(pd.MultiIndex.from_frame(places[UNIT])).set_axis(places.index)
    return units.fillna(places["district"])


def is_mumbai(places: pd.DataFrame) -> pd.Series:
    return (places["state"] == MAHARASHTRA) & (places["district"] == MUMBAI)


@step
def read_lookups(states: Path, renames: Path, lists: Path, name_similarity: float) -> Lookups:
    """Read the lists of states, district spellings and bank codes."""

    def read(file: Path, *names: str) -> pd.DataFrame:
        return read_table(file, [Column(name) for name in names])

    return Lookups(
        read(states, "code", "state", "treatment", "census_codes", "other_spellings"),
        read(renames, "stage", "state", "from_name", "to_name"),
        read(lists, "list", "value").groupby("list")["value"].agg(list).to_dict(),
        name_similarity,
    )


LOOKUP_FILES = {name: DATA / f"india_{name}.csv" for name in ("states", "renames", "lists")}
