"""The summaries of a table of distances."""

import numpy as np
import pandas as pd

from ...core.step import step
from ..stats.stata import percentile
from .answers import Status

_MEASURES = {"road": "distance_m", "straight line": "straight_m", "point to road": "snap_m"}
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
