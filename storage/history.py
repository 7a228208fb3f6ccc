"""The catalog's memory of runs: what was asked, what each step did, and who is still at work."""

import contextlib
import json
import os
import socket
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
import sqlalchemy as sa
from filelock import FileLock, Timeout

from ..core.errors import InputError
from ..core.file_systems import is_on_a_network
from ..core.record import RunRecord, RunState, StepRecord
from .catalog import Catalog, upsert
from .database import again_if_cut_off
from .schema import attempts, runs, steps

HEARTBEAT_EVERY_S = 15.0
_SILENCE_OF_A_DEAD_RUN_S = 20 * HEARTBEAT_EVERY_S


@dataclass(frozen=True)
class PastRun:
    record: RunRecord
    request: dict[str, Any]


class History:
    def __init__(self, catalog: Catalog, locks: Path | None = None) -> None:
        """`locks` is the folder in which each run holds a lock for as long as it lives."""
        self._engine = catalog.engine
        self._locks = locks

    @contextlib.contextmanager
    def alive(self, run_id: str) -> Iterator[None]:
        """A killed run leaves its file unlocked, which tells even if the host is renamed."""
        assert self._locks
        file = self._locks / f"{run_id}.running"
        file.touch()
        with FileLock(f"{file}.lock", thread_local=False):
            yield
        for spent in (file, Path(f"{file}.lock")):
            spent.unlink(missing_ok=True)

    def begin(self, record: RunRecord, request: dict[str, Any]) -> None:
        row = {
            "id": record.run_id,
            "flow": record.flow,
            "state": RunState.RUNNING,
            "started_at": record.started_at.timestamp(),
            "heartbeat_at": time.time(),
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "request": json.dumps(request),
            "record": record.model_dump_json(),
        }
        self._write(runs.insert().values(row))

    def beat(self, run_id: str) -> None:
        self._update(run_id, heartbeat_at=time.time())

    def finish(self, record: RunRecord) -> None:
        self._update(record.run_id, state=record.state, record=record.model_dump_json())

    def link_prefect_run(self, run_id: str, prefect_run_id: str | None) -> None:
        """The link stands while Prefect's record of the run is still to be closed."""
        self._update(run_id, prefect_run_id=prefect_run_id)

    def unlink_prefect_run(self, prefect_run_id: str) -> None:
        linked = runs.c.prefect_run_id == prefect_run_id
        self._write(runs.update().where(linked).values(prefect_run_id=None))

    def abandoned_prefect_runs(self) -> dict[str, str]:
        rows = self._read(sa.select(runs).where(runs.c.prefect_run_id.is_not(None)))
        return {row.id: row.prefect_run_id for row in rows if self._is_gone(row)}

    @again_if_cut_off
    def record_steps(self, run_id: str, ended: Iterable[StepRecord]) -> None:
        rows = [
            {
                "run_id": run_id,
                "step": step.step,
                "chunk": step.chunk or "",
                "key": step.key,
                "ended_at": time.time(),
                "record": step.model_dump_json(),
            }
            for step in ended
        ]
        if rows:
            with self._engine.begin() as connection:
                upsert(connection, steps, rows)

    def record_attempt(self, run_id: str, name: str) -> None:
        row = {"run_id": run_id, "name": name, "host": socket.gethostname()}
        self._write(attempts.insert().values(**row, started_at=time.time()))

    def count_attempts(self, run_id: str, name: str) -> int:
        query = sa.select(sa.func.count()).where(
            attempts.c.run_id == run_id, attempts.c.name == name
        )
        return self._read(query)[0][0]

    def last_outcome(self, flow: str, step: str, chunk: str | None) -> StepRecord | None:
        """The latest time that this step or chunk got as far as having a key."""
        query = (
            sa.select(steps.c.record)
            .join(runs)
            .where(runs.c.flow == flow, steps.c.step == step, steps.c.chunk == (chunk or ""))
            .where(steps.c.key.is_not(None))
            .order_by(steps.c.ended_at.desc())
            .limit(1)
        )
        return next((StepRecord.model_validate_json(row[0]) for row in self._read(query)), None)

    def steps_with_results(self, flow: str) -> set[str]:
        query = sa.select(steps.c.step).join(runs).distinct()
        return {row.step for row in self._read(query.where(runs.c.flow == flow, steps.c.key != ""))}

    def recent(self, limit: int | None = None, flow: str | None = None) -> list[PastRun]:
        """Newest first."""
        query = sa.select(runs).order_by(runs.c.started_at.desc()).limit(limit)
        rows = self._read(query.where(runs.c.flow == flow) if flow else query)
        return [self._past_run(row) for row in rows]

    def find(self, name: str) -> PastRun:
        """By its id, or by any start or end of it that no other run shares."""
        fits = runs.c.id.startswith(name, autoescape=True) | runs.c.id.endswith(
            name, autoescape=True
        )
        rows = self._read(sa.select(runs).where(fits).limit(2))
        if len(rows) != 1:
            problem = "Several runs fit" if rows else "There is no run"
            raise InputError(f"{problem} '{name}'. `replikit status` lists the runs and their ids.")
        return self._past_run(rows[0])

    def forget(self, run_ids: Iterable[str]) -> None:
        with self._engine.begin() as connection:
            for run_id in run_ids:
                for column in (steps.c.run_id, attempts.c.run_id, runs.c.id):
                    connection.execute(column.table.delete().where(column == run_id))

    def _past_run(self, row: Any) -> PastRun:
        record = RunRecord.model_validate_json(row.record)
        if row.state == RunState.RUNNING:
            query = sa.select(steps.c.record).where(steps.c.run_id == row.id)
            ended = self._read(query.order_by(steps.c.ended_at))
            record.steps = [StepRecord.model_validate_json(step[0]) for step in ended]
            record.seconds = row.heartbeat_at - row.started_at
            if last_word := _last_word(record):
                record = last_word
            elif self._is_gone(row):
                record.state = RunState.INTERRUPTED
                record.error = "The run's process ended without finishing."
        return PastRun(record, json.loads(row.request))

    def _is_gone(self, run: Any) -> bool:
        file = self._locks / f"{run.id}.running" if self._locks else None
        # Locks on a network file system may not reach from one host to another.
        if (
            run.host != socket.gethostname()
            and file
            and file.exists()
            and not is_on_a_network(file)
        ):
            try:
                with FileLock(f"{file}.lock", timeout=0):
                    return True
            except Timeout:
                return False
        return _has_no_process(run)

    def _update(self, run_id: str, **values: Any) -> None:
        self._write(runs.update().where(runs.c.id == run_id).values(**values))

    @again_if_cut_off
    def _write(self, statement: sa.Executable) -> None:
        with self._engine.begin() as connection:
            connection.execute(statement)

    @again_if_cut_off
    def _read(self, query: sa.Executable) -> list[Any]:
        with self._engine.connect() as connection:
            return list(connection.execute(query))


def _last_word(record: RunRecord) -> RunRecord | None:
    """A run that ended while the database was away could tell only its output folder."""
    try:
        written = RunRecord.model_validate_json(Path(record.out, "run.json").read_bytes())
    except (OSError, ValueError):
        return None
    ended = written.run_id == record.run_id and written.state is not RunState.RUNNING
    return written if ended else None


def _has_no_process(run: Any) -> bool:
    """Whether the process that began this run no longer exists."""
    if run.host != socket.gethostname():
        return time.time() - run.heartbeat_at > _SILENCE_OF_A_DEAD_RUN_S
    try:
        process = psutil.Process(run.pid)
        number_reused = process.create_time() > run.heartbeat_at + 2
        return number_reused or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False
