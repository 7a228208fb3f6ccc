"""A dry run of a sweep: its variants, and the steps that each would rerun."""

import contextlib
from dataclasses import dataclass

from .....storage.cache import Cache
from .....tasks.sweep.assumptions import Setting
from .....tasks.sweep.results import describe_changes
from ...request import Request
from ...schedule.walk import Walk
from .planning import CURVES_STEP, SweepPlan


@dataclass(frozen=True)
class VariantForecast:
    number: int
    changes: str
    steps: list[str]
    """Those that are neither cached nor the baseline's. One may yet turn out to be unchanged."""
    problem: str = ""


def preview_sweep(request: Request) -> tuple[list[VariantForecast], list[Setting]]:
    """The baseline and the variants, and the assumptions that are not varied."""
    with contextlib.closing(SweepPlan(request)) as sweep:
        walk = Walk(sweep.wiring, Cache.from_environment(), "", sweep.forced())
        walk.shares_jobs = True
        walk.hold(sweep.wiring.plan.steps if sweep.in_turn else [CURVES_STEP])
        walk.advance()
        for variant in sweep.design.variants:
            if sweep.in_turn and variant.number in sweep.shares:
                walk.release(sweep.wire_again(variant))
                walk.advance()
    due = {unit.step.name for unit in walk.leaves() if not (unit.record or unit.step.absence)}
    of_baseline = {step.name for step in sweep.shares[0].steps.values()}
    forecasts = []
    for variant in sweep.design.variants:
        share, own = sweep.shares.get(variant.number), due - of_baseline if variant.number else due
        steps = [name for name, step in share.steps.items() if step.name in own] if share else []
        problem = sweep.invalid.get(variant.number, "")
        forecasts.append(
            VariantForecast(variant.number, describe_changes(variant.shown), steps, problem)
        )
    return forecasts, sweep.design.not_varied
