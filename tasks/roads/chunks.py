"""Cuts the origins into chunks for either engine, and puts the answers back together."""

import pandas as pd

from ...core.errors import InputError, ReplikitError
from ...core.notes import count_rows, warn
from ...core.refs import require_few_chunks
from ...core.step import step
from .answers import Status
from .coverage import ALLOW_MORE, check_origins_covered, describe_off, too_many_off
from .network import Network
from .places import located
from .settings import Engine

_CAUSES = (
    "Either latitude and longitude are swapped, or the coordinates are projected, or the map is of "
    "somewhere else. Give WGS84 degrees, and a map that covers them."
)


@step
def split_origins(
    origins: pd.DataFrame,
    network: Network | None,
    chunk_size: int,
    max_snap_m: float,
    max_off_network_share: float,
) -> list[pd.DataFrame]:
    """Check that the origins are on the map, and cut them into chunks in their own order."""
    require_few_chunks(-(-len(origins) // chunk_size))
    _, lon, lat = located(origins)
    if not len(lon):
        raise InputError("No origin has coordinates. Give each a longitude and a latitude.")
    if network is not None:
        check_origins_covered(network, lon, lat, max_snap_m, max_off_network_share)
    places = origins[["id", "lon", "lat"]]
    return [
        places.iloc[start : start + chunk_size].reset_index(drop=True)
        for start in range(0, len(places), chunk_size)
    ]


@step
def append_chunks(
    chunks: list[pd.DataFrame],
    origins: pd.DataFrame,
    engine: Engine,
    max_snap_m: float,
    max_off_network_share: float,
    shortlisted: list[pd.DataFrame] | None = None,
) -> pd.DataFrame:
    """Stack the chunks, and check that each origin is there once and in its place.

    `shortlisted` holds each chunk's facilities, as an OSRM server snapped them.
    """
    distances = pd.concat(chunks, ignore_index=True)
    if not distances["id"].equals(origins["id"].reset_index(drop=True)):
        raise ReplikitError("The routed chunks do not hold each origin once, in order.")
    counts = distances["status"].value_counts().reindex([s.value for s in Status], fill_value=0)
    with_coordinates = len(distances) - counts[Status.NO_COORDINATES]
    off, unreachable = counts[Status.OFF_NETWORK], counts[Status.UNREACHABLE]
    off_network = describe_off(off, with_coordinates, "origins", max_snap_m)
    if too_many_off(off, with_coordinates, max_off_network_share):
        raise InputError(f"{off_network} {_CAUSES} {ALLOW_MORE}")
    if shortlisted is not None:
        lost = pd.concat(shortlisted).drop_duplicates("row")["snap_m"] > max_snap_m
        left_out = describe_off(lost.sum(), len(lost), "shortlisted facilities", max_snap_m)
        if lost.all():
            raise InputError(f"{left_out} {_CAUSES}")
        if lost.any():
            warn(f"{left_out} They are left out.")
    count_rows("has coordinates", len(distances), with_coordinates, "origins")
    count_rows("is on the road network", with_coordinates, with_coordinates - off, "origins")
    count_rows("has a road to a facility", with_coordinates - off, counts[Status.OK], "origins")
    if off:
        warn(f"{off_network} They have no distance.")
    if unreachable:
        warn(f"No road leads to a facility from {unreachable:,} of {with_coordinates:,} origins.")
    return distances.assign(engine=str(engine))
