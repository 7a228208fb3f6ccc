"""Ho, Morin, Paarsch and Huynh (2022): consumer credit in Canada during the pandemic."""

from dataclasses import dataclass
from functools import partial

from .. import Flow, Plan, Ref, Source, each, first_of, optional
from ..core.refs import Result
from ..tasks.ho2022 import (
    bureau,
    cleaning,
    demo,
    figures,
    figures_validation,
    forecasts,
    published,
    samples,
    series,
    sources,
    tables,
    transitions,
    validation,
)
from ..tasks.ho2022.designs import CARDS, Design, designs
from ..tasks.ho2022.months import describe_months, shift_month, statement_month
from ..tasks.ho2022.settings import HoSettings

_TIDY_TABLES = {
    "tests": "Divergence of each month from each benchmark",
    "deviations": "Deviation of each state from each benchmark, in event months",
    "shares": "Training and event-month histograms",
    "transitions": "The fixed and the twelve monthly transition matrices",
    "distributions": "Every month's observed shares, same-month histogram and forecasts",
}
_BENCHMARKS = {
    "histogram": "the same month's histogram",
    "kstep_monthly": "the monthly forecast",
    "kstep_fixed": "the fixed forecast",
}
_DEVIATIONS_CAPTION = (
    "Months are statement months, one before the run date. A state is named by its upper end."
)


@dataclass(frozen=True)
class _DataStage:
    months: list[str]
    cleaned: Result
    monthly_characteristics: dict[str, list[Ref]]
    pooled_characteristics: list[Ref]

    def consumers(self, year: str) -> dict[str, Ref]:
        chosen = [month for month in self.months if month[:4] == year or not month]
        return {month: self.cleaned.chunk(month)["consumers"] for month in chosen}


def wire(plan: Plan, settings: HoSettings) -> None:
    plan.remark(published.REMARK)
    four = {design.tag: design for design in designs(settings)}
    stage = _clean(plan, settings)
    years = {month[:4]: stage.consumers(month[:4]) for month in stage.months}
    draws = {tag: samples.draw_of(design) for tag, design in four.items()}
    drawn = plan.step(samples.draw_people, consumers=each(years), draws=draws, seed=settings.seed)
    estimates = {tag: _estimate(plan, settings, four[tag], drawn[tag]) for tag in four}

    for name, title, test, tags in (
        ("Table_1", "Table 1. Canada against", "histogram", ("CC", "HE")),
        ("Table_2", "Table 2. Canada against", "kstep_monthly", ("CC", "HE")),
        ("Table_3", f"Table 3. {four['AB_CC'].place} against", "kstep_monthly", ("AB_CC", "AB_HE")),
    ):
        tests = _any_of({four[tag].product.title: estimates[tag]["tests"] for tag in tags})
        table = plan.step(tables.tabulate_products, name.lower(), tests=tests, test=test)
        title = f"{title} {_BENCHMARKS[test]}"
        plan.table(name, table["rows"], title, printed=table["printed"], headline=True)

    for tag, design in four.items():
        _series(plan, settings, design, stage)
        _exhibits(plan, design, estimates[tag], settings.unpublished_exhibits)
        if settings.unpublished_exhibits:
            _unpublished_exhibits(plan, design, estimates[tag])
    _validate(plan, settings, stage)
    for name, title in _TIDY_TABLES.items():
        parts = _any_of({tag: result[name] for tag, result in estimates.items()})
        plan.table(name, plan.step(tables.stack_samples, name, tables=parts), title)


def _any_of(results: dict[str, Ref]) -> dict[str, Ref]:
    """For a step that needs at least one of the samples."""
    if not any(result.available for result in results.values()):
        return results
    return {name: optional(result) for name, result in results.items()}


def _clean(plan: Plan, settings: HoSettings) -> _DataStage:
    """A chunk per month. With no accounts, one absent chunk stands for them all."""
    account_sets = plan.inputs(
        "accounts", *bureau.ACCOUNT_SETS, source=sources.BUREAU, check=bureau.check_accounts
    )
    people_sets = plan.inputs(
        "characteristics",
        *bureau.CHARACTERISTICS_SETS,
        source=sources.BUREAU,
        check=bureau.check_characteristics,
    )
    names = {"": ""} if "" in account_sets else bureau.account_months(account_sets)
    accounts = {month: account_sets[name] for month, name in names.items()}
    earlier = {month: accounts.get(month and shift_month(month, -1)) for month in accounts}
    monthly: dict[str, list[Ref]] = {}
    for name, one in people_sets.items():
        if one.available:
            monthly.setdefault(bureau.month_in_name(name) or "", []).append(one)
    pooled = monthly.pop("", [])

    if gaps := [shift_month(month, -1) for month in list(accounts)[1:] if not earlier[month]]:
        plan.remark(
            f"There is no account set for {describe_months(gaps)}. In the month after a gap, no "
            "account has a predecessor and no observation counts."
        )
    if not pooled and (lacking := [month for month in accounts if month and month not in monthly]):
        plan.remark(
            f"There are no consumer characteristics for {describe_months(lacking)}. In those "
            "months no one has a province, and everyone is taken to be living."
        )
    cleaned = plan.step(
        cleaning.clean_month,
        month=each({month: month for month in accounts}),
        accounts=each(accounts),
        earlier_accounts=each(earlier),
        monthly_characteristics=each({month: monthly.get(month, []) for month in accounts}),
        pooled_characteristics=pooled,
        cleaning=settings.cleaning,
        province=settings.alberta.province,
    )
    return _DataStage(list(accounts), cleaned, monthly, pooled)


def _estimate(plan: Plan, settings: HoSettings, design: Design, drawn: Ref) -> Result:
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


def _series(plan: Plan, settings: HoSettings, design: Design, stage: _DataStage) -> None:
    name = f"tu_agg_{design.stem}"
    own = plan.input(name, f"{name}.csv", source=sources.TOTALS, check=series.check_series)
    if own.available:
        monthly = plan.step(series.read_series, name, file=own)
    else:
        monthly = plan.step(
            series.collect_series,
            name,
            summaries=stage.cleaned["series"],
            product=design.product.stem,
            unit=settings.series_unit,
            province=design.province,
            first=design.study.sample_first,
            last=design.study.series_last,
        )
    plan.table(name, monthly, f"Balances of the whole population by month: {design.title}")
    stem, top = f"{design.tag}_time_series", 5000 if design.product == CARDS else 80_000
    figure = plan.step(figures.draw_series, stem, series=monthly, title=design.title, usual_top=top)
    caption = "" if own.available else f"Over all active {settings.series_unit}, not a sample."
    title = f"Figure {8 if design.province else 1}. Balances: {design.title}"
    plan.figure(stem, figure, title, caption=caption)


def _exhibits(plan: Plan, design: Design, estimates: Result, unpublished: bool) -> None:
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


def _unpublished_exhibits(plan: Plan, design: Design, estimates: Result) -> None:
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
    title = f"{design.title}: deviations from {_BENCHMARKS[benchmark]}"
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


def _validate(plan: Plan, settings: HoSettings, stage: _DataStage) -> None:
    """The appendix. Each of the bureau's three tables may be given in place of the raw sets."""

    def read(name: str, layout: str, source: Source, *aliases: str, ours: Ref | None = None) -> Ref:
        patterns = [f"{stem}.csv" for stem in (name, *aliases)]
        check = partial(validation.check_layout, layout=layout)
        file = plan.input(name, *patterns, source=source, check=check)
        if ours is not None and not file.available:
            return ours
        return plan.step(validation.read_totals, f"read_{name}", file=file, layout=layout)

    chosen, card_totals = settings.validation, stage.cleaned["card_totals"]
    by_year = plan.step(
        validation.total_cards_by_year,
        card_totals=card_totals,
        years=chosen.nilson_years,
        month=chosen.nilson_month,
    )
    name = "TU_vs_Nilson_num_accts"
    totals: Ref = plan.step(
        validation.compare_with_nilson,
        bureau=read(name, "nilson", sources.TOTALS, "TU_vs_BoC_num_accts", ours=by_year),
        nilson=optional(read("Nilson_cards", "nilson", sources.NILSON)),
    )
    printed = plan.step(tables.print_nilson, totals=totals)
    plan.table(
        name, totals, "Table A1. Cards at the bureau and in the Nilson Report", printed=printed
    )

    returns = optional(read("BoC_credit_cards", "bank_returns", sources.BANK_OF_CANADA))
    ours = plan.step(
        validation.compare_with_banks,
        card_totals=card_totals,
        bank_returns=returns,
        banks=chosen.banks,
    )
    totals = read("TU_vs_BoC_totals", "bank_totals", sources.TOTALS, ours=ours)
    title = "Card balances at the bureau and in the banks' returns"
    plan.table("TU_vs_BoC_totals", totals, f"{title}, in billions of CAD")
    lines = plan.step(
        figures_validation.draw_bank_totals, totals=totals, first=chosen.banks_figure_first
    )
    plan.figure("TU_vs_BoC_comparison", lines, f"Figure A1.1. {title}")

    year = str(chosen.census_year)
    adults = plan.step(
        validation.count_adults,
        consumers=stage.consumers(year),
        monthly_characteristics={
            month: sets
            for month, sets in stage.monthly_characteristics.items()
            if month[:4] == year
        },
        pooled_characteristics=stage.pooled_characteristics,
        year=chosen.census_year,
        adult_age=chosen.adult_age,
        partition_rows=settings.cleaning.partition_rows,
    )
    population = optional(read("StatCan_population", "population", sources.STATISTICS_CANADA))
    ours = plan.step(validation.compare_with_census, adults=adults, population=population)
    coverage = read("CC_TU_vs_StatsCan", "coverage", sources.TOTALS, ours=ours)
    title = "Adults at the bureau and in the population"
    plan.table("CC_TU_vs_StatsCan", coverage, f"{title}, by province")
    bars = plan.step(figures_validation.draw_coverage, coverage=coverage)
    plan.figure("CC_TU_vs_StatsCan_comp", bars, f"Figure A1.2. {title}")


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
