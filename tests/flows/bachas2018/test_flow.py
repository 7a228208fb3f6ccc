import re
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from osrm_server import NOT_INSTALLED, find_osrm, serve_osrm
from packages import as_downloaded, check_and_run, table
from road_maps import agreement, read_reference

import replikit
from replikit.core.errors import InputError
from replikit.core.provenance import MARKER_NAME
from replikit.tasks.bachas2018.synthetic.bank import write_bank_files
from replikit.tasks.bachas2018.synthetic.demo import EFFECTS

CLIENT_TABLES = [
    "monthly_balances",
    "transactions",
    "account_branch",
    "client_branch",
    "switch_bimester",
    "average_balance",
    "shifts",
    "transactions_redefined",
    "mechanical_effect",
    "net_savings",
    "balance_checks",
    "client_bimester_counts",
    "relative_panel",
]
BLOCKS = pd.DataFrame(
    {"block": [f"170060001{n:04d}001" for n in range(20)], "atm_km": 1.0, "branch_km": 4.0}
)


def run(data, out, **settings):
    return replikit.run("bachas2018", data=data, out=out, workers=0, **settings)


def figures(record):
    return sorted(file.stem for file in Path(record.out).glob("figures/*.png"))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return run(None, tmp_path_factory.mktemp("demo"))


def test_the_demo_runs_every_step_and_draws_every_figure(demo):
    assert {step.state for step in demo.steps} <= {"computed", "cached"}
    assert not [warning for step in demo.steps for warning in step.warnings]
    assert figures(demo)[1:] == [f"figure{number}" for number in range(1, 7)]


def test_the_demos_distances_are_of_the_papers_size_and_its_map_is_credited(demo):
    medians = table(demo, "distance_quartiles").query("level == 'clients'")["p50"]
    assert medians.tolist() == pytest.approx([1.3, 4.8], rel=0.25)
    assert table(demo, "map_counts")["count"].tolist()[:3] == [18, 18, 1]
    report = Path(demo.out, "report.html").read_text(encoding="utf-8")
    assert "OpenStreetMap contributors" in report and "branches in Cuernavaca" not in report


def test_the_stand_ins_of_morelos_give_their_check_values(shared_data, tmp_path):
    record = run(shared_data / "bachas2018", tmp_path)
    blocks = table(record, "distance_quartiles").set_index("destination")
    assert blocks["n"].tolist() == [2263, 2263]
    quartiles = blocks[["p25", "p50", "p75", "p90"]]
    assert quartiles.loc["atm"].tolist() == pytest.approx([1.01, 1.61, 2.43, 3.30], abs=0.05)
    assert quartiles.loc["branch"].tolist() == pytest.approx([2.61, 3.79, 5.45, 6.67], abs=0.05)
    straight = record.result("block_distances")["branch_straight_km"]
    assert straight.median() == pytest.approx(3.32, abs=0.05)
    assert table(record, "map_counts")["count"].tolist() == [216, 205, 1, 7282]
    assert {found.provenance for found in record.inputs if found.path and not found.bundled} == {
        "stand_in"
    }


def test_the_planted_slopes_are_recovered(demo):
    slopes, planted = table(demo, "slopes"), EFFECTS
    assert slopes["figure"].tolist() == [4, 5, 6]
    truths = planted.withdrawals_per_km, planted.savings_pesos_per_km, planted.checks_per_km
    for found, truth in zip(slopes.itertuples(), truths, strict=True):
        assert abs(found.slope - truth) < 3 * found.se < abs(truth) / 2


def test_the_sample_flow_agrees_with_the_tables_that_it_counts(demo):
    flow = table(demo, "sample_flow").set_index("stage")["clients"]
    assert flow["all"] == 6000
    assert flow["located"] / flow["treated"] == pytest.approx(0.7, abs=0.03)
    assert flow["routed"] == len(demo.result("client_distances"))
    assert flow["figure 1, atm"] / flow["routed"] == pytest.approx(0.9, abs=0.005)
    assert (
        flow[["figure 4", "figure 5", "figure 6"]].tolist() == table(demo, "slopes")["n"].tolist()
    )


def test_all_is_labelled_and_every_published_cell_has_ours_but_no_verdict(demo):
    assert all(exhibit.caveat for exhibit in demo.exhibits if exhibit.name != "verification")
    assert table(demo, "slopes")["data_note"].str.contains("Synthetic").all()
    cells = table(demo, "verification")
    assert set(cells["verdict"]) == {"not_comparable"}
    # The town is too small for the longest distances, and the generator never makes this pattern.
    lacking = cells.loc[cells["ours"].isna(), "cell"]
    assert lacking.str.fullmatch("curve at [378] km|pattern DWDW, percent").all()


def test_no_client_account_or_block_is_named_in_the_outputs(demo):
    homes = demo.result("client_block").merge(demo.result("accounts"))
    texts = [file for file in Path(demo.out).rglob("*") if file.suffix not in ("", ".png", ".pdf")]
    written = " ".join(file.read_text(encoding="utf-8") for file in texts)
    words = set(re.findall(r"(?<![\w.])\w{9,16}\b", written))
    assert not words & set(homes[["client", "account", "block"]].to_numpy().ravel())


def part_of(demo, folder, *patterns):
    """Unmarked copies of some of the demo's files, as if they were a user's own."""
    for file in (file for pattern in patterns for file in Path(demo.data).glob(pattern)):
        target = folder / file.relative_to(demo.data)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)
    return folder


def test_the_survey_alone_gives_figure_3_and_its_verdicts(demo, tmp_path):
    record = run(part_of(demo, tmp_path / "data", "medios*"), tmp_path / "out")
    assert figures(record) == ["figure3"]
    cells = table(record, "verification").query("verdict != 'not_comparable'")
    assert cells.groupby(["exhibit", "verdict"]).size().to_dict() == {("Figure 3", "match"): 26}


def test_geography_alone_gives_quartiles_over_all_blocks(demo, tmp_path):
    data = part_of(demo, tmp_path / "data", "*/scince_2010/*/*/*", "Geo*", "**/*.pbf", "*.toml")
    record = run(data, tmp_path / "out")
    found = table(record, "distance_quartiles")
    pd.testing.assert_frame_equal(found, table(demo, "distance_quartiles")[:2].iloc[:, :7])
    assert "over all mapped blocks" in " ".join(record.remarks)


IN_HELSINKI = {f"{kind}.bounds": (24, 59, 26, 61) for kind in ("atms", "branches")}


@pytest.mark.parametrize("form", ["folder", "zip"])
@pytest.mark.parametrize("whole", [False, True])
def test_the_authors_package_gives_what_its_readme_promises(demo, tmp_path, whole, form):
    """The demo's files are those of the package's data/ folder."""
    package = tmp_path / "package"
    public = ("medios*", "Geo*", "shapefiles/170070001?.*")
    rest = ("*.txt", "Saldos*", "620mil*", "*/scince_2010/*/*/*", "*/Roads/build/*")
    data = part_of(demo, package / "data", *public, *rest * whole)
    (package / "scripts").mkdir()
    (package / "scripts/0_master.do").write_text("* not run")
    for file in Path(demo.data).glob(MARKER_NAME) if whole else ():
        shutil.copy(file, data)  # with the same labels, the demo's results are reused
    source = as_downloaded(package, form)
    record, made = check_and_run("bachas2018", source, tmp_path / "out", **IN_HELSINKI)
    if whole:
        assert made == {exhibit.name for exhibit in demo.exhibits}
        pd.testing.assert_frame_equal(table(record, "slopes"), table(demo, "slopes"))
    else:
        assert made == {"figure2", "map_counts", "figure3", "survey_shares"}
        assert "codes for walking" in " ".join(record.remarks)


def test_small_cells_are_blank_in_every_table_of_clients(demo, tmp_path):
    record = run(None, tmp_path, min_cell=300)
    raw = record.result("survey_shares")
    assert table(record, "survey_shares")["share"].isna().equals(raw["count"] < 300)
    assert "273" not in (tmp_path / "tables/survey_shares.tex").read_text("utf-8")
    curve = table(record, "curves")
    fit = table(record, "slopes").iloc[2]
    checked = record.result("client_activity").dropna(subset="balance_checks")["atm_km"]
    kept, curve = checked[checked <= fit["largest_km"] + 1e-9], curve[curve["figure"] == 6]
    near = [((kept - km).abs() < 5**0.5 * fit["bandwidth_km"]).sum() for km in curve["x_km"]]
    assert curve["fit"].isna().tolist() == [count < 300 for count in near] and min(near) < 300
    rare = pd.concat(record.result("mechanical_effect")).groupby("pattern")["client"].nunique()
    shares = table(record, "pattern_shares").set_index("pattern")["share"]
    assert set(shares.index[shares.isna()]) == set(rare.index[rare < 300]) != set()

    nothing = run(None, tmp_path, min_cell=10**6)
    assert figures(nothing) == ["curves_beside_published", "figure2", "figure3"]
    for name in {exhibit.name for exhibit in demo.exhibits if exhibit.kind == "table"}:
        shown = table(nothing, name).dropna(axis=1, how="all").select_dtypes("number")
        allowed = {"map_counts": "count", "survey_shares": "n"}
        assert set(shown) <= {"figure", "x_km", allowed.get(name)}, name


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    data = tmp_path_factory.mktemp("bank")
    write_bank_files(data, BLOCKS, 40)
    (data / MARKER_NAME).unlink()
    return data, run(data, tmp_path_factory.mktemp("out"))


def stacked(record, name):
    return pd.concat(record.result(name), ignore_index=True)


def test_neither_partitions_nor_the_form_of_the_files_change_a_number(bank, tmp_path):
    data, whole = bank
    copy = shutil.copytree(data, tmp_path / "data")
    (copy / "MOV2007.txt").rename(copy / "mov2007_nw.txt")
    (copy / "MOV2007.txt").write_text("the first delivery, which must not be read\n")
    lines = (copy / "MOV2010.txt").read_text("latin-1").splitlines()
    lines = [line.rstrip() for line in lines]
    lines.insert(6, "SECRET" * 12)
    (copy / "MOV2010.txt").write_text("\n".join(lines), "utf-8-sig", newline="\r\n")
    split = run(copy, tmp_path / "out", bank={"partitions": 3})

    assert len(split.result("relative_panel")) == 3
    for name in CLIENT_TABLES:
        pd.testing.assert_frame_equal(stacked(split, name), stacked(whole, name), check_exact=True)
    for name in ("account_use", "pattern_shares", "savings_summary", "sample_flow"):
        pd.testing.assert_frame_equal(table(split, name), table(whole, name), check_exact=True)
    (warning,) = [
        warning for step in split.steps for warning in step.warnings if "min_cell" not in warning
    ]
    assert re.match("MOV2010.txt .*line 7: ", warning)
    assert "SECRET" not in warning
    assert "transactions/MOV2007.txt" not in [found.name for found in split.inputs]


def test_too_many_malformed_lines_stop_the_run(bank, tmp_path):
    copy = shutil.copytree(bank[0], tmp_path / "data")
    shutil.copyfile(copy / "SP_2009.txt", copy / "MOV2009.txt")
    with pytest.raises(InputError, match=r"MOV2009.txt has malformed lines"):
        run(copy, tmp_path / "out")


def test_empty_partitions_do_no_harm_and_missing_years_are_remarked_on(tmp_path):
    data = tmp_path / "data"
    write_bank_files(data, BLOCKS, 1)
    for file in [*data.glob("SP_201*.txt"), *data.glob("MOV201[05].txt")]:
        file.unlink()
    record = run(data, tmp_path / "out", bank={"partitions": 3})
    assert record.state == "completed"
    assert [len(part) > 0 for part in record.result("transactions")] == [True, False, False]
    (remark,) = record.remarks
    assert "lacking MOV2010.txt, MOV2015.txt" in remark
    assert set(stacked(record, "relative_panel")["redefined_bimester"]) == {*range(1, 30)} - {
        *range(19, 25)
    }


def test_by_time_the_distance_is_the_length_of_the_quickest_route(tmp_path):
    """An ATM is 1 km east on a slow street. Another, and the branch, are 2 km west by highway."""
    metres, x, y = "EPSG:32614", 500_000, 2_100_000
    ends = gpd.GeoSeries(shapely.points([x + 1000, x - 2000], y), crs=metres).to_crs(4326)
    points = pd.DataFrame({"id": ["slow", "fast"], "lon": ends.x, "lat": ends.y})
    points.to_csv(tmp_path / "Geocoordinates_ATMs_Mexico.csv", index=False)
    points[1:].to_csv(tmp_path / "Geocoordinates_Bansefi_branches.csv", index=False)
    lines = shapely.linestrings([[(x, y), (x + 1000, y)], [(x, y), (x - 2000, y)]])
    gpd.GeoDataFrame({"kmh": [10, 60]}, geometry=lines, crs=metres).to_file(tmp_path / "roads.shp")
    block = {"CVEGEO": ["1700600010048001"], "geometry": [shapely.Point(x, y).buffer(20)]}
    gpd.GeoDataFrame(block, crs=metres).to_file(tmp_path / "mor_manzanas.shp")

    shortest = run(tmp_path, tmp_path / "out")
    quickest = run(tmp_path, tmp_path / "out", roads={"cost": "time", "speed_column": "kmh"})
    assert shortest.result("block_distances")["atm_km"].item() == pytest.approx(1, rel=0.002)
    found = quickest.result("block_distances").iloc[0]
    assert found["atm_id"] == "fast"
    numbers = found[["atm_km", "atm_minutes", "branch_km", "branch_minutes"]].tolist()
    assert numbers == pytest.approx([2] * 4, rel=0.002)
    assert "quickest route" in " ".join(quickest.remarks)


@pytest.mark.parametrize("engine", ["graph", "osrm"])
def test_either_engine_gives_the_reference_distances_on_openstreetmap(
    shared_data, tmp_path, engine
):
    maps, data = shared_data / "roads", tmp_path / "data"
    (data / "scince_2010/shps/mor").mkdir(parents=True)
    origins, facilities, reference = read_reference(maps, "campo-grande")
    keys = [f"170060001{number:04d}001" for number in origins.index]
    squares = shapely.buffer(shapely.points(origins[["lon", "lat"]]), 1e-4, cap_style="square")
    blocks = gpd.GeoDataFrame({"CVEGEO": keys}, geometry=squares, crs=4326)
    blocks.to_file(data / "scince_2010/shps/mor/mor_manzanas.shp")
    for name in ("ATMs_Mexico", "Bansefi_branches"):
        facilities.to_csv(data / f"Geocoordinates_{name}.csv", index=False)
    shutil.copyfile(maps / "campo-grande.osm.pbf", data / "mexico-latest.osm.pbf")
    in_campo_grande = {kind: {"bounds": (-55, -21, -54, -20)} for kind in ("atms", "branches")}

    if engine == "graph":
        record = run(data, tmp_path / "out", **in_campo_grande)
    elif not find_osrm():
        pytest.skip(NOT_INSTALLED)
    else:
        with serve_osrm(data / "mexico-latest.osm.pbf") as url:
            roads = {"engine": "osrm", "osrm_url": url, "candidates": 60}
            record = run(data, tmp_path / "out", roads=roads, **in_campo_grande)
    routed = record.result("block_distances").set_index("block").reindex(keys)
    near = (reference["snap_m"] <= 100).to_numpy()
    for column in ("atm_km", "branch_km"):
        assert agreement(1000 * routed[column][near], reference["shortest_m"][near]) >= 0.99
