"""Each step of a run with its chunks added up: times, notes, and what was left undone."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from ...core.notes import RowCount
from ...core.record import (
    ExhibitRecord,
    InputRecord,
    RunRecord,
    StepDefinition,
    StepRecord,
    StepState,
)

_WORST_FIRST = (StepState.FAILED, StepState.COMPUTED, StepState.CACHED, StepState.SKIPPED)


@dataclass(frozen=True)
class StepTotal:
    definition: StepDefinition
    state: StepState
    chunks: str
    """Such as "12 chunks, 1 failed". Empty for a step that is not chunked."""
    seconds: float
    """That computing it took, in this run or an earlier one."""
    peak_memory_gb: float
    counts: list[RowCount]
    warnings: list[str]


@dataclass
class Gap:
    """Steps and exhibits that were left out for one reason."""

    reason: str
    absent: list[InputRecord]
    steps: list[str] = field(default_factory=list)
    exhibits: list[str] = field(default_factory=list)


def total_steps(record: RunRecord) -> list[StepTotal]:
    """In the order of the wiring, so each comes after those that it needs."""
    parts = defaultdict(list)
    for step in record.steps:
        parts[step.step].append(step)
    return [_total(definition, parts[definition.name]) for definition in record.wiring]


def find_gaps(record: RunRecord) -> list[Gap]:
    inputs = {found.name: found for found in record.inputs}
    gaps: dict[object, Gap] = {}

    def gap_of(undone: StepRecord | ExhibitRecord) -> Gap:
        absent = [inputs[name] for name in sorted(undone.absent_inputs) if name in inputs]
        cause = tuple(found.name for found in absent) or undone.reason
        return gaps.setdefault(cause, Gap(undone.reason, absent))

    for exhibit in record.exhibits:
        if not exhibit.files:
            gap_of(exhibit).exhibits.append(exhibit.title)
    for step in record.steps_in(StepState.SKIPPED):
        if step.step not in (gap := gap_of(step)).steps:
            gap.steps.append(step.step)
    return list(gaps.values())


def _total(definition: StepDefinition, parts: list[StepRecord]) -> StepTotal:
    states = Counter(part.state for part in parts)
    chunks = ""
    if any(part.chunk is not None for part in parts):
        undone = (f"{states[s]:,} {s}" for s in (StepState.FAILED, StepState.SKIPPED) if states[s])
        chunks = ", ".join([f"{len(parts):,} chunk{'s' * (len(parts) > 1)}", *undone])
    return StepTotal(
        definition,
        next((state for state in _WORST_FIRST if states[state]), StepState.SKIPPED),
        chunks,
        sum(part.computing_seconds or part.seconds for part in parts),
        max((part.peak_memory_gb for part in parts), default=0.0),
        _add_counts(parts),
        list(dict.fromkeys(text for part in parts for text in part.warnings)),
    )


def _add_counts(parts: list[StepRecord]) -> list[RowCount]:
    before: Counter[tuple[str, str]] = Counter()
    after: Counter[tuple[str, str]] = Counter()
    for count in (count for part in parts for count in part.counts):
        before[count.rule, count.unit] += count.before
        after[count.rule, count.unit] += count.after
    return [RowCount(rule, rows, after[rule, unit], unit) for (rule, unit), rows in before.items()]
