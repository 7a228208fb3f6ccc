"""Runs on the real Prefect server and Dask cluster."""

import sqlite3
from contextlib import closing

import pytest
from prefect_api import PrefectApi
from troubled import UNDISTURBED

MARKER = "ROW-7741-SECRET"
PASSWORD = "hunter2-password"


@pytest.fixture
def api(shared_services):
    return PrefectApi(shared_services.api_url)


def test_chunks_are_prefect_tasks_with_their_dependencies(study, cli, cluster_options, api):
    assert cli(*study.command, *cluster_options).status == 0
    assert study.table == UNDISTURBED
    flow_run = api.flow_run_named(study.record["run_id"])
    assert flow_run["state_type"] == "COMPLETED"
    tasks = api.within("task_runs", flow_run)
    names = {task["id"]: task["name"] for task in tasks}
    needs = {t["name"]: {names[i["id"]] for i in t["task_inputs"]["parcel"]} for t in tasks}
    chunks = [f"lift {n}/4" for n in range(1, 5)]
    assert needs == {"split": set(), "stack": set(chunks)} | {name: {"split"} for name in chunks}
    artifacts = {a["key"]: a["data"] for a in api.within("artifacts", flow_run)}
    assert artifacts["troubled-lift"] == 100
    assert "| lift (4 chunks) | computed |" in artifacts["troubled-steps"]
    assert "| 4 | 5.33333 |" in artifacts["troubled-results"]
    assert "http://127.0.0.1:" in artifacts["troubled-dask-dashboard"]

    cli(*study.command, *cluster_options)
    assert api.task_states(api.flow_run_named(study.record["run_id"])) == {}


def test_passing_faults_are_retried_and_a_failed_chunk_stops_no_other(
    study, cli, cluster_options, api
):
    study.order("stumble-once-1", "fail-2", "stumble-3")
    assert cli(*study.command, *cluster_options, "--set", "retries=2").status == 1
    assert study.calls == [1, 1, 2, 3, 3, 3, 4]
    assert [(step["state"], step["attempts"]) for step in study.record["steps"][1:]] == [
        ("computed", 2),
        ("failed", 1),
        ("failed", 3),
        ("computed", 1),
        ("skipped", 0),
    ]
    assert "lift 2/4: chunk 2 was told to fail" in cli("status").output
    flow_run = api.flow_run_named(study.record["run_id"])
    assert flow_run["state_type"] == "FAILED"
    assert "chunk 2 was told to fail" in flow_run["state"]["message"]
    assert sorted(api.task_states(flow_run).values()) == ["COMPLETED"] * 3 + ["FAILED"] * 2

    study.calm()
    assert cli("resume").status == 0
    assert study.calls == [2, 3]
    assert study.table == UNDISTURBED
    assert "Nothing to resume" in cli("resume").output


def test_bad_input_is_not_retried_and_exits_2(study, cli, cluster_options):
    study.order("refuse-2")
    refused = cli(*study.command, *cluster_options)
    assert refused.status == 2
    assert "numbers.txt, line 2" in refused.output
    assert "Traceback" not in refused.output
    assert study.calls == [1, 2, 3, 4]


def test_workers_that_outlive_an_edit_run_the_new_code(study, cli, cluster_options):
    cli(*study.command, *cluster_options)
    study.file.write_text(study.file.read_text().replace("power / 3", "power / 4"))
    assert cli(*study.command, *cluster_options).status == 0
    assert study.table.endswith(b"4.0,4.0\n")


def test_rows_and_passwords_reach_no_output_log_or_database(
    study, cli, cluster_options, shared_services, home, tmp_path
):
    secret = ["--set", f"server_url=http://ana:{PASSWORD}@127.0.0.1:1/"]
    (study.data / "numbers.txt").write_text(f"1 {MARKER}")  # float() quotes it in its error
    shown = [cli(*study.command, *cluster_options, *secret), cli("status"), cli("resume")]
    assert [command.status for command in shown] == [1, 0, 2]
    assert "ValueError in split (study.py, line " in shown[0].output
    assert "replikit resume --set server_url=URL" in shown[2].output

    bank = tmp_path / "bank"
    from replikit.tasks.bachas2018.synthetic.demo import write_demo

    bank.mkdir()
    write_demo(bank)
    for file in bank.rglob("*"):
        if file.is_file() and file.name not in ("DatosGenerales.txt", "MOV2009.txt"):
            file.unlink()
    movements = next(bank.rglob("MOV2009.txt"))
    lines = movements.read_bytes().splitlines()
    lines[3] = lines[3][:97] + MARKER.encode()
    lines[5] = lines[5][:50] + MARKER.encode() + lines[5][50 + len(MARKER) :]
    movements.write_bytes(b"\n".join(lines))
    shown += [cli("run", "bachas2018", "--data", bank, "--out", study.out, *cluster_options)]
    assert "line 6" in shown[-1].output

    with closing(sqlite3.connect(shared_services.home.prefect / "prefect.db")) as database:
        public = ["\n".join(database.iterdump()), *(command.output for command in shown)]
    files = [*study.out.rglob("*"), *home.glob("logs/*"), *home.glob("catalog.db*")]
    files += shared_services.home.folder.parent.rglob("*.log")
    public += [file.read_bytes().decode("latin-1") for file in files if file.is_file()]
    assert not [text[:80] for text in public if MARKER in text or PASSWORD in text]


def test_a_server_or_scheduler_that_is_not_there_is_named(study, cli, cluster_options, monkeypatch):
    monkeypatch.setattr("replikit.flows.runtime.prefect.cluster._CONNECT_WITHIN_S", 0.2)
    refused = cli(*study.command, "--scheduler", "tcp://127.0.0.1:1")
    assert refused.status == 2
    assert "No Dask scheduler answers" in refused.output
    monkeypatch.setenv("PREFECT_API_URL", "http://127.0.0.1:1/api")
    refused = cli(*study.command, *cluster_options)
    assert refused.status == 2
    assert "No Prefect server answers" in refused.output


def test_workers_of_another_version_are_refused_by_name(study, cli, cluster_options, monkeypatch):
    monkeypatch.setattr("replikit.flows.runtime.prefect.remote.__version__", "99.0")
    refused = cli(*study.command, *cluster_options)
    assert refused.status == 2
    assert "Dask worker 'worker-" in refused.output
    assert "needs 99.0" in refused.output
    assert study.calls == []


def test_workers_on_other_hosts_need_shared_state(study, cli, cluster_options, monkeypatch):
    monkeypatch.setattr("socket.gethostname", lambda: "another-host")
    refused = cli(*study.command, *cluster_options)
    assert refused.status == 2
    assert "need PostgreSQL and a shared store" in refused.output
