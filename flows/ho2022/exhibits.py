"""The tables and figures of the samples."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ... import Plan, Ref
from ...core.refs import Result, any_of
from ...tasks.ho2022.designs import CARDS, Design
from ...tasks.ho2022.exhibits import figures, tables
from ...tasks.ho2022.months import shift_month, statement_month

_Estimates = Result | dict[str, Ref]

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


def wire_tables1_to_3(
    plan: Plan, designs: dict[str, Design], estimates: Mapping[str, _Estimates]
) -> None:
    for number, test, tags in (
        (1, "histogram", ("CC", "HE")),
        (2, "kstep_monthly", ("CC", "HE")),
        (3, "kstep_monthly", ("AB_CC", "AB_HE")),
    ):
        tests = _any_of({designs[tag].product.title: _tests(estimates[tag], test) for tag in tags})
        table = plan.step(tables.tabulate_products, f"table_{number}", tests=tests, test=test)
        title = f"Table {number}. {designs[tags[0]].place} against {BENCHMARKS[test]}"
        plan.table(f"Table_{number}", table["rows"], title, printed=table["printed"], headline=True)
        # By default April 2020, the first whole month of lockdown, and the month of Figure 9
        month = shift_month(designs[tags[0]].study.event_first, 10 if number == 3 else 3)
        plan.headline(
            f"Table_{number}",
            "statistic",
            p_value="p_value",
            where={"run_date": f"{month}-01"},
            title=f"Table {number}: divergence of sample {{sample}} in {{statement_month}}",
        )


def wire_tidy_tables(plan: Plan, estimates: Mapping[str, _Estimates]) -> None:
    for name, title in _TIDY_TABLES.items():
        parts = _any_of({tag: result[name] for tag, result in estimates.items()})
        plan.table(name, plan.step(tables.stack_samples, name, tables=parts), title)


def wire_exhibits(plan: Plan, design: Design, estimates: _Estimates, unpublished: bool) -> None:
    """One sample's tables and figures, under the original's names."""
    sample = _Sample(plan, design, estimates)
    cards, national = design.product == CARDS, not design.province
    headings = {"kstep_fixed": "Fixed matrix", "kstep_monthly": "Monthly matrices"}
    sample.table("KLD_kstep_fixed_vs_monthly_02", "Forecast tests", headings)
    if national or unpublished:
        sample.table("KLD_vs_sample_01", "Histogram tests", {"histogram": "Same month's histogram"})
        title = f"{'Figure 2. ' * national}Training histogram"
        sample.draw("hist_grp_sample", title, figures.draw_histogram, "shares")
        sample.matrix(1, -60, "Figure 3. " * national)
        stem = "sample_dev_pct{}" if national else "dev_pct{}_vs_sample"
        number = f"Figure {4 if cards else 5}. " * national
        sample.deviations("histogram", stem, number, number)
    stem, number = "obs_vs_for_dev_pct_monthly{}", f"Figure {6 if cards else 7}. " * national
    sample.deviations("kstep_monthly", stem, number, number or "Figure 9. ")


def wire_unpublished_exhibits(plan: Plan, design: Design, estimates: _Estimates) -> None:
    sample = _Sample(plan, design, estimates)
    headings = {"onestep_fixed": "Fixed matrix", "onestep_monthly": "Monthly matrices"}
    for stem, title, in_training in (
        ("KLD_GOF_in_sample", "One-step tests in the training months", True),
        ("KLD_1step_out_sample", "One-step tests in other months", False),
    ):
        sample.table(stem, title, headings, in_training=in_training, decimals=2)
    sample.deviations("kstep_fixed", "obs_vs_for_dev_pct_fixed{}", "", "")
    for view, azimuth in ((2, -45), (3, -30)):
        sample.matrix(view, azimuth, "")
    title = "Observed and same-month histograms"
    sample.draw("hist_vs_sample_month", title, figures.draw_same_month, "distributions")


def _unless_ruled_out(estimates: _Estimates, part: str, *needs: str | None) -> Ref:
    """A part of the estimates, or the absent month that rules out a benchmark or month needed."""
    known = estimates if isinstance(estimates, dict) else {}
    lacking = (known[name] for need in needs if (name := f"without_{need}") in known)
    return next(lacking, estimates[part])


def _tests(estimates: _Estimates, test: str) -> Ref:
    need = "histogram_tests" if test == "histogram" else test.partition("_")[0]
    return _unless_ruled_out(estimates, "tests", need)


def _any_of(results: dict[str, Ref]) -> dict[str, Ref]:
    """For a step that needs at least one of the samples."""
    return dict(zip(results, any_of(list(results.values())), strict=True))


@dataclass(frozen=True)
class _Sample:
    plan: Plan
    design: Design
    estimates: _Estimates

    def table(self, stem: str, title: str, headings: dict[str, str], **more: object) -> None:
        name, title = f"{self.design.tag}_{stem}", f"{title}: {self.design.title}"
        tests = _tests(self.estimates, next(iter(headings)))
        table = self.plan.step(tables.tabulate_tests, name, tests=tests, headings=headings, **more)
        self.plan.table(name, table["rows"], title, printed=table["printed"])

    def draw(self, stem: str, title: str, function: Callable, *parts: str, **more: Any) -> None:
        name, place = f"{self.design.tag}_{stem}", self.design.title
        more |= {part: self.estimates[part] for part in parts}
        self.plan.draw(name, f"{title}: {place}", function, name, title=place, **more)

    def matrix(self, view: int, azimuth: int, number: str) -> None:
        stem, title = f"3D_probs_discrete_{view}", f"{number}Transition probabilities"
        self.draw(stem, title, figures.draw_matrix, "transitions", "shares", azimuth=azimuth)

    def deviations(self, benchmark: str, stem: str, number_of_all: str, number_of_one: str) -> None:
        """A figure of all event months, and one of each month in `figure_months`."""
        title = f"{self.design.title}: deviations from {BENCHMARKS[benchmark]}"
        shown: dict[str, Any] = {"benchmark": benchmark, "title": title}
        shown["caption"], kind = _DEVIATIONS_CAPTION, benchmark.partition("_")[0]
        for month in (None, *sorted(set(self.design.study.figure_months))):
            name = f"{self.design.tag}_{stem.format(f'_{month}' if month else '')}"
            one = month and f"{number_of_one}{title}, {statement_month(month)}"
            shown["deviations"] = _unless_ruled_out(self.estimates, "deviations", kind, month)
            heading = one or number_of_all + title
            self.plan.draw(name, heading, figures.draw_deviations, name, month=month, **shown)
