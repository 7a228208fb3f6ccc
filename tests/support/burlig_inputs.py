"""Inputs of the travel-ban study, cleaned once for its tests. Do not change them.

The real ones lie in ../shared, and a test that asks for them is skipped without it.
"""

from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

from replikit.core.step import scratch_folder
from replikit.tasks.burlig2020 import boundaries, cases, census, migrants, sample
from replikit.tasks.burlig2020.lookups import DATA, LOOKUP_FILES, read_lookups
from replikit.tasks.burlig2020.synthetic import india

CORRECTIONS = DATA / "india_test_corrections.csv"


def real(name):
    folder = Path(__file__).resolve().parents[3] / "shared" / "data" / "burlig2020"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared/data are absent")
    return folder / name


@cache
def lookups():
    return read_lookups(**LOOKUP_FILES, name_similarity=0.6)


@cache
def india_cases():
    return cases.clean_cases(real("covid19india_raw_flat.csv.gz"), CORRECTIONS, lookups())


@cache
def census_districts():
    return census.tabulate_districts(real(india.ABSTRACT), [], lookups())


@cache
def india_units():
    units = sample.select_units(india_cases(), census_districts(), lookups(), 0.8).units
    counts = migrants.read_state_counts(real("standin_state_migrants.csv"), lookups())
    people = migrants.read_populations(real("india_units.csv"), units, lookups())
    return migrants.share_out_migrants(units, counts, people)


@cache
def india_panel():
    return migrants.build_panel(india_cases(), india_units())


@cache
def made_up():
    """A small synthetic India, through the same steps."""
    folder = scratch_folder()
    india.write_india(folder, india.make_districts(lookups(), 1, spacing=1.5), lookups(), 1)
    daily = cases.clean_cases(folder / india.REPORTS, CORRECTIONS, lookups())
    districts = census.tabulate_districts(folder / india.ABSTRACT, [], lookups())
    units = sample.select_units(daily, districts, lookups(), 0.8).units
    counts = migrants.read_census_totals(migrants.CENSUS_TOTALS, lookups())
    people = migrants.read_populations(folder / india.POPULATIONS, units, lookups())
    return SimpleNamespace(
        abstract=folder / india.ABSTRACT,
        cases=daily,
        districts=districts,
        polygons=boundaries.read_districts([folder / india.MAP], lookups()),
        panel=migrants.build_panel(daily, migrants.share_out_migrants(units, counts, people)),
    )
