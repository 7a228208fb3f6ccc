"""Acemoglu and Dell (2010): inequality between countries, between municipalities and within them.

Each country has steps of its own, whose names end in its code. The tables pool their results.
"""

from collections.abc import Callable
from typing import Any

from .. import Flow, Plan, Ref, optional
from ..tasks.acemoglu2010 import (
    assumptions,
    boundaries,
    decomposition,
    demo,
    figures,
    geography,
    mincer,
    persons,
    posted_tables,
    road_access,
    samples,
    tables,
)
from ..tasks.acemoglu2010.codes import MIN_RESPONDENTS
from ..tasks.acemoglu2010.country_settings import Persons, UnitTable
from ..tasks.acemoglu2010.inputs import CountryInputs
from ..tasks.acemoglu2010.settings import PRESET, AcemogluSettings

Results = dict[str, Ref | None]
"""A country's results by name. One is None, or not there, if its settings do not provide for it."""


def wire(plan: Plan, settings: AcemogluSettings) -> None:
    plan.remark(assumptions.CAVEAT)
    countries = {}
    for code, country in settings.countries.items():
        files = CountryInputs(plan, code, country)
        countries[code] = results = wire_geography(files, settings)
        if country.persons:
            results |= wire_incomes(files, country.persons, results, settings)
    wire_table1(plan, countries, settings)
    wire_table2(plan, countries, settings)
    wire_table3(plan, countries, settings)
    wire_units(plan, countries, settings)


def wire_geography(files: CountryInputs, settings: AcemogluSettings) -> Results:
    """Boundaries, population, terrain, climate and roads. A posted table replaces its GIS step."""
    country, step = files.country, _steps_of(files)
    grids, posted = country.grids, country.tables
    population = _posted(files, posted.population, "population")
    terrain = [_posted(files, posted.elevation, "elevation"), _posted(files, posted.slope, "slope")]
    distance = _posted(files, posted.distance, "dist_km")
    climate, scale = None, {"temperature_scale": grids.temperature_scale}
    if posted.climate:
        ready = {"tables": files.climate_tables(posted.climate), "settings": posted.climate}
        climate = step(posted_tables.read_posted_climate, **ready, **scale)

    merged = shapes = None
    if country.boundaries:
        polygons, crosswalk = files.boundaries(country.boundaries)
        merged = step(
            boundaries.merge_boundaries,
            polygons=polygons,
            crosswalk=crosswalk,
            settings=country.boundaries,
        )
        shapes = merged["units"]
        zonal, cells = {"units": shapes, "nodata": grids.nodata}, files.population_tiles()
        if cells and not population:
            population = step(geography.sum_population, tiles=cells, **zonal)
        if grids.elevation and not all(terrain):
            terrain.append(step(geography.average_terrain, tiles=files.elevation_tiles(), **zonal))
        if grids.climate and not climate:
            climate = step(geography.average_climate, grids=files.climate_grids(), **zonal, **scale)
        if country.roads and not distance:
            distance = step(
                geography.measure_road_distance,
                units=shapes,
                roads=files.roads(country.roads),
                settings=country.roads,
                template=cells,
                arc_seconds=settings.road_grid_arc_seconds,
            )
    elif grids.population or grids.elevation or grids.climate or country.roads:
        files.plan.remark(f"{files.code} has no boundaries, so its grids and roads are not used.")

    measures = list(filter(None, [population, *terrain, distance, climate]))
    units = None
    if shapes or measures:
        units = step(geography.join_measures, units=shapes, measures=measures)
    return {
        "map": merged,
        "unmatched_polygons": merged and merged["unmatched"],
        "population": population,
        "distance": distance,
        "units": units,
        "peopled_distances": units if population and distance else None,
    }


def wire_incomes(
    files: CountryInputs, survey: Persons, places: Results, settings: AcemogluSettings
) -> Results:
    """Person records, prices and weights; then the Mincer split and the road regressions."""
    country, step = files.country, _steps_of(files)
    file, codebook = files.persons(survey)
    earners = step(
        samples.prepare_earners,
        persons=step(persons.read_persons, file=file, codebook=codebook, settings=survey),
        price_factor=country.prices.factor,
        price_levels=_posted(files, country.prices.levels, "price_level"),
        population=places["population"] if settings.weights == "population" else None,
    )
    sample = {"earners": earners["persons"], "country_total": country.population}
    results: Results = {
        "unmatched_persons": earners["unmatched"],
        "incomes": step(samples.sum_incomes, **sample),
    }
    if survey.age and survey.school:
        results["men"] = step(
            mincer.fit_mincer,
            **sample,
            ages=settings.men,
            designs=settings.mincer.designs,
            human_capital=settings.mincer.human_capital,
        )
    else:
        files.plan.remark(f"{files.code} is not in Table 2, which needs both age and schooling.")
    if survey.age and places["distance"]:
        results["regressions"] = step(
            road_access.regress_on_road_distance,
            **sample,
            units=places["units"],
            ages=settings.men,
            controls=country.controls,
            state_effects=settings.state_effects,
        )
    return results


def wire_table1(plan: Plan, countries: dict[str, Results], settings: AcemogluSettings) -> None:
    if not (incomes := _gather(countries, "incomes")):
        plan.remark("Tables 1 and 2 need a country with persons in the settings.")
        return
    hazards = assumptions.pooling_hazards(settings, incomes)
    for hazard in hazards:
        plan.remark(hazard)
    table = plan.step(
        decomposition.decompose_inequality,
        "decompose_table1",
        measures={"income_all": incomes},
        groups=settings.groups,
    )
    notes = [*assumptions.income_notes(settings, incomes), *hazards]
    printed = plan.step(tables.print_table1, table=table, names=settings.names, notes=notes)
    title = "Table 1. Labour income inequality, all earners"
    plan.table("table1", table, title, printed=printed, headline=True)
    bars = plan.step(figures.draw_decomposition, table=table, names=settings.names)
    title = "Income inequality of all earners, at three levels"
    plan.figure("decomposition", bars, title, caption=assumptions.CAVEAT)


def wire_table2(plan: Plan, countries: dict[str, Results], settings: AcemogluSettings) -> None:
    if not (men := _gather(countries, "men")):
        return
    split = plan.step(
        mincer.apply_reference_cell,
        countries={code: _if_not_skipped(fitted["split"]) for code, fitted in men.items()},
        reference_cell=settings.mincer.reference_cell,
    )
    plan.step(
        mincer.split_income_by_man,
        countries={code: _if_not_skipped(fitted["men"]) for code, fitted in men.items()},
        coefficients=split["coefficients"],
    )
    table = plan.step(
        decomposition.decompose_inequality,
        "decompose_table2",
        measures=split["measures"],
        groups=settings.groups,
    )
    printed = plan.step(
        tables.print_table2,
        table=table,
        reference_cell=split["reference_cell"],
        names=settings.names,
        notes=[
            *assumptions.mincer_notes(settings),
            *assumptions.income_notes(settings, men),
            *assumptions.pooling_hazards(settings, men),
        ],
    )
    title = "Table 2. Inequality of men's total, predicted and residual income"
    plan.table("table2", table, title, printed=printed)
    plan.table("mincer", split["coefficients"], "Mincer regressions of men's log income")
    bars = plan.step(figures.draw_split, table=table, names=settings.names)
    title = "Inequality of men's income and of its two parts"
    plan.figure("decomposition_men", bars, title, caption=assumptions.CAVEAT)


def wire_table3(plan: Plan, countries: dict[str, Results], settings: AcemogluSettings) -> None:
    if units := _gather(countries, "peopled_distances"):
        table = plan.step(
            road_access.decompose_road_distance,
            countries=units,
            groups=settings.groups,
        )
        notes = assumptions.distance_notes(settings, units)
        printed = plan.step(tables.print_distances, table=table, names=settings.names, notes=notes)
        title = "Table 3, panel A. Inequality in the distance to a road"
        plan.table("table3_distance", table, title, printed=printed)
    else:
        plan.remark("Panel A of Table 3 needs a country with both population and roads by unit.")
    if fits := _gather(countries, "regressions"):
        found = {code: _if_not_skipped(rows) for code, rows in fits.items()}
        table = plan.step(road_access.stack_regressions, countries=found)
        notes = assumptions.regression_notes(settings) + assumptions.distance_notes(settings, fits)
        printed = plan.step(
            tables.print_regressions, table=table, names=settings.names, notes=notes
        )
        title = "Table 3, panel B. Men's income and the distance to a road"
        plan.table("table3_regressions", table, title, printed=printed)
    else:
        plan.remark("Panel B of Table 3 needs a country with both persons and roads.")


def wire_units(plan: Plan, countries: dict[str, Results], settings: AcemogluSettings) -> None:
    """The tables by unit, and their maps."""
    merged = _gather(countries, "map")

    def draw(name: str, title: str, values: Ref, of: dict[str, Ref], **scale: str) -> None:
        if maps := {code: merged[code] for code in merged if code in of}:
            arguments = {"maps": maps, "values": values, "names": settings.names, **scale}
            caption = "All countries share one colour scale, but not one map scale."
            drawn = plan.step(figures.draw_map, f"draw_{name}", **arguments)
            plan.figure(name, drawn, title, caption=caption)

    if incomes := _gather(countries, "incomes"):
        means = plan.step(samples.list_unit_incomes, countries=incomes)
        title = f"Mean income in units with at least {MIN_RESPONDENTS} respondents"
        plan.table("unit_incomes", means, title)
        label = "Mean labour income (international dollars a year)"
        draw("income_map", title, means, incomes, column="mean_income", label=label)
    if by_country := _gather(countries, "units"):
        units = plan.step(geography.stack_units, countries=by_country)
        plan.table("units", units, "Population, terrain, road distance and climate by unit")
        title, label = "Distance to the nearest road", "Mean distance to a road (km)"
        draw(
            "road_map", title, units, _gather(countries, "distance"), column="dist_km", label=label
        )
    if unmatched := {
        code: found
        for code, results in countries.items()
        if (found := _available(results, "unmatched_polygons", "unmatched_persons"))
    }:
        listed = plan.step(samples.list_unmatched_codes, countries=unmatched)
        caption = f"A survey's code is listed only if {MIN_RESPONDENTS} or more earners share it."
        plan.table("unmatched_codes", listed, "Codes that were left out", caption=caption)


def _steps_of(files: CountryInputs) -> Callable[..., Ref]:
    def step(function: Callable[..., Any], **arguments: Any) -> Ref:
        return files.plan.step(function, f"{function.__name__}_{files.code}", **arguments)

    return step


def _posted(files: CountryInputs, table: UnitTable | None, measure: str) -> Ref | None:
    if table is None:
        return None
    return files.plan.step(
        posted_tables.read_posted_table,
        f"read_{measure}_{files.code}",
        table=files.table(table, measure),
        settings=table,
        measure=measure,
    )


def _gather(countries: dict[str, Results], name: str) -> dict[str, Ref]:
    """One result of every country that can give it. If none can, the absent ones, to say why."""
    wired = {code: ref for code, results in countries.items() if (ref := results.get(name))}
    return {code: ref for code, ref in wired.items() if ref.available} or wired


def _available(results: Results, *names: str) -> list[Ref]:
    return [ref for name in names if (ref := results.get(name)) and ref.available]


def _if_not_skipped(result: Ref) -> Ref:
    """A country whose sample turns out to be empty drops out, and the others are still pooled."""
    return optional(result) if result.available else result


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
    preset=PRESET,
)
