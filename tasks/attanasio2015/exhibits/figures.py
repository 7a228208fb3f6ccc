"""All the impacts on one scale: standard deviations of the outcome, over both arms."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ....core.step import step
from ...exhibits.figures import BLUE, GREY, LIGHT_GREY, VERMILION, new_figure
from ..multiple_testing import MARKS, NOT_REJECTED
from ..outcomes import IMPACT_TABLES

_LEFT_TABLES = ("2", "3", "4", "8")
_REJECTED = "Significant at 10% after the stepdown"
_NOT_REJECTED = "Not significant after it"
_UNTESTED = "Not in the stepdown"
_STYLES: dict[str, dict[str, Any]] = {
    _REJECTED: {"color": VERMILION, "marker": "D"},
    _NOT_REJECTED: {"color": BLUE, "marker": "o", "markerfacecolor": "white"},
    _UNTESTED: {"color": GREY, "marker": "s"},
}


@step
def draw_effects(effects: pd.DataFrame) -> Figure:
    """Plot the standardised effects, table by table."""
    on_left = effects["table"].isin(_LEFT_TABLES)
    halves = [half for half in (effects[on_left], effects[~on_left]) if len(half)]
    lines = max(len(half) + half["table"].nunique() for half in halves)
    figure, axes = new_figure(
        1, len(halves), width_in=10.5, height_in=1.5 + 0.2 * lines, sharex=True, squeeze=False
    )
    for half, panel in zip(halves, axes[0], strict=True):
        _draw_half(panel, half, lines)
    keys = [Line2D([], [], label=label, **style) for label, style in _STYLES.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys))
    return figure


def _draw_half(axes: Any, effects: pd.DataFrame, lines: int) -> None:
    def write(line: int, label: str, weight: str = "normal") -> None:
        beside_axis = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center"}
        axes.text(-0.02, line, label, fontsize=8.5, fontweight=weight, **beside_axis)

    # Each table's heading takes a line above its outcomes.
    headings = effects["table"].ne(effects["table"].shift()).cumsum().to_numpy()
    placed = effects.assign(line=np.arange(len(effects)) + headings)
    for number, rows in placed.groupby("table"):
        table = IMPACT_TABLES[str(number)]
        write(rows["line"].min() - 1, f"Table {number}. {table.title}", "bold")
        axes.axhline(rows["line"].min() - 1, color=LIGHT_GREY, linewidth=0.8)
        labels = {outcome.column: outcome.full_label for outcome in table.outcomes}
        for line, column in zip(rows["line"], rows["column"], strict=True):
            write(line, labels[column])
    verdicts = dict.fromkeys(MARKS, _REJECTED) | {NOT_REJECTED: _NOT_REJECTED}
    for verdict, rows in placed.groupby(placed["rw_level"].map(verdicts).fillna(_UNTESTED)):
        style = _STYLES[str(verdict)]
        axes.hlines(rows["line"], rows["ci_low_sd"], rows["ci_high_sd"], style["color"], lw=1.3)
        axes.plot(rows["coef_sd"], rows["line"], linestyle="none", markersize=4.5, **style)
    axes.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    axes.set(ylim=(lines - 0.3, -0.7), yticks=[])
    axes.spines["left"].set_visible(False)
    axes.set_xlabel("Effect and 95% interval,\nin standard deviations")
