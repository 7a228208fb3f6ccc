"""Our numbers, named as the printed ones are in `FILE`."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.step import step
from ..readers.tables.read import Column, read_table

FILE = Path(__file__).parent / "data" / "published.csv"
CURVES = Path(__file__).parent / "data" / "published_curves.csv"

# The distances at which the paper's text reads off its results
_TYPICAL_GAIN_KM, _TYPICAL_ATM_KM, _LONG_GAIN_KM = 3.5, 1.3, 7


def _cells(exhibit: str, values: Mapping[str, float]) -> pd.DataFrame:
    ours = np.array(list(values.values()), dtype=float)
    return pd.DataFrame({"exhibit": exhibit, "cell": list(values), "ours": ours})


def read_curves(file: Path) -> pd.DataFrame:
    """Read the published curves of Figures 4 to 6, for the comparison alone."""
    numbers = [Column(name, "number") for name in ("x_km", "fit", "lower", "upper")]
    return read_table(file, [Column("figure", "integer", filled=True), *numbers])


@step
def sample_cells(flow: pd.DataFrame) -> pd.DataFrame:
    """Name the sample's sizes for the comparison with the paper."""
    stages = flow.set_index("stage").astype(float)
    clients = stages["clients"]
    values = {"clients": clients["all"], "clients with a card by October 2011": clients["treated"]}
    if clients.get("located"):
        blocks = stages["blocks"]["located"]
        values |= {
            "located clients": clients["located"],
            "located clients, percent": 100 * clients["located"] / clients["treated"],
            "distinct blocks": blocks,
            "clients per block": clients["located"] / blocks,
        }
    return _cells("Sample", values)


@step
def facility_cells(atms: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    """Name the numbers of ATMs and branches for the comparison with the paper."""
    values = {"Bansefi branches": len(branches), "ATMs, in whole thousands": len(atms) // 1000}
    return _cells("Access points", values)


@step
def distance_cells(
    quartiles: pd.DataFrame, densities: pd.DataFrame, clients: pd.DataFrame
) -> pd.DataFrame:
    """Name the numbers of Figure 1 for the comparison with the paper."""
    values: dict[str, float] = {}
    for row in quartiles[quartiles["level"] == "clients"].itertuples():
        curve = densities[densities["destination"] == row.destination].set_index("x_km")["density"]
        values |= {
            f"{row.destination}: first quartile, km": row.p25,
            f"{row.destination}: median, km": row.p50,
            f"{row.destination}: third quartile, km": row.p75,
            f"{row.destination}: peak of the curve, km": curve.idxmax()
            if curve.count()
            else np.nan,
            f"{row.destination}: end of the curve, km": curve.index[-1],
        }
    if not np.isnan(values["atm: median, km"]):  # blanked, if the clients are too few
        values["gain of at most 7 km, percent"] = 100 * (clients["gain_km"] <= _LONG_GAIN_KM).mean()
    return _cells("Figure 1", values)


@step
def map_cells(counts: pd.DataFrame) -> pd.DataFrame:
    """Name the counts of Figure 2 for the comparison with the authors' corrected map."""
    return _cells("Figure 2", dict(zip(counts["feature"], counts["count"], strict=True)))


@step
def survey_cells(shares: pd.DataFrame) -> pd.DataFrame:
    """Name the numbers of Figure 3 for the comparison with the paper."""
    shares = shares.astype({"count": float})
    values = {"respondents": shares["n"].min()}
    for row in shares.itertuples():
        values[f"{row.panel} {row.category}, {row.period}: count"] = row.count
        values[f"{row.panel} {row.category}, {row.period}: percent"] = 100 * row.share
    percent = 100 * shares.set_index(["period", "category"])["share"].sort_index()
    for period in ("before", "after"):
        forgone = percent[period][["housework or childcare", "work"]].sum(skipna=False)
        values[f"forgo housework, childcare or work, {period}: percent"] = forgone
    if walked := percent["before"]["walking"]:
        values["rise in walking, percent"] = 100 * (percent["after"]["walking"] / walked - 1)
    return _cells("Figure 3", values)


@step
def fit_cells(curves: pd.DataFrame, slopes: pd.DataFrame) -> pd.DataFrame:
    """Name the slopes and heights of Figures 4 to 6 for the comparison with the paper."""
    tables = []
    for fit in slopes.itertuples():
        curve = curves[curves["figure"] == fit.figure]
        values = {
            "slope per km": fit.slope,
            "slope times a gain of 3.5 km": fit.slope * _TYPICAL_GAIN_KM,
            "end of the curve, km": fit.largest_km,
        }
        for km in (_TYPICAL_ATM_KM, *range(9)):
            # Real distances begin a few metres above zero, where the published curves begin.
            at = max(km, curve["x_km"].min()) if km == 0 else km
            values[f"curve at {km} km"] = np.interp(at, curve["x_km"], curve["fit"], np.nan, np.nan)
        tables.append(_cells(f"Figure {fit.figure}", values))
    return pd.concat(tables, ignore_index=True)


@step
def account_cells(
    use: pd.DataFrame, patterns: pd.DataFrame, savings: pd.DataFrame | None
) -> pd.DataFrame:
    """Name the facts about the accounts for the comparison with the paper and its companion."""
    values = {}
    for statistic, value in pd.concat([use, savings])[["statistic", "value"]].itertuples(
        index=False
    ):
        if "share of" in statistic:
            values[statistic.replace("share of", "percent of")] = 100 * value
        else:
            values[statistic] = value
    values |= {f"pattern {row.pattern}, percent": 100 * row.share for row in patterns.itertuples()}
    return _cells("Accounts", values)
