"""What a user's own Dask cluster needs: the same replikit, and a way to the state and inputs."""

import socket
import uuid
from dataclasses import replace
from pathlib import Path
from typing import Any

from .... import __version__
from ....core.errors import InputError, ReplikitError
from ....core.urls import is_url
from ....storage.cache import Cache
from ....storage.catalog import StoredResult
from ....storage.digests import digest_of
from ....storage.keys.key import Key, library_versions
from ..schedule.jobs import HashedInput, Job, Stored, map_leaves


def other_version(worker: str, found: str | None, wanted: str, of: str = "replikit") -> InputError:
    return InputError(
        f"Dask worker '{worker}' has {f'{of} {found}' if found else f'no {of}'}, and this run "
        f"needs {wanted}. Install the same version there, and restart the worker."
    )


def require_fit_workers(client: Any, cache: Cache, api_url: str) -> None:
    """Refuse workers that would compute other numbers, or store them where we cannot look."""

    # Defined here so that it is sent whole: the worker may have no replikit to import it from.
    def look_around(token: str, libraries: list[str], dask_worker: Any) -> dict[str, Any]:
        import importlib.metadata
        import socket
        from pathlib import Path

        versions: dict[str, str | None] = {}
        for name in libraries:
            try:
                ours = name == "replikit"
                versions[name] = (
                    importlib.import_module(name).__version__
                    if ours
                    else importlib.metadata.version(name)
                )
            except (ImportError, AttributeError):
                versions[name] = None
        seen = {"name": str(dask_worker.name), "host": socket.gethostname(), "versions": versions}
        try:
            return seen | {"sees_token": Path(token).exists()}
        except OSError:
            return seen | {"sees_token": False}

    wanted = {"replikit": __version__, **library_versions()}
    folder = Path(cache.store.url) if cache.store.is_local else cache.home.folder
    folder.mkdir(parents=True, exist_ok=True)
    token = folder / f".{uuid.uuid4().hex}"
    token.touch()
    try:
        workers = client.run(look_around, str(token), list(wanted)).values()
    finally:
        token.unlink()
    for worker in workers:
        for name, version in wanted.items():
            if worker["versions"][name] != version:
                raise other_version(worker["name"], worker["versions"][name], version, name)
        _require_shared_state(worker, cache, api_url)


def _require_shared_state(worker: dict[str, Any], cache: Cache, api_url: str) -> None:
    same_host = worker["host"] == socket.gethostname()
    # SQLite's WAL mode needs shared memory, so a network folder is not enough for it.
    reaches_catalog = cache.catalog.is_shared or (same_host and worker["sees_token"])
    if not reaches_catalog or (cache.store.is_local and not worker["sees_token"]):
        raise InputError(
            f"Dask worker '{worker['name']}' on {worker['host']} cannot reach this run's catalog "
            "and store. Workers on other hosts need PostgreSQL and a shared store: set "
            "REPLIKIT_DATABASE_URL to postgresql://… and REPLIKIT_STORE_URL to s3://… or a "
            "folder that all of them see."
        )
    if not same_host and any(local in api_url for local in ("127.0.0.1", "localhost")):
        raise InputError(
            f"Dask worker '{worker['name']}' on {worker['host']} cannot reach a Prefect server "
            "on 127.0.0.1. Set PREFECT_API_URL to a server that every worker can reach."
        )


class InputShipper:
    """Sends local inputs through a shared store to workers that may not see our files."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._needed = not cache.store.is_local or cache.catalog.is_shared
        self._shipped: dict[HashedInput, Stored] = {}

    def ship(self, job: Job) -> Job:
        def swap(argument: Any) -> Any:
            if not isinstance(argument, HashedInput) or is_url(argument.location):
                return argument
            if argument not in self._shipped:
                self._shipped[argument] = self._upload(argument, job.run_id)
            return self._shipped[argument]

        return replace(job, arguments=map_leaves(job.arguments, swap)) if self._needed else job

    def _upload(self, hashed: HashedInput, run_id: str) -> Stored:
        store = self._cache.store
        for file in hashed.files:
            if not store.is_intact(file.sha256, self._cache.digests) and (
                store.put(Path(file.location), keep_original=True) != file.sha256
            ):
                raise ReplikitError(hashed.changed)
        files = {file.name: file.sha256 for file in hashed.files}
        manifest = {"kind": "path", "name": hashed.file_name, "files": files}
        # Recorded as a result of this run, so that `gc` frees the copy along with the run.
        key = Key({"shipped input": digest_of(manifest)})
        self._cache.catalog.record_result(key, StoredResult(run_id, manifest))
        return Stored(manifest, read=hashed.read)
