"""Runs an outside program so that it, and all that it starts, ends when it should."""

import contextlib
import os
import re
import signal
import subprocess
import threading
import time
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

from .languages import stata_error

_MARK = "REPLIKIT_SCRIPT"
_KEPT_BYTES = 1 << 18
_LAST_LINES, _LONGEST_LINE = 15, 300
_FIRST_LOOK_S, _LONGEST_LOOK_S = 0.05, 1.0
_IDLE_S = 3.0
_TERMINAL_CODES = re.compile(r"\x1b\[[\d;?]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f]")


@dataclass(frozen=True)
class Ending:
    problem: str
    """Words to follow the script's name; empty if it ended well."""
    printed: bytes
    """The end of it."""
    seconds: float
    peak_memory_gb: float


def run_program(
    words: Sequence[str],
    folder: Path,
    transcript: Path,
    *,
    timeout_s: float | None = None,
    environment: Mapping[str, str] | None = None,
    stata_log: Path | None = None,
) -> Ending:
    mark, started = uuid.uuid4().hex, time.perf_counter()
    if stata_log:
        stata_log.unlink(missing_ok=True)
    with transcript.open("wb") as output:
        try:
            process = subprocess.Popen(
                words,
                cwd=folder,
                env={**(environment or os.environ), "PWD": str(folder), _MARK: mark},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            return Ending(f"could not be started ({words[0]}: {error.strerror})", b"", 0.0, 0.0)
    family: set[psutil.Process] = set()
    guard = _guard(process.pid)
    try:
        peak_bytes = _watch(process, family, timeout_s)
        if process.returncode == 0:
            _wait_for_background(process.pid, timeout_s and started + timeout_s)
    finally:
        status = process.poll()
        _end_all(process, family, mark if status is None else None)
        if guard:
            guard.kill()
            guard.communicate()
    printed, problem = _end_of(transcript), _problem(status, timeout_s)
    if stata_log and stata_log.exists():
        printed += _end_of(stata_log)
        problem = stata_error(printed) or problem
    return Ending(problem, printed, time.perf_counter() - started, peak_bytes / 1e9)


def last_lines(printed: bytes) -> str:
    text = printed.decode("utf-8", "replace")
    lines = (_TERMINAL_CODES.sub("", line).rstrip() for line in text.splitlines())
    return "\n".join([line[:_LONGEST_LINE] for line in lines if line][-_LAST_LINES:])


def _problem(status: int | None, timeout_s: float | None) -> str:
    if status is None:
        return f"was ended after {timeout_s:g} s"
    if status < 0:
        return f"was killed by signal {-status}"
    return f"ended with status {status}" if status else ""


def _guard(group: int) -> subprocess.Popen[bytes] | None:
    """If we are killed outright, our end of its pipe closes, and it kills the script's group."""
    if os.name == "nt":
        return None
    return subprocess.Popen(
        ["/bin/sh", "-c", f"read line; kill -s KILL -- -{group}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def _watch(
    process: subprocess.Popen[bytes], family: set[psutil.Process], timeout_s: float | None
) -> int:
    """Wait for the end or the time limit. Returns the most memory that the family held."""
    waiter = threading.Thread(target=process.wait, daemon=True)
    waiter.start()
    deadline = time.monotonic() + (timeout_s or float("inf"))
    peak, pause = 0, _FIRST_LOOK_S
    while (left := deadline - time.monotonic()) > 0:
        waiter.join(min(pause, left))
        if not waiter.is_alive():
            break
        pause = min(pause * 1.2, _LONGEST_LOOK_S)
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            family.update(now := [parent, *parent.children(recursive=True)])
            peak = max(peak, sum(member.memory_info().rss for member in now))
    return peak


def _wait_for_background(group: int, deadline: float | None) -> None:
    """A script may end before the jobs that it started. With a deadline, idle ones are left."""
    worked, since = -1.0, time.perf_counter()
    with contextlib.suppress(OSError):
        while os.name != "nt":
            os.killpg(group, 0)  # raises once the group is empty
            times = []
            for other in psutil.process_iter():
                with contextlib.suppress(psutil.Error, OSError):
                    if os.getpgid(other.pid) == group and other.status() != psutil.STATUS_ZOMBIE:
                        times.append(sum(other.cpu_times()[:4]))
            now = time.perf_counter()
            worked, since = sum(times), since if sum(times) == worked else now
            if not times or (deadline and (now > deadline or now - since > _IDLE_S)):
                return
            time.sleep(0.1)


def _end_all(
    process: subprocess.Popen[bytes], family: set[psutil.Process], mark: str | None
) -> None:
    """A child that left both the group and its parent still carries the mark that we gave it."""
    for other in psutil.process_iter() if mark else ():
        with contextlib.suppress(psutil.Error, OSError):
            family.update([other] if other.environ().get(_MARK) == mark else [])
    if os.name != "nt":
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    for member in family:
        with contextlib.suppress(psutil.Error):
            member.kill()
    process.kill()
    process.wait()


def _end_of(file: Path) -> bytes:
    with file.open("rb") as opened:
        opened.seek(max(0, file.stat().st_size - _KEPT_BYTES))
        return opened.read()
