"""Steps 16 and 17: each client's distances and what the card saves her, and their distribution."""

import numpy as np
import pandas as pd

from ...core.errors import SkipStepError
from ...core.notes import count_rows
from ...core.step import estimator, step
from ..stats.smoothers import kernel_density, kernel_weights
from ..stats.stata import percentile, trim_above
from .settings import DensitySettings

DESTINATIONS = ("atm", "branch")
_PERCENTS = (25, 50, 75, 90)
_GRID_POINTS = 300


@step
def block_distances(to_atm: pd.DataFrame, to_branch: pd.DataFrame) -> pd.DataFrame:
    """Set each block's road distances to the nearest ATM and branch side by side, in km.

    Routes that were chosen by time also have their minutes.
    """
    atm, branch = (
        pd.DataFrame(
            {
                "block": routed["id"],
                "engine": routed["engine"],
                f"{to}_km": routed["distance_m"].where(routed["status"] == "ok") / 1000,
                f"{to}_straight_km": routed["straight_m"] / 1000,
                f"{to}_id": routed["facility_id"],
                f"{to}_status": routed["status"],
                **({f"{to}_minutes": routed["duration_s"] / 60} if "duration_s" in routed else {}),
            }
        )
        for to, routed in zip(DESTINATIONS, (to_atm, to_branch), strict=True)
    )
    return atm.merge(branch, on=["block", "engine"], validate="1:1")


@step
def client_distances(
    switches: list[pd.DataFrame],
    client_block: pd.DataFrame,
    block_distances: pd.DataFrame,
    negative_gain_is_zero: bool,
) -> pd.DataFrame:
    """Keep the treated clients who have both distances, and take the distance that a card saves."""
    clients = pd.concat(switches)
    treated = clients.loc[clients["treated"], ["client"]]
    addressed = treated.merge(client_block, on="client", validate="1:1")
    located = addressed.merge(block_distances[["block", "atm_km", "branch_km"]], validate="m:1")
    routed = located.dropna().sort_values("client", ignore_index=True)
    count_rows("has a census block", len(treated), len(addressed), "clients")
    count_rows("lives in a block that is in the maps", len(addressed), len(located), "clients")
    count_rows("has a road to an ATM and to a branch", len(located), len(routed), "clients")
    gain = routed["branch_km"] - routed["atm_km"]
    return routed.assign(gain_km=gain.clip(lower=0) if negative_gain_is_zero else gain)


@estimator
def distance_quartiles(
    blocks: pd.DataFrame, clients: pd.DataFrame | None, trim_percentile: float
) -> pd.DataFrame:
    """Take the quartiles and the 90th percentile of each distance, over blocks and over clients."""
    rows = []
    for level, table in (("blocks", blocks), ("clients", clients)):
        if table is None:
            continue
        for destination in DESTINATIONS:
            km = trim_above(table[f"{destination}_km"], trim_percentile).dropna()
            rows.append((level, destination, len(km), *percentile(km, _PERCENTS)))
    percentiles = [f"p{percent}" for percent in _PERCENTS]
    return pd.DataFrame(rows, columns=["level", "destination", "n", *percentiles])


@estimator
def distance_densities(
    clients: pd.DataFrame, settings: DensitySettings, kernel: str, trim_percentile: float
) -> pd.DataFrame:
    """Figure 1: estimate the density of each distance over clients, leaving out the farthest."""
    trimmed = pd.DataFrame(
        {to: trim_above(clients[f"{to}_km"], trim_percentile) for to in DESTINATIONS}
    )
    if not settings.trim_separately:
        trimmed = trimmed.dropna()
    if trimmed.empty:
        raise SkipStepError("no client who got a card has both distances")
    curves = []
    for destination in DESTINATIONS:
        km = trimmed[destination].dropna()
        count_rows(
            f"is not among the farthest from the {destination}", len(clients), len(km), "clients"
        )
        grid = np.linspace(km.min(), km.max(), _GRID_POINTS)
        density = kernel_density(km, grid, settings.bandwidth_km, kernel)
        columns = {"destination": destination, "n": len(km), "x_km": grid, "density": density}
        near = count_near(km, grid, settings.bandwidth_km, kernel)
        curves.append(pd.DataFrame(columns).assign(near=near))
    return pd.concat(curves, ignore_index=True)


def count_near(km: pd.Series, grid: np.ndarray, bandwidth_km: float, kernel: str) -> list[int]:
    """How many observations each point of a curve rests on. A Gaussian's far tails do not count."""
    distinct, counts = np.unique(km, return_counts=True)
    kernel = "epanechnikov" if kernel == "gaussian" else kernel
    near = [counts[kernel_weights(kernel, (distinct - at) / bandwidth_km) > 0].sum() for at in grid]
    return [int(count) for count in near]
