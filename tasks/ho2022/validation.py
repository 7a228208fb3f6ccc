"""The bureau's totals beside outside sources: banks' returns, the Nilson Report and the census."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError, SkipStepError
from ...core.notes import warn
from ...core.step import estimator, step
from ..readers.microdata.parquet_columns import StoredColumn
from ..readers.microdata.parquet_sets import ParquetSet
from ..readers.tables.read import Column, locate_row, read_table
from .cleaning import open_characteristics, scan_people
from .consumers import PROVINCES
from .designs import CARDS
from .months import describe_months, month_range
from .partitions import Frames, compute, map_partitions, partitions_for, shuffling

CARD_TOTALS = ["num_accts", "tot_bal", "tot_active_bal"]
_BILLION = 1e9
_KEYS_PER_ROW = 8  # an id and a province take an eighth of the memory of an account row
_billions = partial(Column, kind="number", thousands=False)
_DATE = Column("Date", "date", unique=True, filled=True, day_first=True)
_YEAR = Column("year", "integer", unique=True, filled=True)
_PROVINCE = Column("prov", aliases=("region",), unique=True, filled=True)
_ADULTS = Column("geq20", "number", filled=True)
LAYOUTS = {
    "bank_returns": [_DATE, _billions("MCP")],
    "nilson": [_YEAR, *(Column(name, "number") for name in CARD_TOTALS)],
    "population": [_PROVINCE, Column("total", "number", filled=True), _ADULTS],
    "bank_totals": [_DATE, *map(_billions, ("MCP", "tot_bal_all", "tot_bal_bank"))],
    "coverage": [
        _PROVINCE,
        Column("total", "number", required=False),
        _ADULTS,
        Column("N_geq20", "number", required=False),
        Column("N_geq20_BC", "number"),
    ],
}
_HOLDER_COLUMNS = (
    StoredColumn("consumer_id", ("tu_consumer_id",), "integer"),
    StoredColumn("prov", ("prov",), "code"),
    StoredColumn("age", ("age",), "number"),
    StoredColumn("card_balance", (CARDS.balance_column,), "number"),
)


def check_layout(path: Path, layout: str) -> None:
    """These tables are small, so they are read whole."""
    read_totals(path, layout)


@step
def read_totals(file: Path, layout: str) -> pd.DataFrame:
    """Read a small table of totals: an outside source's, or the bureau's as made elsewhere."""
    totals = read_table(file, LAYOUTS[layout])
    if "Date" in totals:
        totals = totals.sort_values("Date", ignore_index=True)
        totals["Date"] = totals["Date"].dt.strftime("%Y-%m-%d")
        if (twice := totals["Date"].str[:7].duplicated()).any():
            month = totals["Date"][twice.idxmax()][:7]
            raise InputError(f"{file.name} has two rows for {month}. Keep the month's last day.")
    if "prov" in totals:
        totals["prov"] = totals["prov"].str.upper()
        if (unknown := ~totals["prov"].isin(PROVINCES) | totals["prov"].duplicated()).any():
            place = locate_row(file, int(unknown.argmax()), LAYOUTS[layout])
            raise InputError(
                f"{file.name}, {place}: 'prov' must be one of "
                f"{', '.join(PROVINCES)}, each once. Recode or remove the row."
            )
    if layout == "coverage":
        for column, consequence in (
            ("total", "orders the regions by their adults"),
            ("N_geq20", "shows the card holders alone"),
        ):
            if column not in totals:
                warn(f"{file.name} has no column '{column}', so Figure A1.2 {consequence}.")
        totals = totals.reindex(columns=[column.name for column in LAYOUTS[layout]])
    return totals


@estimator
def compare_with_banks(
    card_totals: list[pd.DataFrame], bank_returns: pd.DataFrame | None, banks: list[str]
) -> pd.DataFrame:
    """Figure A1.1: total the active card balances by month, beside the banks' own returns.

    In billions. A joint account counts once per holder. A run date stands for the day before it.
    """
    by_lender = pd.concat(card_totals, ignore_index=True)
    if by_lender.empty:
        raise SkipStepError("the accounts hold no active card")
    at_bank = np.zeros(len(by_lender), bool)
    for bank in banks:
        at_bank |= (named := by_lender["lender"].str.contains(bank, regex=False).to_numpy())
        if not named.any():
            warn(f"No card lender's name (L1) contains '{bank}'. See validation.banks.")
    balances = by_lender["balance"] / _BILLION
    months = by_lender["month"]
    totals = pd.DataFrame(
        {
            "tot_bal_all": balances.groupby(months).sum(),
            "tot_bal_bank": balances.where(at_bank, 0.0).groupby(months).sum(),
        }
    )
    names_lenders = (by_lender["lender"] != "").groupby(months).any()
    totals["tot_bal_bank"] = totals["tot_bal_bank"].where(names_lenders)
    dates = pd.Series(pd.to_datetime(totals.index) - pd.Timedelta(days=1)).dt.strftime("%Y-%m-%d")
    totals = totals.reset_index(drop=True)
    totals.insert(0, "Date", dates)
    totals.insert(1, "MCP", np.nan)
    if "accounts" in by_lender:
        for name, counted in (("accounts_all", True), ("accounts_bank", at_bank)):
            totals[name] = (by_lender["accounts"] * counted).groupby(months).sum().to_numpy()
    if bank_returns is None:
        warn("Without the Bank of Canada's series, Figure A1.1 shows the bureau's totals alone.")
    else:
        reported = bank_returns.set_index(bank_returns["Date"].str[:7])["MCP"]
        totals["MCP"] = dates.str[:7].map(reported).astype(float)
    return totals


@estimator
def total_cards_by_year(
    card_totals: list[pd.DataFrame], years: list[int], month: int
) -> pd.DataFrame:
    """Table A1: count active cards and their balances at one run date of each year."""
    by_month = pd.concat(card_totals).drop(columns="lender").groupby("month").sum()
    wanted = {year: f"{year}-{month:02d}" for year in sorted(set(years))}
    held = {year: month for year, month in wanted.items() if month in by_month.index}
    if not held:
        raise SkipStepError(f"the accounts hold no card in {describe_months(wanted.values())}")
    if lacking := [month for year, month in wanted.items() if year not in held]:
        warn(f"Table A1 lacks a row, as the accounts hold no card in {describe_months(lacking)}.")
    totals = by_month.loc[list(held.values()), ["accounts", "balance", "open_balance"]]
    totals = totals.set_axis(CARD_TOTALS, axis=1).set_axis(pd.Index(list(held), name="year"))
    return totals.reset_index()


@step
def compare_with_nilson(bureau: pd.DataFrame, nilson: pd.DataFrame | None) -> pd.DataFrame:
    """Set the bureau's yearly totals beside those of the Nilson Report."""
    names = {name: f"nilson_{name}" for name in CARD_TOTALS}
    if nilson is None:
        warn("Without the Nilson Report's figures, Table A1 shows the bureau's totals alone.")
        return bureau.assign(**dict.fromkeys(names.values(), np.nan))
    return bureau.merge(nilson.rename(columns=names), on="year", how="left", validate="1:1")


@estimator
def count_adults(
    consumers: dict[str, Path],
    monthly_characteristics: dict[str, list[Path]],
    pooled_characteristics: list[Path],
    year: int,
    adult_age: float,
    partition_rows: int,
) -> pd.DataFrame:
    """Figure A1.2: count each province's adults over a year, all on file and card holders.

    A mover counts in each province lived in.
    """
    months = month_range(f"{year}-01", f"{year}-12")
    people_sets = {
        month: open_characteristics(
            monthly_characteristics.get(month, []), pooled_characteristics, month
        )
        for month in months
    }
    covered = [month for month in months if month in consumers and people_sets[month]]
    if not covered:
        raise SkipStepError(f"no month of {year} has both accounts and characteristics")
    if covered != months:
        warn(f"Figure A1.2 counts the card holders of {describe_months(covered)} only.")

    rows = sum(one.rows for sets in people_sets.values() for one in sets)
    with shuffling(partitions_for(rows, _KEYS_PER_ROW * partition_rows)) as shuffler:
        populations: dict[str, list[Frames]] = {
            "N_geq20": [
                people
                for month, sets in people_sets.items()
                for people in scan_people(sets, month, partition_rows)
            ],
            "N_geq20_BC": [
                ParquetSet(consumers[month]).frames(_HOLDER_COLUMNS, partition_rows)
                for month in covered
            ],
        }
        counts: dict[str, Any] = {"prov": PROVINCES}
        for name, frames in populations.items():
            adults = [map_partitions(_adults, frame, adult_age=adult_age) for frame in frames]
            parts = compute(map_partitions(_count, shuffler.by_key(adults, "consumer_id")))
            counts[name] = parts.groupby(level=0)["people"].sum().to_numpy()
    return pd.DataFrame(counts)


@step
def compare_with_census(adults: pd.DataFrame, population: pd.DataFrame | None) -> pd.DataFrame:
    """Set each province's adults on file beside its population."""
    if population is None:
        warn("Without the population table, there is no Figure A1.2: only the bureau's counts.")
        population = adults[["prov"]].assign(total=np.nan, geq20=np.nan)
    elif lacking := sorted(set(PROVINCES) - set(population["prov"])):
        warn(f"The population table lacks {', '.join(lacking)}: Figure A1.2 leaves that out.")
    return population.merge(adults, on="prov", how="right", validate="1:1")


def _adults(rows: pd.DataFrame, adult_age: float) -> pd.DataFrame:
    kept = (rows["age"] >= adult_age) & rows["prov"].notna()
    if "card_balance" in rows:
        kept &= rows["card_balance"].notna()
    provinces = rows["prov"].array.set_categories(PROVINCES).codes
    return pd.DataFrame({"consumer_id": rows["consumer_id"], "province": provinces})[kept]


def _count(adults: pd.DataFrame) -> pd.DataFrame:
    people, ids = pd.factorize(adults["consumer_id"])
    lived_in = np.zeros((len(PROVINCES), len(ids)), bool)
    lived_in[adults["province"].to_numpy(), people] = True
    return pd.DataFrame({"people": lived_in.sum(axis=1)})
