"""What is known of one country: its files, their columns, and its prices."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from ...core.settings import InputPath, Settings, assumed


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int | float) else value


def _as_table(value: object) -> object:
    return {"file": value} if isinstance(value, str) else value


Names = Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)]


class PersonSettings(Settings):
    """A census extract or survey with one row per person. Columns match in any letter case."""

    file: InputPath | None = None
    """An IPUMS .dat or .dat.gz extract, or a table in CSV, Stata, SPSS, dBase or Parquet."""

    codebook: InputPath | None = None
    """The DDI codebook of an IPUMS extract, if it is not the .xml file of the same name."""

    encoding: str | None = None
    """The table's text encoding, if it is not detected rightly."""

    unit: Names
    """The columns that together identify the municipality, such as state and district."""

    state: str | None = None
    """The column of the state or region, for the fixed effects of Table 3."""

    weight: str | None = None
    """The column of the person's sampling weight. Without it, everyone weighs 1."""

    age: str | None = None
    """The column of age in years. Without it, the country enters Table 1 only."""

    sex: str | None = None
    """The column of sex. Without it, everyone counts as male."""

    male_code: str = "1"
    """The value of that column for men."""

    school: str | None = None
    """The column of years of school, or of levels. Without it, the country is not in Table 2."""

    school_years: dict[str, Annotated[float, Field(ge=0, le=30)]] = {}
    """Years of school for each code, if the column holds levels."""

    income: dict[str, PositiveFloat] = Field(min_length=1)
    """Each column of labour income, with its periods per year: 12 for monthly amounts."""

    missing: dict[str, Annotated[list[str], BeforeValidator(_listed)]] = {}
    """By column, the codes that stand for unknown or not applicable."""

    top_codes: dict[str, PositiveFloat] = {}
    """By income column, the amount at which it is capped. Such incomes are kept and counted."""

    top_code_multiplier: float = assumed(1.0, alternatives=[1.5], ge=1)
    """What to multiply top-coded incomes by."""

    stand_in: bool = False
    """Whether these are other data than the paper's."""

    @property
    def code_columns(self) -> list[str]:
        levels = self.school if self.school_years else None
        return [name for name in (*self.unit, self.state, self.sex, levels) if name]

    @property
    def number_columns(self) -> list[str]:
        years = None if self.school_years else self.school
        return [name for name in (self.weight, self.age, years, *self.income) if name]

    @model_validator(mode="after")
    def _columns_agree(self) -> Self:
        codes = {name.casefold() for name in self.code_columns}
        numbers = [name.casefold() for name in self.number_columns]
        if twice := [name for name in numbers if name in codes or numbers.count(name) > 1]:
            raise ValueError(f"column '{twice[0]}' is named for two purposes")
        if unused := [name for name in self.missing if name.casefold() not in {*codes, *numbers}]:
            raise ValueError(f"missing lists '{unused[0]}', which is not among the named columns")
        incomes = {name.casefold() for name in self.income}
        if unused := [name for name in self.top_codes if name.casefold() not in incomes]:
            raise ValueError(f"top_codes lists '{unused[0]}', which is not an income column")
        if self.school_years and not self.school:
            raise ValueError("school_years needs school, the column that holds the codes")
        return self


class UnitTableSettings(Settings):
    """A table with one row per unit, such as the authors' posted .dbf files."""

    file: InputPath
    """The table."""

    key: Names = ["VALUE"]
    """The columns that identify the unit."""

    value: str | None = None
    """The column to read: by default SUM for population, and MEAN for all else."""

    scale: PositiveFloat = 1.0
    """What to multiply it by. Distances must come out in km, so metres need 0.001."""

    as_posted: bool = False
    """An undocumented table of the authors': guess its unit, and go on if its key fits no unit."""


OptionalTable = Annotated[UnitTableSettings | None, BeforeValidator(_as_table)]


class PriceSettings(Settings):
    """What turns local currency of the survey's year into international dollars of a base year."""

    ppp: PositiveFloat | None = None
    """Local currency per international dollar in the base year. Without it, 1, with a warning."""

    cpi_survey_year: PositiveFloat | None = None
    """The consumer price index in the survey's year."""

    cpi_base_year: PositiveFloat | None = None
    """The same index in the base year."""

    levels: OptionalTable = None
    """A table of each unit's price level, which divides the incomes there."""

    @property
    def factor(self) -> float:
        return (self.cpi_base_year or 1) / (self.cpi_survey_year or 1) / (self.ppp or 1)

    @model_validator(mode="after")
    def _both_indices(self) -> Self:
        if (self.cpi_survey_year is None) != (self.cpi_base_year is None):
            raise ValueError("give both cpi_survey_year and cpi_base_year, or neither")
        return self


class CrosswalkSettings(Settings):
    """A table that leads from the map's codes to the units of the income data."""

    file: InputPath
    """The table, such as a .dbf or .csv file."""

    from_columns: Names = Field(alias="from")
    """Its columns that hold the map's code."""

    to_columns: Names = Field(alias="to")
    """Its columns that hold the unit, in the order of persons.unit."""


class BoundarySettings(Settings):
    """The map of municipalities."""

    file: InputPath
    """A layer of polygons, such as a shapefile."""

    layer: str | None = None
    """Which layer, if the file holds several."""

    code: Names
    """The columns that together identify a polygon."""

    crosswalk: CrosswalkSettings | None = None
    """Without one, the polygon's code is the unit."""

    stand_in: bool = False
    """Whether this is another map than the paper's."""

    @model_validator(mode="after")
    def _codes_agree(self) -> Self:
        if self.crosswalk and len(self.crosswalk.from_columns) != len(self.code):
            raise ValueError("code and crosswalk.from must name equally many columns")
        return self


class GridSettings(Settings):
    """Rasters, in any coordinate system. Paths may hold wildcards."""

    population: InputPath | None = None
    """Persons per cell (counts, not densities): one file, or the tiles of a mosaic."""

    elevation: InputPath | None = None
    """Height in metres: one file, or the tiles of a mosaic."""

    climate: InputPath | dict[str, InputPath] | None = None
    """Separate grids, each named by its file (tmax1, tmin1, prec1 and so on), or name = path."""

    temperature_scale: PositiveFloat = 1.0
    """What turns the monthly temperatures into degrees Celsius: 0.1 for WorldClim 1."""

    nodata: list[float] = []
    """Values that stand for no data, in grids that do not declare them."""

    stand_in: bool = False
    """Whether these are other grids than the paper's."""


class RoadLayerSettings(Settings):
    """The road network. Do not clip it to the country."""

    file: InputPath
    """A layer of lines."""

    layer: str | None = None
    """Which layer, if the file holds several."""

    where: dict[str, Names] = {}
    """By column, the values of the roads to use, such as the paved ones. Without it, all."""

    crs: str | None = assumed(None)
    """The projection to measure in. Without it, azimuthal equidistant about the country."""

    stand_in: bool = False
    """Whether these are other roads than the paper's."""


class TableCrosswalkSettings(Settings):
    """A table that leads from the key of the ready tables to the units of the income data."""

    file: InputPath
    """The table, such as the authors' MXcensus3.csv."""

    from_columns: Names | None = Field(default=None, alias="from")
    """Its columns that hold the key. Without it: VALUE, or else the one column not in `to`."""

    to_columns: Names | None = Field(default=None, alias="to")
    """Its columns that hold the unit. Without it, those named as in persons.unit."""


class PostedTableSettings(Settings):
    """Ready tables by unit. Each one takes the place of the step that would compute it."""

    population: OptionalTable = None
    """Persons."""

    elevation: OptionalTable = None
    """Mean height."""

    slope: OptionalTable = None
    """Mean slope."""

    climate: OptionalTable = None
    """A table per grid, by wildcard, named like maxBR1, minBR1 and preBR1, or tmax1."""

    distance: OptionalTable = None
    """Mean distance to a road."""

    crosswalk: Annotated[TableCrosswalkSettings | None, BeforeValidator(_as_table)] = None
    """Without one, the key of each table is the unit."""


class CountrySettings(Settings):
    """One country. Every part is optional: it runs as far as its inputs go."""

    name: str | None = None
    """What to call it in printed tables and figures."""

    population: PositiveFloat | None = None
    """The total to which its weights are scaled. Without it, the sum over the sampled units."""

    controls: list[str] | None = assumed(None)
    """Table 3's controls. Without it: elevation, slope, temperature, precipitation, if known."""

    persons: PersonSettings | None = None
    """The income data."""

    prices: PriceSettings = PriceSettings()
    """The conversion of incomes."""

    boundaries: BoundarySettings | None = None
    """The map."""

    grids: GridSettings = GridSettings()
    """Population, elevation and climate rasters."""

    roads: RoadLayerSettings | None = None
    """The roads."""

    tables: PostedTableSettings = PostedTableSettings()
    """Ready tables in place of grids and roads."""

    @property
    def unlinked_tables(self) -> list[UnitTableSettings]:
        """The ready tables whose key does not lead to the units of the income data."""
        if self.persons is None or self.tables.crosswalk:
            return []
        parts = len(self.persons.unit)
        return [table for _, table in self.tables if table and len(table.key) != parts]
