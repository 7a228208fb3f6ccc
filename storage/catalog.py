"""The catalog's memory of results: which key gave what, and from which ingredients."""

import importlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import sqlalchemy as sa

from ..core.notes import RowCount
from .database import Patience, again_if_cut_off, open_database
from .keys.key import Key, span_of
from .manifests import Manifest
from .schema import file_digests, lineage, results


@dataclass(frozen=True)
class StoredResult:
    run_id: str
    manifest: Manifest | None
    """None if the step skipped itself."""
    skip_reason: str = ""
    seconds: float = 0.0
    peak_memory_gb: float = 0.0
    warnings: list[str] = field(default_factory=list)
    counts: list[RowCount] = field(default_factory=list)
    uses: dict[str, str] = field(default_factory=dict)
    """A digest of each module, file, variable and program that the step was seen to use."""
    versions: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_json(cls, text: str) -> "StoredResult":
        content = json.loads(text)
        return cls(**content | {"counts": [RowCount(**count) for count in content["counts"]]})


def upsert(connection: sa.Connection, table: sa.Table, rows: list[dict[str, Any]]) -> None:
    dialect = importlib.import_module(f"sqlalchemy.dialects.{connection.dialect.name}")
    insert = dialect.insert(table)
    others = {c.name: insert.excluded[c.name] for c in table.columns if not c.primary_key}
    if rows:
        statement = insert.on_conflict_do_update(index_elements=table.primary_key, set_=others)
        connection.execute(statement, rows)


class Catalog:
    def __init__(self, url: str, patient: bool = False) -> None:
        self.url = url
        self._patience = Patience(patient)
        self.engine = open_database(url, self._patience)

    def ride_out_outages(self) -> None:
        """From now on, wait for a database that is away. A command that only looks does not."""
        self._patience.on = True

    @property
    def is_shared(self) -> bool:
        return self.engine.dialect.name != "sqlite"

    @again_if_cut_off
    def result(self, key: str) -> StoredResult | None:
        with self.engine.connect() as connection:
            content = connection.scalar(sa.select(results.c.content).where(results.c.key == key))
        return None if content is None else StoredResult.from_json(content)

    @again_if_cut_off
    def results_like(self, key: Key) -> list[StoredResult]:
        """Those of this key, whatever they were seen to use; the latest run's first."""
        query = sa.select(results.c.content).where(results.c.key.between(*span_of(key.digest)))
        with self.engine.connect() as connection:
            found = connection.scalars(query.order_by(results.c.run_id.desc())).all()
        return list(map(StoredResult.from_json, found))

    def all_results(self) -> Iterator[tuple[str, StoredResult]]:
        with self.engine.connect() as connection:
            rows = connection.execute(sa.select(results.c.key, results.c.content)).all()
        return ((key, StoredResult.from_json(content)) for key, content in rows)

    @again_if_cut_off
    def record_result(self, key: Key, result: StoredResult) -> None:
        """Call this only once every object of the result is in the store."""
        digest = key.digest
        row = {"key": digest, "run_id": result.run_id, "content": json.dumps(asdict(result))}
        ingredients = [
            {"key": digest, "ingredient": name, "digest": value}
            for name, value in key.ingredients.items()
        ]
        with self.engine.begin() as connection:
            upsert(connection, results, [row])
            upsert(connection, lineage, ingredients)

    def forget_results(self, keys: Iterable[str]) -> None:
        rows = [{"doomed": key} for key in keys]
        with self.engine.begin() as connection:
            for table in (results, lineage) if rows else ():
                connection.execute(
                    table.delete().where(table.c.key == sa.bindparam("doomed")), rows
                )

    @again_if_cut_off
    def ingredients(self, key: str) -> Mapping[str, str]:
        query = sa.select(lineage.c.ingredient, lineage.c.digest).where(lineage.c.key == key)
        with self.engine.connect() as connection:
            return {row.ingredient: row.digest for row in connection.execute(query)}

    @again_if_cut_off
    def recall_digest(self, place: str, stamp: str) -> str | None:
        columns = file_digests.c
        query = sa.select(columns.sha256).where(columns.place == place, columns.stamp == stamp)
        with self.engine.connect() as connection:
            return connection.scalar(query)

    @again_if_cut_off
    def remember_digest(self, place: str, stamp: str, sha256: str) -> None:
        with self.engine.begin() as connection:
            upsert(connection, file_digests, [{"place": place, "stamp": stamp, "sha256": sha256}])
