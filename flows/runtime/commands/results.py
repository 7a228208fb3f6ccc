"""Reads the stored result of any step of a past run."""

from typing import Any

from ....core.errors import InputError, ReplikitError, suggestion
from ....core.inputs import Input, Source, caveat
from ....core.record import RunRecord, StepRecord
from ....core.step import scratch_folder
from ....storage.cache import Cache
from ....storage.manifests import Manifest, gathered, select
from ....storage.reading import Loader


class FinishedRun(RunRecord):
    """What `replikit.run` returns: the contents of `run.json`, and a way to each result."""

    def result(self, name: str) -> Any:
        """A step's result (for a chunked step, a list), a chunk's, or `STEP.PART` of either."""
        cache = Cache.from_environment()
        manifest, _ = find_result(self, name, cache)
        return Loader(cache.store, scratch_folder(), copies=True).load(manifest)

    def __repr__(self) -> str:
        return f"<{self.flow} run {self.run_id}: {self.state}; {self.step_tally()}; in {self.out}>"

    __str__ = __repr__


def find_result(record: RunRecord, name: str, cache: Cache) -> tuple[Manifest, str]:
    """The manifest of a result, and the label that its lineage gives it."""
    steps, parts = _steps_named(record, name)
    manifests = []
    for step in steps:
        found = cache.find(step.key) if step.key else None
        if found is None or found.manifest is None:
            why = "it is no longer stored" if step.key and not found else step.reason
            raise InputError(
                f"'{step.name}' has no result in run {record.run_id}, where it was {step.state}: "
                f"{why}. Run the flow again once that is fixed."
            )
        try:
            manifests.append(select(found.manifest, parts, cache.store))
        except ReplikitError as error:
            raise InputError(f"{step.name}: {error}") from None
    used = {input_name for step in steps for input_name in step.inputs}
    label = caveat(
        Input(found.name, "", Source(found.source), provenance=found.provenance)
        for found in record.inputs
        if found.name in used
    )
    all_chunks = steps[0].chunk is not None and name == ".".join([steps[0].step, *parts])
    return gathered(manifests) if all_chunks else manifests[0], label


def _steps_named(record: RunRecord, name: str) -> tuple[list[StepRecord], tuple[str, ...]]:
    words = name.split(".")
    for length in range(len(words), 0, -1):  # a chunk's own name may hold a dot
        head = ".".join(words[:length])
        if steps := [step for step in record.steps if head in (step.step, step.name)]:
            return steps, tuple(words[length:])
    hint = suggestion(words[0], {step.step for step in record.steps})
    raise InputError(f"{record.flow} has no step '{words[0]}'. {hint}")
