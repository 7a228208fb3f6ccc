import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from grids import write_tiff
from shapely import LineString, box

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.acemoglu2010 import geography
from replikit.tasks.acemoglu2010.climate import climate_names, with_annual_summaries
from replikit.tasks.acemoglu2010.country_settings import RoadLayerSettings, UnitTableSettings
from replikit.tasks.acemoglu2010.posted_tables import read_posted_climate, read_posted_table

UNITS = gpd.GeoDataFrame({"unit": ["1"], "polygons": 1}, geometry=[box(0, 9, 2, 10)], crs=4326)
TABLE = UnitTableSettings(file="table.csv")


def test_climate_files_are_named_by_series_and_month():
    files = [
        "bio1.bil",
        "wc2.1_30s_tmax_10.tif",
        "tmax_2",
        "minBR3.dbf",
        "preCI12.dbf",
        "prec1.asc.gz",
    ]
    assert list(climate_names(files)) == ["prec1", "prec12", "tmax2", "tmax10", "tmin3", "bio1"]
    with pytest.raises(InputError, match="Narrow the wildcard"):
        climate_names(["maxBR1.dbf", "maxMX1.dbf"])


def test_the_year_is_summarised_only_from_twelve_known_months():
    series = {"tmax": 200, "tmin": 100, "prec": 0}
    months = pd.DataFrame(
        {f"{s}{m}": [base + m] * 2 for s, base in series.items() for m in range(1, 13)}
    )
    months.loc[1, "prec7"] = np.nan
    annual = with_annual_summaries(months, 0.1)[["tmax", "tmin", "temperature", "precipitation"]]
    np.testing.assert_allclose(annual, [[20.65, 10.65, 15.65, 78], [20.65, 10.65, 15.65, np.nan]])
    with collect_notes() as notes:
        partial = with_annual_summaries(months.drop(columns="tmin4"), 0.1)
    assert not {"tmin", "temperature"} & set(partial)
    assert "Only 11 months of tmin" in notes.warnings[0]


def test_undeclared_nodata_is_refused_until_it_is_declared(tmp_path):
    tiles = [write_tiff(tmp_path / "a.tif", np.array([[30, -9999]], dtype="i2"))]
    for column, compute in {
        "population": lambda nodata: geography.sum_population(UNITS, tiles, nodata),
        "elevation": lambda nodata: geography.average_terrain(UNITS, tiles, nodata),
        "rain": lambda nodata: geography.average_climate(UNITS, {"rain": tiles}, nodata, 1),
    }.items():
        with pytest.raises(InputError, match=r"a\.tif.*NoData"):
            compute([])
        assert compute([-9999])[column][0] == 30


def test_only_the_chosen_roads_count(tmp_path):
    lines = [LineString([(-1, lat), (3, lat)]) for lat in (9.5, 10.5)]
    gpd.GeoDataFrame({"kind": [2, 1]}, geometry=lines, crs=4326).to_file(tmp_path / "r.geojson")

    def distance(**where):
        roads = RoadLayerSettings(file="r.geojson", where=where)
        found = geography.measure_road_distance(UNITS, tmp_path / "r.geojson", roads, [], 3600)
        return found["dist_km"][0]

    assert distance() < 1
    assert distance(KIND="01") == pytest.approx(111, abs=1)
    with pytest.raises(InputError, match="some of: 1, 2"):
        distance(kind="paved")


def table(folder, rows, name="table.csv"):
    (folder / name).write_text("VALUE,SUM,MEAN\n" + rows)
    return folder / name


def test_posted_tables_are_read_by_arcgis_names(tmp_path):
    path = table(tmp_path, "10.0,500,2500\n09,70,\n")
    assert read_posted_table(path, TABLE, "population").to_numpy().tolist() == [
        ["9", 70],
        ["10", 500],
    ]
    metres = UnitTableSettings(file="table.csv", scale=0.001)
    np.testing.assert_array_equal(
        read_posted_table(path, metres, "dist_km")["dist_km"], [np.nan, 2.5]
    )
    months = {f"tmax{m}": table(tmp_path, f"1,0,{10 * m}\n", f"{m}.csv") for m in range(1, 13)}
    assert read_posted_climate(months, TABLE, 0.1)["tmax"].tolist() == [6.5]


@pytest.mark.parametrize(
    ("rows", "measure", "cause"),
    [
        ("1,-29997,1\n", "population", "negative population.*NoData"),
        ("1,5,1\n01,6,1\n", "population", "several rows for units 1"),
        ("1,5,25000\n", "dist_km", "scale = 0.001"),
        ("1,5,-9999\n", "elevation", "NoData"),
    ],
)
def test_bad_posted_tables_are_refused(tmp_path, rows, measure, cause):
    with pytest.raises(InputError, match=cause):
        read_posted_table(table(tmp_path, rows), TABLE, measure)


def test_a_posted_measure_wins_and_no_unit_is_lost():
    posted = pd.DataFrame({"unit": ["1", "2"], "slope": [3.0, 4.0]})
    computed = pd.DataFrame({"unit": ["1"], "slope": 9.0, "elevation": 100.0})
    joined = geography.join_measures(UNITS, [posted, computed])
    np.testing.assert_array_equal(joined[["slope", "elevation"]], [[3, 100], [4, np.nan]])
