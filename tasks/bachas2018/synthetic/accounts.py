"""Simulates made-up clients' accounts day by day, with known effects of distance.

In each payment period a client gets a transfer and withdraws all of it but what she means to keep.
With a card she withdraws more often, keeps more and checks her balance, each by an amount that is
linear in her distances. Monthly balances are averages of the daily balances that result.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..bank import codes
from ..bimesters import day_number, days_in_bimester, days_in_month, first_day, first_month

LAST_BIMESTER = 49
"""January-February 2015, the first of the last year that the bank's files cover."""
PASSBOOK, CARD = 0, 1
NO_ORIGIN = 0
CODES = (*codes.PROGRAMME_PAYMENTS, codes.INTEREST, "CAJ01OBB", "TAR01OBB")
_INTEREST, _COUNTER, _BY_CARD = range(len(CODES) - 3, len(CODES))

_FIRST_WITH_CHECK_FEES = 18
_CHECK_FEE_CENTS, _FEE_TAX_CENTS, _WITHDRAWAL_FEE_CENTS = 700, 112, 1300
_WITHDRAWAL_FEE = 470021
_EARLY_SHARE = 0.06


@dataclass(frozen=True)
class Effects:
    """The planted slopes. They are not the paper's estimates, though they have the same signs."""

    withdrawals_per_km: float = 0.10
    savings_pesos_per_km: float = 35.0
    checks_per_km: float = -0.12


@dataclass(frozen=True)
class Bimester:
    """What the bank records in one calendar bimester."""

    transactions: pd.DataFrame
    """`client` (a row of the clients), `account` (PASSBOOK or CARD), `day`, `cents` (negative when
    paid out), `code` (a position in CODES) and `origin`."""
    months: np.ndarray
    average_cents: np.ndarray
    """By month, client and account."""


def simulate(
    clients: pd.DataFrame, effects: Effects, random: np.random.Generator
) -> Iterator[Bimester]:
    """Each bimester in turn, for clients with `card_from, paid_until, gain_km, atm_km`."""
    ledger = _Ledger(clients, effects, random)
    balance = ledger.cents.copy()
    pending = ledger.next_period(1)
    for bimester in range(1, LAST_BIMESTER + 1):
        # The next period is drawn already, because its payment may come early.
        pending = pd.concat([pending, ledger.next_period(bimester + 1)], ignore_index=True)
        start, days = day_number(first_day(bimester)), days_in_bimester(bimester)
        is_due = pending["day"] < start + days
        due, pending = pending[is_due].sort_values("day", kind="stable"), pending[~is_due]
        cell = (due["day"] - start) * balance.size + 2 * due["client"] + due["account"]
        daily = np.bincount(cell, due["cents"], days * balance.size).reshape(days, *balance.shape)
        for day in range(days):
            daily[day] = balance = balance + daily[day]
        months = first_month(bimester) + np.arange(2)
        in_months = np.split(daily, [days_in_month(months[0])])
        yield Bimester(due, months, np.stack([month.mean(axis=0) for month in in_months]))


class _Ledger:
    """Draws the transactions of one payment period after another, never overdrawing an account."""

    def __init__(
        self, clients: pd.DataFrame, effects: Effects, random: np.random.Generator
    ) -> None:
        self.random = random
        self.card_from = clients["card_from"].to_numpy()
        self.paid_until = clients["paid_until"].to_numpy()
        gain_km, atm_km = clients["gain_km"].to_numpy(), clients["atm_km"].to_numpy()
        self.extra_withdrawals = np.clip(0.3 + effects.withdrawals_per_km * gain_km, 0, 2)
        self.card_savings_cents = 100 * (250 + effects.savings_pesos_per_km * gain_km).clip(100)
        self.checks = np.clip(1.0 + effects.checks_per_km * atm_km, 0, 2)
        self.passbook_savings_cents = 2000 + random.lognormal(np.log(6000), 0.9, len(clients))
        self.cents = np.zeros((len(clients), 2))
        self.cents[:, PASSBOOK] = self.passbook_savings_cents.round() * (self.card_from > 1)

    def next_period(self, period: int) -> pd.DataFrame:
        who = np.flatnonzero(period <= self.paid_until)
        count, random = len(who), self.random
        card = period >= self.card_from[who]
        held = self.cents[who, card.astype(int)]
        entries = []

        def chance(share: float | np.ndarray) -> np.ndarray:
            return random.random(count) < share

        def book(where: Any, day: Any, cents: Any, code: Any, origin: Any) -> np.ndarray:
            """Enter a transaction for some clients, and return what it adds to each balance."""
            *columns, where = np.broadcast_arrays(who, card, day, cents, code, origin, where)
            entries.append(np.stack([column[where] for column in columns]).astype(np.int64))
            return np.where(where, cents, 0)

        # An early payment at the switch, or at the end, would misdate the last passbook transfer.
        on_time = (period == self.card_from[who] - 1) | (period == self.paid_until[who])
        early = chance(_EARLY_SHARE) & ~on_time & (period not in (1, _FIRST_WITH_CHECK_FEES))
        payday = np.where(early, random.integers(-12, 0, count), random.integers(0, 8, count))
        programme = np.where(chance(0.2), 0, (period - 1) % 6 + 1)
        gained = book(True, payday, 500 * random.integers(190, 280, count), programme, NO_ORIGIN)
        top_up_day = payday + (chance(0.5) & ~card & ~early)
        top_up = 500 * random.integers(30, 120, count)
        gained += book(chance(0.18), top_up_day, top_up, 0, NO_ORIGIN)

        extra = np.where(card, random.binomial(2, self.extra_withdrawals[who] / 2), chance(0.07))
        withdrawals = np.where(~card & chance(0.01), 0, 1 + extra)
        waits = random.integers([[0], [1], [1]], [[6], [15], [15]], (3, count))
        days = top_up_day + waits.cumsum(axis=0)
        last_day = days[extra, np.arange(count)]

        checks = random.binomial(2, self.checks[who] / 2) * (
            card & (period >= _FIRST_WITH_CHECK_FEES)
        )
        waiting = (payday > 0) & (held >= 2000) & (extra < 2) & chance(0.3)
        first_check = np.where(waiting, payday - 1, days[0])
        for number, day in enumerate((first_check, last_day + random.integers(0, 4, count))):
            fee = random.choice(codes.BALANCE_CHECK_FEES[:2], count)
            gained += book(checks > number, day, -_CHECK_FEE_CENTS, _BY_CARD, fee)
            gained += book((checks > number) & chance(0.1), day, -_FEE_TAX_CENTS, _BY_CARD, fee)
        charged = card & chance(0.15)
        gained += book(charged, days[0], -_WITHDRAWAL_FEE_CENTS, _BY_CARD, _WITHDRAWAL_FEE)

        # The first savings on a card are in the account only from payday on, so they are scaled
        # up to add the planted amount to that bimester's average.
        length = days_in_bimester(period)
        scale = np.where(period == self.card_from[who], length / (length - payday.clip(0)), 1)
        usual = np.where(card, self.card_savings_cents[who], self.passbook_savings_cents[who])
        kept = usual * scale * random.uniform(0.7, 1.3, count)
        left = (1000 * ((held + gained - kept) / 1000).round()).clip(30_000)
        for number, day in enumerate(days):
            to_come = withdrawals - number
            even = 5000 * (left / to_come.clip(1) // 5000)
            cents = np.where(to_come == 1, left, even)
            by_card = np.where(
                (number > 0) & chance(0.25),
                codes.PURCHASES[0],
                random.choice(codes.ATM_WITHDRAWALS[:2], count, p=[0.95, 0.05]),
            )
            at_counter = np.where(chance(0.1), NO_ORIGIN, codes.COUNTER_WITHDRAWAL)
            code, origin = np.where(card, _BY_CARD, _COUNTER), np.where(card, by_card, at_counter)
            taken = book(to_come > 0, day, -cents, code, origin)
            gained, left = gained + taken, left + taken

        deposit = 5000 * random.integers(1, 7, count)
        gained += book(chance(0.01), 44, deposit, _COUNTER, codes.DEPOSITS[0])
        gained += book(period % 6 == 0, length - 1, 1 + held // 400, _INTEREST, NO_ORIGIN)
        self.cents[who, card.astype(int)] += gained
        names = ["client", "account", "day", "cents", "code", "origin"]
        booked = pd.DataFrame(np.concatenate(entries, axis=1).T, columns=names)
        return booked.assign(day=booked["day"] + day_number(first_day(period)))
