"""From a panel of balances to the one small array behind every statistic: the counts of moves."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from ...core.step import step
from ..readers.tables.read import Column, check_table, locate_row, read_panel
from .designs import HELOCS, PRODUCTS
from .months import describe_months, month_range

_PERSON = Column("tu_consumer_id", aliases=("consumer_id", "id"), filled=True)
_RUN_DATE = Column("Run_Date", "date", aliases=("month", "date"), filled=True)

# A row is packed into one integer: person, month, state + 1, and whether it may count.
# One sort of these then puts each row right after that of the month before.
_STATE_BITS, _MONTH_BITS = 8, 12
_ROW_BITS = _STATE_BITS + 1
_PERSON_BITS = 63 - _MONTH_BITS - _ROW_BITS
_STATE_MASK, _MONTH_MASK = 2**_STATE_BITS - 1, 2**_MONTH_BITS - 1
_BLOCK_ROWS = 1 << 15

_RULES = (
    "is not deceased",
    "has an active account",
    "has a balance above the floor",
    "had such a balance a month earlier",
)


@dataclass(frozen=True)
class Transitions:
    months: list[str]
    """Every calendar month from the panel's first to its last."""
    labels: list[str]
    """Each state's upper break, in thousands of dollars."""
    counts: np.ndarray
    """Counted observations by month, current state, and state a month earlier."""


def state_labels(breaks: list[float]) -> list[str]:
    thousands = [f"{edge / 1000:.12g}" for edge in breaks]
    return [*thousands, f">{thousands[-1]}"]


def states_of(balances: np.ndarray, breaks: list[float], floor: float) -> np.ndarray:
    """Bins open on the left and closed on the right; -1 if missing, or at or below the floor."""
    above = np.zeros(len(balances), np.uint8)
    for edge in (floor, *breaks):  # on a block that fits the cache, this beats a binary search
        above += (balances > edge).view(np.uint8)
    return above.astype(np.int16) - 1


def panel_columns(product: str) -> list[Column]:
    count, balance = PRODUCTS[product].count_column, PRODUCTS[product].balance_column
    short = "he" if product == HELOCS.stem else "cc"
    return [
        _RUN_DATE,
        Column("deceased", aliases=("go91",), required=False),
        Column(count, "number", aliases=(f"N_{short}", "accounts")),
        Column(balance, "number", aliases=(f"{short}_bal", "balance")),
    ]


def check_panel(path: Path, product: str) -> None:
    check_table(path, [_PERSON, *panel_columns(product)])


@step
def count_transitions(
    sample: Path, tag: str, product: str, breaks: list[float], floor: float
) -> Transitions:
    """Put each balance in its state, pair it with the month before, and count the moves.

    A living person with an active account counts in a month if that month's balance and the last
    both have a state. Months are paired before anything is filtered.
    """
    panel = read_panel(sample, _PERSON, panel_columns(product))
    if "deceased" not in panel.column_names:
        warn(f"Sample {tag} has no column 'deceased' or 'go91', so everyone is taken to be living.")
    panel = panel.set_column(0, _PERSON.name, _number_people(panel[_PERSON.name]))
    months, month_of_day, first_day = _calendar(panel["Run_Date"], sample, tag)

    packed, start, passing = np.empty(len(panel), np.int64), 0, np.zeros(3, int)
    for rows in panel.to_batches(_BLOCK_ROWS):
        living = _is_living(rows)
        accounts = _numbers(rows[PRODUCTS[product].count_column])
        eligible = living & (accounts != 0) & ~np.isnan(accounts)
        states = states_of(_numbers(rows[PRODUCTS[product].balance_column]), breaks, floor)
        passing += [np.count_nonzero(kept) for kept in (living, eligible, eligible & (states >= 0))]
        month = month_of_day.take(_numbers(rows["Run_Date"].view(pa.int32())) - first_day)
        person_months = _numbers(rows[_PERSON.name]) << _MONTH_BITS | month
        packed[start : start + len(rows)] = person_months << _ROW_BITS | (
            (states + 1) << 1 | eligible
        )
        start += len(rows)
    del panel
    if passing[0] < len(packed) / 2:
        warn(
            f"In most rows of sample {tag}, the flag 'deceased' (or 'go91') is not N, and only "
            "rows with N count. If the living have another code or a blank, recode them as N."
        )

    counts = _count_moves(np.sort(packed), len(months), len(breaks) + 1)
    if counts is None:
        raise _duplicates_error(packed >> _ROW_BITS, months, sample, tag)
    for rule, sizes in zip(_RULES, pairwise([len(packed), *passing, counts.sum()]), strict=True):
        count_rows(f"{tag}: {rule}", *sizes)
    return Transitions(months, state_labels(breaks), counts)


def _numbers(values: pa.Array) -> np.ndarray:
    return values.to_numpy(zero_copy_only=False)


def _is_living(rows: pa.RecordBatch) -> np.ndarray:
    if "deceased" not in rows.column_names:
        return np.ones(len(rows), bool)
    flags = rows["deceased"]
    living = np.array([*(flag == "N" for flag in flags.dictionary.to_pylist()), False])
    return living.take(_numbers(flags.indices.fill_null(-1)))


def _locate(sample: Path, position: int) -> str:
    return locate_row(sample, position, [_PERSON, _RUN_DATE])


def _number_people(ids: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    if pa.types.is_integer(ids.type):
        lowest, highest = pc.min_max(ids).as_py().values()
        if lowest >= 0 and highest < 1 << _PERSON_BITS:
            return ids
    return ids.dictionary_encode().combine_chunks().indices.cast(pa.int64())


def _calendar(dates: pa.ChunkedArray, sample: Path, tag: str) -> tuple[list[str], np.ndarray, int]:
    """The panel's months; the place among them of each day; and the first day, from 1970."""
    days = dates.cast(pa.int32())
    first, last = pc.min_max(days).as_py().values()
    month_of_day = np.arange(first, last + 1).astype("datetime64[D]").astype("datetime64[M]")
    months = month_range(str(month_of_day[0]), str(month_of_day[-1]))
    if len(months) >= 1 << _MONTH_BITS:
        earliest, latest = (_locate(sample, pc.index(days, day).as_py()) for day in (first, last))
        raise InputError(
            f"{sample.name} (sample {tag}): Run_Date spans centuries. Check {earliest} or {latest}."
        )
    return months, (month_of_day - month_of_day[0]).astype(np.int64), first


def _count_moves(packed: np.ndarray, months: int, states: int) -> np.ndarray | None:
    """From sorted rows. None if a person has two rows in a month."""
    counts = np.zeros(months * states * states, np.int64)
    for start in range(0, len(packed), _BLOCK_ROWS):
        rows = packed[start : start + _BLOCK_ROWS + 1]  # each block ends where the next begins
        gaps = np.diff(rows >> _ROW_BITS)
        if not gaps.all():
            return None
        low = rows.astype(np.int32)
        state = ((low >> 1) & _STATE_MASK) - 1
        month = (low[1:] >> _ROW_BITS) & _MONTH_MASK
        counted = (gaps == 1) & (low[1:] & 1 == 1) & (state[1:] >= 0) & (state[:-1] >= 0)
        cells = (month * states + state[1:]) * states + state[:-1]
        np.add.at(counts, cells[counted].astype(np.intp), 1)
    return counts.reshape(months, states, states)


def _duplicates_error(
    person_months: np.ndarray, months: list[str], sample: Path, tag: str
) -> InputError:
    repeats = np.flatnonzero(pd.Index(person_months).duplicated())
    original = int(np.argmax(person_months == person_months[repeats[0]]))
    affected = np.unique(person_months[repeats] & _MONTH_MASK)
    return InputError(
        f"{sample.name}: sample {tag} has duplicate person-months in "
        f"{describe_months(months[number] for number in affected)} ({len(repeats):,} in all). "
        f"The first is {_locate(sample, int(repeats[0]))}, which has the {_PERSON.name} and "
        f"month of {_locate(sample, original)}. Keep one row per person and month."
    )
