"""Figures 1 to 6 of Bachas et al. (2018). Titles and notes are set in the report, not drawn."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from ....core.errors import SkipStepError
from ....core.step import step
from ...exhibits.figures import BLUE, GREY, INK, LIGHT_GREY, VERMILION, new_figure
from ...exhibits.printed import format_number
from ..published import read_curves
from .city_map import CityMap

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GAIN = "Road distance saved by the card (km)"
_AXES = {
    4: (_GAIN, "Change in withdrawals per period"),
    5: (_GAIN, "Change in net savings (pesos)"),
    6: ("Road distance to the nearest ATM (km)", "Balance checks per period"),
}
_SURVEY_TITLES = {"A": "A. Transport taken", "B": "B. Activity forgone"}
_TOO_FEW = "it would rest on too few clients (min_cell)"
_LAND, _PALE_BLUE, _PALE_VERMILION = "#EDEDED", "#A6D5F2", "#F3D3BA"


@step
def draw_distances(densities: pd.DataFrame, quartiles: pd.DataFrame) -> Figure:
    """Draw Figure 1: how far clients live from the branch and from the nearest ATM."""
    from matplotlib.ticker import MaxNLocator

    if not densities["density"].any():
        raise SkipStepError(_TOO_FEW)
    figure, axes = new_figure()
    medians = quartiles[quartiles["level"] == "clients"].set_index("destination")["p50"]
    for destination, label, colour, style in (
        ("branch", "Before the card: Bansefi branch", INK, "solid"),
        ("atm", "With the card: any bank's ATM", BLUE, "dashed"),
    ):
        curve = densities[densities["destination"] == destination]
        label = f"{label} (median {medians[destination]:.1f} km)"
        axes.plot(curve["x_km"], curve["density"], color=colour, linestyle=style, label=label)
        axes.fill_between(curve["x_km"], curve["density"], color=colour, alpha=0.08, linewidth=0)
    axes.set(xlabel="Road distance to the nearest access point (km)", ylabel="Density", yticks=[])
    axes.set_xlim(left=0)
    axes.set_ylim(0, 1.2 * densities["density"].max())
    axes.xaxis.set_major_locator(MaxNLocator(nbins=7, steps=[1, 5, 10]))
    axes.legend(loc="upper right")
    return figure


@step
def draw_city(city: CityMap, credit: str = "") -> Figure:
    """Draw Figure 2: the one Bansefi branch and the many ATMs of a city."""
    from matplotlib.collections import LineCollection, PolyCollection

    west, south, east, north = city.outline.total_bounds
    height_in = float(np.clip(6.2 * (north - south) / (east - west), 3.5, 7.5))
    figure, axes = new_figure(height_in=height_in)
    rings = shapely.get_exterior_ring(shapely.get_parts(city.outline.geometry.to_numpy()))
    land = PolyCollection(_vertices(rings), facecolors=_LAND, edgecolors=GREY, linewidths=0.6)
    axes.add_collection(land)
    roads = _vertices(shapely.get_parts(city.roads.geometry.to_numpy()))
    axes.add_collection(LineCollection(roads, colors=INK, linewidths=0.25))
    _mark(axes, city.atms, "ATM", marker="D", s=17, c="white", edgecolors=INK, linewidths=0.7)
    _mark(axes, city.branches, "Bansefi branch", s=120, c=BLUE, edgecolors="white", linewidths=1.3)
    axes.margins(0.02)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    figure.legend(loc="outside upper left", handletextpad=0.4, ncols=2)
    _scale_bar(axes, east, south, east - west)
    if credit:
        figure.supxlabel(credit, fontsize=7, color=GREY, wrap=True)
    return figure


def _vertices(lines: np.ndarray) -> list[np.ndarray]:
    return np.split(
        shapely.get_coordinates(lines), shapely.get_num_coordinates(lines).cumsum()[:-1]
    )


def _mark(axes: Axes, points: gpd.GeoDataFrame, kind: str, **style: Any) -> None:
    label = f"{kind} ({len(points):,})"
    axes.scatter(points.geometry.x, points.geometry.y, label=label, zorder=3, **style)


def _scale_bar(axes: Axes, east: float, south: float, width_m: float) -> None:
    power = 10.0 ** math.floor(math.log10(width_m / 5))
    length_m = power * max(multiple for multiple in (1, 2, 5) if multiple * power <= width_m / 5)
    level = south - 0.03 * width_m
    axes.plot([east - length_m, east], [level, level], color=INK, lw=1, marker="|", markersize=5)
    axes.annotate(
        f"{length_m / 1000:g} km",
        (east - length_m / 2, level),
        xytext=(0, 3),
        textcoords="offset points",
        ha="center",
        fontsize=9,
    )


@step
def draw_survey(shares: pd.DataFrame) -> Figure:
    """Draw Figure 3: transport and forgone activities, before and with the card."""
    from matplotlib.ticker import MultipleLocator

    figure, panels = new_figure(2, 1, height_in=5.2, sharex=True)
    # The paper counts other activities in the shares of panel B, but draws no bar for them.
    drawn = shares[(shares["panel"] == "A") | (shares["category"] != "other")]
    for axes, (panel, part) in zip(panels, drawn.groupby("panel"), strict=True):
        for period, label, colour, offset in (
            ("before", "Before the card", BLUE, -0.2),
            ("after", "With the card", _PALE_BLUE, 0.2),
        ):
            bars = part[part["period"] == period]
            drawing = axes.barh(
                np.arange(len(bars)) + offset,
                bars["share"].fillna(0),
                height=0.38,
                xerr=(bars["upper"] - bars["share"]).fillna(0),
                color=colour,
                label=label,
                error_kw={"ecolor": INK, "elinewidth": 0.9, "capsize": 2.5, "capthick": 0.9},
            )
            labels = [format_number(share, 2, "too few") for share in bars["share"]]
            axes.bar_label(drawing, labels, padding=3, fontsize=8.5)
        names = [name.capitalize().replace(" or ", " or\n") for name in bars["category"]]
        axes.set_yticks(range(len(names)), names)
        axes.tick_params(axis="y", length=0)
        axes.tick_params(axis="x", labelbottom=True)
        axes.invert_yaxis()
        axes.set_title(_SURVEY_TITLES[panel])
    axes.set(xlabel="Proportion of respondents", xlim=(0, max(0.8, drawn["upper"].max() + 0.07)))
    axes.xaxis.set_major_locator(MultipleLocator(0.2))
    figure.set_layout_engine("constrained", hspace=0.08)
    panels[0].legend(loc="lower right")
    return figure


@step
def draw_curve(curve: pd.DataFrame, slope: pd.DataFrame) -> Figure:
    """Draw Figure 4, 5 or 6: an outcome against distance, with its band and its slope."""
    fit = slope.iloc[0]
    if pd.isna(fit["n"]):
        raise SkipStepError(_TOO_FEW)
    figure, axes = new_figure()
    _curve_with_band(axes, curve, BLUE, LIGHT_GREY, label="Local linear fit and confidence band")
    ends, decimals = curve["x_km"].iloc[[0, -1]], 1 if fit["outcome"].endswith("pesos") else 3
    estimate = f"{fit['slope']:z.{decimals}f} per km (s.e. {fit['se']:.{decimals}f})"
    axes.plot(
        ends,
        fit["intercept"] + fit["slope"] * ends,
        color=INK,
        linewidth=0.9,
        linestyle=(0, (5, 3)),
        label=f"Slope {estimate.replace('-', '−')}, {fit['n']:,} {fit['unit']}",
    )
    _label_axes(axes, fit["figure"])
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.12 * (high - low))
    axes.legend(loc="upper left" if fit["slope"] > 0 else "upper right")
    return figure


@step
def draw_beside_published(curves: pd.DataFrame, published_file: Path) -> Figure:
    """Draw this run's curves of Figures 4 to 6 over the published ones."""
    numbers, published = sorted(set(curves["figure"])), read_curves(published_file)
    figure, panels = new_figure(len(numbers), 1, height_in=0.5 + 2.4 * len(numbers), squeeze=False)
    for axes, number in zip(panels.flat, numbers, strict=True):
        theirs, ours = (table[table["figure"] == number] for table in (published, curves))
        _curve_with_band(
            axes, theirs, VERMILION, _PALE_VERMILION, label="Published", linestyle="dashed"
        )
        _curve_with_band(axes, ours, BLUE, LIGHT_GREY, label="This run")
        _label_axes(axes, number)
        axes.yaxis.label.set_fontsize(9)
        axes.set_title(f"Figure {number}")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def _curve_with_band(axes: Axes, curve: pd.DataFrame, line: str, band: str, **style: Any) -> None:
    x_km = curve["x_km"]
    axes.fill_between(x_km, curve["lower"], curve["upper"], color=band, alpha=0.7, linewidth=0)
    axes.plot(x_km, curve["fit"], color=line, **style)


def _label_axes(axes: Axes, figure_number: int) -> None:
    from matplotlib.ticker import MaxNLocator

    distance, outcome = _AXES[figure_number]
    axes.set(xlabel=distance, ylabel=outcome)
    axes.margins(x=0.02)
    axes.yaxis.set_major_locator(MaxNLocator(nbins=6, steps=[1, 2, 5, 10]))
