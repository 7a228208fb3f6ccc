"""The summaries of a table of distances."""

import numpy as np
import pandas as pd

from ...core.step import step
from ..stats.stata import percentile
from .answers import Status

_MEASURES = {"road": "distance_m", "straight line": "straight_m", "point to road": "snap_m"}
_MINUTES = (1, 2, 3, 5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 480, 720, 1440)
_PERCENTS = (25, 50, 75, 90)


@step
def summarise_distances(distances: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Count the origins by status, and describe the distances of those that have one."""
    counts = distances["status"].value_counts().reindex([s.value for s in Status], fill_value=0)
    statuses = counts.rename("origins").reset_index().assign(share=counts.array / len(distances))
    routed = distances.loc[distances["status"] == Status.OK, list(_MEASURES.values())]
    summary = pd.DataFrame({"distance": list(_MEASURES), "n": len(routed)})
    summary["mean_m"] = [metres.mean() for _, metres in routed.items()]
    summary[[f"p{percent}_m" for percent in _PERCENTS]] = (
        [percentile(metres, _PERCENTS) for _, metres in routed.items()] if len(routed) else np.nan
    )
    summary["max_m"] = routed.max().to_numpy()
    return {"statuses": statuses, "summary": summary.assign(engine=distances["engine"].iloc[0])}


@step
def share_within_times(distances: pd.DataFrame) -> pd.DataFrame:
    """Count the origins within each travel time of a facility."""
    seconds, minutes = np.sort(distances["duration_s"].dropna()), np.array(_MINUTES)
    counts = np.searchsorted(seconds, 60 * minutes, side="right")
    rows = np.searchsorted(counts, len(seconds)) + 1
    shares = counts / max(count_on_network(distances), 1)
    return pd.DataFrame({"minutes": minutes, "origins": counts, "share": shares}).head(rows)


def count_on_network(distances: pd.DataFrame) -> int:
    """The base of every share: an origin that reaches no facility is within no time of one."""
    return int(distances["status"].isin([Status.OK, Status.UNREACHABLE]).sum())
