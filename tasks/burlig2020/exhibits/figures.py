"""The figures of the 2021 edition."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....core.errors import SkipStepError
from ....core.step import step
from ...exhibits.figures import BLUE, GREY, INK, SERIES_COLOURS, VERMILION, new_figure
from ..cases import weekly_sums
from ..event_study import COUNTRY_SPECIFICATIONS, PER_MIGRANTS, REFERENCE_DAY
from ..seir import MARKED_DAYS_2021, scenario_rows
from ..timeline import RELEASES_2021
from . import marks
from .tables import SPECIFICATION_LABELS

POINTS_FOR_A_CURVE = 4
_BAN_LENGTH = "Length of the ban (days)"
_EXCESS_CASES = "Excess cases per 1,000 migrants"


@step
def draw_model(by_duration: pd.DataFrame, migrants: float) -> Figure:
    """Draw the model's infections at home against the length of the ban."""
    curve = PER_MIGRANTS * scenario_rows(by_duration, "2021_phase2")["rural_infections"] / migrants
    figure, axes = new_figure()
    axes.plot(curve.index, curve, color=BLUE)
    for day, length in zip(MARKED_DAYS_2021, ("Short", "Intermediate", "Long"), strict=True):
        axes.plot(day, curve[day], "o", color=VERMILION)
        label = f"{length}: {curve[day]:,.0f}"
        axes.annotate(label, (day, curve[day]), (-8, 0), textcoords="offset points", ha="right")
    axes.set(xlabel=_BAN_LENGTH, ylabel="Infections per 1,000 migrants", ylim=(0, None))
    marks.group_thousands(axes.yaxis)
    return figure


def positivity(mumbai: pd.DataFrame) -> pd.Series:
    """Cases over tests, each summed over a day and the seven before."""
    daily = mumbai.set_index("date")[["num_cases", "num_tested"]].asfreq("D")
    cases, tests = weekly_sums(daily.to_numpy().T)
    return pd.Series(cases / np.where(tests > 0, tests, np.nan), daily.index)


@step
def draw_positivity(mumbai: pd.DataFrame) -> Figure:
    """Figure 2A: draw the share of Mumbai's tests that were positive."""
    share = positivity(mumbai).loc["2020-05-01":"2020-08-27"]
    figure, axes = new_figure()
    axes.plot(share.index, share, color=BLUE)
    axes.set(ylabel="Cases per test, over eight days", ylim=(0, 1.05 * max(1, share.max())))
    marks.mark_releases(axes, RELEASES_2021)
    return figure


@step
def draw_event_studies(daily: pd.DataFrame) -> Figure:
    """Draw each phase's detrended daily effects, for all its migrants."""
    figure, panels = new_figure(3, height_in=7, sharex=True)
    for axes, (phase, rows) in zip(
        panels, daily[daily["spec"] == "main"].groupby("phase"), strict=True
    ):
        scale, colour = rows["total_migrants"] / 1000, marks.PHASE_COLOURS[int(phase)]
        marks.draw_intervals(
            axes, rows["day"], rows, scale=scale, color=colour, markersize=3, elinewidth=0.8
        )
        axes.axvline(REFERENCE_DAY, color=GREY, linestyle="--", linewidth=0.9, zorder=1)
        axes.set_title(f"Phase {phase}: a ban of {rows['ban_days'].iloc[0]} days")
        marks.zero_line(axes)
    figure.supylabel("Excess cases a day (thousands)", fontsize=10)
    panels[-1].set_xlabel("Days since the release")
    return figure


def _draw_quadratic(axes: Any, x: pd.Series, y: pd.Series, **style: Any) -> None:
    """Only with a point to spare: a parabola passes through any three."""
    known = y.notna()
    if known.sum() >= POINTS_FOR_A_CURVE and x[known].nunique() >= 3:
        line = np.polynomial.Polynomial.fit(x[known], y[known], 2).linspace()
        axes.plot(*line, **{"linewidth": 1.2, "zorder": 1} | style)


def _write_estimates(axes: Any, rows: pd.DataFrame, **style: Any) -> None:
    backing = {"color": "white", "pad": 0.5, "alpha": 0.8}
    for row in rows.dropna(subset="estimate").itertuples():
        text, at = marks.signed(row.estimate, 2), (row.phase, row.estimate)
        axes.annotate(text, at, (6, 4), textcoords="offset points", bbox=backing, **style)


def _name_phases(axes: Any, rows: pd.DataFrame) -> None:
    names = [f"Phase {row.phase}\n{row.ban_days} days" for row in rows.itertuples()]
    axes.set_xticks(rows["phase"], names)
    marks.zero_line(axes)


@step
def draw_totals(totals: pd.DataFrame, outcome: str) -> Figure:
    """Draw the three phases' totals, and beside them the first two up to 30 June."""
    month = totals[totals["spec"] == ("main" if outcome == "cases" else outcome)]
    june = totals[totals["spec"] == f"{outcome}_jun30"]
    figure, (left, right) = new_figure(1, 2, width_in=7.5, width_ratios=[3, 2])
    marks.draw_intervals(left, month["phase"], month)
    _write_estimates(left, month)
    left.set(title="Within 30 days", ylabel=f"Excess {outcome} per 1,000 migrants", xlim=(0.6, 3.6))
    right.bar(june["phase"], june["estimate"], 0.6, color=june["phase"].map(marks.PHASE_COLOURS))
    marks.draw_intervals(right, june["phase"], june, color=INK, marker="none")
    _write_estimates(right, june)
    right.set_title("By 30 June")
    right.margins(y=0.1)
    _name_phases(left, month)
    _name_phases(right, june)
    return figure


@step
def draw_specifications(totals: pd.DataFrame) -> Figure:
    """Draw the three phases' totals in each of the six specifications of cases."""
    names = list(SPECIFICATION_LABELS)[:6]
    figure, panels = new_figure(2, 3, width_in=7.5, height_in=5.4, sharey=True)
    for axes, name in zip(panels.flat, names, strict=True):
        for phase, row in totals[totals["spec"] == name].groupby("phase"):
            colour, marker = marks.PHASE_COLOURS[int(phase)], marks.PHASE_MARKERS[int(phase)]
            marks.draw_intervals(axes, row["phase"], row, color=colour, marker=marker)
            _write_estimates(axes, row, fontsize=8)
        axes.set(title=SPECIFICATION_LABELS[name], xlim=(0.6, 3.9))
        axes.set_xticks(
            list(marks.PHASE_COLOURS), [f"Phase {phase}" for phase in marks.PHASE_COLOURS]
        )
        marks.zero_line(axes)
    figure.supylabel(_EXCESS_CASES, fontsize=10)
    return figure


def _name_countries(axes: Any, rows: pd.DataFrame, height: str) -> None:
    for row in rows.itertuples():
        # Neighbours on the horizontal axis take different corners, so no two names collide.
        to_left = row.country in ("South Africa", "China")
        below = row.country in ("Indonesia", "Kenya")
        axes.annotate(
            row.country,
            (row.ban_days, getattr(row, height)),
            (-6 if to_left else 6, -12 if below else 4),
            textcoords="offset points",
            ha="right" if to_left else "left",
            fontsize=9,
            bbox={"color": "white", "pad": 0.5, "alpha": 0.8},  # curves pass behind the names
        )
    axes.set(xlabel=_BAN_LENGTH, xlim=(0, 108))
    axes.margins(y=0.12)
    marks.zero_line(axes)


def _draw_countries(axes: Any, totals: pd.DataFrame) -> pd.DataFrame:
    main = totals[totals["spec"] == "main"].dropna(subset="estimate")
    marks.draw_intervals(axes, main["ban_days"], main, color=INK)
    _name_countries(axes, main, "estimate")
    axes.set_ylabel(_EXCESS_CASES)
    return main


@step
def draw_country_comparison(
    intensities: pd.DataFrame | None, totals: pd.DataFrame | None
) -> Figure:
    """Draw each country's hotspot intensity and excess cases against the length of its ban."""
    if intensities is None and totals is None:
        raise SkipStepError("no country has the data for it")
    figure, (left, right) = new_figure(1, 2, width_in=8)
    left.set(title="A. In the hotspot, around the release", ylabel="Cases per 1,000 people")
    right.set_title("B. At home, within 30 days")
    if intensities is not None:
        known = intensities.dropna(subset="per_1000")
        left.plot(known["ban_days"], known["per_1000"], "o", color=INK, markersize=5)
        _draw_quadratic(left, known["ban_days"], known["per_1000"], color=BLUE)
        _name_countries(left, known, "per_1000")
    if totals is not None:
        main = _draw_countries(right, totals)
        _draw_quadratic(right, main["ban_days"], main["estimate"], color=BLUE)
    for axes, rows in ((left, intensities), (right, totals)):
        if rows is None:
            axes.text(0.5, 0.5, "No data", ha="center", transform=axes.transAxes)
    return figure


@step
def draw_country_specifications(totals: pd.DataFrame) -> Figure:
    """Draw the countries' excess cases, with the quadratic of each of four specifications."""
    figure, axes = new_figure(height_in=4.4)
    _draw_countries(axes, totals)
    styles = zip(COUNTRY_SPECIFICATIONS, SERIES_COLOURS, ("-", "--", "-.", ":"), strict=False)
    for specification, colour, dashes in styles:
        rows = totals[totals["spec"] == specification.name]
        label = SPECIFICATION_LABELS[specification.name]
        _draw_quadratic(
            axes, rows["ban_days"], rows["estimate"], color=colour, linestyle=dashes, label=label
        )
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=4)
    return figure
