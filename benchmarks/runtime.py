"""The runtime's own costs: help, a run with nothing to do, a one-step run, and each chunk."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import Measurement, judge, measure, read_scale, show

REPLIKIT = [str(Path(sys.executable).with_name("replikit"))]
STUDY = """
import replikit

class Settings(replikit.FlowSettings):
    chunks: int = 1
    salt: int = 0

@replikit.step
def add(number, salt):
    return number + salt

def wire(plan, settings):
    plan.step(add, number=replikit.each(range(settings.chunks)), salt=settings.salt)

flow = replikit.Flow("overhead", "Does next to nothing", wire, Settings)
"""
# One real server, started and stopped by the script, with a cluster of the same size.
BARE_FLOW = """
import os, socket, subprocess, sys, time, urllib.request

if __name__ == "__main__":
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    api = os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"
    server = subprocess.Popen(
        [sys.executable, "-m", "prefect", "server", "start", "--no-ui", "--port", str(port)]
    )
    try:
        from prefect import flow, task
        from prefect_dask import DaskTaskRunner

        @task
        def add(number):
            return number + 1

        cluster = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}

        @flow(task_runner=DaskTaskRunner(cluster_kwargs=cluster))
        def overhead():
            return add.submit(1).result()

        while server.poll() is None:
            try:
                urllib.request.urlopen(f"{api}/health")
                break
            except OSError:
                time.sleep(0.05)
        assert overhead() == 2
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all()
        EventsWorker.drain_all()
    finally:
        server.terminate()
        server.wait()
"""


def timed(label: str, command: list[str], folder: Path, repeats: int = 1) -> Measurement:
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("REPLIKIT", "PREFECT"))}
    environment |= {"PREFECT_HOME": str(folder / "bare"), "DO_NOT_TRACK": "1"}
    environment |= {"PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package is compiled

    def call() -> None:
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)

    measured = measure(call, repeats)
    show(label, measured)
    return measured


def start_up(folder: Path) -> None:
    pandas = timed("import pandas", [sys.executable, "-c", "import pandas"], folder, 5)
    helped = timed("replikit --help", [*REPLIKIT, "--help"], folder, 5)
    judge("help / import pandas", helped.seconds / pandas.seconds, at_most=1)

    timed("replikit demo, first run", [*REPLIKIT, "demo"], folder)
    imports = "import pandas, geopandas; from prefect import flow"
    peer = timed(imports, [sys.executable, "-c", imports], folder, 5)
    again = timed("replikit demo, nothing to do", [*REPLIKIT, "demo"], folder, 5)
    judge("nothing to do / those imports", again.seconds / peer.seconds, at_most=1.5)


def one_step_and_chunks(folder: Path, scale: float) -> None:
    (folder / "study.py").write_text(STUDY)
    (folder / "bare_flow.py").write_text(BARE_FLOW)
    run = [*REPLIKIT, "run", "study.py", "--workers", "2", "--force", "add"]
    for home, repeats in (("new", 1), ("used", 2)):
        bare = timed(f"bare flow, {home} home", [sys.executable, "bare_flow.py"], folder, repeats)
        ours = timed(f"one step, {home} home", run, folder, repeats)
        judge(f"one step / bare flow, {home} home", ours.seconds / bare.seconds, at_most=1.2)
    for chunks in (max(2, round(100 * scale)), max(2, round(1000 * scale))):
        many = timed(f"{chunks} chunks", [*run, "--set", f"chunks={chunks}"], folder)
        each_ms = 1000 * (many.seconds - ours.seconds) / (chunks - 1)
        judge(f"milliseconds per further chunk, at {chunks}", each_ms)


def main() -> None:
    scale = read_scale(__doc__)
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        start_up(Path(first))
        one_step_and_chunks(Path(second), scale)


if __name__ == "__main__":
    main()
