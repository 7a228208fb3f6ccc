import json
import os
import subprocess
import sys
import tomllib

import pandas as pd
import pytest
import typer

from replikit import __version__
from replikit.cli.main import app
from replikit.core.loading import load_settings
from replikit.flows.runtime.registry import find_flow, flow_names

COMMANDS = list(typer.main.get_command(app).commands)


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(cli, command):
    assert f"replikit {command}" in cli(command, "--help").output.partition("Example:")[2]


def test_help_loads_no_heavy_library():
    loaded = python("-X", "importtime", "-m", "replikit", "--help").stderr.split()
    assert "typer" in loaded
    assert not {"pandas", "numpy", "prefect", "sqlalchemy", "pydantic"} & set(loaded)


def test_version_and_completion(cli):
    assert cli("--version").output == f"replikit {__version__}\n"
    asking = {
        "_REPLIKIT_COMPLETE": "complete_bash",
        "COMP_WORDS": "replikit run b",
        "COMP_CWORD": "2",
    }
    offered = python("-m", "replikit", env=os.environ | asking).stdout
    assert offered.split() == ["bachas2018", "burlig2020"]


def test_list_has_a_line_per_flow(cli):
    assert [line.split()[0] for line in cli("list").output.splitlines()] == [
        "acemoglu2010",
        "attanasio2015",
        "bachas2018",
        "burlig2020",
        "distances",
        "ho2022",
        "reproduce",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "bachas2019", "--data", "."], "Did you mean 'bachas2018'?"),
        (["run", "bachas2018", "--data", "nowhere"], "nowhere does not exist"),
        (["run", "bachas2018"], "can do nothing"),
        (["run", "absent.py"], "`replikit new NAME` starts one"),
        (["demo", "distances", "--set", "chunksize=1"], "Did you mean 'chunk_size'?"),
        (["demo", "distances", "--config", "absent.toml"], "absent.toml does not exist"),
        (["distances", "--origins", "a.csv"], "Give --facilities and --roads"),
        (["status", "1999"], "There is no run '1999'"),
        (["export", "distances", "route", "--to", "a.csv"], "no such run"),
        (["export", "distances", "route", "--to", "a.xls"], "should end in"),
    ],
)
def test_a_mistake_exits_2_with_one_message(cli, home, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    refused = cli(*arguments)
    assert refused.status == 2
    assert message in refused.output
    assert len(refused.output.splitlines()) == 1


@pytest.mark.parametrize("flow", flow_names())
def test_init_then_check_on_an_empty_folder(cli, home, tmp_path, flow):
    folder = tmp_path / "mis datos"
    assert cli("init", flow, folder).status == 0
    file = folder / "replikit.toml"
    model = find_flow(flow).settings
    as_written = load_settings(model, file.as_posix(), {})
    # Every default that the file shows is valid TOML, and is the default.
    shown = [
        line[2:]
        for line in file.read_text("utf-8").split("\n\n\n")[0].splitlines()
        if line.startswith("# ")
    ]
    if find_flow(flow).preset is None:
        defaults = [line for line in shown if "NAME" not in line and not line.endswith("...")]
        expected = tomllib.loads("\n".join(defaults)) | {"min_cell": 5}
        assert load_settings(model, None, expected) == as_written
    checked = cli("check", flow, "--data", folder)
    needs_files = flow != "burlig2020"  # whose model needs none
    assert checked.status == (2 if needs_files else 0)
    assert ("can do nothing" in checked.output) == needs_files
    file.write_text("retries = 1")
    cli("init", flow, folder)
    assert file.read_text() == "retries = 1"


def test_check_lists_every_problem_at_once(cli, home, tmp_path):
    (tmp_path / "origins.csv").write_text("id,east,north\n1,2,3\n")
    (tmp_path / "facilities.csv").write_text("<!DOCTYPE html><html>404</html>")
    checked = cli("check", "distances", "--data", tmp_path)
    assert checked.status == 2
    assert checked.output.count("Error:") == 3
    assert all(cause in checked.output for cause in ("east", "web page", "lacks roads.osm.pbf"))
    assert "Cannot be made without facilities, origins, roads" in checked.output


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".dta"])
def test_export_stacks_chunks_and_keeps_the_label(cli, study, tmp_path, suffix):
    cli(*study.command, "--workers", 0, "--set", "synthetic=*")
    file = tmp_path / f"lifted{suffix}"
    assert cli("export", study.file, "lift", "--to", file).status == 0
    table = {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".dta": pd.read_stata}[suffix](file)
    assert table.y.tolist() == pytest.approx([1 / 3, 4 / 3, 3, 16 / 3], rel=1e-15)
    assert set(table.data_note) == {"Synthetic data: Numbers."}


def test_a_new_study_runs_passes_its_test_and_reuses_its_draws(cli, home, tmp_path):
    assert cli("new", tmp_path / "My paper").status == 0
    assert cli("new", tmp_path / "My paper").status == 2
    command = ["run", tmp_path / "My paper", "--out", tmp_path / "out", "--workers", 0, "--strict"]
    assert cli(*command).status == 0
    assert "3 computed, 5 cached" in cli(*command, "--set", "draws=3000").output
    tested = python("-m", "pytest", "-q", "-p", "no:cacheprovider", cwd=tmp_path / "My paper")
    assert "1 passed" in tested.stdout


def test_a_broken_study_is_named_with_its_line(cli, home, tmp_path):
    (tmp_path / "broken.py").write_text("import replikit\nnonsense\n")
    refused = cli("run", tmp_path / "broken.py")
    assert refused.status == 2
    assert "broken.py, line 2. NameError" in refused.output


def test_an_installed_package_adds_a_flow(cli, study, monkeypatch):
    metadata = study.data / "their_flows-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: their-flows\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[replikit.flows]\ntroubled = their_study:flow\n")
    study.file.rename(study.data / "their_study.py")
    monkeypatch.syspath_prepend(study.data)
    assert "troubled       Powers of four numbers" in cli("list").output
    ran = cli("run", "troubled", "--data", study.data, "--out", study.out, "--workers", 0)
    assert ran.status == 0


def test_a_script_with_no_main_guard_runs_its_own_steps_on_dask(tmp_path, cluster_options):
    (tmp_path / "script.py").write_text(
        "import dataclasses, numpy, replikit\n"
        "@dataclasses.dataclass\nclass Pair:\n    both: numpy.ndarray\n"
        "@replikit.step\ndef make(): return Pair(numpy.array([1, 2]))\n"
        "@replikit.step\ndef add(pair): return int(pair.both.sum())\n"
        "def wire(plan, settings): plan.step(add, pair=plan.step(make))\n"
        "async def cell(): return replikit.run(replikit.Flow('own', '', wire), workers=1)\n"
        "import asyncio\n"  # as in a notebook, where an event loop is already running
        "print(asyncio.run(cell()).result('add'))\n"
    )
    ran = python("script.py", cwd=tmp_path)
    assert (ran.stdout, ran.stderr) == ("3\n", "")
    assert json.loads((tmp_path / "results/own/run.json").read_text())["workers"] == 1
