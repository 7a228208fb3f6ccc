"""Made-up census records, boundaries, rasters and cases for the other countries.

Each country is a row of square regions with real names. Cases follow a planted effect of the
migrants from the day of release, so an event study on these files has a known answer.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ....core.draws import random_stream
from ....core.provenance import Provenance, mark_files
from ..countries.cases import window_of
from ..countries.migrants import CHINA_MIGRANTS, census_rule
from ..countries.regions import (
    CHINA,
    COUNTRIES,
    INDONESIA,
    KENYA,
    PHILIPPINES,
    SOUTH_AFRICA,
    Country,
)

CASES_PER_MIGRANT_DAY = 0.002
# For noisy cases: per 1,000 migrants in the month after the release, and per 1,000 people in the
# hotspot in the fortnight around it.
_NOISY_LEVELS = {
    INDONESIA.name: (2, 0.1),
    SOUTH_AFRICA.name: (30, 0.6),
    CHINA.name: (0.5, 0.05),
    PHILIPPINES.name: (15, 0.3),
    KENYA.name: (3, 0.2),
}
_CELLS = 4  # along a region's side of one degree

# For each region: its name in the case reports and in the boundaries, and its code in the census.
# Hotspots come first.
_REGIONS = {
    INDONESIA.name: (
        ("Jakarta", "Dki Jakarta", 360031),
        ("Aceh", "Aceh", 360011),
        ("Central Java", "Jawa Tengah", 360033),
        ("East Java", "Jawa Timur", 360035),
        ("North Sumatra", "Sumatera Utara", 360012),
        ("Yogyakarta", "Daerah Istimewa Yogyakarta", 360034),
    ),
    SOUTH_AFRICA.name: (
        ("City of Cape Town Metropolitan Municipality", "City of Cape Town", 199),
        ("Garden Route", "Eden", 104),
        ("OR Tambo", "O.R.Tambo", 215),
        ("Xhariep", "Xhariep", 416),
        ("eThekwini Metropolitan Municipality", "eThekwini", 599),
    ),
    CHINA.name: (
        ("Hubei", "Hubei Province", 0),
        ("Guangxi", "Guangxi Zhuang Autonomous Region", 0),
        ("Shaanxi", "Shaanxi Province", 0),
        ("Shanxi", "Shanxi Province", 0),
        ("Beijing", "Beijing Municipality", 0),
    ),
    PHILIPPINES.name: (
        ("National Capital Region", "NCR, Second District", 608074),
        ("Cebu", "Cebu", 608022),
        ("Basilan", "Basilan", 608007),
        ("Samar", "Samar", 608060),
        ("Davao de Oro", "Compostela Valley", 608023),
        ("Bohol", "Bohol", 608012),
    ),
    KENYA.name: (
        ("Nairobi City", "Nairobi", 101),
        ("Mombasa", "Mombasa", 301),
        ("Lamu", "Lamu", 311),
        ("Embu", "Embu", 415),
        ("Kericho", "Kericho", 739),
        ("Tharaka-Nithi", "Tharaka", 414),
    ),
}
# What puts a person in the hotspot as a recent migrant, and a change that undoes it.
_IN_HOTSPOT: dict[str, tuple[dict[str, int], dict[str, int]]] = {
    INDONESIA.name: ({"geolev1_destin": 360031, "migrate5_adm1": 1}, {"migrate5_adm1": 0}),
    PHILIPPINES.name: ({"geolev1_destin": 608022, "migrate5_adm1": 1}, {"geolev1_destin": 608001}),
    SOUTH_AFRICA.name: ({"geolev2": 710001005, "migratep": 20, "migyrs2": 5}, {"migyrs2": 6}),
    KENYA.name: ({"geolev1": 404003, "geolev2": 404003001}, {"geolev2": 404003002}),
}


def write_raster(file: Path, people: np.ndarray, west: float, north: float, cell: float) -> None:
    """A population raster in degrees, with WorldPop's code for cells without people."""
    import rasterio

    file.parent.mkdir(parents=True, exist_ok=True)
    grid = {"height": people.shape[0], "width": people.shape[1], "count": 1, "dtype": "float32"}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(cell, 0, west, 0, -cell, north)}
    with rasterio.open(file, "w", "GTiff", nodata=-99999, **grid, **place) as raster:
        raster.write(people.astype("float32"), 1)


def _write_geography(raw: Path, country: Country, regions: pd.DataFrame) -> None:
    import geopandas as gpd

    west = 30 + np.arange(len(regions))
    layer = gpd.GeoDataFrame(geometry=shapely.box(west, 0, west + 1, 1), crs="EPSG:4326")
    names = {"ADM1_EN": regions["drawn"]}
    if country.level == 2:
        names = {"ADM1_EN": regions["parent"], "ADM2_EN": regions["drawn"]}
    layer.assign(**names).to_file(raw / f"Shapefiles/{country.boundaries}.shp")
    if country == KENYA:
        districts = regions["drawn"].replace("Nairobi", "Nairobi West")
        layer.assign(COUNTY=regions["drawn"]).to_file(raw / "Shapefiles/ken_county.shp")
        layer.assign(ADMIN_NAME=districts).to_file(raw / "Shapefiles/geo2_ke2009.shp")
    cells = np.tile(np.repeat(regions["population"] / _CELLS**2, _CELLS), (_CELLS, 1))
    write_raster(raw / f"Rasters/{country.code}_ppp_2020_constrained.tif", cells, 30, 1, 1 / _CELLS)


def _write_records(raw: Path, country: Country, regions: pd.DataFrame, per_region: int) -> None:
    rule, (counted, undone) = census_rule(country.name), _IN_HOTSPOT[country.name]
    weights = regions["migrants"] / rule.years / per_region
    movers = pd.DataFrame({rule.origin: regions["code"], "perwt": weights, **counted})
    movers = movers.loc[movers.index.repeat(per_region)]
    people = pd.concat([movers, movers.assign(**undone)], ignore_index=True)
    people["serial"] = people.index
    file = raw / "Census" / country.slug / country.census_file
    file.parent.mkdir(parents=True, exist_ok=True)
    if rule.has_duplicates:
        pd.concat([people, people.tail(1), people.head(1)]).to_csv(f"{file}.csv", index=False)
    else:
        people.to_stata(f"{file}.dta", write_index=False, time_stamp=pd.Timestamp("2020-10-01"))


def _case_reports(
    country: Country, regions: pd.DataFrame, noise: np.random.Generator | None
) -> pd.DataFrame:
    rows = regions.merge(window_of(country).to_frame(index=False), how="cross")
    since = (rows["date"] - pd.Timestamp(country.release)).dt.days
    at_home = rows["migrants"] * (since >= 0)
    cases = rows["population"] / 1e5 + since.abs() % 7 + CASES_PER_MIGRANT_DAY * at_home
    if noise:
        effect, intensity = _NOISY_LEVELS[country.name]
        expected = rows["population"] / 2e6 + effect / 31_000 * at_home
        cases = noise.poisson(expected.mask(rows["hotspot"], intensity / 15e3 * rows["population"]))
    at_level_1 = (rows["parent"] == rows["reported"]) | (country.level == 1)
    return pd.DataFrame(
        {
            "date": rows["date"],
            "country_name": country.name,
            "subregion1_name": rows["reported"].where(at_level_1, rows["parent"]),
            "subregion2_name": rows["reported"].mask(at_level_1),
            "aggregation_level": np.where(at_level_1, 1, 2),
            "new_confirmed": cases,
        }
    )


def write_countries(folder: Path, seed: int, noisy: bool = False) -> pd.DataFrame:
    """Write every raw file of the other countries, and return the planted regions.

    `noisy` cases are random, and on the scale of the paper's Figure 3.
    """
    raw, planted, reports = folder / "Data/Raw", [], []
    for name in ("Shapefiles", "Covid"):
        (raw / name).mkdir(parents=True, exist_ok=True)
    for name, listed in _REGIONS.items():
        country, stream = COUNTRIES[name], random_stream(seed, f"synthetic_{name}")
        regions = pd.DataFrame(listed, columns=["reported", "drawn", "code"])
        regions["hotspot"] = regions.index < len(country.hotspots)
        in_capital = regions["reported"] == "National Capital Region"
        regions["parent"] = regions["reported"].where(in_capital, "Another region")
        people = regions["population"] = 16_000.0 * stream.integers(10, 300, len(regions))
        regions["migrants"] = 500.0 * (1 + stream.permutation(40)[: len(regions)])
        if country == CHINA:
            regions["migrants"] = (
                CHINA_MIGRANTS * people[0] / people.sum() * people / people[1:].sum()
            )
        else:
            _write_records(raw, country, regions, 100 if noisy else 10)
        _write_geography(raw, country, regions)
        reports.append(_case_reports(country, regions, stream if noisy else None))
        planted.append(regions.assign(country=name))
    pd.concat(reports).to_csv(raw / "Covid/main.csv", index=False)
    codes = [COUNTRIES[name].code for name in _REGIONS]
    mark_files(
        folder,
        Provenance.SYNTHETIC,
        "Data/Raw/Covid/main.csv",
        "Data/Raw/Shapefiles/geo2_ke2009.*",
        *(f"Data/Raw/*/{code}_*" for code in codes),
        *(f"Data/Raw/Census/{COUNTRIES[name].slug}/*" for name in _IN_HOTSPOT),
    )
    return pd.concat(planted, ignore_index=True)
