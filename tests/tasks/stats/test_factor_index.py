import numpy as np
import pandas as pd
import pytest
from statsmodels.multivariate.factor_rotation import rotate_factors
from statsmodels.multivariate.pca import PCA

from replikit.tasks.stats.factor_index import factor_index, varimax
from replikit.tasks.stats.regression import NotEstimableError


@pytest.fixture
def items():
    """Four items that measure one trait, and two that measure another."""
    random = np.random.default_rng(3)
    traits = random.normal(size=(500, 2))[:, [0, 0, 0, 0, 1, 1]]
    return pd.DataFrame(traits + 0.6 * random.normal(size=(500, 6)), columns=list("abcdef"))


def test_the_unrotated_index_is_the_standardised_first_component(items):
    component = PCA(items, ncomp=1).factors.iloc[:, 0]
    component *= np.sign(component.corr(items.a)) / component.std()
    np.testing.assert_allclose(factor_index(items).scores, component, atol=1e-10)


def test_rotation_scores_the_larger_factor(items):
    index = factor_index(items, rotate=True)
    assert index.scores.std() == pytest.approx(1)
    assert (index.weights[:4] > 0.25).all()
    assert (index.weights[4:].abs() < 0.03).all()


@pytest.mark.parametrize("factors", [2, 3])
def test_varimax_agrees_with_statsmodels(factors):
    loadings = np.random.default_rng(factors).uniform(-0.7, 0.7, size=(8, factors))
    peer = rotate_factors(loadings, "varimax", tol=1e-8)[0]
    np.testing.assert_allclose(np.sort(abs(varimax(loadings))), np.sort(abs(peer)), atol=1e-6)


def test_incomplete_rows_and_constant_items_play_no_part(items):
    expected = factor_index(items[1:]).scores.reindex(items.index)
    items.loc[0, "a"] = np.nan
    pd.testing.assert_series_equal(factor_index(items.assign(constant=1)).scores, expected)
    with pytest.raises(NotEstimableError):
        factor_index(items * 0)


def test_every_factor_above_one_is_rotated_and_the_sign_follows_the_items(items):
    mixed = items.assign(e=items.e + 0.5 * items.a, f=items.f + 0.5 * items.b)
    values, vectors = np.linalg.eigh(mixed.corr())
    assert values[-3] < 1 < values[-2] < 2
    turned = rotate_factors(vectors[:, -2:] * np.sqrt(values[-2:]), "varimax", tol=1e-8)[0]
    leading = abs(turned[:, (turned**2).sum(axis=0).argmax()])
    loadings = mixed.corrwith(factor_index(mixed, rotate=True).scores)
    np.testing.assert_allclose(loadings, leading, atol=1e-6)
    for signs in np.random.default_rng(0).choice([-1, 1], (12, 6)):
        assert factor_index(mixed * signs).weights.sum() > 0


def test_an_index_needs_two_items(items):
    assert len(factor_index(items[["a", "b"]]).weights) == 2
    with pytest.raises(NotEstimableError):
        factor_index(items[["a"]])
