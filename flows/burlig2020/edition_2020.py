"""The wiring of the 2020 edition: one regression, on migrants counted in remittances."""

from functools import partial

from ...core.refs import Ref, Result, any_of
from ...tasks.burlig2020 import boundaries, cleaned, permutation, published
from ...tasks.burlig2020.cases import COUNTS
from ...tasks.burlig2020.exhibits import tables
from ...tasks.burlig2020.remittances import depositors, pooled_study
from .exhibits import draw_2020
from .remittances import wire_depositors, wire_measures
from .study import Study, wire_map, wire_name_report, wire_permutations


def wire_2020(study: Study) -> None:
    plan, files = study.plan, study.files
    polygons = files.boundaries()
    link = partial(plan.step, boundaries.link_boundaries, files=polygons, lookups=study.lookups)
    linked = link(units=study.cases)
    districts = linked["districts"]
    homes = wire_depositors(study, districts)
    by_measure, census_matches = wire_measures(study, homes)
    # The authors' cleaned files are public. What we count in the transfers is not.
    confidential = [
        name
        for name, measure in by_measure.items()
        if isinstance(measure, Result) and "depositors" in measure.step.arguments
    ]
    if homes.available:
        study.remark_on_map_layer(polygons, "place senders and branches")
    main = by_measure["A"]
    if main.available and not districts.available:
        districts = link("link_map", units=main["units"])["districts"]
    volume: Ref = plan.step(
        depositors.measure_transfer_volume,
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
        tables.tabulate_runs, totals=any_of([one["totals"] for one in estimates.values()])
    )
    plan.table(
        "india_totals",
        runs["frame"],
        "Excess by 30 September in each run",
        printed=runs["printed"],
        headline=True,
    )
    for spec, figure, counted in (("main", "2B", "cases"), ("deaths", "S1", "deaths")):
        plan.headline(
            "india_totals",
            "estimate",
            se="se",
            interval=("ci95_lo", "ci95_hi"),
            where={"spec": spec},
            title=f"Excess {counted} by 30 September",
            published=(f"2020 Figure {figure}", f"excess {counted}"),
        )
    totals = estimates["A"]["totals"]
    cells = plan.step(published.pooled_cells, totals=totals)
    plan.compare(cells, "2020 Figure 2B", "2020 Figure S1", "2020 migrants")
    ranked = wire_permutations(
        study, permutation.permute_pooled, main["panel"], totals, "2020 Figure S4"
    )

    classes = wire_map(study, districts, main["units"], "2020 Figure 1A", "A" in confidential)
    layer = {"districts": districts, "classes": classes}
    mumbai = plan.step(cleaned.select_mumbai, cases=study.cases)
    draw_2020(study, estimates["A"], runs["frame"], ranked, mumbai, layer, volume)

    results = plan.step(tables.list_results, edition=2020, estimates=any_of([*estimates.values()]))
    plan.table("event_studies", results, "Every run, by day and in total")
    plan.table("transfer_volume", volume, "Mumbai's daily transfers")
    for name, measure in by_measure.items():
        table, panel = f"panel_{name.lower()}", measure["panel"]
        if name in confidential:
            public = ["date", *COUNTS, "control_cases", *["population"] * (name == "A_2011")]
            panel = study.without_small_units(table, panel, *public)
        plan.table(table, panel, f"The regression panel of measure {name}")
    wire_name_report(plan, [linked["matches"], census_matches])
