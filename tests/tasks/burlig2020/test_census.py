import json
import shutil
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from burlig_inputs import india_units, lookups, made_up, real

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.burlig2020 import boundaries, census, migrants
from replikit.tasks.burlig2020.names import match_names
from replikit.tasks.burlig2020.sample import classify_units
from replikit.tasks.burlig2020.synthetic.census import write_census
from replikit.tasks.burlig2020.synthetic.countries import write_raster


@pytest.fixture(scope="module")
def workbooks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("census")
    planted = write_census(folder, "tables", made_up().districts, lookups(), 1, 1, 2, 11)
    return planted, {n: folder / f"tables/DS-2700-D{n:02}-MDDS.XLSX" for n in (1, 2, 11)}


def test_recent_migrants_with_the_new_states_split_off(workbooks):
    planted, files = workbooks
    found = census.count_recent_migrants(files[2], lookups()).set_index("state")["migrants"]
    expected = planted.recent_from_state.drop(["ANDAMAN & NICOBAR ISLANDS", "LAKSHADWEEP"])
    for state, parent, share in [
        ("TELANGANA", "ANDHRA PRADESH", 0.4262),
        ("LADAKH", "JAMMU & KASHMIR", 0.0199),
    ]:
        expected[state], expected[parent] = expected[parent] * share, expected[parent] * (1 - share)
    assert found.to_dict() == pytest.approx(expected.to_dict())


def test_birth_states_and_districts(workbooks):
    planted, files = workbooks
    born = census.count_birth_states([files[1]], made_up().districts, lookups()).set_index("state")[
        "migrants"
    ]
    people = made_up().districts.groupby("state")["population"].sum()
    same = ["BIHAR", "DELHI", "ODISHA", "MAHARASHTRA"]
    assert born[same].tolist() == planted.born_in_state[same].tolist()
    assert born["TELANGANA"] / planted.born_in_state["ANDHRA PRADESH"] == pytest.approx(
        people["TELANGANA"] / people[["TELANGANA", "ANDHRA PRADESH"]].sum()
    )
    elsewhere = planted.born_in_district.drop(["MUMBAI", "MUMBAI SUBURBAN"])
    shares = census.count_birth_districts(files[11]).set_index("district")["share"]
    assert shares.to_dict() == pytest.approx((elsewhere / elsewhere.sum()).to_dict())


def test_a_workbook_replaces_its_states_populations_in_the_abstract(tmp_path):
    write_census(
        tmp_path,
        ".",
        made_up().districts.assign(population=lambda rows: 2 * rows["population"]),
        lookups(),
        1,
        1,
    )
    found = census.tabulate_districts(made_up().abstract, list(tmp_path.glob("*.XLSX")), lookups())
    before = made_up().districts
    expected = before["population"] * np.where(before["state"] == "MAHARASHTRA", 2, 1)
    assert found["population"].tolist() == expected.tolist()


def test_the_wrong_table_is_refused(workbooks):
    with pytest.raises(InputError, match="no line 'In other districts"):
        census.count_recent_migrants(workbooks[1][11], lookups())


def test_phases_and_exclusions_of_the_real_units():
    units = india_units()
    assert units["excluded"].value_counts().to_dict() == {
        "": 621,
        "urban": 10,
        "early_outbreak": 4,
        "hotspot": 1,
    }
    by_phase = units[units["excluded"] == ""].groupby("phase")["migrants"]
    assert by_phase.size().tolist() == [588, 3, 30]
    assert by_phase.sum().round().tolist() == [747_343, 50_230, 281_592]


def test_each_units_migrants_match_the_reference(shared_data):
    expected = pd.read_csv(shared_data / "burlig2020/india_units.csv").fillna({"excluded": ""})
    columns = ["state", "district", "phase", "excluded", "migrants"]
    pd.testing.assert_frame_equal(india_units()[columns], expected[columns], rtol=0, atol=6e-7)


def test_names_match_exactly_then_by_the_list_then_by_letters_each_once():
    ours = ["North Goa", "Beed", "Ahmednagar", "Ahmedpur", "Saitual"]
    matches = match_names(
        ours, ["NORTH-GOA", "Bid", "Ahmadnagar", "South Goa"], cutoff=0.6, known=[("BID", "BEED")]
    )
    assert matches.iloc[:, :3].fillna("").to_numpy().tolist() == [
        ["North Goa", "NORTH-GOA", "exact"],
        ["Beed", "Bid", "known"],
        ["Ahmednagar", "Ahmadnagar", "similar"],
        ["Ahmedpur", "", "unmatched"],
        ["Saitual", "", "unmatched"],
        ["", "South Goa", "unmatched"],
    ]


def test_from_the_authors_spellings_and_a_raster_to_migrants(tmp_path):
    drawn = [
        ("Maharashtra", name) for name in ("Mumbai", "Mumbai Suburban", "Raigarh", "Bid", "Pune")
    ]
    drawn += [("Goa", "North Goa"), ("Goa", "South Goa"), ("Lakshadweep", "Lakshadweep")]
    west = 70 + 1.5 * np.arange(len(drawn))
    layer = gpd.GeoDataFrame(
        drawn,
        columns=["stname", "dtname"],
        geometry=shapely.box(west, 10, west + 1.5, 11),
        crs=4326,
    )
    layer.to_file(tmp_path / "districts.gpkg")
    write_raster(
        tmp_path / "people.tif",
        np.array([[1, 1, 1, 10, 20, -99999, 40, 40, 100, 6, 6, 6]]),
        70,
        11,
        1,
    )
    reported = [("MAHARASHTRA", name) for name in ("MUMBAI", "RAIGAD", "BEED", "PUNE", "LATUR")]
    units = classify_units(pd.DataFrame([*reported, ("GOA", "GOA")], columns=["state", "district"]))
    with collect_notes() as notes:
        linked = boundaries.link_boundaries([tmp_path / "districts.gpkg"], units, lookups())
    assert "LATUR" in notes.warnings[0]
    people = boundaries.count_population(linked.districts, tmp_path / "people.tif")
    expected = {"GOA": 129, "BEED": 10, "MUMBAI": 3, "PUNE": 60, "RAIGAD": 20}
    assert people.set_index("district")["population"].to_dict() == pytest.approx(expected)
    counts = pd.DataFrame({"state": ["GOA", "MAHARASHTRA"], "migrants": [8, 72]})
    shared = migrants.share_out_migrants(units, counts, people).set_index("district")["migrants"]
    assert shared.dropna().to_dict() == pytest.approx(
        {"GOA": 10, "BEED": 10, "LATUR": 0, "PUNE": 60, "RAIGAD": 20}
    )


def test_the_bundled_totals_are_the_censuss():
    found = migrants.read_census_totals(migrants.CENSUS_TOTALS, lookups()).set_index("state")
    expected = pd.read_csv(real("census2011_state_migrants.csv"), index_col="state").iloc[:, 0]
    expected["MAHARASHTRA"] = 293_117.5
    assert found["migrants"].to_dict() == pytest.approx(expected.to_dict())


def test_the_abstract_as_the_census_lays_it_out(tmp_path):
    rows = ["State,District,Level,Name,TRU,TOT_P", "27,000,STATE,MAHARASHTRA,Total,99"]
    rows += [f"27,517,DISTRICT,Thane,{part}" for part in ("Total,10", "Rural,3", "Urban,7")]
    (file := tmp_path / "pca-full.csv").write_text("\n".join(rows))
    with collect_notes() as notes:
        found = census.tabulate_districts(file, [], lookups())
    assert found.to_numpy().tolist() == [["MAHARASHTRA", "THANE", 10, 7]]
    assert "census files lack ANDHRA PRADESH" in notes.warnings[-1]
    file.write_text("\n".join(rows[:-1]))
    with pytest.raises(InputError, match="one 'Urban' row"):
        census.check_abstract(file)


def test_populations_count_nobody_twice_and_name_their_blanks(tmp_path):
    rows = "Delhi,Delhi,9 Delhi,Shahdara,4 Maharashtra,Thane,11060148 Maharashtra,Palghar,60148"
    (file := tmp_path / "meta.csv").write_text(
        "\n".join(["State,District,Population", *rows.split(), "Mizoram,Saitual,"])
    )
    units = pd.DataFrame({"state": ["DELHI"], "district": ["DELHI"]})
    with collect_notes() as notes:
        found = migrants.read_populations(file, units, lookups())
    assert found["population"].tolist() == [9, 60_148, 11_000_000, 0]
    assert "blank for SAITUAL" in notes.warnings[0]


def test_the_official_boundaries_come_as_a_zip_for_each_part(tmp_path):
    files = sorted(real("nic2019_sample_zips").glob("*.shp.zip"))
    found = boundaries.read_districts(files, lookups())
    assert found["state"].tolist() == ["DAMAN & DIU", "GOA", "GOA"]
    for part in real("nic2019_sample_zips").iterdir():
        zipfile.ZipFile(part).extractall(tmp_path)
    unzipped = pd.concat(map(gpd.read_file, tmp_path.glob("*.shp")))
    assert found.union_all().area == pytest.approx(unzipped.union_all().area)


def test_boundaries_in_topojson_or_a_zipped_geodatabase(tmp_path):
    def shapes(**properties):
        polygon = {"type": "Polygon", "arcs": [[0]], "properties": properties}
        return {"type": "GeometryCollection", "geometries": [polygon]}

    topology = {
        "type": "Topology",
        "transform": {"scale": [0.5, 0.25], "translate": [70, 10]},
        "arcs": [[[0, 0], [2, 0], [0, 4], [-2, 0], [0, -4]]],
        "objects": {
            "states": shapes(st_nm="Goa", district=""),
            "districts": shapes(st_nm="Bihar", district="Gaya"),
        },
    }
    (tmp_path / "india.json").write_text(json.dumps(topology))
    square = shapely.box(70, 10, 71, 11)
    layer = gpd.GeoDataFrame({"stname": ["Bihar"], "dtname": ["Gaya"]}, geometry=[square], crs=4326)
    layer.to_file(tmp_path / "a.gdb", driver="OpenFileGDB")
    shutil.make_archive(tmp_path / "a-gdb", "zip", tmp_path, "a.gdb")
    for name in ("india.json", "a-gdb.zip"):
        (found,) = boundaries.read_districts([tmp_path / name], lookups()).itertuples()
        assert (found.state, found.district) == ("BIHAR", "GAYA")
        assert found.geometry.symmetric_difference(square).area < 1e-7
