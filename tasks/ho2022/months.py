"""The study's calendar. A month is written `YYYY-MM`, and is the bureau's run date."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

_MONTH = re.compile(r"((?:19|20)\d\d)[-_]?(0[1-9]|1[0-2])(?:[-_]?01)?")


def parse_month(text: str) -> str | None:
    """The month of `2020-04`, `202004` or `2020-04-01`; None for anything else."""
    found = _MONTH.fullmatch(text)
    return f"{found[1]}-{found[2]}" if found else None


def shift_month(month: str, by: int) -> str:
    return str(np.datetime64(month, "M") + by)


def month_range(first: str, last: str) -> list[str]:
    months = np.arange(np.datetime64(first, "M"), np.datetime64(last, "M") + 1)
    return [str(month) for month in months]


def within(month: str, first: str | None, last: str | None) -> bool:
    """Both ends count, and None leaves an end open."""
    return (first or month) <= month <= (last or month)


def calendar_month(month: str) -> int:
    return int(month[5:7])


def run_date(month: str) -> str:
    return f"{month}-01"


def statement_month(month: str) -> str:
    """A run date reports the statements of the month before: 2020-04 is `March, 2020`."""
    earlier = pd.Timestamp(shift_month(month, -1))
    return f"{earlier.month_name()}, {earlier.year}"


def describe_months(months: Iterable[str]) -> str:
    """Months for a message, with unbroken runs shortened: `2020-01 to 2020-03, 2020-07`."""
    runs: list[list[str]] = []
    for month in sorted(set(months)):
        if runs and shift_month(runs[-1][-1], 1) == month:
            runs[-1].append(month)
        else:
            runs.append([month])
    return ", ".join(run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)
