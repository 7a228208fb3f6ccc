"""One run of a flow, from the request to the output folder, whoever does the jobs."""

import contextlib
import secrets
import threading
import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock
from pydantic_core import to_jsonable_python

from ...core.errors import InputError
from ...core.file_systems import sync_service
from ...core.finder import as_location
from ...core.loading import nest
from ...core.record import RunRecord, RunState, StepState
from ...core.step import scratch_space
from ...core.urls import is_url, mask_credentials, mask_within
from ...storage.cache import Cache
from ...storage.history import HEARTBEAT_EVERY_S
from ...storage.reading import Loader
from .custom import start_publisher, start_walk
from .outputs.demo_record import describe_demo
from .outputs.describing import (
    describe_definition,
    describe_input,
    describe_machine,
    describe_versions,
)
from .outputs.folder import OutputFolder
from .outputs.publishing import file_names
from .progress import Listener
from .registry import study_file
from .request import Request
from .schedule.faults import describe_error
from .schedule.in_process import Executor
from .schedule.jobs import Failure
from .wiring import Wiring, require_work, wire_request


class Run:
    def __init__(self, request: Request, listener: Listener, wiring: Wiring | None = None) -> None:
        """Raises InputError, with nothing recorded, for a request that cannot be carried out."""
        self._clock = time.perf_counter()
        started_at = datetime.now().astimezone()
        if is_url(request.out or ""):
            raise InputError(f"The output folder must be a local one, not {request.out}.")
        self.wiring = wiring or wire_request(request)
        require_work(self.wiring)
        flow = self.wiring.flow
        self.cache = Cache.from_environment()
        self.cache.catalog.ride_out_outages()
        self.listener = listener
        out = Path(as_location(request.out or Path("results", flow.name)))
        self.request = replace(request, out=out.as_posix())
        self.record = RunRecord(
            flow=flow.name,
            title=flow.title,
            run_id=f"{started_at:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}",
            state=RunState.RUNNING,
            command=self.request.command(to_jsonable_python(nest(request.settings))),
            data=self.wiring.data and mask_credentials(self.wiring.data),
            out=str(out),
            started_at=started_at,
            settings=mask_within(self.wiring.settings.model_dump(mode="json")),
            machine=describe_machine(),
            demo=describe_demo(request, flow),
            remarks=self.wiring.plan.remarks,
        )
        self.walk = start_walk(self.wiring, self.cache, self.record.run_id, request.force)
        self.walk.listeners.append(listener)
        self.tables: dict[str, pd.DataFrame] = {}
        self.fault: Failure | None = None
        self._folder = OutputFolder(out)
        self._begun = False
        self._alive = contextlib.ExitStack()
        self._concluded = threading.Event()

    @property
    def log_file(self) -> Path:
        return self.cache.home.logs / f"{self.record.run_id}.log"

    def begin(self) -> None:
        """Register the run, and settle what the cache already holds."""
        self._folder.require_usable(file_names(self.wiring.plan))
        self.cache.store.require_usable()
        self._warn_if_synced()
        self._alive.enter_context(self.cache.history.alive(self.record.run_id))
        self.cache.history.begin(self.record, self._settled_request().to_json())
        self._begun = True
        threading.Thread(target=self._keep_beating, daemon=True).start()
        self._describe()
        self._advance()

    def drive(self, executor: Executor) -> None:
        while self.walk.has_work:
            for job in self.walk.take_jobs():
                executor.submit(job)
            for outcome in executor.collect():
                if outcome.failure:
                    self._log(outcome.name, outcome.failure)
                self.walk.finish(outcome)
            self._advance()

    def stop(self, cause: BaseException) -> None:
        """Note what cut the run short: an interruption, or a fault outside any step."""
        if not self._begun:
            raise cause
        if self.record.state is not RunState.RUNNING:
            return
        if isinstance(cause, Exception):
            self._fail(cause)
        else:
            self.record.state, self.record.error = RunState.INTERRUPTED, "The run was interrupted."
        self.walk.abandon("the run stopped before it ended")

    def conclude(self) -> None:
        """Write the outputs and close the record. Later calls do nothing."""
        if self._concluded.is_set():
            return
        self._concluded.set()
        record = self.record
        record.steps = [unit.record for unit in self.walk.leaves() if unit.record]
        if record.state is RunState.RUNNING:
            failed = record.steps_in(StepState.FAILED)
            record.state = RunState.FAILED if failed else RunState.COMPLETED
        record.seconds = time.perf_counter() - self._clock
        files: dict[str, Any] = {}
        # Each of these is tried even if one before it fails: a failed run needs its record most.
        for stage in (self._publish, self._write, self._close_in_catalog):
            try:
                stage(files)
            except Exception as error:
                self._fail(error)
        self._alive.close()

    def tell(self, text: str) -> None:
        """On the terminal and in the UI."""
        for listener in self.walk.listeners:
            listener.say(text)

    def _warn_if_synced(self) -> None:
        store = self.cache.store
        if store.is_local and (service := sync_service(Path(store.url))):
            self.tell(
                f"Warning: the store {store.url} seems to be synced by {service}. It holds your "
                "rows, confidential ones too. Set REPLIKIT_HOME to a folder that is not synced."
            )

    def _publish(self, files: dict[str, Any]) -> None:
        with scratch_space(self.cache.scratch) as scratch:
            publisher = start_publisher(self.wiring, self.walk, Loader(self.cache.store, scratch))
            try:
                publisher.publish(self.record)
            finally:
                files |= publisher.files
                self.tables = publisher.tables

    def _write(self, files: dict[str, Any]) -> None:
        with FileLock(self.cache.home.folder / "outputs.lock"):
            self._folder.write(files, self.record)

    def _close_in_catalog(self, _: dict[str, Any]) -> None:
        self.cache.history.record_steps(self.record.run_id, self.walk.take_unsaved())
        self.cache.history.finish(self.record)

    def _describe(self) -> None:
        plan, keys = self.wiring.plan, self.walk.keys
        self.record.inputs = [
            describe_input(found, self.walk.binder.hash_input(found) if found.available else None)
            for found in plan.declared_inputs.values()
        ]
        self.record.wiring = [describe_definition(step, keys) for step in plan.steps.values()]
        self.record.versions = describe_versions(list(plan.steps.values()), keys)

    def _advance(self) -> None:
        self.walk.advance()
        self.cache.history.record_steps(self.record.run_id, self.walk.take_unsaved())

    def _settled_request(self) -> Request:
        """The request with nothing left to the working folder or to a settings file."""
        request = self.request
        study = study_file(request.flow) if isinstance(request.flow, str) else None
        return replace(
            request,
            flow=str(study) if study else request.flow,
            data=None if request.demo else self.wiring.data,
            config=None,
            settings=self.wiring.settings.model_dump(mode="json", exclude_unset=True),
            settled=True,
        )

    def _fail(self, error: Exception) -> None:
        failure = describe_error(error)
        self._log("the run", failure)
        if self.fault is None:
            self.fault = failure
            self.record.state, self.record.error = RunState.FAILED, failure.message

    def _log(self, name: str, failure: Failure) -> None:
        with contextlib.suppress(OSError), self.log_file.open("a", encoding="utf-8") as log:
            log.write(f"{name} failed\n{failure.trace}{failure.message}\n\n")

    def _keep_beating(self) -> None:
        while not self._concluded.wait(HEARTBEAT_EVERY_S):
            with contextlib.suppress(Exception):  # the run itself reports a failing catalog
                self.cache.history.beat(self.record.run_id)
