"""Submits jobs to Dask as Prefect tasks, and collects them as they end."""

import contextlib
import queue
import uuid
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

import distributed
from prefect import Task
from prefect.client.schemas.objects import TaskRunResult
from prefect.context import SettingsContext, get_settings_context

from ..run import Run
from ..schedule.faults import describe_error
from ..schedule.jobs import Failure, Job, Outcome
from .cluster import ALLOWED_DEATHS, Cluster
from .remote import InputShipper, require_fit_workers
from .tasks import PickledJob, outcome_in, reconnect_events, task_for

_WAIT_S = 0.5
_JOBS_PER_THREAD = 4


class _ReadySettings(SettingsContext):
    """Sent as text, Prefect's settings would be rebuilt for each task, which takes 0.1 s."""

    def serialize(self, include_secrets: bool = True) -> dict[str, Any]:
        return {"profile": {"name": self.profile.name}, "settings": self.settings}


class DaskExecutor:
    def __init__(
        self, run: Run, cluster: Cluster, api_url: str, on_idle: Callable[[], None]
    ) -> None:
        self._run = run
        self._cluster = cluster
        self._client = cluster.client
        self._on_idle = on_idle
        self._shipper = None
        if cluster.address:
            cluster.wait_for_a_worker(on_idle)
            require_fit_workers(self._client, run.cache, api_url)
            self._client.run(reconnect_events, api_url)
            run.record.workers = len(self._client.nthreads())
            self._shipper = InputShipper(run.cache)
        self._descriptions = {step.name: step.description for step in run.record.wiring}
        self._tasks: dict[str, Task[..., Any]] = {}
        self._waiting: deque[Job] = deque()
        self._in_flight: dict[str, tuple[Job, Any]] = {}
        self._ended: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._resubmitted: Counter[str] = Counter()
        self.task_run_ids: dict[str, uuid.UUID] = {}
        self.reported: set[uuid.UUID] = set()
        """The task runs that reached a final state of their own."""

    def submit(self, job: Job) -> None:
        self._waiting.append(job)

    def _send(self, job: Job) -> None:
        if job.step not in self._tasks:
            self._tasks[job.step] = task_for(job, self._descriptions[job.step])
        upstream = [self.task_run_ids[name] for name in job.upstream if name in self.task_run_ids]
        current = get_settings_context()
        with _ReadySettings(profile=current.profile, settings=current.settings):
            future = self._client.submit(
                self._tasks[job.step],
                key=f"{job.step}-{uuid.uuid4().hex}",
                parameters={
                    "parcel": PickledJob(self._shipper.ship(job) if self._shipper else job)
                },
                dependencies={"parcel": {TaskRunResult(id=task_run) for task_run in upstream}},
                return_type="state",
            )
        self.task_run_ids[job.name] = future.task_run_id
        self._in_flight[job.name] = (job, future)
        name, ended = job.name, self._ended
        future.add_done_callback(lambda _: ended.put(name))

    def collect(self) -> list[Outcome]:
        self._on_idle()
        self._cluster.count_threads()
        # Dask gets enough to keep every worker busy, and no more, so that a pause takes hold.
        while self._waiting and len(self._in_flight) < _JOBS_PER_THREAD * self._cluster.threads:
            self._send(self._waiting.popleft())
        names = []
        with contextlib.suppress(queue.Empty):
            names.append(self._ended.get(timeout=_WAIT_S))
            while True:
                names.append(self._ended.get_nowait())
        if not names:  # what has ended is taken in first
            self._cluster.require_alive()
        return list(filter(None, map(self._outcome, names)))

    def cancel(self) -> None:
        if self._in_flight and self._client.status == "running":
            self._client.cancel([future for _, future in self._in_flight.values()], force=True)

    def _outcome(self, name: str) -> Outcome | None:
        job, future = self._in_flight.pop(name)
        try:
            state = future.result()
        except distributed.KilledWorker:
            return self._after_death(job)
        except Exception as error:
            return Outcome(name, failure=describe_error(error, job.confidential))
        self.reported.add(future.task_run_id)
        return outcome_in(state, name)

    def _after_death(self, job: Job) -> Outcome | None:
        """Dask blames every task that a dead worker held, even those that had not begun."""
        begun = self._run.cache.history.count_attempts(job.run_id, job.name)
        self._resubmitted[job.name] += 1
        if begun <= ALLOWED_DEATHS and self._resubmitted[job.name] <= 3:
            self.submit(job)
            return None
        message = (
            "Its worker died every time it ran, most likely out of memory or time. "
            "Use fewer workers (--workers) or smaller chunks."
        )
        return Outcome(job.name, failure=Failure(message), attempts=begun)
