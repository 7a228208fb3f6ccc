"""Burlig, Sudarshan and Schlauch: domestic travel bans and COVID-19, in both editions.

Each result comes from the raw files if they are there, and else from the authors' cleaned files.
"""

from .. import Flow, Plan, Ref, optional
from ..tasks.burlig2020 import (
    boundaries,
    cases,
    cleaned,
    demo,
    drawing,
    event_study,
    figures,
    figures_2020,
    maps,
    permutation,
    pooled_study,
    published,
    remittances,
    seir,
    sources,
    tables,
)
from ..tasks.burlig2020.inputs import Files
from ..tasks.burlig2020.lookups import DATA, LOOKUP_FILES, read_lookups
from ..tasks.burlig2020.settings import BurligSettings
from ..tasks.burlig2020.wiring import Study, wire_map_classes, wire_name_report, wire_permutations
from ..tasks.burlig2020.wiring_countries import wire_countries
from ..tasks.burlig2020.wiring_migrants import wire_india_migrants
from ..tasks.burlig2020.wiring_remittances import wire_depositors, wire_measures

_INTERVALS = "Bars are 90% confidence intervals."


def wire(plan: Plan, settings: BurligSettings) -> None:
    files = Files(plan)
    lists = {name: plan.bundled(file) for name, file in LOOKUP_FILES.items()}
    lookups = plan.step(read_lookups, **lists, name_similarity=settings.name_similarity)
    reports, cleaned_cases = files.case_reports(), files.cleaned("cases")
    if reports.available or not cleaned_cases.available:
        corrections = plan.bundled(DATA / "india_test_corrections.csv")
        india = plan.step(
            cases.clean_cases, reports=reports, corrections=corrections, lookups=lookups
        )
    else:
        india = plan.step(cleaned.read_cleaned_cases, file=cleaned_cases, lookups=lookups)
    study = Study(plan, settings, files, lookups, india, wire_model(plan, settings))
    if settings.edition == 2021:
        wire_2021(study)
    else:
        wire_2020(study)
    plan.table("india_cases_clean", india, "India's cases, deaths and tests by unit and day")


def wire_model(plan: Plan, settings: BurligSettings) -> Ref:
    """The SEIR scenarios of both editions, which need none of the user's files."""
    disease = settings.seir.disease
    scenarios = {
        "2021_phase2": settings.seir.phase2_2021,
        "2020_phase2": settings.seir.phase2_2020,
        "2020_phase3": settings.seir.phase3_2020,
    }
    model = plan.step(
        seir.simulate_bans,
        contacts=plan.bundled(DATA / "seir_contact_matrix_india.csv", source=sources.CONTACTS),
        ages=plan.bundled(DATA / "seir_age_distribution_india.csv", source=sources.CONTACTS),
        disease=disease,
        scenarios=scenarios,
    )
    by_duration = model["by_duration"]
    plan.table("seir_by_duration", by_duration, "The model's infections by length of ban")
    plan.table("seir_source_trajectory", model["hotspot"], "The model's outbreak in Mumbai")
    own = {name: one for name, one in scenarios.items() if name.startswith(str(settings.edition))}
    parameters = plan.step(
        tables.tabulate_parameters, by_duration=by_duration, disease=disease, scenarios=own
    )
    number = "A1" if settings.edition == 2021 else "S1"
    plan.table(
        "seir_parameters",
        parameters["frame"],
        f"Table {number}. The SEIR model's parameters",
        printed=parameters["printed"],
    )
    countries = plan.step(tables.describe_countries)
    if settings.edition == 2021:
        for name, title in (
            ("sources", "Table A2. Data by country"),
            ("bans", "Table A3. The bans"),
        ):
            plan.table(
                f"country_{name}",
                countries[name]["frame"],
                title,
                printed=countries[name]["printed"],
            )
    cells = plan.step(
        published.model_cells, by_duration=by_duration, bans=countries["bans"]["frame"]
    )
    plan.compare(cells, "Table A1", "Table A3", "2020 SEIR model", "2020 Table S1")
    return by_duration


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
    mumbai: Ref = plan.step(cleaned.select_mumbai, cases=study.cases)
    mumbai = study.or_cleaned(mumbai, study.files.cleaned("mumbai"), cleaned.read_cleaned_mumbai)
    countries = wire_countries(study, india, mumbai)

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
        maps.draw_census_map,
        districts=india.districts,
        classes=wire_map_classes(study, india.units, "Figure 2B"),
    )
    draw(
        "figure2c",
        "Figure 2C. Cases at home around each release",
        figures.draw_event_studies,
        f"Detrended, and relative to the eve of the release. {_INTERVALS}",
        daily=estimates["daily"],
    )
    draw(
        "figure2de",
        "Figures 2D and 2E. Excess cases by phase",
        figures.draw_totals,
        _INTERVALS,
        totals=totals,
        outcome="cases",
    )
    draw(
        "figure3",
        "Figure 3. Bans across countries",
        figures.draw_country_comparison,
        f"Curves are unweighted quadratics, drawn for three or more lengths of ban. {_INTERVALS}",
        intensities=optional(countries.intensities),
        totals=optional(countries.totals),
    )
    draw(
        "figure_a1",
        "Figure A1. Other specifications",
        figures.draw_specifications,
        _INTERVALS,
        totals=totals,
    )
    draw(
        "figure_a2",
        "Figure A2. Other specifications across countries",
        figures.draw_country_specifications,
        _INTERVALS,
        totals=countries.totals,
    )
    draw(
        "figure_a3",
        "Figure A3. Excess deaths by phase",
        figures.draw_totals,
        _INTERVALS,
        totals=totals,
        outcome="deaths",
    )
    draw(
        "figure_a4",
        "Figure A4. Permutation tests",
        drawing.draw_permutations,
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
    pooled_days = f"The end points pool the days to 15 April and from 15 September. {_INTERVALS}"
    draw(
        "figure1a",
        "2020 Figure 1A. Migrants from Mumbai",
        maps.draw_remittance_map,
        districts=districts,
        classes=wire_map_classes(study, main["units"], "2020 Figure 1A"),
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
        drawing.draw_permutations,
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


flow = Flow(
    "burlig2020",
    "Domestic travel bans and COVID-19",
    wire,
    BurligSettings,
    summary=(
        "Migrants were held in Mumbai from 25 March 2020 and let go in three waves. Event studies "
        "measure the cases that each wave brought to the home districts, and an SEIR model shows "
        "why a ban of middling length does the most harm. The 2021 edition counts migrants in "
        "censuses and adds five countries; the 2020 edition counts them in remittance records."
    ),
    citation=sources.CITATION,
    demo=demo.write_demo,
    published=published.FILE,
)
