"""The table of distances that both engines fill: a row per origin, and never a made-up number."""

from enum import StrEnum

import numpy as np
import pandas as pd

from .earth import geodesic_m
from .places import located

NO_FACILITY = -1
_DECIMALS = 3


class Status(StrEnum):
    OK = "ok"
    OFF_NETWORK = "off_network"
    UNREACHABLE = "unreachable"
    NO_COORDINATES = "no_coordinates"


def tabulate_answers(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    facility: np.ndarray,
    distance_m: np.ndarray,
    snap_m: np.ndarray,
    max_snap_m: float,
    duration_s: np.ndarray | None = None,
) -> pd.DataFrame:
    """The arrays have an entry for each origin with coordinates; `facility` is a row number."""
    rows, lon, lat = located(origins)
    off = snap_m > max_snap_m
    ok = ~off & (facility != NO_FACILITY)
    chosen = facility[ok]
    to_lon, to_lat = (facilities[axis].to_numpy(float)[chosen] for axis in ("lon", "lat"))

    def column(at: np.ndarray, values: np.ndarray, blank: float = np.nan) -> np.ndarray:
        filled = np.full(len(origins), blank)
        filled[at] = values.round(_DECIMALS)
        return filled

    code = list(Status).index
    on_network = np.where(ok, code(Status.OK), code(Status.UNREACHABLE))
    status = column(
        rows, np.where(off, code(Status.OFF_NETWORK), on_network), code(Status.NO_COORDINATES)
    )
    timed = {} if duration_s is None else {"duration_s": column(rows[ok], duration_s[ok])}
    return pd.DataFrame(
        {
            "id": origins["id"].array,
            "facility_id": ids_at(facilities, column(rows[ok], chosen, NO_FACILITY)),
            "distance_m": column(rows[ok], distance_m[ok]),
            "straight_m": column(rows[ok], geodesic_m(lon[ok], lat[ok], to_lon, to_lat)),
            "snap_m": column(rows, np.where(np.isinf(snap_m), np.nan, snap_m)),
            "status": pd.array([name.value for name in Status], dtype="str").take(status),
            **timed,
        }
    )


def ids_at(places: pd.DataFrame, rows: np.ndarray) -> pd.api.extensions.ExtensionArray:
    """Blank at row -1. To make room for that, whole numbers must not turn into floats."""
    ids = places["id"]
    return (ids.convert_dtypes() if ids.dtype.kind in "iu" else ids).array.take(
        rows, allow_fill=True
    )
