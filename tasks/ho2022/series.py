"""The mean, spread and exact quartiles of everyone's balances, month by month.

Quartiles come from a tally of distinct balances, which is exact, adds up across partitions, and
grows with the range of the amounts and not with the number of people.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import SkipStepError
from ...core.step import estimator, step
from ..readers.tables.read import Column, read_table
from .accounts import is_active, is_one_of
from .designs import PRODUCTS
from .months import run_date, within

NATIONAL = "Canada"
STATISTICS = ["bal_avg", "bal_sd", "bal_p25", "bal_p50", "bal_p75"]
_COLUMNS = [
    Column("Run_Date", "date", unique=True, filled=True),
    *(Column(name, "number", required=name != "bal_sd") for name in STATISTICS),
]


class Tally:
    """How many times each balance occurs."""

    def __init__(self) -> None:
        self._balances = np.zeros(0)
        self._counts = np.zeros(0, np.int64)

    def add(self, balances: np.ndarray) -> None:
        distinct, counts = np.unique(balances, return_counts=True)
        both = np.concatenate([self._balances, distinct])
        order = both.argsort(kind="stable")  # merges the two sorted runs in one pass
        starts = np.flatnonzero(np.diff(both[order], prepend=-np.inf))
        self._balances = both[order[starts]]
        self._counts = np.add.reduceat(np.concatenate([self._counts, counts])[order], starts)

    def summary(self) -> dict[str, float]:
        """The standard deviation divides by n - 1; quartiles interpolate linearly."""
        balances, counts, n = self._balances, self._counts, int(self._counts.sum())
        if n == 0:
            return {**dict.fromkeys(STATISTICS, np.nan), "n": 0}
        mean = (balances * counts).sum() / n
        spread = np.sqrt(((balances - mean) ** 2 * counts).sum() / (n - 1)) if n > 1 else np.nan
        ranks = (n - 1) * np.array([0.25, 0.5, 0.75])
        below, above = (
            balances[counts.cumsum().searchsorted(rounded(ranks), side="right")]
            for rounded in (np.floor, np.ceil)
        )
        quartiles = below + (above - below) * (ranks % 1)
        return {**dict(zip(STATISTICS, [mean, spread, *quartiles], strict=True)), "n": n}


class MonthTallies:
    """One month's tallies: of each product, by consumer and by account, in both areas."""

    def __init__(self, province: str) -> None:
        self._province = province
        self._tallies = {
            (product, unit, area): Tally()
            for product in PRODUCTS
            for unit in ("consumers", "accounts")
            for area in (NATIONAL, province)
        }

    def add(self, consumers: pd.DataFrame, accounts: pd.DataFrame, holders_in: pd.Series) -> None:
        """Tally a partition's active accounts, and its consumers who have one."""
        active = is_active(accounts["status"])
        for stem, product in PRODUCTS.items():
            holding = ~consumers[product.count_column].array.isna()
            owed = consumers[product.balance_column].to_numpy()
            self._add(stem, "consumers", owed, holding, consumers["prov"])
            own = active & is_one_of(accounts["product"], product.code)
            self._add(stem, "accounts", accounts["balance"].to_numpy(), own, holders_in)

    def _add(
        self, product: str, unit: str, balances: np.ndarray, kept: np.ndarray, places: pd.Series
    ) -> None:
        self._tallies[product, unit, NATIONAL].add(balances[kept])
        local = kept & is_one_of(places, self._province)
        self._tallies[product, unit, self._province].add(balances[local])

    def summary(self, month: str) -> pd.DataFrame:
        return pd.DataFrame(
            {"month": month, "product": product, "unit": unit, "area": area, **tally.summary()}
            for (product, unit, area), tally in self._tallies.items()
        )


@estimator
def collect_series(
    summaries: list[pd.DataFrame],
    product: str,
    unit: str,
    province: str | None,
    first: str,
    last: str,
) -> pd.DataFrame:
    """Figure 1 and Figure 8: collect the monthly mean, spread and quartiles of all balances."""
    area = province or NATIONAL
    rows = pd.concat(summaries, ignore_index=True)
    rows = rows[(rows["product"] == product) & (rows["unit"] == unit) & (rows["area"] == area)]
    rows = rows[np.array([within(month, first, last) for month in rows["month"]], bool)]
    if not rows["n"].any():
        raise SkipStepError(f"the accounts hold no {product} balance in {area}, {first} to {last}")
    rows = rows.sort_values("month", ignore_index=True)
    return rows.assign(Run_Date=rows["month"].map(run_date))[["Run_Date", *STATISTICS, "n"]]


def check_series(path: Path) -> None:
    read_series(path)


@step
def read_series(file: Path) -> pd.DataFrame:
    """Read an aggregate series that was made elsewhere."""
    series = read_table(file, _COLUMNS).sort_values("Run_Date", ignore_index=True)
    return series.assign(Run_Date=series["Run_Date"].dt.strftime("%Y-%m-%d"))
