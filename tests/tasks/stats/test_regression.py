import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from replikit.tasks.stats.regression import NotEstimableError, fit_ols, with_intercept


@pytest.fixture
def trial():
    random = np.random.default_rng(1)
    frame = pd.DataFrame(random.normal(size=(200, 3)), columns=["a", "b", "c"])
    frame["village"] = random.choice(list("klmnopqrstuv"), 200)
    frame["weight"] = random.uniform(0.2, 30, 200)
    frame["y"] = 3 + frame.a - 0.2 * frame.b + random.normal(size=200) * (1 + frame.c.abs())
    return frame


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("clustered", [True, False])
def test_agrees_with_statsmodels(trial, intercept, weighted, clustered):
    design = with_intercept(trial[["a", "b"]]) if intercept else trial[["a", "b"]]
    errors = {"cov_type": "HC1"}
    if clustered:
        errors = {"cov_type": "cluster", "cov_kwds": {"groups": trial.village.factorize()[0]}}
    peer = sm.WLS(trial.y, design, trial.weight if weighted else 1.0).fit(use_t=True, **errors)
    fit = fit_ols(
        trial.y,
        design,
        weights=trial.weight if weighted else None,
        clusters=trial.village if clustered else None,
    )
    np.testing.assert_allclose(fit.coefficients, peer.params, rtol=1e-10)
    np.testing.assert_allclose(fit.covariance, peer.cov_params(), rtol=1e-9)
    np.testing.assert_allclose(fit.p_values, peer.pvalues, rtol=1e-8)
    np.testing.assert_allclose(fit.coefficients + fit.margins(), peer.conf_int()[1], rtol=1e-9)
    assert fit.r_squared == pytest.approx(peer.rsquared)
    assert (fit.n, fit.clusters) == (200, 12 if clustered else None)


def test_later_collinear_columns_go_and_do_not_count(trial):
    clean = with_intercept(trial[["a", "b"]])
    total = (52 * trial.a + 12 * trial.b).astype("float32")
    padded = clean.assign(zero=0.0, constant=7.0, total=total, c=trial.c)
    fit = fit_ols(trial.y, padded, clusters=trial.village)
    expected = fit_ols(trial.y, clean.assign(c=trial.c), clusters=trial.village)
    assert (fit.dropped, fit.rank) == (["zero", "constant", "total"], 4)
    pd.testing.assert_frame_equal(fit.covariance, expected.covariance)


def test_units_do_not_decide_what_is_collinear(trial):
    design = with_intercept(trial[["a", "b"]])
    fit = fit_ols(trial.y, design * [1, 1e-9, 1e12])
    np.testing.assert_allclose(fit.p_values, fit_ols(trial.y, design).p_values, rtol=1e-8)


def test_incomplete_rows_and_emptied_clusters_do_not_count(trial):
    trial.loc[trial.village == "k", "a"] = np.nan
    trial.loc[0, "y"], trial.loc[1, "village"], trial.loc[2, "weight"] = np.nan, None, 0
    fits = [
        fit_ols(rows.y, with_intercept(rows[["a"]]), weights=rows.weight, clusters=rows.village)
        for rows in (trial, trial.iloc[3:].dropna())
    ]
    assert (fits[0].n, fits[0].clusters) == (len(trial.iloc[3:].dropna()), 11)
    pd.testing.assert_frame_equal(fits[0].covariance, fits[1].covariance)


def test_too_little_data_gives_no_false_precision(trial):
    design = with_intercept(trial[["a", "b"]])
    assert fit_ols(trial.y, design, clusters=np.ones(200)).standard_errors.isna().all()
    assert fit_ols(trial.y[:2], design[:2]).standard_errors.isna().all()
    with pytest.raises(NotEstimableError, match="no row"):
        fit_ols(trial.y * np.nan, design)
