"""One month of the data stage: from the raw sets to cleaned accounts, consumers and their totals.

A month reads its own sets and the accounts of the month before, and no other month's result. So
months run side by side, and a new one disturbs none of the old. Rows are partitioned three
times: by trade to find predecessors, by joint account to count holders, and by person.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ...core.notes import warn
from ...core.step import scratch_folder, step
from ..readers.microdata.parquet_sets import ParquetSet
from . import bureau
from .accounts import (
    count_holders,
    is_active,
    is_one_of,
    keep_usable,
    predecessors,
    remove_finished,
)
from .consumers import describe_people, join_people
from .designs import CARDS
from .months import shift_month
from .partitions import Frames, map_partitions, partitions_for, shuffling, to_table, write_part
from .series import MonthTallies
from .settings import CleaningSettings


@dataclass(frozen=True)
class CleanMonth:
    accounts: Path
    """A folder of Parquet files, with a row per holder and account."""
    consumers: Path
    """A folder of Parquet files, with a row per person."""
    series: pd.DataFrame
    """The balances' mean, spread and quartiles, by product, unit and area."""
    card_totals: pd.DataFrame
    """Active cards and their balances, by lender."""


@step
def clean_month(
    month: str,
    accounts: Path,
    earlier_accounts: Path | None,
    monthly_characteristics: list[Path],
    pooled_characteristics: list[Path],
    cleaning: CleaningSettings,
    province: str,
) -> CleanMonth:
    """Clean a month of accounts, and add them up by consumer.

    Characteristics come from sets named after this month, and from sets of several months.
    """
    sets = [ParquetSet(path) for path in (accounts, earlier_accounts) if path]
    people_sets = open_characteristics(monthly_characteristics, pooled_characteristics, month)
    if not all(one.has(bureau.DECEASED) for one in people_sets):
        warn(
            "Consumer characteristics have neither of the columns 'deceased' and 'go91' in some or "
            "all sets. Everyone in those sets is taken to be living, so the samples hold the dead."
        )
    rows = max(sum(one.rows for one in people_sets), *(one.rows for one in sets))
    outputs = _Outputs(month, province, people_sets)

    with shuffling(partitions_for(rows, cleaning.partition_rows)) as shuffler:
        by_trade = [shuffler.by_key([one], "trade_id") for one in _usable(sets, month, cleaning)]
        remaining = map_partitions(
            remove_finished, *by_trade, month=month, new_within_months=cleaning.new_within_months
        )
        cleaned = map_partitions(count_holders, shuffler.by_key([remaining], "joint_id"))
        written = map_partitions(outputs.write_accounts, cleaned)
        by_person = [shuffler.by_key([written], "consumer_id")]
        if people := scan_people(people_sets, month, cleaning.partition_rows):
            by_person.append(shuffler.by_key(people, "consumer_id"))
        for partition in zip(*by_person, strict=True):
            outputs.write_consumers(*partition)
    return outputs.finish()


def open_characteristics(
    monthly: list[Path], pooled: list[Path], month: str
) -> dict[ParquetSet, bool]:
    """The sets that may hold a month, each with whether it should hold no other."""
    sets = {ParquetSet(path): True for path in monthly}
    for one in map(ParquetSet, pooled):
        one.skip_other_months(bureau.MONTH, month)
        if one.rows:
            sets[one] = False
    return sets


def scan_people(sets: dict[ParquetSet, bool], month: str, partition_rows: int) -> list[Frames]:
    return [
        map_partitions(
            describe_people,
            one.frames(bureau.CHARACTERISTICS_COLUMNS, partition_rows),
            month=month,
            only_month=only_month,
            flags_deceased=one.has(bureau.DECEASED),
            set_name=one.name,
        )
        for one, only_month in sets.items()
    ]


def _usable(sets: list[ParquetSet], month: str, cleaning: CleaningSettings) -> Iterator[Frames]:
    readings = (
        (keep_usable, bureau.ACCOUNT_COLUMNS, month),
        (predecessors, bureau.PREDECESSOR_COLUMNS, shift_month(month, -1)),
    )
    for one, (select, columns, its_month) in zip(sets, readings, strict=False):
        raw = one.frames(bureau.with_stored_ids(columns, sets), cleaning.partition_rows)
        yield map_partitions(
            select, raw, month=its_month, stale_after_months=cleaning.stale_after_months
        )


class _Outputs:
    """Takes each finished partition as it passes, so that none is held or computed twice."""

    def __init__(self, month: str, province: str, people_sets: Collection[ParquetSet]) -> None:
        self._month = month
        self._expects_people = bool(people_sets)
        self._flags_deceased = any(one.has(bureau.DECEASED) for one in people_sets)
        self._accounts, self._consumers = scratch_folder(), scratch_folder()
        self._tallies = MonthTallies(province)
        self._card_totals: list[pd.DataFrame] = []
        self._people = self._placed = self._consumer_files = 0

    def write_accounts(self, rows: pd.DataFrame) -> pd.DataFrame:
        self._write(rows, self._accounts, len(self._card_totals))
        self._card_totals.append(_total_cards(rows))
        return rows[["consumer_id", "product", "balance", "status"]]

    def write_consumers(self, accounts: pd.DataFrame, people: pd.DataFrame | None = None) -> None:
        consumers, holders_in = join_people(accounts, people, self._month, self._flags_deceased)
        self._write(consumers, self._consumers, self._consumer_files)
        self._consumer_files += 1
        self._tallies.add(consumers, accounts, holders_in)
        self._people += len(consumers)
        self._placed += consumers["prov"].count()

    def finish(self) -> CleanMonth:
        if not self._people:
            warn(f"No card or HELOC row of {self._month} is left after cleaning.")
        elif self._expects_people and self._placed < self._people / 2:
            warn(f"Most consumers of {self._month} have no characteristics, and so no province.")
        totals = pd.concat(self._card_totals)
        by_lender = totals.groupby("lender", as_index=False).sum().round(6)
        series = self._tallies.summary(self._month)
        return CleanMonth(
            self._accounts, self._consumers, series, by_lender.assign(month=self._month)
        )

    def _write(self, rows: pd.DataFrame, folder: Path, number: int) -> None:
        dates = pa.array(np.full(len(rows), np.datetime64(self._month, "D")))
        write_part(to_table(rows).add_column(1, "Run_Date", dates), folder, number)


def _total_cards(rows: pd.DataFrame) -> pd.DataFrame:
    """By lender; one that is not named has an empty name."""
    active = is_one_of(rows["product"], CARDS.code) & is_active(rows["status"])
    names = ["", *rows["lender"].array.categories]
    lenders = rows["lender"].array.codes[active].astype(np.intp) + 1
    balances = rows["balance"].to_numpy()[active]
    still_open = is_one_of(rows["status"], "N")[active]
    totals = {
        "lender": names,
        "accounts": np.bincount(lenders, minlength=len(names)),
        "balance": np.bincount(lenders, balances, len(names)).astype(float),
        "open_balance": np.bincount(lenders, balances * still_open, len(names)).astype(float),
    }
    return pd.DataFrame(totals).loc[lambda lenders: lenders["accounts"] > 0]
