"""The five other countries of the 2021 edition: their bans, and the names of their regions."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from ...readers.tables.read import Column, read_table
from ..names import REPORT_COLUMNS, match_names, plain_name
from ..timeline import BAN_START, RELEASES_2021


@dataclass(frozen=True)
class Country:
    name: str
    code: str
    """Three letters, as in WorldPop's file names."""
    level: int
    """The administrative level of its case counts."""
    units: str
    hotspots: tuple[str, ...]
    ban_start: date
    release: date
    case_source: str
    census_year: int | None
    boundaries: str = ""
    census_file: str = ""

    @property
    def slug(self) -> str:
        return self.name.lower().replace(" ", "_")

    @property
    def ban_days(self) -> int:
        return (self.release - self.ban_start).days


CAPITAL_REGION = "national capital region"
_OPEN_DATA = "COVID-19 Open Data"

# Where a run's numbers can come from, in the words of Table A2.
FROM_RASTER = "WorldPop 2020"
FROM_CASE_FILE = "the case file's population column"
FROM_TABLE = "a stand-in table of districts"
FROM_CLEANED = "the authors' cleaned file"
FROM_SETTING = "the SEIR setting for Mumbai"
FROM_STAND_IN = "a stand-in series"

INDONESIA = Country(
    "Indonesia", "idn", 1, "provinces", ("jakarta",), date(2020, 4, 24), date(2020, 5, 7),
    _OPEN_DATA, 2010, "idn_admbnda_adm1_bps_20200401", "indonesia_2010_prepped",
)  # fmt: skip
SOUTH_AFRICA = Country(
    "South Africa", "zaf", 2, "districts", ("city of cape town",), date(2020, 3, 26),
    date(2020, 5, 1), _OPEN_DATA, 2011, "zaf_admbnda_adm2_sadb_ocha_20201109",
    "za_2011_census_migration",
)  # fmt: skip
INDIA = Country(
    "India", "ind", 2, "districts", ("mumbai",), BAN_START, RELEASES_2021[1], "covid19india.org",
    2011,
)  # fmt: skip
CHINA = Country(
    "China", "chn", 1, "provinces", ("hubei",), date(2020, 1, 23), date(2020, 4, 8), _OPEN_DATA,
    None, "chn_admbnda_adm1_ocha_2020",
)  # fmt: skip
PHILIPPINES = Country(
    "Philippines", "phl", 2, "provinces", (CAPITAL_REGION, "cebu"), date(2020, 3, 15),
    date(2020, 5, 30), _OPEN_DATA, 2010, "phl_admbnda_adm2_psa_namria_20200529",
    "philippines_2010_prepped",
)  # fmt: skip
KENYA = Country(
    "Kenya", "ken", 1, "districts of 2009", ("nairobi city", "mombasa"), date(2020, 4, 6),
    date(2020, 7, 7), _OPEN_DATA, 2009, "ken_admbnda_adm1_iebc_20191031",
    "kn_2009_census_migration",
)  # fmt: skip

COUNTRIES = {c.name: c for c in (INDONESIA, SOUTH_AFRICA, INDIA, CHINA, PHILIPPINES, KENYA)}


@dataclass(frozen=True)
class RegionNames:
    """How one country's sources spell its regions. All names are in lower case."""

    country: Country
    renames: dict[str, dict[str, str]]
    """By stage, each name's replacement."""
    similarity: float

    def key(self, name: str) -> str:
        """The name's words, translated and in a fixed order: Jawa Barat is West Java."""
        translations = self.renames.get("translate_word", {})
        words = (translations.get(word, word) for word in re.split(r"[\s,]+", name.lower()))
        return "".join(sorted(map(plain_name, words)))

    def rename(self, names: pd.Series, *stages: str) -> pd.Series:
        targets = {
            self.key(old): new
            for stage in stages
            for old, new in self.renames.get(stage, {}).items()
        }
        return names.map({name: targets.get(self.key(name), name) for name in names.unique()})

    def is_hotspot(self, names: pd.Series) -> pd.Series:
        hotspots = set(map(self.key, self.country.hotspots))
        return names.isin([name for name in names.unique() if self.key(name) in hotspots])

    def match(self, units: Iterable[str], names: Iterable[str], source: str) -> pd.DataFrame:
        matches = match_names(units, names, cutoff=self.similarity, key=self.key)
        return matches.assign(source=source, region=self.country.name)[REPORT_COLUMNS]


def read_region_names(file: Path, country: str, similarity: float) -> RegionNames:
    columns = [Column(name) for name in ("country", "stage", "from_name", "to_name")]
    table = read_table(file, columns).fillna("")
    stages = table[table["country"] == country.lower()].groupby("stage")
    renames = {
        str(stage): dict(zip(rows["from_name"], rows["to_name"], strict=True))
        for stage, rows in stages
    }
    return RegionNames(COUNTRIES[country], renames, similarity)
