"""The tables of the further questions, as both engines fill them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....core.step import step
from ...large_tables import Table, load, stacked
from ..answers import Status, ids_at


class Routes(NamedTuple):
    """NaN where there is no route. There is no duration where the cost is distance."""

    distance_m: np.ndarray
    duration_s: np.ndarray


def nearest_table(
    origins: pd.DataFrame, facilities: pd.DataFrame, facility: np.ndarray, found: Routes
) -> pd.DataFrame:
    """The arrays have a row for each origin and a column for each rank. Empty ranks get no row."""
    at = np.flatnonzero(~np.isnan(found.distance_m))
    origin, rank = np.divmod(at, facility.shape[1])
    table = {"id": origins["id"].array.take(origin), "rank": rank + 1}
    table["facility_id"] = ids_at(facilities, facility.take(at))
    table |= {name: part.take(at) for name, part in found._asdict().items()}
    return pd.DataFrame(table, copy=False)


def within_table(origins: pd.DataFrame, counts: np.ndarray, on_network: np.ndarray) -> pd.DataFrame:
    counted = pd.arrays.IntegerArray(counts.astype(np.int64), ~on_network)
    return pd.DataFrame({"id": origins["id"].array, "facilities": counted})


def pairs_table(
    ids: tuple[pd.Series, pd.Series],
    rows: tuple[np.ndarray, np.ndarray],
    snap_m: tuple[np.ndarray, np.ndarray],
    found: Routes,
    max_snap_m: float,
) -> pd.DataFrame:
    """Each tuple has the origins and then the facilities; `rows` picks those of each pair.

    `snap_m` is NaN for a point with no coordinates.
    """
    code = list(Status).index
    faults = [
        np.select([np.isnan(side), side > max_snap_m], [2, 1]).astype(np.int8)[row]
        for side, row in zip(snap_m, rows, strict=True)
    ]
    fault = np.maximum(*faults)
    kinds = Status.OK, Status.OFF_NETWORK, Status.NO_COORDINATES
    status = np.array([code(kind) for kind in kinds], np.int8)[fault]
    status[(fault == 0) & np.isnan(found.distance_m)] = code(Status.UNREACHABLE)
    table = {"id": ids[0].array.take(rows[0]), "facility_id": ids[1].array.take(rows[1])}
    table |= {name: np.where(fault, np.nan, part) for name, part in found._asdict().items()}
    table["status"] = pd.array([name.value for name in Status], dtype="str").take(status)
    return pd.DataFrame(table, copy=False)


def matrix_table(
    origins: pd.DataFrame,
    facilities: pd.DataFrame,
    snap_m: tuple[np.ndarray, np.ndarray],
    found: Routes,
    max_snap_m: float,
) -> pd.DataFrame:
    """From arrays with a row for each origin and a column for each facility."""
    origin, facility = np.indices(found.distance_m.shape, np.int32).reshape(2, -1)
    flat = Routes(*(part.ravel() for part in found))
    ids = origins["id"], facilities["id"]
    return pairs_table(ids, (origin, facility), snap_m, flat, max_snap_m)


@step
def stack_chunks(chunks: Sequence[Table]) -> Any:
    """Stack the chunks."""
    return stacked(map(load, chunks), like=chunks[0])
