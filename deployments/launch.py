"""Starts a run from the command line or Python, with a server and a cluster if it needs them."""

import contextlib
import os
from pathlib import Path
from typing import Any

from ..core.errors import ExitStatus, InputError, RunFailedError
from ..core.flow import Flow
from ..core.processes import signals_as_interrupts
from ..core.record import RunState
from ..flows.runtime.commands.results import FinishedRun
from ..flows.runtime.package_places import kept_outside
from ..flows.runtime.progress import Listener
from ..flows.runtime.request import Request
from ..flows.runtime.run import Run
from ..flows.runtime.schedule.in_process import InProcessExecutor
from ..storage.home import Home
from .server import PrefectServer, prefect_environment, standing_api_url


def run(
    flow: str | Path | Flow,
    data: str | Path | None = None,
    out: str | Path | None = None,
    *,
    config: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: str | list[str] | None = None,
    strict: bool = False,
    **settings: Any,
) -> FinishedRun:
    """Run a flow, named or given by the path of its study. With no data named, run its demo.

    The options are those of `replikit run`. Any other keyword is a setting; a group of settings
    is a dict. Raises InputError for bad input, and RunFailedError for a run that can be resumed
    (or, with `strict`, one in which a published number differs).
    """
    return finish(
        request_from(flow, data, out, config, workers, scheduler, force, settings), strict
    )


def request_from(
    flow: str | Path | Flow,
    data: str | Path | None,
    out: str | Path | None,
    config: str | Path | None,
    workers: int | None,
    scheduler: str | None,
    force: str | list[str] | None,
    settings: dict[str, Any],
) -> Request:
    """The request that the arguments of `run` stand for."""
    return Request(
        flow if isinstance(flow, Flow) else str(flow),
        data=None if data is None else str(data),
        out=None if out is None else str(out),
        config=None if config is None else str(config),
        settings=settings,
        demo=data is None and config is None and not names_inputs(settings),
        workers=workers,
        scheduler=scheduler,
        force=(force,) if isinstance(force, str) else tuple(force or ()),
    )


def finish(request: Request, strict: bool) -> FinishedRun:
    """Carry out a request from Python, where a failure is an exception."""
    finished = launch(request, Listener())
    record = FinishedRun(**dict(finished.record))
    status = exit_status(finished, strict)
    if record.state is RunState.INTERRUPTED:
        raise KeyboardInterrupt
    if status is ExitStatus.BAD_INPUT:
        raise InputError(record.problems())
    if status is ExitStatus.FAILED:
        differs = record.output_verdict() if record.outputs else "Some published numbers differ."
        raise RunFailedError(record.problems() or differs, record)
    return record


def names_inputs(settings: dict[str, Any]) -> bool:
    return any(value for key, value in settings.items() if key.partition(".")[0] == "inputs")


def launch(request: Request, listener: Listener) -> Run:
    """Carry out a request. Once the run has begun, whatever happens ends up in its record."""
    if request.workers is not None and request.workers < 0:
        raise InputError("The number of workers cannot be negative. Give 0 or more.")
    if request.scheduler and request.workers is not None:
        raise InputError("A scheduler brings its own workers. Give --workers or --scheduler.")
    request = kept_outside(request)
    with signals_as_interrupts(), contextlib.ExitStack() as stack:
        server = _early_server(request, stack)
        if request.sweep:
            from ..flows.runtime.commands.sweep.running import sweep_run

            current = stack.enter_context(sweep_run(request, listener))
        else:
            current = Run(request, listener)
        try:
            current.begin()
            api_url = None if request.workers == 0 else standing_api_url(current.cache.home)
            if request.workers == 0 or not (api_url or current.walk.has_work):
                current.drive(InProcessExecutor())
            else:
                _run_on_prefect(current, api_url, server)
        except (KeyboardInterrupt, Exception) as cause:
            current.stop(cause)
        current.conclude()
    return current


def _early_server(request: Request, stack: contextlib.ExitStack) -> PrefectServer | None:
    """Where there is sure to be work, the server starts while the flow is wired and keyed."""
    home = Home.from_environment()
    never_used = not home.logs.exists() and not os.environ.get("REPLIKIT_DATABASE_URL")
    if request.workers == 0 or not (never_used or request.force) or standing_api_url(home):
        return None
    home.create()
    return stack.enter_context(PrefectServer(home))


def _run_on_prefect(current: Run, api_url: str | None, server: PrefectServer | None) -> None:
    home = current.cache.home
    with contextlib.ExitStack() as stack:
        # The server, the cluster and Prefect's client all take seconds to load: side by side.
        server = None if api_url else server or stack.enter_context(PrefectServer(home))
        api_url = api_url or (server.api_url if server else "")
        stack.enter_context(prefect_environment(home, api_url))
        from ..flows.runtime.prefect.cluster import Cluster

        cluster = stack.enter_context(Cluster(current))
        from ..flows.runtime.prefect.flow import run_as_flow

        if server:
            server.wait_until_ready()
        run_as_flow(current, cluster, api_url)


def exit_status(finished: Run, strict: bool) -> ExitStatus:
    record = finished.record
    if record.state is RunState.COMPLETED:
        differs = strict and record.verification.get("differs", 0) + record.outputs_amiss() > 0
        return ExitStatus.FAILED if differs else ExitStatus.DONE
    bad_input = any(step.bad_input for step in record.steps)
    if record.state is RunState.FAILED and (
        bad_input or (finished.fault and finished.fault.bad_input)
    ):
        return ExitStatus.BAD_INPUT
    return ExitStatus.FAILED
