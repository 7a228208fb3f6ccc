"""The wiring of India's sample and migrants in the 2021 edition."""

from dataclasses import dataclass
from functools import partial

from ...core.provenance import Provenance
from ...core.refs import Ref
from ...tasks.burlig2020 import (
    boundaries,
    census,
    cleaned,
    event_study,
    migrants,
    published,
    sources,
)
from ...tasks.burlig2020.countries.regions import FROM_CLEANED, FROM_RASTER, FROM_TABLE, INDIA
from ...tasks.burlig2020.sample import select_units
from .study import Study

_TOTALS_REMARK = (
    "Table D-2 of the census is absent, so India's migrants are stand-ins: the census's totals by "
    "state that come with replikit. Maharashtra's is inferred from the paper's Phase 2 count, so "
    "Phase 2's agreement with the paper is partly by construction."
)
_STAND_IN_REMARK = (
    "India's migrant counts are stand-ins, not the paper's, and Phase 1 depends on their shares by "
    "state. Remove the file to use the census's totals that come with replikit."
)


@dataclass(frozen=True)
class IndiaSample:
    units: Ref
    panel: Ref
    districts: Ref
    mumbai_population: Ref | float
    matches: list[Ref]
    population_source: str
    has_stand_ins: bool = False
    without_stand_ins: Ref | None = None
    """The published cells that need no migrant counts, when those are stand-ins."""


def wire_india_migrants(study: Study) -> IndiaSample:
    """The 2021 edition's sample of India, with each unit's migrants from the census."""
    plan, settings, files, lookups = study.plan, study.settings, study.files, study.lookups
    polygons, raster = files.boundaries(), files.raster(INDIA)
    workbook = files.census_table(2, "Census/india")
    workbooks = files.birthplace_tables()
    counts_table, people_table = files.stand_in_counts(), files.stand_in_populations()
    authors_panel = files.cleaned("panel")
    mumbai_population: Ref | float = settings.seir.phase2_2021.source_population
    has_raster = raster.available and polygons[0].available
    own_raster = has_raster and polygons[0].provenance is not Provenance.STAND_IN
    link = partial(plan.step, boundaries.link_boundaries, files=polygons, lookups=lookups)
    has_raw = study.cases.available and workbook.available and own_raster
    if authors_panel.available and not has_raw:
        read = plan.step(cleaned.read_cleaned_panel, file=authors_panel, lookups=lookups)
        linked = link(units=read["units"])
        made = read["units"], read["panel"], linked["districts"]
        return IndiaSample(*made, mumbai_population, [linked["matches"]], FROM_CLEANED)

    selected = plan.step(
        select_units,
        cases=study.cases,
        districts=study.census_districts(workbooks),
        lookups=lookups,
        urban_share=settings.urban_share,
    )
    linked = link(units=selected["units"])
    remark = ""
    if workbook.available:
        counts = plan.step(census.count_recent_migrants, workbook=workbook, lookups=lookups)
        used = [workbook]
    elif counts_table.available:
        counts = plan.step(migrants.read_state_counts, file=counts_table, lookups=lookups)
        used, remark = [counts_table], _STAND_IN_REMARK
    else:
        totals = plan.bundled(migrants.CENSUS_TOTALS, source=sources.CENSUS_TOTALS, stand_in=True)
        counts = plan.step(migrants.read_census_totals, file=totals, lookups=lookups)
        used, remark = [totals], _TOTALS_REMARK
    if has_raster or not people_table.available:
        people = plan.step(
            boundaries.count_population, districts=linked["districts"], raster=raster
        )
        mumbai_population = people if people.available else mumbai_population
        used += [raster, *polygons]
    else:
        people = plan.step(
            migrants.read_populations, file=people_table, units=selected["units"], lookups=lookups
        )
        used += [people_table]
    units = plan.step(
        migrants.share_out_migrants,
        units=selected["units"],
        state_counts=counts,
        populations=people,
    )
    panel = plan.step(migrants.build_panel, cases=study.cases, units=units)

    exact = None
    if panel.available and remark:
        plan.remark(remark)
    if panel.available and has_raster:
        study.remark_on_map_layer(polygons, "count people")
    if not panel.available or any(file.provenance is not Provenance.PROVIDED for file in used):
        phase2 = plan.step(
            event_study.estimate_phase2_without_counts,
            cases=study.cases,
            units=selected["units"],
            census_migrants=settings.phase2_census_migrants,
            repair=settings.repair_covariance,
        )
        plan.table(
            "phase2_without_counts", phase2["totals"], "Phase 2 without migrant counts by unit"
        )
        exact = plan.step(published.india_cells, "phase2_cells", totals=phase2["totals"])
        plan.compare(exact, "Figure A1")
    matches: list[Ref] = [selected["matches"], linked["matches"]]
    source = FROM_RASTER if has_raster else FROM_TABLE
    stand_ins = any(file.provenance is Provenance.STAND_IN for file in used)
    made = units, panel, linked["districts"]
    return IndiaSample(*made, mumbai_population, matches, source, stand_ins, exact)
