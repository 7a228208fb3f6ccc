"""The figures of both editions. The 2020 edition's titles carry its year."""

from functools import partial
from typing import Any

from ...core.refs import Ref, any_of
from ...tasks.burlig2020.exhibits import figures, figures_2020, maps, marks
from .countries import Countries
from .study import INTERVALS, Study

_POOLED_DAYS = f"The end points pool the days to 15 April and from 15 September. {INTERVALS}"
_TITLES_2021 = {
    "figure1": "Figure 1. The model's infections at home by length of ban",
    "figure2a": "Figure 2A. Positive tests in Mumbai",
    "figure2b": "Figure 2B. Migrants from Mumbai",
    "figure2c": "Figure 2C. Cases at home around each release",
    "figure2de": "Figures 2D and 2E. Excess cases by phase",
    "figure3": "Figure 3. Bans across countries",
    "figure_a1": "Figure A1. Other specifications",
    "figure_a2": "Figure A2. Other specifications across countries",
    "figure_a3": "Figure A3. Excess deaths by phase",
    "figure_a4": "Figure A4. Permutation tests",
}
_TITLES_2020 = {
    "figure1a": "2020 Figure 1A. Migrants from Mumbai",
    "figure1b": "2020 Figure 1B. Transfers from Mumbai",
    "figure1c": "2020 Figure 1C. Cases in Mumbai",
    "figure2a": "2020 Figure 2A. The model's excess infections by length of ban",
    "figure2b": "2020 Figure 2B. Excess cases at home",
    "figure_s1": "2020 Figure S1. Excess deaths at home",
    "figure_s2": "2020 Figure S2. Cases by phase",
    "figure_s3": "2020 Figure S3. Other specifications",
    "figure_s4": "2020 Figure S4. Permutation test",
}


def _draw(study: Study, name: str, *function_and_caption: Any, **arguments: Any) -> None:
    titles = _TITLES_2021 if study.settings.edition == 2021 else _TITLES_2020
    study.draw(name, titles[name], *function_and_caption, **arguments)


def draw_2021(
    study: Study, estimates: Ref, ranked: Ref, mumbai: Ref, layer: dict[str, Ref], world: Countries
) -> None:
    draw, totals = partial(_draw, study), estimates["totals"]
    migrants = study.settings.seir.phase2_2021.migrants
    draw("figure1", figures.draw_model, by_duration=study.by_duration, migrants=migrants)
    draw("figure2a", figures.draw_positivity, "Dashed lines mark the releases.", mumbai=mumbai)
    draw("figure2b", maps.draw_census_map, **layer)
    caption = f"Detrended, and relative to the eve of the release. {INTERVALS}"
    draw("figure2c", figures.draw_event_studies, caption, daily=estimates["daily"])
    draw("figure2de", figures.draw_totals, INTERVALS, totals=totals, outcome="cases")
    caption = "Curves are unweighted quadratics, drawn for four or more countries."
    panels = dict(
        zip(("intensities", "totals"), any_of([world.intensities, world.totals]), strict=True)
    )
    draw("figure3", figures.draw_country_comparison, f"{caption} {INTERVALS}", **panels)
    draw("figure_a1", figures.draw_specifications, INTERVALS, totals=totals)
    # Without enough countries for its curves, it waits for the files of one that is absent.
    absent = [one for one in world.estimates if not one.available]
    enough = len(world.estimates) - len(absent) >= figures.POINTS_FOR_A_CURVE
    compared = world.totals if enough else absent[0]["totals"]
    draw("figure_a2", figures.draw_country_specifications, INTERVALS, totals=compared)
    draw("figure_a3", figures.draw_totals, INTERVALS, totals=totals, outcome="deaths")
    test = {"draws": ranked["draws"], "tests": ranked["tests"], "scale": 1}
    draw("figure_a4", marks.draw_permutations, **test, label="Excess cases per 1,000 migrants")


def draw_2020(
    study: Study, main: Ref, runs: Ref, ranked: Ref, mumbai: Ref, layer: dict[str, Ref], volume: Ref
) -> None:
    draw, model = partial(_draw, study), study.by_duration
    draw("figure1a", maps.draw_remittance_map, **layer)
    draw("figure1b", figures_2020.draw_transfer_volume, volume=volume)
    caption = "The sum of daily reports, which begin on 27 April."
    draw("figure1c", figures_2020.draw_mumbai_cases, caption, mumbai=mumbai)
    draw("figure2a", figures_2020.draw_model_excess, by_duration=model)
    excess = {"daily": main["daily"], "totals": main["totals"]}
    draw("figure2b", figures_2020.draw_daily_excess, _POOLED_DAYS, **excess, run="main")
    draw("figure_s1", figures_2020.draw_daily_excess, _POOLED_DAYS, **excess, run="deaths")
    draw("figure_s2", figures_2020.draw_phase_effects, _POOLED_DAYS, daily=main["daily"])
    caption = "Bars are 95% confidence intervals."
    draw("figure_s3", figures_2020.draw_robustness, caption, totals=runs, by_duration=model)
    test = {"draws": ranked["draws"], "tests": ranked["tests"], "scale": 1000}
    label = "Excess cases by 30 September (thousands)"
    draw("figure_s4", marks.draw_permutations, **test, label=label)
