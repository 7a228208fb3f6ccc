"""What differs between two past runs of a flow, from the catalog and the store alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ....core.errors import InputError, suggestion
from ....core.loading import flatten
from ....core.plan import ExhibitKind
from ....core.record import ExhibitRecord, InputRecord, RunRecord
from ....core.step import scratch_space
from ....storage.cache import Cache
from ....storage.reading import Loader
from ....storage.store import DamagedObjectError
from ....tasks.report.moved_cells import MovedCell, TableChange, compare_tables
from ....tasks.report.settings_list import show_setting

Changes = dict[str, tuple[str, str]]
"""By name, what a thing was in the first run and what in the second."""


@dataclass
class RunDifference:
    first: RunRecord
    second: RunRecord
    settings: Changes
    inputs: Changes
    code: dict[str, str]
    """By step, what became of its code."""
    versions: Changes
    tables: list[TableChange] = field(default_factory=list)
    equal_tables: list[str] = field(default_factory=list)
    uncompared: dict[str, str] = field(default_factory=dict)
    """By exhibit, why its two versions cannot be set side by side."""
    redrawn: list[str] = field(default_factory=list)
    """Figures whose data, settings or code differ."""

    def largest_moves(self, most: int | None) -> list[MovedCell]:
        cells = (cell for table in self.tables for cell in table.largest)
        return sorted(cells, key=lambda cell: cell.rank)[:most]


def diff_runs(
    first_name: str, second_name: str, only_table: str | None = None, most: int | None = None
) -> RunDifference:
    cache = Cache.from_environment()
    first, second = (cache.history.find(name).record for name in (first_name, second_name))
    if first.flow != second.flow:
        raise InputError(
            f"Run {first.run_id} is of {first.flow}, and run {second.run_id} of {second.flow}. "
            "Name two runs of one flow; `replikit status` lists them."
        )
    difference = RunDifference(
        first,
        second,
        settings=_changes(_settings(first), _settings(second), "not set"),
        inputs=_input_changes(first, second),
        code=_code_changes(first, second),
        versions=_changes(first.versions, second.versions, "not used"),
    )
    old, new = ({(e.kind, e.name): e for e in run.exhibits} for run in (first, second))
    wanted = list(old | new)
    if only_table is not None:
        tables = [name for kind, name in wanted if kind == ExhibitKind.TABLE]
        if only_table not in tables:
            raise InputError(f"There is no table '{only_table}'. {suggestion(only_table, tables)}")
        wanted = [(ExhibitKind.TABLE, only_table)]
    with scratch_space(cache.scratch) as scratch:
        for key in wanted:
            _compare(difference, old.get(key), new.get(key), Loader(cache.store, scratch), most)
    return difference


def _compare(
    difference: RunDifference,
    old: ExhibitRecord | None,
    new: ExhibitRecord | None,
    loader: Loader,
    most: int | None,
) -> None:
    if not (old and old.files and new and new.files):
        for exhibit, run in ((old, "first"), (new, "second")):
            if exhibit and exhibit.files:
                difference.uncompared[exhibit.files[0]] = f"made in the {run} run only"
    elif not (old.stored and new.stored):
        if _keys(difference.first, old) != _keys(difference.second, new):
            difference.redrawn.append(old.name)
    elif old.stored == new.stored:
        difference.equal_tables.append(old.name)
    elif old.files[0].endswith(".parquet"):
        difference.uncompared[old.files[0]] = "it changed, and is too large to compare"
    else:
        try:
            tables = loader.load(old.stored), loader.load(new.stored)
        except DamagedObjectError:
            difference.uncompared[old.files[0]] = "it changed, but a version is no longer stored"
            return
        if change := compare_tables(old.name, *tables, most):
            difference.tables.append(change)
        else:
            difference.equal_tables.append(old.name)


def _changes(first: Mapping[str, str], second: Mapping[str, str], lacking: str) -> Changes:
    pairs = {
        name: (first.get(name, lacking), second.get(name, lacking)) for name in {**first, **second}
    }
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def _settings(record: RunRecord) -> dict[str, str]:
    return {key: show_setting(value) for key, value in flatten(record.settings) if value != {}}


def _input_changes(first: RunRecord, second: RunRecord) -> Changes:
    """By contents and label: a file that only moved has not changed."""

    def described(found: InputRecord) -> str:
        return f"{found.provenance}, sha256 {found.sha256[:12]}" if found.sha256 else "absent"

    old, new = ({found.name: described(found) for found in run.inputs} for run in (first, second))
    return _changes(old, new, "absent")


def _code_changes(first: RunRecord, second: RunRecord) -> dict[str, str]:
    """A step that lacked its inputs has no digest, so nothing is known of its code."""
    old, new = ({step.name: step for step in run.wiring} for run in (first, second))
    changes = {}
    for name, step in (old | new).items():
        if name not in old or name not in new:
            changes[name] = f"in the {'first' if name in old else 'second'} run only"
        elif old[name].code and step.code and old[name].code != step.code:
            changes[name] = f"changed, in {step.source_file} or in what it calls"
    return changes


def _keys(record: RunRecord, exhibit: ExhibitRecord) -> list[str | None]:
    return [step.key for step in record.steps if step.step == exhibit.step]
