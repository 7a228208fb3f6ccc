"""Wires every variant, and puts them in one plan."""

import contextlib
from dataclasses import replace
from pathlib import Path

from .....core.errors import InputError, suggestion
from .....core.finder import Finder
from .....core.flow import Flow
from .....core.plan import Comparison, Plan
from .....core.refs import Step, each
from .....tasks.report.published_cells import read_published
from .....tasks.sweep.curves import specification_curve
from ...data_folder import data_folder
from ...request import Request
from ...schedule.faults import describe_error
from ...wiring import Wiring, require_work, wire_flow
from .merging import Merger, Share
from .study_state import InputWatch, StateWatch, fresh_flow
from .variants import Variant, design_sweep, further_changes

CURVES_STEP = "specification curve"


class SweepPlan:
    """Close it once the run has ended: until then the study stays as it was wired."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._study = contextlib.ExitStack()
        self._inputs = InputWatch()
        self.shares: dict[int, Share] = {}
        self.invalid: dict[int, str] = {}
        self.notes: dict[int, str] = {}
        self.in_turn = False
        """The wiring changes the study's state, so the variants are wired and run one by one."""
        try:
            self._plan()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._study.close()

    def wire_again(self, variant: Variant) -> list[Step]:
        """Put the study in the state of one variant, and give that variant's steps."""
        wiring = self._wire(self._fresh_flow(), variant)
        share = self._merger.add(variant, wiring.plan, shared=False)
        if share.steps.keys() != self.shares[variant.number].steps.keys():
            raise InputError(
                f"{wiring.flow.name} was wired twice with the same settings, and gave different "
                "steps. Make `wire` depend on the settings and the input files alone."
            )
        return list(share.steps.values())

    def forced(self) -> tuple[str, ...]:
        """Each step that `--force` names, in every variant."""
        copies: dict[str, list[str]] = {name: [name] for name in self.wiring.plan.steps}
        for share in self.shares.values():
            for name, step in share.steps.items():
                copies.setdefault(name, []).append(step.name)
        for name in set(self._request.force) - copies.keys():
            known = {own for share in self.shares.values() for own in share.steps}
            raise InputError(f"The sweep has no step '{name}' to force. {suggestion(name, known)}")
        return tuple(copy for name in self._request.force for copy in copies[name])

    def _plan(self) -> None:
        flow = self._fresh_flow()
        self._data = data_folder(self._request, flow)
        watch = StateWatch(flow)
        with watch.watching_files():
            baseline = wire_flow(flow, self._request, self._data)
        require_work(baseline)
        self.published = read_published(Path(flow.published)) if flow.published else []
        self.design = design_sweep(self._request, baseline)
        with watch.watching_files():
            is_merged = self._merge(baseline, watch)
        if not is_merged:
            self.in_turn = True
            self._merge(self._wire(self._fresh_flow(), self.design.variants[0]), None)
        if len(self.shares) == 1:
            first = self.design.variants[1]
            raise InputError(f"No variant has valid settings. For {first.tag}: {self.invalid[1]}")
        if not any(aim.ref.available for share in self.shares.values() for aim in share.aims):
            raise InputError(
                f"With these inputs, {flow.name} gives no compared cell and no headline table, so "
                f"a sweep has nothing to follow. `replikit check {flow.name}` says what it lacks."
            )
        plan = self._merger.plan
        plan.remarks += baseline.plan.remarks
        compared = (aim for aim in self.shares[0].aims if aim.table is None)
        plan.comparisons += [Comparison(aim.ref, aim.exhibits) for aim in compared]
        plan.step(specification_curve, CURVES_STEP, curve=each({}))
        self.wiring = replace(baseline, plan=plan)

    def _merge(self, baseline: Wiring, watch: StateWatch | None) -> bool:
        """With a watch, all variants share one import. False once that turns out to be unsafe."""
        self._merger = Merger(Plan(baseline.data, baseline.settings, Finder()))
        self.shares, self.invalid, self.notes = {}, {}, {}
        for variant in self.design.variants:
            wiring = baseline
            try:
                if variant.number:
                    wiring = self._wire(baseline.flow if watch else self._fresh_flow(), variant)
            except Exception as error:  # a study's validators may raise anything
                self.invalid[variant.number] = " ".join(describe_error(error).message.split())
            else:
                self._inputs.require_unchanged(wiring.flow, wiring.plan)
                self.shares[variant.number] = self._merger.add(variant, wiring.plan, bool(watch))
                self.notes[variant.number] = _note_on(variant, baseline, wiring)
            if watch and watch.has_changed():
                return False
        return True

    def _fresh_flow(self) -> Flow:
        self._study.close()
        return self._study.enter_context(fresh_flow(self._request))

    def _wire(self, flow: Flow, variant: Variant) -> Wiring:
        request = replace(self._request, settings=variant.settings_over(self._request.settings))
        return wire_flow(flow, request, self._data)


def _note_on(variant: Variant, baseline: Wiring, wiring: Wiring) -> str:
    notes = [remark for remark in wiring.plan.remarks if remark not in baseline.plan.remarks]
    if further := further_changes(variant, baseline.settings, wiring.settings):
        notes.append(f"This also changes {', '.join(further)}.")
    return " ".join(notes)
