"""What a step used beside its arguments. Its result is served only while all of it is unchanged."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum


class Use(StrEnum):
    FILE = "file"
    LISTING = "folder"
    PRESENCE = "path"
    VARIABLE = "variable"
    MODULE = "module"
    PROGRAM = "program"


_record: ContextVar[Callable[[Use, str], None] | None] = ContextVar("record_use", default=None)


def note_use(kind: Use, name: str) -> None:
    if record := _record.get():
        record(kind, name)


def depends_on(path: str | os.PathLike[str]) -> None:
    """Rerun the calling step when this file, or anything in this folder, changes.

    Call it before compiled code or another program reads a path that is no argument of the step.
    """
    note_use(Use.FILE, os.fspath(path))


@contextmanager
def uses_going_to(record: Callable[[Use, str], None]) -> Iterator[None]:
    token = _record.set(record)
    try:
        yield
    finally:
        _record.reset(token)
