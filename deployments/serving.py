"""`replikit serve`: the server, its UI, and a runner for every flow's deployment."""

import asyncio
import contextlib
import os
import sysconfig
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

from ..core.errors import InputError
from ..core.processes import environment_with, kill_trees, signals_as_interrupts
from ..core.urls import mask_credentials
from ..storage.cache import Cache
from .server import (
    HOST,
    PrefectServer,
    is_answering,
    password_of,
    prefect_environment,
    standing_api_url,
)

_POLL_EVERY_S = 1
_WIND_DOWN_S = 8
_CLOSE_ABANDONED_EVERY_S = 5


def serve_flows(
    studies: list[str],
    port: int,
    workers: int | None,
    scheduler: str | None,
    say: Callable[[str], None],
) -> None:
    cache = Cache.from_environment()
    api_url = standing_api_url(cache.home)
    if api_url and not os.environ.get("PREFECT_API_URL"):
        raise InputError(
            f"`replikit serve` is already up for this home, and busy on port "
            f"{api_url.rpartition(':')[2].removesuffix('/api')}. Use it, or stop it first."
        )
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        stack.enter_context(signals_as_interrupts())
        server = None
        # The user may have exported the very address that we are about to serve.
        ours = f"http://{HOST}:{port}/api"
        if api_url is None or (
            api_url.rstrip("/") == ours and not is_answering(ours, password_of(cache.home))
        ):
            server = stack.enter_context(PrefectServer(cache.home, port, with_ui=True))
            api_url = server.api_url
            stack.enter_context(server.announced())
            say("Starting the Prefect server")
        stack.enter_context(prefect_environment(cache.home, api_url))
        from ..flows.runtime.prefect.flow import prefect_pointed_at
        from ..flows.runtime.prefect.ui import require_server
        from .definitions import build_deployments

        deployments, variables = build_deployments(studies, workers, scheduler, folder=Path.cwd())
        stack.enter_context(environment_with(variables))
        stack.enter_context(prefect_pointed_at(api_url, cache.home))
        if server:
            server.wait_until_ready()
        require_server(api_url)
        names = [f"{deployment.flow_name}/{deployment.name}" for deployment in deployments]
        welcome = _welcome(server, api_url, names)
        asyncio.run(_serve(deployments, cache, server, lambda: say(welcome)))
    say("Stopped.")


def _welcome(server: PrefectServer | None, api_url: str, names: list[str]) -> str:
    url = mask_credentials(api_url)
    setting = f'$env:PREFECT_API_URL="{url}";' if os.name == "nt" else f"PREFECT_API_URL={url}"
    # `prefect` is beside `replikit`, which under pipx is not on the PATH.
    beside = Path(sysconfig.get_path("scripts"), "prefect")
    on_path = str(beside.parent) in os.environ.get("PATH", "").split(os.pathsep)
    program = "prefect" if on_path else str(beside)
    return (
        f"Prefect UI: {server.ui_url if server else url.removesuffix('/api')}\n"
        f"Serving {', '.join(names)}\n\n"
        "Start a run from the UI, or in another terminal:\n"
        f"  {setting} {program} deployment run 'bachas2018/default' --watch\n\n"
        "Ctrl-C stops everything."
    )


async def _serve(
    deployments: list[Any], cache: Cache, server: PrefectServer | None, on_ready: Callable[[], None]
) -> None:
    from prefect.runner import Runner

    from ..flows.runtime.prefect.ui import close_abandoned_runs

    runner = Runner("replikit", query_seconds=_POLL_EVERY_S, pause_on_shutdown=False)
    for deployment in deployments:
        await runner.aadd_deployment(deployment)
    on_ready()
    running = asyncio.create_task(runner.start())
    try:
        while not running.done():
            await asyncio.to_thread(close_abandoned_runs, cache.history)
            await asyncio.wait([running], timeout=_CLOSE_ABANDONED_EVERY_S)
    finally:
        _stop_runs(server)
        close_abandoned_runs(cache.history)


def _stop_runs(server: PrefectServer | None) -> None:
    """Ask the runs to stop, which leaves them resumable; kill what is left after a while."""
    runs = [p for p in psutil.Process().children() if not server or p.pid != server.pid]
    family = [member for run in runs for member in (run, *run.children(recursive=True))]
    for run in runs:
        with contextlib.suppress(psutil.Error):
            run.terminate()
    psutil.wait_procs(runs, timeout=_WIND_DOWN_S)
    kill_trees(member.pid for member in family if member.is_running())
