"""Stacked bars of the decomposition, and maps of the units."""

import math

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ....core.errors import SkipStepError
from ....core.step import step
from ...exhibits.figures import BLUE, LIGHT_GREY, MAP_COLOURS, ORANGE, SKY, new_figure
from ...exhibits.printed import format_number
from ...stats.inequality import LEVELS
from ..boundaries import UnitMap
from ..codes import by_unit
from .tables import INDEX_TITLES, MEASURE_TITLES, row_label

_LEVEL_LABELS = ("Between countries", "Between units of a country", "Within units")
_LEVEL_COLOURS = (ORANGE, BLUE, SKY)
_MAPS_PER_ROW = 4
_DETAIL_OF_A_MAP = 2000


@step
def draw_decomposition(table: pd.DataFrame, names: dict[str, str]) -> Figure:
    """Draw the three levels of both indices as stacked bars."""
    panels = {title: table[table["index"] == index] for index, title in INDEX_TITLES.items()}
    return _stacked_bars(panels, names, "Inequality of labour income (0 = all equal)")


@step
def draw_split(table: pd.DataFrame, names: dict[str, str]) -> Figure:
    """Draw the three levels of men's income, and of its two parts in the first design."""
    theil = table[table["index"] == "theil"]
    measures = theil["measure"].unique()[:3]
    panels = {MEASURE_TITLES[name]: theil[theil["measure"] == name] for name in measures}
    return _stacked_bars(panels, names, "Theil index (0 = all equal)")


@step
def draw_map(
    maps: dict[str, UnitMap], values: pd.DataFrame, column: str, label: str, names: dict[str, str]
) -> Figure:
    """Colour each unit by its value, with a panel per country and one scale for all."""
    shown = {}
    for code, country in maps.items():
        units = pd.concat([country.units, _background(country)], ignore_index=True)
        found = by_unit(units["unit"], values[values["country"] == code], column)
        if (found > 0).any():
            shown[code] = _outlines(units).assign(value=np.where(found > 0, found, np.nan))
    if not shown:
        raise SkipStepError("no unit on the map has a value to show")
    every_value = pd.concat(units["value"] for units in shown.values())
    scale = LogNorm(every_value.min() / 1.01, every_value.max() * 1.01)

    rows = math.ceil(len(shown) / _MAPS_PER_ROW)
    columns = math.ceil(len(shown) / rows)
    tallness = max(_tallness(units) for units in shown.values())
    panel_height_in = np.clip(6.5 / columns * tallness, 1.5, 6 if rows == 1 else 2.2)
    figure, axes = new_figure(rows, columns, height_in=rows * panel_height_in + 1.5, squeeze=False)
    for panel in axes.flat:
        panel.set_axis_off()
    for panel, (code, units) in zip(axes.flat, shown.items(), strict=False):
        style = {"ax": panel, "linewidth": 0.3 if len(units) < 100 else 0, "rasterized": True}
        known = units["value"].notna()
        units[known].plot(column="value", cmap=MAP_COLOURS, norm=scale, edgecolor="white", **style)
        if not known.all():
            units[~known].plot(color=LIGHT_GREY, edgecolor="white", **style)
        panel.set_anchor("N")
        panel.set_title(names[code], loc="center")
    _add_colour_bar(figure, axes, scale, label)
    if every_value.isna().any():
        absent = Patch(facecolor=LIGHT_GREY, label="No data, or too few")
        figure.legend(handles=[absent], loc="outside upper right")
    return figure


def _stacked_bars(panels: dict[str, pd.DataFrame], names: dict[str, str], label: str) -> Figure:
    if all(table["total"].isna().all() for table in panels.values()):
        raise SkipStepError("it would rest on too few persons (min_cell)")
    rows = next(iter(panels.values()))["row"]
    positions = np.arange(len(rows)) + 0.5 * ~rows.isin(names).to_numpy()
    width_in, height_in = 3.0 + 2.0 * len(panels), 1.5 + 0.3 * len(rows)
    figure, axes = new_figure(
        1, len(panels), width_in=width_in, height_in=height_in, sharex=True, sharey=True
    )
    for panel, (title, table) in zip(axes, panels.items(), strict=True):
        start = np.zeros(len(rows))
        for level, words, colour in zip(LEVELS, _LEVEL_LABELS, _LEVEL_COLOURS, strict=True):
            bars = panel.barh(positions, table[level], 0.7, start, color=colour, label=words)
            start = start + table[level].to_numpy()
        panel.bar_label(bars, [format_number(total, 2) for total in start], padding=3, fontsize=8.5)
        panel.set_title(title)
        panel.tick_params(axis="y", length=0)
    longest = max(table["total"].max() for table in panels.values())
    axes[0].set_xlim(0, 1.2 * longest or 1)
    axes[0].set_yticks(positions, [row_label(row, names) for row in rows])
    axes[0].invert_yaxis()
    figure.supxlabel(label, fontsize=10)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _background(country: UnitMap) -> gpd.GeoDataFrame:
    """The polygons that are in no unit, but not far islands, which would shrink the map."""
    west, south, east, north = country.units.total_bounds
    margin = max(east - west, north - south) / 10
    near = shapely.box(west - margin, south - margin, east + margin, north + margin)
    return country.left_out[country.left_out.intersects(near)]


def _outlines(units: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """In degrees, in one piece across the date line, and with no more detail than can be seen."""
    shapes = units.geometry.to_crs("EPSG:4326").to_numpy()
    longitudes = shapely.get_coordinates(shapes)[:, 0]
    if np.ptp(longitudes % 360) < np.ptp(longitudes) - 1:
        shapes = shapely.transform(shapes, lambda x, y: (x % 360, y), interleaved=False)
    west, south, east, north = shapely.total_bounds(shapes)
    tolerance = max(east - west, north - south) / _DETAIL_OF_A_MAP
    return gpd.GeoDataFrame(geometry=shapely.simplify(shapes, tolerance), crs="EPSG:4326")


def _tallness(units: gpd.GeoDataFrame) -> float:
    west, south, east, north = units.total_bounds
    return float((north - south) / ((east - west) * math.cos(math.radians((north + south) / 2))))


def _add_colour_bar(figure: Figure, axes: np.ndarray, scale: LogNorm, label: str) -> None:
    colours = ScalarMappable(scale, MAP_COLOURS)
    bar = figure.colorbar(colours, ax=axes, location="bottom", shrink=0.8, aspect=35, panchor=False)
    decades = np.ptp(np.log10(colours.get_clim()))
    steps = (1, 2, 5) if decades < 2.1 else (1, 3) if decades < 3.1 else (1,)
    bar.locator = MaxNLocator(5) if decades < 0.8 else LogLocator(subs=steps)
    bar.formatter = FuncFormatter(lambda value, _: f"{value:,.8g}")
    bar.ax.xaxis.set_minor_locator(NullLocator())
    bar.set_label(f"{label}, log scale")
