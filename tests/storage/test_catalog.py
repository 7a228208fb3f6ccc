import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from troubled import UNDISTURBED

from replikit.storage.catalog import Catalog
from replikit.storage.schema import FORMAT_VERSION, metadata

RELEASED_HOMES = sorted(Path(__file__).with_name("released_homes").glob("*.zip"))


def test_the_migrations_give_the_schema(tmp_path):
    with Catalog(f"sqlite:///{tmp_path / 'what? 100%.db'}").engine.connect() as connection:
        context = MigrationContext.configure(connection)
        assert context.get_current_revision() == FORMAT_VERSION
        assert compare_metadata(context, metadata) == []
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"


def test_a_newer_catalog_is_refused_untouched(home, cli, study):
    home.mkdir()
    with closing(sqlite3.connect(home / "catalog.db")) as database, database:
        database.execute("CREATE TABLE alembic_version AS SELECT '9999' AS version_num")
    before = (home / "catalog.db").read_bytes()
    for command in (["status"], ["gc"], [*study.command, "--workers", 0]):
        refused = cli(*command)
        assert refused.status == 2
        assert "newer replikit" in refused.output
    assert (home / "catalog.db").read_bytes() == before


def test_the_home_is_private_and_ignored_by_git(home, cli):
    cli("status")
    assert home.stat().st_mode & 0o777 == 0o700
    assert (home / ".gitignore").read_text() == "*\n"


def test_this_format_has_a_released_home():
    assert f"format-{FORMAT_VERSION}.zip" in [archive.name for archive in RELEASED_HOMES]


@pytest.mark.parametrize("archive", RELEASED_HOMES, ids=lambda path: path.stem)
def test_a_home_from_a_release_opens_whole(archive, home, cli, tmp_path):
    """Each holds a failed run of the troubled study, and then the run that finished it."""
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall(home)
    _, finished, failed = (line.split() for line in cli("status").output.splitlines())
    assert (finished[2], failed[2]) == ("completed", "failed")
    assert "lift 2/4: chunk 2 was told to fail" in cli("status", failed[0]).output
    assert "6 results: all intact" in cli("verify").output
    assert cli("export", "troubled", "stack", "--to", tmp_path / "t.csv").status == 0
    assert (tmp_path / "t.csv").read_bytes() == UNDISTURBED
    assert cli("export", "troubled", "lift", "--to", tmp_path / "t.parquet").status == 0
    assert pd.read_parquet(tmp_path / "t.parquet").x.tolist() == [1, 2, 3, 4]
    assert cli("diff", failed[0], finished[0]).status == 0
