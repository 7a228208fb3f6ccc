"""Real servers for tests, on loopback."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from types import SimpleNamespace

from replikit.core.processes import kill_trees


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=120, what="the condition"):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{what} did not come about in {seconds} s"
        time.sleep(0.05)
    return value


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def background(command, log, **options):
    """A process that is killed, with its children, on leaving."""
    with log.open("ab") as output:
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=output,
            stdin=subprocess.DEVNULL,
            **options,
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            kill_trees([process.pid])
        process.wait()


@contextlib.contextmanager
def dask_cluster(folder, wrap=lambda command: command, workers=2):
    """`dask scheduler` and `dask worker` processes, each in a folder of its own."""
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    dask = [sys.executable, "-m", "dask"]
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    commands = {"scheduler": [*dask, "scheduler", *loopback, "--port", str(port)]}
    for name in (f"worker-{number}" for number in range(workers)):
        options = ["--name", name, "--nthreads", "1", "--no-nanny", "--local-directory", "."]
        commands[name] = wrap([*dask, "worker", address, *loopback, *options])
    with contextlib.ExitStack() as stack:
        for name, command in commands.items():
            (own := folder / name).mkdir()
            environment = {k: v for k, v in os.environ.items() if not k.startswith("REPLIKIT_")}
            environment |= {"PREFECT_HOME": str(own), "DO_NOT_TRACK": "1", "OMP_NUM_THREADS": "1"}
            stack.enter_context(
                background(command, folder / f"{name}.log", cwd=own, env=environment)
            )
        wait_for(lambda: is_listening(port), what="the Dask scheduler")
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address


@contextlib.contextmanager
def running_services(folder):
    from replikit.deployments.server import PrefectServer
    from replikit.storage.home import Home

    home = Home(folder / "home", "", "")
    home.create()
    with PrefectServer(home, with_ui=True) as server, dask_cluster(folder) as scheduler:
        server.wait_until_ready()
        yield SimpleNamespace(
            api_url=server.api_url, ui_url=server.ui_url, scheduler=scheduler, home=home
        )
