"""The wiring of the 2021 edition's comparison of six countries."""

from dataclasses import dataclass

from ...core.refs import Ref, first_of, optional
from . import (
    cleaned,
    country_cases,
    country_migrants,
    country_study,
    kenya,
    published,
    tables,
)
from .countries import CHINA, COUNTRIES, INDIA, KENYA, Country
from .lookups import DATA
from .wiring import Study
from .wiring_migrants import IndiaSample


@dataclass(frozen=True)
class Countries:
    estimates: list[Ref]
    totals: Ref
    intensities: Ref
    matches: list[Ref]


def wire_country(study: Study, country: Country, reports: Ref) -> tuple[Ref, Ref, list[Ref]]:
    """From raw files to one country's regression panel, hotspot intensity and name matches."""
    plan, settings, slug = study.plan, study.settings, country.slug
    names = plan.bundled(DATA / "country_names.csv")
    matching = {"region_names": names, "similarity": settings.name_similarity}
    polygons, raster = study.files.regions(country), study.files.raster(country)
    regions = plan.step(
        country_cases.clean_country,
        f"clean_{slug}",
        country=country.name,
        reports=reports,
        boundaries=optional(polygons),
        raster=optional(raster),
        **matching,
    )
    intensity = plan.step(
        country_study.measure_hotspot,
        f"measure_hotspot_{slug}",
        country=country.name,
        cases=regions["cases"],
        populations=regions["populations"],
        region_names=names,
    )
    if country == CHINA:
        return (
            plan.step(country_migrants.share_out_hubei, regions=regions)["panel"],
            intensity,
            [regions["matches"]],
        )
    homes: Ref = regions["cases"]
    if country == KENYA:
        counties, districts = study.files.kenya_layers()
        homes = plan.step(
            kenya.interpolate_districts,
            regions=regions,
            counties=first_of(counties, polygons),
            districts=districts,
            raster=raster,
            **matching,
        )
    records, codebook = study.files.census_records(country)
    origins = plan.step(
        country_migrants.count_hotspot_migrants,
        f"count_migrants_{slug}",
        country=country.name,
        records=records,
        codebook=optional(codebook),
        origins=plan.bundled(DATA / "ipums_origins.csv"),
        drop_duplicates=settings.drop_duplicate_records,
    )
    joined = plan.step(
        country_migrants.join_census,
        f"join_census_{slug}",
        country=country.name,
        cases=homes,
        origins=origins,
        **matching,
    )
    return joined["panel"], intensity, [regions["matches"], joined["matches"]]


def wire_countries(study: Study, india: IndiaSample, mumbai: Ref) -> Countries:
    plan, files = study.plan, study.files
    own_cases, stand_in = files.country_cases()
    authors_panels, authors_hotspots = files.cleaned("countries"), files.cleaned("hotspots")
    case_file = own_cases if authors_panels.available else first_of(own_cases, stand_in)
    reports = plan.step(country_cases.select_country_reports, file=case_file)
    panels, estimates, intensities = {}, [], []
    matches: list[Ref] = []
    for country in COUNTRIES.values():
        name, slug = country.name, country.slug
        if country == INDIA:
            panel: Ref = plan.step(country_study.view_india_as_country, panel=india.panel)
            authors_panel = files.cleaned("india_as_country")
            intensity: Ref = plan.step(
                country_study.measure_mumbai, mumbai=mumbai, population=india.mumbai_population
            )
        else:
            panel, intensity, matched = wire_country(study, country, reports)
            authors_panel, matches = authors_panels, matches + matched
            intensity = study.or_cleaned(
                intensity,
                authors_hotspots,
                cleaned.measure_cleaned_hotspot,
                f"measure_cleaned_hotspot_{slug}",
                country=name,
                region_names=plan.bundled(DATA / "country_names.csv"),
            )
        panel = study.or_cleaned(
            panel, authors_panel, cleaned.read_cleaned_country, f"read_cleaned_{slug}", country=name
        )
        estimated = plan.step(
            country_study.estimate_country,
            f"estimate_{slug}_release",
            country=name,
            panel=panel,
            repair=study.settings.repair_covariance,
        )
        if estimated.available or intensity.available:
            cells = plan.step(
                published.country_cells,
                f"country_cells_{slug}",
                totals=optional(estimated["totals"]),
                intensity=optional(intensity),
            )
            plan.compare(cells, "Figure 3")
        if country != INDIA:
            panels[name] = optional(panel)
        estimates.append(estimated)
        intensities.append(optional(intensity))

    totals = plan.step(
        tables.stack_tables,
        "stack_country_totals",
        parts=[optional(one["totals"]) for one in estimates],
    )
    hotspots = plan.step(tables.stack_tables, "stack_hotspots", parts=intensities)
    plan.table("country_totals", totals, "Excess cases per 1,000 migrants, by country")
    plan.table("hotspot_intensity", hotspots, "Cases in each hotspot around its release")
    plan.table(
        "country_panels",
        plan.step(tables.stack_country_panels, panels=panels),
        "The other countries' regression panels",
    )
    return Countries(list(estimates), totals, hotspots, matches)
