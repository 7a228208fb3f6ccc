"""The wiring of the 2021 edition's comparison of six countries."""

from dataclasses import dataclass

from ...core.inputs import Input
from ...core.refs import Ref, any_of, first_of, optional
from ...tasks.burlig2020 import cleaned, published
from ...tasks.burlig2020.countries import cases, kenya, migrants
from ...tasks.burlig2020.countries.regions import (
    CHINA,
    COUNTRIES,
    FROM_CLEANED,
    FROM_SETTING,
    INDIA,
    KENYA,
    Country,
)
from ...tasks.burlig2020.countries.study import (
    estimate_country,
    measure_hotspot,
    measure_mumbai,
    view_india_as_country,
)
from ...tasks.burlig2020.exhibits import tables
from ...tasks.burlig2020.lookups import DATA
from .migrants import IndiaSample
from .study import Study


@dataclass(frozen=True)
class Countries:
    estimates: list[Ref]
    totals: Ref
    intensities: Ref
    matches: list[Ref]


@dataclass(frozen=True)
class CountryFiles:
    """The inputs that the five other countries share."""

    reports: Ref
    reports_are_stand_ins: bool
    authors_panels: Input
    authors_regions: Input


@dataclass(frozen=True)
class CountrySample:
    panel: Ref
    intensity: Ref
    case_sources: list[Ref | str]
    population_sources: list[Ref | str]
    matches: list[Ref]
    regions: Ref | None = None
    """Cases and populations with the hotspots. India's are in its own tables."""


def wire_migrants(
    study: Study, country: Country, regions: Ref, polygons: Input, raster: Input
) -> tuple[Ref, list[Ref]]:
    """From a country's cleaned cases to its regression panel, and the census's name matches."""
    plan, settings, slug = study.plan, study.settings, country.slug
    if country == CHINA:
        return plan.step(migrants.share_out_hubei, regions=regions)["panel"], []
    names = plan.bundled(DATA / "country_names.csv")
    matching = {"region_names": names, "similarity": settings.name_similarity}
    homes = regions["cases"]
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
        if homes.available and not counties.available:
            plan.remark("ken_county.shp is absent, so OCHA's counties of Kenya take its place.")
    records, codebook = study.files.census_records(country)
    origins = plan.step(
        migrants.count_hotspot_migrants,
        f"count_migrants_{slug}",
        country=country.name,
        records=records,
        codebook=codebook if ".dat" in records.file_name.lower() else None,
        origins=plan.bundled(DATA / "ipums_origins.csv"),
        drop_duplicates=settings.drop_duplicate_records,
        with_records=True,
    )
    joined = plan.step(
        migrants.join_census,
        f"join_census_{slug}",
        country=country.name,
        cases=homes,
        origins=origins,
        **matching,
    )
    return joined["panel"], [joined["matches"]]


def wire_country(study: Study, country: Country, shared: CountryFiles) -> CountrySample:
    """One of the five other countries. The authors' cleaned files come before any substitute."""
    plan, name, slug = study.plan, country.name, country.slug
    names = plan.bundled(DATA / "country_names.csv")
    polygons, raster = study.files.regions(country), study.files.raster(country)
    counted = polygons.available and raster.available
    all_cleaned = shared.authors_panels.available and shared.authors_regions.available
    raw = plan.step(
        cases.clean_country,
        f"clean_{slug}",
        country=name,
        reports=shared.reports,
        boundaries=polygons if all_cleaned else optional(polygons),
        raster=raster if all_cleaned else optional(raster),
        region_names=names,
        similarity=study.settings.name_similarity,
        is_stand_in=shared.reports_are_stand_ins,
    )
    raw_regions = raw["panel"]
    regions = study.or_cleaned(
        raw_regions,
        shared.authors_regions,
        cleaned.read_cleaned_regions,
        f"read_cleaned_regions_{slug}",
        complete=counted and not shared.reports_are_stand_ins,
        country=name,
        region_names=names,
    )
    intensity = plan.step(measure_hotspot, f"measure_hotspot_{slug}", country=name, regions=regions)
    raw_panel, matches = wire_migrants(study, country, raw, polygons, raster)
    panel_needs_people = country in (CHINA, KENYA)
    panel = study.or_cleaned(
        raw_panel,
        shared.authors_panels,
        cleaned.read_cleaned_country,
        f"read_cleaned_{slug}",
        complete=counted or not panel_needs_people,
        country=name,
    )

    def sources(part: str, *routes: tuple[Ref, Ref]) -> list[Ref | str]:
        return [
            optional(raw[part]) if chosen is from_raw else FROM_CLEANED
            for chosen, from_raw in routes
            if chosen.available
        ]

    routes = [(regions, raw_regions), (panel, raw_panel)]
    return CountrySample(
        panel,
        intensity,
        sources("case_source", *routes),
        sources("population_source", *(routes if panel_needs_people else routes[:1])),
        [raw["matches"], *matches],
        regions,
    )


def wire_india(
    study: Study, india: IndiaSample, mumbai: Ref, mumbai_is_cleaned: bool
) -> CountrySample:
    """India's first release, as one of the six countries."""
    plan = study.plan
    own = plan.step(view_india_as_country, panel=india.panel)
    panel = study.or_cleaned(
        own,
        study.files.cleaned("india_as_country"),
        cleaned.read_cleaned_country,
        "read_cleaned_india",
        complete=not india.has_stand_ins,
        country=INDIA.name,
    )
    intensity = plan.step(measure_mumbai, mumbai=mumbai, population=india.mumbai_population)
    populations: list[Ref | str] = []
    if panel.available:
        populations.append(india.population_source if panel is own else FROM_CLEANED)
    if intensity.available:
        counted = isinstance(india.mumbai_population, Ref)
        otherwise = india.population_source if counted else FROM_SETTING
        populations.append(FROM_CLEANED if mumbai_is_cleaned else otherwise)
    reports: list[Ref | str] = [INDIA.case_source] if populations else []
    return CountrySample(panel, intensity, reports, populations, [])


def wire_countries(study: Study, india: CountrySample) -> Countries:
    plan, files = study.plan, study.files
    own_cases, stand_in = files.country_cases()
    authors_panels = files.cleaned("countries")
    case_file = own_cases if authors_panels.available else first_of(own_cases, stand_in)
    shared = CountryFiles(
        plan.step(cases.select_country_reports, file=case_file),
        not own_cases.available,
        authors_panels,
        files.cleaned("hotspots"),
    )
    samples, estimates = {}, []
    for name, country in COUNTRIES.items():
        sample = samples[name] = india if country == INDIA else wire_country(study, country, shared)
        estimated = plan.step(
            estimate_country,
            f"estimate_{country.slug}_release",
            country=name,
            panel=sample.panel,
            repair=study.settings.repair_covariance,
        )
        if estimated.available or sample.intensity.available:
            cells = plan.step(
                published.country_cells,
                f"country_cells_{country.slug}",
                totals=optional(estimated["totals"]),
                intensity=optional(sample.intensity),
            )
            plan.compare(cells, "Figure 3")
        estimates.append(estimated)

    def stack(name: str, parts: list[Ref]) -> Ref:
        return plan.step(tables.stack_tables, name, parts=any_of(parts))

    totals = stack("stack_country_totals", [one["totals"] for one in estimates])
    hotspots = stack("stack_hotspots", [one.intensity for one in samples.values()])
    regions = [one.regions for one in samples.values() if one.regions is not None]
    others = {name: one.panel for name, one in samples.items() if one is not india}
    panels = dict(zip(others, any_of([*others.values()]), strict=True))
    sources = plan.step(
        tables.describe_sources,
        cases={name: one.case_sources for name, one in samples.items()},
        populations={name: one.population_sources for name, one in samples.items()},
    )
    plan.table(
        "country_sources", sources["frame"], "Table A2. Data by country", printed=sources["printed"]
    )
    plan.table("country_totals", totals, "Excess cases per 1,000 migrants, by country")
    plan.table("hotspot_intensity", hotspots, "Cases in each hotspot around its release")
    plan.table(
        "country_cases_clean",
        stack("stack_country_cases", regions),
        "The other countries' cases and populations, hotspots included",
    )
    stacked = plan.step(tables.stack_country_panels, panels=panels)
    public = ["country", "unit", "date", "num_cases"]
    shown = plan.blank("country_panels", stacked, "records", keep=public, show_count=False)
    plan.table("country_panels", shown, "The other countries' regression panels")
    matches = [match for one in samples.values() for match in one.matches]
    return Countries(list(estimates), totals, hotspots, matches)
