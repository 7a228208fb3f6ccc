"""Turns a map file of either kind, OpenStreetMap or a layer of lines, into a network."""

from pathlib import Path

from ...core.errors import InputError
from ...core.notes import warn
from ...core.step import step
from ..readers.geo.layers import check_layer, read_layer
from ..readers.geo.osm import check_osm, is_osm
from .lines import network_from_lines
from .network import Network
from .profiles import network_from_osm
from .settings import Profile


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


def check_map(roads: Path, layer: str | None = None) -> None:
    if is_osm(roads):
        check_osm(roads)
    else:
        check_layer(roads, [], shape="line", layer=layer)
