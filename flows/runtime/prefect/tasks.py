"""Jobs as Prefect tasks: what is sent to a Dask worker, and what runs there."""

import threading
import time
from pathlib import Path
from typing import Any

import distributed
from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.context import TaskRunContext
from prefect.events.worker import EventsWorker
from prefect.states import Completed, Failed, State

from .... import __version__
from ..schedule.faults import describe_error
from ..schedule.jobs import Failure, Job, Outcome
from ..schedule.worker import attempt, with_tally
from .remote import other_version
from .shipping import pack, unpacked

_JITTER = 0.5


class JobFailedError(Exception):
    """What Prefect is told of a failure: safe words, with no frame of the step behind them."""

    def __init__(self, message: str, outcome: Outcome | None = None) -> None:
        super().__init__(message)
        self.outcome = outcome


class PickledJob:
    """A job, sealed so that Prefect and Dask do not search it, and with the user's code inside."""

    def __init__(self, job: Job) -> None:
        self.name = job.name
        self.version = __version__
        self.started: float | None = None
        self.content, self.own_code = pack(job)


def task_for(job: Job, description: str) -> Task[..., Any]:
    """The task that runs a step's jobs. Prefect's cache would miss edits to helpers: it is off."""
    return Task(
        perform,
        name=job.step,
        description=description,
        task_run_name="{parcel.name}",
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=job.retries,
        retry_delay_seconds=job.retry_delays_s,
        retry_jitter_factor=_JITTER,
        retry_condition_fn=_met_passing_fault,
    )


def perform(parcel: PickledJob) -> State[Any]:
    context = TaskRunContext.get()
    attempts = max(1, context.task_run.run_count) if context else 1
    parcel.started = parcel.started or time.time()
    outcome = with_tally(_open_and_attempt(parcel), attempts, parcel.started)
    if outcome.failure is None:
        return Completed(data=outcome)
    if outcome.failure.passing and context and attempts <= context.task.retries:
        time.sleep(outcome.failure.retry_after_s)
    message = outcome.failure.message
    return Failed(message=message, data=JobFailedError(message, outcome))


def reconnect_events(api_url: str, dask_worker: Any) -> None:
    """Prefect would keep sending a worker's events to the first server that it ever met."""
    if getattr(dask_worker, "replikit_api_url", None) != api_url:
        dask_worker.replikit_api_url = api_url
        threading.Thread(target=EventsWorker.drain_all, args=(1,), daemon=True).start()


def outcome_in(state: State[Any], name: str) -> Outcome:
    """What a task's final state says of its job."""
    value = getattr(state.data, "result", state.data)
    outcome = value.outcome if isinstance(value, JobFailedError) else value
    if isinstance(outcome, Outcome):
        return outcome
    cause = describe_error(value).message if isinstance(value, BaseException) else state.message
    return Outcome(name, failure=Failure(f"Prefect could not run the task: {cause}"))


def _open_and_attempt(parcel: PickledJob) -> Outcome:
    worker = distributed.get_worker()
    try:
        if parcel.version != __version__:  # it may have joined after the run checked its workers
            raise other_version(str(worker.name), __version__, parcel.version)
        with unpacked(parcel.content, parcel.own_code) as job:
            in_home = Path(worker.local_directory).is_relative_to(job.home.scratch)
            return attempt(job, job.home.scratch if in_home else Path(worker.local_directory))
    except Exception as error:
        return Outcome(parcel.name, failure=describe_error(error))


def _met_passing_fault(task: Any, task_run: Any, state: State[Any]) -> bool:
    failure = outcome_in(state, "").failure
    return bool(failure and failure.passing)
