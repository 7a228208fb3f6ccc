"""The catalog and the store together: a result counts only if both agree that it is there."""

import functools
from collections.abc import Sequence
from pathlib import Path

from .catalog import Catalog, StoredResult
from .digests import FileDigests
from .history import History
from .home import Home
from .keys.key import Key
from .keys.uses import Surroundings
from .manifests import objects_in
from .store import ObjectStore


class Cache:
    def __init__(self, home: Home, scratch: Path | None = None) -> None:
        """A worker on another host cannot reach the home's folder, and gives its own `scratch`."""
        self.home = home
        self.scratch = scratch or home.scratch
        self.catalog = _catalog(home.database_url) if scratch else Catalog(home.database_url)
        self.history = History(self.catalog, home.logs)
        self.store = ObjectStore(home.store_url, self.scratch / "downloads")
        self.digests = FileDigests(self.catalog)
        self.surroundings = Surroundings(self.digests)

    @classmethod
    def from_environment(cls) -> "Cache":
        home = Home.from_environment()
        home.create()
        return cls(home)

    def close(self) -> None:
        if not self.catalog.is_shared:
            self.catalog.engine.dispose()

    def is_intact(self, result: StoredResult) -> bool:
        objects = objects_in(result.manifest) if result.manifest else ()
        return all(self.store.is_intact(name, self.digests) for name in objects)

    def current(self, key: Key, places: Sequence[str]) -> StoredResult | None:
        """The result of this key whose uses are all unchanged, whether or not it is intact."""
        found = self.catalog.results_like(key)
        return next((result for result in found if not self.changed(result, key, places)), None)

    def changed(self, result: StoredResult, key: Key, places: Sequence[str]) -> list[str]:
        return self.surroundings.changed(result.uses, key.digest, places)

    def find(self, key: str) -> StoredResult | None:
        result = self.catalog.result(key)
        return result if result and self.is_intact(result) else None


def _catalog(url: str) -> Catalog:
    """A worker keeps its PostgreSQL connection. SQLite is opened anew, as its file may be new."""
    return Catalog(url) if url.startswith("sqlite") else _kept_catalog(url)


@functools.lru_cache(maxsize=2)
def _kept_catalog(url: str) -> Catalog:
    return Catalog(url, patient=True)
