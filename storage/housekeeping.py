"""Checks the store against its hashes, and frees what no kept run needs."""

import shutil
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from ..core.record import RunRecord, RunState
from .cache import Cache
from .manifests import objects_in


@dataclass(frozen=True)
class Audit:
    results: int
    objects: int
    damaged: dict[str, str]
    """The location of each missing or damaged object, and the step that made it."""


@dataclass(frozen=True)
class Sweep:
    live_runs: list[str] = field(default_factory=list)
    runs: int = 0
    results: int = 0
    size_bytes: int = 0


def audit(cache: Cache) -> Audit:
    """Read every stored object. A damaged one is removed, so that the next run replaces it."""
    cache.store.require_usable()  # or every object of a mistyped bucket would count as lost
    records = [past.record for past in cache.history.recent()]
    step_of = {s.key: f"{record.flow}: {s.name}" for record in records for s in record.steps}
    results = dict(cache.catalog.all_results())
    makers = {
        name: step_of.get(key, "no kept run")
        for key, result in results.items()
        for name in (objects_in(result.manifest) if result.manifest else ())
    }
    damaged = [name for name in makers if not cache.store.is_intact(name)]
    for name in damaged:
        cache.store.remove(name)
    return Audit(len(results), len(makers), {cache.store.location(n): makers[n] for n in damaged})


def collect_garbage(cache: Cache, keep: int, dry_run: bool = False) -> Sweep:
    """Keep the last `keep` runs of each flow and output folder, and its last completed one.

    While a run is live nothing is freed: what it will need is not known until it asks.
    """
    stored = dict(cache.store.sizes())
    results = dict(cache.catalog.all_results())
    # Read last, so that whatever was listed above belongs to a run that is seen here.
    records = [past.record for past in cache.history.recent()]
    if live := [record.run_id for record in records if record.state is RunState.RUNNING]:
        return Sweep(live_runs=live)

    kept = _kept_runs(records, keep)
    kept_ids = {record.run_id for record in kept}
    used_keys = {step.key for record in kept for step in record.steps}
    objects = {key: set(objects_in(r.manifest or {})) for key, r in results.items()}
    # A killed run may have stored results that it never got to list.
    doomed = {k for k, r in results.items() if k not in used_keys and r.run_id not in kept_ids}
    needed = set().union(*(names for key, names in objects.items() if key not in doomed))
    # A sweep's tables are the result of no step.
    needed |= {name for r in kept for e in r.exhibits for name in objects_in(e.stored or {})}
    # Another catalog may share a store outside the home, so there only our own objects go.
    ours = set(stored) if cache.home.owns_store else set().union(*objects.values())
    unused = (ours & set(stored)) - needed
    folders = _spent_folders(cache, kept)
    size = sum(stored[name] for name in unused) + sum(map(_folder_bytes, folders))
    old_runs = [record.run_id for record in records if record.run_id not in kept_ids]

    if not dry_run:
        cache.history.forget(old_runs)
        cache.catalog.forget_results(doomed)
        for name in unused:
            cache.store.remove(name)
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)
        for run_id in old_runs:
            (cache.home.logs / f"{run_id}.log").unlink(missing_ok=True)
            (cache.home.reports / f"{run_id}.html").unlink(missing_ok=True)
    return Sweep(runs=len(old_runs), results=len(doomed), size_bytes=size)


def _kept_runs(newest_first: list[RunRecord], keep: int) -> list[RunRecord]:
    seen: Counter[tuple[str, str]] = Counter()
    completed: set[tuple[str, str]] = set()
    kept = []
    for record in newest_first:
        line = (record.flow, record.out)
        seen[line] += 1
        last_completed = record.state is RunState.COMPLETED and line not in completed
        if last_completed:
            completed.add(line)
        if seen[line] <= keep or (keep and last_completed):
            kept.append(record)
    return kept


def _spent_folders(cache: Cache, kept: list[RunRecord]) -> list[Path]:
    """Scratch files that killed runs left, and the demos and zips that no kept run reads."""
    in_use = {part for record in kept if record.data for part in Path(record.data).parts}
    inputs = [*cache.home.demos.glob("*/"), *cache.home.folder.glob("archives/*/")]
    return [
        *(folder for folder in inputs if folder.name not in in_use),
        *cache.home.scratch.glob("*/"),
    ]


def _folder_bytes(folder: Path) -> int:
    return sum(file.lstat().st_size for file in folder.rglob("*") if file.is_file())
