"""Small, portable tools for starting and stopping child processes."""

import contextlib
import os
import signal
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


def kill_trees(pids: Iterable[int]) -> None:
    """Kill processes that we started, with whatever they started."""
    for pid in pids:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(pid)
            for process in (parent, *parent.children(recursive=True)):
                with contextlib.suppress(psutil.Error):
                    process.kill()
