"""The summaries of a table of distances."""

import numpy as np
import pandas as pd

from ...core.step import step
from ..large_tables import Table, batches, row_count
from ..stats.stata import percentile
from .answers import Status

_MEASURES = {"road": "distance_m", "straight line": "straight_m", "point to road": "snap_m"}
_MINUTES = (1, 2, 3, 5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 480, 720, 1440)
_PERCENTS = (25, 50, 75, 90)


@step
def summarise_distances(distances: Table) -> dict[str, pd.DataFrame]:
    """Count the origins by status, and describe the distances of those that have one."""
    counts = _count_statuses(distances)
    shares = counts.array / row_count(distances)
    statuses = counts.rename("origins").reset_index().assign(share=shares)
    summary = pd.DataFrame({"distance": list(_MEASURES), "n": counts[Status.OK]})
    summary[["mean_m", *(f"p{percent}_m" for percent in _PERCENTS), "max_m"]] = [
        _describe(routed_values(distances, column)) for column in _MEASURES.values()
    ]
    engine = next(batches(distances, "engine", rows=1))["engine"].item()
    return {"statuses": statuses, "summary": summary.assign(engine=engine)}


def routed_values(distances: Table, column: str) -> np.ndarray:
    """Of the origins that have a route."""
    parts = batches(distances, *{column, "distance_m"})
    return np.concatenate([part.loc[part["distance_m"].notna(), column] for part in parts])


def _describe(metres: np.ndarray) -> list[float]:
    if not len(metres):
        return [np.nan] * (len(_PERCENTS) + 2)
    return [metres.mean(), *percentile(metres, _PERCENTS), metres.max()]


def _count_statuses(distances: Table) -> pd.Series:
    names = [status.value for status in Status]
    found = (part["status"].value_counts() for part in batches(distances, "status"))
    return sum(counts.reindex(names, fill_value=0) for counts in found)


@step
def share_within_times(distances: Table) -> pd.DataFrame:
    """Count the origins within each travel time of a facility."""
    seconds, minutes = np.sort(routed_values(distances, "duration_s")), np.array(_MINUTES)
    counts = np.searchsorted(seconds, 60 * minutes, side="right")
    rows = np.searchsorted(counts, len(seconds)) + 1
    shares = counts / max(count_on_network(distances), 1)
    return pd.DataFrame({"minutes": minutes, "origins": counts, "share": shares}).head(rows)


def count_on_network(distances: Table) -> int:
    """The base of every share: an origin that reaches no facility is within no time of one."""
    return int(_count_statuses(distances)[[Status.OK, Status.UNREACHABLE]].sum())
