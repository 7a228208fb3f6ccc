"""The tables of results, and those that the paper prints."""

from dataclasses import dataclass

import pandas as pd

from ....core.step import estimator, step
from ...exhibits.printed import PrintedTable, estimate_cells, format_number
from ...exhibits.stacking import stack_present
from ..countries.regions import COUNTRIES
from ..event_study import Estimates
from ..remittances.pooled_study import RUNS
from ..seir import scenario_rows
from ..settings import DiseaseSettings, ScenarioSettings

SPECIFICATION_LABELS = {
    "main": "Main",
    "no_date_fe": "No date effects",
    "date_quadratic": "Quadratic in the date",
    "tests": "Controlling for tests",
    "unrotated": "Not detrended",
    "no_migrants": "Without migrant counts",
    "deaths": "Deaths",
    "cases_jun30": "Cases by 30 June",
    "deaths_jun30": "Deaths by 30 June",
}
_PARAMETERS = {
    "Hotspot population": ("source_population", 0),
    "Home population": ("sink_population", 0),
    "Migrants": ("migrants", 0),
    "R0 in the hotspot": ("r0_source", 2),
    "R0 at home": ("r0_sink", 2),
    "Days of incubation": ("incubation_days", 1),
    "Days infectious": ("infectious_days", 1),
    "Exposed on 25 March": ("first_exposed", 0),
    "Share infected by the calibration day": ("seroprevalence", 3),
    "Calibration day": ("calibration_day", 0),
}
_NO_PART = "none of its parts could be computed"
_LONG_COLUMNS = (
    "edition country phase spec outcome day estimate unrotated se ci90_lo ci90_hi ci95_lo ci95_hi "
    "unit total_migrants ban_days n_obs"
)


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    printed: PrintedTable


@step
def stack_tables(parts: list[pd.DataFrame | None]) -> pd.DataFrame:
    """Stack the tables that could be computed."""
    return stack_present(parts, _NO_PART)


@step
def stack_country_panels(panels: dict[str, pd.DataFrame | None]) -> pd.DataFrame:
    """Stack the regression panels of the countries that have one."""
    stacked = stack_present(panels, _NO_PART, "country")
    return stacked.assign(records=stacked.get("records"))


@step
def list_results(edition: int, estimates: list[Estimates | None]) -> pd.DataFrame:
    """List every event study's daily coefficients and total, in long form."""
    totals_unit = "per 1,000 migrants" if edition == 2021 else "in all"
    parts = [
        part
        for each in filter(None, estimates)
        for part in (
            each.daily.assign(day=each.daily["day"].astype("str"), unit="per migrant"),
            each.totals.assign(day="total", unit=totals_unit),
        )
    ]
    # A phase is a number in one edition and may be "all" in the other.
    parts = [part.astype({"phase": "str"}) if "phase" in part else part for part in parts]
    results = stack_present(parts, _NO_PART).assign(edition=edition)
    results = results.reindex(columns=_LONG_COLUMNS.split())
    results["country"] = results["country"].astype("str").fillna("India")
    return results.astype({"ban_days": "Int64", "n_obs": "Int64"})


@step
def print_india_totals(totals: pd.DataFrame) -> PrintedTable:
    """Lay out the totals of each specification and phase."""
    wide = totals.pivot(index="spec", columns="phase", values=["estimate", "se"])
    rows = []
    for name, label in SPECIFICATION_LABELS.items():
        pairs = zip(wide.loc[name, "estimate"], wide.loc[name, "se"], strict=True)
        cells = (estimate_cells(coef, se, 2) if pd.notna(coef) else ("", "") for coef, se in pairs)
        estimates, errors = zip(*cells, strict=True)
        rows += [[label, *estimates], ["", *errors]]
    note = (
        "Sums from the release to 30 days after, per 1,000 migrants. Standard errors, in "
        "parentheses, are clustered by unit and date, and ignore the detrending."
    )
    return PrintedTable([["", *(f"Phase {phase}" for phase in wide["se"])]], rows, [note])


@step
def tabulate_runs(totals: list[pd.DataFrame | None]) -> Table:
    """Lay out the excess by 30 September in each of the 2020 edition's runs."""
    stacked = stack_present(totals, _NO_PART).set_index("spec")
    frame = stacked.loc[[name for name in RUNS if name in stacked.index]].reset_index()
    rows = [
        [RUNS[run.spec].label, *(format_number(v, 0) for v in (run.estimate, run.se, run.n_obs))]
        for run in frame.itertuples()
    ]
    note = "Standard errors are clustered by unit. With weights, observations are their sum."
    header = [["", "Excess", "Standard error", "Observations"]]
    return Table(frame, PrintedTable(header, rows, [note]))


@step
def tabulate_parameters(
    by_duration: pd.DataFrame, disease: DiseaseSettings, scenarios: dict[str, ScenarioSettings]
) -> Table:
    """Table A1 or Table S1: list the SEIR model's parameters, the calibrated ones included."""
    columns: dict[str, dict[str, float]] = {}
    for name, scenario in scenarios.items():
        calibrated = scenario_rows(by_duration, name).iloc[0][["r0_source", "r0_sink"]]
        values = scenario.model_dump() | disease.model_dump() | calibrated.to_dict()
        columns[name] = {label: values[key] for label, (key, _) in _PARAMETERS.items()}
    wide = pd.DataFrame(columns, dtype=float).rename_axis("parameter")
    rows = [
        [label, *(format_number(value, decimals) for value in wide.loc[label])]
        for label, (_, decimals) in _PARAMETERS.items()
    ]
    header = [["", *(f"Phase {name[-1]}" for name in scenarios)]]
    frame = wide.reset_index().melt("parameter", var_name="scenario")
    return Table(frame, PrintedTable(header, rows, ["Day 1 is 25 March 2020."]))


def _as_table(rows: list[dict[str, object]], *notes: str) -> Table:
    frame = pd.DataFrame(rows)
    header = [[name.replace("_", " ").capitalize() for name in frame]]
    return Table(frame, PrintedTable(header, frame.astype("str").to_numpy().tolist(), list(notes)))


def _name_sources(used: list[str | None]) -> str:
    return "; ".join(dict.fromkeys(filter(None, used))) or "none"


@estimator
def describe_sources(
    cases: dict[str, list[str | None]], populations: dict[str, list[str | None]]
) -> Table:
    """Table A2: list the sources that this run has for each country."""
    rows: list[dict[str, object]] = [
        {
            "country": name,
            "units": country.units,
            "cases": _name_sources(cases[name]),
            "census": str(country.census_year or "none"),
            "population": _name_sources(populations[name]),
        }
        for name, country in COUNTRIES.items()
    ]
    note = (
        "Cases and populations are this run's. The paper counts every population in WorldPop 2020. "
        "Units and census years are the paper's."
    )
    return _as_table(rows, note)


@estimator
def describe_bans() -> Table:
    """Table A3: list each country's hotspots, with the dates of their bans."""
    bans: list[dict[str, object]] = [
        {
            "country": country.name,
            "hotspots": ", ".join(country.hotspots).title().replace(" Of ", " of "),
            "ban_start": country.ban_start.isoformat(),
            "release": country.release.isoformat(),
            "ban_days": country.ban_days,
        }
        for country in COUNTRIES.values()
    ]
    return _as_table(bans)
