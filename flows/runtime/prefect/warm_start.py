"""Forks the workers from one process that has imported what they need, where that is safe."""

import contextlib
import importlib
import multiprocessing.forkserver
import os
import sys
from collections.abc import Iterable, Iterator
from typing import Any, cast

import dask

from ....core.processes import environment_with, kill_trees, shielded_from_interrupts

_MODULES = "REPLIKIT_WARM_MODULES"


@contextlib.contextmanager
def workers_forked_warm(modules: Iterable[str]) -> Iterator[None]:
    """macOS's own libraries do not survive a fork, and Windows has none."""
    server: Any = vars(multiprocessing.forkserver)["_forkserver"]
    if sys.platform != "linux" or server._forkserver_pid is not None:  # the user's own is running
        yield
        return
    # What the nanny sets before it starts a worker must be set before the libraries load.
    variables = dask.config.get("distributed.nanny.pre-spawn-environ")
    variables = {name: str(value) for name, value in variables.items() if value is not None}
    variables |= {_MODULES: " ".join(modules), "DASK_INTERNAL_INHERIT_CONFIG": _configuration()}
    earlier = server._preload_modules
    with environment_with(variables), shielded_from_interrupts():
        server.set_forkserver_preload([f"{__package__}.warm_start"])
        server.ensure_running()
    try:
        with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
            yield
    finally:
        kill_trees([cast(int, server._forkserver_pid)])
        with contextlib.suppress(OSError):
            server._stop()
        server._preload_modules = earlier


def _configuration() -> str:
    return str(dask.config.serialize(dask.config.config))


def _import_everything() -> None:
    import gc

    gc.disable()
    for module in os.environ.pop(_MODULES).split():
        with contextlib.suppress(Exception):  # the step that needs it will say what is wrong
            importlib.import_module(module)
    gc.freeze()
    gc.enable()


if _MODULES in os.environ:  # only in the process that the workers are forked from
    _import_everything()
