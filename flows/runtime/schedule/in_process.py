"""Runs jobs one by one in the caller's process: for debugging, and for quick tests of a study."""

import random
import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

from ....storage.keys.library_state import current_options, options_set
from .jobs import Job, Outcome
from .worker import attempt, with_tally


class Executor(Protocol):
    def submit(self, job: Job) -> None: ...

    def collect(self) -> list[Outcome]:
        """The jobs that have ended. It waits a little for one, and may return none."""


class InProcessExecutor:
    def __init__(self, before_each: Callable[[], None] = lambda: None) -> None:
        self._before_each = before_each
        self._jobs: deque[Job] = deque()

    def submit(self, job: Job) -> None:
        self._jobs.append(job)

    def collect(self) -> list[Outcome]:
        self._before_each()
        job, started, attempts = self._jobs.popleft(), time.time(), 1
        while (failure := (outcome := _attempt_here(job)).failure) and failure.passing:
            if attempts > job.retries:
                break
            delay_s = job.retry_delays_s[min(attempts, len(job.retry_delays_s)) - 1]
            time.sleep(max(failure.retry_after_s, delay_s * random.uniform(0.5, 1.5)))
            attempts += 1
        return [with_tally(outcome, attempts, started)]


def _attempt_here(job: Job) -> Outcome:
    """A notebook's style must not reach our figures, nor ours stay behind in the notebook."""
    options = {name: value for name, value in current_options().items() if name[0] != "matplotlib"}
    with options_set(options):
        return attempt(job, job.home.scratch)
