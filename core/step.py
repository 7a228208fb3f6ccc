"""The marker that makes a function a step, and the scratch space that a step may use."""

import atexit
import inspect
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_MARK = "__replikit_step__"
_ESTIMATOR = "__replikit_estimator__"
_scratch: ContextVar[Path | None] = ContextVar("scratch", default=None)
_confidential: ContextVar[bool] = ContextVar("confidential", default=False)


@dataclass(frozen=True)
class TableFile:
    """A DataFrame that a step wrote as Parquet. Later steps get the DataFrame."""

    path: Path


def step(function: Function) -> Function:
    """Mark a function as a step. It stays a plain function, to be called and tested as one.

    A step depends on its arguments alone, and does not change them. It returns a DataFrame or
    GeoDataFrame, an Arrow table, a NumPy array, a matplotlib Figure, the Path of a file or folder
    in `scratch_folder()`, a JSON value, or any dict, list or dataclass of these. The first line
    of its docstring describes it to users.
    """
    setattr(function, _MARK, True)
    return function


def estimator(function: Function) -> Function:
    """Mark a step that computes an exhibit's numbers, where later steps only adjust or draw them.

    The replication README names it as the source of the exhibits that come after it.
    """
    setattr(function, _ESTIMATOR, True)
    return step(function)


def is_estimator(value: object) -> bool:
    return getattr(value, _ESTIMATOR, False) is True


def is_step(value: object) -> bool:
    return callable(value) and getattr(value, _MARK, False) is True


def describe_step(function: Callable[..., Any]) -> str:
    return " ".join((inspect.getdoc(function) or "").split("\n\n")[0].split())


def scratch_folder() -> Path:
    """A new empty folder, removed once the step's result is stored (outside a run, at exit)."""
    parent = _scratch.get()
    folder = Path(tempfile.mkdtemp(prefix="replikit-", dir=parent))
    if parent is None:
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def keep_private_log(content: bytes) -> Path:
    """Keep text that may quote confidential rows past the step's end, where only the user looks."""
    scratch = _scratch.get()
    file = Path(tempfile.mkdtemp(prefix="output-", dir=scratch and scratch.parent), "printed.txt")
    file.write_bytes(content)
    return file


def is_confidential() -> bool:
    """Whether a confidential source lies behind the running step."""
    return _confidential.get()


@contextmanager
def confidential_if(confidential: bool) -> Iterator[None]:
    token = _confidential.set(confidential)
    try:
        yield
    finally:
        _confidential.reset(token)


@contextmanager
def scratch_space(parent: Path) -> Iterator[Path]:
    """Put scratch folders under `parent` for a while, then remove them."""
    parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as name:
        token = _scratch.set(Path(name))
        try:
            yield Path(name)
        finally:
            _scratch.reset(token)
