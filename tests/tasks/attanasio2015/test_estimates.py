"""Every reported statistic of Tables 1, 8, 9 and A3, against statsmodels or a plain loop."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from mongolia_files import package_paths, save
from scipy import stats

from replikit.core.errors import InputError, SkipStepError
from replikit.core.notes import collect_notes
from replikit.tasks.attanasio2015.attrition import estimate_attrition
from replikit.tasks.attanasio2015.balance import estimate_balance
from replikit.tasks.attanasio2015.impacts import estimate_impacts
from replikit.tasks.attanasio2015.multiple_testing import correct_for_multiple_tests, first_draws
from replikit.tasks.attanasio2015.outcomes import COVARIATES
from replikit.tasks.attanasio2015.probits import fit_treatment_probit
from replikit.tasks.attanasio2015.repayment import SHOWN_TERMS, UNSHOWN_TERMS, estimate_default
from replikit.tasks.attanasio2015.settings import StepdownSettings
from replikit.tasks.attanasio2015.synthetic.trial import make_trial
from replikit.tasks.attanasio2015.variables.recipes import Variables
from replikit.tasks.stats.cluster_bootstrap import Resamples
from replikit.tasks.stats.regression import NotEstimableError


@pytest.fixture(scope="module")
def trial():
    return make_trial(2, households_per_village=20)


def by_village(formula, rows):
    groups = {"groups": pd.factorize(rows["soum"])[0]}
    return smf.ols(formula, rows).fit(cov_type="cluster", cov_kwds=groups, use_t=True)


def counts(notes):
    return [(count.before, count.after) for count in notes.counts]


def test_an_impact_with_its_interval_and_sample(trial):
    panel = trial.panel.assign(age=trial.panel.age.mask(trial.panel.rescode % 9 == 0))
    with collect_notes() as notes:
        ours = estimate_impacts(Variables(panel, {}), "8").estimates.set_index("outcome")
    rows = panel.query("followup == 1 and treatment != 2")
    used = rows.dropna(subset=["ln_foodc", "BLln_foodc", *COVARIATES])
    peer = by_village(
        f"ln_foodc ~ treatment + BLln_foodc + C(aimag) + {'+'.join(COVARIATES)}", used
    )
    expected = {
        "coef": peer.params.treatment,
        "se": peer.bse.treatment,
        "p_value": peer.pvalues.treatment,
        "ci_low": peer.conf_int()[0].treatment,
        "ci_high": peer.conf_int()[1].treatment,
        "n_used": len(used),
        "villages": used.soum.nunique(),
        "n_outcome": rows.ln_foodc.count(),
        "control_mean": rows.query("treatment == 0").ln_foodc.mean(),
        "outcome_sd": rows.ln_foodc.std(),
    }
    assert ours.loc["ln_foodc", list(expected)].to_dict() == pytest.approx(expected)
    assert counts(notes)[0] == (panel.followup.sum(), len(rows))
    assert counts(notes)[-1] == (len(rows), len(used))


def test_bank_outcomes_come_from_the_loans_and_have_no_double_difference(trial):
    late = np.random.default_rng(0).random((2, len(trial.panel))) < 0.3
    loans = trial.panel.assign(delay_default=1.0 * late[0], delayed_30=1.0 * late[1])[::3]
    fit = estimate_impacts(Variables(trial.panel, {}), "2", Variables(loans, {}))
    rows = loans.query("followup == 1 and treatment != 1").dropna(subset=list(COVARIATES))
    peer = by_village(f"delayed_30 ~ I(treatment / 2) + C(aimag) + {'+'.join(COVARIATES)}", rows)
    coefficient = fit.estimates.set_index("column").coef["A7"]
    assert coefficient == pytest.approx(peer.params["I(treatment / 2)"])
    assert set(fit.estimates.column) - set(fit.double_differences.column) == {"A5", "A7"}


def test_no_impact_is_given_without_a_control_arm(trial):
    with pytest.raises(SkipStepError, match="the treatment does not vary"):
        estimate_impacts(Variables(trial.panel.query("treatment == 1"), {}), "8")


def test_balance_is_among_the_reinterviewed_and_attrition_among_all(trial):
    with collect_notes() as notes:
        ours = estimate_balance(Variables(trial.baseline.assign(buddhist=1.0), {})).estimates
    ours, arms = ours.set_index("outcome"), trial.baseline.query("treatment != 1")
    again = arms.query("reint == 1")
    for name, panel, rows in (("age", "A", again), ("loan", "A", again), ("attrit", "B", arms)):
        peer = by_village(f"{name} ~ treatment", rows)
        control, group = (rows[name][rows.treatment == arm] for arm in (0, 2))
        expected = {
            "column": panel,
            "n": len(rows),
            "n_control": len(control),
            "control_mean": control.mean(),
            "control_sd": control.std(),
            "coef": peer.params.treatment,
            "mean_diff": group.mean() - control.mean(),
            "p_value": peer.pvalues.treatment,
        }
        assert ours.loc[name, list(expected)].to_dict() == pytest.approx(expected)
    assert ours.coef["buddhist"] == 0
    assert np.isnan(ours.p_value["buddhist"])
    assert counts(notes) == [(len(trial.baseline), len(arms)), (len(arms), len(again))]


def test_attrition_has_joint_tests_from_the_second_column_on(trial):
    models = estimate_attrition(Variables(trial.baseline, {})).models.set_index("column")
    assert models.chi2_incl.isna().tolist() == [True] + [False] * 5
    second = models.loc["2"]
    assert second.df_incl == second.df_excl + 1
    assert second.p_excl == pytest.approx(stats.chi2.sf(second.chi2_excl, second.df_excl))


@pytest.fixture(scope="module")
def loans():
    random, terms = np.random.default_rng(9), [*SHOWN_TERMS, *UNSHOWN_TERMS]
    rows = pd.DataFrame(random.normal(size=(600, len(terms))), columns=terms)
    rows[["amount", "currentdebt", "loan_clmarketval"]] *= 1e6
    return rows.assign(
        default=1.0 * (random.random(600) < 0.4),
        treatment=1.0 * (random.random(600) < 0.5),
        noinstal2=random.choice([6, 12, 99, 100, 101, np.nan], 600),
        soum=random.choice(["", *(f"village {n}" for n in range(40))], 600),
    )


def default_of(first, every, folder):
    paths = {name: package_paths(folder)[name] for name in ("first_loans", "all_loans")}
    save(first, paths["first_loans"])
    save(every, paths["all_loans"])
    return estimate_default(paths)


def test_default_is_among_loans_known_to_have_under_100_instalments(loans, tmp_path):
    ours = default_of(loans[:450], loans, tmp_path)
    controls = [term for term in (*SHOWN_TERMS, *UNSHOWN_TERMS) if term != "no_previousloans"]
    columns = {
        "1": (loans[:450], ["treatment"]),
        "2": (loans[:450], controls),
        "3": (loans, ["treatment"]),
        "4": (loans, [*controls, "no_previousloans"]),
    }
    for column, (rows, terms) in columns.items():
        rows = rows[rows.noinstal2.isin([6, 12, 99]) & (rows.soum != "")].copy()
        rows[["amount", "currentdebt", "loan_clmarketval"]] /= 1_000_000
        groups = {"groups": pd.factorize(rows.soum)[0], "use_correction": False}
        model = sm.Probit(rows["default"], sm.add_constant(rows[terms]))
        peer, villages = model.fit(disp=0, cov_type="cluster", cov_kwds=groups), rows.soum.nunique()
        found = ours.coefficients[ours.coefficients.column == column]
        np.testing.assert_allclose(found.coef, peer.params, rtol=1e-6)
        np.testing.assert_allclose(found.se, peer.bse * (1 - 1 / villages) ** -0.5, rtol=1e-6)
        summary = ours.models.set_index("column").loc[column, ["n", "villages", "pseudo_r2"]]
        assert summary.tolist() == pytest.approx([len(rows), villages, peer.prsquared])


def test_a_miscoded_default_is_refused_and_a_dropped_term_is_listed(loans, tmp_path):
    with pytest.raises(InputError, match="observation 1: 'default' is neither 0 nor 1"):
        default_of(loans.assign(default=2.0), loans, tmp_path)
    dropped = default_of(loans.assign(tv1=loans.land1), loans, tmp_path).dropped
    assert dropped.values.tolist() == [["9", "2", "tv1", "collinear", 0]]


def test_a_probit_counts_the_rows_that_it_loses(loans):
    rows = loans[["treatment"]].assign(rare=(loans.index < 30) * loans["default"])
    with collect_notes() as notes:
        fit_treatment_probit(loans["default"], rows[["treatment"]], "Whole")
        fit_treatment_probit(loans["default"].mask(loans.index >= 590), rows, "Here")
    assert counts(notes) == [(600, 590), (590, 590 - rows.rare.sum())]
    with pytest.raises(NotEstimableError, match="treatment is constant"):
        fit_treatment_probit(loans["default"], rows.assign(treatment=1), "Here")


def test_the_stepdown_of_a_worked_family():
    names = ["scaled_profit", "scaled_hhwageinc", "scaled_benefitvalHH", "scaled_food_inc"]
    estimates = pd.DataFrame({"outcome": names, "coef": [-400, 194, 185, 21.0], "se": 2.0})
    # In draw d of 100, every t-ratio is d, with alternating sign. Twenty more draws go unused.
    shifts = 2.0 * np.arange(1, 121) * (-1) ** np.arange(120)
    effects = estimates.coef.to_numpy() + shifts[:, None]
    chunks = [{"income": Resamples(part, np.ones(60, int))} for part in np.split(effects, 2)]
    with collect_notes() as notes:
        found = correct_for_multiple_tests(estimates, chunks, "4", 100)
    assert found.estimates.rw_level.tolist() == ["0.01", "0.05", "0.10", "none"]
    assert found.estimates.rw_p.tolist() == [0, 0.04, 0.08, 0.9]
    assert found.steps[["level", "step", "active", "critical_value"]].values.tolist() == [
        *([0.01, 1, 4, 99.5], [0.01, 2, 3, 99.5], [0.05, 1, 4, 95.5], [0.05, 2, 2, 95.5]),
        *([0.10, 1, 4, 90.5], [0.10, 2, 1, 90.5]),
    ]
    assert found.draws.draw.tolist() == list(range(1, 101))
    assert found.draws.scaled_profit.tolist() == effects[:100, 0].tolist()
    assert counts(notes) == [(200, 100)]
    assert first_draws(StepdownSettings(draws=150, chunk_size=100)) == {"1-100": 0, "101-200": 100}
