"""Reads what each variant gave from the store, once the walk has ended or was cut short."""

from collections import defaultdict

import pandas as pd

from .....core.errors import ReplikitError
from .....core.inputs import caveat
from .....core.record import StepState
from .....storage.digests import digest_of
from .....storage.reading import Loader
from .....tasks.sweep.findings import Findings
from .....tasks.sweep.gathering import SweptTable, fill_results, link_published
from .....tasks.sweep.results import VariantResult, VariantState
from ...schedule.binding import Trace, UnavailableError, Unit
from ...schedule.jobs import Stored
from ...schedule.walk import Walk
from .merging import Aim, Share
from .planning import SweepPlan

_LONGEST_UNMARKED_TABLE = 200


class SweepReader:
    def __init__(self, sweep: SweepPlan, walk: Walk, loader: Loader) -> None:
        self._sweep = sweep
        self._walk = walk
        self._loader = loader
        self._loaded: dict[str, object] = {}
        self._units: dict[str, list[Unit]] = defaultdict(list)
        for unit in walk.leaves():
            self._units[unit.step.name].append(unit)
        self.faults: list[ReplikitError] = []

    def findings(self) -> Findings:
        sweep, design = self._sweep, self._sweep.design
        results = [VariantResult(variant.number, variant.shown) for variant in design.variants]
        tables: dict[int, list[SweptTable]] = {}
        absent: set[str] = set()
        for result in results:
            if (share := sweep.shares.get(result.number)) is None:
                result.state, result.note = VariantState.INVALID, sweep.invalid[result.number]
                continue
            result.is_wired_alike = _step_names(share) == _step_names(sweep.shares[0])
            tables[result.number], lacks = self._tables(share, result)
            if result.state is VariantState.COMPLETED:
                self._note_outcome(result, share, [t for t in lacks if t not in absent])
                if not tables[result.number] and result.state is VariantState.COMPLETED:
                    result.state = VariantState.SKIPPED
                    result.note = result.note or f"It gave no result: {'; '.join(lacks)}."
            absent |= set(lacks if not result.number else ())
        _drop_long_tables(sweep, tables)
        self.faults += fill_results(results, tables)
        link_published(results, [(one.exhibit, one.cell) for one in sweep.published])
        return Findings(
            results, design.varied, design.not_varied, sweep.published, design.settled.grid
        )

    def _tables(self, share: Share, result: VariantResult) -> tuple[list[SweptTable], list[str]]:
        """And the reasons for those that absent inputs rule out."""
        tables, lacks = [], []
        for aim in share.aims:
            try:
                tables += self._table(aim)
            except UnavailableError as lack:
                lacks += [] if lack.blocked else [lack.reason.rstrip(".")]
            except ReplikitError as fault:
                result.state, result.note = VariantState.FAILED, str(fault)
                self.faults.append(fault)
        return tables, list(dict.fromkeys(lacks))

    def _table(self, aim: Aim) -> list[SweptTable]:
        table = bound = self._walk.binder.bind(aim.ref, trace := Trace())
        if isinstance(bound, Stored):
            if (digest := digest_of([bound.manifest, bound.as_path])) not in self._loaded:
                self._loaded[digest] = self._loader.load(bound.manifest, bound.as_path)
            table = self._loaded[digest]
        if table is None:
            return []
        if not isinstance(table, pd.DataFrame):
            raise ReplikitError(
                f"'{aim.table or 'plan.compare'}' should be a DataFrame from a step, but it is a "
                f"{type(table).__name__}."
            )
        label = caveat(self._sweep.wiring.plan.declared_inputs[name] for name in trace.inputs)
        is_marked = aim.table is not None and not aim.is_small_only
        return [SweptTable(aim.table, table, label, aim.headlines, aim.is_searched, is_marked)]

    def _note_outcome(self, result: VariantResult, share: Share, lacks: list[str]) -> None:
        units = [(own, unit) for own, s in share.steps.items() for unit in self._units[s.name]]
        failures = [
            f"{own}: {unit.record.reason}"
            for own, unit in units
            if unit.record and unit.record.state is StepState.FAILED
        ]
        if failures:
            result.state, result.note = VariantState.FAILED, failures[0]
        elif any(unit.blocked for _, unit in units):
            result.state, result.note = VariantState.UNFINISHED, "The run stopped before it ended."
        else:
            skipped = [f"Skipped in part: {'; '.join(lacks)}."] if lacks else []
            result.note = " ".join([self._sweep.notes[result.number], *skipped]).strip()


def _step_names(share: Share) -> list[str]:
    return [step.name for step in share.steps.values()]


def _drop_long_tables(sweep: SweepPlan, tables: dict[int, list[SweptTable]]) -> None:
    """A table that nothing marks as a result, and that is long in any variant, is data."""
    unmarked = {a.table for share in sweep.shares.values() for a in share.aims if a.is_small_only}
    swept = [one for some in tables.values() for one in some]
    long = unmarked & {one.name for one in swept if len(one.table) > _LONGEST_UNMARKED_TABLE}
    for number, some in tables.items():
        tables[number] = [one for one in some if one.name not in long]
