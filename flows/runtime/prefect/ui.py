"""What a run shows in the Prefect UI: progress, the table of steps, results, and errors.

The catalog is the record that counts. If the server goes away, the run goes on unreported.
"""

import contextlib
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from prefect import get_client, get_run_logger
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.client.schemas.objects import StateType
from prefect.context import FlowRunContext
from prefect.exceptions import PrefectHTTPStatusError
from prefect.states import Cancelled, Crashed, Running, State

from ....core.errors import InputError
from ....core.record import RunState, StepRecord, StepState
from ....core.urls import mask_credentials
from ....storage.history import History
from ....storage.home import OWN_SERVER
from ....tasks.report.markdown import escape_markdown
from ..progress import Listener, StepProgress
from ..run import Run
from . import cards

_REFRESH_EVERY_S = 1.0
_RECORDED_WITHIN_S = 30.0
_LOG_EVERY_S = 20.0
_FINISHED = ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]
_UNFINISHED = ["PENDING", "RUNNING", "SCHEDULED", "CANCELLING"]


def require_server(api_url: str) -> None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(
                f"No Prefect server answers at {mask_credentials(api_url)} "
                f"({type(error).__name__}). Start it, or unset PREFECT_API_URL."
            )
        try:
            client.hello()
        except PrefectHTTPStatusError as refusal:
            if refusal.response.status_code in (401, 403):
                raise InputError(
                    f"The Prefect server at {mask_credentials(api_url)} wants its password. "
                    "Set PREFECT_API_AUTH_STRING to it, as USER:PASSWORD."
                ) from None


def close_abandoned_runs(history: History) -> None:
    """A run that was killed could not tell Prefect, where it would show as running for ever."""
    crashed: State[Any] = Crashed(message="Its process ended without finishing. Resume the run.")
    for run_id, flow_run_id in history.abandoned_prefect_runs().items():
        # It may be another server's; if so, that server closes it when we next meet.
        with contextlib.suppress(Exception), get_client(sync_client=True) as client:
            state = client.read_flow_run(uuid.UUID(flow_run_id)).state
            # In any other state it has ended, or waits for a retry or to be resumed.
            if state and state.type in (StateType.RUNNING, StateType.CANCELLING):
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
        self.suspended: State[Any] | None = None
        self._began = (time.monotonic(), cards.share_done(run.walk.progress.values()))
        self._logged_at = -_LOG_EVERY_S
        self._try(self._clear_earlier_try)
        run.cache.history.link_prefect_run(run.record.run_id, str(self._flow_run_id))
        self._logger.info("replikit run %s writes to %s", run.record.run_id, run.record.out)
        self._try(self._show_whole_run)
        for progress in run.walk.progress.values():
            if progress.ended:
                self.update(progress, None)

    def say(self, text: str) -> None:
        self._logger.warning("%s", text)

    def update(self, progress: StepProgress, ended: StepRecord | None) -> None:
        if ended and ended.state is StepState.FAILED:
            self._logger.error("%s failed: %s", ended.name, ended.reason)
        if progress.total > 1 and progress.ended[StepState.SKIPPED] < progress.total:
            self._try(self._show_chunks, progress)

    def show_dashboard(self, url: str | None) -> None:
        if url:
            self._run.listener.say(f"Dask dashboard: {url}")
            self._logger.info("Dask dashboard: %s", url)
            self._show_markdown("dask-dashboard", "Dask dashboard", f"[{url}]({url})")

    def stop_if_cancelled(self) -> None:
        """Called between jobs. It also refreshes the progress, and obeys a pause."""
        if time.monotonic() - self._asked_at < _REFRESH_EVERY_S:
            return
        self._try(self._show_whole_run)
        held = False
        while flow_run := self._try(self._client.read_flow_run, self._flow_run_id):
            self._asked_at, state = time.monotonic(), flow_run.state
            if state.type in (StateType.CANCELLING, StateType.CANCELLED) or (
                held and state.is_final()
            ):
                raise KeyboardInterrupt
            # Resume starts a deployment's run again, in a new process that finds the cache.
            if flow_run.deployment_id and (
                state.is_scheduled() or state.state_details.pause_reschedule
            ):
                self.suspended = state
                raise KeyboardInterrupt
            if state.is_scheduled():
                self._try(self._client.set_flow_run_state, self._flow_run_id, Running(), force=True)
            if not state.is_paused():
                return
            if not held:
                self._run.tell("Paused: the jobs in hand finish, and no more start until Resume.")
            held = True
            time.sleep(_REFRESH_EVERY_S)

    def conclude(self, reported_task_runs: set[uuid.UUID]) -> None:
        record = self._run.record
        if record.state is not RunState.INTERRUPTED:
            self._try(self._show_whole_run, last=True)
        self._show_markdown("steps", f"Steps: {record.step_tally()}", cards.steps_table(record))
        self._try(self._show_results)
        self._try(self._settle_task_runs, len(reported_task_runs))

    def _clear_earlier_try(self) -> None:
        """Retry and Resume use the same flow run, whose old cards would stay among the new."""
        flow_run_id = str(self._flow_run_id)
        self._run.cache.history.unlink_prefect_run(flow_run_id)
        _close_task_runs(self._client, flow_run_id, Crashed(message="Its process ended."))
        ours = {"flow_runs": {"id": {"any_": [flow_run_id]}}}
        while old := self._client.request("POST", "/artifacts/filter", json=ours).json():
            for artifact in old:
                self._client.delete_artifact(uuid.UUID(artifact["id"]))

    def _show_whole_run(self, last: bool = False) -> None:
        steps = list(self._run.walk.progress.values())
        share, (began_at, share_then) = cards.share_done(steps), self._began
        # At the pace so far, since nothing is known of a step that has never run.
        pace = (time.monotonic() - began_at) / (share - share_then) if share > share_then else None
        text = cards.whole_run(steps, pace and pace * (1 - share))
        if last and self._run.record.state is RunState.FAILED:
            share = cards.share_made(steps)
        self._show_bar("all-steps", 100 * share, escape_markdown(text), now=last)
        if last or time.monotonic() - self._logged_at > _LOG_EVERY_S:
            self._logged_at = time.monotonic()
            self._logger.info("%s", text)

    def _show_chunks(self, progress: StepProgress) -> None:
        done = progress.ended[StepState.COMPUTED] + progress.ended[StepState.CACHED]
        failed = progress.ended[StepState.FAILED]
        text = f"{escape_markdown(progress.name)}: {done} of {progress.total} chunks"
        text += f", {failed} failed" if failed else ""
        self._show_bar(progress.name, 100 * done / progress.total, text, now=progress.finished)

    def _show_bar(self, name: str, percent: float, text: str, now: bool) -> None:
        if name not in self._bars:
            bar = self._card("progress", name, text, percent)
        else:
            bar, shown_at = self._bars[name]
            if not now and time.monotonic() - shown_at < _REFRESH_EVERY_S:
                return
            self._client.update_artifact(bar, ArtifactUpdate(data=percent, description=text))
        self._bars[name] = (bar, time.monotonic())

    def _show_results(self) -> None:
        record, home = self._run.record, self._run.cache.home
        report = Path(record.out, "report.html")
        if report.name not in record.files or not report.exists():
            return
        for name, title, address in reversed(list(cards.figures(record))):
            self._card("image", f"figure-{name}", escape_markdown(title), address)
        link, where = f"The report is {escape_markdown(str(report))}", str(report)
        if os.environ.get(OWN_SERVER):  # a browser follows no link from a page to a file
            home.reports.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(report, home.reports / f"{record.run_id}.html")
            path = f"/reports/{record.run_id}.html"
            link, where = f"[Open the report]({path})", str(self._client.api_url.join(path))
        opening = escape_markdown(cards.verdict(record))
        self._show_markdown(
            "results", opening, f"{link}\n\n{cards.results(record, self._run.tables)}"
        )
        self._logger.info("%s The report: %s", cards.verdict(record), mask_credentials(where))

    def _show_markdown(self, name: str, description: str, text: str) -> None:
        self._try(self._card, "markdown", name, description, text)

    def _card(self, kind: str, name: str, description: str, data: Any) -> uuid.UUID:
        # Prefect's own helpers open a new client for each card, which takes 30 ms.
        card = ArtifactCreate(
            type=kind,
            key=self._key(name),
            description=description,
            data=data,
            flow_run_id=self._flow_run_id,
        )
        identity: uuid.UUID = self._client.create_artifact(card).id
        return identity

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
