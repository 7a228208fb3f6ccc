import json
import shutil
import subprocess
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pyogrio
import pytest
from osrm_mock import MockOsrm, Reply, street_seconds
from road_maps import degrees, places, write_osm
from scipy.spatial import KDTree

import replikit
from replikit.tasks.roads import demo

COLUMNS = ["id", "facility_id", "distance_m", "straight_m", "snap_m", "status"]


def computed(out):
    steps = json.loads((out / "run.json").read_text(encoding="utf-8"))["steps"]
    return {step["name"] for step in steps if step["state"] == "computed"}


@pytest.mark.filterwarnings("ignore::RuntimeWarning:pyogrio")
def test_the_demo_routes_every_building_of_central_helsinki(tmp_path, home):
    with mock.patch("scipy.spatial.KDTree", wraps=KDTree) as index:
        replikit.run("distances", out=tmp_path, workers=0)
    ((pieces,), _), *rebuilt = index.call_args_list
    assert not rebuilt, "the sweep and all the chunks share one loaded network"
    assert not pieces.flags.writeable
    distances = pd.read_csv(tmp_path / "tables" / "distances.csv", dtype={"id": "str"})
    assert list(distances) == [*COLUMNS, "engine"]
    buildings = pyogrio.read_dataframe(demo.HELSINKI, layer="multipolygons", on_invalid="ignore")
    assert 400 < len(distances) <= buildings["building"].count()
    assert set(distances["facility_id"].dropna()) <= set(demo.helsinki_bank_points()["id"])
    assert (distances["status"] == "ok").mean() > 0.95
    assert {path.name for path in (tmp_path / "figures").iterdir()} == {
        f"{name}.{kind}" for name in ("map", "distribution") for kind in ("png", "pdf")
    }


def test_cuautlas_blocks_streets_and_banks_still_give_their_distances(shared_data, tmp_path, home):
    folder = shared_data / "bachas2018"
    banks = pd.read_csv(folder / "mexico_bank_points.csv")
    banks = banks[banks["lon"].between(-99.0, -98.9) & banks["lat"].between(18.76, 18.90)]
    banks[["lon", "lat"]].to_csv(tmp_path / "facilities.csv", index=False)
    blocks, roads = (str(next(folder.glob(f"cuautla_{part}.*"))) for part in ("blocks", "roads"))
    inputs = {"origins": blocks, "roads": roads}
    replikit.run("distances", data=tmp_path, out=tmp_path / "out", workers=0, inputs=inputs)
    summary = pd.read_csv(tmp_path / "out" / "tables" / "summary.csv", index_col="distance")
    quantiles_km = summary.loc["road", ["p25_m", "p50_m", "p75_m", "p90_m"]].astype(float) / 1000
    np.testing.assert_allclose(quantiles_km, [1.01, 1.61, 2.43, 3.30], atol=0.05)


@pytest.fixture
def village(tmp_path):
    """A one-way ring of 1,400 m, with a facility at its first corner."""
    folder = tmp_path / "village"
    folder.mkdir()
    corners = {1: (0, 0), 2: (400, 0), 3: (400, 300), 4: (0, 300)}
    ring = ([1, 2, 3, 4, 1], {"highway": "residential", "oneway": "yes"})
    write_osm(folder / "roads.osm", corners, [ring])
    origins = places(degrees([(100, -10), (np.nan, np.nan), (0, 9000), (-20, 100), (390, 200)]))
    origins.assign(id=["007", "NA", "3", "2", "1"]).to_csv(folder / "origins.csv", index=False)
    places(degrees((0, 0)), "bank").to_csv(folder / "facilities.csv", index=False)
    return folder


def test_chunks_change_no_answer_and_new_points_do_not_rebuild_the_network(village, cli, home):
    out, table = village.parent / "out", village.parent / "out" / "tables" / "distances.csv"
    files = [f"--{path.stem}={path}" for path in village.iterdir()]
    assert cli("distances", *files, "--out", out, "--workers", 0).status == 0
    distances = pd.read_csv(table, dtype="str", keep_default_na=False)
    assert distances["id"].tolist() == ["007", "NA", "3", "2", "1"]
    assert distances["status"].tolist() == ["ok", "no_coordinates", "off_network", "ok", "ok"]
    metres = pd.to_numeric(distances["distance_m"])
    np.testing.assert_allclose(metres, [1300, np.nan, np.nan, 100, 800], atol=0.05)

    whole = table.read_bytes()
    assert cli("distances", *files, "--out", out, "--workers", 0, "--chunk-size", 2).status == 0
    assert table.read_bytes() == whole
    assert computed(out) == {"split_origins", "route 1/3", "route 2/3", "route 3/3", "append"}

    shutil.copyfile(village / "origins.csv", village / "facilities.csv")
    assert cli("run", "distances", "--data", village, "--out", out, "--workers", 0).status == 0
    assert {"sweep", "build_network"} & computed(out) == {"sweep"}
    assert pd.read_csv(table)["distance_m"].dropna().tolist() == [0, 0, 0]


def test_a_map_of_somewhere_else_is_bad_input(village, cli):
    places([(9, 47), (9.1, 47)]).to_csv(village / "origins.csv", index=False)
    run = cli("run", "distances", "--data", village, "--out", village / "out", "--workers", 0)
    assert run.status == 2
    assert "2 of 2 origins are off the network" in " ".join(run.output.split())


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("engine=osrm", "needs osrm_url"),
        ("osrm_url=http://127.0.0.1:9", "set engine to osrm"),
        ("osrm_url=127.0.0.1:9", "http://HOST:PORT"),
        ("chunk_size=0", "chunk_size"),
    ],
)
def test_settings_that_cannot_work_are_refused(village, cli, setting, message):
    run = cli("run", "distances", "--data", village, "--set", setting, "--dry-run")
    assert run.status == 2
    assert message in " ".join(run.output.split())


def test_times_and_every_further_question_whatever_the_chunks(village, cli, home):
    out, pairs = village.parent / "out", village.parent / "trips.csv"
    places(degrees([(0, 0), (400, 0)]), "bank").to_csv(village / "facilities.csv", index=False)
    pairs.write_text("id;facility_id\n1;bank0\n007;bank1\nNA;bank0\n1;bank0\n")
    settings = ["cost=time", "speeds_kmh.residential=36", "nearest=2", "within=100", "matrix=true"]
    command = ["distances", "--data", village, "--pairs", pairs, "--out", out, "--workers", 0]
    command += [f"--set={setting}" for setting in settings]

    def read():
        names = ("distances", "nearest", "within", "pairs", "time_shares")
        as_text = {"dtype": {"id": "str"}, "keep_default_na": False, "na_values": [""]}
        tables = {name: pd.read_csv(out / "tables" / f"{name}.csv", **as_text) for name in names}
        return tables | {"matrix": pd.read_parquet(out / "tables" / "matrix.parquet")}

    assert cli(*command).status == 0
    tables, nan = read(), np.nan
    for name, column, expected in (
        ("distances", "duration_s", [30, nan, nan, 10, 80]),
        ("nearest", "duration_s", [30, 130, 10, 50, 80, 120]),
        ("within", "facilities", [1, nan, nan, 2, 1]),
        ("pairs", "distance_m", [800, 300, nan, 800]),
        ("matrix", "duration_s", [130, 30, nan, nan, nan, nan, 10, 50, 80, 120]),
        ("time_shares", "share", [2 / 3, 1]),
    ):
        np.testing.assert_allclose(tables[name][column], expected, atol=0.05)
    assert list(tables["matrix"]) == ["id", "facility_id", "distance_m", "duration_s", "status"]
    assert "the first of its 10 rows" in (out / "report.html").read_text("utf-8")
    assert {"travel_time.png", "time_shares.png"} <= {f.name for f in (out / "figures").iterdir()}

    assert cli(*command, "--chunk-size", 2).status == 0
    for name, table in read().items():
        pd.testing.assert_frame_equal(table, tables[name])
    assert cli(*command, "--set", 'synthetic=["origins"]').status == 0
    assert read()["matrix"].iloc[:, -1].str.contains("ynthetic").all()

    pairs.write_text("id,facility_id\n1,bank0\n7,bank0\n")
    run = cli(*command)
    assert run.status == 2
    assert "trips.csv, line 3: column 'id' names no known origin" in " ".join(run.output.split())


def test_long_tables_are_written_without_being_loaded(village, home, monkeypatch):
    (pairs := village / "trips.csv").write_text("id,facility_id\n" + "1,bank0\nNA,bank0\n" * 4)
    asked = {"data": village, "workers": 0, "inputs": {"pairs": str(pairs)}, "chunk_size": 3}
    whole = replikit.run("distances", out=village / "whole", **asked)
    assert len(whole.result("append_pairs")) == 8
    monkeypatch.setattr("replikit.tasks.exhibits.large_files._CSV_ROWS_AT_ONCE", 4)
    with mock.patch("pandas.read_parquet", wraps=pd.read_parquet) as loading:
        replikit.run("distances", out=village / "long", **asked)
    assert max(len(pd.read_parquet(*call.args)) for call in loading.call_args_list) <= 4
    assert "the first of its 8 rows" in (village / "long" / "report.html").read_text("utf-8")
    for name in ("pairs.csv", "distances.csv"):
        short, long = (village / out / "tables" / name for out in ("whole", "long"))
        assert long.read_bytes() == short.read_bytes()
    written = long.stat().st_mtime_ns
    replikit.run("distances", out=village / "long", **asked)
    assert long.stat().st_mtime_ns == written


def test_a_run_by_distance_does_not_import_the_compiler(village, home):
    code = "import sys, replikit; replikit.run('distances', data='.', out='out', workers=0); "
    code += "sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=village).returncode == 0


def test_every_question_through_a_server_that_fails_once(village, cli, home):
    (village / "roads.osm").unlink()
    (pairs := village / "trips.csv").write_text("id,facility_id\n007,bank0\n")
    settings = ["cost=time", "nearest=2", "within=9", "matrix=true", "retry_delay_s=0"]
    with MockOsrm() as server:
        calls = iter([None, Reply(503), None, Reply(503)])
        server.fault = lambda request: next(calls, None)
        command = ["distances", "--data", village, "--pairs", pairs, "--out", village / "out"]
        command += ["--engine=osrm", f"--osrm-url={server.url}", "--workers=0"]
        assert cli(*command, *(f"--set={setting}" for setting in settings)).status == 0
    steps = json.loads((village / "out" / "run.json").read_text("utf-8"))["steps"]
    assert sum(step["attempts"] == 2 for step in steps) == 2
    tables, expected = (
        village / "out" / "tables",
        street_seconds(degrees([(100, -10)]), np.zeros((1, 2))),
    )
    for name in ("distances.csv", "nearest.csv", "pairs.csv", "matrix.parquet"):
        table = (pd.read_csv if name.endswith("csv") else pd.read_parquet)(tables / name)
        assert table["duration_s"][0] == expected[0, 0]
    assert pd.read_csv(tables / "within.csv")["facilities"].fillna(-1).tolist() == [1, -1, 0, 0, 0]
