"""The appendix's figures, which set the bureau's totals beside outside sources."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ....core.errors import SkipStepError
from ....core.step import step
from ...exhibits.figures import BLUE, GREY, INK, ORANGE, new_figure
from .figures import label_dates, widened

_TOTALS = {
    "MCP": ("Banks' returns", INK, "-"),
    "tot_bal_bank": ("Bureau, chartered banks", BLUE, "--"),
    "tot_bal_all": ("Bureau, all lenders", ORANGE, "-."),
}
_USUAL_BILLIONS = (70.0, 110.0)
_REGIONS = {
    **dict.fromkeys(("NS", "NB", "NL", "PE"), "ATL"),
    **dict.fromkeys(("NT", "NU", "YT"), "CAT"),
}


def monthly_growth(totals: pd.DataFrame) -> pd.DataFrame:
    """Each total over that of the calendar month before, less one. A gap leaves it undefined."""
    levels = totals.set_index(pd.PeriodIndex(totals["Date"], freq="M"))[list(_TOTALS)]
    earlier = levels.reindex(levels.index - 1).to_numpy()
    return (levels / earlier - 1).set_axis(totals.index)


def regional_coverage(coverage: pd.DataFrame) -> pd.DataFrame:
    """Adults on file per adult resident, by region, the most populous first."""
    counts = coverage.drop(columns="prov").astype(float)
    size = "total" if counts["total"].notna().any() else "geq20"
    known = counts.dropna(subset=[size, "geq20"])
    sums = known.groupby(coverage["prov"].replace(_REGIONS)).sum(skipna=False)
    sums = sums.sort_values(size, ascending=False, kind="stable")
    return sums[["N_geq20", "N_geq20_BC"]].div(sums["geq20"], axis=0)


@step
def draw_bank_totals(totals: pd.DataFrame, first: str) -> Figure:
    """Draw card balances at the bureau and in the banks' returns, in levels and in growth."""
    shown = totals["Date"].str[:7] >= first
    if not shown.any():
        raise SkipStepError(f"the card totals end before {first}")
    dates = pd.to_datetime(totals["Date"][shown])
    levels, growth = totals.loc[shown, list(_TOTALS)], monthly_growth(totals)[shown]
    figure, (left, right) = new_figure(1, 2, width_in=9)
    for column, (label, colour, dashes) in _TOTALS.items():
        if levels[column].notna().any():
            left.plot(dates, levels[column], dashes, color=colour, label=label)
            right.plot(dates, growth[column], dashes, color=colour, linewidth=1.3)
    if levels.max().max() > _USUAL_BILLIONS[0] / 2:  # far below, the paper's range hides the lines
        left.set_ylim(widened(_USUAL_BILLIONS, levels))
    left.set(title="Card balances", ylabel="Billions of CAD")
    right.set(
        title="Growth", ylabel="Change on the month before", ylim=widened((-0.1, 0.1), growth)
    )
    right.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    for axes in (left, right):
        label_dates(axes, "Month's end")
    figure.legend(loc="outside upper right", ncols=3)
    return figure


@step
def draw_coverage(coverage: pd.DataFrame) -> Figure:
    """Draw the bureau's coverage of each region's adults."""
    ratios = regional_coverage(coverage)
    if ratios.empty:
        raise SkipStepError("the population table is absent (StatCan_population.csv)")
    figure, axes = new_figure()
    places = np.arange(len(ratios))
    if ratios["N_geq20"].notna().any():
        axes.bar(places, ratios["N_geq20"], color=GREY, label="On file at the bureau")
    axes.plot(places, ratios["N_geq20_BC"], "o", color="white", mec=INK, label="With a credit card")
    axes.set_ylim(bottom=0)
    axes.set_xticks(places, list(ratios.index))
    axes.set(
        title="Coverage of the adult population",
        xlabel="Region (ATL: Atlantic provinces; CAT: territories)",
        ylabel="Adults at the bureau per adult resident",
    )
    figure.legend(loc="outside upper right", ncols=2)
    return figure
