"""The figures of the samples. The paper's axis ranges are kept unless the data fall outside."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....core.errors import SkipStepError
from ....core.step import step
from ...exhibits.figures import BLUE, GREY, INK, LIGHT_GREY, MAP_COLOURS, new_figure
from ..months import run_date, statement_month

_STATE_AXIS = "Balance state (upper end, thousands of CAD)"
_DEVIATION_AXIS = "Deviation (100 × log ratio)"
_DEVIATION_RANGE = (-30.0, 30.0)
_QUARTILES = {
    "bal_p75": ("75th percentile", "-."),
    "bal_p50": ("Median", ":"),
    "bal_p25": ("25th percentile", "--"),
}


def widened(usual: tuple[float, float], values: np.ndarray | pd.DataFrame) -> tuple[float, float]:
    """The usual range, stretched at whichever end a finite value passes it."""
    numbers = np.asarray(values, float)
    finite = numbers[np.isfinite(numbers)]
    low, high = finite.min(initial=usual[0]), finite.max(initial=usual[1])
    margin = 0.05 * (high - low)
    return low - margin * (low < usual[0]), high + margin * (high > usual[1])


def label_dates(axes: Axes, name: str) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_xlabel(name)


@step
def draw_series(series: pd.DataFrame, title: str, usual_top: float) -> Figure:
    """Draw the mean and quartiles of balances by month."""
    figure, axes = new_figure()
    dates = pd.to_datetime(series["Run_Date"])
    axes.plot(dates, series["bal_avg"], color=BLUE, label="Mean")
    for column, (label, dashes) in _QUARTILES.items():
        axes.plot(dates, series[column], dashes, color=INK, linewidth=1.3, label=label)
    shown = series[["bal_avg", *_QUARTILES]]
    axes.set(title=title, ylabel="Balance (CAD)", ylim=widened((0, usual_top), shown))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    label_dates(axes, "Run date")
    figure.legend(loc="outside upper right", ncols=4)
    return figure


@step
def draw_histogram(shares: pd.DataFrame, title: str) -> Figure:
    """Draw the distribution of balances over the training months."""
    training = shares[shares["histogram"] == "training"]
    figure, axes = new_figure()
    axes.bar(training["state"], 100 * training["share"], color=GREY)
    _label_states(axes, list(training["label"]), at_most=30)
    axes.set(title=title, xlabel=_STATE_AXIS, ylabel="Share of observations (%)")
    return figure


@step
def draw_matrix(
    transitions: pd.DataFrame, shares: pd.DataFrame, title: str, azimuth: float = -60
) -> Figure:
    """Draw the fixed transition matrix as bars over the past and current states."""
    from matplotlib import colormaps

    cells = transitions[(transitions["matrix"] == "fixed") & (transitions["probability"] > 0)]
    labels = list(shares.loc[shares["histogram"] == "training", "label"])
    if cells.empty:
        raise SkipStepError("every state has too few persons to be shown (min_cell)")
    heights = cells["probability"].to_numpy()
    figure, axes = new_figure(height_in=5.2, subplot_kw={"projection": "3d"})
    corners = (cells[state].to_numpy() - 0.4 for state in ("to_state", "from_state"))
    colours = colormaps[MAP_COLOURS](np.sqrt(heights / heights.max()))
    axes.bar3d(*corners, 0, 0.8, 0.8, heights, color=colours, linewidth=0)
    ticks = _thinned(len(labels), at_most=8)
    for axis, name in ((axes.xaxis, "Current"), (axes.yaxis, "Past")):
        axis.set_ticks(ticks, [labels[tick] for tick in ticks])
        axis.set_label_text(f"{name} state (thousands of CAD)")
    axes.tick_params(labelsize=8, pad=0)
    axes.set(title=title, zlabel="Probability")
    axes.view_init(elev=20, azim=azimuth)
    axes.set_box_aspect(None, zoom=0.95)
    return figure


@step
def draw_deviations(
    deviations: pd.DataFrame, benchmark: str, title: str, month: str | None = None
) -> Figure:
    """Draw each state's deviation from a benchmark: a panel per event month, or for one month."""
    rows = deviations[deviations["benchmark"] == benchmark]
    if month:
        rows = rows[rows["run_date"] == run_date(month)]
    if rows.empty:
        raise SkipStepError(f"the sample has no such benchmark for {month or 'any event month'}")
    figure, panels = _month_panels(rows, title, _DEVIATION_AXIS)
    low, high = widened(_DEVIATION_RANGE, rows["deviation_pct"])
    for axes, some in panels:
        finite = np.isfinite(some["deviation_pct"])
        axes.bar(some["state"][finite], some["deviation_pct"][finite], color=GREY)
        axes.axhline(0, color=INK, linewidth=0.6)
        axes.set_ylim(low, high)
        if not finite.all():
            empty = some["state"][~finite]
            axes.plot(empty, np.zeros(len(empty)), "x", color=INK, label="Empty, or too few")
            axes.legend(loc="upper right")
        elif not some["deviation_pct"].any() and benchmark != "histogram":
            axes.text(0.5, 0.85, "Forecast origin", ha="center", transform=axes.transAxes, c=GREY)
    return figure


@step
def draw_same_month(distributions: pd.DataFrame, title: str) -> Figure:
    """Draw each tested month's histogram beside that of the same month in training."""
    usual = distributions[distributions["distribution"] == "histogram"]
    if usual.empty:
        raise SkipStepError("the sample has no tested month")
    observed = distributions[distributions["distribution"] == "observed"]
    rows = usual.merge(observed, on=["run_date", "state", "label"], suffixes=("_usual", ""))
    figure, panels = _month_panels(rows, title, "Share of observations (%)")
    for axes, some in panels:
        states = some["state"]
        bars = [
            axes.bar(states - 0.2, 100 * some["share_usual"], 0.4, color=LIGHT_GREY),
            axes.bar(states + 0.2, 100 * some["share"], 0.4, color=BLUE),
        ]
    labels = ["Same month in training", "Observed"]
    figure.legend(handles=bars, labels=labels, loc="outside lower right", ncols=2)
    return figure


def _month_panels(
    rows: pd.DataFrame, title: str, value_axis: str
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    months = list(rows.groupby("run_date"))
    columns = 1 if len(months) == 1 else 2 if len(months) <= 8 else 3
    lines = math.ceil(len(months) / columns)
    figure, grid = new_figure(
        lines,
        columns,
        width_in=9 if columns == 3 else 7,
        height_in=4 if columns == 1 else 1.1 + 1.6 * lines,
        sharey=True,
        squeeze=False,
    )
    panels = []
    for position, axes in enumerate(grid.flat):
        if position >= len(months):
            axes.remove()
            continue
        date, some = months[position]
        axes.set_title(statement_month(date[:7]).replace(",", ""), fontweight="normal")
        _label_states(axes, list(some["label"]), at_most=30 if columns == 1 else 10)
        axes.tick_params(labelbottom=position + columns >= len(months))
        panels.append((axes, some))
    figure.suptitle(title, x=0.01, ha="left", fontweight="bold", fontsize=10.5)
    figure.supylabel(value_axis, fontsize=10)
    for axes, _ in panels[-columns:]:
        axes.set_xlabel(_STATE_AXIS if columns == 1 else "State (thousands of CAD)")
    return figure, panels


def _thinned(states: int, at_most: int) -> list[int]:
    """Evenly spread states, with the first and the last."""
    stride = math.ceil(states / at_most)
    return [*range(0, states - 1 - stride // 2, stride), states - 1]


def _label_states(axes: Axes, labels: list[str], at_most: int) -> None:
    ticks = _thinned(len(labels), at_most)
    rotation = 90 if len(ticks) > 12 else 0
    axes.set_xticks(ticks, [labels[tick] for tick in ticks], rotation=rotation, fontsize=8)
    axes.set_xlim(-0.8, len(labels) - 0.2)
