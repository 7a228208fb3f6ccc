"""Notices a `wire` that changes its study's own state, and gives such a study a fresh start.

Keys are made, and steps are run, after the wiring. Had a later variant's wiring set a global in
the meantime, an earlier variant's steps would see it.
"""

import contextlib
import functools
import os
import pickle
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .....core.errors import InputError
from .....core.flow import Flow
from .....core.plan import Plan
from .....core.step import step
from .....storage.digests import hash_file, stamp_of
from .....storage.keys.contents import UnkeyableError
from .....storage.keys.fingerprint import Fingerprint, fingerprint
from .....storage.keys.libraries import PACKAGE
from .....storage.keys.library_state import undone_later
from .....storage.keys.own_modules import study_options
from ...request import Request
from ...schedule.isolation import shared_random_states, state_put_back
from ...wiring import load_flow

_HASHED_UP_TO_BYTES = 1_000_000
_written: ContextVar[list[str] | None] = ContextVar("written", default=None)


@contextlib.contextmanager
def fresh_flow(request: Request) -> Iterator[Flow]:
    """The flow as a separate run would find it. A study given by its path is imported afresh."""
    flow = load_flow(request)
    with contextlib.ExitStack() as stack:
        if not _is_ours(flow):
            code = _code_of(flow)
            if code is None and not isinstance(request.flow, str):
                raise InputError(
                    f"The wiring of {flow.name} uses a value that cannot be keyed, so one variant "
                    "might change it for the next. Give the sweep the path of the study's file."
                )
            stack.callback(study_options.update, dict(study_options))
            stack.callback(study_options.clear)
            stack.enter_context(undone_later(stack))
            if code:
                stack.enter_context(state_put_back(code.reach))
        yield flow


class StateWatch:
    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._before = self._state()
        self._written: list[str] = []

    @contextlib.contextmanager
    def watching_files(self) -> Iterator[None]:
        """A file that the wiring writes is state too."""
        if not _is_ours(self._flow):
            _listen_for_writes()
        token = _written.set(None if _is_ours(self._flow) else self._written)
        try:
            yield
        finally:
            _written.reset(token)

    def has_changed(self) -> bool:
        now = self._state()
        return bool(self._written) or now is None or now != self._before

    def _state(self) -> Any:
        if _is_ours(self._flow):
            return ()
        if (code := _code_of(self._flow)) is None:
            return None
        options = fingerprint(sorted(study_options.items())).digest
        return code.digest, options, dict(os.environ), pickle.dumps(shared_random_states())


class InputWatch:
    """Refuses a `wire` that writes one of its own inputs, since all variants read the one file."""

    def __init__(self) -> None:
        self._seen: dict[str, str] = {}

    def require_unchanged(self, flow: Flow, plan: Plan) -> None:
        members = (m for found in plan.declared_inputs.values() for m in found.members)
        for member in () if _is_ours(flow) else members:
            if Path(file := member.location).is_file():
                is_small = member.size_bytes <= _HASHED_UP_TO_BYTES and os.access(file, os.R_OK)
                mark = hash_file(file) if is_small else stamp_of(file)
                if self._seen.setdefault(file, mark) != mark:
                    raise InputError(
                        f"{file} changed between the wirings of two variants. If `wire` writes "
                        "it, make it in a step instead, so that each variant gets its own."
                    )


@functools.cache  # a hook cannot be removed
def _listen_for_writes() -> None:
    def hear(event: str, details: tuple[Any, ...]) -> None:
        if event == "open" and (written := _written.get()) is not None:
            file, _, flags = details
            if flags & (os.O_WRONLY | os.O_RDWR) and "__pycache__" not in str(file):
                written += [] if isinstance(file, int) else [str(file)]

    sys.addaudithook(hear)


def _is_ours(flow: Flow) -> bool:
    """replikit's own flows keep no state."""
    return str(getattr(flow.wire, "__module__", "")).startswith(f"{PACKAGE}.flows.")


def _code_of(flow: Flow) -> Fingerprint | None:
    """All that the wiring can reach, with the values that it holds now."""
    parts = (flow.wire, flow.settings)

    @step  # a step is followed through its own package, even an installed one
    def holder() -> object:
        return parts

    holder.__module__ = flow.wire.__module__
    try:
        return fingerprint(holder)
    except UnkeyableError:
        return None
