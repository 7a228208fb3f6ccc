"""A sweep as one run: first the variants, and then the curves of what they gave."""

import contextlib
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from .....core.errors import ReplikitError
from .....core.refs import each
from .....core.step import scratch_space
from .....storage.reading import Loader
from .....storage.saving import Saver
from .....tasks.report.wording import counted
from .....tasks.sweep.curves import Curve, curves_of
from .....tasks.sweep.findings import Findings
from .....tasks.sweep.results import Key, VariantState
from ...outputs.publishing import figure_names
from ...progress import Listener
from ...request import Request
from ...run import Run
from .planning import CURVES_STEP, SweepPlan
from .publishing import TABLE_FILES, SweepPublisher
from .reading import SweepReader

_MOST_NAMED = 5


@contextlib.contextmanager
def sweep_run(request: Request, listener: Listener) -> Iterator[Run]:
    with contextlib.closing(SweepPlan(request)) as sweep:
        yield SweepRun(request, listener, sweep)


class SweepRun(Run):
    def __init__(self, request: Request, listener: Listener, sweep: SweepPlan) -> None:
        out = request.out or str(Path("results", f"{sweep.wiring.flow.name}-sweep"))
        super().__init__(replace(request, out=out, force=sweep.forced()), listener, sweep.wiring)
        self._sweep = sweep
        self._findings: Findings | None = None
        self._faults: list[ReplikitError] = []
        self._curves: dict[str, tuple[Key, Curve]] = {}
        runnable = (variant for variant in sweep.design.variants if variant.number in sweep.shares)
        self._turns = deque(runnable if sweep.in_turn else ())
        self.walk.shares_jobs = True
        self.walk.hold(sweep.wiring.plan.steps if sweep.in_turn else [CURVES_STEP])

    def begin(self) -> None:
        self._folder.require_usable(TABLE_FILES)
        self.tell(f"Sweeping {counted(len(self._sweep.design.variants) - 1, 'variant')}.")
        if self._sweep.in_turn:
            self.tell("The study's `wire` may change a global or a file, so they take turns.")
        super().begin()

    def _advance(self) -> None:
        super()._advance()
        while not self.walk.has_work and self._turns:
            self.walk.release(self._sweep.wire_again(self._turns.popleft()))
            super()._advance()
        if not self.walk.has_work and self._findings is None:
            curves = curves_of(self._read())
            self._folder.require_usable(file for name in curves for file in figure_names(name))
            self._curves = curves
            chunks = each({name: curve for name, (_, curve) in curves.items()})
            step = self.wiring.plan.steps[CURVES_STEP]
            self.walk.release([replace(step, arguments={"curve": chunks})])
            super()._advance()

    def _read(self) -> Findings:
        if self._findings is None:
            with scratch_space(self.cache.scratch) as scratch:
                reader = SweepReader(self._sweep, self.walk, Loader(self.cache.store, scratch))
                self._findings = reader.findings()
            self._faults = reader.faults
        return self._findings

    def _publish(self, files: dict[str, Any]) -> None:
        findings = self._read()
        for fault in self._faults[:1]:
            self._fail(fault)
        self.record.finding = f"{findings.sentence} {findings.caveat}".strip()
        self.record.remarks = [*_troubles(findings), *self.record.remarks]
        with scratch_space(self.cache.scratch) as scratch:
            store = self.cache.store
            loader, saver = Loader(store, scratch), Saver(store, scratch)
            publisher = SweepPublisher(
                self.wiring, self.walk.binder, loader, saver, findings, self._curves
            )
            try:
                publisher.publish(self.record)
            finally:
                files |= publisher.files
                self.tables = publisher.tables

    def _settled_request(self) -> Request:
        return replace(super()._settled_request(), sweep=self._sweep.design.settled)


def _troubles(findings: Findings) -> list[str]:
    words = {
        VariantState.INVALID: "has invalid settings, and was not run",
        VariantState.FAILED: "failed",
        VariantState.SKIPPED: "was skipped",
    }
    lines = [
        f"Variant {result.number} ({result.label}) {words[result.state]}. {result.note}"
        for result in findings.variants
        if result.state in words
    ]
    if more := len(lines[_MOST_NAMED:]):
        lines[_MOST_NAMED:] = [f"tables/sweep_variants.csv names {more} more without full results."]
    return lines
