"""A variant, and the numbers that it gave."""

import math
from dataclasses import dataclass, field
from enum import StrEnum

Key = tuple[str, str]
"""An exhibit and a cell, as in verification.csv."""

NORMAL_95 = 1.959963984540054


class VariantState(StrEnum):
    COMPLETED = "completed"
    FAILED = "failed"
    INVALID = "invalid"
    SKIPPED = "skipped"
    UNFINISHED = "unfinished"


@dataclass(frozen=True)
class Cell:
    value: float
    caveat: str = ""


BLANK = Cell(math.nan)


@dataclass(frozen=True)
class Estimate:
    """What is not known of it is NaN."""

    title: str
    cell: Key
    value: float
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan
    caveat: str = ""
    published_as: Key | None = None

    @property
    def interval(self) -> tuple[float, float]:
        if math.isnan(self.low) or math.isnan(self.high):
            return self.value - NORMAL_95 * self.se, self.value + NORMAL_95 * self.se
        return self.low, self.high

    @property
    def spread(self) -> float:
        """The standard error, or the one that the interval implies."""
        return (self.high - self.low) / (2 * NORMAL_95) if math.isnan(self.se) else self.se

    @property
    def significant(self) -> bool | None:
        """At 5%: by the study's own p-value, else by its interval, else by the standard error."""
        if not math.isnan(self.p_value):
            return self.p_value < 0.05
        low, high = self.interval
        return None if math.isnan(low) or math.isnan(high) else low > 0 or high < 0

    def differs_from(self, other: "Estimate") -> bool:
        numbers = [(one.value, one.se, one.low, one.high, one.p_value) for one in (self, other)]
        return any(map(differ, *numbers))

    def flips_sign(self, other: "Estimate") -> bool:
        return differ(self.value, other.value) and self.value * other.value < 0

    def flips_significance(self, other: "Estimate") -> bool:
        return {self.significant, other.significant} == {True, False}


@dataclass
class VariantResult:
    number: int
    """0 is the baseline."""
    changes: dict[str, str]
    """The settings that differ from the baseline, with their values as `--set` takes them."""
    state: VariantState = VariantState.COMPLETED
    note: str = ""
    cells: dict[Key, Cell] = field(default_factory=dict)
    estimates: dict[Key, Estimate] = field(default_factory=dict)
    """Only those that have a value."""
    is_wired_alike: bool = False
    """All its steps are the baseline's: none takes the settings that it changes."""

    @property
    def label(self) -> str:
        return describe_changes(self.changes)


def describe_changes(changes: dict[str, str]) -> str:
    return "; ".join(f"{key}={value}" for key, value in changes.items())


def differ(first: float, second: float) -> bool:
    """By more than the noise of adding in another order. A number differs from a blank."""
    if math.isnan(first) or math.isnan(second):
        return math.isnan(first) != math.isnan(second)
    return not math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-14)
