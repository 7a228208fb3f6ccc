"""The files of each edition: their usual place in the authors' folders, and their quick checks.

Nearly every file is also found by its name alone, anywhere under the data folder.
"""

from dataclasses import dataclass
from functools import partial

from ...core.inputs import Check, Input, Source
from ...core.plan import Plan
from ...tasks.burlig2020 import boundaries, census, cleaned, migrants, sources
from ...tasks.burlig2020.cases import check_reports
from ...tasks.burlig2020.countries import kenya
from ...tasks.burlig2020.countries.cases import check_open_data, check_regions
from ...tasks.burlig2020.countries.migrants import check_records
from ...tasks.burlig2020.countries.regions import Country
from ...tasks.burlig2020.remittances import branches, depositors

_THEIRS = "Generated/Intermediate"
_CLEANED = {
    "cases": ("covid19india_data_cleaned.csv", "india_cases_clean.csv"),
    "panel": ("cleaned_countryreg_india_equiv_data.csv",),
    "mumbai": ("Mumbai_cleaned_case_timeseries.csv",),
    "countries": ("cleaned_non_india_covid_data_migrants.csv",),
    "india_as_country": ("cleaned_india_covid_data_for_country_regs.csv",),
    "hotspots": ("cleaned_non_india_covid_data.csv",),
    "A": ("covid19india_migrants_remittance.csv",),
    "A_2011": ("covid19india_migrants_remittance_2011_pop.csv",),
    "C": ("covid19india_migrants_census_only.csv",),
    "volume": ("daily_transaction_volume_mumbai.csv",),
}


@dataclass(frozen=True)
class Files:
    """Declares each input on the plan when the wiring asks for it."""

    plan: Plan

    def _one(self, name: str, usual: str, source: Source, check: Check | None, *also: str) -> Input:
        file = usual.rpartition("/")[2]
        # A pattern for a CSV file finds the same table in every other format too.
        stem, _, suffix = file.rpartition(".")
        is_table = suffix in ("xlsx", "dta") and source is not sources.PRICES
        patterns = [f"Data/Raw/{usual}"] if "/" in usual else []
        if source is sources.CLEANED:  # the authors' intermediate files may have the same names
            patterns.append(f"**/Final/**/{file}")
        patterns += [f"**/{each}" for each in (f"{stem}.csv" if is_table else file, *also)]
        stand_in = name.startswith("stand_in")
        return self.plan.input(name, *patterns, source=source, check=check, stand_in=stand_in)

    def _all(
        self, name: str, patterns: tuple[str, ...], source: Source, check: Check
    ) -> dict[str, Input]:
        """Raw files only: the authors' own intermediate layers lie in folders of the same names."""
        return self.plan.inputs(name, *patterns, source=source, check=check, outside=_THEIRS)

    def case_reports(self) -> Input:
        usual = "Covid/covid19india_raw_oct1_json_to_csv.csv"
        also = ("covid19india_raw_flat.csv", "data-all*.json", "v4/min")
        return self._one("case_reports", usual, sources.CASE_REPORTS, check_reports, *also)

    def boundaries(self) -> list[Input]:
        """The authors' district files, or else their map layer, or else the simplified map."""
        check = boundaries.check_boundaries
        patterns = ("Data/Raw/Shapefiles/Districts/*.zip", "**/Districts/*.shp")
        own = self._all("boundaries", patterns, sources.BOUNDARIES, check)
        layer = self._one("cleaned_map", "districts_flows_map.shp", sources.CLEANED, check)
        name = "stand_in_boundaries"
        source = sources.SIMPLE_BOUNDARIES
        simple = self._one(name, "india_districts.shp", source, check, "maps/india.json")
        choices = [list(own.values()), [layer], [simple]]
        return next((files for files in choices if files[0].available), choices[0])

    def birthplace_tables(self, *patterns: str) -> list[Input]:
        patterns = patterns or ("**/DS-*-D01-MDDS.XLSX",)
        found = self._all("census_d1", patterns, sources.CENSUS, census.check_workbook)
        # All India's table has no districts.
        states = [file for name, file in found.items() if not name.upper().startswith("DS-0000")]
        return states or [self.maharashtra_birthplaces()]

    def maharashtra_birthplaces(self) -> Input:
        """For wiring that finds it absent from among the other tables D-1."""
        name, file = "maharashtra_d1", "DS-2700-D01-MDDS.XLSX"
        declared = self.plan.declared_inputs.get(name)
        return declared or self._one(name, file, sources.CENSUS, census.check_workbook)

    def census_abstract(self) -> Input:
        file, source = "census2011_district_population.csv", sources.CENSUS_ABSTRACT
        return self._one("census_abstract", file, source, census.check_abstract, "pca-full.csv")

    def census_table(self, number: int, folder: str) -> Input:
        usual = f"{folder}/DS-2700-D{number:02}-MDDS.XLSX"
        return self._one(f"census_d{number}", usual, sources.CENSUS, census.check_workbook)

    def stand_in_counts(self) -> Input:
        file, check = "standin_state_migrants.csv", migrants.check_state_counts
        return self._one("stand_in_migrants", file, sources.STAND_IN_COUNTS, check)

    def stand_in_populations(self) -> Input:
        file, check = "india_units.csv", migrants.check_populations
        source = sources.STAND_IN_POPULATIONS
        return self._one("stand_in_populations", file, source, check, "districts_meta.csv")

    def raster(self, country: Country) -> Input:
        usual = f"Rasters/{country.code}_ppp_2020_constrained.tif"
        check = boundaries.check_population_raster
        return self._one(f"{country.slug}_raster", usual, sources.WORLDPOP, check)

    def country_cases(self) -> tuple[Input, Input]:
        """The authors' file, and the stand-in for it."""
        own = self._one("country_cases", "Covid/main.csv", sources.OPEN_DATA, check_open_data)
        name, source = "stand_in_country_cases", sources.STAND_IN_COUNTRY_CASES
        return own, self._one(name, "nonindia_cases.csv", source, check_open_data)

    def _layer(self, name: str, stem: str, check: Check = check_regions) -> Input:
        return self._one(name, f"Shapefiles/{stem}.shp", sources.REGIONS, check)

    def regions(self, country: Country) -> Input:
        return self._layer(f"{country.slug}_boundaries", country.boundaries)

    def kenya_layers(self) -> tuple[Input, Input]:
        """The counties for the interpolation, and the districts of 2009."""
        counties = self._layer("kenya_counties", "ken_county")
        return counties, self._layer("kenya_districts", "geo2_ke2009", kenya.check_districts)

    def census_records(self, country: Country) -> tuple[Input, Input]:
        """The records, and the codebook that a fixed-width extract needs."""
        slug, stem = country.slug, country.census_file
        usual = f"Census/{slug}/{stem}.{'dta' if stem.endswith('prepped') else 'csv'}"
        check = partial(check_records, country=country.name)
        records = self._one(f"{slug}_census", usual, sources.IPUMS, check, f"{stem}.dat")
        return records, self._one(f"{slug}_codebook", f"{stem}.xml", sources.CODEBOOKS, None)

    def banks(self) -> dict[str, Input]:
        check = branches.check_bank
        return {
            bank: self._one(bank, f"Banks/{file}", sources.BANKS, partial(check, bank=bank))
            for bank, file in branches.BANK_FILES.items()
        }

    def postal_areas(self) -> Input:
        usual = "Shapefiles/Pincodes/india_pincodes.shp"
        return self._one("pincodes", usual, sources.POSTAL_AREAS, branches.check_pincodes)

    def villages(self) -> dict[str, Input]:
        patterns = ("Data/Raw/Shapefiles/Villages/*.zip", "**/india-india-village-level-*.shp")
        return self._all("villages", patterns, sources.VILLAGES, branches.check_settlements)

    def remittances(self, table: str) -> Input:
        check = partial(depositors.check_remittance_table, table=table)
        usual = f"Remittances/{depositors.REMITTANCE_FILES[table]}"
        return self._one(table, usual, sources.REMITTANCES, check)

    def exchange_rates(self) -> Input:
        check = partial(depositors.check_remittance_table, table="exchange_rates")
        return self._one("exchange_rates", "Misc/dexinus.csv", sources.PRICES, check)

    def prices(self) -> Input:
        usual = "Misc/SeriesReport-*.xlsx"
        return self._one("prices", usual, sources.PRICES, depositors.check_prices)

    def cleaned(self, name: str) -> Input:
        first, *also = _CLEANED[name]
        layout = "countries" if name == "india_as_country" else name
        check = partial(cleaned.check_cleaned, layout=layout)
        usual = first.replace(".csv", ".dta")
        return self._one(f"cleaned_{name.lower()}", usual, sources.CLEANED, check, *also)
