"""India's units: the phase in which each got its migrants back, and which are left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.notes import count_rows, warn
from ...core.step import step
from .lookups import MAHARASHTRA, UNIT, Lookups, is_mumbai, rename_to_units
from .names import list_names

# In the spellings of both the case reports and the authors' files.
_PHASE_2 = ("THANE", "PALGHAR", "RAIGAD", "RAIGARH")
_EARLY_OUTBREAKS = (
    (MAHARASHTRA, "PUNE"),
    ("GUJARAT", "AHMEDABAD"),
    ("GUJARAT", "AHMADABAD"),
    ("GUJARAT", "BOTAD_COMB"),  # the unit of 2011 that holds Ahmedabad
    ("MADHYA PRADESH", "INDORE"),
    ("DELHI", "DELHI"),
)


def classify_units(places: pd.DataFrame) -> pd.DataFrame:
    """Each unit's `phase` (0 for Mumbai), and in `excluded` why it is in no regression."""
    units = places[UNIT].drop_duplicates().sort_values(UNIT, ignore_index=True)
    outside, mumbai = units["state"] != MAHARASHTRA, is_mumbai(units)
    early = pd.MultiIndex.from_frame(units).isin(_EARLY_OUTBREAKS)
    return units.assign(
        phase=np.select([mumbai, outside, units["district"].isin(_PHASE_2)], [0, 1, 2], 3),
        excluded=np.select([mumbai, early], ["hotspot", "early_outbreak"], ""),
    )


@dataclass(frozen=True)
class Sample:
    units: pd.DataFrame
    matches: pd.DataFrame


@step
def select_units(
    cases: pd.DataFrame, districts: pd.DataFrame, lookups: Lookups, urban_share: float
) -> Sample:
    """Give each unit its phase, and leave out Mumbai, the early outbreaks and the urban units."""
    units = classify_units(cases)
    pooled = lookups.pool_whole_states(districts).groupby(UNIT, as_index=False).sum()
    matches = lookups.match_districts(units, pooled, "census 2011")
    cities = pooled[pooled["urban_population"] >= urban_share * pooled["population"]]
    cities = pd.MultiIndex.from_frame(
        cities[UNIT].assign(district=rename_to_units(cities, matches))
    )
    known = pd.MultiIndex.from_frame(units[UNIT])
    if len(lost := cities.difference(known)):
        names = list_names(lost.get_level_values("district"))
        warn(f"These urban districts of 2011 match no unit, so none is left out for them: {names}.")
    not_early = units["excluded"] == ""
    units.loc[not_early & known.isin(cities), "excluded"] = "urban"
    kept = (units["excluded"] == "").sum()
    count_rows("is neither Mumbai nor an early outbreak", len(units), not_early.sum(), "units")
    count_rows(f"was under {urban_share:.0%} urban in 2011", not_early.sum(), kept, "units")
    return Sample(units, matches)
