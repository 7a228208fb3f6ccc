"""Cuts the origins into chunks for either engine, and puts the answers back together."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from ...core.errors import InputError, ReplikitError
from ...core.notes import count_rows, warn
from ...core.refs import require_few_chunks
from ...core.step import step
from ..large_tables import Table, batches, listed, load, row_count, stacked
from .answers import Status
from .coverage import ALLOW_MORE, check_origins_covered, describe_off, too_many_off
from .network import Network
from .places import located
from .settings import Engine

_OUT_OF_PLACE = "The routed chunks do not hold each origin once, in order."
_CAUSES = (
    "Either latitude and longitude are swapped, or the coordinates are projected, or the map is of "
    "somewhere else. Give WGS84 degrees, and a map that covers them."
)


@step
def split_origins(
    origins: Table,
    network: Network | None,
    chunk_size: int,
    max_snap_m: float,
    max_off_network_share: float,
) -> list[Any]:
    """Check that the origins are on the map, and cut them into chunks in their own order."""
    require_few_chunks(-(-row_count(origins) // chunk_size))
    _, lon, lat = located(load(origins, "lon", "lat"))
    if not len(lon):
        raise InputError("No origin has coordinates. Give each a longitude and a latitude.")
    if network is not None:
        check_origins_covered(network, lon, lat, max_snap_m, max_off_network_share)
    return listed(batches(origins, "id", "lon", "lat", rows=chunk_size), like=origins)


@step
def append_chunks(
    chunks: Sequence[Table],
    origins: Table,
    engine: Engine,
    max_snap_m: float,
    max_off_network_share: float,
    shortlisted: list[pd.DataFrame] | None = None,
) -> Any:
    """Stack the chunks, and check that each origin is there once and in its place.

    `shortlisted` holds each chunk's facilities, as an OSRM server snapped them.
    """
    counts, total = Counter[str](), row_count(origins)

    def checked() -> Iterator[pd.DataFrame]:
        for chunk, ids in zip(map(load, chunks), _ids_by_chunk(origins, chunks), strict=True):
            if not chunk["id"].reset_index(drop=True).equals(ids):
                raise ReplikitError(_OUT_OF_PLACE)
            counts.update(chunk["status"].value_counts().to_dict())
            yield chunk.assign(engine=str(engine))

    distances = stacked(checked(), like=origins)
    with_coordinates = total - counts[Status.NO_COORDINATES]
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
    count_rows("has coordinates", total, with_coordinates, "origins")
    count_rows("is on the road network", with_coordinates, with_coordinates - off, "origins")
    count_rows("has a road to a facility", with_coordinates - off, counts[Status.OK], "origins")
    if off:
        warn(f"{off_network} They have no distance.")
    if unreachable:
        warn(f"No road leads to a facility from {unreachable:,} of {with_coordinates:,} origins.")
    return distances


def _ids_by_chunk(origins: Table, chunks: Sequence[Table]) -> Iterator[pd.Series]:
    if sum(sizes := list(map(row_count, chunks))) != row_count(origins):
        raise ReplikitError(_OUT_OF_PLACE)
    later = (batch["id"] for batch in batches(origins, "id"))
    held = next(later)
    for size in sizes:
        while len(held) < size:
            held = pd.concat([held, next(later)])
        yield held.iloc[:size].reset_index(drop=True)
        held = held.iloc[size:]
