"""The settings of the study. Most of the method is assumed, so most of it can be set here."""

import re
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from ...core.settings import FlowSettings, Settings, assumed
from .country_settings import CountrySettings

Design = Literal["cells", "poly"]
PRESET = Path(__file__).parent / "data" / "countries.toml"
EVERY_COUNTRY = "all"
_MOST_CUTS = 9  # the experience band is one digit of a cell's number


class MenSettings(Settings):
    """The sample of Tables 2 and 3."""

    min_age: int = Field(default=18, ge=0)
    """The youngest age included."""

    max_age: int = Field(default=55, ge=0)
    """The oldest age included."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_age > self.max_age:
            raise ValueError("min_age is above max_age")
        return self


class HumanCapitalSettings(Settings):
    """How schooling and experience are measured and grouped."""

    school_start_age: int = assumed(6, alternatives=[5, 7], ge=0)
    """Experience is age less years of school less this, and never negative."""

    school_cuts: list[float] = assumed(
        [5.0, 9.0, 12.0, 13.0], alternatives=[[6.0, 12.0], [1.0, 6.0, 9.0, 12.0, 16.0]]
    )
    """The years of school at which each group after the first begins."""

    experience_cuts: list[float] = assumed(
        [10.0, 20.0, 30.0],
        alternatives=[[20.0], [5.0, 10.0, 15.0, 20.0, 25.0, 30.0]],
        max_length=_MOST_CUTS,
    )
    """The years of experience at which each band after the first begins."""

    @field_validator("school_cuts", "experience_cuts")
    @classmethod
    def _rising(cls, cuts: list[float]) -> list[float]:
        if cuts != sorted(set(cuts)):
            raise ValueError("the cuts must rise")
        return cuts


class MincerSettings(Settings):
    """The split of men's income into a part that human capital predicts, and a residual."""

    designs: list[Design] = assumed(["cells"], alternatives=[["poly"]], min_length=1)
    """cells: a mean per schooling group and experience band. poly: school, experience, square."""

    reference_cell: int | None = assumed(None)
    """10 x group + band, from 0. Without it, the lowest cell that has men in every country."""

    human_capital: HumanCapitalSettings = HumanCapitalSettings()
    """Schooling groups and experience bands."""


class AcemogluSettings(FlowSettings):
    countries: dict[str, CountrySettings] = {}
    """The countries, each under a short code of your choice."""

    groups: dict[str, list[str]] = {}
    """Named groups of countries, which get pooled rows of their own beside those of all."""

    weights: Literal["population", "survey"] = assumed("population")
    """population: scale each unit's survey weights to its population, if known. survey: do not."""

    men: MenSettings = MenSettings()
    """The sample of Tables 2 and 3."""

    mincer: MincerSettings = MincerSettings()
    """The split of Table 2."""

    state_effects: bool = assumed(True)
    """Whether Table 3's regression with controls has a fixed effect for each state."""

    road_grid_arc_seconds: float = assumed(30.0, alternatives=[60.0], ge=1, le=3600)
    """The spacing of the points from which roads are measured, if there is no population grid."""

    @property
    def names(self) -> dict[str, str]:
        return {code: country.name or code for code, country in self.countries.items()}

    @model_validator(mode="after")
    def _names_are_usable(self) -> Self:
        for name in (*self.countries, *self.groups):
            reserved = name == EVERY_COUNTRY or name.endswith(("_population", "_equal"))
            if reserved or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name):
                raise ValueError(
                    f"'{name}' cannot name a country or group. Use letters, digits, _ and -, but "
                    "not 'all', nor a name that ends in _population or _equal"
                )
        for group, members in self.groups.items():
            if unknown := [code for code in members if code not in self.countries]:
                raise ValueError(f"group '{group}' lists '{unknown[0]}', which is not a country")
        return self
