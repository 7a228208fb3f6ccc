"""Specification curves: an estimate in every variant, in order, above the choices that gave it."""

import math
import re
import textwrap
import threading
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...core.step import step
from ..exhibits.figures import BLUE, GREEN, GREY, INK, LIGHT_GREY, VERMILION, new_figure
from ..exhibits.pictures import Picture, render_figure
from ..report.printed_numbers import parse_printed
from ..report.wording import counted
from .findings import Findings
from .results import Estimate, Key, VariantResult
from .tables import joined_caveats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CURVES = 60
# Past this many variants, those that leave an estimate as it is share the baseline's column.
_MOST_COLUMNS = 16
_MOST_ROWS_WITH_BASELINE = 24
_LONGEST_CHOICE = 56
_ROW_IN = 0.17
_drawing = threading.Lock()


@dataclass(frozen=True)
class Point:
    estimate: float
    low: float
    high: float
    significant: bool | None
    is_baseline: bool
    rows: tuple[int, ...]
    """Of the grid: its choices."""


@dataclass(frozen=True)
class Curve:
    title: str
    points: tuple[Point, ...]
    choices: tuple[tuple[str, str], ...]
    """A setting and a value, for each row of the grid."""
    published: float | None
    like_baseline: int
    """How many variants give the baseline's very numbers, and are not drawn."""
    caveat: str


def curves_of(findings: Findings) -> dict[str, tuple[Key, Curve]]:
    """By the name of its figure. Of too many estimates, those that move most are drawn."""
    drawn = sorted(findings.estimates, key=lambda key: -_reach(findings, key))[:MOST_CURVES]
    curves = {}
    for number, (key, first) in enumerate(findings.estimates.items(), start=1):
        if key in drawn:
            words = "_".join(re.findall("[a-z0-9]+", first.title.lower()))[:48].strip("_")
            curves[f"curve_{number}_{words}".rstrip("_")] = (key, _curve(findings, key))
    return curves


def _reach(findings: Findings, key: Key) -> float:
    values = [r.estimates[key].value for r in findings.results if key in r.estimates]
    first = findings.estimates[key]
    scale = first.spread if first.spread > 0 else max(map(abs, values))
    return (max(values) - min(values)) / scale if scale else 0.0


def _curve(findings: Findings, key: Key) -> Curve:
    first, usual = findings.estimates[key], findings.baseline.estimates.get(key)
    having = shown = [result for result in findings.results if key in result.estimates]
    if usual and not findings.grid and len(having) > _MOST_COLUMNS:
        shown = [r for r in having if not r.number or r.estimates[key].differs_from(usual)]
    choices = _choices(findings, shown)

    def point(result: VariantResult, one: Estimate) -> Point:
        rows = tuple(
            row for row, (name, value) in enumerate(choices) if result.changes.get(name) == value
        )
        return Point(one.value, *one.interval, one.significant, not result.number, rows)

    points = sorted((point(r, r.estimates[key]) for r in shown), key=lambda one: one.estimate)
    values = {setting.key: setting.shown for setting in findings.varied}
    printed = parse_printed(findings.published_for(first))
    return Curve(
        first.title,
        tuple(points),
        tuple((name, f"{values[name]} (baseline)" if v is None else v) for name, v in choices),
        float(printed.value) if printed and not printed.bound else None,
        len(having) - len(shown),
        joined_caveats(result.estimates[key].caveat for result in having),
    )


def _choices(findings: Findings, shown: list[VariantResult]) -> list[tuple[str, str | None]]:
    """The settings by rank, each with its values. None stands for the baseline's."""
    choices = [
        (found.setting.key, value)
        for found in findings.influences
        if any(found.setting.key in result.changes for result in shown)
        for value in (None, *found.tried)
        if any(result.changes.get(found.setting.key) == value for result in shown)
    ]
    if findings.grid or len(choices) <= _MOST_ROWS_WITH_BASELINE:
        return choices
    return [choice for choice in choices if choice[1] is not None]


@step
def specification_curve(curve: Curve) -> Picture:
    """Draw one headline estimate in every variant, above the choices made."""
    # The label is that of this estimate's own data, which the run cannot know from the arguments.
    with _drawing:
        return render_figure(draw_curve(curve), curve.caveat)


def draw_curve(curve: Curve) -> "Figure":
    grid_in = _ROW_IN * max(len(curve.choices), 2)
    figure, (top, grid) = new_figure(
        2,
        width_in=min(11.0, max(7.0, 3.5 + 0.13 * len(curve.points))),
        height_in=3.5 + grid_in,
        sharex=True,
        height_ratios=[2.4, grid_in],
    )
    size = min(6.0, max(1.8, 330 / len(curve.points)))
    _draw_estimates(top, curve, size)
    _draw_choices(grid, curve, size)
    figure.suptitle(textwrap.fill(curve.title, 80), x=0.01, ha="left", size=10.5, weight="bold")
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize=8, borderaxespad=0.2)
    return figure


def _draw_estimates(axes: Any, curve: Curve, size: float) -> None:
    usual = "Baseline"
    if curve.like_baseline:
        usual += f", and {counted(curve.like_baseline, 'variant')} alike"
    baseline_first = sorted(curve.points, key=lambda point: not point.is_baseline)
    names = {True: "Significant at 5%", False: "Not significant at 5%", None: "Variant"}
    for kind in dict.fromkeys((p.is_baseline, p.significant) for p in baseline_first):
        is_baseline, significant = kind
        some = {x: p for x, p in enumerate(curve.points) if (p.is_baseline, p.significant) == kind}
        colour = VERMILION if is_baseline else BLUE
        lows, highs = [p.low for p in some.values()], [p.high for p in some.values()]
        axes.vlines(list(some), lows, highs, color=colour, linewidth=size / 4, alpha=0.6)
        axes.plot(
            list(some),
            [p.estimate for p in some.values()],
            "D" if is_baseline else "o",
            color=colour,
            markerfacecolor="white" if significant is False else colour,
            markersize=max(size, 5) if is_baseline else size,
            markeredgewidth=min(1.0, size / 4),
            label=usual if is_baseline else names[significant],
            zorder=4 if is_baseline else 3,
        )
        if is_baseline:
            level = next(iter(some.values())).estimate
            axes.axhline(level, color=VERMILION, linewidth=0.6, linestyle=":")
    if curve.published is not None:
        label = "Published, from other data" if curve.caveat else "Published"
        axes.axhline(curve.published, color=GREEN, linewidth=1.2, linestyle="--", label=label)
    low, high = axes.get_ylim()
    has_intervals = any(not math.isnan(point.low) for point in curve.points)
    if low < 0 < high or (has_intervals and min(abs(low), abs(high)) < high - low):
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.autoscale()
    axes.set_ylabel("Estimate and 95% interval" if has_intervals else "Estimate")
    axes.tick_params(bottom=False)


def _draw_choices(axes: Any, curve: Curve, size: float) -> None:
    for is_baseline, colour in ((False, INK), (True, VERMILION)):
        marks = [
            (x, row)
            for x, point in enumerate(curve.points)
            for row in point.rows
            if point.is_baseline == is_baseline
        ]
        xs, rows = [x for x, _ in marks], [row for _, row in marks]
        axes.plot(xs, rows, "s", color=colour, markersize=0.8 * size, markeredgewidth=0)
    settings = list(dict.fromkeys(name for name, _ in curve.choices))
    for row, (name, _) in enumerate(curve.choices):
        if settings.index(name) % 2 == 0:
            axes.axhspan(row - 0.5, row + 0.5, color="#F0F1F3", linewidth=0, zorder=0)
    if len(curve.points) <= 80:
        columns = range(len(curve.points))
        axes.vlines(columns, -0.5, len(curve.choices) - 0.5, LIGHT_GREY, linewidth=0.4, zorder=1)
    labels = [f"{name} = {value}" for name, value in curve.choices]
    labels = [t if len(t) <= _LONGEST_CHOICE else f"…{t[1 - _LONGEST_CHOICE :]}" for t in labels]
    axes.set_yticks(range(len(labels)), labels, fontsize=7.5)
    axes.set(
        xticks=[], xlim=(-0.7, len(curve.points) - 0.3), ylim=(max(len(labels), 1) - 0.5, -0.5)
    )
    axes.set_xlabel("Variants, in order of their estimate" if labels else "No variant moves it")
    axes.tick_params(left=False)
    axes.spines[:].set_visible(False)
