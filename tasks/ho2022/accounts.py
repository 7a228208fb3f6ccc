"""The rules that clean account-months, on one partition of one month's rows.

They keep the null logic of the SQL that they come from. Cards and HELOCs follow the same rules,
and never meet: a row's predecessor and its fellow holders are of its own product.
"""

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from .designs import CARDS, HELOCS
from .months import shift_month

PRODUCT_CODES = [CARDS.code, HELOCS.code]
ORIGINS = ["exist", "new", "legacy"]
STATUSES = ["N", "AC", "PD", "WO"]
"""Open; closed and still owing; paid; written off. The first two are active."""


def is_one_of(codes: pd.Series, *wanted: str) -> np.ndarray:
    """For a category, and several times faster than `isin`. A null is no match."""
    found = np.zeros(len(codes), bool)
    for number, category in enumerate(codes.array.categories.tolist()):
        if category in wanted:
            found |= codes.array.codes == number
    return found


def effective_limit(rows: pd.DataFrame) -> np.ndarray:
    """The limit or the highest use, whichever the bureau trusts, and no less than the balance."""
    limit, highest = rows["credit_limit"].to_numpy(), rows["highest_use"].to_numpy()
    either = np.maximum(_or_zero(limit), _or_zero(highest))
    trusted = np.where(is_one_of(rows["limit_flag"], "H"), highest, either)
    trusted = np.where(is_one_of(rows["limit_flag"], "C"), limit, trusted)
    return np.fmax(trusted, rows["balance"].to_numpy())


def effective_charge_off(rows: pd.DataFrame) -> np.ndarray:
    """The amount charged off, or the balance where only a narrative code tells of it."""

    def narrated(code: str) -> np.ndarray:
        return is_one_of(rows["narrative_1"], code) | is_one_of(rows["narrative_2"], code)

    balance, reported = rows["balance"].to_numpy(), _or_zero(rows["charged_off"].to_numpy())
    unless_collected = np.where(narrated("WO") & (reported == 0), balance, reported)
    return np.where(narrated("TC"), np.fmax(balance, reported), unless_collected)


def status(rows: pd.DataFrame, charge_off: np.ndarray) -> pd.Categorical:
    balance, closed = rows["balance"].to_numpy(), is_one_of(rows["closed"], "Y")
    first_match = {
        "PD": (balance == 0) & (closed | is_one_of(rows["account_type"], "M", "I")),
        "WO": (balance > 0) & (balance <= charge_off),
        "AC": (balance > 0) & closed,
    }
    choices = [np.int8(STATUSES.index(name)) for name in first_match]
    codes = np.select(list(first_match.values()), choices, np.int8(STATUSES.index("N")))
    return pd.Categorical.from_codes(codes, STATUSES, validate=False)


def is_active(statuses: pd.Series) -> np.ndarray:
    return is_one_of(statuses, "N", "AC")


def keep_usable(rows: pd.DataFrame, month: str, stale_after_months: int) -> pd.DataFrame:
    """Card and HELOC rows with a balance, a limit and a recent update."""
    if ((months := rows["month"].to_numpy()) != np.datetime64(month)).any():
        _refuse_other_months(months, month)
    kept = _passing(_usable(rows, month, stale_after_months))
    for column, stored in (("updated", "LAST_UPDATED_DT"), ("opened", "OPENED_DT")):
        if np.isnat(rows[column].to_numpy()).sum() > len(rows) / 2:
            warn(f"In {month}, {stored} is mostly null or not written YYYYMMDD, and so is null.")
    return rows.drop(columns="month").take(np.flatnonzero(kept))


def predecessors(rows: pd.DataFrame, month: str, stale_after_months: int) -> pd.DataFrame:
    """What the next month needs to know of this month's usable rows, finished ones included."""
    usable = np.logical_and.reduce(list(_usable(rows, month, stale_after_months).values()))
    balance, charge_off = rows["balance"].to_numpy(), effective_charge_off(rows)
    # The SQL keeps a row when NOT(closed OR instalment) is true, which a null never makes it.
    maybe_ended = (
        is_one_of(rows["closed"], "Y")
        | is_one_of(rows["account_type"], "M", "I")
        | rows["closed"].array.isna()
        | rows["account_type"].array.isna()
    )
    known = {
        "trade_id": rows["trade_id"].array,
        "is_heloc": is_one_of(rows["product"], HELOCS.code),
        "paid_off": (balance == 0) & maybe_ended,
        "written_off": (charge_off > 0) & (charge_off >= balance),
    }
    return pd.DataFrame({name: values[usable] for name, values in known.items()}, copy=False)


def remove_finished(
    rows: pd.DataFrame, earlier: pd.DataFrame | None = None, *, month: str, new_within_months: int
) -> pd.DataFrame:
    """Give usable rows their origin and status, and drop accounts that ended before this month.

    Identical rows become one, with their number in `copies`. A row with several predecessors
    stays, once, if any of them lets it.
    """
    is_heloc = is_one_of(rows["product"], HELOCS.code)
    trades, earlier_trades = _number_trades(rows["trade_id"], is_heloc, earlier)

    def has_predecessor(that: np.ndarray | slice) -> np.ndarray:
        found = np.zeros(2 * (len(trades) + len(earlier_trades)) + 2, bool)
        found[earlier_trades[that]] = True
        found[:2] = False  # a null id matches nothing
        return found[trades]

    paid_off, written_off = (
        np.zeros(0, bool) if earlier is None else earlier[flag].to_numpy()
        for flag in ("paid_off", "written_off")
    )
    exists = has_predecessor(slice(None))
    new = rows["opened"].to_numpy() >= np.datetime64(shift_month(month, -new_within_months))
    origins = np.where(exists, np.int8(0), np.where(new, np.int8(1), np.int8(2)))
    balance, charge_off = rows["balance"].to_numpy(), effective_charge_off(rows)
    statuses = status(rows, charge_off)
    copies = _count_copies(rows, trades, month)

    rules = {
        "was not written off last month": ~exists | has_predecessor(~written_off),
        "was not paid off last month": (
            ~exists | (balance != 0) | has_predecessor(~written_off & ~paid_off)
        ),
        "is active, if an old account first seen": exists | new | is_active(pd.Series(statuses)),
        "is no copy of another row": copies > 0,
    }
    kept = _passing(rules)

    cleaned = {
        **{name: rows[name].array for name in ("consumer_id", "trade_id", "joint_id", "lender")},
        "product": pd.Categorical.from_codes(is_heloc.view(np.int8), PRODUCT_CODES, validate=False),
        "balance": balance,
        "limit": effective_limit(rows),
        "charge_off": charge_off,
        "origin": pd.Categorical.from_codes(origins, ORIGINS, validate=False),
        "status": statuses,
        "copies": copies,
    }
    return pd.DataFrame({name: values[kept] for name, values in cleaned.items()}, copy=False)


def count_holders(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the number of rows of each joint account. As in the original, copies count."""
    numbers, _ = pd.factorize(rows["joint_id"])
    accounts = 2 * (numbers + 1) + is_one_of(rows["product"], HELOCS.code)
    holders = np.bincount(accounts, rows["copies"].to_numpy()).astype(np.int32)[accounts]
    return rows.drop(columns="copies").assign(holders=pd.arrays.IntegerArray(holders, numbers < 0))


def _passing(rules: dict[str, np.ndarray]) -> np.ndarray:
    """The rows that meet every rule, with a count of what each one drops."""
    kept = np.ones_like(next(iter(rules.values())))
    for rule, holds in rules.items():
        before = int(np.count_nonzero(kept))
        kept &= holds
        count_rows(rule, before, int(np.count_nonzero(kept)), "account-months")
    return kept


def _or_zero(amounts: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(amounts), 0.0, amounts)


def _usable(rows: pd.DataFrame, month: str, stale_after_months: int) -> dict[str, np.ndarray]:
    oldest = np.datetime64(shift_month(month, -stale_after_months), "s")
    return {
        "is a card or a HELOC": is_one_of(rows["product"], *PRODUCT_CODES),
        "has a balance": ~np.isnan(rows["balance"].to_numpy()),
        "has a limit other than zero": effective_limit(rows) != 0,
        "was updated recently": rows["updated"].to_numpy() >= oldest,
    }


def _refuse_other_months(months: np.ndarray, month: str) -> None:
    if (~np.isnat(months) & (months != np.datetime64(month))).any():
        raise InputError(
            f"The account set for {month} has rows whose Run_date is in another month. "
            "Each set must hold the one month in its name: rename it, or split it by month."
        )


def _number_trades(
    ids: pd.Series, is_heloc: np.ndarray, earlier: pd.DataFrame | None
) -> tuple[np.ndarray, np.ndarray]:
    """One small number per id and product, in this month and the last. Null ids get 0 and 1."""
    if earlier is not None:
        ids = pd.concat([ids, earlier["trade_id"]], ignore_index=True)
    both = 2 * (pd.factorize(ids)[0] + 1)
    now, before = both[: len(is_heloc)] + is_heloc, both[len(is_heloc) :]
    return now, before if earlier is None else before + earlier["is_heloc"].to_numpy()


def _count_copies(rows: pd.DataFrame, trades: np.ndarray, month: str) -> np.ndarray:
    """For the first of some identical rows, how many they are; for the others, 0."""
    copies = np.ones(len(rows), np.int32)
    repeated = np.flatnonzero(np.bincount(trades)[trades] > 1)
    if len(repeated):
        codes = [pd.factorize(column.array.take(repeated))[0] for _, column in rows.items()]
        _, first, sizes = np.unique(
            np.column_stack(codes), axis=0, return_index=True, return_counts=True
        )
        copies[repeated] = 0
        copies[repeated[first]] = sizes
        distinct = trades[repeated[first]]
        if (np.bincount(distinct)[2:] > 1).any():
            warn(f"In {month}, rows that differ share a TU_Trade_ID. Each counts as an account.")
    return copies
