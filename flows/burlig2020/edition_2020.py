"""The wiring of the 2020 edition: one regression, on migrants counted in remittances."""

from ... import Ref, optional
from ...tasks.burlig2020 import boundaries, cleaned, permutation, published
from ...tasks.burlig2020.exhibits import figures_2020, tables
from ...tasks.burlig2020.exhibits import maps as figures_maps
from ...tasks.burlig2020.exhibits import marks as figures_shared
from ...tasks.burlig2020.remittances import depositors as remittances
from ...tasks.burlig2020.remittances import pooled_study
from .remittances import wire_depositors, wire_measures
from .study import INTERVALS, Study, wire_map, wire_name_report, wire_permutations


def wire_2020(study: Study) -> None:
    plan, files = study.plan, study.files
    polygons = files.boundaries()
    linked = plan.step(
        boundaries.link_boundaries, files=polygons, units=study.cases, lookups=study.lookups
    )
    districts = linked["districts"]
    by_measure, census_matches = wire_measures(study, wire_depositors(study, districts))
    main = by_measure["A"]
    if main.available and not districts.available:
        districts = plan.step(
            boundaries.link_boundaries,
            "link_map",
            files=polygons,
            units=main["units"],
            lookups=study.lookups,
        )["districts"]
    volume: Ref = plan.step(
        remittances.measure_transfer_volume,
        daily=files.remittances("daily_transfers"),
        monthly=files.remittances("monthly_transfers"),
        exchange_rates=files.exchange_rates(),
        prices=files.prices(),
        districts=districts,
    )
    volume = study.or_cleaned(volume, files.cleaned("volume"), cleaned.read_cleaned_volume)

    estimates = {
        name: plan.step(
            pooled_study.estimate_pooled,
            f"estimate_measure_{name.lower()}",
            measure=name,
            panel=measure["panel"],
            counted_in=(main if name == "A_2011" else measure)["panel"],
        )
        for name, measure in by_measure.items()
    }
    runs = plan.step(
        tables.tabulate_runs, totals=[optional(one["totals"]) for one in estimates.values()]
    )
    plan.table(
        "india_totals",
        runs["frame"],
        "Excess by 30 September in each run",
        printed=runs["printed"],
        headline=True,
    )
    totals, daily = estimates["A"]["totals"], estimates["A"]["daily"]
    plan.compare(
        plan.step(published.pooled_cells, totals=totals),
        "2020 Figure 2B",
        "2020 Figure S1",
        "2020 migrants",
    )
    ranked = wire_permutations(
        study, permutation.permute_pooled, main["panel"], totals, "2020 Figure S4"
    )

    draw = study.draw
    pooled_days = f"The end points pool the days to 15 April and from 15 September. {INTERVALS}"
    draw(
        "figure1a",
        "2020 Figure 1A. Migrants from Mumbai",
        figures_maps.draw_remittance_map,
        districts=districts,
        classes=wire_map(study, districts, main["units"], "2020 Figure 1A"),
    )
    draw(
        "figure1b",
        "2020 Figure 1B. Transfers from Mumbai",
        figures_2020.draw_transfer_volume,
        volume=volume,
    )
    draw(
        "figure1c",
        "2020 Figure 1C. Cases in Mumbai",
        figures_2020.draw_mumbai_cases,
        "The sum of daily reports, which begin on 27 April.",
        mumbai=plan.step(cleaned.select_mumbai, cases=study.cases),
    )
    draw(
        "figure2a",
        "2020 Figure 2A. The model's excess infections by length of ban",
        figures_2020.draw_model_excess,
        by_duration=study.by_duration,
    )
    draw(
        "figure2b",
        "2020 Figure 2B. Excess cases at home",
        figures_2020.draw_daily_excess,
        pooled_days,
        daily=daily,
        totals=totals,
        run="main",
    )
    draw(
        "figure_s1",
        "2020 Figure S1. Excess deaths at home",
        figures_2020.draw_daily_excess,
        pooled_days,
        daily=daily,
        totals=totals,
        run="deaths",
    )
    draw(
        "figure_s2",
        "2020 Figure S2. Cases by phase",
        figures_2020.draw_phase_effects,
        pooled_days,
        daily=daily,
    )
    draw(
        "figure_s3",
        "2020 Figure S3. Other specifications",
        figures_2020.draw_robustness,
        "Bars are 95% confidence intervals.",
        totals=runs["frame"],
        by_duration=study.by_duration,
    )
    draw(
        "figure_s4",
        "2020 Figure S4. Permutation test",
        figures_shared.draw_permutations,
        draws=ranked["draws"],
        tests=ranked["tests"],
        label="Excess cases by 30 September (thousands)",
        scale=1000,
    )

    results = plan.step(
        tables.list_results, edition=2020, estimates=list(map(optional, estimates.values()))
    )
    plan.table("event_studies", results, "Every run, by day and in total")
    plan.table("transfer_volume", volume, "Mumbai's daily transfers")
    for name, measure in by_measure.items():
        plan.table(
            f"panel_{name.lower()}",
            measure["panel"],
            f"The regression panel of measure {name}",
        )
    wire_name_report(plan, [linked["matches"], census_matches])
