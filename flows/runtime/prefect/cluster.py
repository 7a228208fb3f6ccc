"""The Dask cluster of a run: one started for it on this machine, or the user's own."""

import contextlib
import logging
import multiprocessing.resource_tracker
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import dask
import dask.system
import psutil

from ....core.errors import InputError, ReplikitError
from ....core.processes import environment_with, kill_trees, shielded_from_interrupts
from .logs import library_logs_to
from .slurm import SLURM, has_jobs, slurm_cluster
from .warm_start import workers_forked_warm

if TYPE_CHECKING:
    from ..run import Run

_MEMORY_PER_WORKER_BYTES = 3e9
_MOST_WORKERS = 8
_QUIET_WORKERS = {"DASK_LOGGING__DISTRIBUTED": "warning", "PREFECT_LOGGING_LEVEL": "WARNING"}
_QUIET_WORKERS |= {"MPLBACKEND": "agg"}  # pyplot would open windows on a desktop
_CONNECT_WITHIN_S = 10
_ASK_EVERY_S = 2.0
# Dask's web pages show tasks and logs to whoever asks.
_NO_PAGES: dict[str, Any] = {
    f"distributed.{part}.http.routes": [] for part in ("scheduler", "worker")
}
# How often a job may take a worker down with it before it counts as failed.
ALLOWED_DEATHS = 1
# Dask's default has glibc hand every freed array back to the system, and fetching those pages
# again can take a third of a step's time.
REUSE_FREED_MEMORY = {
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 128 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 << 20,
}


def default_workers() -> int:
    by_memory = int(psutil.virtual_memory().total // _MEMORY_PER_WORKER_BYTES)
    return max(1, min(dask.system.CPU_COUNT, by_memory, _MOST_WORKERS))


class Cluster:
    """Entering returns at once, while the workers start; `client` waits for them."""

    def __init__(self, run: "Run", dashboard: bool = False) -> None:
        """`dashboard` has no effect: it has no password, so our own clusters serve none."""
        self._run = run
        self.address = run.request.scheduler
        self._stack = contextlib.ExitStack()
        self._local: Future[Any] = Future()
        self._client: Any = None
        self._slurm: Any = None
        self.threads = 1
        self._counted_at = -_ASK_EVERY_S
        self._empty_since: float | None = None

    def __enter__(self) -> Self:
        log_file = self._run.cache.home.logs / "libraries.log"
        import distributed  # it sets up its logging as it loads

        self._stack.enter_context(library_logs_to(log_file, "distributed", "tornado", "bokeh"))
        if self._run.walk.has_work and not self.address and self._run.request.workers != 0:
            self._run.record.workers = workers = self._run.request.workers or default_workers()
            self._run.listener.say(f"Starting {workers} Dask worker{'s' * (workers > 1)}")
            self._stack.enter_context(_main_module_hidden())
            self._stack.enter_context(dask.config.set(_local_configuration(log_file)))
            self._stack.enter_context(environment_with(_QUIET_WORKERS))
            self._stack.enter_context(workers_forked_warm(self._needed_modules()))
            self._stack.callback(self._stop_local)
            arguments = (distributed.LocalCluster, workers)
            threading.Thread(target=self._start_local, args=arguments, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def client(self) -> Any:
        if self._client is None:
            from prefect_dask import PrefectDaskClient

            if self.address == SLURM:
                self._stack.enter_context(dask.config.set(_NO_PAGES))
                settings, home = self._run.wiring.settings.slurm, self._run.cache.home
                self._slurm = self._stack.enter_context(slurm_cluster(settings, home))
            target = self.address or self._local.result()
            target = target if self._slurm is None else self._slurm
            try:
                client = PrefectDaskClient(target, set_as_default=False, timeout=_CONNECT_WITHIN_S)
            except (OSError, ValueError):
                raise InputError(
                    f"No Dask scheduler answers at {self.address}. Check the address, which looks "
                    "like tcp://HOST:8786, and that `dask scheduler` is running."
                ) from None
            self._client = client
            self._stack.callback(client.close, timeout=_CONNECT_WITHIN_S)
        return self._client

    @property
    def dashboard_url(self) -> str | None:
        return self.client.dashboard_link if self.address not in (None, SLURM) else None

    def wait_for_a_worker(self, meanwhile: Callable[[], None]) -> None:
        """For as long as it takes, since a queue may be long."""
        if not self.client.nthreads():
            waited_for = (
                "a SLURM job to start"
                if self._slurm is not None
                else f"a worker to join {self.address}"
            )
            self._run.listener.say(f"Waiting for {waited_for}")
        while not self.client.nthreads():
            if self._slurm is not None and not has_jobs(self._slurm):
                raise ReplikitError(
                    "The SLURM jobs ended before any worker joined. Their logs are in "
                    f"{self._run.cache.home.logs}; check slurm.interface and slurm.prologue."
                )
            meanwhile()
            time.sleep(_ASK_EVERY_S)

    def require_alive(self) -> None:
        if self.client.status != "running":
            raise ReplikitError("The Dask scheduler went away. Start it again, then resume.")
        nannies = [] if self.address else list(self._local.result().workers.values())
        if not self.address and all(n.status.name in ("closed", "failed") for n in nannies):
            raise ReplikitError(f"Every Dask worker has stopped. See {self._run.cache.home.logs}.")

    def count_threads(self) -> None:
        """Now and then; and fail if a cluster that we do not look after has been empty too long."""
        if time.monotonic() - self._counted_at < _ASK_EVERY_S or self.client.status != "running":
            return
        self._counted_at = time.monotonic()
        found = sum(self.client.nthreads().values()) if self.address else self._run.record.workers
        self.threads = max(1, found)
        wait_s = self._run.wiring.settings.worker_wait_s
        hint = " SLURM ends a job at slurm.walltime." if self._slurm is not None else ""
        if found:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            self._run.tell(f"All Dask workers are gone.{hint} Waiting {wait_s:g} s for a new one.")
        elif time.monotonic() - self._empty_since > wait_s and not (
            self._slurm is not None and has_jobs(self._slurm)
        ):
            raise ReplikitError(
                f"All Dask workers are gone, and none came back in {wait_s:g} s (worker_wait_s)."
                f"{hint} What was finished is kept: get new workers, then resume."
            )

    def _needed_modules(self) -> list[str]:
        walk = self._run.walk
        due = {unit.step for unit in walk.leaves() if unit.record is None and not unit.step.absence}
        reached = {name for step in due for name in walk.keys.code_of(step).imports}
        return [f"{__package__}.tasks", *sorted(reached)]

    def _start_local(self, cluster_class: Any, workers: int) -> None:
        try:
            if os.name == "posix":
                multiprocessing.resource_tracker.ensure_running()  # starting it lifts the shield
            with shielded_from_interrupts():
                cluster = cluster_class(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    security=True,  # TLS, with keys that are made for this run
                    # An even share would kill the one large step that a machine could well hold.
                    memory_limit=0,
                    local_directory=str(self._run.cache.scratch),
                    silence_logs=logging.NOTSET,
                    preload=[f"{__package__}.worker_start"],
                )
            self._local.set_result(cluster)
        except BaseException as error:
            self._local.set_exception(error)

    def _stop_local(self) -> None:
        """Workers hold nothing that is not stored, so they are killed and not waited for."""
        if self._local.exception():
            return
        cluster = self._local.result()
        nannies = list(cluster.workers.values())
        closing = threading.Thread(target=cluster.close, daemon=True)
        closing.start()
        deadline = time.monotonic() + 1
        while any(n.status.name == "running" for n in nannies) and time.monotonic() < deadline:
            time.sleep(0.01)  # a nanny that is not yet closing would start another worker
        kill_trees(nanny.pid for nanny in nannies if nanny.pid)
        closing.join(_CONNECT_WITHIN_S)


def _local_configuration(log_file: Path) -> dict[str, Any]:
    return {
        "distributed.scheduler.allowed-failures": ALLOWED_DEATHS,
        # A step may hold the interpreter's lock for minutes; the nanny knows if a worker is dead.
        "distributed.scheduler.worker-ttl": None,
        # Otherwise a worker that takes 15 s to restart is given up, and the run waits for ever.
        "distributed.deploy.lost-worker-timeout": "1000h",
        "distributed.comm.timeouts.connect": "10m",
        "distributed.worker.profile.enabled": False,
        "distributed.worker.daemon": False,
        "replikit.worker-log": str(log_file),
        **REUSE_FREED_MEMORY,
        **_NO_PAGES,
    }


@contextlib.contextmanager
def _main_module_hidden() -> Iterator[None]:
    """A new worker would run the user's script again, unless it has a `__main__` guard."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {name: main[name] for name in ("__file__", "__spec__") if name in main}
    main.pop("__file__", None)
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(hidden)
