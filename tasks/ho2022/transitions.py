"""From a panel of balances to the one small array behind every statistic: the counts of moves."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from ...core.step import step
from ..readers.panels import read_panel
from ..readers.tables import Column, check_table, locate_row
from .designs import HELOCS, PRODUCTS
from .months import describe_months, month_range

_PERSON = Column("tu_consumer_id", aliases=("consumer_id", "id"), filled=True)
_RUN_DATE = Column("Run_Date", "date", aliases=("month", "date"), filled=True)

# A row is packed into one integer: person, month, state + 1, and whether it may count.
# One sort of these then puts each row right after that of the month before.
_STATE_BITS, _MONTH_BITS = 8, 12
_ROW_BITS = _STATE_BITS + 1
_PERSON_BITS = 63 - _MONTH_BITS - _ROW_BITS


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
    states = np.empty(len(balances), np.int16)
    for start in range(0, len(balances), block := 1 << 15):
        # Comparing a block that fits the cache with each break beats a binary search.
        some = balances[start : start + block]
        above = np.zeros(len(some), np.uint8)
        for edge in (floor, *breaks):
            above += (some > edge).view(np.uint8)
        states[start : start + block] = above
    return states - 1


def panel_columns(product: str) -> list[Column]:
    count, balance = PRODUCTS[product].count_column, PRODUCTS[product].balance_column
    short = "he" if product == HELOCS.stem else "cc"
    return [
        _RUN_DATE,
        Column("deceased", required=False),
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
    if "deceased" in panel:
        living = (panel["deceased"] == "N").to_numpy()
    else:
        warn(f"Sample {tag} has no column 'deceased', so everyone is taken to be living.")
        living = np.ones(len(panel), bool)
    accounts = panel[PRODUCTS[product].count_column].to_numpy()
    eligible = living & (accounts != 0) & ~np.isnan(accounts)
    count_rows(f"{tag}: is not deceased", len(panel), np.count_nonzero(living))
    count_rows(f"{tag}: has an active account", *map(np.count_nonzero, (living, eligible)))

    months, month_numbers = _number_months(panel["Run_Date"].to_numpy(), sample, tag)
    person_months = _number_people(panel[_PERSON.name]) << _MONTH_BITS
    person_months |= month_numbers
    states = states_of(panel[PRODUCTS[product].balance_column].to_numpy(), breaks, floor)
    stated = np.count_nonzero(eligible & (states >= 0))
    count_rows(f"{tag}: has a balance above the floor", np.count_nonzero(eligible), stated)
    del panel

    packed = person_months << _ROW_BITS
    packed |= (states + 1) << 1 | eligible
    packed.sort()
    counts = _count_moves(packed, len(months), len(breaks) + 1)
    if counts is None:
        raise _duplicates_error(person_months, months, sample, tag)
    count_rows(f"{tag}: had such a balance a month earlier", stated, counts.sum())
    return Transitions(months, state_labels(breaks), counts)


def _locate(sample: Path, position: int) -> str:
    return locate_row(sample, position, [_PERSON, _RUN_DATE])


def _number_people(ids: pd.Series) -> np.ndarray:
    if pd.api.types.is_integer_dtype(ids):
        numbers = ids.to_numpy(np.int64)
        if numbers.min() >= 0 and numbers.max() < 1 << _PERSON_BITS:
            return numbers
    return pd.factorize(ids)[0].astype(np.int64)


def _number_months(dates: np.ndarray, sample: Path, tag: str) -> tuple[list[str], np.ndarray]:
    """The panel's months, and each row's place among them, by a table of days (for speed)."""
    microseconds = dates.astype("datetime64[us]", copy=False).view(np.int64)
    days = microseconds // (86_400 * 10**6)
    first_day = days.min()
    month_of_day = np.arange(first_day, days.max() + 1).astype("datetime64[D]").astype("M8[M]")
    months = month_range(str(month_of_day[0]), str(month_of_day[-1]))
    if len(months) >= 1 << _MONTH_BITS:
        earliest, latest = (_locate(sample, int(row)) for row in (days.argmin(), days.argmax()))
        raise InputError(
            f"{sample.name} (sample {tag}): Run_Date spans centuries. Mend {earliest} or {latest}."
        )
    days -= first_day
    return months, (month_of_day - month_of_day[0]).astype(np.int16).take(days)


def _count_moves(packed: np.ndarray, months: int, states: int) -> np.ndarray | None:
    """From sorted rows. None if a person has two rows in a month."""
    gaps = np.diff(packed >> _ROW_BITS)
    if not gaps.all():
        return None
    low = packed.astype(np.int32)
    state = (low >> 1 & (1 << _STATE_BITS) - 1) - 1
    month = low[1:] >> _ROW_BITS & (1 << _MONTH_BITS) - 1
    counted = (gaps == 1) & (low[1:] & 1 == 1) & (state[1:] >= 0) & (state[:-1] >= 0)
    cells = (month * states + state[1:]) * states + state[:-1]
    counts = np.bincount(cells[counted], minlength=months * states * states)
    return counts.reshape(months, states, states)


def _duplicates_error(
    person_months: np.ndarray, months: list[str], sample: Path, tag: str
) -> InputError:
    repeats = np.flatnonzero(pd.Index(person_months).duplicated())
    original = int(np.argmax(person_months == person_months[repeats[0]]))
    affected = np.unique(person_months[repeats] & (1 << _MONTH_BITS) - 1)
    return InputError(
        f"{sample.name}: sample {tag} has duplicate person-months in "
        f"{describe_months(months[number] for number in affected)} ({len(repeats):,} in all). "
        f"The first is {_locate(sample, int(repeats[0]))}, which has the {_PERSON.name} and "
        f"month of {_locate(sample, original)}. Keep one row per person and month."
    )
