"""Sorts errors into bad input, passing faults and the rest, and words them without leaking rows."""

import errno
import os
import sys
import traceback
import urllib.error
from pathlib import Path

import sqlalchemy as sa

from ....core.errors import InputError, PassingFaultError, ReplikitError
from ....core.urls import mask_credentials
from ....storage.keys.libraries import is_library_file
from .jobs import LONGEST_DELAY_S, Failure

_LONGEST_MESSAGE = 500
_DISK_ERRORS = (errno.ENOSPC, errno.EROFS, errno.EACCES, errno.EDQUOT, errno.EFBIG, errno.EPERM)
# Connection errors and time-outs of HTTP and S3 clients, which need not be installed.
_PASSING_CLASSES = {
    "httpx": ("TimeoutException", "NetworkError", "RemoteProtocolError"),
    "requests": ("ConnectionError", "Timeout"),
    "botocore.exceptions": ("ConnectionError", "HTTPClientError"),
}


def describe_error(error: BaseException, confidential: bool = False) -> Failure:
    """With `confidential`, a library's own text is withheld, since it may quote a value."""
    frames = traceback.extract_tb(error.__traceback__)
    written_for_users = isinstance(error, ReplikitError)
    message = str(error) if written_for_users else _message(error, frames, confidential)
    trace = "" if written_for_users else "".join(frames.format())
    return Failure(
        mask_credentials(message),
        bad_input=isinstance(error, InputError),
        passing=is_passing(error),
        retry_after_s=min(getattr(error, "retry_after_s", 0.0), LONGEST_DELAY_S),
        trace=mask_credentials(trace),
    )


def is_passing(error: BaseException) -> bool:
    if isinstance(error, PassingFaultError | ConnectionError | TimeoutError):
        return True
    if isinstance(error, sa.exc.OperationalError):
        return "sqlite" not in type(error.orig).__module__ or "locked" in str(error.orig)
    if isinstance(error, urllib.error.URLError) and isinstance(error.reason, BaseException):
        return is_passing(error.reason)
    status = getattr(getattr(error, "response", None), "status_code", None)
    status = error.code if isinstance(error, urllib.error.HTTPError) else status
    if isinstance(status, int):
        return status == 429 or status >= 500
    return any(
        isinstance(error, getattr(sys.modules[module], name))
        for module, names in _PASSING_CLASSES.items()
        if module in sys.modules
        for name in names
    )


def _message(error: BaseException, frames: traceback.StackSummary, confidential: bool) -> str:
    if isinstance(error, sa.exc.DBAPIError):
        cause = str(error.orig).strip().partition("\n")[0]
        return f"The catalog's database failed: {cause}. Check that it is up and has space."
    if isinstance(error, OSError) and error.errno in _DISK_ERRORS:
        place = f" at {error.filename}" if error.filename else ""
        return f"{os.strerror(error.errno)}{place}. Free some space there, or allow access."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer workers (--workers) or smaller chunks."
    place = _place(frames)
    if confidential and not is_passing(error):
        return f"{type(error).__name__}{place} (its text is withheld: the data are confidential)."
    return f"{type(error).__name__}{place}: {str(error)[:_LONGEST_MESSAGE]}"


def _place(frames: traceback.StackSummary) -> str:
    """The last line of the step's own code. Code typed at a prompt has no file."""
    own = [frame for frame in frames if _is_step_code(frame.filename)] or frames
    if not own:
        return ""
    function = next((frame.name for frame in reversed(own) if frame.name.isidentifier()), "")
    file = "" if own[-1].filename.startswith("<") else f"{Path(own[-1].filename).name}, "
    return f" in {function} ({file}line {own[-1].lineno})"


def _is_step_code(file: str) -> bool:
    path = Path(file)
    ours = path.is_relative_to(Path(__file__).parents[3] / "tasks")
    return ours or ((path.is_absolute() or file.startswith("<")) and not is_library_file(file))
