"""Our counterparts of the published numbers. The 2020 edition's figures carry its year."""

import pandas as pd

from ...core.step import step
from .lookups import DATA
from .seir import predicted_excess, scenario_rows

FILE = DATA / "published.csv"

_EXHIBIT_OF = {
    "cases_jun30": "Figures 2D and 2E",
    "deaths": "Figure A3",
    "deaths_jun30": "Figure A3",
}
_BOUNDS = {"ci90_lo": "lower 90% bound", "ci90_hi": "upper 90% bound"}


def _cells(rows: list[tuple[str, str, float]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["exhibit", "cell", "ours"]).astype({"ours": float})


@step
def model_cells(by_duration: pd.DataFrame, bans: pd.DataFrame) -> pd.DataFrame:
    """Collect the numbers that rest on the SEIR model or on dates alone."""
    earlier, later = (scenario_rows(by_duration, f"{year}_phase2").iloc[0] for year in (2020, 2021))
    return _cells(
        [
            ("Table A1", "R0 in the hotspot", later["r0_source"]),
            *(("Table A3", f"{ban.country}: days", ban.ban_days) for ban in bans.itertuples()),
            ("2020 SEIR model", "predicted excess infections", predicted_excess(by_duration)),
            ("Table S1", "R0 in the hotspot", earlier["r0_source"]),
            ("Table S1", "R0 in the Phase 2 districts", earlier["r0_sink"]),
        ]
    )


@step
def india_cells(totals: pd.DataFrame, leave_out: pd.DataFrame | None = None) -> pd.DataFrame:
    """Collect India's totals and intervals, except those that `leave_out` has already."""
    rows = []
    for total in totals.to_dict("records"):
        name = f"{total['spec']}, Phase {total['phase']}"
        exhibit = _EXHIBIT_OF.get(total["spec"], "Figure A1")
        rows.append((exhibit, name, total["estimate"]))
        if exhibit == "Figure A1":
            rows += [(exhibit, f"{name}: {words}", total[end]) for end, words in _BOUNDS.items()]
    cells = _cells(rows)
    return cells if leave_out is None else cells[~cells["cell"].isin(leave_out["cell"])]


@step
def permutation_cells(tests: pd.DataFrame, exhibit: str) -> pd.DataFrame:
    """Collect the permutation tests' p-values."""
    names = ["p" if phase == "all" else f"Phase {phase}: p" for phase in tests["phase"]]
    return _cells([(exhibit, name, p) for name, p in zip(names, tests["p_value"], strict=True)])


@step
def map_cells(cuts: list[float], exhibit: str) -> pd.DataFrame:
    """Collect the limits of the map's classes."""
    return _cells([(exhibit, f"class limit {n}", cut) for n, cut in enumerate(cuts, start=1)])


@step
def country_cells(totals: pd.DataFrame | None, intensity: pd.DataFrame | None) -> pd.DataFrame:
    """Collect one country's two points in the comparison of countries."""
    rows = []
    if intensity is not None:
        rows += [
            ("Figure 3", f"{row.country}: hotspot", row.per_1000) for row in intensity.itertuples()
        ]
    if totals is not None:
        main = totals[totals["spec"] == "main"].iloc[0]
        rows.append(("Figure 3", f"{main['country']}: excess", main["estimate"]))
        rows += [
            ("Figure 3", f"{rows[-1][1]}, {bound}", main[end]) for end, bound in _BOUNDS.items()
        ]
    return _cells(rows).dropna()


@step
def pooled_cells(totals: pd.DataFrame) -> pd.DataFrame:
    """Collect the 2020 edition's excess cases and deaths, and its migrants."""
    main, deaths = (totals[totals["spec"] == run].iloc[0] for run in ("main", "deaths"))
    return _cells(
        [
            ("2020 Figure 2B", "excess cases", main["estimate"]),
            ("2020 Figure S1", "excess deaths", deaths["estimate"]),
            *(("2020 migrants", f"Phase {p}", main[f"phase{p}_migrants"]) for p in (2, 3)),
        ]
    )
