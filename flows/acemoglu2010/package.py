"""Completes the settings with the files that the authors' README names, wherever they lie."""

import tomllib

from ... import InputError, Plan
from ...tasks.acemoglu2010.country_settings import (
    CountrySettings,
    TableCrosswalkSettings,
    UnitTableSettings,
)
from ...tasks.acemoglu2010.settings import PRESET, AcemogluSettings
from .inputs import person_files

_TABLES = {
    "population": ("{}p.dbf", "{}3p.dbf"),
    "elevation": ("e3{}.dbf",),
    "slope": ("s3{}.dbf",),
    "climate": ("[mp][air][xne]{}[0-9]*.dbf",),
    "distance": ("dp{}.dbf",),
}
_TENTHS_OF_A_DEGREE = 0.1


def with_authors_files(plan: Plan, settings: AcemogluSettings) -> AcemogluSettings:
    """Settings that name no data at all get those of the paper's countries that have a file."""
    paper = AcemogluSettings(**tomllib.loads(PRESET.read_text(encoding="utf-8")))
    countries, groups = dict(settings.countries), settings.groups
    data = {"persons", "boundaries", "grids", "roads", "tables"}
    if not any(data & country.model_fields_set for country in countries.values()):
        for code, usual in paper.countries.items():
            persons = usual.persons if plan.find(*person_files(code)) else None
            if persons or any(plan.find(*_patterns(code, measure)) for measure in _TABLES):
                given = countries.get(code, usual)
                update = {"name": given.name or usual.name, "persons": persons}
                countries[code] = given.model_copy(update=update)
        groups = groups or paper.groups
    for code, country in countries.items():
        if code in paper.countries and not country.boundaries:
            countries[code] = _with_tables(plan, code, country)
    return settings.model_copy(update={"countries": countries, "groups": groups})


def _patterns(code: str, measure: str) -> list[str]:
    return [f"{folder}{name.format(code)}" for name in _TABLES[measure] for folder in ("", "**/")]


def _with_tables(plan: Plan, code: str, country: CountrySettings) -> CountrySettings:
    found: dict[str, UnitTableSettings | TableCrosswalkSettings] = {}
    for measure, names in _TABLES.items():
        if getattr(country.tables, measure) or not (files := plan.find(*_patterns(code, measure))):
            continue
        folder, *others = dict.fromkeys(file.rpartition("/")[0] for file in files)
        if others:
            raise InputError(
                f"Both {folder} and {others[0]} hold a table of {code}'s {measure}. "
                f"Choose one with countries.{code}.tables.{measure}."
            )
        file = f"{folder}/{names[0].format(code)}" if measure == "climate" else files[0]
        found[measure] = UnitTableSettings(file=file, as_posted=True)

    country = country.model_copy(update={"tables": country.tables.model_copy(update=found)})
    has_persons = country.persons and (country.persons.file or plan.find(*person_files(code)))
    # The README lists a copy of the crosswalk with each kind of table.
    crosswalks = plan.find(f"{code}census3.csv", f"**/{code}census3.csv")
    if crosswalks and has_persons and country.unlinked_tables:
        found["crosswalk"] = TableCrosswalkSettings(file=crosswalks[0])
    grids = country.grids
    if "climate" in found and "temperature_scale" not in grids.model_fields_set:
        grids = grids.model_copy(update={"temperature_scale": _TENTHS_OF_A_DEGREE})
        plan.remark(f"{code}'s temperatures are taken for tenths of a degree, as in WorldClim 1.")
    if "population" in found and all(plan.find(f"**/{code}{n}p.dbf") for n in ("", 3)):
        plan.remark(f"{code}'s population is from {code}p.dbf, and {code}3p.dbf is not used.")
    return country.model_copy(
        update={"tables": country.tables.model_copy(update=found), "grids": grids}
    )
