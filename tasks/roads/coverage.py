"""Stops a run whose points are not where its map is, and says what is most likely wrong."""

import numpy as np

from ...core.errors import InputError
from .earth import central_longitude, to_degrees, unwrap
from .network import Network
from .snapping import snap

_SAMPLE = 2000
ALLOW_MORE = "If they really are that far from roads, raise max_snap_m or max_off_network_share."


def too_many_off(off: int, points: int, max_share: float) -> bool:
    """A single stray point is never too many."""
    return off > max(max_share * points, 1)


def check_origins_covered(
    network: Network, lon: np.ndarray, lat: np.ndarray, max_snap_m: float, max_share: float
) -> None:
    """Costs next to nothing unless a sample of the origins gives cause to count them all."""
    sample = _sample(lon), _sample(lat)
    if _count_off(network, *sample, max_snap_m) < 0.8 * max_share * len(sample[0]):
        return
    off = _count_off(network, lon, lat, max_snap_m)
    if too_many_off(off, len(lon), max_share):
        raise InputError(
            f"{describe_off(off, len(lon), 'origins', max_snap_m)} "
            f"{_likely_cause(network, lon, lat, max_snap_m)} {ALLOW_MORE}"
        )


def check_facilities_covered(
    network: Network, lon: np.ndarray, lat: np.ndarray, near: np.ndarray, max_snap_m: float
) -> None:
    """A national list on a town's map is sound, so many may be off, unless a swap explains it."""
    off = int(np.count_nonzero(~near))
    if off == len(lon) or (
        too_many_off(off, len(lon), 0.5) and _mostly_on(network, lat, lon, max_snap_m)
    ):
        raise InputError(
            f"{describe_off(off, len(lon), 'facilities', max_snap_m)} "
            f"{_likely_cause(network, lon, lat, max_snap_m)}"
        )


def describe_off(off: int, points: int, what: str, max_snap_m: float) -> str:
    return (
        f"{off:,} of {points:,} {what} are off the network, more than {max_snap_m:,g} m from a "
        "usable road."
    )


def _sample(values: np.ndarray) -> np.ndarray:
    return values[:: len(values) // _SAMPLE + 1]


def _count_off(network: Network, lon: np.ndarray, lat: np.ndarray, max_snap_m: float) -> int:
    return int(np.count_nonzero(snap(network, lon, lat, max_snap_m).snap_m > max_snap_m))


def _mostly_on(network: Network, lon: np.ndarray, lat: np.ndarray, max_snap_m: float) -> bool:
    lon, lat = _sample(lon), _sample(lat)
    real = np.abs(lat) <= 90
    return real.sum() - _count_off(network, lon[real], lat[real], max_snap_m) > len(lon) / 2


def _likely_cause(network: Network, lon: np.ndarray, lat: np.ndarray, max_snap_m: float) -> str:
    if _mostly_on(network, lat, lon, max_snap_m):
        return (
            "Their latitude and longitude are swapped: the other way round, they lie on the map. "
            "Exchange the two columns."
        )
    for name, east, north in (("longitudes", -lon, lat), ("latitudes", lon, -lat)):
        if _mostly_on(network, east, north, max_snap_m):
            return f"Their {name} have the wrong sign. West and south are negative."
    map_lon, map_lat = to_degrees(network.piece_xyz[:: len(network.piece_xyz) // 100_000 + 1])
    map_lon = unwrap(map_lon, central_longitude(map_lon))
    west, east = unwrap(np.array([map_lon.min(), map_lon.max()]), 0)
    return (
        f"The map covers longitude {west:.2f} to {east:.2f} and latitude {map_lat.min():.2f} to "
        f"{map_lat.max():.2f}. It is a map of somewhere else, or of only a part of the area, or "
        "the points are in projected coordinates. Give a map that covers them, and WGS84 degrees."
    )
