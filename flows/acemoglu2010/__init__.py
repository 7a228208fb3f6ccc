"""Acemoglu and Dell (2010): inequality between countries, between municipalities and within them.

Each country has steps of its own, whose names end in its code. The tables pool their results.
"""

from ... import Flow, Plan
from ...tasks.acemoglu2010 import published, sources
from ...tasks.acemoglu2010.settings import PRESET, AcemogluSettings
from ...tasks.acemoglu2010.synthetic import demo
from .country import wire_geography, wire_incomes
from .exhibits import wire_table1, wire_table2, wire_table3, wire_units
from .inputs import CountryInputs
from .package import with_authors_files


def wire(plan: Plan, settings: AcemogluSettings) -> None:
    plan.remark(published.REMARK)
    settings, countries = with_authors_files(plan, settings), {}
    for code, country in settings.countries.items():
        files = CountryInputs(plan, code, country)
        countries[code] = results = wire_geography(files, settings)
        if country.persons:
            results |= wire_incomes(files, country.persons, results, settings)
    if not any(found.available for found in plan.declared_inputs.values()):
        # Named only so that `init` and the refusal to run can say what to get.
        plan.input("posted_tables", "BRp.dbf", "dpBR.dbf", source=sources.POSTED_TABLES)
    wire_table1(plan, countries, settings)
    wire_table2(plan, countries, settings)
    wire_table3(plan, countries, settings)
    wire_units(plan, countries, settings)


flow = Flow(
    "acemoglu2010",
    "Income inequality between and within countries of the Americas",
    wire,
    AcemogluSettings,
    summary="Labour income differs between countries, between the municipalities of a country, and "
    "within municipalities. The study measures all three from censuses and household surveys, "
    "asks how much schooling and experience account for, and relates what people earn to how far "
    "their municipality lies from a road.",
    citation="Acemoglu, Daron, and Melissa Dell. 2010. Productivity Differences Between and Within "
    "Countries. American Economic Journal: Macroeconomics 2 (1): 169-188. doi:10.1257/mac.2.1.169",
    demo=demo.write_demo,
    demo_shows="This demo makes the paper's three tables, and maps, for three made-up countries: "
    "from a census extract, two surveys, boundaries, grids and roads.",
    preset=PRESET,
)
