"""The wiring of the 2021 edition: an event study for each release, and six countries."""

from ...core.refs import any_of
from ...tasks.burlig2020 import cleaned, event_study, permutation, published
from ...tasks.burlig2020.countries.regions import FROM_RASTER
from ...tasks.burlig2020.exhibits import tables
from .countries import wire_countries, wire_india
from .exhibits import draw_2021
from .migrants import wire_india_migrants
from .study import Study, wire_map, wire_name_report, wire_permutations


def wire_2021(study: Study) -> None:
    plan, settings = study.plan, study.settings
    india = wire_india_migrants(study)
    estimates = plan.step(
        event_study.estimate_india, panel=india.panel, repair=settings.repair_covariance
    )
    totals = estimates["totals"]
    printed = plan.step(tables.print_india_totals, totals=totals)
    plan.table(
        "india_totals", totals, "Excess per 1,000 migrants in India", printed=printed, headline=True
    )
    plan.headline(
        "india_totals",
        "estimate",
        se="se",
        interval=("ci95_lo", "ci95_hi"),
        where={"spec": "main"},
        title="Phase {phase}: excess cases per 1,000 migrants",
        published=("Figure A1", "main, Phase {phase}"),
    )
    cells = plan.step(published.india_cells, totals=totals, leave_out=india.without_stand_ins)
    plan.compare(cells, "Figures 2D and 2E", "Figure A1", "Figure A3")
    ranked = wire_permutations(
        study, permutation.permute_releases, india.panel, totals, "Figure A4"
    )
    own_mumbai = plan.step(cleaned.select_mumbai, cases=study.cases)
    mumbai = study.or_cleaned(
        own_mumbai,
        study.files.cleaned("mumbai"),
        cleaned.read_cleaned_mumbai,
        complete=india.population_source == FROM_RASTER,
    )
    countries = wire_countries(study, wire_india(study, india, mumbai, mumbai is not own_mumbai))

    classes = wire_map(study, india.districts, india.units, "Figure 2B")
    layer = {"districts": india.districts, "classes": classes}
    draw_2021(study, estimates, ranked, mumbai, layer, countries)

    results = plan.step(
        tables.list_results,
        edition=2021,
        estimates=any_of([estimates, *countries.estimates]),
    )
    plan.table("event_studies", results, "Every event study, by day and in total")
    plan.table("india_panel", india.panel, "India's regression panel")
    wire_name_report(plan, [*india.matches, *countries.matches])
