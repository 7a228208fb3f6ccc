import numpy as np
import pandas as pd
import pytest
from panel_loops import count_moves, random_panel, run_tests

from replikit.core.errors import SkipStepError
from replikit.core.notes import collect_notes
from replikit.tasks.ho2022.designs import designs
from replikit.tasks.ho2022.exhibits.tables import tabulate_products
from replikit.tasks.ho2022.forecasts import forecast_and_test
from replikit.tasks.ho2022.months import month_range
from replikit.tasks.ho2022.settings import AlbertaSettings, HoSettings
from replikit.tasks.ho2022.transitions import Transitions, count_transitions

WINDOWS = AlbertaSettings(
    training_first="2017-03", training_last="2018-05", event_first="2018-09", event_last="2019-03"
).windows()
KEYS = {
    "tests": ["test", "run_date"],
    "deviations": ["benchmark", "run_date", "state"],
    "shares": ["histogram", "run_date", "state"],
    "transitions": ["matrix", "from_state", "to_state"],
}


@pytest.mark.parametrize("design", designs(HoSettings()), ids=lambda design: design.tag)
@pytest.mark.parametrize("shuffled", [False, True])
def test_the_authors_results_come_out(shared_data, tmp_path, design, shuffled):
    sample = shared_data / "ho2022" / f"tu_sample_{design.stem}.csv.gz"
    if shuffled:
        pd.read_csv(sample).sample(frac=1, random_state=0).to_parquet(tmp_path / "sample.parquet")
        sample = tmp_path / "sample.parquet"
    moves = count_transitions(sample, design.tag, design.product.stem, design.breaks, -1)
    estimates = forecast_and_test(moves, design.tag, design.study.windows())
    for name, keys in KEYS.items():
        expected = pd.read_csv(
            shared_data / "ho2022" / f"expected_{name}.csv", dtype={"label": str}
        )
        expected, ours = expected[expected["sample"] == design.tag], getattr(estimates, name)
        if name == "transitions":
            ours = ours[ours["matrix"].isin(["fixed", "month_04"])]
        pd.testing.assert_frame_equal(
            ours[expected.columns].sort_values(keys, ignore_index=True),
            expected.sort_values(keys, ignore_index=True),
            rtol=0,
            atol=1e-9,
        )


@pytest.mark.parametrize("seed", range(3))
def test_other_breaks_and_windows_agree_with_loops(tmp_path, seed):
    panel, breaks, january = random_panel(seed), [0, 250, 1000], 12 * 2017
    panel.to_csv(tmp_path / "panel.csv", index=False)
    moves = count_transitions(tmp_path / "panel.csv", "CC", "bc", breaks, -1)
    tests = forecast_and_test(moves, "CC", WINDOWS).tests
    training, events = range(january + 2, january + 17), range(january + 20, january + 27)
    expected = run_tests(count_moves(panel, breaks), 4, training, events)
    assert len(tests) == len(expected)
    for row in tests.itertuples():
        month = 12 * int(row.run_date[:4]) + int(row.run_date[5:7]) - 1
        ours = (row.n, row.statistic, row.p_value)
        assert ours == pytest.approx(expected[row.test, month], abs=1e-9)
        assert row.in_training == (month in training)


def estimate(empty=np.s_[:0], last="2019-04"):
    """With five of every move in every month, but for the cells made empty."""
    months = month_range("2017-01", last)
    counts = np.full((len(months), 3, 3), 5)
    counts[0] = counts[empty] = 0
    with collect_notes() as notes:
        estimates = forecast_and_test(Transitions(months, ["0", "1", ">1"], counts), "HE", WINDOWS)
    return estimates.tests.set_index(["test", "run_date"]), " ".join(notes.warnings), estimates


def test_a_full_panel_gives_no_warning():
    tests, warnings, _ = estimate()
    assert not warnings
    assert np.allclose(tests["p_value"], 1)


def test_an_empty_observed_state_is_infinite_and_named():
    tests, warnings, estimates = estimate(np.s_[22, 2])
    assert tests.loc[("histogram", "2018-11-01"), ["statistic", "p_value"]].tolist() == [np.inf, 0]
    assert "Sample HE has no one in state 2 (label >1) in 2018-11" in warnings
    printed = tabulate_products({"Cards": None, "HELOCs": estimates.tests}, "histogram").printed
    assert printed.rows[1:3] == [
        ["September, 2018", "0.0000", "1.0000"],
        ["October, 2018", "infinite", "0.0000"],
    ]


def test_an_empty_benchmark_state_is_undefined_and_named():
    tests, warnings, _ = estimate(np.s_[10, 1])
    assert np.isnan(tests.loc[("histogram", "2018-11-01"), "statistic"])
    assert "sample HE has no one in state 1 (label 1) for 2018-11" in warnings


def test_a_state_never_left_in_training_undoes_the_forecast_and_is_named():
    tests, warnings, _ = estimate(np.s_[10, :, 0])
    assert tests.loc["kstep_monthly", "statistic"].isna().tolist() == [False] * 2 + [True] * 5
    assert tests.loc["kstep_fixed", "statistic"].notna().all()
    assert (
        "sample HE, no one starts from state 0 (label 0) in the calendar month of 2017-11"
        in warnings
    )


def test_a_missing_month_is_named_and_the_forecast_passes_through_it():
    tests, warnings, _ = estimate(np.s_[22])
    assert tests.loc["kstep_fixed", "statistic"].isna().tolist() == [0, 0, 1, 0, 0, 0, 0]
    assert "no counted observation in 2018-11" in warnings


def test_a_panel_that_ends_early_says_what_it_lacks():
    tests, warnings, _ = estimate(last="2018-07")
    assert set(tests.index.get_level_values("test")) == {"onestep_fixed", "onestep_monthly"}
    assert "forecast origin 2018-09" in warnings
    with pytest.raises(SkipStepError, match="training months"):
        estimate(last="2017-02")
