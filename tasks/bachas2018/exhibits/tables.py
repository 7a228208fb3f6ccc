"""The tables of Bachas et al. (2018) as a journal would print them."""

import pandas as pd

from ....core.step import step
from ...exhibits.printed import PrintedTable, estimate_cells, format_number

_DESTINATIONS = {"atm": "Nearest ATM", "branch": "Nearest Bansefi branch"}
_LEVELS = {"blocks": "Census blocks", "clients": "Clients who got a card"}
_TOPICS = {"A": "Panel A. Transport", "B": "Panel B. Activity forgone"}
_OUTCOMES = {4: "Change in withdrawals", 5: "Change in net savings (pesos)", 6: "Balance checks"}
_DISTANCES = {"gain_km": "Distance gain (km)", "atm_km": "Distance to the nearest ATM (km)"}


@step
def print_quartiles(quartiles: pd.DataFrame) -> PrintedTable:
    """Lay out the quartiles of the distances."""
    rows = []
    for level, part in quartiles.astype({"n": float}).groupby("level", sort=False):
        rows.append([_LEVELS[level]])
        for row in part.itertuples():
            cells = [format_number(km, 2) for km in (row.p25, row.p50, row.p75, row.p90)]
            rows.append([_DESTINATIONS[row.destination], *cells, format_number(row.n, 0)])
    return PrintedTable(
        [["", *["Percentile"] * 4, ""], ["", "25th", "50th", "75th", "90th", "N"]],
        rows,
        ["Kilometres by road, from the centroid of the census block."],
    )


@step
def print_survey(shares: pd.DataFrame) -> PrintedTable:
    """Lay out the survey's answers before and with the card."""
    rows = []
    for panel, part in shares.astype({"count": float}).groupby("panel"):
        rows.append([f"{_TOPICS[panel]} (N = {part['n'].iloc[0]:,})"])
        for category, periods in part.groupby("category", sort=False):
            rows.append([category.capitalize()])
            for count, share in zip(periods["count"], periods["share"], strict=True):
                rows[-1] += [format_number(count, 0), format_number(100 * share, 1)]
    return PrintedTable(
        [["", *["Before the card"] * 2, *["With the card"] * 2], ["", *["Count", "Percent"] * 2]],
        rows,
        ["Holders of a debit card who answered the questions on both periods."],
    )


@step
def print_slopes(slopes: pd.DataFrame) -> PrintedTable:
    """Lay out the slopes of Figures 4 to 6, a column each."""
    fits = list(slopes.astype({"n": float}).itertuples())
    rows: list[list[str]] = []
    for distance in dict.fromkeys(slopes["distance"]):
        cells = [
            estimate_cells(fit.slope, fit.se, 1 if fit.outcome.endswith("pesos") else 3)
            if fit.distance == distance
            else ("", "")
            for fit in fits
        ]
        rows += map(list, zip((_DISTANCES[distance], ""), *cells, strict=True))
    return PrintedTable(
        [
            ["", *(f"Figure {fit.figure}" for fit in fits)],
            ["", *(_OUTCOMES[fit.figure] for fit in fits)],
        ],
        [*rows, [fits[0].unit.capitalize(), *(format_number(fit.n, 0) for fit in fits)]],
        [
            "Least squares with a constant, on the sample of each figure. Standard errors are in "
            "parentheses. The slopes are correlations, not causal effects."
        ],
    )
