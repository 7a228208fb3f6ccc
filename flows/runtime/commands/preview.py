"""A dry run: what would happen to each step, and why."""

from dataclasses import dataclass
from enum import StrEnum

from ....core.record import StepState
from ....core.refs import refs_in
from ....storage.cache import Cache
from ..custom import start_walk
from ..outputs.describing import steps_behind
from ..package_places import kept_outside
from ..request import Request
from ..schedule.binding import Unit
from ..wiring import require_work, wire_request


class Prospect(StrEnum):
    WOULD_RUN = "would run"
    MAY_RUN = "may run"
    CACHED = "cached"
    SKIPPED = "skipped"
    WOULD_FAIL = "would fail"


@dataclass(frozen=True)
class Forecast:
    name: str
    step: str
    prospect: Prospect
    reason: str


_SETTLED = {
    StepState.CACHED: Prospect.CACHED,
    StepState.SKIPPED: Prospect.SKIPPED,
    StepState.FAILED: Prospect.WOULD_FAIL,
}


def preview(request: Request) -> list[Forecast]:
    wiring = wire_request(kept_outside(request))
    require_work(wiring)
    cache = Cache.from_environment()
    walk = start_walk(wiring, cache, "", request.force)
    walk.advance()
    unsettled = {unit.step.name for unit in walk.leaves() if unit.record is None}
    has_run = cache.history.steps_with_results(wiring.flow.name)

    def foresee(unit: Unit) -> tuple[Prospect, str]:
        if unit.record:
            return _SETTLED[unit.record.state], unit.record.reason
        if reason := walk.reason_to_run(unit):
            return Prospect.WOULD_RUN, reason
        if unit.step.name in request.force:
            return Prospect.WOULD_RUN, "forced"
        if unit.step.name not in has_run:
            return Prospect.WOULD_RUN, "it has not run before"
        needs = (name for ref in refs_in(unit.arguments) for name in steps_behind(ref))
        waited_for = next((name for name in needs if name in unsettled), "an earlier step")
        return Prospect.MAY_RUN, f"it depends on what {waited_for} gives"

    return [Forecast(unit.name, unit.step.name, *foresee(unit)) for unit in walk.leaves()]
