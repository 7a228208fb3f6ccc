"""What a run shows in the Prefect UI: progress, the table of steps, results, and errors.

The catalog is the record that counts. If the server goes away, the run goes on unreported.
"""

import contextlib
import re
import time
import uuid
from collections import Counter
from collections.abc import Callable
from typing import Any

from prefect import get_client, get_run_logger
from prefect.artifacts import (
    create_link_artifact,
    create_markdown_artifact,
    create_progress_artifact,
    update_progress_artifact,
)
from prefect.client.schemas.objects import StateType
from prefect.context import FlowRunContext
from prefect.states import Cancelled, Crashed, State

from ....core.errors import InputError
from ....core.record import RunState, StepRecord, StepState
from ....core.urls import mask_credentials
from ....storage.history import History
from ....tasks.report.markdown import escape_markdown, markdown_table
from ..outputs.publishing import VERIFICATION_FILE
from ..progress import Listener, StepProgress
from ..run import Run

_REFRESH_EVERY_S = 1.0
_RECORDED_WITHIN_S = 30.0
_MOST_ROWS = 40
_FINISHED = ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]
_UNFINISHED = ["PENDING", "RUNNING", "SCHEDULED", "CANCELLING"]


def require_server(api_url: str) -> None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(
                f"No Prefect server answers at {mask_credentials(api_url)} "
                f"({type(error).__name__}). Start it, or unset PREFECT_API_URL."
            )


def close_abandoned_runs(history: History) -> None:
    """A run that was killed could not tell Prefect, where it would show as running for ever."""
    crashed: State[Any] = Crashed(message="Its process ended without finishing. Resume the run.")
    for run_id, flow_run_id in history.abandoned_prefect_runs().items():
        # It may be another server's; if so, that server closes it when we next meet.
        with contextlib.suppress(Exception), get_client(sync_client=True) as client:
            state = client.read_flow_run(uuid.UUID(flow_run_id)).state
            if state and not state.is_final():
                client.set_flow_run_state(flow_run_id, crashed, force=True)
            _close_task_runs(client, flow_run_id, crashed)
            history.link_prefect_run(run_id, None)


def _task_run_filter(flow_run_id: str, **more: Any) -> dict[str, Any]:
    return {"task_runs": {"flow_run_id": {"any_": [flow_run_id]}, **more}}


def _close_task_runs(client: Any, flow_run_id: str, state: State[Any]) -> None:
    unfinished = _task_run_filter(flow_run_id, state={"type": {"any_": _UNFINISHED}})
    for task_run in client.request("POST", "/task_runs/filter", json=unfinished).json():
        client.set_task_run_state(uuid.UUID(task_run["id"]), state, force=True)


class PrefectReporter(Listener):
    def __init__(self, run: Run) -> None:
        context = FlowRunContext.get()
        assert context and context.flow_run
        self._run = run
        self._client: Any = context.client
        self._flow_run_id = context.flow_run.id
        self._logger = get_run_logger()
        self._bars: dict[str, tuple[uuid.UUID, float]] = {}
        self._asked_at = time.monotonic()
        self._server_is_up = True
        run.cache.history.link_prefect_run(run.record.run_id, str(self._flow_run_id))
        self._logger.info("replikit run %s writes to %s", run.record.run_id, run.record.out)
        for progress in run.walk.progress.values():
            if progress.ended:
                self.update(progress, None)

    def update(self, progress: StepProgress, ended: StepRecord | None) -> None:
        if ended and ended.state is StepState.FAILED:
            self._logger.error("%s failed: %s", ended.name, ended.reason)
        if progress.chunked and progress.ended[StepState.SKIPPED] < progress.total:
            self._try(self._show_progress, progress)

    def show_dashboard(self, url: str | None) -> None:
        if url:
            self._run.listener.say(f"Dask dashboard: {url}")
            self._logger.info("Dask dashboard: %s", url)
            key = self._key("dask-dashboard")
            self._try(create_link_artifact, url, url, key=key, description="Dask dashboard")

    def stop_if_cancelled(self) -> None:
        if time.monotonic() - self._asked_at > _REFRESH_EVERY_S:
            self._asked_at = time.monotonic()
            flow_run = self._try(self._client.read_flow_run, self._flow_run_id)
            if flow_run and flow_run.state_type in (StateType.CANCELLING, StateType.CANCELLED):
                raise KeyboardInterrupt

    def conclude(self, reported_task_runs: set[uuid.UUID]) -> None:
        record = self._run.record
        self._show_markdown("steps", f"Steps: {record.step_tally()}", self._steps_table())
        if headlines := self._headlines():
            self._show_markdown("results", "Headline results", headlines)
        self._try(self._settle_task_runs, len(reported_task_runs))

    def _show_progress(self, progress: StepProgress) -> None:
        done = progress.ended[StepState.COMPUTED] + progress.ended[StepState.CACHED]
        failed = progress.ended[StepState.FAILED]
        text = f"{escape_markdown(progress.name)}: {done} of {progress.total} chunks"
        text += f", {failed} failed" if failed else ""
        percent = 100 * done / progress.total
        if progress.name not in self._bars:
            bar: Any = create_progress_artifact(percent, self._key(progress.name), text)
        else:
            bar, shown_at = self._bars[progress.name]
            if not progress.finished and time.monotonic() - shown_at < _REFRESH_EVERY_S:
                return
            update_progress_artifact(bar, percent, text)
        self._bars[progress.name] = (bar, time.monotonic())

    def _show_markdown(self, name: str, description: str, text: str) -> None:
        self._try(create_markdown_artifact, text, self._key(name), description)

    def _steps_table(self) -> str:
        """Chunks that fared alike share a row, so that the failed one stands out."""
        alike = Counter((step.step, step.state, step.reason) for step in self._run.record.steps)
        rows = {}
        for step in self._run.record.steps:
            group = (step.step, step.state, step.reason)
            name = step.name if alike[group] == 1 else f"{step.step} ({alike[group]} chunks)"
            rows[group] = [name, str(step.state), step.reason]
        return markdown_table(["Step", "State", "Why"], list(rows.values()))

    def _headlines(self) -> str:
        record = self._run.record
        verified = VERIFICATION_FILE in record.files
        sections = [f"**Verification:** {record.verdict_tally()}"] if verified else []
        for exhibit in self._run.record.exhibits:
            if exhibit.headline and (table := self._run.tables.get(exhibit.name)) is not None:
                cells = table.head(_MOST_ROWS).map(_as_cell).to_numpy().tolist()
                sections += [f"### {escape_markdown(exhibit.title)}"]
                sections += [f"**{escape_markdown(exhibit.caveat)}**"] if exhibit.caveat else []
                sections += [markdown_table(list(map(str, table.columns)), cells)]
        return "\n\n".join(sections)

    def _settle_task_runs(self, expected: int) -> None:
        """Workers report through a queue: wait for it, then close what was cut short."""
        flow_run_id = str(self._flow_run_id)
        final = _task_run_filter(flow_run_id, state={"type": {"any_": _FINISHED}})
        deadline = time.monotonic() + _RECORDED_WITHIN_S
        while self._client.request("POST", "/task_runs/count", json=final).json() < expected:
            if time.monotonic() > deadline:
                break
            time.sleep(0.1)
        if self._run.record.state is not RunState.COMPLETED:
            time.sleep(0.5)
        stopped = self._run.record.state is RunState.INTERRUPTED
        state: State[Any] = Cancelled() if stopped else Crashed(message="Its worker went away.")
        _close_task_runs(self._client, flow_run_id, state)

    def _key(self, name: str) -> str:
        return re.sub("[^a-z0-9]+", "-", f"{self._run.record.flow}-{name}".lower())

    def _try(self, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        if self._server_is_up:
            try:
                return call(*arguments, **options)
            except Exception as error:
                self._server_is_up = False
                self._run.listener.say(
                    f"The Prefect server stopped answering ({type(error).__name__}); "
                    "`replikit status` has the record of this run."
                )
        return None


def _as_cell(value: Any) -> str:
    missing = value is None or str(value) in ("nan", "<NA>", "NaT")
    return "" if missing else f"{value:.6g}" if isinstance(value, float) else str(value)
