"""The bundled inputs of the travel-ban study, cleaned once for its tests. Do not change them."""

from functools import cache

from replikit.tasks.burlig2020 import boundaries, cases, census, migrants, sample
from replikit.tasks.burlig2020.lookups import DATA, LOOKUP_FILES, read_lookups

CORRECTIONS = DATA / "india_test_corrections.csv"
ABSTRACT = DATA / "census2011_district_population.csv"


@cache
def lookups():
    return read_lookups(**LOOKUP_FILES, name_similarity=0.6)


@cache
def india_cases():
    return cases.clean_cases(DATA / "covid19india_raw_flat.csv.gz", CORRECTIONS, lookups())


@cache
def census_districts():
    return census.tabulate_districts(ABSTRACT, [], lookups())


@cache
def polygons():
    return boundaries.read_districts([DATA / "india_districts.geojson.gz"], lookups())


@cache
def india_units():
    units = sample.select_units(india_cases(), census_districts(), lookups(), 0.8).units
    counts = migrants.read_state_counts(DATA / "standin_state_migrants.csv", lookups())
    people = migrants.read_populations(DATA / "india_units.csv", units, lookups())
    return migrants.share_out_migrants(units, counts, people)


@cache
def india_panel():
    return migrants.build_panel(india_cases(), india_units())
