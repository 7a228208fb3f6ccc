"""Writes made-up bank files of any size, under the real files' names and in their layouts."""

import datetime
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.draws import random_stream
from ....core.provenance import Provenance, mark_files
from ..bank import codes
from ..bank.accounts import FIRST_TREATED, LAST_TREATED, NEVER_SWITCHED
from ..bank.layouts import ACCOUNT_DIGITS, CLIENT_DIGITS, YEARS
from ..bimesters import bimester_of, day_number, first_day
from ..blocks import KEY_WIDTHS
from ..settings import BlockTableSettings
from .accounts import CARD, CODES, LAST_BIMESTER, NO_ORIGIN, PASSBOOK, Bimester, Effects, simulate
from .text import dates, digits, lines, pesos, words

FILE_DATE = datetime.datetime(2016, 1, 1)
"""Formats that hold a date get this one, so that a seed always gives the same bytes."""

_CLIENTS_AT_ONCE = 20_000
_PRODUCTS = ("V002001", "V008001")
_ACCOUNT_FILE, _BLOCK_FILE = "DatosGenerales.txt", "620mil_cuentas_con_MZ.dbf"
_WIDE_FILES = ("Saldos Promedio Cuentahorro.dta", "Saldos Promedio Debicuenta.dta")
_MONTH_NAMES = ("ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic")
_WIDE_MONTHS = np.arange("2009-01", "2011-12", dtype="datetime64[M]")
_DESCRIPTIONS = (
    *["DEPÓSITO OPORTUNIDADES"] * len(codes.PROGRAMME_PAYMENTS),
    "LIQUIDACIÓN DE INTERESES",
    "OPERACIÓN EN VENTANILLA",
    "OPERACIÓN CON TARJETA  A04217 0072",
)
_LAST_OF_2012 = 36


def write_bank_files(
    folder: Path,
    blocks: pd.DataFrame,
    clients: int,
    *,
    seed: int = 0,
    effects: Effects = Effects(),  # noqa: B008 (frozen)
    unlocated_share: float = 0.3,
    followed_share: float = 1.0,
) -> pd.DataFrame:
    """Write every confidential file of the study, and return the truth about each client.

    `blocks` has `block, atm_km, branch_km`. If there are clients enough, every block gets one
    before any gets a second. `followed_share` of the clients are still paid after 2012.
    """
    folder.mkdir(parents=True, exist_ok=True)
    random = random_stream(seed, "synthetic clients")
    people = _draw_clients(blocks, clients, unlocated_share, followed_share, random)
    _write_accounts(folder / _ACCOUNT_FILE, people)
    _write_blocks(folder / _BLOCK_FILE, people, random)
    wide = np.full((len(_WIDE_MONTHS), len(people), 2), np.nan)
    with ExitStack() as stack:
        files = {
            name: stack.enter_context((folder / name).open("wb"))
            for year in YEARS
            for name in (f"MOV{year}.txt", f"SP_{year}.txt")
        }
        written = 0
        for start in range(0, len(people), _CLIENTS_AT_ONCE):
            rows = slice(start, start + _CLIENTS_AT_ONCE)
            batch, random = people.iloc[rows], random_stream(seed, "synthetic accounts", start)
            for bimester in simulate(batch, effects, random):
                year = bimester.months[0].item().year
                files[f"MOV{year}.txt"].write(_transaction_lines(batch, bimester, written))
                written += len(bimester.transactions)
                exists = _accounts_open(batch, bimester_of(bimester.months[0]))
                for month, cents in zip(bimester.months, bimester.average_cents, strict=True):
                    files[f"SP_{year}.txt"].write(_balance_lines(batch, month, cents, exists))
                    wide[month == _WIDE_MONTHS, rows] = np.where(
                        exists, cents.round() / 100, np.nan
                    )
    _write_wide_balances(folder, people, wide)
    made = ("MOV20*.txt", "SP_20*.txt", _ACCOUNT_FILE, _BLOCK_FILE, *_WIDE_FILES)
    mark_files(folder, Provenance.SYNTHETIC, *(f"{pattern}*" for pattern in made))
    return people


def _draw_clients(
    blocks: pd.DataFrame,
    clients: int,
    unlocated_share: float,
    followed_share: float,
    random: np.random.Generator,
) -> pd.DataFrame:
    count = clients + max(1, clients // 100)  # the rest belong to the bank's other study
    row = np.arange(count)
    first_round = row < min(len(blocks), round(clients * (1 - unlocated_share)))
    home = np.where(first_round, random.permutation(len(blocks))[row % len(blocks)], 0)
    home[~first_round] = random.integers(len(blocks), size=(~first_round).sum())
    people = blocks[["block", "atm_km", "branch_km"]].iloc[home].reset_index(drop=True)

    # Cards reach a whole neighbourhood at once: most within the study, the controls just after.
    neighbourhood, names = pd.factorize(people["block"].str[: -KEY_WIDTHS[-1]])
    rank = random.permutation(len(names)) / len(names)
    waves = [FIRST_TREATED, 19, 25, LAST_TREATED + 1, LAST_TREATED + 4]
    card_from = np.interp(rank, [0, 0.2, 0.69, 0.75, 1], waves).astype(int)[neighbourhood]
    odd_ones = random.random(count)
    card_from = np.select(
        [odd_ones < 0.005, odd_ones < 0.01, odd_ones < 0.02],
        [1, random.integers(7, FIRST_TREATED, count), LAST_BIMESTER + 1],
        card_from,
    )
    paid_until = np.where(random.random(count) < followed_share, LAST_BIMESTER, _LAST_OF_2012)
    paid_until[card_from > LAST_BIMESTER] = NEVER_SWITCHED - 1
    card_from[-1], paid_until[-1] = 1, LAST_BIMESTER  # so that no file is empty
    serial = random.permutation(count)
    return people.assign(
        number=1000 + 7 * serial,
        client=pd.Series(1000 + 7 * serial).astype("str").str.zfill(CLIENT_DIGITS),
        in_study=row < clients,
        located=first_round | (row >= round(clients * unlocated_share) + first_round.sum()),
        atm_km=people["atm_km"].fillna(0),
        gain_km=(people["branch_km"] - people["atm_km"]).clip(lower=0).fillna(0),
        card_from=card_from,
        paid_until=paid_until,
        branch=100 + neighbourhood % 505,
        passbook=100_000_000 + 3 * serial,
        card=600_000_000 + 3 * random.permutation(count),
    )


def _accounts_open(people: pd.DataFrame, bimester: int | np.ndarray | None = None) -> np.ndarray:
    """Which clients have a passbook and a card account, in one bimester or ever."""
    card_from, paid_until = people["card_from"].to_numpy(), people["paid_until"].to_numpy()
    if bimester is None:
        return np.column_stack([card_from > 1, card_from <= paid_until])
    # A card account opens a bimester ahead, so its opening date does not give the switch.
    is_open = np.column_stack([bimester <= paid_until] * 2)
    is_open[:, CARD] &= bimester >= card_from - 1
    return is_open & _accounts_open(people)


def _account_digits(people: pd.DataFrame, client: np.ndarray, account: np.ndarray) -> np.ndarray:
    return digits(people[["passbook", "card"]].to_numpy()[client, account], ACCOUNT_DIGITS)


def _write_accounts(path: Path, people: pd.DataFrame) -> None:
    client, account = np.nonzero(_accounts_open(people))
    holders = people.iloc[client]
    has = _accounts_open(holders)
    in_study, ended = holders["in_study"].to_numpy(), holders["paid_until"] < LAST_BIMESTER
    passbook_opened = np.where(
        client % 5, day_number("2005-01-01") + client % 700, day_number(codes.UNKNOWN_OPENING)
    )
    opened = np.where(
        account == CARD, day_number(first_day(holders["card_from"] - 1)), passbook_opened
    )
    closed = np.where(
        ended, day_number(first_day(holders["paid_until"] + 1)), day_number(codes.NOT_CLOSED)
    )
    path.write_bytes(
        lines(
            digits(np.where(in_study, codes.MAIN_STUDY, 2), 1),
            digits(holders["number"] + 500_000_000, 9),
            _account_digits(people, client, account),
            digits(has[:, CARD] + 2 * has[:, PASSBOOK], 1),
            b"1",
            words(_PRODUCTS, account, 7),
            dates(opened),
            dates(closed),
            digits(np.where(ended, 7, 4), 1),
            np.where(
                in_study[:, None], digits(holders["number"], CLIENT_DIGITS), np.uint8(ord(" "))
            ),
        )
    )


def _transaction_lines(people: pd.DataFrame, bimester: Bimester, written: int) -> bytes:
    client, account, day, cents, code, origin = bimester.transactions.to_numpy().T
    branch, date = digits(people["branch"].to_numpy()[client], 4), dates(day)
    origins, origin_position = np.unique(origin, return_inverse=True)
    return lines(
        words(_PRODUCTS, account, 7),
        branch,
        branch,
        _account_digits(people, client, account),
        date,
        date,
        b" " * 8,
        words((codes.MONEY_OUT, codes.MONEY_IN), cents > 0, 1),
        pesos(np.abs(cents)),
        digits(10**13 + written + np.arange(len(day)), 14),
        words(CODES, code, 8),
        b"01",
        words(
            [f"{known:06d}" * (known != NO_ORIGIN) for known in origins.tolist()] or [""],
            origin_position,
            6,
        ),
        words(_DESCRIPTIONS, code, 50),
    )


def _balance_lines(
    people: pd.DataFrame, month: np.datetime64, cents: np.ndarray, exists: np.ndarray
) -> bytes:
    client, account = np.nonzero(exists)
    return lines(
        b" " * 9,
        _account_digits(people, client, account),
        digits(people["branch"].to_numpy()[client], 4),
        f"{month.item():%Y%m}".encode(),
        pesos(cents[exists]),
    )


def _write_wide_balances(folder: Path, people: pd.DataFrame, balances: np.ndarray) -> None:
    names = [f"{_MONTH_NAMES[month.month - 1]}{month:%y}" for month in _WIDE_MONTHS.tolist()]
    numbers = (people["passbook"].astype(float), people["card"].astype("str").str.zfill(10))
    for account, file_name in enumerate(_WIDE_FILES):
        wide = pd.DataFrame(balances[:, :, account].T, columns=names)
        wide.insert(0, "cuenta", numbers[account])
        wide = wide[wide[names].notna().any(axis=1)]
        wide.to_stata(folder / file_name, write_index=False, time_stamp=FILE_DATE)


def _write_blocks(path: Path, people: pd.DataFrame, random: np.random.Generator) -> None:
    """Of the clients who are not located, some have no row, some no block, some an unmapped one."""
    import pyogrio

    fault = np.where(
        people["located"], "", random.choice(["row", "blank", "000", "99"], len(people))
    )
    ends = np.cumsum(KEY_WIDTHS)
    state, municipality, locality, ageb, block = (
        people["block"].str[end - width : end] for end, width in zip(ends, KEY_WIDTHS, strict=True)
    )
    parts = (
        state.mask(fault == "99", "99"),
        municipality,
        locality,
        ageb.str[:3] + "-" + ageb.str[3:],
        block.str.lstrip("0").mask(fault == "blank", "").mask(fault == "000", "000"),
    )
    settings = BlockTableSettings()
    client, account = np.nonzero(_accounts_open(people) & (fault != "row")[:, None])
    table = pd.DataFrame(dict(zip(settings.key_columns, parts, strict=True))).iloc[client]
    numbers = people[["passbook", "card"]].to_numpy()[client, account]
    table.insert(0, settings.account_column, numbers.astype(str))
    options = {"DBF_DATE_LAST_UPDATE": f"{FILE_DATE:%Y-%m-%d}", "RESIZE": "YES"}
    pyogrio.write_dataframe(
        table, path, driver="ESRI Shapefile", encoding="ISO-8859-1", layer_options=options
    )
    path.with_suffix(".cpg").unlink(missing_ok=True)
