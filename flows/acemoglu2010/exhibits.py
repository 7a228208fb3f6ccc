"""The tables and maps, which pool the countries' results."""

from typing import Any

from ... import Plan, Ref, optional
from ...tasks.acemoglu2010 import decomposition, geography, mincer, published, road_access, samples
from ...tasks.acemoglu2010.codes import MIN_RESPONDENTS
from ...tasks.acemoglu2010.exhibits import figures, notes, tables
from ...tasks.acemoglu2010.settings import EVERY_COUNTRY, AcemogluSettings
from .country import Results

_ROW_LABELS = ["measure", "row", "index", "countries"]


def wire_table1(plan: Plan, countries: dict[str, Results], settings: AcemogluSettings) -> None:
    if not (incomes := _gather(countries, "incomes")):
        plan.remark("Tables 1 and 2 need a country with persons in the settings.")
        return
    hazards = notes.pooling_hazards(settings, incomes)
    surveyed = [code for code, sums in incomes.items() if sums.available]
    for remark in (
        *notes.defaults_taken(settings, surveyed),
        *notes.pooling_hazards(settings, surveyed),
    ):
        plan.remark(remark)
    table = plan.step(
        decomposition.decompose_inequality,
        "decompose_table1",
        measures={"income_all": incomes},
        groups=settings.groups,
    )
    table = plan.blank("table1", table, "n", keep=_ROW_LABELS)
    below = [*notes.income_notes(settings, incomes), *hazards]
    shown = {"table": table, "names": settings.names}
    printed = plan.step(tables.print_table1, **shown, notes=below)
    title = "Table 1. Labour income inequality, all earners"
    plan.table("table1", table, title, printed=printed, headline=True)
    _headline(plan, "table1", "income_all", "Table 1: Theil index", incomes)
    title = "Income inequality of all earners, at three levels"
    plan.draw("decomposition", title, figures.draw_decomposition, caption=published.REMARK, **shown)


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
    table = plan.blank("table2", table, "n", keep=_ROW_LABELS)
    shown = {"table": table, "names": settings.names}
    below = notes.mincer_notes(settings) + notes.income_notes(settings, men)
    below += notes.pooling_hazards(settings, men)
    cell = split["reference_cell"]
    printed = plan.step(tables.print_table2, **shown, reference_cell=cell, notes=below)
    title = "Table 2. Inequality of men's total, predicted and residual income"
    plan.table("table2", table, title, printed=printed)
    residual = f"residual_{settings.mincer.designs[0]}"
    _headline(plan, "table2", residual, "Table 2: Theil index of residual income", men)
    labels = ["design", "country", "term", "reference_cell"]
    terms = plan.blank("mincer", split["coefficients"], "men", keep=labels, show_count=False)
    plan.table("mincer", terms, "Mincer regressions of men's log income")
    title = "Inequality of men's income and of its two parts"
    plan.draw("decomposition_men", title, figures.draw_split, caption=published.REMARK, **shown)


def _headline(plan: Plan, table: str, measure: str, title: str, countries: dict[str, Ref]) -> None:
    """The gaps between municipalities, and between countries if there are several."""
    surveyed = [code for code, found in countries.items() if found.available]
    several = len(surveyed) > 1
    rows = f"{EVERY_COUNTRY}_population" if several else surveyed
    where = {"measure": measure, "row": rows, "index": "theil"}
    plan.headline(table, "between_unit", where=where, title=f"{title}, between municipalities")
    if several:
        plan.headline(table, "between_country", where=where, title=f"{title}, between countries")


def wire_table3(plan: Plan, countries: dict[str, Results], settings: AcemogluSettings) -> None:
    if units := _gather(countries, "peopled_distances"):
        table = plan.step(
            road_access.decompose_road_distance, countries=units, groups=settings.groups
        )
        below = notes.distance_notes(settings, units)
        printed = plan.step(tables.print_distances, table=table, names=settings.names, notes=below)
        title = "Table 3, panel A. Inequality in the distance to a road"
        plan.table("table3_distance", table, title, printed=printed)
    else:
        plan.remark("Panel A of Table 3 needs a country with both population and roads by unit.")
    if fits := _gather(countries, "regressions"):
        found = {code: _if_not_skipped(rows) for code, rows in fits.items()}
        table = plan.step(road_access.stack_regressions, countries=found)
        table = plan.blank("table3_regressions", table, "n")
        below = notes.regression_notes(settings) + notes.distance_notes(settings, fits)
        printed = plan.step(
            tables.print_regressions, table=table, names=settings.names, notes=below
        )
        title = "Table 3, panel B. Men's income and the distance to a road"
        plan.table("table3_regressions", table, title, printed=printed)
        title = "Table 3: income on distance to a road, {country}, {spec}"
        plan.headline("table3_regressions", "coef", se="se", p_value="p_value", title=title)
    else:
        plan.remark("Panel B of Table 3 needs a country with both persons and roads.")


def wire_units(plan: Plan, countries: dict[str, Results], settings: AcemogluSettings) -> None:
    """The tables by unit, and their maps."""
    merged = _gather(countries, "map")

    def draw(name: str, title: str, values: Ref, of: dict[str, Ref], **scale: str) -> None:
        if maps := {code: merged[code] for code in merged if code in of}:
            shown: dict[str, Any] = {"maps": maps, "values": values, "names": settings.names}
            caption = "All countries share one colour scale, but not one map scale."
            plan.draw(
                name, title, figures.draw_map, f"draw_{name}", caption=caption, **shown, **scale
            )

    if incomes := _gather(countries, "incomes"):
        means = plan.step(samples.list_unit_incomes, countries=incomes)
        means = plan.blank("unit_incomes", means, "respondents")
        title = f"Mean income in units with at least {MIN_RESPONDENTS} respondents"
        plan.table("unit_incomes", means, title)
        label = f"Mean labour income ({notes.currency(settings, merged.keys() & incomes)} a year)"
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


def _gather(countries: dict[str, Results], name: str) -> dict[str, Ref]:
    """One result of every country that can give it. If none can, the absent ones, to say why."""
    wired = {code: ref for code, results in countries.items() if (ref := results.get(name))}
    return {code: ref for code, ref in wired.items() if ref.available} or wired


def _available(results: Results, *names: str) -> list[Ref]:
    return [ref for name in names if (ref := results.get(name)) and ref.available]


def _if_not_skipped(result: Ref) -> Ref:
    """A country whose sample turns out to be empty drops out, and the others are still pooled."""
    return optional(result) if result.available else result
