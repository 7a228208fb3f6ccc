"""From a transfer's bank codes to its branch's postal code, and from there to a place.

A code that the remittance service generated names only the bank reliably, so the branch is looked
up by its internal number in that bank's own table. All matching is by exact keys.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ....core.notes import count_rows
from ....core.step import step
from ...readers.geo.layers import check_layer, read_layer
from ...readers.tables.read import Column, check_table, read_table

if TYPE_CHECKING:
    import geopandas as gpd

AS_RECORDED = "as_recorded"
BY_BRANCH_NUMBER = {"BARB": "baroda", "PUNB": "punjab", "UTBI": "united", "UBIN": "union"}
# For these banks the code is corrected: its first characters, then the branch number's.
KEPT_CHARACTERS = {"ANDB": 7, "BKID": 7, "CNRB": 7, "CORP": 7, "IOBA": 7, "TMBL": 8}
IFSC_LENGTH = 11
SETTLEMENT_PRECEDENCE = ("TOWN", "TEHSIL", "TALUK", "COMMUNUE PANCHAYAT", "VILLAGE")  # sic
_RURAL = SETTLEMENT_PRECEDENCE[-2:]

BANK_FILES = {
    "baroda": "baroda_raw.csv",
    "punjab": "punjab_raw.xlsx",
    "united": "united_raw.xlsx",
    "union_ids": "union_raw_solid.xlsx",
    "union_pincodes": "union_raw_pincodes.csv",
    "multibank": "multibank_raw.csv",
    "remaining_banks": "remaining_banks_raw.csv",
}
BANK_COLUMNS = {
    "baroda": (Column("sol_id"), Column("ifsc_code"), Column("pincode")),
    "punjab": (Column("SolID"), Column("IFSC"), Column("PIN")),
    "united": (Column("SOL ID"), Column("Pin Code")),
    "union_ids": (Column("Sol ID"), Column("Branch Code")),
    **dict.fromkeys(
        ("union_pincodes", "multibank", "remaining_banks"),
        (Column("ifsc_input"), Column("pincode")),
    ),
}
_PINCODE = (Column("pincode"),)
_SETTLEMENT = (Column("LEVEL"), Column("TOT_P", "number"))


def check_bank(file: Path, bank: str) -> None:
    check_table(file, BANK_COLUMNS[bank], skip_below_header=_first_row(bank))


def _first_row(bank: str) -> int | None:
    """Some files have a row of words below the header, which `list_branches` itself drops."""
    return 0 if bank in ("union_pincodes", "multibank", "remaining_banks") else None


def check_pincodes(file: Path) -> None:
    check_layer(file, _PINCODE, shape="polygon")


def check_settlements(file: Path) -> None:
    check_layer(file, _SETTLEMENT, shape="polygon")


def _tidy_pincodes(pincodes: pd.Series) -> pd.Series:
    return pincodes.str.replace(r"\s+|\.0$", "", regex=True)


def _first_of_each_key(table: pd.DataFrame, usable: pd.Series, bank: str) -> pd.DataFrame:
    """As the authors have it, a branch whose first row is unusable is lost with its later rows."""
    kept = table[usable & table["key"].notna() & ~table["key"].duplicated()]
    count_rows(f"{bank}: is its branch's first row, and usable", len(table), len(kept))
    return kept


@step
def list_branches(banks: dict[str, Path], pad_baroda_ids: bool) -> pd.DataFrame:
    """Stack the banks' tables: for each `route` and `key`, the branch's code and postal code."""

    def read(bank: str, *names: str) -> pd.DataFrame:
        table = read_table(banks[bank], BANK_COLUMNS[bank], skip_below_header=_first_row(bank))
        return table.set_axis(names, axis=1)

    def by_ifsc(bank: str) -> pd.DataFrame:
        # The first row of these files is not data.
        table = read(bank, "key", "pincode").iloc[1:].copy()
        table["key"] = table["ifsc"] = table["key"].str.upper()
        failed = (table["pincode"] == "ERROR") & (bank == "multibank")
        return _first_of_each_key(table, ~failed, bank)

    def by_number(bank: str, *names: str) -> pd.DataFrame:
        table = read(bank, *names)
        placeholder = table["key"].str.fullmatch("0+") & (bank == "baroda")
        if bank != "baroda" or pad_baroda_ids:
            table["key"] = table["key"].str.zfill(4)
        return _first_of_each_key(table, ~placeholder, bank)

    union = read("union_ids", "key", "code").apply(lambda codes: codes.str.lstrip("0"))
    union = _first_of_each_key(union, union["code"].notna(), "union")
    union["ifsc"] = "UBIN0" + union.pop("code")
    routes = {
        "baroda": by_number("baroda", "key", "ifsc", "pincode"),
        "punjab": by_number("punjab", "key", "ifsc", "pincode"),
        "united": by_number("united", "key", "pincode"),
        "union": union.merge(
            by_ifsc("union_pincodes").drop(columns="key"), how="left", validate="many_to_one"
        ),
        "multibank": by_ifsc("multibank"),
        AS_RECORDED: by_ifsc("remaining_banks"),
    }
    branches = pd.concat(routes, names=["route"]).reset_index("route").reset_index(drop=True)
    return branches.assign(
        ifsc=branches["ifsc"].astype("str").str.upper(), pincode=_tidy_pincodes(branches["pincode"])
    )[["route", "key", "ifsc", "pincode"]]


def corrected_route(ifsc: pd.Series, branch_codes: pd.Series) -> pd.DataFrame:
    """The `route` and `key` under which each transfer's true branch is listed, if there is one."""
    bank, number = ifsc.str[:4], branch_codes.str[len("x_") : len("x_") + 5]
    route = bank.map(BY_BRANCH_NUMBER | dict.fromkeys(KEPT_CHARACTERS, "multibank")).astype("str")
    key = number.where(bank == "UBIN", number.str[:4])
    for prefix, kept in KEPT_CHARACTERS.items():
        ours = bank == prefix
        key[ours] = ifsc[ours].str[:kept] + number[ours].str[: IFSC_LENGTH - kept]
    return pd.DataFrame({"route": route, "key": key})


def district_at(lon: pd.Series, lat: pd.Series, districts: "gpd.GeoDataFrame") -> np.ndarray:
    """The position in `districts` of each point's polygon, or -1. On a border, the first."""
    spot, distinct = pd.factorize(lon.to_numpy() + 1j * lat.to_numpy())
    points = shapely.STRtree(shapely.points(distinct.real, distinct.imag))
    polygon, point = points.query(districts.geometry.to_numpy(), predicate="intersects")
    found = np.full(len(distinct) + 1, len(districts))  # the last is for blank coordinates
    np.minimum.at(found, point, polygon)
    return np.where(found < len(districts), found, -1)[spot]


@step
def locate_pincodes(file: Path) -> pd.DataFrame:
    """Place each postal code at the centre of its area, reckoned in degrees as the authors do."""
    areas = read_layer(file, _PINCODE, shape="polygon")
    usable = areas.dropna()
    count_rows("has a postal code and a shape", len(areas), len(usable), "postal areas")
    whole = usable.assign(pincode=_tidy_pincodes(usable["pincode"])).dissolve("pincode")
    centres = shapely.get_coordinates(shapely.centroid(whole.geometry.to_numpy()))
    return pd.DataFrame({"pincode": whole.index, "lon": centres[:, 0], "lat": centres[:, 1]})


@step
def find_settlements(file: Path, pincodes: pd.DataFrame) -> pd.DataFrame:
    """Find the settlements of one state's file in which postal codes' centres lie."""
    settlements = read_layer(file, _SETTLEMENT, shape="polygon")
    centres = shapely.STRtree(shapely.points(pincodes["lon"], pincodes["lat"]))
    settlement, centre = centres.query(settlements.geometry.to_numpy(), predicate="intersects")
    found = settlements.iloc[settlement].reset_index()
    about = {"settlement": found["LEVEL"].str.upper(), "settlement_population": found["TOT_P"]}
    return pincodes[["pincode"]].iloc[centre].reset_index(drop=True).assign(**about)


@step
def geocode_branches(
    branches: pd.DataFrame,
    pincodes: pd.DataFrame,
    settlements: list[pd.DataFrame],
    districts: "gpd.GeoDataFrame",
) -> pd.DataFrame:
    """Give each branch its district and settlement, and say whether it is rural."""
    hits = pd.concat(settlements, ignore_index=True)
    rank = hits["settlement"].map({level: i for i, level in enumerate(SETTLEMENT_PRECEDENCE)})
    foremost = hits.loc[rank.sort_values(kind="stable").index].drop_duplicates("pincode")
    names = pd.DataFrame(districts[["state", "district", "place"]]).reset_index(drop=True)
    found = names.reindex(district_at(pincodes["lon"], pincodes["lat"], districts))
    places = pd.concat([pincodes, found.set_axis(pincodes.index)], axis=1)
    places = places.merge(foremost, on="pincode", how="left", validate="one_to_one")
    located = branches.merge(places, on="pincode", how="left", validate="many_to_one")
    count_rows("lies in a district", len(located), located["state"].notna().sum(), "branches")
    return located.assign(rural=located["settlement"].isin(_RURAL))
