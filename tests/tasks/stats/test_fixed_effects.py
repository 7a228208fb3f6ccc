import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from statsmodels.stats.sandwich_covariance import cov_cluster

from replikit.tasks.stats.clustering import repair_covariance
from replikit.tasks.stats.fixed_effects import fit_fixed_effects, without_singletons
from replikit.tasks.stats.regression import fit_ols


def panel(seed, slopes=3):
    stream = np.random.default_rng(seed)
    unit, day = np.divmod(np.flatnonzero(stream.random(14 * 9) > 0.15), 9)
    design = stream.normal(size=(len(unit), slopes)) * 10.0 ** np.arange(slopes) + unit[:, None]
    return unit, day, design, design[:, 0] + unit + day**2 + stream.normal(size=len(unit))


def with_dummies(design, first, *others):
    dummies = [pd.get_dummies(first), *(pd.get_dummies(o, drop_first=True) for o in others)]
    return np.column_stack([design, *dummies]).astype(float)


@pytest.mark.parametrize("seed", range(3))
def test_one_way_is_a_regression_on_dummies(seed):
    unit, _, design, outcome = panel(seed)
    fit = fit_fixed_effects(outcome, design, [unit], clusters=[unit], count_effects=True)
    peer = sm.OLS(outcome, with_dummies(design, unit)).fit("pinv", "cluster", {"groups": unit})
    np.testing.assert_allclose(fit.coefficients, peer.params[:3], rtol=1e-8)
    np.testing.assert_allclose(fit.covariance, peer.cov_params()[:3, :3], rtol=1e-7)
    assert (fit.n_obs, fit.n_clusters) == (len(outcome), 14)


def test_frequencies_are_repeated_rows():
    unit, _, design, outcome = panel(3)
    times = np.random.default_rng(0).integers(1, 5, len(unit))
    rows = np.repeat(np.arange(len(unit)), times)
    fit = fit_fixed_effects(
        outcome,
        sparse.csr_array(design),
        [unit],
        clusters=[unit],
        frequencies=times,
        count_effects=True,
    )
    peer = sm.OLS(outcome[rows], with_dummies(design, unit)[rows]).fit(
        "pinv", "cluster", {"groups": unit[rows]}
    )
    np.testing.assert_allclose(fit.coefficients, peer.params[:3], rtol=1e-8)
    np.testing.assert_allclose(fit.covariance, peer.cov_params()[:3, :3], rtol=1e-7)
    assert fit.n_obs == times.sum()


@pytest.mark.parametrize("seed", range(3))
def test_two_way_clustering_adds_both_ways_less_their_intersection(seed):
    unit, day, design, outcome = panel(seed)
    fit = fit_fixed_effects(outcome, design, [unit, day], clusters=[unit, day], repair=False)
    peer = sm.OLS(outcome, with_dummies(design, unit, day)).fit()
    by_unit, by_day, by_row = (cov_cluster(peer, g, False) for g in (unit, day, unit * 9 + day))
    n = len(outcome)
    expected = (by_unit + by_day - by_row)[:3, :3] * 9 / 8 * (n - 1) / (n - 4)
    np.testing.assert_allclose(fit.coefficients, peer.params[:3], rtol=1e-8)
    np.testing.assert_allclose(fit.covariance, expected, rtol=1e-6)


def test_repair_leaves_no_negative_variance_whatever_the_units():
    unit, day, design, outcome = panel(0, slopes=8)

    def covariance(columns, repair):
        return fit_fixed_effects(
            outcome, columns, [unit, day], clusters=[unit, day], repair=repair
        ).covariance

    scale = 10.0 ** np.arange(8)
    broken, mended = covariance(design / scale, False), covariance(design / scale, True)
    assert np.linalg.eigvalsh(broken).min() < -1e-6
    assert np.linalg.eigvalsh(mended).min() > -1e-12
    np.testing.assert_allclose(covariance(design, True) * np.outer(scale, scale), mended, rtol=1e-6)


def test_repair_of_a_worked_example():
    # The eigenvalues are 3 and -1, along (1, 1) and (1, -1).
    mended = repair_covariance(np.array([[1.0, 2], [2, 1]]), np.ones(2))
    np.testing.assert_allclose(mended, np.full((2, 2), 1.5))


def test_empty_absorbed_and_repeated_columns_are_omitted_later_ones_first():
    unit, day, design, outcome = panel(1)
    wide = np.column_stack([0 * unit, design, 3.7 * unit + day, design @ [1, 2, 3]])
    fit, narrow = (
        fit_fixed_effects(outcome, d, [unit, day], clusters=[unit]) for d in (wide, design)
    )
    assert fit.omitted.tolist() == [True, False, False, False, True, True]
    np.testing.assert_allclose(fit.coefficients, [0, *narrow.coefficients, 0, 0])
    np.testing.assert_allclose(fit.covariance[1:4, 1:4], narrow.covariance)


def test_singletons_are_removed_until_none_is_left():
    unit, day = np.array([[0, 0, 1, 1, 2, 2], [0, 1, 0, 1, 1, 2]])
    assert without_singletons(unit, day).tolist() == [True] * 4 + [False] * 2


def test_missing_values_are_refused():
    unit, _, design, outcome = panel(0)
    with pytest.raises(ValueError, match="missing"):
        fit_fixed_effects(np.where(unit == 0, np.nan, outcome), design, [unit], clusters=[unit])


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_fit_is_an_ols_fit_whatever_the_units(unit):
    random = np.random.default_rng(0)
    x, y, group = unit * random.normal(size=60), random.normal(size=60), np.arange(60) % 6
    design = np.column_stack([x, 2 * x])
    ours = fit_fixed_effects(y, design, [group], clusters=[group], count_effects=True)
    plain = fit_ols(y, pd.get_dummies(group).assign(x=x), clusters=group)
    assert (ours.n, ours.rank, ours.dropped, ours.degrees_of_freedom) == (60, 1, [1], 5)
    assert ours.p_values[0] == pytest.approx(plain.p_values["x"])
    np.testing.assert_allclose(ours.combine(np.eye(2)[0]), plain.combine(np.eye(7)[6]))


def test_two_clusters_give_errors_and_one_gives_none():
    random = np.random.default_rng(1)
    x, y, group = random.normal(size=(40, 1)), random.normal(size=40), np.arange(40) % 4
    two, one = (fit_fixed_effects(y, x, [group], clusters=[group % count]) for count in (2, 1))
    assert two.covariance[0, 0] > 0
    assert np.isnan(one.covariance[0, 0])
