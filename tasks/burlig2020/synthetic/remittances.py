"""Made-up banks, postal areas, villages and transfers, with a planted count of depositors.

Every real depositor reaches a home branch by one of the routes that the analysis knows. Beside
them stand decoys, each of which exactly one rule must remove.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ....core.draws import random_stream
from ....core.provenance import Provenance, mark_files
from ....core.step import scratch_folder
from ..lookups import UNIT, is_mumbai
from ..remittances.branches import BANK_FILES
from ..remittances.depositors import REMITTANCE_FILES
from ..sample import classify_units
from ..timeline import BAN_START
from .files import write_sheet, write_zip

if TYPE_CHECKING:
    import geopandas as gpd

# Each district gets four postal areas. The town's lies inside a village's polygon too.
_KINDS = ("village", "commune", "town", "wilderness")
_BANKS = ("BARB", "PUNB", "UTBI", "UBIN", "ANDB", "TMBL", "ICIC", "SBIN")
_CATCH_ALL = "SBIN0000001"
_SENDING_STATES = {"UTTAR PRADESH": 16, "BIHAR": 10, "RAJASTHAN": 2, "GUJARAT": 2}
_SHARES_OF_LEAVERS = {2: 0.05, 3: 0.07}  # by phase, about as in the paper
_LOST_CODE = "ANDB0009999"
_SHARE_WITHOUT_MIGRANTS = 0.4
MUMBAI_SHARE = 0.25
"""Mumbai's planted share of the amounts in the monthly file."""


def _postal_areas(districts: "gpd.GeoDataFrame", stream: np.random.Generator) -> pd.DataFrame:
    circles = shapely.maximum_inscribed_circle(districts.geometry.to_numpy())
    centres = shapely.get_coordinates(shapely.get_point(circles, 0))
    number = np.repeat(np.arange(len(districts)), len(_KINDS))
    kind = np.tile(np.arange(len(_KINDS)), len(districts))
    side = shapely.length(circles)[number] / 10
    return pd.DataFrame(
        {
            "number": number,
            "kind": np.take(_KINDS, kind),
            "pincode": (100_000 + 10 * number + kind).astype(str),
            "lon": centres[number, 0] + (kind - 1.5) * 3 * side,
            "lat": centres[number, 1],
            "side": side,
            "people": stream.permutation(len(number)) + 500,
        }
    )


def _write_layers(folder: Path, areas: pd.DataFrame) -> None:
    import geopandas as gpd

    def squares(rows: pd.DataFrame, **columns: object) -> "gpd.GeoDataFrame":
        x, y, side = rows["lon"], rows["lat"], rows["side"]
        shapes = shapely.box(x - side, y - side, x + side, y + side)
        return gpd.GeoDataFrame(columns, index=rows.index, geometry=shapes, crs="EPSG:4326")

    # A fixed date in the .dbf keeps the files the same from day to day.
    fixed = {"layer_options": {"DBF_DATE_LAST_UPDATE": "2020-10-01"}}
    (folder / "Pincodes").mkdir(parents=True, exist_ok=True)
    squares(areas, pincode=areas["pincode"]).to_file(
        folder / "Pincodes/india_pincodes.shp", **fixed
    )
    levels = {"village": "VILLAGE", "commune": "COMMUNUE PANCHAYAT", "town": "TOWN"}
    settled = areas.assign(level=areas["kind"].map(levels)).dropna()
    under_towns = settled[settled["kind"] == "town"].assign(level="VILLAGE")
    (folder / "Villages").mkdir(exist_ok=True)
    for part, rows in {"aa": under_towns, "bb": settled}.items():
        name, unzipped = f"india-india-village-level-synthetic-{part}-2001-shp", scratch_folder()
        layer = squares(rows, LEVEL=rows["level"], TOT_P=rows["people"])
        layer.to_file(unzipped / f"{name}.shp", **fixed)
        write_zip(
            folder / "Villages" / f"{name}.zip",
            {f.name: f.read_bytes() for f in unzipped.iterdir()},
        )


def _branches(areas: pd.DataFrame) -> pd.DataFrame:
    """A branch in each postal area, with its true code and what a transfer records of it."""
    bank = pd.Series(np.take(_BANKS, (areas["number"] + areas.index) % len(_BANKS)))
    # These banks' codes count only when typed in by hand.
    typed = bank.isin(["TMBL", "ICIC", "SBIN"])
    serial = (bank.groupby(bank).cumcount() + 1).astype("str")
    digits = serial.str.zfill(4).mask(bank == "TMBL", serial.str.zfill(3))
    digits = digits.mask(bank == "UBIN", "5" + serial.str.zfill(4))
    true_code = bank + digits.str.zfill(7)
    true_code = true_code.mask(bank == "SBIN", "SBIN07" + digits.str.zfill(5))
    as_recorded = bank.isin(["ICIC", "SBIN"])
    return areas.assign(
        bank=bank,
        serial=serial,
        digits=digits,
        true_code=true_code.mask(bank == "UBIN", "UBIN09" + digits),
        ifsc=true_code.str.lower().where(as_recorded, bank + "0000000"),
        ifsc_manual=typed.astype(int),
        x_branch_codes="x_" + digits.str.ljust(5, "7"),
    )


def _write_banks(folder: Path, branches: pd.DataFrame) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    of = dict(iter(branches.groupby("bank")))

    def by_code(bank: str, rows: pd.DataFrame, *more: list[str]) -> None:
        listed = [["ifsc", "pin"], *more, *rows[["true_code", "pincode"]].to_numpy()]
        table = pd.DataFrame(listed, columns=["ifsc_input", "pincode"])
        table.to_csv(folder / BANK_FILES[bank], index=False)

    def sheet(bank: str, header: list[list[str]], rows: pd.DataFrame) -> None:
        write_sheet(folder / BANK_FILES[bank], [*header, *rows.to_numpy().tolist()])

    baroda = of["BARB"][["serial", "true_code", "pincode"]]
    # A second row for each branch, with another postal code, must be ignored.
    baroda = pd.concat([baroda, baroda.assign(pincode="999999")])
    baroda.to_csv(
        folder / BANK_FILES["baroda"], index=False, header=["sol_id", "ifsc_code", "pincode"]
    )
    punjab = of["PUNB"].assign(address="Main Road")[["serial", "true_code", "address", "pincode"]]
    sheet("punjab", [["SolID", "IFSC", "ADDRESS", "PIN"]], punjab.astype({"serial": int}))
    sheet("united", [["SOL ID", "Pin Code"]], of["UTBI"][["serial", "pincode"]].astype(int))
    union = pd.DataFrame({"id": "0" + of["UBIN"]["digits"], "code": "09" + of["UBIN"]["digits"]})
    sheet("union_ids", [["List of branches"], ["Synthetic"], [], ["Sol ID", "Branch Code"]], union)
    by_code("union_pincodes", of["UBIN"])
    corrected = pd.concat([of["ANDB"], of["TMBL"]])
    # A branch whose first row is an error is lost, though its second names a village.
    lost = (
        [_LOST_CODE, "ERROR"],
        [_LOST_CODE, branches.query("kind == 'village'")["pincode"].iloc[-1]],
    )
    by_code("multibank", corrected, *lost)
    # The generic codes point at one village, where a reader that trusted them would put everyone.
    generic = [[code, branches["pincode"].iloc[0]] for code in (_CATCH_ALL, "BARB0000000")]
    by_code("remaining_banks", pd.concat([of["ICIC"], of["SBIN"]]), *generic)


def _transfers(
    branches: pd.DataFrame, homes: np.ndarray, mumbai: int, stream: np.random.Generator
) -> pd.DataFrame:
    of_kind = {kind: rows.set_index("number") for kind, rows in branches.groupby("kind")}
    city = of_kind["town"].loc[mumbai]

    def sent(who: str, kind: str, to: np.ndarray, **changes: object) -> pd.DataFrame:
        rows = (
            of_kind[kind].loc[to, ["ifsc", "ifsc_manual", "x_branch_codes"]].reset_index(drop=True)
        )
        jitter = stream.uniform(-1, 1, (2, len(to))) * city["side"]
        return rows.assign(
            depositorid=who + "-" + rows.index.astype("str"),
            latitude=(city["lat"] + jitter[0]).round(6),
            longitude=(city["lon"] + jitter[1]).round(6),
            count_trxn=stream.integers(5, 30, len(to)),
        ).assign(**changes)

    villages = of_kind["village"]
    by_size = villages.drop(mumbai).sort_values("people").index.to_numpy()
    smallest, largest = np.full(20, by_size[0]), np.full(20, by_size[-1])
    anywhere = stream.choice(by_size, 40)
    in_communes = stream.random(len(homes)) < 0.2
    in_villages = homes[~in_communes]
    also_elsewhere = sent("real", "village", np.full(len(in_villages), by_size[0]), count_trxn=1)
    away = of_kind["town"].loc[by_size[0]]
    records = [
        sent("real", "village", in_villages),
        sent("commune", "commune", homes[in_communes]),
        also_elsewhere[::3],
        sent("urban", "town", anywhere),
        sent("unsettled", "wilderness", anywhere),
        sent("unlocated", "village", anywhere, latitude=0.0),
        sent("at-sea", "village", anywhere, longitude=60.0),
        sent("not-in-mumbai", "village", anywhere, latitude=away["lat"], longitude=away["lon"]),
        sent("stays-in-mumbai", "village", np.full(20, mumbai)),
        sent("catch-all", "village", anywhere, ifsc=_CATCH_ALL, ifsc_manual=1),
        sent("generated", "village", villages.index[villages["ifsc_manual"] == 1], ifsc_manual=0),
        sent("lost-branch", "village", anywhere, ifsc="ANDB0000000", x_branch_codes="x_99997"),
        # Their one transfer from Mumbai does not go to their home.
        sent("visitor", "village", smallest, count_trxn=1),
        sent("visitor", "village", largest, latitude=away["lat"], longitude=away["lon"]),
        sent("torn", "village", smallest, count_trxn=9),
        sent("torn", "village", largest, count_trxn=2),
    ]
    table = pd.concat(records, ignore_index=True).sample(frac=1, random_state=stream)
    return table.assign(sum_amt=table["count_trxn"] * stream.integers(5, 50, len(table)) * 100)


def _write_volumes(folder: Path, city: pd.Series, stream: np.random.Generator) -> None:
    months = pd.date_range("2019-04-01", "2020-07-01", freq="MS")
    senders = pd.DataFrame(
        {
            "depositorid": ["in-mumbai", "at-sea", "unlocated"],
            "latitude": [city["lat"], 15.0, 0.0],
            "longitude": [city["lon"], 60.0, 0.0],
            "sum_amt": [4000 * MUMBAI_SHARE, 4000 * (1 - MUMBAI_SHARE), 900],
        }
    )
    monthly = months.to_frame(name="month").merge(senders, how="cross")
    monthly.loc[monthly["month"] == months[-1], "sum_amt"] = 7000
    monthly.to_csv(folder / "Remittances" / REMITTANCE_FILES["monthly_transfers"], index=False)

    days = pd.date_range("2016-01-01", "2020-07-26")
    since_ban = (days - pd.Timestamp(BAN_START)).days.to_numpy()
    level = np.linspace(1e8, 4e8, len(days)) * np.where(since_ban < 0, 1, 0.1 + since_ban / 250)
    daily = pd.DataFrame(
        {"hive": days, "gtv": (level * stream.lognormal(0, 0.08, len(days))).round()}
    )
    daily.to_csv(folder / "Remittances" / REMITTANCE_FILES["daily_transfers"], index=False)

    (folder / "Misc").mkdir(exist_ok=True)
    trading = pd.bdate_range("2016-01-04", "2020-07-02")
    rates = pd.DataFrame({"DATE": trading, "DEXINUS": np.linspace(66, 75, len(trading)).round(4)})
    rates.loc[10::50, "DEXINUS"] = np.nan
    rates.to_csv(folder / "Misc/dexinus.csv", index=False, na_rep=".")
    prices = [
        ["SYNTHETIC", month.year, f"M{month.month:02}", round(237 + 0.4 * count, 3)]
        for count, month in enumerate(pd.date_range("2016-01-01", "2020-08-01", freq="MS"))
    ]
    heading = [["Consumer prices (synthetic)"], [], ["Series ID", "Year", "Period", "Value"]]
    half_year = ["SYNTHETIC", 2020, "S01", 1.0]
    write_sheet(folder / "Misc/SeriesReport-synthetic.xlsx", [*heading, *prices, half_year])


def write_remittances(folder: Path, districts: "gpd.GeoDataFrame", seed: int) -> pd.DataFrame:
    """Write the 2020 edition's raw files under `folder`, and return the planted depositors by unit.

    `districts` has `state, district` and a polygon for each, Mumbai among them.
    """
    stream, raw = random_stream(seed, "synthetic_remittances"), folder / "Data/Raw"
    areas = _postal_areas(districts, stream)
    mumbai = int(is_mumbai(districts).argmax())
    pull = districts["state"].map(_SENDING_STATES).fillna(1).to_numpy()
    planted = 1 + stream.poisson(8 * pull * stream.lognormal(0, 1.4, len(districts)))
    phases = districts[UNIT].merge(classify_units(districts), how="left")["phase"].to_numpy()
    planted[
        (stream.random(len(districts)) < _SHARE_WITHOUT_MIGRANTS) & (pull == 1) & (phases == 1)
    ] = 0
    for phase, share in _SHARES_OF_LEAVERS.items():
        weights = np.sqrt(planted[phases == phase])
        planted[phases == phase] = np.ceil(
            share * planted[phases == 1].sum() * weights / weights.sum()
        )
    planted[mumbai] = 0
    # The first village is the smallest settlement, so that a few transfers to it change no home.
    areas.loc[areas.index[areas["number"] != mumbai][0], "people"] = 100

    branches = _branches(areas)
    _write_layers(raw / "Shapefiles", areas)
    _write_banks(raw / "Banks", branches)
    (raw / "Remittances").mkdir(exist_ok=True)
    transfers = _transfers(branches, np.repeat(np.arange(len(districts)), planted), mumbai, stream)
    transfers.to_csv(raw / "Remittances" / REMITTANCE_FILES["transfers"])
    _write_volumes(raw, areas[areas["number"] == mumbai].iloc[0], stream)
    written = ("Banks", "Remittances", "Misc", "Shapefiles/Pincodes", "Shapefiles/Villages")
    mark_files(folder, Provenance.SYNTHETIC, *(f"Data/Raw/{name}/*" for name in written))
    return districts[UNIT].assign(depositors=planted).groupby(UNIT, as_index=False).sum()
