"""The report and the README of a reproduction: what a data editor sends to the authors."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ...core.record import RunRecord, RunState, StepRecord, StepState
from ..report.templating import fill_template
from ..report.wording import counted
from .compare.verdicts import SAME, Finding, Outcome
from .kinds import is_result, natural_order
from .ledger import Ledger
from .outputs import Turn
from .settings import ReproduceSettings
from .survey.package import Survey

_TEMPLATES = Path(__file__).with_name("templates")
_MARKS = {
    Outcome.DIFFERS: ("✗", "differs", "a number, sign, star or label changed"),
    Outcome.NOT_REGENERATED: ("○", "not regenerated", "shipped, but not computed"),
    Outcome.CHECK_BY_EYE: ("?", "check by eye", "does not look the same"),
    Outcome.SAME_NUMBERS: ("✓", "same numbers", "to the digits printed"),
    Outcome.SAME_PICTURE: ("✓", "same picture", "drawn at one size"),
    Outcome.IDENTICAL: ("✓", "identical", "the same bytes"),
    Outcome.NEW: ("+", "new", "written, but not shipped"),
}


@dataclass(frozen=True)
class DataFile:
    path: str
    size: int
    sha256: str
    readers: list[str]
    is_put_back: bool


@dataclass(frozen=True)
class Dossier:
    record: RunRecord
    start: Ledger
    turns: Sequence[Turn]
    findings: list[Finding] | None
    """None if the run stopped before the comparison."""
    settings: ReproduceSettings
    caveat: str

    @property
    def survey(self) -> Survey:
        return self.start.survey

    @cached_property
    def by_gravity(self) -> list[Finding]:
        return sorted(
            self.findings or (), key=lambda found: list(Outcome).index(Outcome(found.verdict))
        )

    @cached_property
    def tally(self) -> Counter[str]:
        return Counter(found.verdict for found in self.by_gravity)

    @property
    def verdict(self) -> str:
        if self.findings is None:
            ending = "was interrupted" if self.record.state is RunState.INTERRUPTED else "failed"
            return f"The run {ending} before the outputs were compared."
        return self.record.output_verdict()

    @property
    def is_sound(self) -> bool:
        others = self.tally.total() - sum(self.tally[verdict] for verdict in (*SAME, Outcome.NEW))
        return self.record.state is RunState.COMPLETED and not others and not self.reservations

    @cached_property
    def reservations(self) -> list[str]:
        """What qualifies the verdict."""
        steps, found = self.scripts, self.by_gravity
        counts = {
            "Scripts that failed": sum(s.state is StepState.FAILED for s, _ in steps),
            "Scripts that could not run": sum(s.state is StepState.SKIPPED for s, _ in steps),
            "Outputs that rest on a shipped file which this run had not computed": sum(
                "It rests on the shipped" in one.note for one in found
            ),
            "Outputs that changed when the code ran a second time, as with an unset seed": sum(
                one.stable == "no" for one in found
            ),
            "Tables with numbers that were not found in the paper": sum(
                bool(one.not_in_paper) for one in found
            ),
        }
        return [f"{text}: {count:,}." for text, count in counts.items() if count]

    @cached_property
    def scripts(self) -> list[tuple[StepRecord, Turn | None]]:
        turns = {turn.script.name: turn for turn in self.turns}
        names = {script.name for script in self.survey.scripts}
        return [
            (step, turns.get(step.name))
            for step in self.record.steps
            if step.name in names or step.state is StepState.FAILED
        ]

    @property
    def cost(self) -> tuple[float, float]:
        """The scripts' seconds, and the most bytes of memory that one held."""
        runs = [turn.run for turn in self.turns if turn.run]
        peak_gb = max((run.peak_memory_gb for run in runs), default=0.0)
        return sum(run.seconds for run in runs), 1e9 * peak_gb

    @property
    def sees_reads(self) -> bool:
        return all(turn.run.sees_reads for turn in self.turns if turn.run)

    @cached_property
    def software(self) -> list[tuple[str, str, dict[str, str | None]]]:
        """Each program that the steps need, its version, and the libraries that the code names."""
        survey = self.survey
        return [
            (
                program.language or Path(path).name,
                program.version or "version not known",
                survey.libraries.get(path, {}),
            )
            for path, program in survey.needed_programs.items()
        ]

    @property
    def versions(self) -> dict[str, str]:
        found = {}
        for name, version, libraries in self.software:
            found[f"{name} (for the scripts)"] = version
            found |= {f"{library} ({name})": of for library, of in libraries.items() if of}
        return found

    @cached_property
    def data_files(self) -> list[DataFile]:
        readers: dict[str, list[str]] = {}
        put_back, made = set[str](), set[str]()
        for name, run in ((turn.script.name, turn.run) for turn in self.turns if turn.run):
            put_back.update(run.put_back)
            for path in set(run.read) - made if run.sees_reads else ():
                readers.setdefault(path, []).append(name)
            made.update(run.written)
        return [
            DataFile(path, entry.size, entry.sha256, readers.get(path, []), path in put_back)
            for path, entry in sorted(
                self.start.package.items(), key=lambda at: natural_order(at[0])
            )
            if path not in self.survey.sources
            if path in readers or path in put_back or self._is_unread_data(path, made)
        ]

    def _is_unread_data(self, path: str, made: set[str]) -> bool:
        is_prose = path.lower().endswith((".md", ".pdf", ".html", ".tex", ".docx", ".png"))
        return is_result(path) and not (is_prose or path in made or path in self.survey.shipped)

    def made_by(self, script: str) -> list[Finding]:
        regenerated = (f for f in self.findings or () if f.verdict != Outcome.NOT_REGENERATED)
        return [found for found in regenerated if found.script == script]

    @property
    def edits_in_words(self) -> str:
        edits = self.survey.edits
        return f"with {counted(len(edits), 'file')} edited or added" if edits else "with no edit"


def render_report(dossier: Dossier) -> str:
    return _fill("reproduction.html", dossier)


def render_readme(dossier: Dossier) -> str:
    return _fill("reproduction.md", dossier)


def _fill(template: str, dossier: Dossier) -> str:
    given = {"record": dossier.record, "survey": dossier.survey, "marks": _MARKS}
    return fill_template(template, _TEMPLATES, dossier=dossier, **given)
