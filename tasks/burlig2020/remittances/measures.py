"""The 2020 edition's three measures of migrants, each as a panel ready for the regression.

A is the count of depositors. B scales it to the census's total for each state. C uses the census
alone, on the districts of 2011. Each is scaled so that the same number leave Maharashtra.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....core.errors import SkipStepError
from ....core.notes import count_rows, warn
from ....core.step import step
from ..cases import COUNTS
from ..lookups import MAHARASHTRA, UNIT, Lookups, is_mumbai, rename_to_units
from ..names import linked, list_names, plain_name, warn_of_leftovers
from ..sample import classify_units

_PALGHAR_SHARE_OF_THANE = 2_990_116 / 11_060_148


def _follow_renames(names: list[str], renames: list[tuple[str, str]]) -> dict[str, str]:
    """What each name becomes when the renames are applied in their order."""
    final = {name: name for name in names}
    for old, new in renames:
        final |= {name: new for name, now in final.items() if plain_name(now) == plain_name(old)}
    return final


def _parents_in_state(state: str, districts: list[str], lookups: Lookups) -> dict[str, str]:
    renames = lookups.renames_in(state, "cases_to_2011_units")
    # The list is in the spelling of the authors' boundaries. Renames for any state must be exact.
    own = lookups.renames[lookups.renames["state"] == state]
    mentioned = {name for pair in renames for name in pair} & {*own["from_name"], *own["to_name"]}
    listed = [name for name in mentioned if not name.endswith("_COMB")]
    links = linked(lookups.match_in_state(state, districts, listed))
    spelt = dict(zip(links["source_name"], links["unit"], strict=True))
    return _follow_renames(districts, [(spelt.get(a, a), spelt.get(b, b)) for a, b in renames])


def _pool_census(districts: pd.DataFrame, value: str, lookups: Lookups) -> pd.DataFrame:
    pooled = lookups.pool_whole_states(districts)
    for state, names in pooled.groupby("state")["district"]:
        renames = lookups.renames_in(str(state), "census_to_2011_units")
        pooled.loc[names.index, "district"] = names.map(_follow_renames(names.tolist(), renames))
    return pooled.groupby(UNIT, as_index=False)[value].sum()


@dataclass(frozen=True)
class Units2011:
    parents: pd.DataFrame
    """`state, district` of each unit, and the `parent` that held it in 2011. Palghar is its own."""
    populations: pd.DataFrame
    matches: pd.DataFrame


@step
def fold_into_2011_units(
    units: pd.DataFrame, districts: pd.DataFrame, lookups: Lookups
) -> Units2011:
    """Fold the districts made since 2011 into their parents, and give those their population."""
    parents = units[UNIT].drop_duplicates(ignore_index=True).assign(parent="")
    for state, names in parents.groupby("state")["district"]:
        parent_of = _parents_in_state(str(state), names.tolist(), lookups)
        parents.loc[names.index, "parent"] = names.map(parent_of)
    census = _pool_census(districts, "population", lookups)
    in_thane = (census["state"] == MAHARASHTRA) & (census["district"] == "THANE")
    palghar = census[in_thane].assign(district="PALGHAR")
    palghar["population"] *= _PALGHAR_SHARE_OF_THANE
    census.loc[in_thane, "population"] -= palghar["population"]
    census = pd.concat([census, palghar], ignore_index=True)
    matches = lookups.match_districts(
        parents.assign(district=parents["parent"]), census, "census 2011"
    )
    warn_of_leftovers(matches, "the census", "they are in no run that needs their population")
    people = census.assign(district=rename_to_units(census, matches))
    return Units2011(parents, people.round({"population": 0}), matches)


def _fold(rows: pd.DataFrame, parents: pd.DataFrame, values: list[str], *by: str) -> pd.DataFrame:
    """Add `values` up to the parents. A sum is missing if any of its parts is."""
    joined = rows.merge(parents, on=UNIT, how="left", validate="many_to_one")
    joined["district"] = joined["parent"].fillna(joined["district"])
    return joined.groupby([*UNIT, *by], as_index=False)[values].sum(skipna=False)


def whole_persons(people: pd.Series) -> pd.Series:
    """Rounded with halves going up, as Stata does."""
    return np.floor(people + 0.5)


def _scale_to_leavers(units: pd.DataFrame, weights: pd.Series, leavers: float) -> pd.Series:
    """Units that the sample later leaves out still take their share."""
    outside = weights[units["state"] != MAHARASHTRA].sum()
    if not outside > 0:
        raise SkipStepError("no migrant has a home outside Maharashtra, so none can be scaled")
    return whole_persons(leavers * weights / outside)


def _with_control(
    cases: pd.DataFrame, sample: pd.DataFrame, controls: pd.DataFrame
) -> pd.DataFrame:
    """The sample's panel, with the daily mean of the `controls`' cases by their `weight`."""
    observed = cases.merge(controls[[*UNIT, "weight"]], on=UNIT).dropna(subset="num_cases")
    observed["weighted"] = observed["weight"] * observed["num_cases"]
    sums = observed.groupby("date")[["weighted", "weight"]].sum()
    if not sums["weight"].sum() > 0:
        warn("No unit can serve as a control, so the runs with a control series have no rows.")
    panel = cases.merge(sample.drop(columns="excluded"), on=UNIT, validate="many_to_one")
    return panel.assign(control_cases=panel["date"].map(sums["weighted"] / sums["weight"]))


@dataclass(frozen=True)
class Measure:
    units: pd.DataFrame
    """Every unit with its `phase` and `migrants`, and why it is `excluded`."""
    panel: pd.DataFrame
    """The sample's daily counts, with `phase`, `migrants` and `control_cases`."""


@step
def measure_by_depositors(
    cases: pd.DataFrame, depositors: pd.DataFrame, birth_states: pd.DataFrame | None, leavers: float
) -> Measure:
    """Count migrants by depositors (measure A), or by those within each birth state's total (B)."""
    units = classify_units(cases).merge(depositors, on=UNIT, how="left", validate="one_to_one")
    weights = units["depositors"] = units["depositors"].fillna(0)
    lost = depositors[depositors["depositors"] > 0].merge(units[UNIT], how="left", indicator=True)
    if len(lost := lost[lost["_merge"] == "left_only"]):
        warn(f"Homes in {list_names(lost['district'])} are left out: these have no case reports.")
    if birth_states is not None:
        born = units["state"].map(birth_states.set_index("state")["migrants"])
        weights = (born * weights / weights.groupby(units["state"]).transform("sum")).fillna(0)
    units["migrants"] = _scale_to_leavers(units, weights, leavers)
    studied = units[units["excluded"] == ""]
    receiving = studied["depositors"] > 0
    count_rows("is neither Mumbai nor an early outbreak", len(units), len(studied), "units")
    count_rows("is some depositor's home", len(studied), receiving.sum(), "units")
    panel = _with_control(cases, studied[receiving], studied[~receiving].assign(weight=1))
    return Measure(units, panel)


@step
def measure_on_2011_units(
    cases: pd.DataFrame, depositors: pd.DataFrame, units: Units2011, leavers: float
) -> Measure:
    """Rebuild measure A on the districts of 2011, which have a census population."""
    folded = _fold(cases, units.parents, COUNTS, "date")
    measure = measure_by_depositors(
        folded, _fold(depositors, units.parents, ["depositors"]), None, leavers
    )
    return Measure(measure.units, measure.panel.merge(units.populations, on=UNIT, how="left"))


@step
def measure_by_census(
    cases: pd.DataFrame,
    birth_states: pd.DataFrame,
    birth_districts: pd.DataFrame,
    units: Units2011,
    lookups: Lookups,
    leavers: float,
) -> Measure:
    """Count migrants from the census alone (measure C), with other states as the control."""
    palghar_in_thane = units.parents.replace({"parent": {"PALGHAR": "THANE"}})
    folded = _fold(cases, palghar_in_thane, COUNTS, "date")
    places = classify_units(folded)
    inside = places["state"] == MAHARASHTRA
    origins = _pool_census(birth_districts, "share", lookups)
    matches = lookups.match_districts(places[inside & ~is_mumbai(places)], origins, "table D-11")
    warn_of_leftovers(matches, "table D-11", "they get no migrants")
    origins["district"] = rename_to_units(origins, matches)
    elsewhere = units.populations[units.populations["state"] != MAHARASHTRA]
    state_people = elsewhere.groupby("state")["population"].transform("sum")
    shares = pd.concat(
        [origins, elsewhere[UNIT].assign(share=elsewhere["population"] / state_people)]
    )
    share = places.merge(shares, on=UNIT, how="left", validate="one_to_one")["share"]
    weights = places["state"].map(birth_states.set_index("state")["migrants"]) * share
    places["migrants"] = _scale_to_leavers(places, weights.fillna(0), leavers)
    studied = places["excluded"] == ""
    controls = places[studied & ~inside].rename(columns={"migrants": "weight"})
    return Measure(places, _with_control(folded, places[studied & inside], controls))
