"""The figures of the 2020 edition."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ....core.step import step
from ...exhibits.figures import BLUE, GREY, INK, VERMILION, new_figure
from ..remittances.pooled_study import PHASES, RUNS
from ..seir import RELEASE_DAYS_2020, excess_infections, predicted_excess
from ..timeline import BAN_START, RELEASES_2020
from . import marks

_ROBUSTNESS_ORDER = (
    "main no_weeks week_fe migrant_weights population_weights no_control_cases no_tests "
    "census_remittances census_only"
)


@step
def draw_transfer_volume(volume: pd.DataFrame) -> Figure:
    """Draw Mumbai's daily transfers."""
    figure, axes = new_figure()
    axes.plot(volume["date"], volume["volume_million_usd"], color=BLUE, linewidth=0.8)
    axes.set(xlabel="Date", ylabel="Daily transfers (millions of 2020 dollars)", ylim=(0, None))
    axes.xaxis.set_major_locator(ticks := AutoDateLocator())
    axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
    marks.mark_moments(axes, {"25 March": pd.Timestamp(BAN_START)})
    return figure


@step
def draw_mumbai_cases(mumbai: pd.DataFrame) -> Figure:
    """2020 Figure 1C: draw Mumbai's cumulative cases."""
    figure, axes = new_figure()
    axes.plot(mumbai["date"], mumbai["num_cases"].fillna(0).cumsum() / 1000, color=BLUE)
    axes.set(ylabel="Cumulative cases (thousands)", ylim=(0, None))
    marks.mark_releases(axes, RELEASES_2020)
    return figure


@step
def draw_model_excess(by_duration: pd.DataFrame) -> Figure:
    """Draw the model's infections beyond those of the short ban, against the length of the ban."""
    figure, axes = new_figure()
    for phase, dashes in ((2, "-"), (3, "-.")):
        excess = excess_infections(by_duration, phase) / 1000
        axes.plot(
            excess, dashes, color=marks.PHASE_COLOURS[phase], label=f"Phase {phase} districts"
        )
    axes.set(xlabel="Length of the ban (days)", ylabel="Excess infections (thousands)")
    marks.mark_moments(axes, {f"Phase {phase}": day for phase, day in RELEASE_DAYS_2020.items()})
    marks.zero_line(axes)
    axes.legend(loc="upper left")
    return figure


def _draw_days(axes: Any, rows: pd.DataFrame) -> None:
    """Daily estimates, marked by how many releases have taken place."""
    dates = pd.Timestamp(RELEASES_2020[1]) + pd.to_timedelta(rows["day"], unit="D")
    period = np.sum([dates >= pd.Timestamp(day) for day in RELEASES_2020.values()], axis=0)
    for number in np.unique(period):
        colour, marker = marks.PHASE_COLOURS.get(number, GREY), marks.PHASE_MARKERS.get(number, "D")
        within = period == number
        style: Any = {"color": colour, "marker": marker, "markersize": 2.5, "elinewidth": 0.6}
        marks.draw_intervals(axes, dates[within], rows[within], **style)
    marks.zero_line(axes)
    marks.mark_releases(axes, RELEASES_2020)


@step
def draw_daily_excess(daily: pd.DataFrame, totals: pd.DataFrame, run: str) -> Figure:
    """Draw the daily gap between the later phases and the first, with the excess in all."""
    total = totals[totals["spec"] == run].iloc[0]
    figure, axes = new_figure(width_in=7.5, height_in=4.2)
    _draw_days(axes, daily[(daily["spec"] == run) & (daily["phase"] == "all")])
    axes.set_title(
        f"{marks.signed(total['estimate'])} excess {total['outcome']} by 30 September", pad=20
    )
    axes.set_ylabel(f"Excess {total['outcome']} a day, per migrant")
    return figure


@step
def draw_phase_effects(daily: pd.DataFrame) -> Figure:
    """Draw each phase's own daily coefficients."""
    figure, panels = new_figure(3, width_in=7.5, height_in=7.6)
    for axes, phase in zip(panels, PHASES, strict=True):
        _draw_days(axes, daily[(daily["spec"] == "main") & (daily["phase"] == str(phase))])
        axes.set_title(f"Phase {phase} districts", pad=18)
    for axes in panels[:-1]:
        axes.set_xlabel("")
    figure.supylabel("Cases a day, per migrant", fontsize=10)
    return figure


@step
def draw_robustness(totals: pd.DataFrame, by_duration: pd.DataFrame) -> Figure:
    """Draw the excess cases of each run, beside the main estimate and the model's prediction."""
    rows = totals.set_index("spec").reindex(_ROBUSTNESS_ORDER.split()).dropna(subset="estimate")
    figure, axes = new_figure(width_in=7.5, height_in=4.4)
    margin = (rows["ci95_hi"] - rows["estimate"]) / 1000
    labels = [RUNS[name].label for name in rows.index]
    axes.errorbar(rows["estimate"] / 1000, labels, xerr=margin, fmt="o", color=INK, elinewidth=1.2)
    lines = {"linewidth": 1.2, "zorder": 1}
    if "main" in rows.index:
        axes.axvline(rows["estimate"]["main"] / 1000, color=BLUE, label="Main estimate", **lines)
    prediction = predicted_excess(by_duration) / 1000
    axes.axvline(prediction, color=VERMILION, linestyle="--", label="SEIR prediction", **lines)
    axes.invert_yaxis()
    axes.set_xlabel("Excess cases by 30 September (thousands)")
    marks.group_thousands(axes.xaxis)
    figure.legend(loc="outside upper right", ncols=2)
    return figure
