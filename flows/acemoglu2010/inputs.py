"""Declares the files that a country's settings name, each with its source and its check."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.inputs import Input, Source
from ...core.plan import Plan
from ...core.refs import Ref
from ...tasks.acemoglu2010 import sources
from ...tasks.acemoglu2010.boundaries import check_crosswalk, check_map
from ...tasks.acemoglu2010.climate import climate_names
from ...tasks.acemoglu2010.country_settings import (
    BoundarySettings,
    CountrySettings,
    PersonSettings,
    RoadLayerSettings,
    UnitTableSettings,
)
from ...tasks.acemoglu2010.geography import check_roads
from ...tasks.acemoglu2010.persons import check_survey
from ...tasks.acemoglu2010.posted_tables import check_posted_table, read_table_crosswalk
from ...tasks.readers.geo.rasters import check_raster
from ...tasks.readers.microdata.ipums import check_ipums, read_codebook

_EXTRACT = re.compile(r"\.dat(\.gz|\.zip)?$", re.IGNORECASE)

_CENSUS_FILES = {
    **{code: f"{code}census.dta" for code in ("BR", "MX", "PM", "VE")},
    "CA": "canada_pums01.dta",
    "US": "us_pums00.dta",
}


def person_files(code: str) -> list[str]:
    """Ours, then the name that the authors' README gives."""
    ours = [f"{code}/persons.{suffix}" for suffix in ("dat", "csv", "sav", "dbf")]
    theirs = _CENSUS_FILES.get(code)
    return [*ours, theirs, f"**/{theirs}"] if theirs else ours


@dataclass(frozen=True)
class CountryInputs:
    """Inputs are named after the country, as in `CI_persons`."""

    plan: Plan
    code: str
    country: CountrySettings

    def step(self, function: Callable[..., Any], **arguments: Any) -> Ref:
        return self.plan.step(function, f"{function.__name__}_{self.code}", **arguments)

    def persons(self, survey: PersonSettings) -> tuple[Input, Input | None]:
        """The person file and, if it is an IPUMS extract, its codebook."""
        usual = person_files(self.code)
        file = self._file("persons", sources.PERSONS, survey, _check_persons, *usual)
        if not (path := _codebook_of(file.location, survey)):
            return file, None
        check = partial(_check_codebook, settings=survey)
        name = f"{self.code}_codebook"
        return file, self.plan.input(name, source=sources.CODEBOOKS, path=path, check=check)

    def boundaries(self, boundaries: BoundarySettings) -> tuple[Input, Input | None]:
        """The polygons and, if there is one, the crosswalk."""
        polygons = self._file("boundaries", sources.BOUNDARIES, boundaries, check_map)
        if not (crosswalk := boundaries.crosswalk):
            return polygons, None
        return polygons, self._file("crosswalk", sources.CROSSWALKS, crosswalk, check_crosswalk)

    def roads(self, roads: RoadLayerSettings) -> Input:
        return self._file("roads", sources.ROADS, roads, check_roads)

    def population_tiles(self) -> list[Input]:
        found = self._rasters("population", sources.POPULATION, self.country.grids.population)
        return list(found.values())

    def elevation_tiles(self) -> list[Input]:
        found = self._rasters("elevation", sources.ELEVATION, self.country.grids.elevation)
        return list(found.values())

    def climate_grids(self) -> dict[str, list[Input]]:
        """The tiles of each grid, by the name of its column."""
        paths = self.country.grids.climate
        if isinstance(paths, dict):
            return {
                name: [*self._rasters(f"climate_{name}", sources.CLIMATE, paths[given]).values()]
                for name, given in climate_names(paths).items()
            }
        files = self._rasters("climate", sources.CLIMATE, paths)
        return {name: [files[file_name]] for name, file_name in climate_names(files).items()}

    def table(self, table: UnitTableSettings, measure: str) -> Input:
        source = sources.PRICE_LEVELS if measure == "price_level" else sources.POSTED_TABLES
        check = partial(check_posted_table, measure=measure)
        return self._file(f"{measure}_table", source, table, check)

    def table_links(self) -> Ref | None:
        """From the ready tables' key to the unit. A named table that lacks them is refused."""
        country, setting = self.country, f"countries.{self.code}.tables.crosswalk"
        if crosswalk := country.tables.crosswalk:
            unit = country.persons.unit if country.persons else crosswalk.to_columns or ["unit"]
            read = partial(read_table_crosswalk, unit=unit)
            file = self._file("table_crosswalk", sources.CROSSWALKS, crosswalk, read)
            return self.step(read_table_crosswalk, file=file, settings=crosswalk, unit=unit)
        if country.persons and (tables := country.unlinked_tables):
            problem = (
                f"The key of {self.code}'s ready tables ({', '.join(tables[0].key)}) has another "
                f"number of columns than its unit ({', '.join(country.persons.unit)})"
            )
            remedy = f"Name a table that links them in {setting}."
            if not all(table.as_posted for table in tables):
                raise InputError(f"{problem}. {remedy}")
            if country.persons.file or self.plan.find(*person_files(self.code)):
                self.plan.remark(f"{problem}, so they are not joined to its persons. {remedy}")
        return None

    def climate_tables(self, table: UnitTableSettings) -> dict[str, Input]:
        check = partial(check_posted_table, settings=table, measure="climate")
        name = f"{self.code}_climate_table"
        files = self.plan.inputs(name, source=sources.POSTED_TABLES, path=table.file, check=check)
        return {name: files[file_name] for name, file_name in climate_names(files).items()}

    def _file(
        self, name: str, source: Source, section: Any, check: Callable[..., object], *patterns: str
    ) -> Input:
        return self.plan.input(
            f"{self.code}_{name}",
            *patterns,
            source=source,
            path=section.file,
            check=partial(check, settings=section),
            stand_in=getattr(section, "stand_in", False),
        )

    def _rasters(self, name: str, source: Source, path: str | None) -> dict[str, Input]:
        if path is None:
            return {}
        stand_in = self.country.grids.stand_in
        return self.plan.inputs(
            f"{self.code}_{name}", source=source, path=path, check=check_raster, stand_in=stand_in
        )


def _codebook_of(location: str | None, settings: PersonSettings) -> str | None:
    if settings.codebook:
        return settings.codebook
    return _EXTRACT.sub(".xml", location) if location and _EXTRACT.search(location) else None


def _check_persons(path: Path, settings: PersonSettings) -> None:
    codebook = _codebook_of(str(path), settings)
    if codebook is None:
        check_survey(path, settings)
    elif Path(codebook).is_file():  # one in a bucket is checked as an input of its own
        names = [*settings.code_columns, *settings.number_columns]
        check_ipums(path, read_codebook(Path(codebook)), names)


def _check_codebook(path: Path, settings: PersonSettings) -> None:
    codebook = read_codebook(path)
    for name in (*settings.code_columns, *settings.number_columns):
        codebook.variable(name)
