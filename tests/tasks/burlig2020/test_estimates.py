"""The 2021 event study on explicit dummies, its permutation test, and the SEIR model's totals."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.sandwich_covariance import cov_cluster_2groups

from replikit.core.errors import SkipStepError
from replikit.core.notes import collect_notes
from replikit.tasks.burlig2020 import event_study, permutation
from replikit.tasks.burlig2020.lookups import DATA
from replikit.tasks.burlig2020.remittances.pooled_study import estimate_pooled
from replikit.tasks.burlig2020.seir import simulate_bans
from replikit.tasks.burlig2020.settings import PermutationSettings, SeirSettings

RELEASE = date(2020, 5, 8)
SPECIFICATIONS = {spec.name: spec for spec in event_study.INDIA_SPECIFICATIONS}
NAMES = "main no_date_fe date_quadratic tests unrotated no_migrants deaths cases_jun30 deaths_jun30"


@pytest.fixture(scope="module")
def panel():
    random = np.random.default_rng(2)
    units = pd.DataFrame({"unit": range(9), "phase": [1, 1, 1, 1, 1, 2, 2, 3, 3]})
    units = units.assign(migrants=random.uniform(5, 50, 9), treated=units.phase == 1)
    rows = units.merge(pd.DataFrame({"date": pd.date_range("2020-04-01", "2020-09-25")}), "cross")
    for name in ("num_cases", "num_deaths", "num_tested_1wk"):
        rows[name] = np.where(random.random(len(rows)) < 0.02, np.nan, random.poisson(9, len(rows)))
    return rows.assign(state="S", district=rows.unit.astype(str))


def by_dummies(panel, name):
    """Daily slopes per migrant, their covariance, and the number of rows."""
    outcome = "num_deaths" if name.startswith("deaths") else "num_cases"
    tests = ["num_tested_1wk"] * (name == "tests")
    days = range(-30, 54 if name.endswith("jun30") else 31)
    rows = panel.assign(day=(panel.date - pd.Timestamp(RELEASE)).dt.days)
    rows = rows[rows.day.isin(days)].dropna(subset=[outcome, *tests])
    size = rows.migrants
    if name == "no_migrants":
        size = panel.query("treated").groupby("unit").migrants.first().sum()
    terms = pd.DataFrame({d: (rows.day == d) * rows.treated * size for d in days if d != -1})
    time = {"no_date_fe": [], "date_quadratic": [rows.day, rows.day**2]}
    others = [rows[tests], *time.get(name, [])]
    effects = [pd.get_dummies(rows.unit)]
    effects += [] if name in time else [pd.get_dummies(rows.day, drop_first=True)]
    slopes = np.column_stack([terms, *others]).astype(float)
    fit = sm.OLS(rows[outcome].to_numpy(), np.column_stack([slopes, *effects])).fit()
    both = cov_cluster_2groups(fit, rows.unit.to_numpy(), rows.day.to_numpy() + 30, False)[0]
    n, kept = len(rows), terms.shape[1]
    covariance = 9 / 8 * (n - 1) / (n - slopes.shape[1] - 1) * both[:kept, :kept]
    return pd.Series(fit.params[:kept], terms.columns).reindex(days, fill_value=0), covariance, n


@pytest.mark.parametrize("name", NAMES.split())
def test_each_specification_against_explicit_dummies(panel, name):
    slopes, covariance, n = by_dummies(panel, name)
    before = slopes.loc[:0]
    trend = sm.OLS(before.to_numpy(), before.index.to_numpy()).fit().params[0]
    shown = slopes if name == "unrotated" else slopes - trend * (slopes.index + 1)
    with collect_notes() as notes:
        ours = event_study.estimate_release(panel, RELEASE, SPECIFICATIONS[name], "Here", False)
    np.testing.assert_allclose(ours.daily.estimate, shown, atol=1e-9)
    errors = np.sqrt(np.diag(covariance).clip(0))
    np.testing.assert_allclose(ours.daily.se[ours.daily.day != -1], errors, atol=1e-7)
    total, se = 1000 * shown.loc[0:].sum(), 1000 * np.sqrt(max(covariance[29:, 29:].sum(), 0))
    expected = {"estimate": total, "se": se, "n_obs": n, "unrotated": 1000 * slopes.loc[0:].sum()}
    expected |= {"ci90_lo": total - 1.6448536 * se, "ci95_hi": total + 1.9599640 * se}
    expected |= {"omitted_days": 0}
    assert ours.totals.loc[0, list(expected)].to_dict() == pytest.approx(expected, rel=1e-6)
    assert notes.warnings == []
    assert [(c.before, c.after) for c in notes.counts] == [(549, n)] * (name in ("main", "tests"))


def test_days_on_which_no_unit_of_the_phase_reports_are_counted(panel):
    gap = panel.treated & panel.date.between("2020-05-10", "2020-05-11")
    spec = replace(event_study.MAIN, rotate=False)
    with collect_notes() as notes:
        ours = event_study.estimate_release(panel[~gap], RELEASE, spec, "Here", True)
    assert ours.daily.query("estimate == 0").day.tolist() == [-1, 2, 3]
    assert "2 days have no estimate" in notes.warnings[0]


def test_the_june_specifications_leave_out_the_release_of_august(panel):
    totals = event_study.estimate_india(panel, True).totals
    assert totals.spec.unique().tolist() == NAMES.split()
    assert totals.query("spec == 'cases_jun30'").phase.tolist() == [1, 2]
    assert totals.query("spec == 'main'").ban_days.tolist() == [44, 72, 148]
    with pytest.raises(SkipStepError):
        event_study.estimate_india(panel.assign(migrants=0.0), True)


def test_draws_are_numbered_from_one_and_ranked_within_their_phase(panel):
    chunks = permutation.chunks_of(PermutationSettings(draws=7, chunk_size=3))
    assert chunks == [(1, 3), (4, 6), (7, 7)]
    assert permutation.permute_releases(panel, (4, 6), 1).draw.tolist() == [4, 5, 6] * 3
    pooled = permutation.permute_pooled(panel.assign(control_cases=1.0), (4, 6), 1)
    assert pooled.draw.tolist() == [4, 5, 6]
    draws = pd.DataFrame({"phase": [1] * 4 + [2] * 4, "draw": [1, 2, 3, 4] * 2, "estimate": 9})
    totals = pd.DataFrame({"spec": ["main", "tests", "main"], "phase": [1, 1, 2]})
    ranked = permutation.rank_estimates(
        [draws.assign(rotated=range(8))], totals.assign(estimate=[2.0, 0, np.nan])
    )
    assert ranked["tests"].values.tolist() == [[1, 4, 0.25, 2]]


def test_the_hotspot_keeps_its_people_and_its_last_day_gives_the_urban_infections():
    settings = SeirSettings()
    files = (DATA / "seir_contact_matrix_india.csv", DATA / "seir_age_distribution_india.csv")
    found = simulate_bans(*files, settings.disease, {"one": settings.phase2_2021})
    course, bans = found.hotspot.set_index("day"), found.by_duration.set_index("duration")
    infected = course[["exposed", "infectious", "recovered"]].sum(axis=1)
    people = settings.phase2_2021.source_population + settings.disease.first_exposed
    np.testing.assert_allclose(course.susceptible + infected, people, rtol=1e-12)
    np.testing.assert_allclose(bans.lockdown_infections, infected.loc[1:150], rtol=1e-12)
    np.testing.assert_allclose(bans.urban_infections, infected[189], rtol=1e-12)
    np.testing.assert_allclose(bans.total_infections - bans.rural_infections, infected[189])


def test_a_phase_that_reports_only_on_the_reference_day_has_no_total(panel):
    only_the_reference_day = panel[~panel.treated | panel.date.isin(pd.to_datetime(["2020-05-07"]))]
    spec = replace(event_study.MAIN, time="none")
    ours = event_study.estimate_release(only_the_reference_day, RELEASE, spec, "Here", True)
    assert ours.totals.estimate.isna().all()


def test_the_census_measure_has_one_pooled_run_and_no_curve_for_phase_1(panel):
    rows = panel.assign(control_cases=panel.date.dt.day % 5).query("phase > 1")
    found = estimate_pooled("C", rows, rows)
    assert found.totals.spec.tolist() == ["census_only"]
    assert set(found.daily.phase) == {"all", "2", "3"}
