"""Picks the run to resume, and gives back its request."""

from dataclasses import replace
from typing import Any

from ....core.errors import InputError
from ....core.record import RunState
from ....storage.cache import Cache
from ....storage.history import History, PastRun
from ..request import Request


def request_to_resume(
    name: str | None, changes: dict[str, Any], workers: int | None, scheduler: str | None
) -> Request | None:
    """None if no run is unfinished. The run's workers or scheduler stay, unless one is given."""
    history = Cache.from_environment().history
    past = history.find(name) if name else _last_unfinished(history)
    if past is None:
        return None
    if past.record.state is RunState.RUNNING:
        raise InputError(f"Run {past.record.run_id} is still running. Wait for it, or stop it.")
    request = Request.from_json(past.request, changes)
    if workers is None and scheduler is None:
        return request
    return replace(request, workers=workers, scheduler=scheduler)


def _last_unfinished(history: History) -> PastRun | None:
    """A run that a later one has replaced in its output folder is not taken up unasked."""
    taken: set[str] = set()
    for past in history.recent():
        if past.record.out not in taken and past.record.state in (
            RunState.FAILED,
            RunState.INTERRUPTED,
        ):
            return past
        taken.add(past.record.out)
    return None
