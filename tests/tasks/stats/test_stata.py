import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from replikit.tasks.stats import stata

NAN = np.nan


@given(st.lists(st.integers(-50, 50), min_size=1, max_size=40))
def test_percentiles_agree_with_numpy(values):
    percents = [0, 12.5, 25, 50, 75, 100]
    expected = np.percentile(values, percents, method="averaged_inverted_cdf")
    np.testing.assert_array_equal(stata.percentile([*values, NAN], percents), expected)


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(0, 5)), min_size=1), st.integers(0, 100))
def test_whole_weights_repeat_values(pairs, percent):
    values, weights = np.array(pairs).T
    expected = stata.percentile(np.repeat(values, weights), percent)
    np.testing.assert_equal(stata.percentile(values, percent, weights / 10), expected)


@pytest.mark.parametrize("percent", [7, 29, 57, 100 * (1 - 0.07), 99])
def test_an_exact_hit_survives_binary_rounding(percent):
    assert stata.percentile(np.arange(1, 101), percent) == round(percent) + 0.5


def test_trimming_keeps_values_at_the_percentile():
    assert stata.trim_above(pd.Series([1, 2, 2, 9, NAN]), 50).dropna().tolist() == [1, 2, 2]


def test_missing_values():
    frame = pd.DataFrame({"a": [1, NAN, NAN], "b": [-2, -3, NAN]})
    assert stata.row_total(frame).tolist() == [-1, -3, 0]
    np.testing.assert_equal(stata.row_max(frame).to_numpy(), [1, -3, NAN])
    np.testing.assert_equal(stata.log(pd.Series([1, 0, -1, NAN])).to_numpy(), [0, NAN, NAN, NAN])
    assert stata.greater(frame.b, -3).tolist() == [True, False, True]
    assert stata.less(frame.b, -2).tolist() == [False, True, False]


def test_stars():
    assert [stata.stars(p) for p in (0.009, 0.01, 0.07, 0.1, NAN)] == ["***", "**", "*", "", ""]


@pytest.mark.parametrize(("percent", "weight"), [(-0.5, 1), (100.5, 1), (50, -0.5)])
def test_impossible_percents_and_weights_are_refused(percent, weight):
    with pytest.raises(ValueError, match=r"Percents|Weights"):
        stata.percentile([1, 2], percent, [1, weight])
