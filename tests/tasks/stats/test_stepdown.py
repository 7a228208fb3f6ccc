import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from replikit.tasks.stats.stepdown import Round, adjusted_p_values, step_down


def test_a_worked_example_in_which_each_step_lowers_the_bar():
    null = np.arange(1, 11)[:, None] * np.array([0.2, 0.4, 0.1])
    t_ratios = np.array([1.95, 3.9, 0.55])
    assert step_down(t_ratios, null, 0.1) == [
        Round([0, 1, 2], pytest.approx(3.8), [1]),
        Round([0, 2], pytest.approx(1.9), [0]),
        Round([2], pytest.approx(0.95), []),
    ]
    assert adjusted_p_values(t_ratios, null).tolist() == [0.1, 0.1, 0.5]


@given(st.integers(0, 10_000))
def test_adjusted_p_values_follow_their_definition_and_the_steps(seed):
    random = np.random.default_rng(seed)
    t_ratios, null = random.uniform(0, 3.5, 6), abs(random.normal(size=(205, 6)))
    order, running, expected = np.argsort(-t_ratios), 0, np.empty(6)
    for place, hypothesis in enumerate(order):
        running = max(running, (null[:, order[place:]].max(axis=1) >= t_ratios[hypothesis]).mean())
        expected[hypothesis] = running
    np.testing.assert_array_equal(adjusted_p_values(t_ratios, null), expected)
    rejected = [k for turn in step_down(t_ratios, null, 0.1) for k in turn.rejected]
    assert sorted(rejected) == np.flatnonzero(expected < 0.1).tolist()


def test_false_rejections_come_at_the_nominal_rate():
    random = np.random.default_rng(5)
    ratios = abs(0.6 * random.normal(size=(4000, 1)) + 0.8 * random.normal(size=(4000, 8)))
    wrong = [adjusted_p_values(t, ratios[1000:]).min() < 0.1 for t in ratios[:1000]]
    assert np.mean(wrong) == pytest.approx(0.1, abs=0.03)


def test_a_missing_ratio_is_refused():
    with pytest.raises(ValueError, match="finite"):
        step_down(np.array([np.nan, 1]), np.ones((5, 2)), 0.1)


def test_a_ratio_that_only_equals_the_critical_value_is_not_rejected():
    (only,) = step_down(np.array([2.0]), np.full((10, 1), 2.0), 0.05)
    assert (only.critical_value, only.rejected) == (2, [])
