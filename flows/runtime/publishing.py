"""Turns the stored results that a plan names into the files of the output folder."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError, ReplikitError
from ...core.inputs import caveat
from ...core.plan import Comparison, Exhibit, ExhibitKind, Plan
from ...core.record import ExhibitRecord, RunRecord
from ...core.refs import Ref
from ...storage.manifests import Manifest
from ...storage.reading import Loader
from ...tasks.exhibits.csv_tables import to_csv
from ...tasks.exhibits.latex import to_latex
from ...tasks.exhibits.pictures import Picture
from ...tasks.exhibits.printed import PrintedTable
from ...tasks.exhibits.published_cells import read_published
from ...tasks.exhibits.verification import OurCells, count_verdicts, verification_table, verify
from .binding import Binder, Trace, UnavailableError
from .describing import steps_behind
from .jobs import Stored
from .wiring import Wiring

VERIFICATION_FILE = "tables/verification.csv"


@dataclass(frozen=True)
class Fetched:
    """A result with the label that its lineage gives it, or why there is none."""

    value: Any = None
    manifest: Manifest | None = None
    caveat: str = ""
    reason: str = ""
    absent_inputs: list[str] = field(default_factory=list)


def file_names(plan: Plan) -> list[str]:
    """What a run may write under tables/ and figures/."""
    names = [name for exhibit in plan.exhibits for name in _names_of(exhibit)]
    if VERIFICATION_FILE in map(str.casefold, names):
        raise InputError("Every run writes a table named 'verification'. Rename the flow's own.")
    return [*names, VERIFICATION_FILE]


def _names_of(exhibit: Exhibit) -> list[str]:
    if exhibit.kind is ExhibitKind.FIGURE:
        return [f"figures/{exhibit.name}.png", f"figures/{exhibit.name}.pdf"]
    return [
        f"tables/{exhibit.name}.{kind}" for kind in ("csv", "tex")[: 2 if exhibit.printed else 1]
    ]


class Publisher:
    def __init__(self, wiring: Wiring, binder: Binder, loader: Loader) -> None:
        self._wiring = wiring
        self._binder = binder
        self._loader = loader
        self.files: dict[str, bytes] = {}
        self.tables: dict[str, pd.DataFrame] = {}

    def publish(self, record: RunRecord) -> None:
        """Fill `files`, and add the exhibits to the record."""
        record.exhibits = [self._exhibit(exhibit) for exhibit in self._wiring.plan.exhibits]
        self._verify(record)

    def _verify(self, record: RunRecord) -> None:
        flow = self._wiring.flow
        published = read_published(Path(flow.published)) if flow.published else []
        checked = verify(published, [self._our_cells(c) for c in self._wiring.plan.comparisons])
        record.verification = count_verdicts(checked)
        self.files[VERIFICATION_FILE] = to_csv(verification_table(checked, bool(flow.citation)))

    def _our_cells(self, comparison: Comparison) -> OurCells:
        found = self._fetch(comparison.cells, pd.DataFrame, "plan.compare's table")
        return OurCells(comparison.exhibits, found.value, found.caveat, found.reason)

    def _exhibit(self, exhibit: Exhibit) -> ExhibitRecord:
        is_table = exhibit.kind is ExhibitKind.TABLE
        content = self._fetch(exhibit.content, pd.DataFrame if is_table else Picture, exhibit.name)
        made: list[bytes] = []
        if isinstance(content.value, Picture):
            made = [content.value.png, content.value.pdf]
        elif content.value is not None:
            self.tables[exhibit.name] = content.value
            made = [to_csv(content.value, content.caveat)]
            if exhibit.printed:
                printed = self._fetch(exhibit.printed, PrintedTable, exhibit.name)
                if printed.value is not None:
                    made.append(to_latex(printed.value, exhibit.title, printed.caveat).encode())
        files = dict(zip(_names_of(exhibit), made, strict=False))
        self.files |= files
        return ExhibitRecord(
            kind=exhibit.kind,
            name=exhibit.name,
            title=exhibit.title,
            caption=exhibit.caption,
            headline=exhibit.headline,
            step=next(iter(steps_behind(exhibit.content)), None),
            files=list(files),
            reason=content.reason,
            absent_inputs=content.absent_inputs,
            caveat=content.caveat,
            stored=content.manifest if is_table else None,
        )

    def _fetch(self, ref: Ref, kind: type, name: str) -> Fetched:
        try:
            bound = self._binder.bind(ref, trace := Trace())
        except UnavailableError as lack:
            return Fetched(reason=lack.reason, absent_inputs=lack.absent_inputs)
        value = self._loader.load(bound.manifest) if isinstance(bound, Stored) else bound
        if value is None:
            return Fetched(reason="its step had nothing to show")
        if not isinstance(value, kind):
            wanted = "Figure" if kind is Picture else kind.__name__
            raise ReplikitError(
                f"'{name}' should be a {wanted} from a step, but it is a {type(value).__name__}."
            )
        label = caveat(self._wiring.plan.declared_inputs[used] for used in trace.inputs)
        return Fetched(value, bound.manifest, label)
