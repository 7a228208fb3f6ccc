from datetime import date

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from replikit.tasks.burlig2020.permutation import permuted_excess
from replikit.tasks.burlig2020.remittances.pooled_study import RUNS, estimate_run, phase_migrants

RELEASES = {2: pd.Timestamp("2020-06-05"), 3: pd.Timestamp("2020-08-19")}
DAYS = pd.date_range("2020-03-02", "2020-09-30")


def small_panel(days=DAYS):
    stream = np.random.default_rng(0)
    units = pd.DataFrame(
        {"state": "S", "district": list("ABCDEFGHIJ"), "phase": [1] * 4 + [2, 3] * 3}
    )
    units = units.assign(
        migrants=stream.permutation(10) + 1.0, population=stream.integers(1, 4, 10)
    )
    panel = units.merge(
        pd.DataFrame({"date": days, "control_cases": stream.random(len(days))}), how="cross"
    )
    for name in ("num_cases", "num_deaths", "num_tested_1wk"):
        panel[name] = np.where(
            stream.random(len(panel)) < 0.02, np.nan, stream.poisson(9, len(panel))
        )
    return panel


def with_statsmodels(panel, run):
    """The regression on explicit dummies, and the excess added up day by day."""
    rows = panel.dropna(subset=[run.outcome, *run.controls])
    rows = rows.loc[rows.index.repeat(rows[run.frequencies].astype(int) if run.frequencies else 1)]
    rows = rows.reset_index(drop=True)

    def term(phase, day):
        pooled = min(max(day.date(), date(2020, 4, 15)), date(2020, 9, 15))
        return f"{phase} {pooled}"

    terms = pd.get_dummies(pd.Series(map(term, rows["phase"], rows["date"]))).mul(
        rows["migrants"], axis=0
    )
    terms = terms.loc[:, ~terms.columns.str.endswith("05-08")]
    week = (rows["date"].dt.day_of_year - 1) // 7 - 7
    weeks = {
        "none": [],
        "quadratic": [week.rename("w"), week.rename("w2") ** 2],
        "effects": [pd.get_dummies(week, drop_first=True)],
    }
    design = pd.concat(
        [terms, rows[list(run.controls)], *weeks[run.weeks], pd.get_dummies(rows["district"])],
        axis=1,
    )
    groups = {"groups": pd.factorize(rows["district"])[0]}
    fit = sm.OLS(rows[run.outcome], design.astype(float)).fit(cov_type="cluster", cov_kwds=groups)
    weights = pd.Series(0.0, design.columns)
    for phase, release in RELEASES.items():
        people = panel[panel["phase"] == phase].groupby("district")["migrants"].first().sum()
        for day in DAYS:
            for compared, sign in ((phase, 1), (1, -1)):
                if term(compared, day) in weights:
                    weights[term(compared, day)] += sign * people * (1 if day >= release else -1)
    return fit, weights @ fit.params, np.sqrt(weights @ fit.cov_params() @ weights)


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_each_run_against_explicit_dummies(run):
    # Every ninth day, with those at which something changes, keeps the peer's design small.
    edges = ["04-15", "04-16", "05-08", "06-04", "06-05", "08-18", "08-19", "09-14", "09-15"]
    panel = small_panel(DAYS[::9].union(pd.to_datetime([f"2020-{day}" for day in edges])))
    panel = panel[panel["phase"] > 1] if run.measure == "C" else panel
    peer, excess, se = with_statsmodels(panel, run)
    ours = estimate_run(panel, run, phase_migrants(panel))
    total = ours.totals.iloc[0]
    assert (total["estimate"], total["se"]) == pytest.approx((excess, se), rel=1e-6)
    assert total["n_obs"] == peer.nobs
    daily = ours.daily[(ours.daily["phase"] != "all") & (ours.daily["se"] > 0)]
    dates = pd.Timestamp("2020-05-08") + pd.to_timedelta(daily["day"], unit="D")
    names = daily["phase"] + dates.dt.strftime(" %Y-%m-%d")
    assert len(names) == peer.params.index.astype(str).str.contains("2020").sum()
    np.testing.assert_allclose(daily["estimate"], peer.params[names], rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(daily["se"], peer.bse[names], rtol=1e-6)


def test_a_planted_effect_is_recovered():
    panel = small_panel().fillna(3)
    released = panel["date"] >= panel["phase"].map(RELEASES)
    panel["num_cases"] = 0.5 * panel["migrants"] * released + 2 * panel["num_tested_1wk"]
    migrants = phase_migrants(panel)
    result = estimate_run(panel, RUNS["main"], migrants)
    assert result.totals["estimate"][0] == pytest.approx(
        0.5 * (118 * migrants[2] + 43 * migrants[3])
    )
    curve = result.daily[result.daily["phase"] == "all"].set_index("day")["estimate"]
    in_phase2 = 0.5 * migrants[2] / (migrants[2] + migrants[3])
    np.testing.assert_allclose(curve[[27, 28, 102, 103]], [0, in_phase2, in_phase2, 0.5], atol=1e-8)


def test_a_draw_equals_refitting_with_the_case_series_moved():
    panel, order = small_panel(), np.random.default_rng(1).permutation(10)
    moved = panel.assign(num_cases=panel["num_cases"].to_numpy().reshape(10, -1)[order].ravel())
    refit = estimate_run(moved, RUNS["main"], phase_migrants(panel)).totals["estimate"]
    np.testing.assert_allclose(permuted_excess(panel, order[None]), refit, rtol=1e-7)
