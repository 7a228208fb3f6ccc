"""A seeded generator of the bureau's raw tables, at any size. No row describes a real person.

A log balance is a personal level, a season and a slow random drift, with spells at zero. It rises
in Alberta from run date 2015-02 and falls everywhere from 2020-04. The tables have what the
cleaning must cope with: joint accounts, closures, write-offs, stale, repeated and missing rows,
movers, deaths and nulls. People are made in blocks, so memory does not grow with their number.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ....core.draws import random_stream
from ....core.provenance import Provenance, mark_files
from ..months import calendar_month, month_range, run_date

# A postal letter and a share of the people. Alberta is far too large, to fill its samples.
PLACES = {
    "AB": ("T", 0.55),
    "ON": ("M", 0.15),
    "QC": ("H", 0.09),
    "BC": ("V", 0.05),
    "MB": ("R", 0.035),
    "SK": ("S", 0.03),
    "NS": ("B", 0.025),
    "NB": ("E", 0.02),
    "NL": ("A", 0.015),
    "PE": ("C", 0.01),
    "NT": ("X", 0.015),
    "YT": ("Y", 0.01),
}
_LENDERS = [
    "Royal Bank of Canada",
    "The Toronto Dominion Bank",
    "The Bank of Nova Scotia",
    "Canadian Imperial Bank of Canada",
    "Bank of Montreal",
    "National Bank",
    "Made-up Credit Union",
]
_PRODUCTS = ["BC", "HE", "AL"]
_CARD, _HELOC, _LOAN = range(3)
_MEDIAN_DOLLARS = np.array([700.0, 18_000.0, 12_000.0])
_PAID, _WRITTEN_OFF, _COLLECTED, _CLOSED_OWING = range(4)
_LINGER_MONTHS = 4
_BLOCK_PEOPLE = 200_000
_SLUMP, _PANDEMIC = (np.datetime64(month).astype(int) for month in ("2015-02", "2020-04"))


def write_bureau(folder: Path, people: int, first: str, last: str, seed: int = 0) -> int:
    """Write both tables' sets for each month from `first` to `last`. Returns the account rows."""
    months, rows = month_range(first, last), 0
    folder.mkdir(parents=True, exist_ok=True)
    mark_files(folder, Provenance.SYNTHETIC, "account_*", "crcs_ldu_*")
    for block, start in enumerate(range(0, people, _BLOCK_PEOPLE)):
        random = random_stream(seed, "synthetic bureau", block)
        numbers = np.arange(start, min(start + _BLOCK_PEOPLE, people))
        for month, accounts, characteristics in _simulate(numbers, months, random):
            for stem, table in (("account", accounts), ("crcs_ldu", characteristics)):
                target = folder / f"{stem}_{run_date(month)}_parq"
                target.mkdir(exist_ok=True)
                # Without Arrow's schema, codes are plain text columns, as Spark writes them.
                pq.write_table(table, target / f"part-{block:05d}.parquet", store_schema=False)
            rows += len(accounts)
    return rows


@dataclass(frozen=True)
class _Accounts:
    """What is fixed about each account. Months are counted from January 1970."""

    owner: np.ndarray
    partner: np.ndarray
    """The second holder, or -1."""
    product: np.ndarray
    log_level: np.ndarray
    opened: np.ndarray
    ends: np.ndarray
    ending: np.ndarray
    lender: np.ndarray
    limit_flag: np.ndarray


def _draw_accounts(people: int, first: int, last: int, random: np.random.Generator) -> _Accounts:
    # Accounts live for twenty years on average, and enough open to keep their number steady.
    life, span = 240, last - first + 1
    per_person = np.array([1.7, 0.5, 0.3])
    count = round(people * per_person.sum() * (1 + span / life))
    owner = np.sort(random.integers(people, size=count))
    product = random.choice(3, count, p=per_person / per_person.sum())
    old = random.random(count) < life / (life + span)
    opened = first + np.where(old, -random.integers(1, 180, count), random.integers(0, span, count))
    return _Accounts(
        owner=owner,
        partner=np.where(random.random(count) < 0.1, random.integers(people, size=count), -1),
        product=product,
        log_level=np.log(_MEDIAN_DOLLARS[product])
        + random.normal(0, 1.2, people)[owner]
        + random.normal(0, 0.7, count),
        opened=opened,
        ends=np.maximum(opened, first - _LINGER_MONTHS) + random.geometric(1 / life, count),
        ending=random.choice(4, count, p=[0.6, 0.15, 0.1, 0.15]),
        lender=random.integers(len(_LENDERS), size=count),
        limit_flag=random.choice(3, count, p=[0.8, 0.12, 0.08]),
    )


def _simulate(
    numbers: np.ndarray, months: list[str], random: np.random.Generator
) -> Iterator[tuple[str, pa.Table, pa.Table]]:
    first, last = (int(np.datetime64(month).astype(int)) for month in (months[0], months[-1]))
    people = len(numbers)
    ids = 100_000_000 + numbers * 282_475_249 % 900_000_000  # one to one: the factor is 7 ** 10
    shares = [share for _, share in PLACES.values()]
    place = random.choice(len(PLACES), people, p=shares)
    born = first - random.integers(17 * 12, 80 * 12, people)
    dies = first + random.geometric(1 / 1200, people)
    accounts = _draw_accounts(people, first, last, random)
    count = len(accounts.owner)
    homeowner = np.isin(np.arange(people), accounts.owner[accounts.product == _HELOC])
    drift, at_zero = random.normal(0, 0.6, count), random.random(count) < 0.2

    for now, month in enumerate(months, first):
        movers = random.random(people) < 0.002
        place[movers] = random.choice(len(PLACES), movers.sum(), p=shares)
        drift = 0.85 * drift + random.normal(0, 0.316, count)
        at_zero = random.random(count) < np.where(at_zero, 0.8, 0.06 if now >= _PANDEMIC else 0.05)
        in_alberta = place[accounts.owner] == 0
        shock = 0.12 * np.clip((now - _SLUMP + 1) / 8, 0, 1) * in_alberta
        shock -= 0.17 * np.clip((now - _PANDEMIC + 1) / 2, 0, 1)
        season = 0.04 * np.cos(2 * np.pi * (calendar_month(month) - 1) / 12)
        balance = np.where(at_zero, 0, np.exp(accounts.log_level + drift + season + shock).round())
        yield (
            month,
            _account_table(accounts, balance, ids, int(numbers[0]), now, random),
            _characteristics_table(ids, place, now - born, homeowner, now >= dies, now, random),
        )


def _account_table(
    accounts: _Accounts,
    balances: np.ndarray,
    ids: np.ndarray,
    first_person: int,
    now: int,
    random: np.random.Generator,
) -> pa.Table:
    on_file = (accounts.opened <= now) & (now < accounts.ends + _LINGER_MONTHS)
    reported = np.flatnonzero(on_file & (random.random(len(on_file)) > 0.003))
    account = np.concatenate([reported, reported[accounts.partner[reported] >= 0]])
    second_holder = np.arange(len(account)) >= len(reported)

    def rarely(chance: float) -> np.ndarray:
        return random.random(len(account)) < chance

    ending = np.where(now >= accounts.ends[account], accounts.ending[account], -1)
    balance = np.where(ending == _PAID, 0, np.where(rarely(0.003), -25, balances[account]))
    usual = np.exp(accounts.log_level[account])
    closed = (ending == _PAID) | (ending == _CLOSED_OWING)
    lag = np.where(rarely(0.008), random.integers(3, 9, len(account)), 1)
    updated = _date_number(now - lag, random.integers(1, 29, len(account)))
    joint_id = first_person * 1000 + account
    product = accounts.product[account]
    holder = np.where(second_holder, accounts.partner[account], accounts.owner[account])
    table = pa.table(
        {
            "TU_Consumer_ID": ids[holder],
            "TU_Trade_ID": 2 * joint_id + second_holder,
            "Joint_Account_ID": pa.array(joint_id, mask=rarely(0.002)),
            "Run_date": np.full(len(account), np.datetime64(now, "M"), "datetime64[D]"),
            "PRODUCT_TYPE": _coded(product, _PRODUCTS),
            "ACCT_TYPE": _coded(product, ["R", "C", "I"], rarely(0.002)),
            "CURRENT_BALANCE": pa.array(balance, mask=rarely(0.002)),
            "CREDIT_LIMIT": pa.array(np.ceil(usual * 3 / 500) * 500, mask=rarely(0.02)),
            "HIGH_CREDIT_AMT": pa.array(np.maximum(usual * 2, balance).round(), mask=rarely(0.05)),
            "CHARGOFF_AMT": pa.array(balance, mask=(ending != _WRITTEN_OFF) | rarely(0.5)),
            "BEST_AMT_FLAG": _coded(accounts.limit_flag[account], ["C", "H", "X"]),
            "NARRATIVE_CODE1": _coded(closed, ["WO", "CZ"], (ending != _WRITTEN_OFF) & ~closed),
            "NARRATIVE_CODE2": _coded(np.zeros_like(ending), ["TC"], ending != _COLLECTED),
            "CLOSED_INDIC": _coded(closed, ["N", "Y"], rarely(0.005)),
            "MOP": _coded(np.isin(ending, [_WRITTEN_OFF, _COLLECTED]), ["1", "9"]),
            "LAST_UPDATED_DT": np.where(rarely(0.001), 99_999_999, updated).astype(np.int32),
            "OPENED_DT": pa.array(
                _date_number(accounts.opened[account] - 1, 1 + account % 28), mask=rarely(0.005)
            ),
            "L1": _coded(accounts.lender[account], _LENDERS),
        }
    )
    repeated = np.flatnonzero(rarely(0.001))
    return table.take(random.permutation(np.concatenate([np.arange(len(account)), repeated])))


def _characteristics_table(
    ids: np.ndarray,
    place: np.ndarray,
    age_months: np.ndarray,
    homeowner: np.ndarray,
    deceased: np.ndarray,
    now: int,
    random: np.random.Generator,
) -> pa.Table:
    def rarely(chance: float) -> np.ndarray:
        return random.random(len(ids)) < chance

    areas = [f"{letter}{digit}A" for letter, _ in PLACES.values() for digit in range(10)]
    table = pa.table(
        {
            "tu_consumer_id": ids,
            "Run_Date": np.full(len(ids), _date_number(np.array(now), 0) // 100),
            "fsa": _coded(10 * place + ids % 10, areas, rarely(0.02)),
            "go30": pa.array(np.where(ids % 3, age_months, age_months // 12), mask=rarely(0.01)),
            "go90": _coded(place, list(PLACES), rarely(0.05)),
            "as115": np.where(rarely(0.03), 0, 500 + ids % 400),
            "homeowner": _coded(homeowner, ["N", "Y"]),
            "go91": _coded(deceased, ["N", "Y"]),
        }
    )
    return table.filter(~rarely(0.002))


def _coded(numbers: np.ndarray, texts: list[str], missing: np.ndarray | None = None) -> pa.Array:
    return pa.DictionaryArray.from_arrays(pa.array(numbers.astype(np.int16), mask=missing), texts)


def _date_number(months: np.ndarray, days: np.ndarray | int) -> np.ndarray:
    """YYYYMMDD, from months since January 1970."""
    return ((1970 + months // 12) * 10_000 + (months % 12 + 1) * 100 + days).astype(np.int32)
