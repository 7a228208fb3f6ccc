"""From covid19india.org's daily reports to a balanced panel of cases, deaths and tests.

Daily district reports begin in earnest on 27 April, so earlier days are zero almost everywhere.
The paper's figures share that, and it is not repaired. Units keep the reports' spelling.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from ...core.step import step
from ..readers.tables.nested_counts import check_nested_counts, mentions, read_nested_counts
from ..readers.tables.read import Column, read_table
from ..stats.stata import percentile
from .lookups import MAHARASHTRA, UNIT, Lookups
from .names import list_names
from .timeline import FIRST_DAY, LAST_DAY

COUNTS = ["num_cases", "num_deaths", "num_tested", "num_tested_1wk"]
WEEK_DAYS = 8  # the paper's "week" runs from seven days before to the day itself

_MEASURES = {"confirmed": "num_cases", "deceased": "num_deaths", "tested": "num_tested"}
_DAILY = r"\.delta\.(?:confirmed|deceased|tested)$"
# Some district names hold full stops, so the path is read from both ends.
_PATH = (
    r"^(?P<date>\d{4}-\d\d-\d\d)\.(?P<code>[A-Z]{2})\."
    r"(?:districts\.(?P<district>.+)\.)?delta\.(?P<measure>[a-z]+)$"
)
_DAILY_FILE = r"(?i)data-(\d{4}-\d\d-\d\d)(?:\.min)?\.json(?:\.gz)?$"
_NOT_STATES = ("TT", "UN")  # the national total, and cases of unknown state
_CAP_PERCENT = 99
_DEATH_BACKLOG_DAY = pd.Timestamp("2020-06-16")


def _daily_files(folder: Path) -> dict[str, Path]:
    """By date, the files of covid19india.org's folder with one for each day."""
    named = ((re.match(_DAILY_FILE, file.name), file) for file in sorted(folder.iterdir()))
    found = {match[1]: file for match, file in named if match}
    days = pd.date_range(FIRST_DAY, LAST_DAY).strftime("%Y-%m-%d")
    if absent := set(days) - set(found):
        raise InputError(
            f"The folder {folder.name} has no case reports for {list_names(absent)}, which would "
            "count as free of cases. `replikit fetch burlig2020 DIR` completes it."
        )
    return {day: file for day, file in found.items() if day <= days[-1]}


def check_reports(reports: Path) -> None:
    if reports.is_dir():
        read_nested_counts(_daily_files(reports)[LAST_DAY.isoformat()], _DAILY)
    else:
        check_nested_counts(reports)
        if not mentions(reports, LAST_DAY.isoformat()):
            raise _ends_early(reports)


def _ends_early(reports: Path) -> InputError:
    return InputError(
        f"{reports.name} does not reach 30 September 2020, and the days that it lacks would "
        "count as free of cases. Use a complete copy."
    )


def _read_entries(reports: Path) -> pd.DataFrame:
    if not reports.is_dir():
        return read_nested_counts(reports, _DAILY)
    days = {day: read_nested_counts(file, _DAILY) for day, file in _daily_files(reports).items()}
    entries = pd.concat(days, names=["day"]).reset_index("day").reset_index(drop=True)
    return entries.assign(name=entries["day"] + "." + entries["name"])


def _parse_reports(file: Path, lookups: Lookups) -> pd.DataFrame:
    entries = _read_entries(file)
    if entries.empty:
        raise InputError(
            f"{file.name} holds no daily counts. Expected names such as "
            "2020-05-01.MH.districts.Thane.delta.confirmed: use covid19india.org's data-all.json."
        )
    reports = entries["name"].str.extract(_PATH).assign(value=entries["value"])
    reports["date"] = pd.to_datetime(reports["date"], format="%Y-%m-%d", errors="coerce")
    if reports["date"].isna().any():
        name = entries["name"][reports["date"].isna().idxmax()]
        raise InputError(
            f"{file.name}: cannot read the name '{name}'. Expected "
            "DATE.STATE.districts.DISTRICT.delta.MEASURE, with the date as 2020-05-01."
        )
    reports["state"] = reports["code"].map(lookups.states.set_index("code")["state"])
    if unknown := set(reports.loc[reports["state"].isna(), "code"]) - set(_NOT_STATES):
        warn(f"Case reports under unknown state codes are left out: {list_names(unknown)}.")
    return reports.assign(district=reports["district"].str.upper().str.strip())


def _select_units(reports: pd.DataFrame, lookups: Lookups) -> pd.DataFrame:
    by_district = reports["state"].isin(lookups.states_treated("districts"))
    whole = reports["state"].isin(lookups.states_treated("whole_state"))
    at_state_level = reports["district"].isna()
    units = reports[(by_district & ~at_state_level) | (whole & at_state_level)]
    count_rows("is of a district, or of a state without them", len(reports), len(units), "reports")
    real = units[~units["district"].isin(lookups.lists["not_a_district"])]
    count_rows("is of a real place", len(units), len(real), "reports")
    distinct = real.drop_duplicates()
    count_rows("is not an exact duplicate", len(real), len(distinct), "reports")
    return distinct.assign(district=distinct["district"].fillna(distinct["state"]))


def _merge_renamed(reports: pd.DataFrame, lookups: Lookups) -> pd.DataFrame:
    """Apply the renames that join two reported districts. The others only change a spelling."""
    places = reports[UNIT].drop_duplicates()
    mergers = [
        (state, old, new)
        for state, names in places.groupby("state")["district"].agg(set).items()
        for old, new in lookups.renames_in(str(state), "cases_to_boundaries")
        if {old, new} <= names
    ]
    targets = pd.DataFrame(mergers, columns=[*UNIT, "merged"], dtype="str")
    renamed = reports.merge(targets, on=UNIT, how="left", validate="many_to_one")
    return renamed.assign(district=renamed["merged"].fillna(renamed["district"]))


def _correct_tests(daily: pd.DataFrame, corrections: Path) -> pd.DataFrame:
    numbers = [Column("reported_tests", "number"), Column("corrected_tests", "number")]
    known = read_table(corrections, [Column("district"), *numbers]).fillna({"corrected_tests": 0})
    known = known.rename(columns={"reported_tests": "value"}).assign(measure="tested")
    joined = daily.merge(known, on=["district", "measure", "value"], how="left", validate="m:1")
    return joined.assign(value=joined["corrected_tests"].fillna(joined["value"]))


def spread_negative_reports(counts: np.ndarray) -> np.ndarray:
    """Take each negative report off the earlier positive days in equal parts, down to 0 at most.

    `counts` has a row for each unit and a column for each day. Negative days become missing.
    """
    positive, negative = counts > 0, counts < 0
    parts = np.where(negative, counts / np.maximum(positive.cumsum(axis=1), 1), 0)
    from_later_days = parts[:, ::-1].cumsum(axis=1)[:, ::-1]
    spread = np.where(positive, np.maximum(counts + from_later_days, 0), counts)
    return np.where(negative, np.nan, spread)


def spread_first_test_report(tests: np.ndarray, cases: np.ndarray) -> np.ndarray:
    """A unit's first test report holds a backlog: share it out from the eve of its first case."""
    reported, infected = tests > 0, cases > 0
    report_day, case_day = reported.argmax(axis=1)[:, None], infected.argmax(axis=1)[:, None]
    has_backlog = np.any([reported, infected], axis=2, keepdims=True).all(axis=0)
    has_backlog &= case_day <= report_day
    day = np.arange(tests.shape[1])
    in_backlog = has_backlog & (day >= case_day - 1) & (day <= report_day)
    days = np.maximum(in_backlog.sum(axis=1, keepdims=True), 1)
    return np.where(in_backlog, np.take_along_axis(tests, report_day, axis=1) / days, tests)


def cap_tests(tests: np.ndarray) -> np.ndarray:
    """Cap each unit's tests at its 99th percentile. Missing days count as 0, and stay so."""
    filled = np.nan_to_num(tests)
    return np.minimum(filled, np.apply_along_axis(percentile, 1, filled, _CAP_PERCENT)[:, None])


def weekly_sums(counts: np.ndarray) -> np.ndarray:
    """Sums over each day and the seven before it, along the last axis, with missing days as 0."""
    padding = [(0, 0)] * (counts.ndim - 1) + [(WEEK_DAYS - 1, 0)]
    padded = np.pad(np.nan_to_num(counts), padding)
    return np.lib.stride_tricks.sliding_window_view(padded, WEEK_DAYS, axis=-1).sum(axis=-1)


def weekly_tests(tests: np.ndarray, cases: np.ndarray) -> np.ndarray:
    """Missing once a unit has stopped reporting tests, and when it finds cases without any."""
    sums = weekly_sums(tests)
    still_reporting = np.logical_or.accumulate((tests > 0)[:, ::-1], axis=1)[:, ::-1]
    return np.where(still_reporting & ~((sums == 0) & (cases > 0)), sums, np.nan)


def spread_death_backlog(deaths: np.ndarray, day: int) -> np.ndarray:
    """Share the deaths reported on one day over it and the seven days before."""
    spread, week = deaths.copy(), slice(day - WEEK_DAYS + 1, day + 1)
    spread[:, day] = 0
    spread[:, week] = np.nan_to_num(spread[:, week]) + np.nan_to_num(deaths[:, [day]]) / WEEK_DAYS
    return spread


@step
def clean_cases(reports: Path, corrections: Path, lookups: Lookups) -> pd.DataFrame:
    """Clean India's case reports into a row for each unit and day, from 2 March to 30 September."""
    parsed = _parse_reports(reports, lookups)
    selected = _merge_renamed(_select_units(parsed, lookups), lookups)
    days = pd.date_range(FIRST_DAY, LAST_DAY, name="date", unit="us")
    in_period = selected[selected["date"].between(days[0], days[-1])]
    count_rows("is from 2 March to 30 September 2020", len(selected), len(in_period), "reports")
    if in_period.empty or in_period["date"].max() < days[-1]:
        raise _ends_early(reports)
    for measure in sorted(set(_MEASURES) - set(in_period["measure"])):
        warn(f"The case reports have no '{measure}' counts at all: every day counts as 0.")
    if silent := len(days.difference(parsed["date"])):
        warn(f"The case reports have nothing on {silent} of the {len(days)} days: they count as 0.")
    daily = in_period.groupby([*UNIT, "measure", "date"], as_index=False)["value"].sum()
    daily = _correct_tests(daily, corrections)
    wide = daily.pivot(index=UNIT, columns=["measure", "date"], values="value").sort_index()
    grid = wide.reindex(columns=pd.MultiIndex.from_product([_MEASURES, days])).fillna(0)
    cases, deaths, tests = (spread_negative_reports(grid[name].to_numpy()) for name in _MEASURES)
    tests = cap_tests(spread_first_test_report(tests, cases))
    backlogged = wide.index.get_level_values("state").isin(["DELHI", MAHARASHTRA])
    deaths[backlogged] = spread_death_backlog(deaths[backlogged], days.get_loc(_DEATH_BACKLOG_DAY))

    panel = wide.index.to_frame(index=False).merge(days.to_frame(index=False), how="cross")
    series = (cases, deaths, tests, weekly_tests(tests, cases))
    return panel.assign(**{name: grid.ravel() for name, grid in zip(COUNTS, series, strict=True)})
