"""The wiring of the 2021 edition: an event study for each release, and six countries."""

from ... import optional
from ...tasks.burlig2020 import cleaned, event_study, permutation, published
from ...tasks.burlig2020.countries.regions import FROM_RASTER
from ...tasks.burlig2020.exhibits import figures, tables
from ...tasks.burlig2020.exhibits import maps as figures_maps
from ...tasks.burlig2020.exhibits import marks as figures_shared
from .countries import wire_countries, wire_india
from .migrants import wire_india_migrants
from .study import INTERVALS, Study, wire_map, wire_name_report, wire_permutations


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

    draw = study.draw
    draw(
        "figure1",
        "Figure 1. The model's infections at home by length of ban",
        figures.draw_model,
        by_duration=study.by_duration,
        migrants=settings.seir.phase2_2021.migrants,
    )
    draw(
        "figure2a",
        "Figure 2A. Positive tests in Mumbai",
        figures.draw_positivity,
        "Dashed lines mark the releases.",
        mumbai=mumbai,
    )
    draw(
        "figure2b",
        "Figure 2B. Migrants from Mumbai",
        figures_maps.draw_census_map,
        districts=india.districts,
        classes=wire_map(study, india.districts, india.units, "Figure 2B"),
    )
    draw(
        "figure2c",
        "Figure 2C. Cases at home around each release",
        figures.draw_event_studies,
        f"Detrended, and relative to the eve of the release. {INTERVALS}",
        daily=estimates["daily"],
    )
    draw(
        "figure2de",
        "Figures 2D and 2E. Excess cases by phase",
        figures.draw_totals,
        INTERVALS,
        totals=totals,
        outcome="cases",
    )
    draw(
        "figure3",
        "Figure 3. Bans across countries",
        figures.draw_country_comparison,
        f"Curves are unweighted quadratics, drawn for three or more lengths of ban. {INTERVALS}",
        intensities=optional(countries.intensities),
        totals=optional(countries.totals),
    )
    draw(
        "figure_a1",
        "Figure A1. Other specifications",
        figures.draw_specifications,
        INTERVALS,
        totals=totals,
    )
    draw(
        "figure_a2",
        "Figure A2. Other specifications across countries",
        figures.draw_country_specifications,
        INTERVALS,
        totals=countries.totals,
    )
    draw(
        "figure_a3",
        "Figure A3. Excess deaths by phase",
        figures.draw_totals,
        INTERVALS,
        totals=totals,
        outcome="deaths",
    )
    draw(
        "figure_a4",
        "Figure A4. Permutation tests",
        figures_shared.draw_permutations,
        draws=ranked["draws"],
        tests=ranked["tests"],
        label="Excess cases per 1,000 migrants",
        scale=1,
    )

    results = plan.step(
        tables.list_results,
        edition=2021,
        estimates=list(map(optional, [estimates, *countries.estimates])),
    )
    plan.table("event_studies", results, "Every event study, by day and in total")
    plan.table("india_panel", india.panel, "India's regression panel")
    wire_name_report(plan, [*india.matches, *countries.matches])
