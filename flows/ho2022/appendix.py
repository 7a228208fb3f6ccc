"""The bureau's totals beside the Nilson Report, the banks' returns and the census."""

from ... import Plan, Ref, Source, optional
from ...tasks.ho2022 import sources, validation
from ...tasks.ho2022.exhibits import figures_validation, tables
from ...tasks.ho2022.months import shift_month
from ...tasks.ho2022.settings import HoSettings
from . import inputs
from .data_stage import DataStage


def wire_validation(plan: Plan, settings: HoSettings, stage: DataStage) -> None:
    """The appendix. Each of the bureau's three tables may be given in place of the raw sets."""

    def read(name: str, layout: str, source: Source, ours: Ref | None = None) -> Ref:
        file = inputs.totals(plan, name, layout, source)
        if ours is not None and not file.available:
            return ours
        return plan.step(validation.read_totals, f"read_{name}", file=file, layout=layout)

    chosen, card_totals = settings.validation, stage.cleaned["card_totals"]
    months = [f"{year}-{chosen.nilson_month:02d}" for year in chosen.nilson_years]
    gap = months and not {"", *months} & set(stage.months)
    by_year = plan.step(
        validation.total_cards_by_year,
        card_totals=inputs.absent_accounts(plan, months[0]) if gap else card_totals,
        years=chosen.nilson_years,
        month=chosen.nilson_month,
    )
    name = "TU_vs_Nilson_num_accts"
    bureau = read(name, "nilson", sources.TOTALS, ours=by_year)
    totals: Ref = plan.step(
        validation.compare_with_nilson,
        bureau=plan.blank(name, bureau, "num_accts", keep=["year"]),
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
    if totals is ours:
        counts = ["accounts_all", "accounts_bank"]
        totals = plan.blank(
            "TU_vs_BoC_totals", ours, counts, keep=["Date", "MCP"], show_count=False
        )
    title = "Card balances at the bureau and in the banks' returns"
    plan.table("TU_vs_BoC_totals", totals, f"{title}, in billions of CAD")
    draw, first = figures_validation.draw_bank_totals, chosen.banks_figure_first
    if not plan.declared_inputs["TU_vs_BoC_totals"].available:
        totals = stage.lacks(plan, shift_month(first, 1), None) or totals
    plan.draw("TU_vs_BoC_comparison", f"Figure A1.1. {title}", draw, totals=totals, first=first)

    year = str(chosen.census_year)
    adults = plan.step(
        validation.count_adults,
        consumers=stage.lacks(plan, f"{year}-01", f"{year}-12") or stage.consumers(year),
        monthly_characteristics={
            month: sets
            for month, sets in stage.monthly_characteristics.items()
            if month[:4] == year
        },
        pooled_characteristics=stage.absent_characteristics or stage.pooled_characteristics,
        year=chosen.census_year,
        adult_age=chosen.adult_age,
        partition_rows=settings.cleaning.partition_rows,
    )
    population = read("StatCan_population", "population", sources.STATISTICS_CANADA)
    ours = plan.step(validation.compare_with_census, adults=adults, population=optional(population))
    coverage = read("CC_TU_vs_StatsCan", "coverage", sources.TOTALS, ours=ours)
    counts, public = ["N_geq20", "N_geq20_BC"], ["prov", "total", "geq20"]
    coverage = plan.blank("CC_TU_vs_StatsCan", coverage, counts, keep=public)
    title = "Adults at the bureau and in the population"
    plan.table("CC_TU_vs_StatsCan", coverage, f"{title}, by province")
    if not (population.available or plan.declared_inputs["CC_TU_vs_StatsCan"].available):
        coverage = population  # so that `check` names the file that the figure lacks
    draw_coverage = figures_validation.draw_coverage
    plan.draw("CC_TU_vs_StatsCan_comp", f"Figure A1.2. {title}", draw_coverage, coverage=coverage)
