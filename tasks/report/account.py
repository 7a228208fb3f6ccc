"""All that the report and the replication README tell of a run."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath

from ...core.inputs import Source
from ...core.provenance import Provenance
from ...core.record import InputRecord, RunRecord, RunState, Verdict
from .settings_list import SettingLine
from .step_totals import Gap, StepTotal, find_gaps, total_steps
from .verification import CheckedCell
from .wording import counted


@dataclass(frozen=True)
class Account:
    record: RunRecord
    summary: str = ""
    citation: str = ""
    sources: Mapping[str, Source] = field(default_factory=dict)
    """By the name of the input."""
    settings: Sequence[SettingLine] = ()
    checked: Sequence[CheckedCell] | None = ()
    """None if the comparison itself failed."""

    @cached_property
    def steps(self) -> list[StepTotal]:
        return total_steps(self.record)

    @cached_property
    def gaps(self) -> list[Gap]:
        return find_gaps(self.record)

    @property
    def computing_seconds(self) -> float:
        return sum(step.seconds for step in self.steps)

    @property
    def peak_memory_bytes(self) -> float:
        return 1e9 * max((step.peak_memory_gb for step in self.steps), default=0.0)

    @property
    def changed_settings(self) -> list[SettingLine]:
        return [line for line in self.settings if line.changed]

    @property
    def listed_inputs(self) -> list[InputRecord]:
        return [i for i in self.record.inputs if i.path or not self.source_of(i).alternative]

    @cached_property
    def inputs_by_source(self) -> dict[Source, list[InputRecord]]:
        grouped: dict[Source, list[InputRecord]] = {}
        for found in self.listed_inputs:
            grouped.setdefault(self.source_of(found), []).append(found)
        return grouped

    @property
    def data_citations(self) -> list[str]:
        """Of the data that the run read. A synthetic file is not its source's work."""
        cited = (
            self.source_of(found).citation
            for found in self.record.inputs
            if found.path and not found.synthetic
        )
        return [text for text in dict.fromkeys(cited) if text and text != self.citation]

    @property
    def data_warning(self) -> str:
        """Names every synthetic and stand-in source behind the run's results."""
        used = {name for step in self.record.steps for name in step.inputs}
        wording = {
            Provenance.SYNTHETIC: "Synthetic data, made up to exercise the code",
            Provenance.STAND_IN: "Stand-in data, real but not the paper's own",
        }
        sentences = []
        for provenance, label in wording.items():
            behind = (i for i in self.record.inputs if i.provenance is provenance)
            if titles := dict.fromkeys(found.source for found in behind if found.name in used):
                sentences.append(f"{label}: {'; '.join(titles)}.")
        return " ".join(sentences)

    @property
    def verdict(self) -> str:
        """The answer to "did it replicate?", in a sentence."""
        if self.record.finding:
            return self.record.finding
        if self.record.state is RunState.INTERRUPTED:
            return "The run was interrupted, so its results are incomplete."
        if self.record.state is not RunState.COMPLETED:
            return "The run failed, so its results are incomplete."
        if self.record.outputs:
            return self.record.output_verdict()
        counts = Counter(self.record.verification)
        if counts.total():
            return _verdict_on(counts) + _unknown_causes(self.record.unknown_causes)
        if self.citation:
            return "No published number is known for this paper, so nothing is compared with it."
        return "The run completed. It replicates no paper, so there is nothing to compare."

    def source_of(self, found: InputRecord) -> Source:
        return self.sources.get(found.name) or Source(found.source)

    def place_of(self, found: InputRecord) -> str:
        """Within the data folder, which means something on another machine too."""
        if found.path is None:
            return found.expected or found.name
        inside = found.path.removeprefix(f"{self.record.data}/")
        return PurePosixPath(found.path).name if inside == found.path else inside

    def status_of(self, found: InputRecord) -> str:
        if found.path is None:
            return "absent"
        if found.provenance is Provenance.PROVIDED and found.bundled:
            return "bundled"
        return found.provenance.replace("_", "-")

    def statuses_of(self, inputs: Sequence[InputRecord]) -> str:
        counts = Counter(map(self.status_of, inputs))
        return ", ".join(f"{number:,} {status}" for status, number in counts.items())


def _verdict_on(counts: Counter[str]) -> str:
    published = counted(counts.total(), "published number")
    reproduced = counts[Verdict.MATCH] + counts[Verdict.ROUNDING]
    known, unchecked = counts[Verdict.KNOWN_DIFFERENCE], counts[Verdict.NOT_COMPARABLE]
    if differing := counts[Verdict.DIFFERS]:
        return f"This run differs from the paper in {differing:,} of {published}."
    if unchecked == counts.total():
        return f"This run cannot be compared with the paper's {published}."
    opening = f"This run reproduces {reproduced:,} of {published}."
    explained = "is a known difference" if known == 1 else "are known differences"
    if known and unchecked:
        return f"{opening} Of the rest, {known:,} {explained} and {unchecked:,} cannot be compared."
    if known or unchecked:
        rest = explained if known else "cannot be compared"
        return f"{opening} The other {known or unchecked:,} {rest}."
    return opening


def _unknown_causes(number: int) -> str:
    return f" The cause of {counted(number, 'known difference')} is unknown." if number else ""
