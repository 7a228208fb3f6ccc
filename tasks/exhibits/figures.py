"""The one style of every figure. Figures are built without pyplot, so workers need no screen."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# The Okabe-Ito colours, which stay distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
INK = "#222222"
GREY = "#777777"
LIGHT_GREY = "#D9D9D9"
SERIES_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, INK)
MAP_COLOURS = "viridis"

_STYLE: Any = {
    "font.size": 10,
    "text.parse_math": False,  # a $ in a user's label is a dollar sign
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": INK,
    "axes.formatter.useoffset": False,
    "image.cmap": MAP_COLOURS,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.8,
    "pdf.fonttype": 42,
}


def new_figure(
    rows: int = 1, columns: int = 1, *, width_in: float = 6.5, height_in: float = 4.0, **layout: Any
) -> tuple[Figure, Any]:
    """A figure and its axes in the house style. `layout` goes to `Figure.subplots`.

    Return the figure from a step: the run saves it, and labels it if its data are not the paper's.
    """
    import matplotlib
    from cycler import cycler
    from matplotlib.figure import Figure

    matplotlib.rcParams.update(_STYLE | {"axes.prop_cycle": cycler(color=SERIES_COLOURS)})
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    return figure, figure.subplots(rows, columns, **layout)
