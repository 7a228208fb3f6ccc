"""Beyond one machine: PostgreSQL, S3, and workers that see none of the client's files."""

import os
import shutil
import subprocess
import time

import httpx
import pytest
from remote_state import Postgres, s3_server
from services import dask_cluster, wait_for
from troubled import UNDISTURBED

PRIVATE_MOUNTS = ["unshare", "--map-root-user", "--mount"]


def hiding(folder):
    """Wraps a command so that, to it alone, `folder` is an empty folder of its own."""
    if not shutil.which("unshare") or subprocess.run([*PRIVATE_MOUNTS, "true"]).returncode:
        pytest.skip("needs Linux mount namespaces, to keep the workers from the client's files")
    script = 'mount -t tmpfs none "$0" && cd "$0" && exec "$@"'
    return lambda command: [*PRIVATE_MOUNTS, "sh", "-c", script, folder, *command]


def tables(folder):
    return {file.name: file.read_bytes() for file in (folder / "tables").iterdir()}


def test_remote_workers_give_the_local_tables(tmp_path, cli, cluster_options, monkeypatch):
    assert cli("demo", "distances", "--out", tmp_path / "local", "--workers", 0).status == 0
    cli("new", tmp_path / "own")
    study = ["run", tmp_path / "own" / "study.py"]
    assert cli(*study, "--out", tmp_path / "own-local", "--workers", 0).status == 0

    with (
        Postgres() as postgres,
        s3_server(tmp_path, monkeypatch) as s3,
        dask_cluster(tmp_path, hiding(tmp_path)) as scheduler,
    ):
        remote = ["--scheduler", scheduler]
        refused = cli(*study, "--out", tmp_path / "refused", "--force", "read_gains", *remote)
        assert refused.status == 2
        assert "need PostgreSQL and a shared store" in refused.output

        s3.mkdir("lab")
        monkeypatch.setenv("REPLIKIT_DATABASE_URL", postgres.url)
        monkeypatch.setenv("REPLIKIT_STORE_URL", "s3://lab/store")
        demo = ["demo", "distances", "--out", tmp_path / "remote"]
        done = cli(*demo, "--set", "chunk_size=600", *remote)
        assert done.status == 0, done.output
        assert " 0 cached" in done.output
        assert tables(tmp_path / "remote") == tables(tmp_path / "local")
        assert ": 0 computed" in cli(*demo, "--set", "chunk_size=600", *remote).output

        s3.put_file(tmp_path / "own" / "sleep.csv", "lab/data/sleep.csv")
        done = cli(*study, "--data", "s3://lab/data", "--out", tmp_path / "own-remote", *remote)
        assert done.status == 0, done.output
        assert tables(tmp_path / "own-remote") == tables(tmp_path / "own-local")

        assert "all intact" in cli("verify").output
        cli("gc", "--keep", 0)
        s3.invalidate_cache()
        assert s3.find("lab") == ["lab/data/sleep.csv"]


def test_a_database_that_is_away_is_waited_for_and_then_named(study, cli, monkeypatch):
    monkeypatch.setenv("REPLIKIT_DATABASE_WAIT_S", "6")
    with Postgres() as postgres:
        monkeypatch.setenv("REPLIKIT_DATABASE_URL", postgres.url)
        study.order("hang-2", "hang-3")
        with study.started(*study.command, "--workers", 0, "--set", "retries=0") as process:
            wait_for(lambda: study.calls == [1, 2])
            postgres.stop()
            (study.control / "hang-2").unlink()
            time.sleep(1.5)
            postgres.start()
            wait_for(lambda: study.calls == [1, 2, 3])
            postgres.stop()
            study.calm()
            assert process.wait(120) == 1
        assert "Check that it is up" in process.printed()
        assert "Traceback" not in process.printed()
        assert study.record["state"] == "failed"
        unreachable = cli("status")
        assert unreachable.status == 1
        assert "db-password" not in unreachable.output + process.printed()
        postgres.start()
        assert "The catalog's database failed" in cli("status").output
        assert cli("resume").status == 0
    assert study.calls == [3, 4]
    assert study.table == UNDISTURBED


def test_each_fault_of_a_store_has_its_message(study, cli, tmp_path, monkeypatch):
    def refusal():
        ran = cli(*study.command, "--workers", 0)
        assert "Traceback" not in ran.output
        return ran.status, ran.output

    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    monkeypatch.setenv("REPLIKIT_STORE_URL", "s3://lba/store")
    with s3_server(tmp_path, monkeypatch) as s3:
        s3.mkdir("lab")
        status, output = refusal()
        assert status == 2 and "Check the bucket" in output
        monkeypatch.setenv("REPLIKIT_STORE_URL", "s3://lab/store")
        # From now on the server checks keys.
        httpx.post(f"{os.environ['AWS_ENDPOINT_URL']}/moto-api/reset-auth", content=b"0")
        status, output = refusal()
        assert status == 2 and "refuses your key" in output
    monkeypatch.setattr("s3fs.S3FileSystem.retries", 1)
    status, output = refusal()
    assert status == 1 and "does not answer" in output
    assert study.calls == []
