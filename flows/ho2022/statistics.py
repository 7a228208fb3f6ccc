"""The four samples, their moves between states, and their forecasts and tests."""

from ... import Plan, Ref, each, first_of
from ...core.inputs import Input
from ...tasks.ho2022 import forecasts, samples, transitions
from ...tasks.ho2022.designs import Design
from ...tasks.ho2022.months import shift_month
from ...tasks.ho2022.settings import HoSettings
from . import inputs
from .data_stage import DataStage

_LABELS = {
    "deviations": ["benchmark", "run_date", "state", "label"],
    "shares": ["histogram", "run_date", "state", "label"],
    "transitions": ["matrix", "from_state", "to_state"],
    "distributions": ["distribution", "run_date", "state", "label"],
}


def wire_statistics(
    plan: Plan, settings: HoSettings, designs: dict[str, Design], stage: DataStage
) -> dict[str, dict[str, Ref]]:
    """Each sample's tables by name, with their small cells blanked."""
    years = {month[:4]: stage.consumers(month[:4]) for month in stage.months}
    draws = {tag: samples.draw_of(design) for tag, design in designs.items()}
    drawn = plan.step(samples.draw_people, consumers=each(years), draws=draws, seed=settings.seed)
    estimates = {}
    for tag, design in designs.items():
        people = stage.with_provinces(drawn[tag]) if design.province else drawn[tag]
        own, study = inputs.sample(plan, design), design.study
        if not own.available:  # a sample's first month has no month before it, and does not count
            start = shift_month(study.sample_first, 1)
            trained = max(study.training_first or start, start), study.training_last
            people = stage.lacks(plan, *trained) or people
        estimates[tag] = _wire_estimates(plan, settings, design, own, people)
        if people.available and not own.available:
            estimates[tag] |= _months_lacking(plan, design, stage)
    return estimates


def _months_lacking(plan: Plan, design: Design, stage: DataStage) -> dict[str, Ref]:
    """Absent inputs, under "without_" and the benchmark or the month that they rule out."""
    study = design.study
    tested = min(study.windows().histogram_tests_first or study.event_first, study.event_first)
    spans = {
        "histogram_tests": (tested, study.event_last),
        "histogram": (study.event_first, study.event_last),
        "kstep": (study.event_first, study.event_first),
        **{month: (month, month) for month in study.figure_months},
    }
    found = {f"without_{name}": stage.lacks(plan, *span) for name, span in spans.items()}
    return {name: absent for name, absent in found.items() if absent}


def _wire_estimates(
    plan: Plan, settings: HoSettings, design: Design, own: Input, drawn: Ref
) -> dict[str, Ref]:
    """The user's own sample, or else ours; its moves between states; its forecasts and tests."""
    tag = design.tag
    ours = plan.step(
        samples.assemble_sample, own.name, years=drawn, tag=tag, province=design.province
    )
    if own.available and ours.available:
        plan.remark(f"Sample {tag} is read from {own.file_name}, not drawn from the raw tables.")
    moves = plan.step(
        transitions.count_transitions,
        f"count_transitions_{tag}",
        sample=first_of(own, ours),
        tag=tag,
        product=design.product.stem,
        breaks=design.breaks,
        floor=settings.states.floor,
    )
    found = plan.step(
        forecasts.forecast_and_test,
        f"forecast_and_test_{tag}",
        moves=moves,
        tag=tag,
        windows=design.study.windows(),
    )
    labels = ["sample", "test", "run_date", "statement_month", "in_training"]
    shown: dict[str, Ref] = {"tests": plan.blank(f"tests_{tag}", found["tests"], "n", keep=labels)}
    for part, labels in _LABELS.items():
        name, keep = f"{part}_{tag}", ["sample", *labels]
        shown[part] = plan.blank(name, found[part], "people", keep=keep, show_count=False)
    return shown
