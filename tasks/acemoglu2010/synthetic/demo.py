"""Three small invented countries, each in other file formats, so that every step runs."""

import shutil
from datetime import datetime
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from ....core.provenance import Provenance, mark_files
from .land import GRID, Island, invent_island, write_ascii_grid, write_binary_grid
from .persons import invent_persons, write_extract

SETTINGS = Path(__file__).parents[1] / "data" / "demo.toml"
_SEED = 2010
# Fixed dates keep the files the same bytes from day to day, and so their results cached.
_FILE_DATE = datetime(2000, 1, 1)
_DBASE_DATE = {"DBF_DATE_LAST_UPDATE": _FILE_DATE.date().isoformat()}


def write_demo(folder: Path) -> None:
    island = invent_island(_SEED)
    towns = {str(code): own for code, own in island.towns.groupby("country")}
    for name in (*towns, "climate", "elevation"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    _write_island(folder, island)
    _write_census_country(folder / "XA", towns["XA"])
    _write_crosswalk_country(folder / "XB", towns["XB"])
    _write_posted_table_country(folder / "XC", towns["XC"])
    shutil.copyfile(SETTINGS, folder / "replikit.toml")
    mark_files(folder, Provenance.SYNTHETIC, "*")


def _write_island(folder: Path, island: Island) -> None:
    write_ascii_grid(folder / "population.asc", island.population)
    half = GRID.columns // 2
    write_binary_grid(folder / "elevation" / "W130S10.DEM", island.elevation[:, :half])
    write_binary_grid(folder / "elevation" / "W127S10.DEM", island.elevation[:, half:], half)
    for name, values in island.climate.items():
        write_binary_grid(folder / "climate" / f"{name}.bil", values)
    island.roads.to_file(folder / "roads.shp", **_DBASE_DATE)


def _write_census_country(folder: Path, towns: gpd.GeoDataFrame) -> None:
    """An IPUMS extract, whose municipality numbers repeat from state to state."""
    towns[["state", "number", "geometry"]].to_file(folder / "municipalities.shp", **_DBASE_DATE)
    persons = invent_persons(towns, 9000, mean_school=11, base_income=900, seed=_SEED)
    layout = {"STATE": (2, 0), "MUNI": (3, 0), "PERWT": (8, 2), "AGE": (3, 0), "SEX": (1, 0)}
    layout |= {"YRSCHOOL": (2, 0), "INCEARN": (8, 0)}
    columns = {
        "STATE": persons["state"],
        "MUNI": persons["number"],
        "PERWT": persons["weight"],
        "AGE": persons["age"],
        "SEX": np.where(persons["male"], 1, 2),
        "YRSCHOOL": persons["school"].fillna(98),
        "INCEARN": persons["income"].clip(upper=30_000).fillna(99_999_999),
    }
    write_extract(folder / "census.dat.gz", pd.DataFrame(columns), layout)


def _write_crosswalk_country(folder: Path, towns: gpd.GeoDataFrame) -> None:
    """A Stata survey that pools pairs of municipalities, with a projected map and a crosswalk."""
    codes = (towns["state"] * 1000 + towns["number"]).astype("str").str.zfill(5)
    projected = towns[["geometry"]].assign(CODE=codes).to_crs("EPSG:32709")
    projected.to_file(folder / "districts.shp", **_DBASE_DATE)
    links = pd.DataFrame({"CODE": codes.astype(int), "AREA": _pooled_area(towns)})
    _write_dbase(folder / "XBcodes.dbf", links)
    persons = invent_persons(towns, 6000, mean_school=8, base_income=14_000, seed=_SEED)
    survey = {
        "region": persons["state"],
        "area": _pooled_area(persons),
        "factor": persons["weight"],
        "edad": persons["age"],
        "sexo": np.where(persons["male"], 1, 2),
        "nivel": (persons["school"] // 4).fillna(9),
        "salario": (persons["income"] * 0.95).round(),
        "aguinaldo": (persons["income"] * 0.6).round().where(persons["school"] > 8),
    }
    pd.DataFrame(survey).to_stata(folder / "survey.dta", write_index=False, time_stamp=_FILE_DATE)


def _write_posted_table_country(folder: Path, towns: gpd.GeoDataFrame) -> None:
    """A CSV survey, with ready tables in place of the population grid and of the roads."""
    codes = towns["state"] * 100 + towns["number"]
    towns[["geometry"]].assign(code=codes).to_file(folder / "communes.geojson")
    _write_dbase(folder / "XCp.dbf", pd.DataFrame({"VALUE": codes, "SUM": towns["people"].round()}))
    metres = 1000 * (towns["remoteness_km"] + 4)
    _write_dbase(folder / "dpXC.dbf", pd.DataFrame({"VALUE": codes, "MEAN": metres.round()}))
    persons = invent_persons(towns, 4000, mean_school=6, base_income=600, seed=_SEED)
    survey = {
        "province": persons["state"],
        "commune": persons["state"] * 100 + persons["number"],
        "weight": persons["weight"],
        "age": persons["age"],
        "sex": np.where(persons["male"], "M", "F"),
        "school": persons["school"],
        "earnings": persons["income"],
    }
    pd.DataFrame(survey).to_csv(folder / "survey.csv", index=False, lineterminator="\n")


def _pooled_area(places: pd.DataFrame) -> pd.Series:
    """The first four municipalities of a state are surveyed in pairs."""
    number = places["number"]
    return places["state"] * 100 + number.where(number > 4, (number + 1) // 2)


def _write_dbase(path: Path, table: pd.DataFrame) -> None:
    import pyogrio

    pyogrio.write_dataframe(table, path, driver="ESRI Shapefile", **_DBASE_DATE)
