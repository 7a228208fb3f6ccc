"""Writes a step's table to a file of the user's choice."""

import re
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from ....core.errors import InputError
from ....core.notes import warn
from ....core.record import RunRecord
from ....core.step import scratch_space
from ....storage.cache import Cache
from ....storage.manifests import Manifest, children
from ....storage.reading import Loader
from ....storage.values.frames import for_parquet
from ....tasks.exhibits.csv_tables import CAVEAT_COLUMN, to_csv, with_index_as_columns
from ..outputs.folder import partial_beside
from ..registry import find_flow, study_file
from .results import find_result

_TABLE_KINDS = ("frame", "layer", "arrow", "series")
_LONGEST_STATA_NAME = 32


def export_table(
    flow: str, step: str, target: Path, run: str | None
) -> tuple[int | None, RunRecord]:
    """Chunks are stacked in order. Returns the number of rows, and the run that they came from.

    A file that a script wrote is copied as it is, and its rows are not counted.
    """
    writers = {".csv": _write_csv, ".parquet": _write_parquet, ".dta": _write_stata}
    write, cache = writers.get(target.suffix.lower()), Cache.from_environment()
    wrong_suffix = f"{target} should end in .csv, .parquet or .dta, or as a script's own file does."
    name = find_flow(flow).name if study_file(flow) else flow
    runs = [cache.history.find(run)] if run else cache.history.recent(1, name)
    if runs and not run and runs[0].request.get("sweep"):  # it made only some of the steps
        runs = [past for past in cache.history.recent(flow=name) if not past.request.get("sweep")]
    if not runs or runs[0].record.flow != name:
        lack = f"There is no such run of '{name}' here. `replikit status` lists the runs."
        raise InputError(lack if write else f"{lack} Also, {wrong_suffix}")
    manifest, caveat = find_result(runs[0].record, step, cache)
    if (stored := _script_file(manifest, step, target)) is not None:
        _copy_out(cache.store.fetch(stored), target, caveat)
        return None, runs[0].record
    if write is None:
        raise InputError(wrong_suffix)
    tables = _tables_in(manifest, step)
    with partial_beside(target) as partial:
        with scratch_space(cache.scratch) as scratch:
            rows = write(_frames(tables, Loader(cache.store, scratch), step, caveat), partial)
        partial.replace(target)
    return rows, runs[0].record


def _files_in(manifest: Manifest) -> Iterator[tuple[str, str]]:
    """Each file's path, as the step named it, and its object."""
    yield from manifest.get("files", {}).items()
    for part in children(manifest):
        yield from _files_in(part)


def _script_file(manifest: Manifest, name: str, target: Path) -> str | None:
    """The file that has the target's name, or else the only one with its suffix."""
    files, suffix = list(_files_in(manifest)), target.suffix.lower()
    named = [file for file in files if f"/{target.as_posix()}".endswith(f"/{Path(file[0]).name}")]
    alike = named or [file for file in files if file[0].lower().endswith(suffix or "/")]
    if suffix == ".parquet" and len(named) != 1:  # the parts of one table, to be stacked
        return None
    if len(alike) > 1:
        within = [file for file in alike if str(target).endswith(file[0].partition("/")[2] or "/")]
        alike = within or alike
    if len(alike) > 1 or (files and not alike and not _holds_tables(manifest)):
        listed = ", ".join(path.removeprefix("files/") for path, _ in (alike or files)[:12])
        raise InputError(f"'{name}' wrote {listed}. End --to in the name of one.")
    return alike[0][1] if alike else None


def _copy_out(file: Path, target: Path, caveat: str) -> None:
    if caveat:
        warn(f"{target} is the script's own file, so it lacks this label. {caveat}")
    with partial_beside(target) as partial:
        shutil.copyfile(file, partial)
        partial.replace(target)


def _holds_tables(manifest: Manifest) -> bool:
    in_files = any(name.endswith(".parquet") for name in manifest.get("files", ()))
    return (
        manifest["kind"] in _TABLE_KINDS or in_files or any(map(_holds_tables, children(manifest)))
    )


def _tables_in(manifest: Manifest, name: str) -> list[Manifest]:
    if not _holds_tables(manifest):
        raise InputError(f"'{name}' gives no table, so there is nothing to export.")
    if manifest["kind"] in (*_TABLE_KINDS, "path"):
        return [manifest]
    labels = manifest.get("keys") or manifest.get("fields") or ()
    named = zip(labels, children(manifest), strict=False)
    choices = [label for label, part in named if isinstance(label, str) and _holds_tables(part)]
    if len(choices) > 1:
        listed = ", ".join(f"{name}.{choice}" for choice in choices)
        raise InputError(f"'{name}' gives several tables. Name one: {listed}.")
    return [t for part in children(manifest) if _holds_tables(part) for t in _tables_in(part, name)]


def _frames(
    tables: list[Manifest], loader: Loader, name: str, caveat: str
) -> Iterator[pd.DataFrame]:
    columns = None
    for manifest in tables:
        for frame in map(with_index_as_columns, _as_frames(loader.load(manifest))):
            columns = list(frame.columns) if columns is None else columns
            if set(frame.columns) != set(columns):
                raise InputError(
                    f"The parts of '{name}' have different columns. Export one chunk by its name "
                    f"in `replikit status RUN`, or one part as {name}.0."
                )
            yield frame[columns].assign(**{CAVEAT_COLUMN: caveat} if caveat else {})


def _as_frames(value: object) -> Iterator[pd.DataFrame]:
    if isinstance(value, Path):
        for file in [value] if value.is_file() else sorted(value.rglob("*.parquet")):
            yield pq.ParquetFile(file).read().to_pandas()
    elif isinstance(value, pd.DataFrame | pd.Series):
        yield value.to_frame() if isinstance(value, pd.Series) else value
    else:
        yield value.to_pandas()  # type: ignore[attr-defined]


def _without_geometry(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.to_wkt(rounding_precision=-1) if hasattr(frame, "to_wkt") else frame


def _write_csv(frames: Iterator[pd.DataFrame], path: Path) -> int:
    rows = 0
    with path.open("wb") as file:
        for position, frame in enumerate(frames):
            file.write(to_csv(_without_geometry(frame), header=position == 0))
            rows += len(frame)
    return rows


def _write_parquet(frames: Iterator[pd.DataFrame], path: Path) -> int:
    whole = pd.concat(frames, ignore_index=True)
    for_parquet(whole)[0].to_parquet(path)
    return len(whole)


def _write_stata(frames: Iterator[pd.DataFrame], path: Path) -> int:
    whole = _without_geometry(pd.concat(frames, ignore_index=True))
    names = [re.sub(r"\W|^(?=\d)", "_", str(name))[:_LONGEST_STATA_NAME] for name in whole.columns]
    columns = {name: _for_stata(whole.iloc[:, n]) for n, name in enumerate(names)}
    if len(columns) < len(names):
        raise InputError(
            "Two columns would get the same name in Stata. Export as .csv or .parquet."
        )
    with warnings.catch_warnings(action="ignore"):  # of renaming a column called, say, `in`
        pd.DataFrame(columns).to_stata(path, write_index=False, version=118)
    return len(whole)


def _for_stata(values: pd.Series) -> pd.Series:
    """Stata has no Boolean, no missing text and no integer above 2^53."""
    kind = values.dtype.kind
    if kind == "M":
        return values.astype("datetime64[ms]")
    if kind in "iu" and (values.abs() > 2**53).any():
        return values.astype("str").fillna("")
    if kind in "biuf":
        return values.astype("float64").replace([float("inf"), -float("inf")], float("nan"))
    return values.astype("str").fillna("").astype(object)
