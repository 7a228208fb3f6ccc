"""Positions on the WGS84 ellipsoid, as degrees or as metres from the centre of the Earth.

In three dimensions there is no projection to distort a continent, and no antimeridian.
"""

import numpy as np
from pyproj import Geod

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.6943799901413165e-3
_MEAN_RADIUS_M = 6_371_008.8
_SHORT_M = 20_000


def to_space(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """A row of x, y, z in metres for each point."""
    lon, lat = np.radians(lon), np.radians(lat)
    sine = np.sin(lat)
    radius = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine * sine)
    xyz = np.empty((len(lon), 3))
    xyz[:, 2] = radius * (1 - _ECCENTRICITY_SQUARED) * sine
    radius *= np.cos(lat)
    xyz[:, 0] = radius * np.cos(lon)
    xyz[:, 1] = radius * np.sin(lon)
    return xyz


def to_degrees(xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude of points on the surface."""
    x, y, z = xyz.T
    lat = np.arctan2(z, (1 - _ECCENTRICITY_SQUARED) * np.hypot(x, y))
    return np.degrees(np.arctan2(y, x)), np.degrees(lat)


def geodesic_m(
    lon: np.ndarray, lat: np.ndarray, to_lon: np.ndarray, to_lat: np.ndarray
) -> np.ndarray:
    """To a fifth of a millimetre. Short ones come from their chords, which is much quicker."""
    step = to_space(lon, lat) - to_space(to_lon, to_lat)
    metres = arc_m(np.sqrt(np.einsum("ij,ij->i", step, step)))
    if (far := metres > _SHORT_M).any():
        metres[far] = Geod(ellps="WGS84").inv(lon[far], lat[far], to_lon[far], to_lat[far])[2]
    return metres


def arc_m(chord_m: np.ndarray) -> np.ndarray:
    """The way over the surface that a chord spans: the geodesic, to 2 cm in 100 km."""
    return 2 * _MEAN_RADIUS_M * np.arcsin(np.minimum(chord_m / (2 * _MEAN_RADIUS_M), 1))


def unwrap(lon: np.ndarray, around: float | np.ndarray) -> np.ndarray:
    """Longitudes within 180 degrees of `around`, so that 179 and -179 can be neighbours."""
    return lon - 360 * np.round((lon - around) / 360)


def central_longitude(lon: np.ndarray) -> float:
    """The meridian opposite the widest stretch of longitude that holds no point."""
    degrees = np.flatnonzero(np.bincount(np.floor(lon).astype(np.int64) % 360))
    gaps = np.diff(degrees, append=degrees[0] + 360)
    widest = gaps.argmax()
    return float((degrees[widest] + 0.5 + gaps[widest] / 2) % 360 - 180)
