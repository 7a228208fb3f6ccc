"""What happened in a run. It is `run.json`, and the source of every account of the run."""

from collections import Counter
from datetime import datetime
from enum import StrEnum
from typing import Any

from pydantic import BaseModel

from .notes import RowCount
from .provenance import Provenance


class RunState(StrEnum):
    RUNNING = "running"
    COMPLETED = "completed"
    FAILED = "failed"
    INTERRUPTED = "interrupted"


class StepState(StrEnum):
    COMPUTED = "computed"
    CACHED = "cached"
    FAILED = "failed"
    SKIPPED = "skipped"


class Verdict(StrEnum):
    """How one of our numbers stands to the published one."""

    MATCH = "match"
    ROUNDING = "rounding"
    KNOWN_DIFFERENCE = "known_difference"
    DIFFERS = "differs"
    NOT_COMPARABLE = "not_comparable"


class InputRecord(BaseModel):
    name: str
    path: str | None
    """None if the input is absent."""
    sha256: str | None
    """Of the file; for a folder or a file with sidecars, of the list of their checksums."""
    synthetic: bool
    provenance: Provenance
    size_bytes: int
    expected: str
    source: str
    bundled: bool


class StepRecord(BaseModel):
    """A step, or one chunk of a chunked step."""

    name: str
    step: str
    chunk: str | None = None
    state: StepState
    reason: str = ""
    seconds: float = 0.0
    """Time spent in this run."""
    attempts: int = 0
    computing_seconds: float = 0.0
    """Time that the result took when it was computed, in this run or an earlier one."""
    peak_memory_gb: float = 0.0
    """Of the process that computed the result."""
    bad_input: bool = False
    key: str | None = None
    inputs: list[str] = []
    """Every input behind the result, however far back."""
    absent_inputs: list[str] = []
    """For a skipped step, the inputs that would let it run."""
    warnings: list[str] = []
    counts: list[RowCount] = []
    versions: dict[str, str] = {}
    """Of the outside programs that it ran, and their libraries."""


class StepDefinition(BaseModel):
    name: str
    description: str
    source_file: str
    needs: list[str]
    """The steps that it takes results from."""
    code: str | None = None
    """A digest of its code, with the helpers and constants that it reaches."""
    function: str = ""
    estimator: bool = False


class ExhibitRecord(BaseModel):
    kind: str
    name: str
    title: str
    caption: str = ""
    headline: bool = False
    step: str | None = None
    files: list[str] = []
    """Relative to the output folder. None if the exhibit could not be made."""
    reason: str = ""
    absent_inputs: list[str] = []
    caveat: str = ""
    """Names the synthetic and stand-in data behind it."""
    stored: dict[str, Any] | None = None
    """Where a table lies in the object store."""


class DemoRecord(BaseModel):
    shows: str
    next_commands: dict[str, list[str]]
    """For a real run, by what they are for."""


class RunRecord(BaseModel):
    flow: str
    title: str = ""
    run_id: str
    state: RunState
    error: str = ""
    """What stopped the run, if it was not a step."""
    command: str = ""
    data: str | None = None
    out: str = ""
    started_at: datetime
    seconds: float = 0.0
    workers: int = 0
    settings: dict[str, Any] = {}
    versions: dict[str, str] = {}
    machine: dict[str, Any] = {}
    demo: DemoRecord | None = None
    finding: str = ""
    """What a sweep found, in a sentence or two. Other runs have none."""
    remarks: list[str] = []
    inputs: list[InputRecord] = []
    wiring: list[StepDefinition] = []
    steps: list[StepRecord] = []
    exhibits: list[ExhibitRecord] = []
    verification: dict[str, int] = {}
    """Published cells by verdict."""
    unknown_causes: int = 0
    """How many of the known differences have no cause that could be shown."""
    outputs: dict[str, int] = {}
    """A reproduced package's outputs by verdict."""
    files: list[str] = []
    """Everything that replikit wrote in the output folder."""

    def steps_in(self, state: StepState) -> list[StepRecord]:
        return [step for step in self.steps if step.state is state]

    def step_tally(self) -> str:
        tally = Counter(step.state for step in self.steps)
        return ", ".join(f"{tally[state]} {state}" for state in StepState)

    def leads_with_demo(self) -> bool:
        """Whether what the demo shows comes first. A failure, or a number that differs, does."""
        sound = self.state is RunState.COMPLETED and not self.verification.get(Verdict.DIFFERS)
        return self.demo is not None and sound and not self.finding

    def compared(self) -> int:
        return sum(self.verification.values()) - self.verification.get(Verdict.NOT_COMPARABLE, 0)

    def verdict_tally(self) -> str:
        counts = {verdict: self.verification.get(verdict, 0) for verdict in Verdict}
        if not (total := sum(counts.values())):
            return "no published numbers to compare"
        tally = {verdict: f"{n:,} {verdict.replace('_', ' ')}" for verdict, n in counts.items()}
        if unknown := self.unknown_causes:
            shown = counts[Verdict.KNOWN_DIFFERENCE] - unknown
            tally[Verdict.KNOWN_DIFFERENCE] += (
                f" ({shown:,} cause shown, {unknown:,} cause unknown)"
            )
        return f"{total:,} published number{'s' * (total > 1)}: {', '.join(tally.values())}"

    def outputs_amiss(self) -> int:
        return self.outputs.get("differs", 0) + self.outputs.get("not_regenerated", 0)

    def output_verdict(self) -> str:
        """The answer to "did the package's outputs come out again?", in a sentence or two."""
        counts = Counter(self.outputs)
        if not (shipped := counts.total() - counts["new"]):
            return f"The package ships no output to compare with. This run wrote {counts['new']:,}."
        wording = {
            "differs": ("differs", "differ"),
            "check_by_eye": ("needs a look by eye", "need a look by eye"),
            "not_regenerated": ("was not regenerated", "were not regenerated"),
        }
        same = shipped - sum(counts[verdict] for verdict in wording)
        rest = [
            f"{counts[v]:,} {words[counts[v] > 1]}" for v, words in wording.items() if counts[v]
        ]
        opening = f"{same:,} of {shipped:,} shipped output{'s' * (shipped > 1)} came out again"
        return f"{opening}; {', '.join(rest)}." if rest else f"{opening}."

    def problems(self) -> str:
        """Each different error once, with the steps or chunks that met it."""
        met_by: dict[str, list[str]] = {}
        for step in self.steps_in(StepState.FAILED):
            met_by.setdefault(step.reason, []).append(step.name)
        lines = [
            f"{names[0]}{f' and {len(names) - 1} more' if names[1:] else ''}: {reason}"
            for reason, names in met_by.items()
        ]
        return "\n".join(filter(None, [self.error, *lines]))
