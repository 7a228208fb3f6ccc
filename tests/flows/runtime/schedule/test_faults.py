"""After each fault, `resume` gives an undisturbed run's table and repeats only unfinished work."""

import errno
import os
import resource
import signal
import subprocess
import sys
import threading
import time

import httpx
import pytest
import sqlalchemy as sa
from prefect_api import PrefectApi
from services import wait_for
from troubled import UNDISTURBED, survivors

from replikit import InputError, PassingFaultError
from replikit.flows.runtime.schedule.faults import is_passing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and process groups")


def assert_resumes(study, cli, repeated, options=("--workers", 0)):
    study.calm()
    resumed = cli("resume", *options)
    assert resumed.status == 0, resumed.output
    assert study.calls == repeated
    assert study.table == UNDISTURBED


def assert_stops_cleanly(process):
    asked = time.monotonic()
    assert process.wait(30) == 1
    wait_for(lambda: not survivors(process), seconds=5, what="the end of every process")
    assert time.monotonic() - asked < 20
    assert "Traceback" not in process.printed()
    assert "replikit resume" in process.printed()


def test_ctrl_c_stops_the_run_its_server_and_its_workers(study, cli, home):
    study.order("hang-3")
    with study.started(*study.command, "--workers", 2) as process:
        study.wait_until_only_one_hangs(cli)
        assert any("server_process" in " ".join(p.cmdline()) for p in survivors(process))
        os.killpg(process.pid, signal.SIGINT)
        assert_stops_cleanly(process)
    assert study.record["state"] == "interrupted"
    with sa.create_engine(f"sqlite:///{home}/prefect/prefect.db").connect() as prefect:
        assert prefect.scalar(sa.text("SELECT state_type FROM flow_run")) == "CANCELLED"
        states = prefect.scalars(sa.text("SELECT state_type FROM task_run")).all()
    assert sorted(states) == ["CANCELLED"] + ["COMPLETED"] * 4
    assert_resumes(study, cli, [3])

    program = "import sys, replikit; replikit.run(*sys.argv[1:]); print(sorted(sys.modules))"
    loaded = subprocess.check_output(
        [sys.executable, "-c", program, study.file, study.data, study.out], text=True
    )
    assert "'prefect'" not in loaded, "with nothing to do, there is no server or cluster"
    assert "'distributed'" not in loaded


def test_sigterm_stops_the_run_and_its_workers(study, cli, cluster_options, shared_services):
    study.order("hang-3")
    with study.started(*study.command, "--workers", 2) as process:
        study.wait_until_only_one_hangs(cli)
        process.terminate()
        assert_stops_cleanly(process)
    flow_run = PrefectApi(shared_services.api_url).flow_run_named(study.record["run_id"])
    assert flow_run["state_type"] == "CANCELLED"
    assert_resumes(study, cli, [3])


def test_after_sigkill_no_run_shows_as_running(study, cli, cluster_options, shared_services):
    study.order("hang-3")
    with study.started(*study.command, "--workers", 2) as process:
        study.wait_until_only_one_hangs(cli)
        assert cli("resume").output.startswith("Nothing")
        os.killpg(process.pid, signal.SIGKILL)
    run_id, _, state, *_ = cli("status").output.splitlines()[1].split()
    assert state == "interrupted"
    assert_resumes(study, cli, [3], cluster_options)
    api = PrefectApi(shared_services.api_url)
    assert api.flow_run_named(run_id)["state_type"] == "CRASHED"
    assert "RUNNING" not in api.task_states(api.flow_run_named(run_id)).values()


def test_a_killed_worker_costs_one_chunk_and_a_deadly_chunk_fails(
    study, cli, cluster_options, shared_services
):
    study.order("die-once-1", "die-3")
    with study.started(*study.command, "--workers", 1) as process:
        assert process.wait(240) == 1
    assert study.calls == [1, 1, 2, 3, 3, 4]
    assert [name for name, state in study.states().items() if state == "failed"] == ["lift 3/4"]
    assert "worker died" in cli("status").output
    api = PrefectApi(shared_services.api_url)
    assert "RUNNING" not in api.task_states(api.flow_run_named(study.record["run_id"])).values()
    assert_resumes(study, cli, [3])


def test_the_run_outlives_its_prefect_server(study, cli):
    study.order("hang-3")
    with study.started(*study.command, "--workers", 2) as process:
        study.wait_until_only_one_hangs(cli)
        next(p for p in survivors(process) if "server_process" in " ".join(p.cmdline())).kill()
        study.calm()
        assert process.wait(120) == 0
        assert "stopped answering" in process.printed()
        assert "Traceback" not in process.printed()
    assert study.table == UNDISTURBED


def test_a_disk_that_fills_up(study, cli):
    study.order("hang-3")
    with study.started(*study.command, "--workers", 0) as process:
        wait_for(lambda: study.calls == [1, 2, 3])
        # From here on no file can grow past 1 kB, as on a full disk; the log of the terminal fits.
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1000, 1000))
        study.calm()
        assert process.wait(60) == 1
        assert "Traceback" not in process.printed()
        assert "space" in process.printed()
    assert_resumes(study, cli, [3, 4])


def test_a_read_only_store(study, cli, monkeypatch):
    def refuse(_, target):
        raise OSError(errno.EROFS, "Read-only file system", str(target))

    with monkeypatch.context() as patch:
        patch.setattr("shutil.move", refuse)  # permissions would not stop root
        failed = cli(*study.command, "--workers", 0)
    assert failed.status == 1
    assert "Read-only file system at" in failed.output
    assert_resumes(study, cli, [1, 2, 3, 4])


def test_two_runs_at_once_in_one_home(study, cli):
    study.order("hang-1")
    command = [*study.command, "--workers", 0]
    with study.started(*command) as first, study.started(*command) as second:
        wait_for(lambda: study.calls == [1, 1])
        study.calm()
        assert (first.wait(60), second.wait(60)) == (0, 0)
    assert study.table == UNDISTURBED
    assert cli("verify").status == 0


def test_an_input_edited_during_its_step_is_not_stored_under_the_old_key(study, cli):
    numbers, gate = study.data / "numbers.txt", study.control / "gate"
    wait = f"Path({str(gate)!r}).touch()\n    while Path({str(gate)!r}).exists(): time.sleep(0.01)"
    text = study.file.read_text().replace("def split(file):", f"def split(file):\n    {wait}")
    study.file.write_text(text)

    def run_while(meanwhile):
        def open_gate():
            wait_for(gate.exists)
            meanwhile()
            gate.unlink()

        threading.Thread(target=open_gate, daemon=True).start()
        return cli(*study.command, "--workers", 0)

    edited = run_while(lambda: numbers.write_text("5 6 7 8"))
    assert edited.status == 1
    assert "numbers.txt changed during the run" in edited.output
    numbers.write_text("1 2 3 4")
    assert run_while(lambda: None).status == 0
    assert study.table == UNDISTURBED


def http_error(status):
    response = httpx.Response(status, request=httpx.Request("GET", "http://127.0.0.1/"))
    return httpx.HTTPStatusError("", request=response.request, response=response)


def test_which_faults_pass():
    import sqlite3

    def database(text):
        return sa.exc.OperationalError("", None, sqlite3.OperationalError(text))

    passing = [PassingFaultError(""), TimeoutError(), ConnectionResetError(), httpx.ReadTimeout("")]
    passing += [http_error(429), http_error(503), database("database is locked")]
    lasting = [InputError(""), ValueError(), FileNotFoundError(), http_error(400)]
    lasting += [database("database or disk is full")]
    assert all(map(is_passing, passing))
    assert not any(map(is_passing, lasting))
