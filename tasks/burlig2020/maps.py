"""Maps of the migrants who went home to each unit."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...core.step import step
from ..exhibits.figures import GREY, LIGHT_GREY, MAP_COLOURS, new_figure
from ..stats.stata import percentile
from .lookups import MAHARASHTRA, UNIT

if TYPE_CHECKING:
    import geopandas as gpd

_NONE = "None"
_EXCLUDED = "Not in the sample"


@dataclass(frozen=True)
class Classes:
    units: pd.DataFrame
    """Each unit with its `map_class` and that class's `rank`, which is 0 outside the quantiles."""
    cuts: list[float]


@step
def classify_migrants(units: pd.DataFrame, edition: int) -> Classes:
    """Put the units into the map's classes: deciles, or in 2020 quintiles of those with any."""
    classes, nearest = (10, 50) if edition == 2021 else (5, 10)
    in_sample = units["excluded"] == ""
    ranked = in_sample & ((units["migrants"] > 0) | (edition == 2021))
    quantiles = percentile(units.loc[ranked, "migrants"], np.arange(1, classes) * 100 / classes)
    cuts = np.maximum(np.floor(quantiles / nearest + 0.5), 1) * nearest
    edges = np.unique(cuts)
    labels = [
        f"Up to {edges[0]:,.0f}",
        *(f"{low:,.0f} to {high:,.0f}" for low, high in pairwise(edges)),
        f"Over {edges[-1]:,.0f}",
    ]
    position = np.searchsorted(edges, units["migrants"].fillna(0))
    label = np.select([ranked, in_sample], [np.take(labels, position), _NONE], _EXCLUDED)
    return Classes(units.assign(map_class=label, rank=(position + 1) * ranked), cuts.tolist())


def _shade(
    districts: "gpd.GeoDataFrame", classes: pd.DataFrame, excluded_colour: str
) -> tuple["gpd.GeoDataFrame", list[Patch]]:
    shapes = districts.merge(classes, on=UNIT, how="left", validate="many_to_one")
    shapes["map_class"] = shapes["map_class"].fillna(_EXCLUDED)
    ranked = classes[classes["rank"] > 0].sort_values("rank")["map_class"].unique()
    ramp = colormaps[MAP_COLOURS](np.linspace(1, 0.05, len(ranked)))
    colours: dict[str, Any] = {_NONE: "white"} if (classes["map_class"] == _NONE).any() else {}
    colours |= dict(zip(ranked, map(to_hex, ramp), strict=True)) | {_EXCLUDED: excluded_colour}
    legend = [
        Patch(facecolor=c, edgecolor=GREY, linewidth=0.4, label=k) for k, c in colours.items()
    ]
    # A hundredth of a degree is less than a pixel, and keeps a detailed layer's PDF small.
    shapes = shapes.set_geometry(shapes.simplify(0.01))
    return shapes.assign(colour=shapes["map_class"].map(colours)), legend


def _draw(axes: Any, shapes: "gpd.GeoDataFrame") -> None:
    if len(shapes):
        shapes.plot(ax=axes, color=shapes["colour"], edgecolor=GREY, linewidth=0.15)
    axes.set_axis_off()


@step
def draw_census_map(districts: "gpd.GeoDataFrame", classes: pd.DataFrame) -> Figure:
    """Map the 2021 edition's migrants."""
    shapes, legend = _shade(districts, classes, "white")
    figure, axes = new_figure(height_in=5.4)
    _draw(axes, shapes)
    figure.legend(handles=legend, title="Migrants from Mumbai", loc="outside right center")
    return figure


@step
def draw_remittance_map(districts: "gpd.GeoDataFrame", classes: pd.DataFrame) -> Figure:
    """Map the 2020 edition's migrants, with insets of Phases 2 and 3."""
    shapes, legend = _shade(districts, classes, LIGHT_GREY)
    figure, unused = new_figure(width_in=7.5, height_in=5.6)
    unused.remove()
    axes = figure.subplot_mosaic([["India", 2], ["India", 3]], width_ratios=[2.2, 1])
    _draw(axes["India"], shapes)
    for phase in (2, 3):
        _draw(axes[phase], shapes[(shapes["state"] == MAHARASHTRA) & (shapes["phase"] == phase)])
        axes[phase].set_title(f"Phase {phase}")
    figure.legend(handles=legend, title="Migrants from Mumbai", loc="outside upper center", ncols=4)
    return figure
