"""Marks that the figures of both editions share."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ....core.step import step
from ...exhibits.figures import BLUE, GREEN, GREY, INK, LIGHT_GREY, ORANGE, VERMILION, new_figure

PHASE_COLOURS = {1: BLUE, 2: ORANGE, 3: GREEN}
PHASE_MARKERS = {1: "o", 2: "s", 3: "^"}


def signed(value: float, decimals: int = 0) -> str:
    return f"{value:,.{decimals}f}".replace("-", "−")


def group_thousands(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−")))


def zero_line(axes: Any) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=1)


def mark_moments(axes: Any, moments: Mapping[str, Any]) -> None:
    """A dashed line at each place on the horizontal axis, named above the plot."""
    for label, at in moments.items():
        axes.axvline(at, color=GREY, linestyle="--", linewidth=0.9, zorder=1)
        axes.annotate(
            label,
            (at, 1),
            (0, 3),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            ha="center",
            fontsize=8.5,
        )


def mark_releases(axes: Any, releases: Mapping[int, date]) -> None:
    """Month ticks, and a line at each release."""
    axes.xaxis.set_major_locator(MonthLocator())
    axes.xaxis.set_major_formatter(DateFormatter("%d %b"))
    axes.set_xlabel("Date in 2020")
    mark_moments(axes, {f"Phase {phase}": pd.Timestamp(day) for phase, day in releases.items()})


def draw_intervals(
    axes: Any, at: Any, rows: pd.DataFrame, *, scale: Any = 1.0, level: int = 90, **style: Any
) -> None:
    """Each row's estimate with its confidence interval."""
    estimate = np.asarray(rows["estimate"] * scale)
    margin = np.asarray((rows[f"ci{level}_hi"] - rows["estimate"]) * scale)
    look = {"marker": "o", "markersize": 5, "elinewidth": 1.2, "color": BLUE} | style
    axes.errorbar(np.asarray(at), estimate, yerr=margin, linestyle="none", **look)


@step
def draw_permutations(draws: pd.DataFrame, tests: pd.DataFrame, label: str, scale: float) -> Figure:
    """Draw each test's histogram of draws, with the real estimate."""
    statistic = "rotated" if "rotated" in draws else "estimate"
    figure, panels = new_figure(len(tests), height_in=1.6 + 1.7 * len(tests), squeeze=False)
    for axes, test in zip(panels[:, 0], tests.itertuples(), strict=True):
        values = draws.loc[draws["phase"] == test.phase, statistic] / scale
        axes.hist(values, bins=60, color=LIGHT_GREY, edgecolor=INK, linewidth=0.3)
        axes.axvline(test.estimate / scale, color=VERMILION, label="Real estimate")
        share = f"= {test.p_value:.4f}" if test.p_value else f"< {1 / test.draws:.2g}"
        phase = "" if test.phase == "all" else f"Phase {test.phase}: "
        axes.set(title=f"{phase}p {share}", ylabel="Draws")
        group_thousands(axes.xaxis)
        group_thousands(axes.yaxis)
    panels[-1, 0].set_xlabel(label)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper right")
    return figure
