"""The runtime's own costs: a one-step run beside bare Prefect, each chunk, and the demo."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from measure import measure, race, read_scale, show

REPLIKIT = [str(Path(sys.executable).with_name("replikit"))]
MONGOLIA = Path(__file__).resolve().parents[2] / "shared" / "data" / "attanasio2015"
IMPORTS = "import pandas, geopandas; from prefect import flow"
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
        print("answer", overhead())
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all()
        EventsWorker.drain_all()
    finally:
        server.terminate()
        server.wait()
"""


def command(folder: Path, *words: str) -> Callable[[], str]:
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("REPLIKIT", "PREFECT"))}
    environment |= {"PREFECT_HOME": str(folder / "bare"), "DO_NOT_TRACK": "1"}
    environment |= {"PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package is compiled
    options = {"cwd": folder, "env": environment, "stderr": subprocess.STDOUT, "text": True}
    return partial(subprocess.check_output, words, **options)


def demo(folder: Path) -> None:
    measure("replikit demo, the first time", command(folder, *REPLIKIT, "demo"))
    imports = {"importing the libraries": command(folder, sys.executable, "-c", IMPORTS)}

    def check(printed: str, _: str) -> str:
        assert ": 0 computed" in printed
        return "nothing was computed"

    race("replikit demo with nothing to do", command(folder, *REPLIKIT, "demo"), imports, check)


def one_step_and_chunks(folder: Path, scale: float) -> None:
    (folder / "study.py").write_text(STUDY)
    (folder / "bare_flow.py").write_text(BARE_FLOW)
    run = [*REPLIKIT, "run", "study.py", "--workers", "2", "--force", "add", "--out", "out"]

    def check(_: str, peer: str) -> str:
        steps = json.loads((folder / "out" / "run.json").read_text())["steps"]
        assert {step["state"] for step in steps} == {"computed"} and "answer 2" in peer
        return "both ran their step"

    peers = {"a bare Prefect and Dask flow": command(folder, sys.executable, "bare_flow.py")}
    one = race("a one-step run", command(folder, *run), peers, check, repeats=1)
    chunks = max(2, round(200 * scale))
    many = measure(f"a step of {chunks} chunks", command(folder, *run, "--set", f"chunks={chunks}"))
    show("milliseconds for each further chunk", 1000 * (many.seconds - one) / (chunks - 1))


def engine_beside_one_process(folder: Path, what: str, *words: str) -> None:
    """Everything is computed each time. A used home has its catalog and Prefect's database."""

    def side(name: str, used: bool, *options: str) -> Callable[[], Path]:
        (place := folder / f"{what} {name} {used}").mkdir()

        def run() -> Path:
            shutil.rmtree(place / (".replikit/store" if used else ".replikit"), ignore_errors=True)
            command(place, *REPLIKIT, *words, "--out", "out", *options)()
            return place / "out" / "tables"

        return run

    def check(ours: Path, theirs: Path) -> str:
        assert all(f.read_bytes() == (theirs / f.name).read_bytes() for f in ours.iterdir())
        return "the same tables"

    for used in (False, True):
        peers = {"--workers 0": side("alone", used, "--workers", "0")}
        home = "a used home" if used else "a new home"
        race(f"{what}, {home}", side("default", used), peers, check, repeats=1)


def main() -> None:
    scale = read_scale(__doc__)
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        one_step_and_chunks(Path(first), scale)
        demo(Path(second))
        engine_beside_one_process(Path(first), "the Bachas demo", "demo")
        if MONGOLIA.is_dir():
            run = ["run", "attanasio2015", "--data", str(MONGOLIA)]
            engine_beside_one_process(Path(first), "Attanasio et al.", *run)


if __name__ == "__main__":
    main()
