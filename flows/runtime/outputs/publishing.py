"""Turns the stored results that a plan names into the files of the output folder."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ....core.errors import InputError, ReplikitError
from ....core.inputs import Input, caveat
from ....core.plan import Comparison, Exhibit, ExhibitKind, Plan
from ....core.record import ExhibitRecord, RunRecord, RunState
from ....core.refs import Ref
from ....core.small_cells import blank_small_cells, blanking_note
from ....storage.manifests import Manifest
from ....storage.reading import Loader
from ....tasks.exhibits.csv_tables import to_csv
from ....tasks.exhibits.large_files import LargeFile, is_worth_batches
from ....tasks.exhibits.latex import to_latex
from ....tasks.exhibits.pictures import Picture
from ....tasks.exhibits.printed import PrintedTable
from ....tasks.packages.exhibits import figure_files, table_files
from ....tasks.report.account import Account
from ....tasks.report.page import render_report
from ....tasks.report.published_cells import read_published
from ....tasks.report.replication_readme import render_readme
from ....tasks.report.settings_list import list_settings
from ....tasks.report.verification import (
    CheckedCell,
    OurCells,
    count_verdicts,
    verification_table,
    verify,
)
from ..schedule.binding import Binder, Trace, UnavailableError
from ..schedule.faults import describe_error
from ..schedule.jobs import Stored
from ..wiring import Wiring
from .describing import steps_behind

VERIFICATION_FILE = "tables/verification.csv"


@dataclass(frozen=True)
class Fetched:
    """A result with the label that its lineage gives it, or why there is none."""

    value: Any = None
    manifest: Manifest | None = None
    inputs: frozenset[Input] = frozenset()
    reason: str = ""
    absent_inputs: list[str] = field(default_factory=list)

    @property
    def caveat(self) -> str:
        return caveat(self.inputs)


def file_names(plan: Plan) -> list[str]:
    """What a run may write under tables/ and figures/."""
    names = [name for exhibit in plan.exhibits for name in _names_of(exhibit)]
    if VERIFICATION_FILE in map(str.casefold, names):
        raise InputError("Every run writes a table named 'verification'. Rename the flow's own.")
    return [*names, VERIFICATION_FILE]


def figure_names(name: str) -> list[str]:
    return [f"figures/{name}.png", f"figures/{name}.pdf"]


def _names_of(exhibit: Exhibit) -> list[str]:
    if exhibit.kind is ExhibitKind.FIGURE:
        return figure_names(exhibit.name)
    if exhibit.as_parquet:
        return [f"tables/{exhibit.name}.parquet"]
    return [
        f"tables/{exhibit.name}.{kind}" for kind in ("csv", "tex")[: 2 if exhibit.printed else 1]
    ]


def _blanked_rows(plan: Plan, record: RunRecord) -> dict[str, dict[str, int]]:
    """For each step, the rows blanked on the way to its result, by the step that blanked them."""
    counts = {step.step: step.counts for step in record.steps}
    behind: dict[str, dict[str, int]] = {}
    for step in record.wiring:
        found = {name: rows for need in step.needs for name, rows in behind.get(need, {}).items()}
        if plan.steps[step.name].function is blank_small_cells:
            found[step.name] = sum(c.before - c.after for c in counts.get(step.name, ()))
        behind[step.name] = found
    return behind


class Publisher:
    def __init__(self, wiring: Wiring, binder: Binder, loader: Loader) -> None:
        self._wiring = wiring
        self._binder = binder
        self._loader = loader
        self.files: dict[str, bytes | LargeFile] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        self._heads: dict[str, pd.DataFrame] = {}
        self._printed: dict[str, PrintedTable] = {}
        self._pictures: dict[str, bytes] = {}
        self._faults: list[Exception] = []
        self._blanked: dict[str, dict[str, int]] = {}

    def publish(self, record: RunRecord) -> None:
        """Fill `files`, and add the exhibits and the verdicts to the record.

        A fault in one exhibit, or in the comparison, is raised once all the rest is made.
        """
        for step in record.steps:
            record.versions |= step.versions
        self._blanked = _blanked_rows(self._wiring.plan, record)
        record.exhibits = [self._exhibit(exhibit) for exhibit in self._wiring.plan.exhibits]
        checked = self._verify()
        record.verification = count_verdicts(checked or ())
        record.unknown_causes = sum(cell.cause == "unknown" for cell in checked or ())
        if self._faults:
            error = record.error or describe_error(self._faults[0]).message
            record = record.model_copy(update={"state": RunState.FAILED, "error": error})
        self._give_account(record, checked)
        if self._faults:
            raise self._faults[0]

    def _exhibit(self, exhibit: Exhibit) -> ExhibitRecord:
        try:
            content, made = self._make(exhibit)
        except Exception as error:
            self._faults.append(error)
            content, made = Fetched(reason=describe_error(error).message), []
        files = (
            made if isinstance(made, dict) else dict(zip(_names_of(exhibit), made, strict=False))
        )
        self.files |= files
        is_printed = exhibit.kind is ExhibitKind.TABLE and exhibit.name in self._printed
        notes = [] if is_printed else self._blanking_notes(exhibit.content)
        if isinstance(large := next(iter(files.values()), None), LargeFile):
            notes.append(f"These are the first of its {large.rows:,} rows.")
        return ExhibitRecord(
            kind=exhibit.kind,
            name=exhibit.name,
            title=exhibit.title,
            caption=" ".join(filter(None, [exhibit.caption, *notes])),
            headline=exhibit.headline,
            step=next(iter(steps_behind(exhibit.content)), None),
            files=list(files),
            reason=content.reason,
            absent_inputs=content.absent_inputs,
            caveat=content.caveat,
            stored=content.manifest if exhibit.kind is ExhibitKind.TABLE else None,
        )

    def _make(self, exhibit: Exhibit) -> tuple[Fetched, list[Any] | dict[str, Any]]:
        is_table = exhibit.kind is ExhibitKind.TABLE
        if exhibit.as_parquet:
            content = self._fetch(exhibit.content, list, exhibit.name)
        else:
            kind = pd.DataFrame if is_table else Picture
            may_be_large = is_table and not (exhibit.printed or exhibit.headline)
            content = self._fetch(exhibit.content, kind, exhibit.name, True, may_be_large)
        if content.value is None:
            return content, []
        if isinstance(content.value, list):
            large = LargeFile(content.value, content.caveat, exhibit.as_parquet)
            self._heads[exhibit.name] = large.head()
            return content, [large]
        if isinstance(content.value, Path):
            return replace(content, manifest=None), self._from_file(exhibit, content)
        if not is_table:
            self._pictures[exhibit.name] = content.value.png
            return content, [content.value.png, content.value.pdf]
        self.tables[exhibit.name] = content.value
        made: list[bytes | LargeFile] = [to_csv(content.value, content.caveat)]
        if exhibit.printed:
            printed = self._fetch(exhibit.printed, PrintedTable, exhibit.name)
            if printed.value is not None:
                notes = [*printed.value.notes, *self._blanking_notes(exhibit.printed)]
                self._printed[exhibit.name] = table = replace(printed.value, notes=notes)
                made.append(to_latex(table, exhibit.title, printed.caveat).encode())
                # The report shows the printed form, which may draw on more inputs.
                content = replace(content, inputs=content.inputs | printed.inputs)
        return content, made

    def _from_file(self, exhibit: Exhibit, content: Fetched) -> dict[str, bytes]:
        """A file that a script wrote keeps its own format."""
        if exhibit.kind is ExhibitKind.TABLE:
            files, self.tables[exhibit.name] = table_files(content.value, content.caveat)
        else:
            files = figure_files(content.value, content.caveat)
            self._pictures[exhibit.name] = files[".png"]
        return {f"{exhibit.kind}s/{exhibit.name}{suffix}": file for suffix, file in files.items()}

    def _verify(self) -> list[CheckedCell] | None:
        flow = self._wiring.flow
        try:
            published = read_published(Path(flow.published)) if flow.published else []
            ours = [some for one in self._wiring.plan.comparisons for some in self._our_cells(one)]
            checked = verify(published, ours)
        except Exception as error:
            self._faults.append(error)
            return None
        self.files[VERIFICATION_FILE] = to_csv(verification_table(checked, bool(flow.citation)))
        return checked

    def _our_cells(self, comparison: Comparison) -> list[OurCells]:
        found = self._fetch(comparison.cells, pd.DataFrame, "plan.compare")
        ours = OurCells(comparison.exhibits, found.value, found.caveat, found.reason)
        if found.value is None or "ours" not in found.value:
            return [ours]
        if not self._blanking_notes(comparison.cells):
            return [ours]
        # A number that was withheld does not differ from the paper's.
        reason = "it is a small cell (min_cell), or has no value"
        withheld = OurCells(comparison.exhibits, reason=reason)
        return [replace(ours, cells=found.value.dropna(subset="ours")), withheld]

    def _blanking_notes(self, ref: Ref) -> list[str]:
        rows = sum(sum(self._blanked.get(name, {}).values()) for name in steps_behind(ref))
        return [blanking_note(rows, self._wiring.settings.min_cell)] if rows else []

    def _give_account(self, record: RunRecord, checked: list[CheckedCell] | None) -> None:
        flow, inputs = self._wiring.flow, self._wiring.plan.declared_inputs
        account = Account(
            record,
            flow.summary,
            flow.citation,
            sources={name: found.source for name, found in inputs.items()},
            settings=list_settings(self._wiring.settings),
            checked=checked,
        )
        # A file's name may hold bytes that are not text, which must not cost the report.
        self.files["report.html"] = self._report(account).encode(errors="replace")
        self.files["README.md"] = render_readme(account).encode(errors="replace")

    def _report(self, account: Account) -> str:
        return render_report(account, self._heads | self.tables | self._printed, self._pictures)

    def _fetch(
        self, ref: Ref, kind: type, name: str, or_file: bool = False, may_be_large: bool = False
    ) -> Fetched:
        """A large table is left in the store, and its value is the list of its files there."""
        try:
            value = bound = self._binder.bind(ref, trace := Trace())
        except UnavailableError as lack:
            return Fetched(reason=lack.reason, absent_inputs=lack.absent_inputs)
        inputs = frozenset(self._wiring.plan.declared_inputs[used] for used in trace.inputs)
        if isinstance(bound, Stored):
            is_plain = bound.manifest["kind"] == "frame" and "layout" not in bound.manifest
            stored = may_be_large and is_plain and self._loader.load(bound.manifest, as_path=True)
            if stored and is_worth_batches(stored):
                return Fetched([stored], bound.manifest, inputs)
            value = self._loader.load(bound.manifest, bound.as_path)
        if value is None:
            return Fetched(reason="its step had nothing to show")
        if not isinstance(value, kind) and not (or_file and isinstance(value, Path)):
            wanted = "Figure" if kind is Picture else kind.__name__
            raise ReplikitError(
                f"'{name}' should be a {wanted} from a step, but it is a {type(value).__name__}."
            )
        return Fetched(value, bound.manifest, inputs)
