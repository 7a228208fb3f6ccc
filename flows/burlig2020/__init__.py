"""Burlig, Sudarshan and Schlauch: domestic travel bans and COVID-19, in both editions.

Each result comes from the raw files if they are there, and else from the authors' cleaned files.
"""

from ... import Flow, Plan, Ref
from ...tasks.burlig2020 import cases, cleaned, published, seir, sources
from ...tasks.burlig2020.exhibits import tables
from ...tasks.burlig2020.lookups import DATA, LOOKUP_FILES, read_lookups
from ...tasks.burlig2020.settings import BurligSettings
from ...tasks.burlig2020.synthetic import demo
from .edition_2020 import wire_2020
from .edition_2021 import wire_2021
from .inputs import Files
from .study import Study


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
    bans = plan.step(tables.describe_bans)
    if settings.edition == 2021:
        plan.table("country_bans", bans["frame"], "Table A3. The bans", printed=bans["printed"])
    cells = plan.step(published.model_cells, by_duration=by_duration, bans=bans["frame"])
    plan.compare(cells, "Table A1", "Table A3", "2020 SEIR model", "Table S1")
    return by_duration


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
    downloads=sources.DOWNLOADS,
    demo_shows="This demo solves the paper's SEIR model, which needs no data, and runs the event "
    "studies on a made-up epidemic in a made-up map of India. In it, migrants bring the most cases "
    "home after the ban of middling length.",
)
