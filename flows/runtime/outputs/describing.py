"""The parts of a run's record that describe its inputs, its wiring and its machine."""

import importlib.metadata
import inspect
import os
import platform
from pathlib import Path
from typing import Any

import psutil

from .... import __version__
from ....core.inputs import Input
from ....core.provenance import Provenance
from ....core.record import InputRecord, StepDefinition
from ....core.refs import FirstOf, Ref, Result, Step, refs_in
from ....core.step import describe_step, is_estimator
from ....core.urls import mask_credentials
from ....storage.digests import digest_of
from ....storage.keys.key import library_versions
from ..schedule.jobs import HashedInput
from ..schedule.keying import KeyMaker, contents_of

_PACKAGE_FOLDER = Path(__file__).parents[3]


def describe_input(found: Input, hashed: HashedInput | None) -> InputRecord:
    sha256 = None
    if hashed is not None:
        one_file = [file.location for file in hashed.files] == [hashed.location]
        sha256 = hashed.files[0].sha256 if one_file else digest_of(contents_of(hashed))
    return InputRecord(
        name=found.name,
        path=found.location and mask_credentials(found.location),
        sha256=sha256,
        synthetic=found.provenance is Provenance.SYNTHETIC,
        provenance=found.provenance,
        size_bytes=found.size_bytes,
        expected=found.expected,
        source=found.source.title,
        bundled=found.bundled,
    )


def describe_definition(step: Step, keys: KeyMaker) -> StepDefinition:
    file = Path(inspect.getfile(inspect.unwrap(step.function)))
    ours = file.is_relative_to(_PACKAGE_FOLDER / "tasks")
    return StepDefinition(
        name=step.name,
        description=describe_step(step.function),
        source_file=f"replikit/{file.relative_to(_PACKAGE_FOLDER).as_posix()}"
        if ours
        else file.name,
        needs=list(dict.fromkeys(n for ref in refs_in(step.arguments) for n in steps_behind(ref))),
        code=None if step.absence else keys.code_of(step).digest,
        function=getattr(step.function, "__name__", ""),
        estimator=is_estimator(step.function),
    )


def steps_behind(ref: Ref) -> list[str]:
    """The step that gives a value. Of alternatives, the first that absent files leave open."""
    if isinstance(ref, FirstOf):
        return steps_behind(next((c for c in ref.choices if c.available), ref.choices[0]))
    return [ref.step.name] if isinstance(ref, Result) else []


def describe_versions(steps: list[Step], keys: KeyMaker) -> dict[str, str]:
    reached = {n for s in steps if not s.absence for n in keys.code_of(s).libraries}
    return {
        "replikit": __version__,
        "python": platform.python_version(),
        **{name: importlib.metadata.version(name) for name in ("prefect", "dask")},
        **{name: version for name, version in library_versions(reached).items() if name in reached},
    }


def describe_machine() -> dict[str, Any]:
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9, 1),
    }
