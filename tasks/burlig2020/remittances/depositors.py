"""From transfers to migrants: each Mumbai depositor's home district, and Mumbai's transfer volume.

The records are confidential. Only counts by district and daily totals leave this module.
"""

from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import count_rows, warn
from ....core.step import estimator
from ...readers.tables.read import Column, check_table, read_batches, read_table
from ...readers.tables.workbook import read_lettered_sheet, sheet_numbers
from ..lookups import UNIT, Lookups, is_mumbai
from ..timeline import END_OF_JUNE
from .branches import AS_RECORDED, corrected_route, district_at

if TYPE_CHECKING:
    import geopandas as gpd

_SENDER = (
    Column("latitude", "number", ("lat",)),
    Column("longitude", "number", ("lon", "lng", "long")),
)
REMITTANCE_FILES = {
    "transfers": "remittance_loactions_Apr2019_2020_v5.csv",  # sic
    "monthly_transfers": "April2019_26July2020_monthly_remittances.csv",
    "daily_transfers": "remittances_daywise_DMT.csv",
}
TABLE_COLUMNS = {
    "transfers": (
        Column("depositorid"),
        *_SENDER,
        Column("ifsc"),
        Column("ifsc_manual", "number"),
        Column("x_branch_codes"),
        Column("count_trxn", "number"),
    ),
    "monthly_transfers": (Column("month", "date"), *_SENDER, Column("sum_amt", "number")),
    "daily_transfers": (Column("hive", "date", unique=True, filled=True), Column("gtv", "number")),
    "exchange_rates": (
        Column("DATE", "date", ("observation_date",), unique=True, filled=True),
        Column("DEXINUS", "number", missing=(".",)),
    ),
}
PRICE_LETTERS = {"year": "B", "period": "C", "index": "D"}
_PRICE_MONTH = date(2020, 8, 1)
_LONGEST_MARKET_HOLIDAY_DAYS = 7


def check_remittance_table(file: Path, table: str) -> None:
    check_table(file, TABLE_COLUMNS[table])


def check_prices(file: Path) -> None:
    read_lettered_sheet(file, PRICE_LETTERS, last_row=30)


def _locate_senders(rows: pd.DataFrame, districts: "gpd.GeoDataFrame") -> pd.DataFrame:
    known = rows[["longitude", "latitude"]].replace(0, np.nan)
    position = district_at(known["longitude"], known["latitude"], districts)
    in_mumbai = np.append(is_mumbai(districts), False)[position]
    return rows.assign(located=position >= 0, from_mumbai=in_mumbai)


def _locate_recipients(rows: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    """Each row with its branch: the corrected one if that lies in a district, else as recorded."""
    listed = branches[branches["state"].notna()].reset_index(drop=True)
    keys = pd.MultiIndex.from_frame(listed[["route", "key"]])

    def look_up(wanted: pd.DataFrame) -> np.ndarray:
        return keys.get_indexer(pd.MultiIndex.from_frame(wanted.fillna("")))

    recorded = rows["ifsc"].str.upper()
    corrected = look_up(corrected_route(recorded, rows["x_branch_codes"]))
    fallback = look_up(pd.DataFrame({"route": AS_RECORDED, "key": recorded}))
    branch = listed.reindex(np.where(corrected >= 0, corrected, fallback)).set_axis(rows.index)
    return rows.drop(columns="ifsc").assign(bank=recorded.str[:4]).join(branch)


def _usable_transfers(
    file: Path, branches: pd.DataFrame, districts: "gpd.GeoDataFrame", lookups: Lookups
) -> pd.DataFrame:
    lists = lookups.lists
    reliable = set(lists["bank_prefix_translated"]) & set(lists["bank_prefix_usable"])
    parts, tallies = [], []
    for batch in read_batches(file, TABLE_COLUMNS["transfers"]):
        rows = _locate_recipients(_locate_senders(batch, districts), branches)
        rules = {
            "names its depositor": rows["depositorid"].notna(),
            "has a district at both ends": rows["located"] & rows["state"].notna(),
            "goes to a rural branch": rows["rural"].eq(True),
            "does not go to a catch-all code": ~rows["ifsc"].isin(lists["catch_all_ifsc"]),
            "has a reliable branch code": (rows["ifsc_manual"] == 1) | rows["bank"].isin(reliable),
        }
        passed = pd.DataFrame(rules).cummin(axis=1).astype(bool)
        tallies.append([len(rows), *passed.sum()])
        kept = ["depositorid", *UNIT, "place", "from_mumbai", "count_trxn", "settlement_population"]
        parts.append(rows.loc[passed.all(axis=1), kept])
    for rule, (before, after) in zip(rules, pairwise(np.sum(tallies, axis=0)), strict=True):
        count_rows(rule, before, after, "transfer records")
    return pd.concat(parts, ignore_index=True)


def find_homes(transfers: pd.DataFrame) -> pd.DataFrame:
    """A depositor's home has their most transfers and also their most populous settlement.

    The authors take both maxima over all of a depositor's districts. So a depositor has no home
    when the two disagree or a population is missing, and has two on a full tie.
    """
    pairs = transfers.groupby(["depositorid", *UNIT, "place"], sort=False)
    sent = pd.DataFrame(
        {
            "transfers": pairs["count_trxn"].sum(),
            "population": pairs["settlement_population"].first(skipna=False),
            "transfer_home": pairs["from_mumbai"].any(),
        }
    ).reset_index()
    depositor = sent.groupby("depositorid", sort=False)
    is_home = (sent["transfers"] == depositor["transfers"].transform("max")) & (
        sent["population"] == depositor["population"].transform("max", skipna=False)
    )
    return sent.assign(any_transfer=depositor["transfer_home"].transform("any"))[is_home]


@estimator
def count_depositors(
    transfers: Path,
    branches: pd.DataFrame,
    districts: "gpd.GeoDataFrame",
    lookups: Lookups,
    sent_from_mumbai: str,
) -> pd.DataFrame:
    """Count the depositors who send money from Mumbai, by the unit of their rural home."""
    usable = _usable_transfers(transfers, branches, districts, lookups)
    homes = find_homes(usable)
    migrants = homes[homes[sent_from_mumbai] & ~is_mumbai(homes)]
    everyone, housed, counted = (
        rows["depositorid"].nunique() for rows in (usable, homes, migrants)
    )
    count_rows("has a home district", everyone, housed, "depositors")
    count_rows("sends from Mumbai, with a home elsewhere", housed, counted, "depositors")
    if not counted:
        raise InputError(
            f"{transfers.name} has no usable transfer from Mumbai to a rural branch. Check that "
            "latitude and longitude are in degrees and not swapped, and that the banks' tables, "
            "postal areas and villages cover its branches."
        )
    units = pd.MultiIndex.from_frame(districts[UNIT].drop_duplicates())
    counts = migrants.groupby(UNIT).size().reindex(units, fill_value=0)
    return counts.rename("depositors").reset_index()


def _mumbai_share(file: Path, districts: "gpd.GeoDataFrame") -> float:
    rows = kept = 0
    from_mumbai = in_all = 0.0
    for batch in read_batches(file, TABLE_COLUMNS["monthly_transfers"]):
        located = (batch["latitude"] > 0) & (batch["longitude"] > 0)
        usable = batch[located & (batch["month"] <= pd.Timestamp(END_OF_JUNE))]
        from_mumbai += _locate_senders(usable, districts).query("from_mumbai")["sum_amt"].sum()
        in_all += usable["sum_amt"].sum()
        rows, kept = rows + len(batch), kept + len(usable)
    count_rows("has coordinates, and is from June 2020 or before", rows, kept, "monthly records")
    if not from_mumbai > 0:
        raise InputError(
            f"{file.name} has no transfers from Mumbai up to June 2020. Check that latitude and "
            "longitude are in degrees and not swapped."
        )
    return from_mumbai / in_all


def _rupees_per_dollar(file: Path, days: pd.Series) -> np.ndarray:
    rates = read_table(file, TABLE_COLUMNS["exchange_rates"]).dropna().sort_values("DATE")
    if rates.empty:
        raise InputError(f"{file.name} holds no exchange rate. Use FRED's series DEXINUS.")
    beyond = max(rates["DATE"].min() - days.min(), days.max() - rates["DATE"].max())
    if beyond.days > _LONGEST_MARKET_HOLIDAY_DAYS:
        warn(f"The exchange rates fall {beyond.days} days short: the nearest one is used.")
    return np.interp(days.astype("int64"), rates["DATE"].astype("int64"), rates["DEXINUS"])


def _inflation_since(file: Path, days: pd.Series) -> np.ndarray:
    sheet = read_lettered_sheet(file, PRICE_LETTERS)
    monthly = sheet[sheet["period"].str.fullmatch(r"M(0[1-9]|1[0-2])")]
    monthly = sheet_numbers(file, monthly, PRICE_LETTERS, ["year", "index"])
    months = monthly["year"].astype(int).astype("str") + "-" + monthly["period"].str[1:]
    index = monthly["index"].groupby(months).first()
    wanted, base = days.dt.strftime("%Y-%m"), f"{_PRICE_MONTH:%Y-%m}"
    if absent := sorted({*wanted, base} - set(index.index)):
        raise InputError(
            f"{file.name} has no price index for {absent[0]} (year in column B, period in C, "
            f"index in D). Get the monthly series from {wanted.min()} to {base}."
        )
    return index[base] / wanted.map(index).to_numpy()


@estimator
def measure_transfer_volume(
    daily: Path, monthly: Path, exchange_rates: Path, prices: Path, districts: "gpd.GeoDataFrame"
) -> pd.DataFrame:
    """2020 Figure 1B: Mumbai's daily transfers to 30 June, in million dollars of August 2020."""
    national = read_table(daily, TABLE_COLUMNS["daily_transfers"]).sort_values("hive")
    rows = national[national["hive"] <= pd.Timestamp(END_OF_JUNE)].reset_index(drop=True)
    count_rows("is from 30 June 2020 or before", len(national), len(rows), "days")
    if rows.empty:
        raise InputError(f"{daily.name} has no day up to 30 June 2020. Use the full series.")
    days = rows["hive"]
    dollars = (
        rows["gtv"] / _rupees_per_dollar(exchange_rates, days) * _inflation_since(prices, days)
    )
    volume = dollars / 1e6 * _mumbai_share(monthly, districts)
    return pd.DataFrame({"date": days, "volume_million_usd": volume})
