"""The tables and figures of one sample."""

from ... import Plan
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


def wire_exhibits(plan: Plan, design: Design, estimates: Result, unpublished: bool) -> None:
    """One sample's tables and figures, under the original's names."""
    tag, cards, national = design.tag, design.product == CARDS, not design.province
    headings = {"kstep_fixed": "Fixed matrix", "kstep_monthly": "Monthly matrices"}
    _table(plan, design, estimates, "KLD_kstep_fixed_vs_monthly_02", "Forecast tests", headings)
    if national or unpublished:
        headings = {"histogram": "Same month's histogram"}
        _table(plan, design, estimates, "KLD_vs_sample_01", "Histogram tests", headings)
        stem = f"{tag}_hist_grp_sample"
        bars = plan.step(
            figures.draw_histogram, stem, shares=estimates["shares"], title=design.title
        )
        plan.figure(stem, bars, f"{'Figure 2. ' * national}Training histogram: {design.title}")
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
    bars = plan.step(figures.draw_same_month, stem, distributions=shares, title=design.title)
    plan.figure(stem, bars, f"Observed and same-month histograms: {design.title}")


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
    bars = plan.step(
        figures.draw_matrix,
        name,
        transitions=estimates["transitions"],
        shares=estimates["shares"],
        title=design.title,
        azimuth=azimuth,
    )
    plan.figure(name, bars, f"{number}Transition probabilities: {design.title}")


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
        bars = plan.step(
            figures.draw_deviations,
            name,
            deviations=estimates["deviations"],
            benchmark=benchmark,
            title=title,
            month=month,
        )
        heading = f"{number_of_one}{title}, {statement_month(month)}" if month else None
        plan.figure(name, bars, heading or number_of_all + title, caption=_DEVIATIONS_CAPTION)
