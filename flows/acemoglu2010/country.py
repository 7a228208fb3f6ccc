"""The steps of one country: its geography, then its incomes."""

from functools import partial

from ... import Ref
from ...tasks.acemoglu2010 import (
    boundaries,
    geography,
    mincer,
    persons,
    posted_tables,
    road_access,
    samples,
)
from ...tasks.acemoglu2010.country_settings import PersonSettings, UnitTableSettings
from ...tasks.acemoglu2010.settings import AcemogluSettings
from .inputs import CountryInputs

Results = dict[str, Ref | None]
"""A country's results by name. One is None, or not there, if its settings do not provide for it."""


def wire_geography(files: CountryInputs, settings: AcemogluSettings) -> Results:
    """Boundaries, population, terrain, climate and roads. A posted table replaces its GIS step."""
    country, step = files.country, files.step
    grids, posted = country.grids, country.tables
    links = files.table_links()
    read = partial(_posted, files, links=links)
    population = read(posted.population, "population")
    terrain = [read(posted.elevation, "elevation"), read(posted.slope, "slope")]
    distance = read(posted.distance, "dist_km")
    climate, scale = None, {"temperature_scale": grids.temperature_scale}
    if posted.climate:
        ready = {"tables": files.climate_tables(posted.climate), "settings": posted.climate}
        climate = step(posted_tables.read_posted_climate, **ready, **scale, links=links)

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
    files: CountryInputs, survey: PersonSettings, places: Results, settings: AcemogluSettings
) -> Results:
    """Person records, prices and weights; then the Mincer split and the road regressions."""
    country, step = files.country, files.step
    file, codebook = files.persons(survey)
    if country.unlinked_tables:
        places = dict.fromkeys(places)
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
    elif file.available:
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


def _posted(
    files: CountryInputs, table: UnitTableSettings | None, measure: str, links: Ref | None = None
) -> Ref | None:
    if table is None:
        return None
    name, file = f"read_{measure}_{files.code}", files.table(table, measure)
    read = posted_tables.read_posted_table
    return files.plan.step(read, name, table=file, settings=table, measure=measure, links=links)
