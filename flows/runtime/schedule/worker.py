"""Does one job, wherever it runs: looks in the cache, loads, calls the step, stores, records."""

import contextlib
import dataclasses
import functools
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psutil
from fsspec.core import url_to_fs

from ....core.errors import InputError, PassingFaultError, ReplikitError, SkipStepError
from ....core.finder import Finder
from ....core.notes import collect_notes, warn
from ....core.read_options import reading_with
from ....core.step import confidential_if, scratch_space
from ....core.urls import is_url, mask_credentials
from ....storage.cache import Cache
from ....storage.catalog import StoredResult
from ....storage.digests import hash_file, stamp_of
from ....storage.keys.fingerprint import fingerprint
from ....storage.keys.libraries import PACKAGE, is_library, version_of
from ....storage.keys.uses import Surroundings
from ....storage.reading import Loader
from ....storage.saving import Saver
from ....tasks.exhibits.pictures import render_figure
from .faults import describe_error
from .isolation import copied, isolated
from .jobs import HashedInput, Job, Outcome, Stored, map_leaves
from .observing import Observer

_MEMORY_SAMPLE_EVERY_S = 0.05
_MOST_WARNINGS = 10
# matplotlib is not safe in threads, and a user's own cluster may have several per worker.
_drawing = threading.Lock()


def attempt(job: Job, scratch: Path, types: dict[str, type] | None = None) -> Outcome:
    """Try a job once. Errors come back as a Failure, so that none can carry a row away."""
    started = time.perf_counter()
    try:
        cache = Cache(job.home, scratch)
        try:
            with _own_state(job) as fresh:
                result = _find_or_compute(fresh, cache, {**job.types, **(types or {})})
        finally:
            cache.close()
    except (Exception, SystemExit) as error:
        failure = describe_error(error, job.confidential)
        if job.own:
            message = failure.message + job.own.remedy_for(error)
            failure = dataclasses.replace(failure, message=message)
        return Outcome(job.name, failure=failure, seconds=time.perf_counter() - started, attempts=1)
    return Outcome(job.name, result, seconds=time.perf_counter() - started, attempts=1)


@contextlib.contextmanager
def _own_state(job: Job) -> Iterator[Job]:
    if job.own is None:
        yield dataclasses.replace(job, arguments=copied(job.arguments, {}))
    else:
        with isolated(job.own, [job.function, job.arguments]) as (function, arguments):
            yield dataclasses.replace(job, function=function, arguments=arguments)


def _find_or_compute(job: Job, cache: Cache, types: dict[str, type]) -> StoredResult:
    # Dask repeats finished tasks when a worker dies, and another run may have got here first.
    found = cache.current(job.key, job.places)
    if found and cache.is_intact(found) and (not job.forced or found.run_id == job.run_id):
        return found
    cache.history.record_attempt(job.run_id, job.name)
    _require_same_code(job)
    started = time.perf_counter()
    with scratch_space(cache.scratch) as scratch, collect_notes() as notes, _memory_gauge() as peak:
        watched = _WatchedInputs(scratch)
        # A user's step or script may write to what it is handed, so it gets no link into the store.
        foreign = job.own is not None or getattr(job.function, "__name__", "") == "run_script"
        loader = Loader(cache.store, scratch, types, copies=foreign)

        how_to_read = {}

        def load(argument: Any) -> Any:
            if isinstance(argument, Stored):
                value = loader.load(argument.manifest, argument.as_path)
            elif isinstance(argument, HashedInput):
                value = watched.open(argument)
            else:
                return argument
            if argument.read:
                how_to_read[value] = argument.read
            return value

        manifest, skip_reason = None, ""
        try:
            with _step_surroundings(job):
                arguments = map_leaves(dict(job.arguments), load)
                observer = Observer(
                    [cache.scratch, job.home.folder, *watched.paths],
                    job.own.named_files if job.own else (),
                )
                with reading_with(how_to_read), observer.watching(own_code=job.own is not None):
                    value = job.function(**arguments)
                finish = functools.partial(_finish_figure, job.caveat)
                manifest = Saver(cache.store, scratch, finish, types).save(value)
        except SkipStepError as skip:
            skip_reason = mask_credentials(str(skip))
        finally:
            watched.require_unchanged()
        uses = observer.uses(Surroundings(cache.digests), job.key.digest, job.places)
        for file in observer.undeclared[:_MOST_WARNINGS]:
            warn(
                f"It opened {file}, which is none of its arguments. Declare the file with "
                "plan.input or plan.bundled and pass it in, so that the README lists it and "
                "workers on other hosts get it."
            )
    said = [mask_credentials(warning) for warning in notes.warnings]
    seconds = time.perf_counter() - started
    result = StoredResult(
        job.run_id, manifest, skip_reason, seconds, peak(), said, notes.counts, uses, notes.versions
    )
    cache.catalog.record_result(dataclasses.replace(job.key, uses=uses), result)
    return result


@contextlib.contextmanager
def _step_surroundings(job: Job) -> Iterator[None]:
    """A step that waited on the cluster could starve it, so Dask collections run in place."""
    import dask

    with dask.config.set(scheduler="synchronous"), warnings.catch_warnings():
        if job.confidential:
            warnings.simplefilter("ignore")  # a library's warning may quote a value
        with confidential_if(job.confidential):
            yield


def _finish_figure(caveat: str, value: Any) -> Any:
    module = sys.modules.get("matplotlib.figure")
    if module is None or not isinstance(value, module.Figure):
        return value
    with _drawing:
        return render_figure(value, caveat)


def _require_same_code(job: Job) -> None:
    """A user's study travels with the job, but installed code is the worker's own copy."""
    for library, version in job.libraries.items():
        if (found := version_of(library)) != version:
            raise InputError(
                f"'{job.step}' was keyed with {library} {version}, and its worker has "
                f"{found or 'none'}. Install the same version there, and restart the worker."
            )
    home = str(getattr(job.function, "__module__", ""))
    if (home.startswith(f"{PACKAGE}.") or is_library(home)) and _code_here(
        job.function
    ) != job.code:
        raise ReplikitError(
            f"The worker's code for '{job.step}' is not the code that started the run. "
            "Install the same replikit on both, or restart the workers after an edit."
        )


@functools.lru_cache(maxsize=256)
def _code_here(function: Callable[..., Any]) -> str:
    return fingerprint(function).digest


class _WatchedInputs:
    """Makes sure that a step reads the very contents that its key names."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._opened: list[tuple[HashedInput, dict[str, str]]] = []

    @property
    def paths(self) -> list[Path]:
        inputs = [hashed for hashed, _ in self._opened]
        files = [file.location for hashed in inputs for file in hashed.files]
        return [*map(Path, files), *(Path(hashed.location) for hashed in inputs)]

    def open(self, hashed: HashedInput) -> Path:
        if is_url(hashed.location):
            return self._download(hashed)
        stamps = _stamps(hashed)
        if stamps.keys() != {file.location for file in hashed.files} or any(
            stamps[file.location] != file.stamp and hash_file(file.location) != file.sha256
            for file in hashed.files
        ):
            raise ReplikitError(hashed.changed)
        self._opened.append((hashed, stamps))
        return Path(hashed.location)

    def require_unchanged(self) -> None:
        for hashed, stamps in self._opened:
            if _stamps(hashed) != stamps:
                # If it was only touched, the next attempt finds the same contents and goes on.
                raise PassingFaultError(hashed.changed)

    def _download(self, hashed: HashedInput) -> Path:
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        for file in hashed.files:
            filesystem, path = url_to_fs(file.location)
            filesystem.get_file(path, str(folder / file.name))
            if hash_file(folder / file.name) != file.sha256:
                raise ReplikitError(hashed.changed)
        return folder / hashed.file_name


def _stamps(hashed: HashedInput) -> dict[str, str]:
    try:
        return {
            file.location: stamp_of(file.location) for file in Finder().members(hashed.location)
        }
    except FileNotFoundError:
        return {}


@contextlib.contextmanager
def _memory_gauge() -> Iterator[Callable[[], float]]:
    process, done = psutil.Process(), threading.Event()
    peak = process.memory_info().rss

    def watch() -> None:
        nonlocal peak
        while not done.wait(_MEMORY_SAMPLE_EVERY_S):
            peak = max(peak, process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield lambda: peak / 1e9
    finally:
        done.set()


def with_tally(outcome: Outcome, attempts: int, started: float) -> Outcome:
    """The last attempt's outcome, with the count and wall time of all the attempts."""
    return dataclasses.replace(outcome, attempts=attempts, seconds=time.time() - started)
