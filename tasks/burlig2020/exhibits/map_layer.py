"""The map's classes of migrants, and the district polygons that carry them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....core.step import estimator, step
from ...stats.stata import percentile
from ..lookups import UNIT

if TYPE_CHECKING:
    import geopandas as gpd

NO_MIGRANTS = "No migrants"
EXCLUDED = "Not in the sample"
WITHHELD = "Withheld: too few depositors"


@dataclass(frozen=True)
class Classes:
    units: pd.DataFrame
    """Each unit with its `map_class` and that class's `rank`, which is 0 outside the quantiles."""
    cuts: list[float]


@estimator
def classify_migrants(units: pd.DataFrame, edition: int) -> Classes:
    """Class the units by migrants: deciles (Figure 2B), or in 2020 quintiles (Figure 1A)."""
    classes, nearest = (10, 50) if edition == 2021 else (5, 10)
    in_sample = units["excluded"] == ""
    ranked = in_sample & ((units["migrants"] > 0) | (edition == 2021))
    quantiles = percentile(units.loc[ranked, "migrants"], np.arange(1, classes) * 100 / classes)
    cuts = np.maximum(np.floor(quantiles / nearest + 0.5), 1) * nearest
    edges = np.unique(cuts)
    labels = [
        f"Up to {edges[0]:,.0f}",
        *(f"{low:,.0f} to {high:,.0f}" for low, high in pairwise(edges)),
        f"Over {edges[-1]:,.0f}",
    ]
    position = np.searchsorted(edges, units["migrants"].fillna(0))
    label = np.select([ranked, in_sample], [np.take(labels, position), NO_MIGRANTS], EXCLUDED)
    return Classes(units.assign(map_class=label, rank=(position + 1) * ranked), cuts.tolist())


def with_classes(districts: "gpd.GeoDataFrame", classes: pd.DataFrame) -> "gpd.GeoDataFrame":
    named = classes.fillna({"map_class": WITHHELD})  # those that `min_cell` blanked
    shapes = districts.merge(named, on=UNIT, how="left", validate="many_to_one")
    return shapes.fillna({"map_class": EXCLUDED, "rank": 0}).astype({"rank": int})


@step
def tabulate_map(districts: "gpd.GeoDataFrame", classes: pd.DataFrame) -> pd.DataFrame:
    """List each polygon with its unit's class, and its outline as WKT in longitude and latitude."""
    shapes = with_classes(districts, classes)
    table = pd.DataFrame(shapes[[*UNIT, "place", "map_class", "rank"]])
    return table.assign(wkt=shapes.geometry.to_wkt(rounding_precision=-1))
