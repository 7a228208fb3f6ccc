"""The map of the origins, coloured by distance or time, and the distributions of both."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core.errors import SkipStepError
from ...core.step import step
from ..exhibits.figures import BLUE, GREY, INK, LIGHT_GREY, ORANGE, VERMILION, new_figure
from ..large_tables import Table, batches
from .earth import central_longitude, to_degrees, unwrap
from .network import Network
from .tables import count_on_network, routed_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_DOTS = 30_000
_MAX_SEGMENTS = 300_000
_CELLS_ACROSS = 400
_TOP_PERCENTILE = 99
_UNITS = {
    "distance_m": ("road distance", "km", 1000),
    "straight_m": ("straight line", "km", 1000),
    "duration_s": ("travel time", "minutes", 60),
}


@step
def draw_map(
    distances: Table,
    origins: Table,
    facilities: pd.DataFrame,
    network: Network | None,
    column: str = "distance_m",
) -> Figure:
    """Map the origins, coloured by their road distance or travel time to the nearest facility."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    values = _routed(distances, column)
    outline = np.concatenate([_outline(lon, lat) for lon, lat, _ in _dots(distances, origins)])
    meridian = central_longitude(outline[:, 0])
    to_lon, to_lat = unwrap(facilities["lon"].to_numpy(), meridian), facilities["lat"].to_numpy()
    chosen = np.zeros(len(facilities), bool)
    for part in batches(distances, "facility_id"):
        chosen |= facilities["id"].isin(part["facility_id"].unique()).to_numpy()
    lon, lat = unwrap(outline[:, 0], meridian), outline[:, 1]
    frame, aspect = _frame(np.r_[lon, to_lon[chosen]], np.r_[lat, to_lat[chosen]])
    shape = aspect * (frame[3] - frame[2]) / (frame[1] - frame[0])

    figure, axes = new_figure(height_in=1.1 + 4.8 * min(shape, 1.2))
    if network is not None:
        _draw_roads(axes, network, meridian, frame)
    top = max(np.percentile(values, _TOP_PERCENTILE), 0.001)
    size = float(np.clip(20_000 / len(values), 1.5, 30))
    dots = _dots(distances, origins, column)
    if len(values) <= _MAX_DOTS:
        lon, lat, _ = np.hstack(list(dots))
        shown = axes.scatter(
            unwrap(lon, meridian), lat, size, values, linewidths=0, rasterized=True
        )
    else:
        # Dots by the hundred thousand would hide each other, and take long to draw.
        columns = min(_CELLS_ACROSS, round(np.sqrt(len(values) / 2)))
        cells = (round(columns * shape), columns), (frame[2:], frame[:2])
        totals, counts = np.zeros((2, *cells[0]))
        for lon, lat, weights in dots:
            totals += np.histogram2d(lat, unwrap(lon, meridian), *cells, weights=weights)[0]
            counts += np.histogram2d(lat, unwrap(lon, meridian), *cells)[0]
        means = totals / np.where(counts, counts, np.nan)
        shown = axes.imshow(means, extent=frame, origin="lower", interpolation="none", zorder=1)
    shown.set_clim(0, top)
    name, unit, _ = _UNITS[column]
    label = (
        f"{name.capitalize()} ({unit})"
        if len(values) <= _MAX_DOTS
        else f"Mean {name} in a cell ({unit})"
    )
    extend: Any = "max" if values.max() > top else "neither"
    figure.colorbar(shown, label=label, extend=extend, shrink=0.7)

    lon, lat, _ = np.hstack(list(_dots(distances, origins, routed=False)))
    lost = _inside(lon := unwrap(lon, meridian), lat, frame)
    if lost.any():
        marks = {"c": GREY, "marker": "x", "linewidths": 0.7, "rasterized": True}
        axes.scatter(lon[lost], lat[lost], size, label="Origin without a route", **marks)
    visible = _inside(to_lon, to_lat, frame)
    size = float(np.clip(3000 / visible.sum(), 1, 45))
    marks = {"c": VERMILION, "marker": "^", "edgecolors": "white", "linewidths": size / 60}
    axes.scatter(to_lon[visible], to_lat[visible], size, label="Facility", rasterized=True, **marks)

    axes.set(xlim=frame[:2], ylim=frame[2:], aspect=aspect)
    axes.set(xlabel="Longitude (degrees)", ylabel="Latitude (degrees)")
    axes.xaxis.set_major_locator(MaxNLocator(5))
    if max(map(abs, frame[:2])) > 180:
        axes.xaxis.set_major_formatter(FuncFormatter(_longitude_label))
    for handle in figure.legend(loc="outside upper center", ncols=2).legend_handles:
        handle.set(sizes=[40])  # type: ignore[union-attr]
    return figure


@step
def draw_distribution(distances: Table) -> Figure:
    """Draw the distribution of road distances, beside that of the straight lines."""
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    road, straight = _routed(distances, "distance_m"), _routed(distances, "straight_m")
    top = max(np.percentile(np.maximum(road, straight), _TOP_PERCENTILE, method="higher"), 0.001)
    edges = np.linspace(0, top, int(np.clip(np.sqrt(len(road)), 5, 50)) + 1)
    figure, axes = new_figure()
    axes.stairs(np.histogram(road, edges)[0], edges, fill=True, color=BLUE, label="By road")
    line = {"color": ORANGE, "linewidth": 1.8, "label": "Straight line to the same facility"}
    axes.stairs(np.histogram(straight, edges)[0], edges, **line)
    median = np.median(road)
    axes.axvline(median, color=INK, linestyle=":", label=f"Median by road, {median:,.2f} km")
    beyond = np.count_nonzero(road > top)
    tail = f"\nNot shown: the farthest {beyond:,}, up to {road.max():,.1f} km" if beyond else ""
    axes.set(xlabel=f"Distance to the nearest facility (km){tail}", ylabel="Origins", xlim=(0, top))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    figure.legend(loc="outside upper center", ncols=3, columnspacing=1.2)
    return figure


@step
def draw_shares(distances: Table) -> Figure:
    """Draw the share of the origins that is within each travel time of a facility."""
    from matplotlib.ticker import PercentFormatter

    minutes, base = np.sort(_routed(distances, "duration_s")), count_on_network(distances)
    top = max(np.percentile(minutes, _TOP_PERCENTILE, method="higher"), 0.1)
    times = np.linspace(0, 1.05 * top, 600)
    figure, axes = new_figure()
    axes.plot(times, np.searchsorted(minutes, times, "right") / base, color=BLUE, linewidth=1.8)
    for share in (0.5, 0.9):
        if (rank := int(np.ceil(share * base))) <= len(minutes):
            at = minutes[rank - 1]
            axes.plot(at, share, "o", color=INK, markersize=4)
            side = {"xytext": (8, -10)} if at < 0.7 * top else {"xytext": (-8, 4), "ha": "right"}
            words = f"{share:.0%} within {at:,.1f} min"
            axes.annotate(words, (at, share), textcoords="offset points", **side)
    lost = base - len(minutes)
    note = f"\nNo road leads to a facility from {lost:,} of the {base:,}" if lost else ""
    axes.set(xlabel=f"Travel time to the quickest facility (minutes){note}", xlim=(0, times[-1]))
    axes.set(ylabel="Origins within that time", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _routed(distances: Table, column: str) -> np.ndarray:
    values = routed_values(distances, column) / _UNITS[column][2]
    if not len(values):
        raise SkipStepError("no origin has a distance")
    return values


def _dots(
    distances: Table, origins: Table, column: str = "distance_m", routed: bool = True
) -> Iterator[np.ndarray]:
    """In batches, rows of the longitudes, latitudes and values of the origins with a route."""
    both = zip(batches(origins, "lon", "lat"), batches(distances, column), strict=True)
    for places, answers in both:
        values = answers[column].to_numpy() / _UNITS[column][2]
        yield np.vstack([places.to_numpy(float).T, values])[:, np.isnan(values) != routed]


def _outline(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Two corners around the points of each degree of longitude, which span as much as all do."""
    by_degree = pd.DataFrame({"lon": lon, "lat": lat}).groupby(np.floor(lon))
    return np.r_[by_degree.min(), by_degree.max()]


def _frame(lon: np.ndarray, lat: np.ndarray) -> tuple[tuple[float, ...], float]:
    """West, east, south and north, never a thin strip; and a degree's height over its width."""
    east, north = (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2
    aspect = 1 / max(np.cos(np.radians(north)), 0.05)
    width, height = np.ptp(lon), np.ptp(lat) * aspect
    width, height = max(width, 0.7 * height, 0.002), max(height, 0.5 * width, 0.002)
    across, up = 0.54 * width, 0.54 * height / aspect
    return (east - across, east + across, north - up, north + up), aspect


def _inside(lon: np.ndarray, lat: np.ndarray, frame: tuple[float, ...]) -> np.ndarray:
    return (lon >= frame[0]) & (lon <= frame[1]) & (lat >= frame[2]) & (lat <= frame[3])


def _longitude_label(lon: float, _: int | None) -> str:
    return f"{round(float(unwrap(np.array(lon), 0)), 5):.8g}".replace("-", "−")


def _draw_roads(axes: Any, network: Network, meridian: float, frame: tuple[float, ...]) -> None:
    """The roads in the frame, unless they are so many that they would only fill it with grey."""
    every = len(network.xyz) // 10_000 + 1
    lon, lat = to_degrees(network.xyz[::every])
    if every * _inside(unwrap(lon, meridian), lat, frame).sum() > _MAX_SEGMENTS:
        return
    lon, lat = to_degrees(network.xyz)
    lon = unwrap(lon, meridian)
    inside = _inside(lon, lat, frame)
    shown = inside[network.tail] | inside[network.head]
    tail, head = network.tail[shown], network.head[shown]
    gap = np.full(len(tail), np.nan)
    path = (np.column_stack([axis[tail], axis[head], gap]).ravel() for axis in (lon, lat))
    axes.plot(*path, color=LIGHT_GREY, linewidth=0.5, zorder=0, rasterized=True)
