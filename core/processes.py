"""Small, portable tools for starting and stopping child processes."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping

import psutil


@contextlib.contextmanager
def environment_with(variables: Mapping[str, str]) -> Iterator[None]:
    """Set variables for a while. All changes are undone, those that libraries make too."""
    earlier = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in os.environ.keys() - earlier.keys():
            del os.environ[name]
        os.environ.update(earlier)


@contextlib.contextmanager
def shielded_from_interrupts() -> Iterator[None]:
    """Processes and threads started here do not get Ctrl-C, so that we can stop them in order."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


@contextlib.contextmanager
def signals_as_interrupts() -> Iterator[None]:
    """SIGTERM, which batch systems send, then stops us as tidily as Ctrl-C does."""
    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    earlier = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler or signal.SIG_DFL)  # None if it was set outside Python


def kill_trees(pids: Iterable[int]) -> None:
    """Kill processes that we started, with whatever they started."""
    for pid in pids:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(pid)
            for process in (parent, *parent.children(recursive=True)):
                with contextlib.suppress(psutil.Error):
                    process.kill()
