"""Opens the catalog's database, and brings its format up to date."""

from pathlib import Path
from typing import Any

import sqlalchemy as sa
from filelock import FileLock

from ..core.errors import InputError, ReplikitError
from ..core.urls import mask_credentials
from .schema import FORMAT_VERSION

_WAIT_S = 30
_MIGRATION_LOCK = 0x7265706C  # any number that all of replikit agrees on


def open_database(url: str) -> sa.Engine:
    engine = _engine(url)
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
            sa.event.listen(engine, "connect", _relax_sync)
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
            upgrade("PRAGMA journal_mode=WAL", "BEGIN IMMEDIATE")
    else:
        upgrade(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
