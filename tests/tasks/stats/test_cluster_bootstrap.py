import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from replikit.tasks.stats.cluster_bootstrap import cluster_moments, draw_counts, refit, resample
from replikit.tasks.stats.regression import NotEstimableError

VILLAGES = np.repeat(np.arange(7), [9, 14, 20, 11, 16, 8, 12])
STREAM = {"seed": 1, "purpose": "test"}


@pytest.fixture(scope="module")
def regressions():
    """So few villages that resamples often lose a control, and sometimes an arm."""
    random = np.random.default_rng(4)
    age = random.uniform(20, 60, len(VILLAGES))
    controls = {"one": 1.0, "age": age, "age_sq": age**2, "zero": 0.0, "rare": VILLAGES == 2}
    design = pd.DataFrame(controls | {"treated": VILLAGES % 2}).astype(float)
    first, second = random.normal(size=(2, len(VILLAGES))) * [[1], [1e6]]
    second[(VILLAGES == 4) | (age < 23)] = np.nan
    return [(first + design.treated, design), (second, design.drop(columns="age_sq"))]


@pytest.fixture(scope="module")
def moments(regressions):
    return cluster_moments(regressions, VILLAGES)


def slow_effect(outcome, design, counts):
    rows = np.repeat(np.arange(len(VILLAGES)), counts[VILLAGES] * ~np.isnan(outcome))
    matrix = design.to_numpy()[rows]
    if np.linalg.matrix_rank(matrix) == np.linalg.matrix_rank(matrix[:, :-1]):
        return np.nan
    return sm.OLS(np.asarray(outcome)[rows], matrix).fit().params[-1]


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_each_draw_agrees_with_statsmodels_on_the_repeated_rows(regressions, moments):
    counts = np.vstack([np.ones(7, int), draw_counts(7, first=0, draws=150, **STREAM)])
    expected = np.array([[slow_effect(*model, row) for model in regressions] for row in counts])
    assert np.isnan(expected).any() and (counts[:, 2] == 0).any()
    np.testing.assert_allclose(refit(moments, counts), expected, rtol=1e-7)
    np.testing.assert_allclose(moments.effects, expected[0], rtol=1e-9)


def test_counts_are_multinomial_and_differ_by_seed_and_purpose():
    counts = draw_counts(25, first=0, draws=20_000, **STREAM)
    assert set(counts.sum(axis=1)) == {25}
    np.testing.assert_allclose(counts.mean(axis=0), 1, atol=0.03)
    np.testing.assert_allclose(np.cov(counts.T), np.eye(25) - 1 / 25, atol=0.05)
    for change in ({"seed": 2}, {"purpose": "other"}):
        assert (draw_counts(25, first=0, draws=5, **STREAM | change) != counts[:5]).any()


@pytest.mark.parametrize("size", [1, 7, 64])
def test_batching_changes_no_bit_even_of_redrawn_resamples(moments, size):
    whole = resample(moments, draws=1100, **STREAM)
    pieces = [resample(moments, first=first, draws=size, **STREAM) for first in range(0, 128, size)]
    assert whole.redraws[:128].any() and np.isfinite(whole.effects).all()
    effects = np.concatenate([piece.effects for piece in pieces])
    np.testing.assert_array_equal(effects, whole.effects[: len(effects)])
    last = resample(moments, first=1099, draws=1, **STREAM)
    np.testing.assert_array_equal(last.effects[0], whole.effects[-1])


def test_an_effect_that_the_controls_span_is_refused(regressions):
    outcome, design = regressions[0]
    with pytest.raises(NotEstimableError, match="'copy' is collinear"):
        cluster_moments([(outcome, design.assign(copy=design.treated))], VILLAGES)
