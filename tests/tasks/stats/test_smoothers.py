import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import gaussian_kde

from replikit.tasks.stats.smoothers import kernel_density, kernel_weights, local_linear

RANDOM = np.random.default_rng(17)
X = RANDOM.uniform(0, 8, 300).round(1)
Y = np.sin(X) + RANDOM.normal(0, 0.1 + X / 10)


@pytest.mark.parametrize(
    ("kernel", "variance"),
    [
        ("epanechnikov", 1),
        ("epan2", 1 / 5),
        ("gaussian", 1),
        ("triangle", 1 / 6),
        ("rectangle", 1 / 3),
    ],
)
def test_kernels_integrate_to_one_and_have_their_known_variance(kernel, variance):
    away = np.linspace(-8, 8, 64_001)
    weights = kernel_weights(kernel, away)
    assert np.trapezoid(weights, away) == pytest.approx(1, rel=1e-3)
    assert np.trapezoid(weights * away**2, away) == pytest.approx(variance, rel=1e-3)


def test_the_default_kernel_reaches_root_five_bandwidths():
    found = kernel_density([0], [0, 2, 4.4, 4.5], 2)
    assert found == pytest.approx(0.75 / 5**0.5 / 2 * np.array([1, 0.8, 0.032, 0]))


def test_density_agrees_with_scipy():
    grid = np.linspace(-1, 9, 30)
    peer = gaussian_kde(X, 0.7 / X.std(ddof=1))(grid)
    assert kernel_density(X, grid, 0.7, "gaussian") == pytest.approx(peer)


@pytest.mark.parametrize("point", [0, 3.33, 8])
def test_local_linear_agrees_with_weighted_least_squares(point):
    weights = np.maximum(1 - ((X - point) / 0.4) ** 2 / 5, 0)
    peer = sm.WLS(Y, sm.add_constant(X - point), weights).fit(cov_type="HC0")
    found = local_linear(X, Y, [point], 0.4)
    assert found.values.tolist() == [pytest.approx([peer.params[0], peer.bse[0]])]


def test_a_point_with_too_few_distinct_neighbours_is_empty():
    x, y = [0, 0, 0, 1, 1, 2], [1, 2, 3, 4, 5, 6]
    assert local_linear(x, y, [0, 1, 9], 0.5)["fit"].isna().tolist() == [True, False, True]
    assert local_linear(x, y, [0], 0.5, min_distinct=2)["fit"].tolist() == pytest.approx([2])


def test_one_distinct_value_never_gives_a_line():
    assert local_linear([1, 1], [2, 3], [0.5], 1, min_distinct=1).isna().all(axis=None)
