"""Compiles the searches with numba on first use, and keeps the machine code for later runs."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
_EDITION = hashlib.sha256(_SOURCES).hexdigest()[:8]


def compiled(function: Function) -> Function:
    # numba would miss an edit to a function that this one calls in another file.
    function.__qualname__ += f"_{_EDITION}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # no folder can be written to
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


def frozen(value: Any) -> Any:
    """Arrays come from the store read-only, and numba compiles anew for those that are not."""
    if isinstance(value, tuple):
        return type(value)(*map(frozen, value))
    view = value.view()
    view.flags.writeable = False
    return view
