"""Dask loads this in each worker that replikit starts, while the server is still coming up."""

import gc
import importlib
import os
from typing import Any

import dask


def dask_setup(worker: Any) -> None:
    log = os.open(dask.config.get("replikit.worker-log"), os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    for stream in (1, 2):
        os.dup2(log, stream)
    os.close(log)
    gc.disable()
    importlib.import_module(".tasks", __package__)
    gc.freeze()
    gc.enable()
