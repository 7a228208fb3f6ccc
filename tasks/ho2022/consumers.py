"""Consumer-months: cleaned accounts added up by person, beside the person's characteristics."""

from typing import get_args

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from .accounts import is_active, is_one_of
from .designs import PRODUCTS
from .settings import Province

PROVINCES: list[str] = list(get_args(Province))
_BY_POSTAL_LETTER = {
    "A": "NL",
    "B": "NS",
    "C": "PE",
    "E": "NB",
    "R": "MB",
    "S": "SK",
    "T": "AB",
    "V": "BC",
    **dict.fromkeys("GHJ", "QC"),
    **dict.fromkeys("KLMNP", "ON"),
    "X": "NT",
    "Y": "YT",  # X is Nunavut's letter too
}
_OLDEST_IN_YEARS = 120
_FLAG_CODES = {"0": "N", "FALSE": "N", "1": "Y", "TRUE": "Y"}


def age_in_years(reported: np.ndarray) -> np.ndarray:
    """The bureau gives some ages in years and some in months."""
    return np.where(reported > _OLDEST_IN_YEARS, reported / 12, reported)


def province(postal_areas: pd.Series, reported: pd.Series) -> pd.Categorical:
    """By the postal code's first letter, or failing that as reported."""

    def numbered(codes: pd.Series, provinces: pd.Index) -> np.ndarray:
        return np.append(pd.Index(PROVINCES).get_indexer(provinces), -1)[codes.array.codes]

    letters = postal_areas.array.categories.astype("str").str[:1].str.upper()
    by_letter = numbered(postal_areas, letters.map(_BY_POSTAL_LETTER))
    as_reported = numbered(reported, reported.array.categories.astype("str").str.upper())
    return pd.Categorical.from_codes(np.where(by_letter >= 0, by_letter, as_reported), PROVINCES)


def describe_people(
    rows: pd.DataFrame, month: str, only_month: bool, flags_deceased: bool, set_name: str
) -> pd.DataFrame:
    """One month of a characteristics set: province, age and the two flags."""
    months = rows["month"].to_numpy()
    in_month = months == np.datetime64(month, "s")
    if only_month and (~in_month & ~np.isnat(months)).any():
        raise InputError(
            f"{set_name} has rows whose Run_Date is not in {month}. Give a set of several months "
            "a name that is no month, such as crcs_ldu_part1_parq."
        )
    people = pd.DataFrame(
        {
            "consumer_id": rows["consumer_id"].array,
            "prov": province(rows["postal_area"], rows["reported_province"]),
            "age": age_in_years(rows["reported_age"].to_numpy()),
            "homeowner": rows["homeowner"].array,
            "deceased": _yes_or_no(rows["deceased"]) if flags_deceased else _living(len(rows)),
        },
        copy=False,
    )
    kept = in_month & ~rows["consumer_id"].array.isna()
    return people if kept.all() else people.take(np.flatnonzero(kept))


def join_people(
    accounts: pd.DataFrame, people: pd.DataFrame | None, month: str, flags_deceased: bool
) -> tuple[pd.DataFrame, pd.Series]:
    """A row per person with an account, and the province of each account row's holder.

    A balance covers all the person's rows, even in an account's last month, and a joint account
    in full. The number of accounts covers active ones, and is null if there is none.
    """
    holders, ids = pd.factorize(accounts["consumer_id"].array)
    known = holders >= 0
    count_rows("has a consumer id", len(accounts), int(known.sum()), "account-months")
    consumers = {"tu_consumer_id": ids.to_numpy(np.int64)}
    consumers |= _characteristics(consumers["tu_consumer_id"], people)
    if not flags_deceased:
        consumers["deceased"] = _living(len(ids))

    balances, active = accounts["balance"].to_numpy(), is_active(accounts["status"])
    for product in PRODUCTS.values():
        own = known & is_one_of(accounts["product"], product.code)
        owners = holders[own]
        counts = np.bincount(holders[own & active], minlength=len(ids)).astype(np.int32)
        # Rounded, so that the order of the terms cannot move a sum of cents across a break.
        totals = np.bincount(owners, balances[own], len(ids)).round(6)
        holds_any = np.bincount(owners, minlength=len(ids)) > 0
        consumers[product.count_column] = pd.arrays.IntegerArray(counts, counts == 0)
        consumers[product.balance_column] = np.where(holds_any, totals, np.nan)
    provinces = consumers["prov"].take(holders, allow_fill=True)
    return pd.DataFrame(consumers, copy=False), pd.Series(provinces)


def _yes_or_no(flags: pd.Series) -> pd.Categorical:
    """How the bureau stores the flag is not known, so 0 and 1, or false and true, are N and Y."""
    spelt = [_FLAG_CODES.get(code.upper(), code.upper()) for code in flags.array.categories]
    numbers, codes = pd.factorize(pd.Index(spelt, dtype="str"))
    return pd.Categorical.from_codes(np.append(numbers, -1)[flags.array.codes], codes)


def _living(count: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(count, np.int8), ["N"])


def _one_row_each(people: pd.DataFrame) -> pd.DataFrame:
    """By the rows' values, so that neither their order nor the partitions decide."""
    order = people.astype(dict.fromkeys(("prov", "homeowner", "deceased"), "str"))
    order = order.reset_index(drop=True).sort_values(
        ["deceased", "prov", "age", "homeowner"], ascending=[False, True, True, True]
    )
    return people.take(order.drop_duplicates("consumer_id").index)


def _characteristics(ids: np.ndarray, people: pd.DataFrame | None) -> dict:
    """A left join, on one row for each person."""
    if people is None:
        blank = pd.Categorical.from_codes(np.full(len(ids), -1), PROVINCES)
        ages = np.full(len(ids), np.nan)
        return {"prov": blank, "age": ages, "homeowner": blank, "deceased": blank}
    listed = pd.Index(people["consumer_id"].to_numpy(np.int64))
    if not listed.is_unique:
        people = people.drop_duplicates()
        listed = pd.Index(people["consumer_id"].to_numpy(np.int64))
    if not listed.is_unique:
        warn(
            "The consumer characteristics give some people rows that differ in one month. Each "
            "counts once: as dead if any row says so, and by the first province in the alphabet."
        )
        distinct, people = len(people), _one_row_each(people)
        count_rows("is the person's one description", distinct, len(people), "characteristics rows")
        listed = pd.Index(people["consumer_id"].to_numpy(np.int64))
    positions = listed.get_indexer(ids)
    return {
        name: people[name].array.take(positions, allow_fill=True)
        for name in ("prov", "age", "homeowner", "deceased")
    }
