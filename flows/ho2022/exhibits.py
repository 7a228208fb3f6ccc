"""The tables and figures of the samples."""

from collections.abc import Callable
from typing import Any

from ... import Plan, Ref, optional
from ...core.refs import Result
from ...tasks.ho2022.designs import CARDS, Design
from ...tasks.ho2022.exhibits import figures, tables
from ...tasks.ho2022.months import statement_month

BENCHMARKS = {
    "histogram": "the same month's histogram",
    "kstep_monthly": "the monthly forecast",
    "kstep_fixed": "the fixed forecast",
}
_DEVIATIONS_CAPTION = (
    "Months are statement months, one before the run date. A state is named by its upper end."
)
_TIDY_TABLES = {
    "tests": "Divergence of each month from each benchmark",
    "deviations": "Deviation of each state from each benchmark, in event months",
    "shares": "Training and event-month histograms",
    "transitions": "The fixed and the twelve monthly transition matrices",
    "distributions": "Every month's observed shares, same-month histogram and forecasts",
}


def wire_tables1_to_3(plan: Plan, designs: dict[str, Design], estimates: dict[str, Result]) -> None:
    for number, test, tags in (
        (1, "histogram", ("CC", "HE")),
        (2, "kstep_monthly", ("CC", "HE")),
        (3, "kstep_monthly", ("AB_CC", "AB_HE")),
    ):
        tests = _any_of({designs[tag].product.title: estimates[tag]["tests"] for tag in tags})
        table = plan.step(tables.tabulate_products, f"table_{number}", tests=tests, test=test)
        title = f"Table {number}. {designs[tags[0]].place} against {BENCHMARKS[test]}"
        plan.table(f"Table_{number}", table["rows"], title, printed=table["printed"], headline=True)


def wire_tidy_tables(plan: Plan, estimates: dict[str, Result]) -> None:
    for name, title in _TIDY_TABLES.items():
        parts = _any_of({tag: result[name] for tag, result in estimates.items()})
        plan.table(name, plan.step(tables.stack_samples, name, tables=parts), title)


def wire_exhibits(plan: Plan, design: Design, estimates: Result, unpublished: bool) -> None:
    """One sample's tables and figures, under the original's names."""
    tag, cards, national = design.tag, design.product == CARDS, not design.province
    headings = {"kstep_fixed": "Fixed matrix", "kstep_monthly": "Monthly matrices"}
    _table(plan, design, estimates, "KLD_kstep_fixed_vs_monthly_02", "Forecast tests", headings)
    if national or unpublished:
        headings = {"histogram": "Same month's histogram"}
        _table(plan, design, estimates, "KLD_vs_sample_01", "Histogram tests", headings)
        stem = f"{tag}_hist_grp_sample"
        title, shares = f"{'Figure 2. ' * national}Training histogram", estimates["shares"]
        _draw(plan, design, stem, title, figures.draw_histogram, shares=shares)
        _matrix(plan, design, estimates, 1, -60, "Figure 3. " * national)
        stem = "sample_dev_pct{}" if national else "dev_pct{}_vs_sample"
        number = f"Figure {4 if cards else 5}. " * national
        _deviations(plan, design, estimates, "histogram", stem, number, number)
    stem = "obs_vs_for_dev_pct_monthly{}"
    number = f"Figure {6 if cards else 7}. " * national
    _deviations(plan, design, estimates, "kstep_monthly", stem, number, number or "Figure 9. ")


def wire_unpublished_exhibits(plan: Plan, design: Design, estimates: Result) -> None:
    headings = {"onestep_fixed": "Fixed matrix", "onestep_monthly": "Monthly matrices"}
    for stem, title, in_training in (
        ("KLD_GOF_in_sample", "One-step tests in the training months", True),
        ("KLD_1step_out_sample", "One-step tests in other months", False),
    ):
        _table(plan, design, estimates, stem, title, headings, in_training=in_training, decimals=2)
    _deviations(plan, design, estimates, "kstep_fixed", "obs_vs_for_dev_pct_fixed{}", "", "")
    for view, azimuth in ((2, -45), (3, -30)):
        _matrix(plan, design, estimates, view, azimuth, "")
    stem, shares = f"{design.tag}_hist_vs_sample_month", estimates["distributions"]
    title = "Observed and same-month histograms"
    _draw(plan, design, stem, title, figures.draw_same_month, distributions=shares)


def _draw(
    plan: Plan,
    design: Design,
    name: str,
    title: str,
    function: Callable[..., Any],
    **arguments: Any,
) -> None:
    plan.draw(name, f"{title}: {design.title}", function, name, title=design.title, **arguments)


def _any_of(results: dict[str, Ref]) -> dict[str, Ref]:
    """For a step that needs at least one of the samples."""
    if not any(result.available for result in results.values()):
        return results
    return {name: optional(result) for name, result in results.items()}


def _table(
    plan: Plan,
    design: Design,
    estimates: Result,
    stem: str,
    title: str,
    headings: dict[str, str],
    **options: object,
) -> None:
    name = f"{design.tag}_{stem}"
    table = plan.step(
        tables.tabulate_tests, name, tests=estimates["tests"], headings=headings, **options
    )
    plan.table(name, table["rows"], f"{title}: {design.title}", printed=table["printed"])


def _matrix(
    plan: Plan, design: Design, estimates: Result, view: int, azimuth: int, number: str
) -> None:
    name = f"{design.tag}_3D_probs_discrete_{view}"
    parts = {part: estimates[part] for part in ("transitions", "shares")}
    title = f"{number}Transition probabilities"
    _draw(plan, design, name, title, figures.draw_matrix, **parts, azimuth=azimuth)


def _deviations(
    plan: Plan,
    design: Design,
    estimates: Result,
    benchmark: str,
    stem: str,
    number_of_all: str,
    number_of_one: str,
) -> None:
    """A figure of all event months, and one of each month in `figure_months`."""
    title = f"{design.title}: deviations from {BENCHMARKS[benchmark]}"
    for month in (None, *sorted(set(design.study.figure_months))):
        name = f"{design.tag}_{stem.format(f'_{month}' if month else '')}"
        heading = f"{number_of_one}{title}, {statement_month(month)}" if month else None
        plan.draw(
            name,
            heading or number_of_all + title,
            figures.draw_deviations,
            name,
            caption=_DEVIATIONS_CAPTION,
            deviations=estimates["deviations"],
            benchmark=benchmark,
            title=title,
            month=month,
        )
