"""The settings of Bachas et al. (2018). `assumed` marks a choice on which the paper is silent."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ...core.settings import FlowSettings, Settings, assumed
from ..roads.settings import RoadSettings

Kernel = Literal["epanechnikov", "epan2", "gaussian", "triangle", "rectangle"]
CheckMeasure = Literal[
    "all", "not_same_day", "not_before_transfer", "after_withdrawal", "not_before_purchase"
]


class BankFileSettings(Settings):
    max_malformed_share: float = Field(default=0.01, ge=0, lt=1)
    """The share of a text file's lines that may be malformed and left out. More is an error."""

    negative_amounts: Literal["malformed", "drop_sign"] = assumed("malformed")
    """What a transaction with a minus sign is. Its direction always comes from `naturaleza`."""

    first_month_column: str = assumed("ene09")
    """The column of January 2009 in the two Stata files. The next 33 are the following months."""

    atm_codes: bool = False
    """Also take the ATM's code from each transaction's description. No exhibit uses it."""

    partitions: int | None = Field(default=None, ge=1, le=512)
    """How many groups of clients to work on (default: by the files' size). Changes no number."""


class AccountSettings(Settings):
    branch_from: Literal["earliest_month", "first_line"] = assumed("earliest_month")
    """Which of an account's monthly balances names its branch."""

    several_passbooks: Literal["latest", "earliest"] = assumed("latest")
    """Which passbook account dates the switch to the card, for a client who has several."""

    same_day_first: Literal["deposit", "withdrawal"] = assumed("deposit")
    """Which comes first in the mechanical effect, of a deposit and a withdrawal on one day."""

    merged_row_from: Literal["lowest_number", "first_line"] = assumed("lowest_number")
    """Which of one day's transactions says what kind they are, when none is a transfer."""


class PanelSettings(Settings):
    last_bimester: int = assumed(29, alternatives=[28], ge=1, le=31)
    """The last redefined bimester of the panel; 29 is September-October 2011."""

    fill_gaps: bool = assumed(True)
    """Count zeros in a bimester without transactions, between a client's first and last."""

    checks_from_bimester: int = assumed(18, alternatives=[19], ge=1)
    """Balance checks are missing, not zero, before this bimester; 18 is November-December 2009."""

    checks_need_card: bool = assumed(True)
    """Balance checks are missing, not zero, before the client has a card."""

    check_measure: CheckMeasure = assumed("all")
    """Which balance checks count. All but the first leave out those on a withdrawal's day."""


class BlockTableSettings(Settings):
    account_column: str = assumed("CUENTA")
    """The account number in the table of accounts and blocks."""

    key_columns: tuple[str, str, str, str, str] = assumed(("ENT", "MUN", "LOC", "AGEB", "MZA"))
    """Its columns for state, municipality, locality, AGEB and block."""

    whole_key_column: str = assumed("CVEGEO")
    """Its column for the whole 16-character key, used when the five parts are not all there."""

    encoding: str | None = assumed(None)
    """Its encoding (default: the one that the file states, or else a Western European one)."""

    reject_block_000: bool = assumed(True)
    """Block 000 is no block: it stands for a whole AGEB."""


class BlockSettings(Settings):
    table: BlockTableSettings = BlockTableSettings()

    disagreeing_accounts: Literal["lowest", "highest"] = assumed("lowest")
    """Which account number gives a client's block, when her accounts lie in different ones."""

    map_key_column: str = assumed("CVEGEO")
    """The block key in the maps of census blocks."""

    shared_keys: Literal["dissolve", "largest"] = assumed("dissolve")
    """What stands for a block that the map draws as several polygons."""


class PointSettings(Settings):
    id_column: str | None = assumed(None)
    """The column that names each point (default: `id` or the like, or else the row's number)."""

    lon_column: str | None = assumed(None)
    """The column of longitudes in WGS84 degrees (default: `lon` or the like)."""

    lat_column: str | None = assumed(None)
    """The column of latitudes in WGS84 degrees (default: `lat` or the like)."""

    where: dict[str, str] = {}
    """By column, the value of the rows to use, in a list that holds other points too."""

    bounds: tuple[float, float, float, float] = assumed((-119.0, 14.0, -86.0, 33.0))
    """West, south, east and north of Mexico. Points outside are left out."""


class SurveySettings(Settings):
    """The names and codes of the four questions are not known. The defaults are placeholders."""

    transport_before: str = assumed("transport_before")
    """The question on how the beneficiary travelled to her money before the card."""

    transport_after: str = assumed("transport_after")
    """The same question, with the card."""

    activity_before: str = assumed("activity_before")
    """The question on what she gave up in order to go, before the card."""

    activity_after: str = assumed("activity_after")
    """The same question, with the card."""

    walking: list[int] = assumed([1])
    """The codes of the transport questions for walking."""

    bus: list[int] = assumed([2])
    """Their codes for the bus."""

    other_transport: list[int] = assumed([3])
    """Their codes for any other transport."""

    housework_or_childcare: list[int] = assumed([1, 2])
    """The codes of the activity questions for housework and childcare."""

    work: list[int] = assumed([3])
    """Their codes for work."""

    no_activity: list[int] = assumed([4])
    """Their codes for giving up nothing."""

    other_activity: list[int] = assumed([5])
    """Their codes for anything else, which is counted but not drawn."""

    no_answer: list[int] = assumed([9])
    """The codes that mean no answer, as a missing value does."""

    answered: Literal["all_four", "each_panel"] = assumed("all_four")
    """Keep those who answered all four questions, or in each panel those who answered its two."""

    weight_column: str | None = assumed(None)
    """A column of sampling weights (default: none)."""


class DistanceSettings(Settings):
    negative_gain_is_zero: bool = assumed(True)
    """A client whose branch is nearer than any ATM gains nothing, since she can still use it."""

    trim_quartiles: bool = assumed(False)
    """Take the quartiles after leaving out the top 10% of distances, as Figure 1 does."""


class DensitySettings(Settings):
    bandwidth_km: float = assumed(1.0, alternatives=[0.5, 2.0], gt=0)
    """The bandwidth of the densities in Figure 1."""

    trim_separately: bool = assumed(True)
    """Trim each distance by itself, rather than drop a client who is far from either place."""


class OutcomeSettings(Settings):
    period_after: int = assumed(0, alternatives=[1])
    """The period just after getting the card, in bimesters since the switch."""

    period_before: int = assumed(-6, alternatives=[-1])
    """The period that it is compared with, a year earlier."""

    savings: Literal["floored", "signed"] = assumed("floored")
    """Whether negative net savings count as zero in Figure 5."""

    checks_over: Literal["period_after", "all_card_periods"] = assumed("period_after")
    """Whether Figure 6 shows one period, or each client's mean since she got the card."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.period_before >= self.period_after:
            raise ValueError("period_before must be earlier than period_after")
        return self


class FitSettings(Settings):
    bandwidths_in_range: float = assumed(20.0, alternatives=[10.0, 40.0], gt=0)
    """The bandwidth of Figures 4 to 6 is the range of the kept distances divided by this."""

    band_standard_errors: float = assumed(1.96, gt=0)
    """The half-width of the band around each curve, in standard errors."""

    min_distinct_distances: int = assumed(3, alternatives=[10], ge=2)
    """A point of a curve is left empty if fewer distinct distances than this have weight."""

    standard_errors: Literal["robust", "clustered_by_block"] = assumed("robust")
    """The standard errors of the slopes."""

    observation: Literal["client", "block"] = assumed("client")
    """Whether each client is one observation, or each block with the mean of its clients."""

    winsorize_percent: float = assumed(0.0, alternatives=[1.0, 5.0], ge=0, lt=50)
    """Cap this top percentage of each outcome. The authors' later work uses 1 and 5."""


class BachasSettings(FlowSettings):
    bank: BankFileSettings = BankFileSettings()
    accounts: AccountSettings = AccountSettings()
    panel: PanelSettings = PanelSettings()
    blocks: BlockSettings = BlockSettings()
    atms: PointSettings = PointSettings()
    branches: PointSettings = PointSettings()
    roads: RoadSettings = RoadSettings()
    distances: DistanceSettings = DistanceSettings()
    survey: SurveySettings = SurveySettings()
    outcomes: OutcomeSettings = OutcomeSettings()
    density: DensitySettings = DensitySettings()
    fit: FitSettings = FitSettings()

    credit: str = ""
    """Whose the maps are, if their terms ask for credit. It heads the report and ends Figure 2."""

    kernel: Kernel = assumed("epanechnikov")
    """The kernel of Figures 1 and 4 to 6, by its name in Stata."""

    trim_percentile: float = assumed(90.0, alternatives=[95.0, 100.0], gt=0, le=100)
    """Figures 1 and 4 to 6, and the slopes, keep the distances up to this percentile."""
