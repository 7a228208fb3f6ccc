import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from replikit.tasks.stats.probit import fit_probit
from replikit.tasks.stats.regression import NotEstimableError


@pytest.fixture
def loans():
    random = np.random.default_rng(2)
    frame = pd.DataFrame(random.normal(size=(300, 2)), columns=["a", "b"])
    late = frame.a - 0.5 * frame.b + random.normal(size=300) > 0.4
    return frame.assign(late=late * 1.0, village=random.integers(15, size=300))


@pytest.mark.parametrize("clustered", [True, False])
def test_agrees_with_statsmodels_times_statas_factor(loans, clustered):
    groups = loans.village if clustered else np.arange(300)
    peer = sm.Probit(loans.late, sm.add_constant(loans[["a", "b"]])).fit(
        disp=False, cov_type="cluster", cov_kwds={"groups": groups, "use_correction": False}
    )
    covariance = peer.cov_params().to_numpy() * (15 / 14 if clustered else 300 / 299)
    fit = fit_probit(loans.late, loans[["a", "b"]], clusters=groups if clustered else None)
    np.testing.assert_allclose(fit.coefficients, peer.params, rtol=1e-8)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-7)
    assert fit.pseudo_r_squared == pytest.approx(peer.prsquared)
    wald = peer.wald_test(np.eye(3)[1:], cov_p=covariance, scalar=True)
    ours = fit.wald_test(["a", "b"])
    assert (ours.chi2, ours.p_value) == pytest.approx(
        (wald.statistic, wald.pvalue), abs=0, rel=1e-5
    )
    assert fit.p_values.b == pytest.approx(fit.wald_test(["b"]).p_value)


def test_units_change_no_p_value(loans):
    plain, scaled = (fit_probit(loans.late, loans[["a", "b"]] * u) for u in (1, [1e8, 1e-6]))
    np.testing.assert_allclose(scaled.p_values, plain.p_values, rtol=1e-7)


def test_perfect_predictors_leave_with_their_rows_even_when_one_hides_another(loans):
    paid, late = loans.index[loans.late == 0], loans.index[loans.late == 1]
    regressors = loans[["a"]].assign(
        hidden=loans.index.isin([*late[:4], paid[0]]) * 1.0,
        safe=loans.index.isin(paid[:6]) * 1.0,
        reversed=1.0 - loans.index.isin(paid[6:9]),
        twice=2 * loans.a,
    )
    fit = fit_probit(loans.late, regressors)
    rest = loans.drop([*late[:4], *paid[:9]])
    assert fit.perfect_predictors == {"safe": 6, "reversed": 3, "hidden": 4}
    assert (fit.collinear, fit.n) == (["twice"], 287)
    pd.testing.assert_frame_equal(fit.covariance, fit_probit(rest.late, rest[["a"]]).covariance)


def test_more_terms_than_clusters_give_no_wald_test(loans):
    fit = fit_probit(loans.late, loans[["a", "b"]], clusters=loans.village % 2)
    assert np.isnan(fit.wald_test(["a", "b"]).chi2)


@pytest.mark.parametrize(
    ("outcome", "reason"),
    [
        (lambda rows: rows.a + rows.b > 0, "no maximum"),
        (lambda rows: rows.a * 0, "does not vary"),
        (lambda rows: rows.late * 2, "other than 0 and 1"),
    ],
)
def test_a_model_without_an_estimate_is_refused(loans, outcome, reason):
    with pytest.raises(NotEstimableError, match=reason):
        fit_probit(outcome(loans), loans[["a", "b"]])


def test_two_dummies_that_together_predict_some_rows_are_refused(loans):
    first = (loans.b > 0) * 1.0
    second = first.mask(loans.index.isin(loans.index[(loans.b < 0) & (loans.late == 1)][:5]), 1)
    with pytest.raises(NotEstimableError, match="no maximum"):
        fit_probit(loans.late, loans[["a"]].assign(first=first, second=second))
