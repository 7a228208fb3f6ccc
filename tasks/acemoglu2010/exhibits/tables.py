"""Tables 1 to 3 as they are printed."""

import pandas as pd

from ....core.step import step
from ...exhibits.printed import NO_VALUE, PrintedTable, estimate_cells, format_number
from ...stats.inequality import LEVELS
from ...stats.stata import stars
from ..settings import EVERY_COUNTRY

INDEX_TITLES = {"theil": "Theil index", "mld": "Mean log deviation"}
MEASURE_TITLES = {
    "income_all": "Income",
    "income_men": "Income",
    "predicted_cells": "Predicted income (cells)",
    "residual_cells": "Residual income (cells)",
    "predicted_poly": "Predicted income (polynomial)",
    "residual_poly": "Residual income (polynomial)",
}
_RATIO_NOTE = (
    "Predicted income (×) is a ratio, not money: to the income of the reference cell or, for the "
    "polynomial, of a man with no schooling and no experience."
)


def row_label(row: str, names: dict[str, str]) -> str:
    if row in names:
        return names[row]
    group, _, weighting = row.rpartition("_")
    title = "All" if group == EVERY_COUNTRY else group.replace("_", " ")
    return f"{title}, {weighting} weights"


@step
def print_table1(table: pd.DataFrame, names: dict[str, str], notes: list[str]) -> PrintedTable:
    """Lay out Table 1."""
    panels = {title: table[table["index"] == index] for index, title in INDEX_TITLES.items()}
    return _print_decomposition(panels, names, [*_membership(table, "row", names), *notes])


@step
def print_table2(
    table: pd.DataFrame, reference_cell: int | None, names: dict[str, str], notes: list[str]
) -> PrintedTable:
    """Lay out Table 2."""
    theil = table[table["index"] == "theil"].groupby("measure", sort=False)
    panels = {f"{MEASURE_TITLES[str(measure)]}: Theil index": rows for measure, rows in theil}
    reference = [] if reference_cell is None else [f"The reference cell is {reference_cell}."]
    members = _membership(table, "row", names)
    return _print_decomposition(panels, names, [*members, *reference, _RATIO_NOTE, *notes])


@step
def print_distances(table: pd.DataFrame, names: dict[str, str], notes: list[str]) -> PrintedTable:
    """Lay out panel A of Table 3."""
    parts = ("_between_country", "_within_country", "")
    indices = [f"{index}{part}" for index in INDEX_TITLES for part in parts]
    header = [
        ["", "", "", *(title for title in INDEX_TITLES.values() for _ in parts)],
        ["", "Units", "Mean (km)", *["Between countries", "Within", "Total"] * 2],
    ]
    rows = [
        [row_label(row["country"], names), f"{row['units']:,}", f"{row['mean_km']:,.1f}"]
        + [_index(row, name, row["country"] in names) for name in indices]
        for row in table.to_dict("records")
    ]
    weighted = "One observation per unit, weighted by its population."
    return PrintedTable(header, rows, [weighted, *_membership(table, "country", names), *notes])


@step
def print_regressions(table: pd.DataFrame, names: dict[str, str], notes: list[str]) -> PrintedTable:
    """Lay out panel B of Table 3."""
    rows, controls = [], []
    for code, country in table.groupby("country", sort=False):
        rows.append([names[str(code)]])
        for fit in country.to_dict("records"):
            label = "With controls" if fit["spec"] == "controls" else "Baseline"
            if pd.isna(fit["n"]):  # a small cell
                rows.append([label, *[""] * 5])
                continue
            estimate, error = estimate_cells(fit["coef"], fit["se"], 3, stars(fit["p_value"]))
            counts = [
                f"{fit['n']:,}",
                f"{fit['clusters']:,}",
                format_number(fit["r2"], 3, NO_VALUE),
            ]
            rows.append([label, estimate, error or NO_VALUE, *counts])
            controls += [f"{names[str(code)]}: {fit['controls']}"] if fit["controls"] else []
    listed = [f"Controls. {'; '.join(controls)}."] if controls else []
    unidentified = table.dropna(subset="n")["se"].isna().any()
    unknown = ["A dash marks what the data cannot identify."] if unidentified else []
    header = [["", "Log distance", "Standard error", "Men", "Units", "R²"]]
    return PrintedTable(header, rows, [*listed, *unknown, *notes])


def _print_decomposition(
    panels: dict[str, pd.DataFrame], names: dict[str, str], notes: list[str]
) -> PrintedTable:
    header = [
        ["", "", "", "", "", "Between", "Between", "Within", ""],
        ["", "Persons", "Units", "Mean", "90/10", "countries", "units", "units", "Total"],
    ]
    rows = []
    for title, panel in panels.items():
        rows.append([title])
        for row in panel.to_dict("records"):
            if pd.isna(row["n"]):  # a small cell
                rows.append([row_label(row["row"], names), *[""] * (len(header[0]) - 1)])
                continue
            mean = f"{row['mean']:,.0f}" if row["mean"] >= 100 else f"{row['mean']:.2f}"
            mean += "×" * row["measure"].startswith("predicted")
            sizes = [f"{row['n']:,}", f"{row['units']:,}", mean, f"{row['p90_p10']:.2f}"]
            parts = [_index(row, name, row["row"] in names) for name in (*LEVELS, "total")]
            rows.append([row_label(row["row"], names), *sizes, *parts])
    return PrintedTable(header, rows, notes)


def _index(row: dict, column: str, one_country: bool) -> str:
    return NO_VALUE if one_country and column.endswith("between_country") else f"{row[column]:.3f}"


def _membership(table: pd.DataFrame, column: str, names: dict[str, str]) -> list[str]:
    """Which countries each pooled row holds, since a country drops out where it lacks data."""
    pooled = table[table[column].str.endswith("_equal")].drop_duplicates(column)
    return [
        f"{row_label(row, names).rpartition(',')[0]}: {', '.join(map(names.__getitem__, codes))}."
        for row, codes in zip(pooled[column], pooled["countries"].str.split(), strict=True)
    ]
