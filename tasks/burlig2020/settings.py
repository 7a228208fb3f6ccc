"""The settings of both editions."""

from functools import partial
from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from ...core.settings import FlowSettings, Settings, assumed

NAME_SIMILARITY = 0.6


class ScenarioSettings(Settings):
    """One hotspot and the region that its migrants return to."""

    source_population: float = Field(gt=0)
    """People in the hotspot."""
    calibration_day: int = Field(ge=2, le=1000)
    """The day (25 March is 1) on which the hotspot's infections reach the seroprevalence."""
    sink_population: float = Field(gt=0)
    """People in the home districts."""
    migrants: float = Field(gt=0)
    """People who travel home when the ban ends."""
    sink_r0: float | None = Field(default=None, gt=0)
    """The reproduction number in the home districts. Without it, half the hotspot's."""


# The 2020 edition rounds the census populations, and adds 9% for growth since 2011.
_in_2020 = partial(ScenarioSettings, source_population=13_516_000, calibration_day=113)
_SCENARIOS = {
    "phase2_2021": ScenarioSettings(
        source_population=13_702_964,
        calibration_day=112,
        sink_population=16_642_462,
        migrants=50_229,
    ),
    "phase2_2020": _in_2020(sink_population=14_933_000, migrants=258_399),
    "phase3_2020": _in_2020(sink_population=83_712_000, migrants=333_884, sink_r0=1.45),
}


class DiseaseSettings(Settings):
    """The course of an infection, and the outbreak's start in the hotspot."""

    incubation_days: float = Field(default=10.0, ge=0.5)
    """Mean days from exposure to being infectious."""
    infectious_days: float = Field(default=10.0, ge=0.5)
    """Mean days of being infectious."""
    first_exposed: float = Field(default=500.0, gt=0)
    """Adults exposed in the hotspot on 25 March."""
    seroprevalence: float = Field(default=0.327, gt=0, lt=1)
    """The share of the hotspot infected by the calibration day."""


class SeirSettings(Settings):
    """The age-structured SEIR model."""

    disease: DiseaseSettings = DiseaseSettings()
    """The course of an infection."""
    phase2_2021: ScenarioSettings = _SCENARIOS["phase2_2021"]
    """The 2021 edition's scenario: Mumbai and the Phase 2 districts."""
    phase2_2020: ScenarioSettings = _SCENARIOS["phase2_2020"]
    """The 2020 edition's scenario for the Phase 2 districts."""
    phase3_2020: ScenarioSettings = _SCENARIOS["phase3_2020"]
    """The 2020 edition's scenario for the Phase 3 districts."""

    @field_validator(*_SCENARIOS, mode="before")
    @classmethod
    def _keep_other_defaults(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, dict):
            return _SCENARIOS[str(info.field_name)].model_dump() | value
        return value


class PermutationSettings(Settings):
    """The permutation test."""

    draws: int = Field(default=10_000, ge=1, le=10_000_000)
    """Random reassignments of the case series, for each test."""
    chunk_size: int = Field(default=2_500, ge=1)
    """Draws in each cached chunk. It changes no result."""


class RemittanceSettings(Settings):
    """From transfers to migrants, in the 2020 edition."""

    leavers: float = Field(default=5_000_000, gt=0)
    """Migrants who leave Maharashtra. Every measure is scaled to this total."""
    pad_baroda_ids: bool = assumed(True)
    """Pad Bank of Baroda's branch ids to four digits, like those of the other banks."""
    sent_from_mumbai: Literal["any_transfer", "transfer_home"] = "transfer_home"
    """Which of a depositor's transfers must start in Mumbai: one home, as in the study, or any."""


class BurligSettings(FlowSettings):
    """The settings of the study."""

    edition: Literal[2020, 2021] = 2021
    """2021 is the working paper, with census migrants; 2020 the first version, with remittances."""
    seed: int = assumed(2020, alternatives=[1, 2], ge=0)
    """The seed of the permutation draws."""
    name_similarity: float = assumed(NAME_SIMILARITY, alternatives=[0.5, 0.8, 1.0], gt=0, le=1)
    """The least share of letter pairs that two spellings of one place must have in common."""
    urban_share: float = Field(default=0.8, gt=0)
    """Units at least this urban in 2011 leave the 2021 edition's sample."""
    phase2_census_migrants: float = Field(default=40_184, gt=0)
    """Table A1's count of Phase 2 migrants, the divisor of the one estimate without stand-ins."""
    repair_covariance: bool = True
    """Set the two-way clustered covariance's negative eigenvalues to zero, as Stata does."""
    drop_duplicate_records: bool = True
    """Drop exact duplicates from South Africa's and Kenya's census records, as the paper does."""
    seir: SeirSettings = SeirSettings()
    """The SEIR model."""
    permutation: PermutationSettings = PermutationSettings()
    """The permutation test."""
    remittances: RemittanceSettings = RemittanceSettings()
    """The 2020 edition's migrant counts."""

    @field_validator("edition", mode="before")
    @classmethod
    def _read_year(cls, value: object) -> object:
        return int(value) if isinstance(value, str) and value.strip().isdecimal() else value
