"""Prefect's own database in a home: made from a template, since migrating one takes seconds."""

import contextlib
import importlib.metadata
import os
import shutil
import sqlite3
import uuid
from pathlib import Path
from typing import Any

import platformdirs


def is_ready(database: Path) -> bool:
    """Whether it needs no migration. A missing one is copied from the template, if there is one."""
    if not database.exists():
        with contextlib.suppress(OSError):
            _copy(_template(), database)
            _mark(database).touch()
    return database.exists() and _mark(database).exists()


def after_migration(database: Path, was_new: bool) -> None:
    """Call before the server takes a request, so that the template holds no run."""
    _mark(database).touch()
    if was_new:
        with contextlib.suppress(OSError, sqlite3.Error):
            empty = database.with_name(f"{uuid.uuid4().hex}.partial")
            with contextlib.closing(sqlite3.connect(database)) as connection:
                connection.execute("VACUUM INTO ?", [str(empty)])
            try:
                _copy(empty, _template())
            finally:
                empty.unlink()


def without_wal() -> None:
    """Prefect always asks for WAL mode, which corrupts a database on a network file system."""
    connect = sqlite3.connect

    def refuse_wal(action: int, pragma: str | None, value: str | None, *_: Any) -> int:
        asks = action == sqlite3.SQLITE_PRAGMA and (pragma, value) == ("journal_mode", "WAL")
        return sqlite3.SQLITE_IGNORE if asks else sqlite3.SQLITE_OK

    def connect_plainly(*arguments: Any, **options: Any) -> sqlite3.Connection:
        connection: sqlite3.Connection = connect(*arguments, **options)
        connection.execute("PRAGMA journal_mode=DELETE")
        connection.set_authorizer(refuse_wal)
        return connection

    sqlite3.connect = connect_plainly  # type: ignore[assignment]


def _template() -> Path:
    return platformdirs.user_cache_path("replikit") / f"{_release()}.db"


def _mark(database: Path) -> Path:
    return database.with_name(f"{_release()}.migrated")


def _release() -> str:
    return f"prefect-{importlib.metadata.version('prefect')}"


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    partial = target.with_name(f"{os.getpid()}-{uuid.uuid4().hex}.partial")
    shutil.copyfile(source, partial)
    partial.replace(target)
