"""The files of each edition: their usual place in the authors' folders, and their quick checks.

Nearly every file is also found by its name alone, anywhere under the data folder.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...core.inputs import Input, Source
from ...core.plan import Plan
from ...tasks.burlig2020 import boundaries, census, cleaned, migrants, sources
from ...tasks.burlig2020.countries import kenya
from ...tasks.burlig2020.countries.cases import check_open_data, check_regions
from ...tasks.burlig2020.countries.migrants import check_records
from ...tasks.burlig2020.countries.regions import Country
from ...tasks.burlig2020.remittances import branches, depositors
from ...tasks.readers.tables.nested_counts import check_nested_counts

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

    def _one(
        self,
        name: str,
        usual: str,
        *other_names: str,
        source: Source,
        check: Callable[..., Any] | None,
        stand_in: bool = False,
    ) -> Input:
        file = usual.rpartition("/")[2]
        # A pattern for a CSV file finds the same table in every other format too.
        stem, _, suffix = file.rpartition(".")
        is_table = suffix in ("xlsx", "dta") and source is not sources.PRICES
        anywhere = [f"**/{each}" for each in (f"{stem}.csv" if is_table else file, *other_names)]
        patterns = [f"Data/{usual}"] if "/" in usual else []
        return self.plan.input(
            name, *patterns, *anywhere, source=source, check=check, stand_in=stand_in
        )

    def case_reports(self) -> Input:
        return self._one(
            "case_reports",
            "Raw/Covid/covid19india_raw_oct1_json_to_csv.csv",
            "covid19india_raw_flat.csv",
            "data-all*.json",
            source=sources.CASE_REPORTS,
            check=check_nested_counts,
        )

    def boundaries(self) -> list[Input]:
        """The authors' district files, or else their map layer, or else the simplified map."""
        check = boundaries.check_boundaries
        own = self.plan.inputs(
            "boundaries",
            "Data/Raw/Shapefiles/Districts/*.zip",
            "**/Districts/*.shp",
            source=sources.BOUNDARIES,
            check=check,
        )
        layer = self._one(
            "cleaned_map", "districts_flows_map.shp", source=sources.CLEANED, check=check
        )
        simple = self._one(
            "stand_in_boundaries",
            "india_districts.shp",
            source=sources.SIMPLE_BOUNDARIES,
            check=check,
            stand_in=True,
        )
        choices = [list(own.values()), [layer], [simple]]
        return next((files for files in choices if files[0].available), choices[0])

    def birthplace_tables(self, *patterns: str) -> list[Input]:
        found = self.plan.inputs(
            "census_d1", *patterns, source=sources.CENSUS, check=census.check_workbook
        )
        return list(found.values())

    def census_table(self, number: int, folder: str) -> Input:
        usual = f"Raw/{folder}/DS-2700-D{number:02}-MDDS.XLSX"
        return self._one(
            f"census_d{number}", usual, source=sources.CENSUS, check=census.check_workbook
        )

    def stand_in_counts(self) -> Input:
        return self._one(
            "stand_in_migrants",
            "standin_state_migrants.csv",
            source=sources.STAND_IN_COUNTS,
            check=migrants.check_state_counts,
            stand_in=True,
        )

    def stand_in_populations(self) -> Input:
        return self._one(
            "stand_in_populations",
            "india_units.csv",
            source=sources.STAND_IN_POPULATIONS,
            check=migrants.check_populations,
            stand_in=True,
        )

    def raster(self, country: Country) -> Input:
        return self._one(
            f"{country.slug}_raster",
            f"Raw/Rasters/{country.code}_ppp_2020_constrained.tif",
            source=sources.WORLDPOP,
            check=boundaries.check_population_raster,
        )

    def country_cases(self) -> tuple[Input, Input]:
        """The authors' file, and the stand-in for it."""
        own = self._one(
            "country_cases", "Raw/Covid/main.csv", source=sources.OPEN_DATA, check=check_open_data
        )
        stand_in = self._one(
            "stand_in_country_cases",
            "nonindia_cases.csv",
            source=sources.STAND_IN_COUNTRY_CASES,
            check=check_open_data,
            stand_in=True,
        )
        return own, stand_in

    def regions(self, country: Country) -> Input:
        usual = f"Raw/Shapefiles/{country.boundaries}.shp"
        name = f"{country.slug}_boundaries"
        return self._one(name, usual, source=sources.REGIONS, check=check_regions)

    def kenya_layers(self) -> tuple[Input, Input]:
        """The counties for the interpolation, and the districts of 2009."""
        layer = partial(self._one, source=sources.REGIONS)
        return (
            layer("kenya_counties", "Raw/Shapefiles/ken_county.shp", check=check_regions),
            layer("kenya_districts", "Raw/Shapefiles/geo2_ke2009.shp", check=kenya.check_districts),
        )

    def census_records(self, country: Country) -> tuple[Input, Input]:
        """The records, and the codebook that a fixed-width extract needs."""
        stem = country.census_file
        suffix = "dta" if stem.endswith("prepped") else "csv"
        records = self._one(
            f"{country.slug}_census",
            f"Raw/Census/{country.slug}/{stem}.{suffix}",
            f"{stem}.dat",
            source=sources.IPUMS,
            check=partial(check_records, country=country.name),
        )
        codebook = self._one(
            f"{country.slug}_codebook", f"{stem}.xml", source=sources.IPUMS, check=None
        )
        return records, codebook

    def banks(self) -> dict[str, Input]:
        return {
            bank: self._one(
                bank,
                f"Raw/Banks/{file}",
                source=sources.BANKS,
                check=partial(branches.check_bank, bank=bank),
            )
            for bank, file in branches.BANK_FILES.items()
        }

    def postal_areas(self) -> Input:
        usual = "Raw/Shapefiles/Pincodes/india_pincodes.shp"
        return self._one(
            "pincodes", usual, source=sources.POSTAL_AREAS, check=branches.check_pincodes
        )

    def villages(self) -> dict[str, Input]:
        return self.plan.inputs(
            "villages",
            "Data/Raw/Shapefiles/Villages/*.zip",
            "**/india-india-village-level-*.shp",
            source=sources.VILLAGES,
            check=branches.check_settlements,
        )

    def remittances(self, table: str) -> Input:
        check = partial(depositors.check_remittance_table, table=table)
        usual = f"Raw/Remittances/{depositors.REMITTANCE_FILES[table]}"
        return self._one(table, usual, source=sources.REMITTANCES, check=check)

    def exchange_rates(self) -> Input:
        check = partial(depositors.check_remittance_table, table="exchange_rates")
        return self._one(
            "exchange_rates", "Raw/Misc/dexinus.csv", source=sources.PRICES, check=check
        )

    def prices(self) -> Input:
        usual = "Raw/Misc/SeriesReport-*.xlsx"
        return self._one("prices", usual, source=sources.PRICES, check=depositors.check_prices)

    def cleaned(self, name: str) -> Input:
        first, *others = _CLEANED[name]
        layout = "countries" if name == "india_as_country" else name
        return self._one(
            f"cleaned_{name.lower()}",
            first.replace(".csv", ".dta"),
            *others,
            source=sources.CLEANED,
            check=partial(cleaned.check_cleaned, layout=layout),
        )
