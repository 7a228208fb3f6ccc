"""Migrants in the other countries: people counted in a hotspot, by the region they came from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ....core.errors import InputError, SkipStepError
from ....core.notes import count_rows, warn
from ....core.step import step
from ...readers.tables.read import Column, check_table, read_batches, read_table, table_columns
from ..names import linked, list_names
from .cases import Regions
from .regions import CHINA, INDONESIA, KENYA, PHILIPPINES, SOUTH_AFRICA, read_region_names

CHINA_MIGRANTS = 54.9e6
_SUSPICIOUS_DUPLICATES = 0.01


@dataclass(frozen=True)
class CensusRule:
    columns: tuple[str, ...]
    origin: str
    moved_to_hotspot: Callable[[pd.DataFrame], pd.Series]
    has_duplicates: bool = False
    years: int = 1
    """What the count is multiplied by, to cover five years."""


def _prepared_rule(*hotspots: int) -> CensusRule:
    return CensusRule(
        ("perwt", "geolev1_destin", "geolev1_orig", "migrate5_adm1"),
        "geolev1_orig",
        lambda people: people["geolev1_destin"].isin(hotspots) & (people["migrate5_adm1"] == 1),
    )


def census_rule(country: str) -> CensusRule:
    """Who counts as a migrant, in IPUMS International's variables and codes."""
    return {
        INDONESIA.name: _prepared_rule(360031),
        PHILIPPINES.name: _prepared_rule(608039, 608074, 608075, 608076, 608022),
        SOUTH_AFRICA.name: CensusRule(
            ("perwt", "geolev2", "migratep", "migyrs2", "migza"),
            "migza",
            lambda people: (
                (people["geolev2"] == 710001005)
                & (people["migyrs2"] <= 5)
                & people["migratep"].isin([10, 11, 12, 20])
            ),
            has_duplicates=True,
        ),
        KENYA.name: CensusRule(
            ("perwt", "geolev1", "geolev2", "migke"),
            "migke",
            lambda people: (people["geolev1"] == 404001) | (people["geolev2"] == 404003001),
            has_duplicates=True,
            years=5,
        ),
    }[country]


def _is_fixed_width(file: Path) -> bool:
    return file.name.lower().removesuffix(".gz").endswith(".dat")


def check_records(file: Path, country: str) -> None:
    if not _is_fixed_width(file):
        check_table(file, [Column(name, "number") for name in census_rule(country).columns])


def _record_batches(
    file: Path, codebook: Path | None, needed: tuple[str, ...], whole: bool
) -> Iterator[pd.DataFrame]:
    """The needed columns, or with `whole` all of them, since a duplicate is equal in all."""
    if not _is_fixed_width(file):
        others = [n for n in table_columns(file) if whole and n.strip().lower() not in needed]
        return read_batches(file, [*(Column(n, "number") for n in needed), *map(Column, others)])
    from ...readers.microdata.ipums import read_codebook, read_ipums_batches

    if codebook is None:
        raise InputError(f"{file.name} needs its DDI codebook. Put the extract's .xml beside it.")
    layout = read_codebook(codebook)
    others = [name for name in layout.variables if whole and name.lower() not in needed]
    return read_ipums_batches(file, layout, [*needed, *others])


@step
def count_hotspot_migrants(
    country: str,
    records: Path,
    codebook: Path | None,
    origins: Path,
    drop_duplicates: bool,
    with_records: bool = False,
) -> pd.DataFrame:
    """Add up the census weights of the people in a hotspot, by the place they came from."""
    rule = census_rule(country)
    deduplicate = drop_duplicates and rule.has_duplicates
    parts, total = [], 0
    for batch in _record_batches(records, codebook, rule.columns, deduplicate):
        total += len(batch)
        complete = batch.dropna(subset=["perwt", rule.origin])
        parts.append(complete[rule.moved_to_hotspot(complete)])
    found = pd.concat(parts)
    count_rows(f"{country}: is in a hotspot, with an earlier home", total, len(found), "persons")
    if found.empty:
        raise InputError(
            f"{records.name} has nobody who moved to a hotspot of {country}. Use the census's "
            "records with IPUMS International's numeric codes."
        )
    movers = found.drop_duplicates() if deduplicate else found
    if deduplicate:
        count_rows(f"{country}: is not an exact duplicate", len(found), len(movers), "persons")
    if len(movers) < (1 - _SUSPICIOUS_DUPLICATES) * len(found):
        warn(
            f"{1 - len(movers) / len(found):.0%} of {country}'s records in the hotspot are exact "
            "duplicates, and are dropped as in the paper. If the extract lacks person numbers they "
            "are different people: keep them with --set drop_duplicate_records=false."
        )
    labels = read_table(origins, [Column("country"), Column("code", "number"), Column("name")])
    labels = labels[labels["country"] == country.lower()]
    known = movers[rule.origin].isin(labels["code"])
    count_rows(f"{country}: has a known code of origin", len(movers), known.sum(), "persons")
    weights = movers.groupby(rule.origin)["perwt"]
    counts = {"migrants": rule.years * labels["code"].map(weights.sum()).astype(float)}
    if with_records:
        counts["records"] = labels["code"].map(weights.size())
    named = pd.DataFrame({"origin": labels["name"].str.lower()} | counts)
    return named.fillna(dict.fromkeys(counts, 0)).reset_index(drop=True)


@dataclass(frozen=True)
class CountryPanel:
    panel: pd.DataFrame
    """`unit, date, num_cases, migrants` and the count of census `records`, without the hotspots."""
    matches: pd.DataFrame


@step
def join_census(
    country: str, cases: pd.DataFrame, origins: pd.DataFrame, region_names: Path, similarity: float
) -> CountryPanel:
    """Give each region outside the hotspots its migrants, by name."""
    names = read_region_names(region_names, country, similarity)
    regions = names.rename(origins["origin"], "census_to_cases")
    counts = origins.drop(columns="origin").groupby(regions).sum()
    matches = names.match(cases["unit"], counts.index, "census")
    homes = cases[~names.is_hotspot(cases["unit"])]
    migrants = linked(matches).set_index("unit")[["source_name"]].join(counts, on="source_name")
    if unmatched := set(homes["unit"]) - set(migrants.index):
        raise InputError(
            f"The census of {country} has no region named like {list_names(unmatched)}. Spell "
            "them in the case file as the census does, or lower name_similarity."
        )
    return CountryPanel(homes.join(migrants[counts.columns], on="unit"), matches)


@step
def share_out_hubei(regions: Regions) -> CountryPanel:
    """Give Hubei its population's share of China's migrants, sent to the provinces by theirs."""
    people = regions.populations.set_index("unit")["population"]
    if CHINA.hotspots[0] not in people.index or people.isna().any():
        raise SkipStepError(
            "China needs the population of Hubei and of every other province, from its boundaries "
            "and raster or from a population column in the case file"
        )
    others = people.drop(list(CHINA.hotspots))
    migrants = CHINA_MIGRANTS * people[CHINA.hotspots[0]] / people.sum() * others / others.sum()
    homes = regions.cases[regions.cases["unit"].isin(others.index)]
    return CountryPanel(homes.assign(migrants=homes["unit"].map(migrants)), regions.matches[:0])
