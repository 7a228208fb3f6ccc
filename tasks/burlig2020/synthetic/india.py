"""A made-up India: districts drawn at random inside a rough outline, their people, and an epidemic.

The states are the real ones, in about their places, and so are the few districts that the study
names. The outline is a sketch, and shows no real border.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ....core.draws import random_stream
from ....core.provenance import Provenance, mark_files
from ..census import NEW_STATES
from ..lookups import MUMBAI, UNIT, Lookups, is_mumbai
from ..migrants import CENSUS_TOTALS, read_census_totals, share_out_migrants
from ..sample import classify_units
from ..timeline import FIRST_DAY, LAST_DAY, RELEASES_2021, WINDOW_DAYS

if TYPE_CHECKING:
    import geopandas as gpd

EFFECTS = {1: 40, 2: 350, 3: 20}
"""The planted cases per 1,000 migrants in the month after each release."""
REPORTS, MAP = "covid19india_raw_flat.csv.gz", "india_districts.geojson"
POPULATIONS, ABSTRACT = "india_units.csv", "census2011_district_population.csv"

_OUTLINE = (
    "POLYGON ((68.3 23.6, 69 22.3, 70.9 20.7, 72.4 21.4, 72.7 19, 73.4 16, 74.7 13, 76.3 9.6, "
    "77.5 8.1, 79 9.3, 79.9 10.4, 80.3 13.3, 80.2 15.5, 82.3 16.6, 85 19.3, 87 20.8, 87 21.5, "
    "89 21.7, 88.7 24.2, 88.1 24.6, 88.5 26.3, 89.8 26, 90 25.2, 92.2 25, 91.2 23.6, 92.7 22, "
    "93.4 23.9, 94.3 24, 95.2 26.6, 97.2 27.8, 96 29.3, 94.3 29, 91.7 27.7, 92 26.8, 89 26.9, "
    "88.7 28.1, 88.1 27.8, 88 26.5, 85 26.9, 80.1 28.8, 81 30.2, 78.8 31.3, 79.4 33, 78 35.3, "
    "74 34.7, 74 33, 75.2 32.3, 73.9 30.2, 71.9 27.9, 70.4 27.9, 69.6 27, 71 24.5, 68.3 23.6))"
)
# By the case reports' code, longitudes and latitudes that lie in each state.
_CENTRES = {
    "AP": "78.2 14.6, 81 16.6", "AR": "94.6 28.3", "AS": "92.8 26.3", "BR": "85.8 25.7",
    "CH": "76.8 30.7", "CT": "82.3 22.2, 81.4 19.7", "DL": "77.2 28.6", "DN": "73 20.3",
    "GA": "74 15.4", "GJ": "70.6 22.6, 72.9 22.4", "HP": "77.3 31.9", "HR": "76.1 29.3",
    "JH": "85.5 23.6", "JK": "75 33.5", "KA": "76.4 13, 76 16", "KL": "76.4 10.3",
    "LA": "77.6 34.1", "MH": "74.3 17.6, 74.6 20, 76.5 19.3, 78.8 20.6", "ML": "91.2 25.5",
    "MN": "93.9 24.8", "MP": "76.3 23, 78.3 24.3, 80.3 23.2", "MZ": "92.8 23.3",
    "NL": "94.4 26.1", "OR": "84.6 20.6", "PB": "75.4 30.9", "PY": "79.8 11.9",
    "RJ": "72.3 26.7, 75.2 26.7, 73.9 24.9", "SK": "88.4 27.5", "TG": "79 17.8",
    "TN": "78.4 10.9", "TR": "91.7 23.8", "UP": "78.8 27.9, 80.6 26.7, 82.8 26.2",
    "UT": "79.2 30.1", "WB": "88 23.2",
}  # fmt: skip
_ONE_DISTRICT = ("CH", "DL", "DN", "GA", "LA", "PY", "SK")
_NAMED = (
    ("MH", MUMBAI, 72.85, 19.0, 12.4e6),
    ("MH", "THANE", 73.3, 19.3, 8e6),
    ("MH", "PALGHAR", 72.9, 19.8, 3e6),
    ("MH", "RAIGAD", 73.2, 18.4, 2.6e6),
    ("MH", "PUNE", 74.0, 18.6, 9e6),
    ("GJ", "AHMEDABAD", 72.4, 23.0, 7e6),
    ("MP", "INDORE", 75.8, 22.7, 3e6),
)
_REPORTS_BEGIN = pd.Timestamp("2020-04-27")


def make_districts(lookups: Lookups, seed: int, spacing: float = 0.85) -> "gpd.GeoDataFrame":
    """`code, state, district, population` and a polygon, about `spacing` degrees across."""
    import geopandas as gpd

    stream, outline = random_stream(seed, "synthetic_districts"), shapely.from_wkt(_OUTLINE)
    places = [
        (code, *map(float, at.split())) for code, v in _CENTRES.items() for at in v.split(",")
    ]
    centres = pd.DataFrame(places, columns=["code", "lon", "lat"])
    named = pd.DataFrame(_NAMED, columns=["code", "district", "lon", "lat", "population"])
    grid = np.mgrid[68:98:spacing, 8:36:spacing].reshape(2, -1).T
    grid = pd.DataFrame(grid + stream.uniform(0, 0.7 * spacing, grid.shape), columns=["lon", "lat"])

    def distances(to: pd.DataFrame) -> np.ndarray:
        return np.hypot(
            *(np.subtract.outer(grid[c].to_numpy(), to[c].to_numpy()) for c in ("lon", "lat"))
        )

    wide = centres[~centres["code"].isin(_ONE_DISTRICT)]
    clear = distances(pd.concat([centres, named])).min(axis=1) > 0.5
    drawn = grid.assign(code=wide["code"].to_numpy()[distances(wide).argmin(axis=1)])
    drawn = drawn[clear & shapely.contains_xy(outline, grid["lon"], grid["lat"])]
    rows = pd.concat([named, centres, drawn], ignore_index=True)
    numbered = rows["code"] + " " + (rows.groupby("code").cumcount() + 1).astype("str")
    people = pd.Series(3.3e6 * spacing**2 * stream.lognormal(0, 0.5, len(rows))).round()
    sites = shapely.multipoints(rows[["lon", "lat"]].to_numpy())
    cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=outline, ordered=True))
    columns = {
        "code": rows["code"],
        "state": rows["code"].map(lookups.states.set_index("code")["state"]),
        "district": rows["district"].fillna(numbered.mask(rows["code"] == "LA", "KARGIL")),
        "population": rows["population"].fillna(people),
    }
    shapes = shapely.intersection(cells, outline, grid_size=1e-4)
    return gpd.GeoDataFrame(columns, geometry=shapes, crs="EPSG:4326")


def _census_abstract(districts: pd.DataFrame, lookups: Lookups, seed: int) -> pd.DataFrame:
    """As of 2011: Mumbai in two halves, Palghar in Thane, and the new states in their parents."""
    renamed = {"PALGHAR": "THANE", "AHMEDABAD": "AHMADABAD"}
    names = districts["district"].replace(renamed).mask(districts["code"] == "TG", "WARANGAL")
    states = districts["state"].replace({new: old for new, (old, _) in NEW_STATES.items()})
    codes = lookups.states.set_index("state")["census_codes"].str.partition(";")[0]
    keys = [states.map(codes).astype(int).rename("state_code"), names]
    table = districts.groupby(keys)["population"].sum().reset_index()
    mumbai = table["district"] == MUMBAI
    table.loc[mumbai, "population"] /= 2
    table = pd.concat([table, table[mumbai].assign(district="MUMBAI SUBURBAN")], ignore_index=True)
    stream = random_stream(seed, "synthetic_abstract")
    is_city = (stream.random(len(table)) < 0.02) & table["district"].str.contains(r"\d")
    urban = np.where(is_city, 0.9, stream.uniform(0.1, 0.5, len(table)))
    return table.assign(urban_population=(table["population"] * urban).round())


def _case_reports(districts: pd.DataFrame, lookups: Lookups, seed: int) -> pd.DataFrame:
    stream = random_stream(seed, "synthetic_cases")
    people = lookups.pool_whole_states(districts).groupby([*UNIT, "code"], as_index=False)
    people = people["population"].sum()
    totals = read_census_totals(CENSUS_TOTALS, lookups)
    units = share_out_migrants(classify_units(people), totals, people)
    days = pd.date_range(FIRST_DAY, LAST_DAY, name="date")
    rows = units.merge(days.to_frame(index=False), how="cross")

    day = (rows["date"] - days[0]).dt.days
    releases = {phase: pd.Timestamp(date) for phase, date in RELEASES_2021.items()}
    since = (rows["date"] - rows["phase"].map(releases)).dt.days
    # The migrants' cases are level for a month, and then start outbreaks of their own.
    course = (since >= 0) * (1 + (since - WINDOW_DAYS).clip(lower=0) / 3) / (WINDOW_DAYS + 1)
    brought = (rows["migrants"] * rows["phase"].map(EFFECTS) / 1000 * course).fillna(0)
    local = rows["population"] * 1.5e-7 * (day - 35).clip(lower=0)
    in_mumbai = 300 + 1200 * np.exp(-(((day - 100) / 30) ** 2)) + 8 * (day - 110).clip(lower=0)
    expected = (local + brought).mask(is_mumbai(rows), in_mumbai)
    cases = stream.poisson(expected * stream.gamma(25, 1 / 25, len(rows)))
    tested = np.where(is_mumbai(rows), 1500 + 35 * day, 30 * local + 20)
    counts = {
        "confirmed": np.where(stream.random(len(rows)) < 0.002, -1, cases),  # a correction
        "deceased": stream.binomial(cases, 0.02),
        "tested": stream.poisson(tested * stream.gamma(25, 1 / 25, len(rows))),
    }
    place = (".districts." + rows["district"].str.title()).mask(
        rows["district"] == rows["state"], ""
    )
    path = rows["date"].astype("str") + "." + rows["code"] + place + ".delta."
    # As in the real reports, districts come in late, and a count of 0 is left out.
    reported = (rows["date"] >= _REPORTS_BEGIN).to_numpy()
    by_district = [
        pd.DataFrame({"name": path + measure, "value": values})[reported & (values != 0)]
        for measure, values in counts.items()
    ]
    national = {
        "name": days.strftime("%Y-%m-%d.TT.delta.confirmed"),
        "value": np.bincount(day, cases),
    }
    return pd.concat([pd.DataFrame(national).astype({"value": int}), *by_district])


def write_india(folder: Path, districts: "gpd.GeoDataFrame", lookups: Lookups, seed: int) -> None:
    """Write the case reports, the map, the populations and the census abstract of `districts`."""
    table = pd.DataFrame(districts.drop(columns="geometry"))
    packing = {"method": "gzip", "mtime": 0, "compresslevel": 1}
    _case_reports(table, lookups, seed).to_csv(folder / REPORTS, index=False, compression=packing)
    layer = districts.rename(columns={"state": "stname", "district": "dtname"})
    (folder / MAP).write_text(layer[["stname", "dtname", "geometry"]].to_json(), encoding="utf-8")
    table[[*UNIT, "population"]].to_csv(folder / POPULATIONS, index=False)
    _census_abstract(table, lookups, seed).to_csv(folder / ABSTRACT, index=False)
    mark_files(folder, Provenance.SYNTHETIC, REPORTS, MAP, POPULATIONS, ABSTRACT)
