"""Steps 6 and 9: each client's average balance in each bimester, and how much of it is saved."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from ...core.step import step
from ..readers.tables.stata import read_stata, stata_columns
from .bank.accounts import pad_account
from .bank.partitions import report_matches
from .bimesters import bimester_of, days_in_month, year_of

# November 2011 is in the files too, but it is only half a bimester.
_WIDE_MONTHS = np.arange("2009-01", "2011-11", dtype="datetime64[M]")
_TEXT_MONTHS = ("2007-01-01", "2008-12-31")
_KEYS = ["client", "bimester"]


def wide_columns(path: Path, first_month_column: str) -> list[str]:
    """The account's column, then the months', which go by position as they do for the authors."""
    names = stata_columns(path)
    folded = [name.casefold() for name in names]
    for wanted in ("cuenta", first_month_column):
        if wanted.casefold() not in folded:
            raise InputError(
                f"{path.name} has no column '{wanted}'. It has: {', '.join(names)}. The account "
                "must be in 'cuenta', and bank.first_month_column must name January 2009."
            )
    months = names[folded.index(first_month_column.casefold()) :][: len(_WIDE_MONTHS)]
    if len(months) < len(_WIDE_MONTHS):
        raise InputError(
            f"{path.name} has {len(months)} columns from '{first_month_column}' on, but January "
            f"2009 to October 2011 takes {len(_WIDE_MONTHS)}. Supply the whole file."
        )
    return [names[folded.index("cuenta")], *months]


@step
def read_wide_balances(
    files: list[Path], partitions: list[pd.DataFrame], first_month_column: str
) -> list[pd.DataFrame]:
    """Read the monthly balances of 2009-2011, a row per account, from the two Stata files."""
    wide = pd.concat(
        [_read_wide(file, first_month_column) for file in files], keys=range(len(files))
    )
    if (repeated := wide["account"].duplicated(keep=False)).any():
        places = wide.index[wide["account"] == wide["account"][repeated].iloc[0]][:2]
        named = " and ".join(f"{files[file].name}, row {row + 1}" for file, row in places)
        raise InputError(f"{named} hold the same account ('cuenta'). Remove one of the rows.")
    owners = pd.concat(
        part[["client", "account"]].assign(partition=number)
        for number, part in enumerate(partitions)
    )
    found = owners.merge(wide[["account"]].assign(row=np.arange(len(wide))), validate="1:1")
    report_matches("is a client's account", len(wide), len(found), "accounts")
    rows = wide.iloc[found["row"]].assign(client=found["client"].array)
    partition = found["partition"].to_numpy()
    return [rows[partition == number].reset_index(drop=True) for number in range(len(partitions))]


def _read_wide(file: Path, first_month_column: str) -> pd.DataFrame:
    account, *months = wide_columns(file, first_month_column)
    raw = read_stata(file, [account, *months])
    if text := [name for name in months if not pd.api.types.is_numeric_dtype(raw[name])]:
        raise InputError(f"{file.name}: column '{text[0]}' is text. Save the balances as numbers.")
    wide = raw[months].set_axis(_WIDE_MONTHS.astype(str), axis=1)
    wide = wide.assign(account=pad_account(raw[account])).dropna(subset="account")
    count_rows("has an account number", len(raw), len(wide), "accounts")
    return wide


@step
def average_balance(monthly_balances: pd.DataFrame, wide_balances: pd.DataFrame) -> pd.DataFrame:
    """Average each account's months by their days, then add up each client's accounts."""
    early = monthly_balances[monthly_balances["month"].between(*_TEXT_MONTHS)]
    if (repeated := early.duplicated(["account", "month"])).any():
        warn("The SP files give some accounts two balances for one month. The first is used.")
        count_rows("is the month's first", len(early), (~repeated).sum(), "account-months")
    late = wide_balances.melt(["client", "account"], var_name="month", value_name="balance_pesos")
    late["month"] = _WIDE_MONTHS.astype("datetime64[ms]").repeat(len(wide_balances))
    months = pd.concat([early.loc[~repeated, late.columns], late], ignore_index=True)
    days = days_in_month(months["month"]) * months["balance_pesos"].notna()
    by_account = (
        months.assign(
            bimester=bimester_of(months["month"]),
            days=days,
            peso_days=months["balance_pesos"] * days,
        )
        .groupby([*_KEYS, "account"])[["days", "peso_days"]]
        .sum()
    )
    by_account["balance_pesos"] = by_account["peso_days"] / by_account["days"]
    # The sum passes over missing balances, and is 0 when all are missing, as in Stata.
    by_client = by_account.groupby(_KEYS).agg({"balance_pesos": "sum", "days": "max"})
    return by_client.reset_index()


@step
def net_savings(
    average_balance: pd.DataFrame,
    mechanical_effect: pd.DataFrame,
    missing_years: Sequence[int] = (),
) -> pd.DataFrame:
    """Subtract the mechanical effect from the average balance."""
    # An early payment can give a row to a year of which no other transaction is known.
    covered = ~np.isin(year_of(average_balance["bimester"]), missing_years)
    joined = average_balance.loc[covered, [*_KEYS, "balance_pesos"]].merge(
        mechanical_effect[[*_KEYS, "mechanical_pesos"]].fillna({"mechanical_pesos": 0.0}),
        on=_KEYS,
        validate="1:1",
    )
    count_rows("has a transaction", len(average_balance), len(joined), "client-bimesters")
    net = joined["balance_pesos"] - joined["mechanical_pesos"]
    return joined.assign(net_pesos=net, floored_net_pesos=net.clip(lower=0))
