"""Maps of the migrants who went home to each unit."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ....core.step import step
from ...exhibits.figures import GREY, LIGHT_GREY, MAP_COLOURS, VERMILION, new_figure
from ..lookups import MAHARASHTRA
from .map_layer import EXCLUDED, NO_MIGRANTS, WITHHELD, with_classes

if TYPE_CHECKING:
    import geopandas as gpd


def _shade(
    districts: "gpd.GeoDataFrame", classes: pd.DataFrame, excluded_colour: str
) -> tuple["gpd.GeoDataFrame", list[Patch]]:
    shapes = with_classes(districts, classes)
    ranked = classes[classes["rank"] > 0].sort_values("rank")["map_class"].unique()
    ramp = colormaps[MAP_COLOURS](np.linspace(1, 0.05, len(ranked)))
    colours: dict[str, Any] = (
        {NO_MIGRANTS: "white"} if (classes["map_class"] == NO_MIGRANTS).any() else {}
    )
    colours |= dict(zip(ranked, map(to_hex, ramp), strict=True)) | {EXCLUDED: excluded_colour}
    if classes["map_class"].isna().any():
        colours[WITHHELD] = VERMILION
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
        axes[phase].set_title(f"Phase {phase}", loc="center")
    figure.legend(handles=legend, title="Migrants from Mumbai", loc="outside upper center", ncols=4)
    return figure
