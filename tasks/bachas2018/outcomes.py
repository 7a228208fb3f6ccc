"""Steps 20 and 21: each client's change in behaviour with the card, set against her distances.

A change compares the first period with a card and the same period a year before, which takes out
the seasons. The curves and slopes describe correlations: distance was not assigned at random.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import SkipStepError
from ...core.notes import count_rows
from ...core.step import estimator, step
from ..exhibits.stacking import stack_present
from ..stats.regression import INTERCEPT, fit_ols, with_intercept
from ..stats.smoothers import local_linear
from ..stats.stata import percentile, trim_above
from .distances import count_near
from .settings import FitSettings, OutcomeSettings

_GRID_POINTS = 50


@dataclass(frozen=True)
class DistanceFit:
    curve: pd.DataFrame
    """`figure, x_km, fit, se, lower, upper`, a row per grid point, and the count `near` it."""
    slope: pd.DataFrame
    """One row of the table of slopes."""


@step
def client_activity(
    panel: list[Path], clients: pd.DataFrame, settings: OutcomeSettings
) -> pd.DataFrame:
    """Take each client's change in the number of withdrawals, and her balance checks."""
    parts = []
    for partition in panel:
        periods = pd.read_parquet(
            partition, columns=["client", "period", "withdrawals", "balance_checks"]
        )
        if settings.checks_over == "period_after":
            with_card = periods[periods["period"] == settings.period_after]
        else:
            with_card = periods[periods["period"] >= 0]
        outcomes = {
            "withdrawals_change": _change(periods, "withdrawals", settings),
            "balance_checks": with_card.groupby("client")["balance_checks"].mean(),
        }
        parts.append(pd.DataFrame(outcomes).astype(float))
    return clients.join(pd.concat(parts), on="client", validate="1:1")


@step
def client_savings(
    net_savings: list[Path],
    switches: list[pd.DataFrame],
    clients: pd.DataFrame,
    settings: OutcomeSettings,
) -> pd.DataFrame:
    """Take each client's change in net savings."""
    measure = "floored_net_pesos" if settings.savings == "floored" else "net_pesos"
    changes = []
    for partition, switched in zip(net_savings, switches, strict=True):
        periods = pd.read_parquet(partition, columns=["client", "bimester", measure]).merge(
            switched.loc[switched["treated"], ["client", "switch_bimester"]], validate="m:1"
        )
        periods["period"] = periods["bimester"] - periods["switch_bimester"]
        changes.append(_change(periods, measure, settings).rename("savings_change_pesos"))
    return clients.join(pd.concat(changes), on="client", validate="1:1")


def _change(periods: pd.DataFrame, column: str, settings: OutcomeSettings) -> pd.Series:
    """By client; missing for one who lacks either period."""
    after, before = (
        periods[periods["period"] == period].set_index("client")[column].astype(float)
        for period in (settings.period_after, settings.period_before)
    )
    return after - before


@estimator
def fit_on_distance(
    clients: pd.DataFrame,
    figure: int,
    outcome: str,
    distance: str,
    settings: FitSettings,
    kernel: str,
    trim_percentile: float,
) -> DistanceFit:
    """Figure 4, Figure 5 or Figure 6: fit a local linear curve and a straight line on distance."""
    observed = clients[["block", distance, outcome]].dropna()
    count_rows(f"has the outcome of Figure {figure}", len(clients), len(observed), "clients")
    if settings.winsorize_percent:
        cap = percentile(observed[outcome], 100 - settings.winsorize_percent)
        observed[outcome] = observed[outcome].clip(upper=cap)
    if settings.observation == "block":
        by_block = observed.groupby("block", as_index=False)
        observed = by_block.agg({distance: "first", outcome: "mean"})
    kept = observed[trim_above(observed[distance], trim_percentile).notna()]
    unit = f"{settings.observation}s"
    count_rows("is not among the longest distances", len(observed), len(kept), unit)
    x, y = kept[distance], kept[outcome]
    if x.nunique() < max(settings.min_distinct_distances, 3):
        raise SkipStepError(
            f"too few {unit} ({len(kept)}) at different distances have the outcome of "
            f"Figure {figure}"
        )

    grid = np.linspace(x.min(), x.max(), _GRID_POINTS)
    bandwidth = (x.max() - x.min()) / settings.bandwidths_in_range
    smooth = local_linear(x, y, grid, bandwidth, kernel, settings.min_distinct_distances)
    margin = settings.band_standard_errors * smooth["se"]
    curve = pd.DataFrame({"figure": figure, "x_km": grid}).assign(
        **smooth, lower=smooth["fit"] - margin, upper=smooth["fit"] + margin
    )
    curve["near"] = count_near(x, grid, bandwidth, kernel)
    clusters = kept["block"] if settings.standard_errors == "clustered_by_block" else None
    line = fit_ols(y, with_intercept(kept[[distance]]), clusters=clusters)
    slope = {
        "figure": figure,
        "slope": line.coefficients[distance],
        "se": line.standard_errors[distance],
        "n": line.n,
        "p_value": line.p_values[distance],
        "intercept": line.coefficients[INTERCEPT],
        "outcome": outcome,
        "distance": distance,
        "unit": unit,
        "largest_km": x.max(),
        "bandwidth_km": bandwidth,
    }
    return DistanceFit(curve, pd.DataFrame([slope]))


@step
def stack_fits(fits: list[DistanceFit | None]) -> DistanceFit:
    """Put the curves and the slopes of Figures 4 to 6 in one table each."""
    made = {fit.slope["figure"].item(): fit for fit in fits if fit is not None}.values()
    return DistanceFit(
        pd.concat([fit.curve for fit in made], ignore_index=True),
        pd.concat([fit.slope for fit in made], ignore_index=True),
    )


@step
def stack_figures(tables: list[pd.DataFrame | None]) -> pd.DataFrame:
    """Put the curves, or the slopes, that may be shown of Figures 4 to 6 in one table."""
    return stack_present(tables, "too few clients have any of the outcomes")
