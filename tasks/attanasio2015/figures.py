"""All the impacts on one scale: standard deviations of the outcome, over both arms."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...core.step import step
from ..exhibits.figures import BLUE, GREY, LIGHT_GREY, VERMILION, new_figure
from .multiple_testing import MARKS
from .outcomes import IMPACT_TABLES

_LEFT_TABLES = ("2", "3", "4", "8")
_STYLES: dict[bool, dict[str, Any]] = {
    True: {"color": VERMILION, "marker": "D"},
    False: {"color": BLUE, "marker": "o", "markerfacecolor": "white"},
}
_LEGEND = {
    True: "Significant at 10% after the stepdown",
    False: "Not significant after it, or not in it",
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
    keys = [Line2D([], [], label=_LEGEND[marked], **style) for marked, style in _STYLES.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=2)
    return figure


def _draw_half(axes: Any, effects: pd.DataFrame, lines: int) -> None:
    labels: list[str] = []
    headings = []
    for number, rows in effects.groupby("table"):
        table = IMPACT_TABLES[str(number)]
        outcomes = {outcome.column: outcome for outcome in table.outcomes}
        if labels:
            axes.axhline(len(labels), color=LIGHT_GREY, linewidth=0.8)
        headings.append(len(labels))
        labels.append(f"Table {number}. {table.title}")
        for effect in rows.to_dict("records"):
            style, height = _STYLES[effect["rw_level"] in MARKS], len(labels)
            interval = [effect["ci_low_sd"], effect["ci_high_sd"]]
            axes.plot(interval, [height, height], color=style["color"], linewidth=1.3)
            axes.plot(effect["coef_sd"], height, markersize=4.5, **style)
            labels.append(outcomes[effect["column"]].full_label)
    axes.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    axes.set_yticks(range(len(labels)), labels, fontsize=8.5)
    for position in headings:
        axes.get_yticklabels()[position].set_fontweight("bold")
    axes.set_ylim(lines - 0.3, -0.7)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.set_xlabel("Effect and 95% interval,\nin standard deviations")
