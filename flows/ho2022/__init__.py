"""Ho, Morin, Paarsch and Huynh (2022): consumer credit in Canada during the pandemic."""

from functools import partial

from ... import Flow, Plan, Ref, each, first_of, optional
from ...core.refs import Result
from ...tasks.ho2022 import forecasts, published, samples, sources, transitions
from ...tasks.ho2022.designs import Design, designs
from ...tasks.ho2022.exhibits import tables
from ...tasks.ho2022.settings import HoSettings
from ...tasks.ho2022.synthetic import demo
from .appendix import wire_validation
from .data_stage import wire_cleaning, wire_series
from .exhibits import BENCHMARKS, wire_exhibits, wire_unpublished_exhibits

_TIDY_TABLES = {
    "tests": "Divergence of each month from each benchmark",
    "deviations": "Deviation of each state from each benchmark, in event months",
    "shares": "Training and event-month histograms",
    "transitions": "The fixed and the twelve monthly transition matrices",
    "distributions": "Every month's observed shares, same-month histogram and forecasts",
}


def wire(plan: Plan, settings: HoSettings) -> None:
    plan.remark(published.REMARK)
    four = {design.tag: design for design in designs(settings)}
    stage = wire_cleaning(plan, settings)
    years = {month[:4]: stage.consumers(month[:4]) for month in stage.months}
    draws = {tag: samples.draw_of(design) for tag, design in four.items()}
    drawn = plan.step(samples.draw_people, consumers=each(years), draws=draws, seed=settings.seed)
    estimates = {tag: _wire_estimates(plan, settings, four[tag], drawn[tag]) for tag in four}

    for name, title, test, tags in (
        ("Table_1", "Table 1. Canada against", "histogram", ("CC", "HE")),
        ("Table_2", "Table 2. Canada against", "kstep_monthly", ("CC", "HE")),
        ("Table_3", f"Table 3. {four['AB_CC'].place} against", "kstep_monthly", ("AB_CC", "AB_HE")),
    ):
        tests = _any_of({four[tag].product.title: estimates[tag]["tests"] for tag in tags})
        table = plan.step(tables.tabulate_products, name.lower(), tests=tests, test=test)
        title = f"{title} {BENCHMARKS[test]}"
        plan.table(name, table["rows"], title, printed=table["printed"], headline=True)

    for tag, design in four.items():
        wire_series(plan, settings, design, stage)
        wire_exhibits(plan, design, estimates[tag], settings.unpublished_exhibits)
        if settings.unpublished_exhibits:
            wire_unpublished_exhibits(plan, design, estimates[tag])
    wire_validation(plan, settings, stage)
    for name, title in _TIDY_TABLES.items():
        parts = _any_of({tag: result[name] for tag, result in estimates.items()})
        plan.table(name, plan.step(tables.stack_samples, name, tables=parts), title)


def _any_of(results: dict[str, Ref]) -> dict[str, Ref]:
    """For a step that needs at least one of the samples."""
    if not any(result.available for result in results.values()):
        return results
    return {name: optional(result) for name, result in results.items()}


def _wire_estimates(plan: Plan, settings: HoSettings, design: Design, drawn: Ref) -> Result:
    """The user's own sample, or else ours; its moves between states; its forecasts and tests."""
    name, tag, product = f"tu_sample_{design.stem}", design.tag, design.product.stem
    check = partial(transitions.check_panel, product=product)
    own = plan.input(name, f"{name}.csv", source=sources.SAMPLES, check=check)
    ours = plan.step(samples.assemble_sample, name, years=drawn, tag=tag, province=design.province)
    if own.available and ours.available:
        plan.remark(f"Sample {tag} is read from {own.file_name}, not drawn from the raw tables.")
    moves = plan.step(
        transitions.count_transitions,
        f"count_transitions_{tag}",
        sample=first_of(own, ours),
        tag=tag,
        product=product,
        breaks=design.breaks,
        floor=settings.states.floor,
    )
    return plan.step(
        forecasts.forecast_and_test,
        f"forecast_and_test_{tag}",
        moves=moves,
        tag=tag,
        windows=design.study.windows(),
    )


flow = Flow(
    "ho2022",
    "Consumer credit in Canada during the pandemic, from credit bureau records",
    wire,
    HoSettings,
    summary="Each consumer's monthly credit-card or HELOC balance is put in a bin. Calm months "
    "show how people move between bins, which projects the distribution forward; the study "
    "measures how far the real distribution strays from the projection, in Canada in 2020 and in "
    "Alberta in the oil-price slump of 2015.",
    citation='Ho, Morin, Paarsch and Huynh (2022), "Consumer credit usage in Canada during the '
    'coronavirus pandemic", Canadian Journal of Economics 55(S1), 88-114, doi:10.1111/caje.12544.',
    demo=demo.write_demo,
)
