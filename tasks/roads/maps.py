"""Turns a map file of either kind, OpenStreetMap or a layer of lines, into a network."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import warn
from ...core.step import step
from ..readers.columns import Column
from ..readers.geo.layers import check_layer, read_layer
from ..readers.geo.osm import check_osm, is_osm
from .lines import network_from_lines, timed_network_from_lines
from .network import Network
from .profiles import network_from_osm
from .settings import SLOWEST_KMH, Profile, TravelSettings

if TYPE_CHECKING:
    import geopandas as gpd


@step
def build_network(
    roads: Path, profile: Profile, layer: str | None = None, snap_to_private_drives: bool = True
) -> Network:
    """Build the road network from the map. New points do not rebuild it."""
    if is_osm(roads):
        return network_from_osm(roads, profile, snap_to_private_drives)
    if profile != Profile.CAR:
        warn(f"Profile {profile} changes nothing on a layer of lines: each is open both ways.")
    lines = read_layer(roads, [], shape="line", crs=None, layer=layer)
    try:
        return network_from_lines(lines.geometry)
    except InputError as error:
        raise InputError(f"{roads.name}: {error}") from error


@step
def build_timed_network(
    roads: Path,
    profile: Profile,
    travel: TravelSettings,
    layer: str | None = None,
    snap_to_private_drives: bool = True,
) -> Network:
    """Build the road network from the map, with speeds and turns. New points do not rebuild it."""
    from .driving.timing import timed_network_from_osm

    if is_osm(roads):
        return timed_network_from_osm(roads, profile, snap_to_private_drives, travel)
    lines = read_layer(roads, _speed_columns(travel), shape="line", crs=None, layer=layer)
    try:
        return timed_network_from_lines(lines.geometry, line_speeds_kmh(lines, profile, travel))
    except InputError as error:
        raise InputError(f"{roads.name}: {error}") from error


def line_speeds_kmh(
    lines: "gpd.GeoDataFrame", profile: Profile, travel: TravelSettings
) -> np.ndarray:
    usual = _usual_line_speed_kmh(profile, travel)
    if (name := travel.speed_column) is None:
        return np.full(len(lines), usual)
    if name not in getattr(lines, "columns", ()):
        raise InputError(f"The roads have no column '{name}'. Check speed_column.")
    speeds = pd.to_numeric(lines[name], errors="coerce").to_numpy(float, na_value=np.nan)
    speeds = np.where(lines[name].isna(), usual, speeds)
    if len(bad := np.flatnonzero(~(speeds >= SLOWEST_KMH) & lines.geometry.notna())):
        raise InputError(
            f"Column '{name}' lacks a speed of at least {SLOWEST_KMH} km/h in {len(bad):,} of the "
            f"roads, first in feature {bad[0] + 1:,}. Correct them. speed_kmh fills blanks."
        )
    return speeds


def check_map(
    roads: Path,
    layer: str | None = None,
    profile: Profile = Profile.CAR,
    travel: TravelSettings | None = None,
) -> None:
    if is_osm(roads):
        check_osm(roads)
    else:
        if travel:
            _usual_line_speed_kmh(profile, travel)
        check_layer(roads, _speed_columns(travel), shape="line", layer=layer)


def _speed_columns(travel: TravelSettings | None) -> list[Column]:
    return [Column(travel.speed_column, "number")] if travel and travel.speed_column else []


def _usual_line_speed_kmh(profile: Profile, travel: TravelSettings) -> float:
    usual = travel.walking_kmh if profile == Profile.FOOT else travel.speed_kmh
    if travel.speeds_kmh or not (usual or travel.speed_column):
        raise InputError(
            "A layer of lines has no classes of road to give it speeds. Set speed_column to its "
            "column of km/h, or speed_kmh to one speed for all, and leave out speeds_kmh."
        )
    return usual or np.nan
