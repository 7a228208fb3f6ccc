"""The settings of the Mongolia microfinance flow. The defaults give the paper's tables."""

from pydantic import Field

from ...core.settings import FlowSettings, Settings, assumed


class OutcomeSettings(Settings):
    """How the survey outcomes are made."""

    fill_baseline_transfers: bool = assumed(True)
    """In Table 7, column 7, count a missing baseline value of transfers received as 0. If false,
    those households leave the regression."""

    mend_durables: bool = False
    """Count each endline repair expense once. The paper's durables count two vehicle items twice
    and leave out two dwelling items."""


class BalanceSettings(Settings):
    """Tables 1 and A3."""

    trim_percentile: float = Field(default=99.0, gt=50, le=100)
    """Baseline debts above this percentile are left out, twice over. 100 keeps them all."""

    trim_on_all_arms: bool = assumed(True, fitted=True)
    """Take that percentile over all three arms, which gives the printed rows. If false, over the
    group-lending and control arms alone."""


class RepaymentSettings(Settings):
    """Table 9."""

    instalments_below: int = Field(default=100, ge=1)
    """Keep the loans with fewer instalments than this."""


class StepdownSettings(Settings):
    """The Romano-Wolf correction for testing many outcomes."""

    draws: int = Field(default=1000, ge=100, le=1_000_000)
    """Resamples of villages for each family of outcomes. Raising it reuses those already made."""

    chunk_size: int = Field(default=500, ge=1, le=1_000_000)
    """Resamples in each cached chunk. It changes no result."""


class AttanasioSettings(FlowSettings):
    seed: int = assumed(2015, alternatives=[1, 2], ge=0)
    """Fixes the resamples. Stata's own random numbers cannot be matched."""

    outcomes: OutcomeSettings = OutcomeSettings()
    """How the survey outcomes are made."""

    balance: BalanceSettings = BalanceSettings()
    """Tables 1 and A3."""

    repayment: RepaymentSettings = RepaymentSettings()
    """Table 9."""

    stepdown: StepdownSettings = StepdownSettings()
    """The Romano-Wolf correction for testing many outcomes."""
