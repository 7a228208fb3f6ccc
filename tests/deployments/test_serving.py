"""`replikit serve`, `prefect deployment run`, the UI and a work pool, as real processes."""

import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest
from browser import open_browser
from prefect_api import PrefectApi
from services import background, free_port, wait_for
from troubled import UNDISTURBED, survivors

from replikit.flows.runtime.registry import flow_names

PREFECT = [sys.executable, "-m", "prefect"]


@pytest.fixture(autouse=True)
def prefect_home(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect-profile"))
    monkeypatch.setenv("DO_NOT_TRACK", "1")


def run_deployment(api_url, study):
    command = [*PREFECT, "deployment", "run", "troubled/default", "--watch"]
    command += ["-p", f"data={study.data}", "-p", f"out={study.out}"]
    environment = os.environ | {"PREFECT_API_URL": api_url}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=400)


def wait_for_state(api, flow_run, kind):
    wait_for(lambda: api.state(flow_run)["type"] == kind, seconds=240, what=f"the state {kind}")


def press(page, button, request):
    with page.expect_response(f"**/{request}") as answer:
        button.click()
    assert answer.value.ok, answer.value.text()
    return answer.value.json()


def choose_from_menu(page, action, confirm=None):
    page.locator("main button[aria-haspopup=menu]").first.click()
    page.get_by_role("menuitem", name=action).click()
    button = page.locator("[role=alertdialog], [role=dialog]").get_by_role(
        "button", name=confirm or action
    )
    press(page, button, "set_state")


def test_a_busy_port_is_named(cli, home):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = cli("serve", "--port", taken.getsockname()[1])
    assert refused.status == 2
    assert "is busy" in refused.output
    assert "--port" in refused.output


def test_serve_from_start_to_ctrl_c(study, cli, shared_services):
    port = free_port()
    ui, api = f"http://127.0.0.1:{port}", PrefectApi(f"http://127.0.0.1:{port}/api")
    scheduler = ["--scheduler", shared_services.scheduler]
    with study.started("serve", study.file, "--port", port, *scheduler) as serve:
        wait_for(lambda: "Ctrl-C" in serve.printed() or serve.poll(), seconds=300, what="serve")
        assert f"Prefect UI: {ui}" in serve.printed()
        for name in (*flow_names(), "troubled"):
            deployment = api.get(f"/deployments/name/{name}/default")
            parameters = deployment["parameter_openapi_schema"]["properties"]
            assert list(parameters) == ["data", "out", "settings"]
            assert all(parameter["description"] for parameter in parameters.values())

        study.order("fail-2")
        assert run_deployment(api.url, study).returncode == 1
        (failed,) = api.post("/flow_runs/filter")
        assert failed["state_type"] == "FAILED"
        assert study.calls == [1, 2, 3, 4]
        study.calm()

        with open_browser() as page:
            page.set_default_timeout(40_000)
            page.goto(f"{ui}/v2/runs/flow-run/{failed['id']}")
            page.get_by_text("lift 2/4 failed: chunk 2 was told to fail").first.wait_for()
            page.get_by_role("tab", name="Artifacts").click()
            page.get_by_text("lift: 3 of 4 chunks, 1 failed").wait_for()
            page.get_by_text("1 of 3 steps done, 1 skipped, failed: lift").first.wait_for()
            page.get_by_role("tab", name="Task Runs").click()
            page.get_by_text("lift 4/4").first.wait_for()

            choose_from_menu(page, "Retry")
            page.goto(f"{ui}/v2/deployments/deployment/{deployment['id']}/run")
            page.get_by_text("What each number is raised to.").wait_for()
            wait_for_state(api, failed, "COMPLETED")
            assert study.calls == [2]
            assert study.table == UNDISTURBED
            page.goto(f"{ui}/v2/runs/flow-run/{failed['id']}")
            page.get_by_role("tab", name="Artifacts").click()
            page.get_by_text("lift: 4 of 4 chunks").wait_for()
            assert page.get_by_text("1 failed").count() == 0
            page.get_by_text("troubled-results").last.click()
            page.get_by_role("link", name="Open the report", exact=True).click()
            page.get_by_role("heading", name="Powers of four numbers").first.wait_for()
            page.goto(f"{ui}/v2/deployments/deployment/{deployment['id']}/run")

            study.calm()
            study.order("hang-3")
            fields = {"data": study.data, "out": study.out, "power": 3}
            for label, value in fields.items():
                page.get_by_label(label).first.fill(str(value))
            cancelled = press(page, page.get_by_role("button", name="Submit"), "create_flow_run")
            assert cancelled["parameters"]["settings"] == {"power": 3}
            study.wait_until_only_one_hangs(cli, computed=3)
            assert study.calls == [1, 2, 3, 4]
            page.goto(f"{ui}/v2/runs/flow-run/{cancelled['id']}")
            choose_from_menu(page, "Pause", confirm="Pause Flow Run")
            wait_for(lambda: "interrupted" in cli("status").output.splitlines()[1], what="a pause")
            wait_for(lambda: len(psutil.Process(serve.pid).children()) == 1, what="its end")
            assert api.state(cancelled)["type"] == "PAUSED"
            api.post(f"/flow_runs/{cancelled['id']}/resume")
            wait_for(lambda: "running" in cli("status").output.splitlines()[1], what="resuming")
            page.goto(f"{ui}/v2/runs/flow-run/{cancelled['id']}")
            choose_from_menu(page, "Cancel", confirm="Cancel Flow Run")

        wait_for_state(api, cancelled, "CANCELLED")
        wait_for(lambda: "interrupted" in cli("status").output.splitlines()[1], what="the stop")
        wait_for(lambda: "RUNNING" not in api.task_states(cancelled).values(), what="its tasks")
        study.calm()
        assert cli("resume").status == 0
        assert study.calls in ([], [3])  # a shared cluster's worker finishes the chunk in hand
        assert study.record["settings"]["power"] == 3
        assert api.flow_run_named(study.record["run_id"])["state_type"] == "COMPLETED"

        os.killpg(serve.pid, signal.SIGINT)
        assert serve.wait(60) == 0
        wait_for(lambda: not survivors(serve), seconds=5, what="the end of every process")
        assert "Traceback" not in serve.printed()


def test_a_work_pool_with_a_process_worker(study, cli, cluster_options, shared_services, tmp_path):
    api = PrefectApi(shared_services.api_url)
    deployed = cli("deploy", study.file, "--pool", "lab")
    assert "Deployed bachas2018/default" in deployed.output
    worker = [*PREFECT, "worker", "start", "--pool", "lab"]
    environment = os.environ | {"PREFECT_WORKER_QUERY_SECONDS": "1"}
    with background(worker, tmp_path / "worker.log", env=environment, cwd=tmp_path):
        study.order("fail-2")
        assert run_deployment(api.url, study).returncode == 1, (tmp_path / "worker.log").read_text()
        study.calm()
        (failed,) = api.post("/flow_runs/filter", work_pools={"name": {"any_": ["lab"]}})
        retry = {"type": "SCHEDULED", "name": "AwaitingRetry"}
        api.post(f"/flow_runs/{failed['id']}/set_state", state=retry, force=True)
        wait_for_state(api, failed, "COMPLETED")
    states = api.get(f"/flow_run_states/?flow_run_id={failed['id']}")
    assert "CRASHED" not in {state["type"] for state in states}
    assert study.table == UNDISTURBED
    assert study.record["workers"] > 0
