"""Homes on network drives and in synced folders, on laptops, and files that Excel holds."""

import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from services import wait_for

from replikit.core import file_systems
from replikit.core.errors import PassingFaultError
from replikit.core.programs import find_program
from replikit.deployments import prefect_database
from replikit.flows.runtime.schedule.faults import describe_error


def test_no_wal_on_a_network_file_system(study, cli, home, monkeypatch):
    mounts = [("/", "ext4"), (str(home.parent), "nfs4"), (str(home.parent / "local"), "xfs")]
    listed = [SimpleNamespace(mountpoint=at, fstype=kind, opts="rw") for at, kind in mounts]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: listed)
    assert not file_systems.is_on_a_network(home.parent / "local" / "x")
    assert cli(*study.command, "--workers", 0).status == 0
    with closing(sqlite3.connect(home / "catalog.db")) as catalog:
        assert catalog.execute("PRAGMA journal_mode").fetchone() == ("delete",)

    monkeypatch.setattr("sqlite3.connect", sqlite3.connect)  # to have it put back
    prefect_database.without_wal()
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        database.execute("PRAGMA journal_mode = WAL;")
        assert database.execute("PRAGMA journal_mode").fetchone() == ("delete",)


@pytest.mark.parametrize(
    ("folder", "service"),
    [("OneDrive - A University", "OneDrive"), ("Dropbox (Lab)", "Dropbox"), ("Boxing", None)],
)
def test_a_synced_store_is_warned_of(study, cli, tmp_path, monkeypatch, folder, service):
    monkeypatch.setenv("REPLIKIT_HOME", str(tmp_path / folder / "home"))
    output = cli(*study.command, "--workers", 0).output
    assert f"synced by {service}" in output if service else "synced by" not in output


def test_a_new_host_name_does_not_block_resume(study, cli, monkeypatch):
    study.order("hang-3")
    with study.started(*study.command, "--workers", 0):
        wait_for(lambda: study.calls == [1, 2, 3])
        monkeypatch.setattr("socket.gethostname", lambda: "on-another-network")
        assert "running" in cli("status").output.splitlines()[1]
    study.calm()
    assert cli("resume").status == 0
    assert study.calls == [3, 4]


def test_a_table_that_excel_holds_is_named_and_the_rest_is_written(study, cli, monkeypatch):
    replace = Path.replace

    def as_on_windows(partial, target):
        if target.name == "powers.csv":
            (error := PermissionError(13, "Access is denied")).winerror = 5
            raise error
        return replace(partial, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        held = cli(*study.command, "--workers", 0)
    assert held.status == 1
    assert "powers.csv is open in another program, such as Excel" in held.output
    assert (study.out / "report.html").exists()
    assert "0 computed" in cli("resume").output


def test_stata_is_found_where_windows_and_macos_put_it(tmp_path, monkeypatch):
    files = ["Stata9/StataMP-64.exe", "Stata18/StataMP-64.exe", "StataNow19/StataBE-64.exe"]
    files += ["Stata/StataSE.app/Contents/MacOS/stata-se"]
    for file in files:
        (tmp_path / file).parent.mkdir(parents=True)
        (tmp_path / file).touch()
    monkeypatch.setenv("PROGRAMFILES", str(tmp_path))
    monkeypatch.setenv("PATH", "")
    found = [find_program(word) for word in ("stata-mp", "stata", "stata-se")]
    assert found == [str(tmp_path / file) for file in files[1:]]


def test_a_server_cannot_ask_for_an_endless_wait():
    assert describe_error(PassingFaultError("busy", retry_after_s=86_400)).retry_after_s == 300
