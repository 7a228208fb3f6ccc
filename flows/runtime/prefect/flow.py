"""A run as a Prefect flow run."""

import contextlib
import os
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from prefect import Flow
from prefect.events.worker import EventsWorker
from prefect.exceptions import Pause, TerminationSignal
from prefect.logging.configuration import setup_logging
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY,
    temporary_settings,
)
from prefect.states import Cancelled, Completed, Failed, State

from ....core.record import RunRecord, RunState
from ....storage.home import Home
from ..run import Run
from ..schedule.in_process import InProcessExecutor
from .cards import verdict
from .cluster import Cluster
from .executor import DaskExecutor
from .logs import library_logs_to
from .ui import PrefectReporter, close_abandoned_runs, require_server

_FLUSH_WITHIN_S = 5

# Prefect sends the flow's function to every worker, so the run cannot be in its closure.
_current: ContextVar[tuple[Run, Cluster, str]] = ContextVar("current_run")


def run_as_flow(run: Run, cluster: Cluster, api_url: str) -> None:
    """Make a flow run for a run that the command line or Python started."""
    flow = Flow(
        _carry_out_current,
        name=run.record.flow,
        flow_run_name=run.record.run_id,
        description=run.record.title,
        validate_parameters=False,
        persist_result=False,
        retries=0,
    )
    token = _current.set((run, cluster, api_url))
    try:
        with prefect_pointed_at(api_url, run.cache.home):
            require_server(api_url)
            flow(run.record.data, run.record.out, run.record.settings, return_state=True)
    except TerminationSignal as signal:
        run.stop(signal)
    finally:
        _current.reset(token)


def _carry_out_current(data: str | None, out: str, settings: dict[str, Any]) -> State[Any]:
    run, cluster, api_url = _current.get()
    carry_out(run, cluster, api_url)
    return final_state(run.record)


def carry_out(run: Run, cluster: Cluster, api_url: str) -> None:
    """Inside a flow run: do the jobs, write the outputs, and show them."""
    reporter = PrefectReporter(run)
    run.walk.listeners.append(reporter)
    executor = None
    try:
        close_abandoned_runs(run.cache.history)
        if run.request.workers == 0:
            run.drive(InProcessExecutor(before_each=reporter.stop_if_cancelled))
        elif run.walk.has_work:
            executor = DaskExecutor(run, cluster, api_url, on_idle=reporter.stop_if_cancelled)
            reporter.show_dashboard(cluster.dashboard_url)
            run.drive(executor)
    except (KeyboardInterrupt, TerminationSignal, Exception) as cause:
        run.stop(cause)
        if executor:
            executor.cancel()
    run.conclude()
    reporter.conclude(executor.reported if executor else set())
    if reporter.suspended:  # any other ending would replace that state, and with it Resume
        raise Pause(state=reporter.suspended)


def final_state(record: RunRecord) -> State[Any]:
    if record.state is RunState.INTERRUPTED:
        return Cancelled(message=f"Stopped. To go on: replikit resume {record.run_id}")
    if record.state is RunState.FAILED:
        return Failed(message=record.problems())
    return Completed(message=f"{verdict(record)} Steps: {record.step_tally()}.")


@contextlib.contextmanager
def prefect_pointed_at(api_url: str, home: Home) -> Iterator[None]:
    """The environment is not enough where Prefect was imported earlier, as in a notebook."""
    settings: dict[Any, Any] = {
        PREFECT_API_URL: api_url,
        PREFECT_CLIENT_MAX_RETRIES: 2,
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: False,
    }
    if password := os.environ.get("PREFECT_API_AUTH_STRING"):
        settings[PREFECT_API_AUTH_STRING] = password
    setup_logging()
    log_file = home.logs / "libraries.log"
    with temporary_settings(settings), library_logs_to(log_file, "prefect", "asyncio"):
        try:
            yield
        finally:
            # In a thread with no event loop: with one, as in a notebook, Prefect would not wait.
            flusher = threading.Thread(target=_flush, daemon=True)
            flusher.start()
            flusher.join()


def _flush() -> None:
    """Left until exit, Prefect's queues would keep knocking at a server that has stopped."""
    APILogWorker.drain_all(timeout=_FLUSH_WITHIN_S)
    EventsWorker.drain_all(timeout=_FLUSH_WITHIN_S)
