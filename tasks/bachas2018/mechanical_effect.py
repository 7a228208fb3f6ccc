"""Step 8: the part of the average balance that is only a transfer waiting to be withdrawn.

A client's first four events in a bimester spell a pattern, D for a deposit and W for a withdrawal,
and the pattern says which withdrawal drew on which deposit. Two weak points of the authors' method
are kept: an early payment is taken to stay until its calendar bimester ends, even if it was
withdrawn sooner; and that term is lost when all the bimester's events move to the next one.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...core.step import step
from .bimesters import day_number, days_in_bimester, first_day

_EVENTS_USED = 4
_LAST_BIMESTER = 30
_KEYS = ["client", "bimester"]
_LETTERS = ("", "D", "W")


@step
def mechanical_effect(
    transactions: pd.DataFrame, shifts: pd.DataFrame, same_day_first: str
) -> pd.DataFrame:
    """Measure how far money that is only passing through raises each bimester's average balance."""
    redefined = transactions[["client", "redefined_bimester"]].set_axis(_KEYS, axis=1)
    moved = transactions.loc[transactions["bimester"] != transactions["redefined_bimester"], _KEYS]
    index = pd.concat([redefined, moved]).drop_duplicates().sort_values(_KEYS)
    days_early = day_number(first_day(shifts["bimester"] + 1)) - day_number(shifts["shift_date"])
    shift_terms = shifts[_KEYS].assign(
        shift_term_pesos=shifts["shift_pesos"] * days_early / days_in_bimester(shifts["bimester"])
    )
    effects = (
        index.merge(_held_pesos(_events(transactions, same_day_first)), "left", validate="1:1")
        .merge(shift_terms, "left", validate="1:1")
        .fillna({"shift_term_pesos": 0.0})
    )
    return effects.assign(mechanical_pesos=effects["held_pesos"] + effects["shift_term_pesos"])


def _events(transactions: pd.DataFrame, same_day_first: str) -> pd.DataFrame:
    """One row per client, redefined bimester, day and direction, in the order of the pattern."""
    bimester = transactions["redefined_bimester"]
    rows = pd.DataFrame(
        {
            "client": transactions["client"],
            "bimester": bimester,
            "day": np.maximum(
                day_number(transactions["date"]) - day_number(first_day(bimester)), 0
            ),
            "comes_second": transactions["money_in"] != (same_day_first == "deposit"),
            "amount_pesos": transactions["amount_pesos"],
        }
    )[bimester <= _LAST_BIMESTER]
    events = rows.groupby([*_KEYS, "day", "comes_second"], as_index=False)["amount_pesos"].sum()
    return events.assign(money_in=events["comes_second"] != (same_day_first == "deposit"))


def _held_pesos(events: pd.DataFrame) -> pd.DataFrame:
    """Each client-bimester's pattern, and its matched amounts times their share of its days."""
    place = events.groupby(_KEYS, sort=False).cumcount().to_numpy()
    used, periods = place < _EVENTS_USED, events.loc[place == 0, _KEYS]
    cell = (np.cumsum(place == 0) - 1)[used], place[used]
    letters, days, amounts = np.zeros((3, len(periods), _EVENTS_USED))
    letters[cell] = np.where(events["money_in"], _LETTERS.index("D"), _LETTERS.index("W"))[used]
    days[cell], amounts[cell] = events["day"][used], events["amount_pesos"][used].round(2)
    spelling = letters @ len(_LETTERS) ** np.arange(_EVENTS_USED)
    _, examples, kind = np.unique(spelling, return_index=True, return_inverse=True)
    patterns = ["".join(_LETTERS[int(letter)] for letter in letters[row]) for row in examples]
    peso_days = np.zeros(len(periods))
    for number, pattern in enumerate(patterns):
        rows = np.flatnonzero(kind == number)
        for deposit, withdrawal, pesos in _match(pattern, amounts[rows].T):
            peso_days[rows] += pesos * (days[rows, withdrawal] - days[rows, deposit])
    return periods.assign(
        pattern=pd.array(patterns, dtype="str").take(kind),
        held_pesos=peso_days / days_in_bimester(periods["bimester"]),
    )


def _match(pattern: str, amounts: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
    """The places of a deposit and of a withdrawal that drew on it, and how much it drew."""
    places = range(pattern.find("D"), pattern.rfind("W") + 1) if "D" in pattern else range(0)
    deposits = [place for place in places if pattern[place] == "D"]
    withdrawals = [place for place in places if pattern[place] == "W"]
    if len(deposits) == len(withdrawals):
        pairs = list(zip(deposits, withdrawals, strict=True))
    else:  # one deposit feeds each withdrawal in turn, or one withdrawal takes the latest first
        pairs = [(deposit, drawing) for deposit in reversed(deposits) for drawing in withdrawals]
    left = amounts.copy()
    for deposit, withdrawal in pairs:
        drawn = np.minimum(left[deposit], left[withdrawal])
        left[[deposit, withdrawal]] -= drawn
        yield deposit, withdrawal, drawn
