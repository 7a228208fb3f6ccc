"""Deviations and shares of a worked example, and counts that span blocks of rows."""

import numpy as np
import pandas as pd
import pytest
from panel_loops import count_moves, random_panel

from replikit.core.notes import collect_notes
from replikit.tasks.ho2022 import transitions
from replikit.tasks.ho2022.forecasts import forecast_and_test
from replikit.tasks.ho2022.months import month_range
from replikit.tasks.ho2022.settings import WindowSettings

MONTHS = month_range("2017-01", "2018-04")


def estimate(**windows):
    """Training months have shares of 0.7 and 0.3; the two event months, of 0.4 and 0.6."""
    counts = np.tile([[6, 1], [2, 1]], (len(MONTHS), 1, 1))
    counts[0], counts[-2:] = 0, [[3, 1], [1, 5]]
    usual = {"training_first": "2017-02", "training_last": "2018-02", "histogram_tests_first": None}
    usual |= {"event_first": "2018-03", "event_last": "2018-04"}
    moves = transitions.Transitions(MONTHS, ["1", ">1"], counts)
    with collect_notes() as notes:
        return forecast_and_test(moves, "CC", WindowSettings(**usual | windows)), notes.warnings


def test_deviations_shares_and_matrices_of_a_worked_example():
    found, warnings = estimate()
    last = found.deviations.query("run_date == '2018-04-01'").groupby("benchmark").deviation_pct
    forecast = [0.4 * 6 / 8 + 0.6 / 2, 0.4 * 2 / 8 + 0.6 / 2]
    for name, shares in (("histogram", [0.7, 0.3]), ("kstep_fixed", forecast)):
        expected = 100 * (np.log([0.4, 0.6]) - np.log(shares))
        np.testing.assert_allclose(last.get_group(name), expected)
    assert found.shares.share.tolist() == pytest.approx([0.7, 0.3, 0.4, 0.6, 0.4, 0.6])
    assert found.shares.run_date.isna().tolist() == [True] * 2 + [False] * 4
    fixed = found.transitions.query("matrix == 'fixed'")[["from_state", "to_state", "probability"]]
    assert fixed.values.tolist() == [[0, 0, 0.75], [0, 1, 0.25], [1, 0, 0.5], [1, 1, 0.5]]
    assert found.transitions.matrix.unique()[[1, -1]].tolist() == ["month_01", "month_12"]
    observed = found.distributions.query("distribution == 'observed'")
    assert observed.run_date.str[:7].unique().tolist() == MONTHS[1:]
    assert warnings == []


@pytest.mark.parametrize(
    ("windows", "words"),
    [
        ({"event_last": "2018-05"}, "stop short of 2018-05"),
        ({"training_first": "2017-01"}, "only part of its training window"),
        ({"training_last": "2017-12"}, "no training month in the calendar month of 2018-01"),
    ],
)
def test_a_window_that_does_not_fit_gives_one_warning(windows, words):
    (warning,) = estimate(**windows)[1]
    assert words in warning


@pytest.mark.parametrize("first_id", [0, -5, 2**60])
def test_counts_depend_on_neither_the_blocks_nor_the_size_of_ids(first_id, tmp_path, monkeypatch):
    monkeypatch.setattr(transitions, "_BLOCK_ROWS", 7)
    panel, breaks = random_panel(1, people=20), [0, 250, 1000]
    spacing = 2**50 if first_id > 0 else 1
    panel["tu_consumer_id"] = first_id + spacing * pd.factorize(panel["tu_consumer_id"])[0]
    panel.to_csv(tmp_path / "panel.csv", index=False)
    with collect_notes() as notes:
        moves = transitions.count_transitions(tmp_path / "panel.csv", "CC", "bc", breaks, -1)
    active = panel[(panel.deceased == "N") & (panel.N_bc.fillna(0) != 0)]
    assert [count.after for count in notes.counts[1:3]] == [len(active), (active.bc_bal > -1).sum()]
    counts = moves.counts
    ours = {(12 * 2017 + t, s, r): counts[t, s, r] for t, s, r in np.argwhere(counts)}
    assert ours == count_moves(panel, breaks)


def test_the_people_behind_a_pooled_share_are_not_added_over_months():
    found, _ = estimate()
    assert found.shares.people.tolist() == [7, 3, 4, 6, 4, 6]
    assert found.transitions.query("matrix == 'fixed'").people.tolist() == [8, 8, 2, 2]
    by_benchmark = found.deviations.groupby("benchmark").people.agg(list)
    assert by_benchmark["histogram"] == [4, 3, 4, 3]
    forecast = found.distributions.query("distribution == 'kstep_fixed'")
    assert forecast.people.tolist() == [4, 6, 10, 10]


@pytest.mark.parametrize(
    ("column", "flags", "counted", "warning"),
    [
        ("go91", "NNY", 2, ""),
        ("alive", "NNY", 3, "taken to be living"),
        ("GO91", "001", 0, "not N"),
    ],
)
def test_a_samples_flag_for_the_dead_is_read_or_missed_aloud(
    tmp_path, column, flags, counted, warning
):
    rows = [f"{n},2020-0{month}-01,1,5,{flag}" for n, flag in enumerate(flags) for month in (1, 2)]
    (tmp_path / "panel.csv").write_text("\n".join([f"id,month,accounts,balance,{column}", *rows]))
    with collect_notes() as notes:
        moves = transitions.count_transitions(tmp_path / "panel.csv", "CC", "bc", [10], -1)
    assert moves.counts.sum() == counted
    assert [warning in text for text in notes.warnings] == [True] * bool(warning)
