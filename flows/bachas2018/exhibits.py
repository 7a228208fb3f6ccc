"""Steps 17 to 21: the six figures. Then the tables that describe the sample."""

from collections.abc import Callable
from typing import Any

from ... import Plan, Provenance, Ref, first_of, optional
from ...core.refs import any_of
from ...tasks.bachas2018 import descriptives, distances, outcomes, published, sources, survey
from ...tasks.bachas2018.exhibits import city_map, figures, tables
from ...tasks.bachas2018.settings import BachasSettings
from . import inputs
from .bank import Bank
from .geography import Geography

_TITLES = (
    "Distance travelled to access the account",
    "ATMs and Bansefi branches in Cuernavaca",
    "Transport taken and activity forgone to withdraw the transfer",
    "Change in withdrawals, by distance gain",
    "Change in net savings, by distance gain",
    "Balance checks, by distance to an ATM",
)
_SLOPES = (
    "change in withdrawals, per km gained",
    "change in savings, pesos per km gained",
    "balance checks, per km to the ATM",
)


def wire_figure1(plan: Plan, settings: BachasSettings, geography: Geography) -> Ref:
    # 17
    clients = geography.client_distances
    quartiles = plan.step(
        distances.distance_quartiles,
        blocks=geography.block_distances,
        clients=optional(clients),
        trim_percentile=settings.trim_percentile if settings.distances.trim_quartiles else 100,
    )
    densities = plan.step(
        distances.distance_densities,
        clients=clients,
        settings=settings.density,
        kernel=settings.kernel,
        trim_percentile=settings.trim_percentile,
    )
    estimated = densities
    quartiles = plan.blank("distance_quartiles", quartiles, "n")
    densities = plan.blank("distance_densities", densities, "near", show_count=False)
    caption = "Kernel densities over the clients who got a card, of the road distance from the "
    caption += f"centroid of their census block. {_trimming(settings)}"
    _draw(plan, 1, figures.draw_distances, caption, densities=densities, quartiles=quartiles)
    plan.table(
        "distance_quartiles",
        quartiles,
        "Road distance to the nearest ATM and Bansefi branch",
        printed=plan.step(tables.print_quartiles, quartiles=quartiles),
        caption="Blocks are those in which an account's holder lives or, when that is not known, "
        "all in the maps.",
        headline=True,
    )
    plan.headline(
        "distance_quartiles",
        "p50",
        where={"level": "clients"},
        title="Figure 1: clients' median distance to the nearest {destination}, km",
        published=("Figure 1", "{destination}: median, km"),
    )
    plan.table("distance_densities", densities, "The curves of Figure 1")
    cells = plan.step(
        published.distance_cells, quartiles=quartiles, densities=densities, clients=clients
    )
    plan.compare(cells, "Figure 1")
    return estimated


def wire_figure2(plan: Plan, geography: Geography, credit: str = "") -> None:
    # 18
    maps = inputs.city_maps(plan)
    city = plan.step(city_map.city_map, **maps, atms=geography.atms, branches=geography.branches)
    caption = "As in the authors' corrected map, without the printed figure's example household."
    title = f"Figure 2. {_TITLES[1]}"
    if maps["outline"].provenance is Provenance.SYNTHETIC:
        title, caption = title.replace("Cuernavaca", "a city"), ""
    plan.draw(
        "figure2", title, figures.draw_city, "figure2", caption=caption, city=city, credit=credit
    )
    plan.table("map_counts", city["counts"], "What Figure 2 draws")
    plan.compare(plan.step(published.map_cells, counts=city["counts"]), "Figure 2")


def wire_figure3(plan: Plan, settings: BachasSettings) -> None:
    # 19
    file = inputs.survey_file(plan, settings.survey)
    shares = plan.step(survey.survey_shares, file=file, settings=settings.survey)
    labels = ["panel", "category", "period", "n", "topic"]
    shares = plan.blank("survey_shares", shares, "count", keep=labels)
    caption = "Whiskers are 95% confidence intervals. Other activities count in the proportions "
    caption += "of panel B, but are not drawn."
    _draw(plan, 3, figures.draw_survey, caption, shares=shares)
    printed = plan.step(tables.print_survey, shares=shares)
    plan.table("survey_shares", shares, "The answers behind Figure 3", printed=printed)
    plan.compare(plan.step(published.survey_cells, shares=shares), "Figure 3")


def wire_figures4_to_6(
    plan: Plan, settings: BachasSettings, bank: Bank, geography: Geography
) -> Ref:
    # 20-21
    sample = {"clients": geography.client_distances, "settings": settings.outcomes}
    activity = plan.step(outcomes.client_activity, panel=bank.panel.as_path(), **sample)
    saved = plan.step(
        outcomes.client_savings,
        net_savings=bank.net_savings.as_path(),
        switches=bank.switches,
        **sample,
    )
    fits, all_curves, all_slopes = [], [], []
    caption = f"A period is two months. The band is ±{settings.fit.band_standard_errors:g} "
    caption += f"standard errors. {_trimming(settings)}"
    for number, clients, outcome, distance in (
        (4, activity, "withdrawals_change", "gain_km"),
        (5, saved, "savings_change_pesos", "gain_km"),
        (6, activity, "balance_checks", "atm_km"),
    ):
        fit = plan.step(
            outcomes.fit_on_distance,
            f"fit_figure{number}",
            clients=clients,
            figure=number,
            outcome=outcome,
            distance=distance,
            settings=settings.fit,
            kernel=settings.kernel,
            trim_percentile=settings.trim_percentile,
        )
        name, labels = f"figure{number}", ["figure", "outcome", "distance", "unit"]
        curve = plan.blank(
            f"curve_{name}", fit["curve"], "near", keep=["figure", "x_km"], show_count=False
        )
        slope = plan.blank(f"slope_{name}", fit["slope"], "n", keep=labels)
        _draw(plan, number, figures.draw_curve, caption, curve=curve, slope=slope)
        fits.append(fit)
        all_curves.append(curve)
        all_slopes.append(slope)
    # Any one fit will do. With none, the step is skipped for the same reason as they are.
    stacked = plan.step(outcomes.stack_fits, fits=[first_of(*fits), *map(optional, fits)])
    curves = plan.step(outcomes.stack_figures, "curves", tables=any_of(all_curves))
    slopes = plan.step(outcomes.stack_figures, "slopes", tables=any_of(all_slopes))
    printed = plan.step(tables.print_slopes, slopes=slopes)
    plan.table("slopes", slopes, "Slopes of Figures 4 to 6", printed=printed, headline=True)
    for number, words in enumerate(_SLOPES, start=4):
        plan.headline(
            "slopes",
            "slope",
            se="se",
            p_value="p_value",
            where={"figure": number},
            title=f"Figure {number}: {words}",
            published=(f"Figure {number}", "slope per km"),
        )
    plan.table("curves", curves, "The curves and bands of Figures 4 to 6")
    cells = plan.step(published.fit_cells, curves=curves, slopes=slopes)
    plan.compare(cells, "Figure 4", "Figure 5", "Figure 6")
    theirs = plan.bundled(published.CURVES, source=sources.PUBLISHED_CURVES)
    plan.draw(
        "curves_beside_published",
        "Figures 4 to 6 beside the published curves",
        figures.draw_beside_published,
        curves=curves,
        published_file=theirs,
        caption="The published curves and bands are measured from the authors' drawings.",
    )
    return stacked["slope"]


def wire_descriptives(
    plan: Plan, bank: Bank, geography: Geography, densities: Ref, slopes: Ref
) -> None:
    def describe(name: str, title: str, table: Ref, show_count: bool = False) -> Ref:
        shown = plan.blank(name, table, "clients", show_count=show_count)
        plan.table(name, shown, title)
        return shown

    sample: Ref = plan.step(
        descriptives.sample_flow,
        switches=bank.switches,
        client_block=optional(geography.client_block),
        blocks=optional(geography.block_distances),
        routed=optional(geography.client_distances),
        densities=optional(densities),
        slopes=optional(slopes),
    )
    title = "From the bank's clients to the sample of each figure"
    sample = describe("sample_flow", title, sample, show_count=True)
    plan.compare(plan.step(published.sample_cells, flow=sample), "Sample")
    use = describe(
        "account_use",
        "Cards issued, and the use of accounts before them",
        plan.step(
            descriptives.describe_accounts, switches=bank.switches, panel=bank.panel.as_path()
        ),
    )
    patterns = describe(
        "pattern_shares",
        "Patterns of deposits (D) and withdrawals (W)",
        plan.step(descriptives.pattern_shares, mechanical_effect=bank.mechanical_effect.as_path()),
    )
    savings = plan.step(descriptives.describe_savings, net_savings=bank.net_savings.as_path())
    net = describe("savings_summary", "Net savings", savings)
    cells = plan.step(published.account_cells, use=use, patterns=patterns, savings=optional(net))
    plan.compare(cells, "Accounts")


def _draw(plan: Plan, number: int, function: Callable, caption: str, **arguments: Any) -> None:
    name, title = f"figure{number}", f"Figure {number}. {_TITLES[number - 1]}"
    plan.draw(name, title, function, name, caption=caption, **arguments)


def _trimming(settings: BachasSettings) -> str:
    if settings.trim_percentile == 100:
        return "No distance is left out."
    return f"The longest {100 - settings.trim_percentile:g}% of distances are left out."
