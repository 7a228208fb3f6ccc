"""Opens the catalog's database, and brings its format up to date."""

import functools
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import sqlalchemy as sa
from filelock import FileLock

from ..core.errors import InputError, ReplikitError
from ..core.file_systems import is_on_a_network
from ..core.urls import mask_credentials
from .schema import FORMAT_VERSION

Function = TypeVar("Function", bound=Callable[..., Any])

_WAIT_S = 30
_OUTAGE_S = 90
_NEXT_OUTAGE_S = 3600
_MIGRATION_LOCK = 0x7265706C  # any number that all of replikit agrees on


class Patience:
    """Connects, and while `on`, keeps trying for a database that is away."""

    def __init__(self, on: bool) -> None:
        self.on = on
        self._away_since: float | None = None

    def connect(self, dialect: Any, _: Any, arguments: Any, options: Any) -> Any:
        wait_s = float(os.environ.get("REPLIKIT_DATABASE_WAIT_S") or _OUTAGE_S) if self.on else 0
        while True:
            try:
                connection = dialect.connect(*arguments, **options)
            except dialect.loaded_dbapi.OperationalError:
                # One outage is waited for once, however many statements meet it.
                self._away_since = self._away_since or time.monotonic()
                if (away_s := time.monotonic() - self._away_since) < wait_s:
                    time.sleep(1)
                    continue
                if away_s > _NEXT_OUTAGE_S:
                    self._away_since = None
                raise
            self._away_since = None
            return connection


def again_if_cut_off(function: Function) -> Function:
    """For a transaction that may be repeated: its connection may drop halfway."""

    @functools.wraps(function)
    def twice(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except sa.exc.DBAPIError as error:
            if not error.connection_invalidated:
                raise
        return function(*arguments, **options)

    return cast(Function, twice)


def open_database(url: str, patience: Patience | None = None) -> sa.Engine:
    engine = _engine(url)
    if patience and engine.dialect.name != "sqlite":
        sa.event.listen(engine, "do_connect", patience.connect)
    try:
        with engine.connect() as connection:
            version = _format_version(connection)
        if version != FORMAT_VERSION:
            _migrate(engine, version)
    except sa.exc.DatabaseError as error:
        raise ReplikitError(describe_fault(url, error)) from None
    return engine


def describe_fault(url: str, error: sa.exc.DBAPIError) -> str:
    cause = str(error.orig).strip().splitlines()[0]
    return mask_credentials(
        f"The catalog {url} cannot be used: {cause}. "
        "Check that the database is up, writable and not out of space."
    )


def _engine(url: str) -> sa.Engine:
    try:
        if url.startswith("sqlite:///"):
            # Built by hand, since a folder's name may hold ? or %.
            address = sa.URL.create("sqlite", database=url.removeprefix("sqlite:///"))
            engine = sa.create_engine(address, connect_args={"timeout": _WAIT_S})
            sa.event.listen(engine, "connect", _leave_wal if _is_remote(address) else _relax_sync)
            return engine
        address = sa.make_url(url)
        if address.drivername not in ("postgres", "postgresql", "postgresql+psycopg"):
            raise ValueError
        return sa.create_engine(
            address.set(drivername="postgresql+psycopg"),
            connect_args={"connect_timeout": 10},
            pool_pre_ping=True,
            pool_size=1,
        )
    except ImportError:
        raise InputError(
            "PostgreSQL needs its driver. Install the extra: pip install 'replikit[postgres]'."
        ) from None
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(
            f"REPLIKIT_DATABASE_URL is {mask_credentials(url)}. "
            "It should be postgresql://USER:PASSWORD@HOST/NAME or sqlite:///PATH."
        ) from None


@functools.lru_cache(maxsize=8)
def _is_remote(address: sa.URL) -> bool:
    return is_on_a_network(Path(str(address.database)).parent)


def _leave_wal(connection: Any, _: Any) -> None:
    """WAL mode needs shared memory, which hosts that share a folder do not have."""
    connection.execute("PRAGMA journal_mode=DELETE")


def _relax_sync(connection: Any, _: Any) -> None:
    """In WAL mode a power cut can then lose the last rows, but cannot corrupt the file."""
    connection.execute("PRAGMA synchronous=NORMAL")


def _format_version(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(sa.text("SELECT version_num FROM alembic_version"))


def _migrate(engine: sa.Engine, version: str | None) -> None:
    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    config = Config()
    folder = Path(__file__).with_name("migrations")
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    if version is not None and version not in known:
        raise InputError(
            f"The catalog {engine.url} has format {version}, from a newer replikit; this one "
            f"reads up to {FORMAT_VERSION}. It was left untouched. Upgrade replikit, or set "
            "REPLIKIT_HOME to another folder."
        )

    def upgrade(*preamble: str) -> None:
        with engine.begin() as connection:
            for statement in preamble:
                connection.exec_driver_sql(statement)
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    if engine.dialect.name == "sqlite":
        with FileLock(f"{engine.url.database}.lock"):
            # The driver begins no transaction for DDL, and a half-made catalog would never open.
            upgrade(*["PRAGMA journal_mode=WAL"] * (not _is_remote(engine.url)), "BEGIN IMMEDIATE")
    else:
        upgrade(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
