import json

import numpy as np
import pandas as pd
import pytest
from burlig_inputs import CORRECTIONS, india_cases, lookups
from hypothesis import given
from hypothesis import strategies as st

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.burlig2020 import cases
from replikit.tasks.burlig2020.exhibits.figures import positivity
from replikit.tasks.burlig2020.lookups import is_mumbai

NAN = np.nan


def test_the_real_reports_give_the_reference_panel(shared_data):
    expected = pd.read_csv(
        shared_data / "burlig2020/india_cases_clean.csv.gz", parse_dates=["date"]
    )
    pd.testing.assert_frame_equal(india_cases(), expected, rtol=0, atol=6e-7)


def test_size_gaps_and_total_of_the_panel():
    counts = india_cases()["num_cases"]
    assert (len(counts), counts.isna().sum()) == (135_468, 369)
    assert counts.sum() == pytest.approx(6_270_421.04, abs=0.005)


def test_mumbai_positivity_on_the_release_days():
    share = positivity(india_cases()[is_mumbai(india_cases())])
    days = ["2020-05-08", "2020-06-05", "2020-08-20", "2020-05-26"]
    assert share[days].round(3).tolist() == [0.089, 0.407, 0.163, 0.902]


@given(st.lists(st.integers(-20, 20), min_size=1, max_size=15))
def test_negative_reports_against_a_loop(days):
    expected = [NAN if count < 0 else float(count) for count in days]
    for day, count in enumerate(days):
        earlier = [before for before in range(day) if days[before] > 0]
        for before in earlier if count < 0 else ():
            expected[before] += count / len(earlier)
    found = cases.spread_negative_reports(np.array([days], float))[0]
    np.testing.assert_allclose(found, np.maximum(expected, 0), atol=1e-12)


def test_the_first_test_report_is_spread_only_when_cases_came_first():
    tests = np.array([[0, 0, 0, 9, 5], [0, 9, 0, 0, 5]], float)
    found = cases.spread_first_test_report(tests, np.array([[0, 0, 1, 0, 0]] * 2))
    assert found.tolist() == [[0, 3, 3, 3, 5], [0, 9, 0, 0, 5]]


def test_weekly_tests_span_eight_days_and_stop_with_the_reports():
    tests, found = np.zeros((2, 13)), np.zeros((2, 13))
    tests[0, [0, 11]], found[0, 9] = (4, 6), 1
    weekly = cases.weekly_tests(tests, found)
    np.testing.assert_array_equal(weekly, [[*[4] * 8, 0, NAN, 0, 6, NAN], [NAN] * 13])


def clean(tmp_path, tree):
    (tmp_path / "data-all.json").write_text(json.dumps(tree))
    return cases.clean_cases(tmp_path / "data-all.json", CORRECTIONS, lookups())


def daily(**counts):
    return {"delta": counts, "total": {"confirmed": 999}}


def test_units_mergers_and_the_death_backlog_in_a_small_file(tmp_path):
    last_day = {
        "CT": {
            "districts": {
                name: daily(confirmed=2)
                for name in ("Bilaspur", "Gaurela Pendra Marwahi", "Unknown")
            }
        },
        "PB": {**daily(confirmed=50), "districts": {"S.A.S. Nagar": daily(confirmed=7)}},
        "GA": {**daily(confirmed=5), "districts": {"North Goa": daily(confirmed=3)}},
        "TT": daily(confirmed=100),
    }
    panel = clean(tmp_path, {"2020-06-16": {"DL": daily(deceased=16)}, "2020-09-30": last_day})
    totals = panel.groupby("district")["num_cases"].sum().to_dict()
    assert totals == {"BILASPUR": 4, "DELHI": 0, "GOA": 5, "S.A.S. NAGAR": 7}
    deaths = panel[panel["num_deaths"] > 0]
    assert deaths["date"].dt.day.tolist() == list(range(9, 17))
    assert set(deaths["num_deaths"]) == {2}


@pytest.mark.parametrize(
    ("tree", "words"),
    [
        ({"2020-08-01": {"GA": daily(confirmed=1)}}, "does not reach 30 September"),
        ({"GA": daily(confirmed=1)}, "cannot read the name"),
        ({"2020-09-30": {"GA": {"total": {"confirmed": 1}}}}, "no daily counts"),
    ],
)
def test_a_file_that_would_mislead_is_refused(tmp_path, tree, words):
    with pytest.raises(InputError, match=words):
        clean(tmp_path, tree)


def test_a_folder_of_daily_files_is_read_like_one_file_and_must_be_whole(tmp_path):
    days = pd.date_range("2020-03-02", "2020-10-02").strftime("%Y-%m-%d")
    tree = {day: {"GA": daily(confirmed=n % 5, tested=n)} for n, day in enumerate(days)}
    (folder := tmp_path / "min").mkdir()
    for day, states in tree.items():
        (folder / f"data-{day}.min.json").write_text(json.dumps(states))
    with collect_notes() as notes:
        found = cases.clean_cases(folder, CORRECTIONS, lookups())
    pd.testing.assert_frame_equal(found, clean(tmp_path, tree))
    assert "no 'deceased' counts at all" in notes.warnings[0]
    (folder / "data-2020-06-05.min.json").unlink()
    with pytest.raises(InputError, match="no case reports for 2020-06-05"):
        cases.check_reports(folder)


def test_check_finds_that_the_reports_end_early(tmp_path):
    (file := tmp_path / "data-all.json").write_text(
        json.dumps({"2020-09-29": {"GA": daily(confirmed=1)}})
    )
    with pytest.raises(InputError, match="does not reach 30 September"):
        cases.check_reports(file)
