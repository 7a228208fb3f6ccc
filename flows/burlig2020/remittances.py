"""The wiring of the 2020 edition's migrants, from the banks' tables to each measure's panel."""

from functools import partial

from ...core.refs import Ref, each
from ...tasks.burlig2020 import census, cleaned
from ...tasks.burlig2020.remittances import branches, measures
from ...tasks.burlig2020.remittances.depositors import count_depositors
from .study import Study, state_codes

_MAHARASHTRA = 27


def wire_depositors(study: Study, districts: Ref) -> Ref:
    """From the banks' tables and the transfers to the depositors at home in each unit."""
    plan, files, options = study.plan, study.files, study.settings.remittances
    listed = plan.step(
        branches.list_branches, banks=files.banks(), pad_baroda_ids=options.pad_baroda_ids
    )
    pincodes = plan.step(branches.locate_pincodes, file=files.postal_areas())
    settlements = plan.step(
        branches.find_settlements, file=each(files.villages()), pincodes=pincodes
    )
    located = plan.step(
        branches.geocode_branches,
        branches=listed,
        pincodes=pincodes,
        settlements=settlements,
        districts=districts,
    )
    depositors = plan.step(
        count_depositors,
        transfers=files.remittances("transfers"),
        branches=located,
        districts=districts,
        lookups=study.lookups,
        sent_from_mumbai=options.sent_from_mumbai,
    )
    plan.table("branches", located, "Bank branches and where they lie")
    plan.table(
        "depositors",
        depositors,
        "Mumbai's depositors by the unit of their home",
        count="depositors",
    )
    return depositors


def wire_measures(study: Study, depositors: Ref) -> tuple[dict[str, Ref], Ref]:
    """The panel of each measure of migrants, and how the census's names were matched."""
    plan, files, lookups = study.plan, study.files, study.lookups
    workbooks = files.birthplace_tables()
    districts = study.census_districts(workbooks)
    units = plan.step(
        measures.fold_into_2011_units, units=study.cases, districts=districts, lookups=lookups
    )
    if state_codes(workbooks).isdisjoint({_MAHARASHTRA, None}):
        workbooks = [files.maharashtra_birthplaces()]
    states = plan.step(
        census.count_birth_states, workbooks=workbooks, districts=districts, lookups=lookups
    )
    within = plan.step(
        census.count_birth_districts, workbook=files.census_table(11, "Census11/D11")
    )
    measure = partial(plan.step, cases=study.cases, leavers=study.settings.remittances.leavers)
    by_depositors = partial(measure, measures.measure_by_depositors, depositors=depositors)
    born = {"birth_states": states, "birth_districts": within}
    from_raw = {
        "A": by_depositors("measure_a", birth_states=None),
        "A_2011": measure(
            measures.measure_on_2011_units, "measure_a_2011", depositors=depositors, units=units
        ),
        "B": by_depositors("measure_b", birth_states=states),
        "C": measure(measures.measure_by_census, "measure_c", **born, units=units, lookups=lookups),
    }
    authors = {name: files.cleaned(name) for name in ("A", "A_2011", "C")}
    return {
        name: study.or_cleaned(
            raw,
            authors.get(name, authors["A"]),
            cleaned.read_cleaned_measure,
            f"read_measure_{name.lower()}",
            measure=name,
            lookups=lookups,
        )
        for name, raw in from_raw.items()
    }, units["matches"]
