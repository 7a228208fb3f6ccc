"""What a user may change. Every month is a run date, written `YYYY-MM`."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...core.settings import FlowSettings, Settings, assumed
from .months import parse_month, shift_month

Province = Literal["AB", "BC", "MB", "NB", "NL", "NS", "NT", "NU", "ON", "PE", "QC", "SK", "YT"]


def _month(value: object) -> str:
    if month := parse_month(str(value)):
        return month
    raise ValueError("write a month as YYYY-MM, such as 2020-04")


def _rising(breaks: list[float]) -> list[float]:
    if any(lower >= upper for lower, upper in pairwise(breaks)):
        raise ValueError("each break must be above the one before")
    return breaks


Month = Annotated[str, BeforeValidator(_month)]
Share = Annotated[float, Field(gt=0, le=1)]
Breaks = Annotated[list[float], Field(min_length=1, max_length=200), AfterValidator(_rising)]


class WindowSettings(Settings):
    """The months that the statistics learn from, and those that they test."""

    training_first: Month | None
    training_last: Month
    histogram_tests_first: Month | None
    event_first: Month
    event_last: Month | None


class StudySettings(WindowSettings):
    """One episode: whom to sample, and when. Its two kinds give the defaults."""

    sample_first: Month
    sample_last: Month
    series_last: Month
    card_share: Share
    heloc_share: Share
    figure_months: list[Month]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for earlier, later in (
            ("sample_first", "sample_last"),
            ("sample_first", "series_last"),
            ("training_first", "training_last"),
            ("histogram_tests_first", "event_last"),
            ("event_first", "event_last"),
        ):
            first, last = getattr(self, earlier), getattr(self, later)
            if first and last and first > last:
                raise ValueError(f"{earlier} ({first}) is after {later} ({last})")
        return self

    def windows(self) -> WindowSettings:
        return WindowSettings(**{name: getattr(self, name) for name in WindowSettings.model_fields})


class CanadaSettings(StudySettings):
    """All of Canada in the pandemic."""

    training_first: Month | None = None
    """First month of the training set; unset, the sample's first."""
    training_last: Month = "2020-01"
    """Last month of the training set."""
    histogram_tests_first: Month | None = None
    """First month of Table 1, if before the event months; unset, the month just before them."""
    event_first: Month = "2020-02"
    """First event month, which is the origin of the multi-step forecast."""
    event_last: Month | None = None
    """Last event month; unset, the sample's last."""
    sample_first: Month = assumed("2017-01", alternatives=["2018-01"])
    """First month of the samples and series that are drawn from the raw tables."""
    sample_last: Month = assumed("2020-09", alternatives=["2020-06"])
    """Last month of the samples."""
    series_last: Month = "2021-01"
    """Last month of the series in Figure 1."""
    card_share: Share = 0.01
    """Probability that a card holder enters the sample."""
    heloc_share: Share = 0.10
    """Probability that a HELOC holder enters the sample."""
    figure_months: list[Month] = Field(default=[])
    """Event months whose deviations get a figure of their own, beside the figure of all months."""

    def windows(self) -> WindowSettings:
        before_origin = self.histogram_tests_first or shift_month(self.event_first, -1)
        return super().windows().model_copy(update={"histogram_tests_first": before_origin})


class AlbertaSettings(StudySettings):
    """Alberta in the oil-price slump."""

    training_first: Month | None = "2013-02"
    """First month of the training set."""
    training_last: Month = "2014-01"
    """Last month of the training set."""
    histogram_tests_first: Month | None = None
    """First month of the tests against same-month histograms, if before the event months."""
    event_first: Month = "2015-01"
    """First event month, which is the origin of the multi-step forecast."""
    event_last: Month | None = "2015-12"
    """Last event month."""
    sample_first: Month = "2012-01"
    """First month of the samples and series that are drawn from the raw tables."""
    sample_last: Month = "2017-01"
    """Last month of the samples."""
    series_last: Month = "2017-01"
    """Last month of the series in Figure 8."""
    card_share: Share = 0.10
    """Probability that a card holder who lived in the province enters the sample."""
    heloc_share: Share = 0.40
    """Probability that a HELOC holder who lived in the province enters the sample."""
    figure_months: list[Month] = Field(default=["2015-11"])
    """Event months whose deviations get a figure of their own (Figure 9)."""
    province: Province = "AB"
    """The province studied. Changing it cleans every month again."""


class StateSettings(Settings):
    """The balance bins, in dollars. Each is open on the left and closed on the right."""

    card_breaks: Breaks = Field(
        default=[
            *range(0, 1500, 250),
            *range(1500, 6000, 500),
            *range(6000, 10_000, 1000),
            *range(10_000, 20_000, 2000),
            *(20_000, 25_000, 30_000, 40_000),
        ],
        validate_default=True,
    )
    """Upper ends of the card states. One more state holds everything above the last."""
    heloc_breaks: Breaks = Field(
        default=[
            *(0, 2500, 5000, 10_000, 15_000, 20_000, 30_000, 40_000, 50_000, 75_000),
            *(100_000, 150_000, 200_000, 250_000, 300_000, 400_000, 600_000, 800_000),
        ],
        validate_default=True,
    )
    """Upper ends of the HELOC states."""
    floor: float = -1.0
    """Lower end of the first state. A balance at or below it has no state."""

    @model_validator(mode="after")
    def _floor_is_lowest(self) -> Self:
        if self.floor >= min(self.card_breaks[0], self.heloc_breaks[0]):
            raise ValueError("floor must be below the first break")
        return self


class CleaningSettings(Settings):
    """The cleaning of account-months. A change here cleans every month again."""

    stale_after_months: int = Field(default=3, ge=0, le=1200)
    """A row last updated more than this many months before the run date is discarded."""
    new_within_months: int = Field(default=6, ge=0, le=1200)
    """An account that appears within this many months of its opening is new, and else legacy."""
    partition_rows: int = Field(default=500_000, ge=1)
    """Rows that a worker holds at a time. It sets the memory used, and changes no result."""


class ValidationSettings(Settings):
    """The comparisons of the bureau's totals with outside sources."""

    banks: list[Annotated[str, Field(min_length=1)]] = Field(
        default=[
            "Toronto Dominion Bank",
            "Royal Bank of Canada",
            "Canadian Imperial Bank of Canada",
            "Bank of Nova Scotia",
            "Bank of Montreal",
            "National Bank",
        ]
    )
    """A lender is a chartered bank if its name contains one of these, as the original has them."""
    banks_figure_first: Month = "2017-01"
    """First month-end shown in Figure A1.1."""
    nilson_years: list[int] = Field(default=[2018, 2019])
    """The years of Table A1."""
    nilson_month: int = assumed(12, ge=1, le=12)
    """The run date that stands for each year in Table A1, as a month's number."""
    census_year: int = 2016
    """The year in which Figure A1.2 sets the bureau's people against the population."""
    adult_age: float = 20.0
    """The youngest age that Figure A1.2 counts."""


class HoSettings(FlowSettings):
    seed: int = Field(default=42, ge=0)
    """Seed of the hash that draws people into the samples."""
    series_unit: Literal["consumers", "accounts"] = assumed("consumers")
    """Whose balances Figures 1 and 8 summarise: holders of an active account, or the accounts."""
    unpublished_exhibits: bool = False
    """Also make the tables and figures that the original writes but the paper does not show."""
    states: StateSettings = StateSettings()
    """The balance bins."""
    canada: CanadaSettings = CanadaSettings()
    """The national samples, CC and HE, and their windows."""
    alberta: AlbertaSettings = AlbertaSettings()
    """The provincial samples, AB_CC and AB_HE, and their windows."""
    cleaning: CleaningSettings = CleaningSettings()
    """The cleaning of account-months."""
    validation: ValidationSettings = ValidationSettings()
    """The comparisons with outside sources."""
