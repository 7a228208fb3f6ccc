"""Steps 2, 4 and 5: whose each account is, its branch, and when its holder got a card.

A client gets a new account number with her card, so everything later pools her accounts.
"""

from pathlib import Path

import pandas as pd

from ....core.errors import InputError
from ....core.notes import count_rows, warn
from ....core.step import step
from ...readers.microdata.fixed_width import read_fixed_width
from ..bimesters import bimester_of
from ..payments import is_transfer
from . import codes, layouts

FIRST_TREATED, LAST_TREATED = 13, 29
"""Switches from January 2009 to October 2011. Those who switch later are controls."""
NEVER_SWITCHED = 48
"""Passbook transfers that last until the bank's records thin out."""


def pad_account(numbers: pd.Series) -> pd.Series:
    """Account numbers as text with their leading zeros, from text or from numbers."""
    if pd.api.types.is_numeric_dtype(numbers):
        numbers = (
            numbers.where((numbers % 1 == 0) & (numbers.abs() < 1e15)).astype("Int64").astype("str")
        )
    digits = numbers.str.replace(r"[\s-]|\.0*$", "", regex=True)
    return digits.where(digits != "").str.pad(layouts.ACCOUNT_DIGITS, fillchar="0")


@step
def read_accounts(file: Path, max_malformed_share: float) -> pd.DataFrame:
    """Read the bank's list of accounts, with the client and the type of each."""
    raw = read_fixed_width(
        file, layouts.ACCOUNTS, max_malformed_share=max_malformed_share, line_column="line"
    ).to_pandas(date_as_object=False)
    accounts = pd.DataFrame(
        {
            "client": raw["integranteid"].str.pad(layouts.CLIENT_DIGITS, fillchar="0"),
            "account": pad_account(raw["cuenta"]),
            "in_study": raw["idarchivo"] == codes.MAIN_STUDY,
            "account_type": raw["producto"].map(codes.ACCOUNT_TYPES).astype("str"),
            "group": raw["grupo"].astype("Int64"),
            "opened": raw["fecalta"].where(raw["fecalta"] != codes.UNKNOWN_OPENING),
            "closed": raw["fecbaja"].where(raw["fecbaja"] != codes.NOT_CLOSED),
            "status": raw["estatus"].astype("Int64"),
            "customer_number": raw["num_cliente"],
        }
    ).set_index(raw["line"])
    _refuse_unusable(accounts, file.name)
    if unknown := (accounts["in_study"] & accounts["account_type"].isna()).sum():
        warn(
            f"{file.name}: {unknown:,} of the study's accounts are neither passbook nor card "
            "accounts, so they cannot date a switch."
        )
    distinct = accounts.drop_duplicates("account")
    count_rows("is listed once", len(accounts), len(distinct), "accounts")
    return distinct.sort_values(["client", "account"], ignore_index=True)


def _refuse_unusable(accounts: pd.DataFrame, file_name: str) -> None:
    in_study = accounts["in_study"]
    if not in_study.any():
        raise InputError(
            f"{file_name} has no account of this study ('idarchivo', position 1, is never 1). "
            "Check that this is the right file."
        )
    if len(lines := accounts.index[in_study & accounts["client"].isna()]):
        raise InputError(
            f"{file_name}, line {lines[0]}: an account of the study has no client "
            f"('integranteid', positions 47-55), one of {len(lines):,} such. Fill it in."
        )
    if (repeated := in_study & accounts["account"].duplicated(keep=False)).any():
        lines = accounts.index[accounts["account"] == accounts["account"][repeated].iloc[0]]
        raise InputError(
            f"{file_name}, lines {lines[0]} and {lines[1]}: an account of the study is listed "
            "twice ('cuenta', positions 11-20). Remove one line."
        )


@step
def account_branch(monthly_balances: pd.DataFrame, branch_from: str) -> pd.DataFrame:
    """Take each account's branch from its first monthly balance."""
    if branch_from == "earliest_month":
        monthly_balances = monthly_balances.sort_values("month", kind="stable")
    first = monthly_balances.drop_duplicates("account")[["client", "account", "branch"]]
    return first.sort_values(["client", "account"], ignore_index=True)


@step
def client_branch(account_branch: pd.DataFrame) -> pd.DataFrame:
    """Give each client the branch of her lowest account number."""
    lowest = account_branch.sort_values(["client", "account"]).drop_duplicates("client")
    return lowest[["client", "branch"]].reset_index(drop=True)


@step
def switch_bimester(
    transactions: pd.DataFrame, accounts: pd.DataFrame, several_passbooks: str
) -> pd.DataFrame:
    """Date each client's card: the bimester after the last transfer into her passbook account."""
    accounts = accounts[accounts["in_study"]]
    transfers = transactions.loc[is_transfer(transactions), ["account", "date"]]
    last_transfer = transfers.groupby("account")["date"].max()
    passbooks = accounts[accounts["account_type"] == "passbook"].join(
        last_transfer, on="account", how="inner", validate="1:1"
    )
    by_passbook = pd.Series(bimester_of(passbooks["date"]) + 1, passbooks["client"], "Int64")
    switch = by_passbook.groupby("client").agg("max" if several_passbooks == "latest" else "min")
    clients = accounts.groupby("client")[["opened"]].min()
    clients["switch_bimester"] = switch[switch != NEVER_SWITCHED]
    treated = clients["switch_bimester"].between(FIRST_TREATED, LAST_TREATED)
    clients["treated"] = treated.fillna(False).astype(bool)
    count_rows(
        "got a card from January 2009 to October 2011", len(clients), treated.sum(), "clients"
    )
    return clients.reset_index()
