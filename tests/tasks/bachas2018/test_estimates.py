"""Bands, whiskers and distances, against statsmodels and worked examples."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from replikit.core.errors import InputError, SkipStepError
from replikit.tasks.bachas2018.distances import block_distances
from replikit.tasks.bachas2018.outcomes import fit_on_distance, stack_fits
from replikit.tasks.bachas2018.settings import FitSettings, SurveySettings
from replikit.tasks.bachas2018.survey import survey_shares

random = np.random.default_rng(4)
CLIENTS = pd.DataFrame(
    {"block": range(300), "km": random.uniform(1, 9, 300), "y": random.normal(size=300)}
)


def fit(clients=CLIENTS, figure=4, **settings):
    return fit_on_distance(clients, figure, "y", "km", FitSettings(**settings), "gaussian", 100)


def test_the_band_reaches_196_standard_errors_of_a_weighted_line_to_each_side():
    bandwidth = np.ptp(CLIENTS.km) / 20
    for point in fit().curve[::7].itertuples():
        away = CLIENTS.km - point.x_km
        weights = np.exp(-((away / bandwidth) ** 2) / 2)
        peer = sm.WLS(CLIENTS.y, sm.add_constant(away), weights).fit(cov_type="HC0")
        level, margin = peer.params["const"], 1.96 * peer.bse["const"]
        expected = (level - margin, level, level + margin)
        assert (point.lower, point.fit, point.upper) == pytest.approx(expected)


def test_a_line_needs_three_distances():
    assert fit(CLIENTS[:3], min_distinct_distances=2).slope["n"].item() == 3
    with pytest.raises(SkipStepError):
        fit(CLIENTS[:2], min_distinct_distances=2)


def test_only_the_figures_that_were_made_are_stacked():
    stacked = stack_fits([fit(), None, fit(figure=6)])
    assert stacked.slope["figure"].to_dict() == {0: 4, 1: 6}
    assert stacked.curve.index.tolist() == list(range(100))


def test_block_distances_are_in_km_and_only_for_routes_that_were_found():
    routed = pd.DataFrame(
        {"id": list("xyz"), "distance_m": [1500.0, 9, 9], "straight_m": [1200.0, 500, 250]}
    ).assign(engine="builtin", facility_id="f", status=["ok", "no_route", "too_far"])
    found = block_distances(routed, routed.assign(distance_m=4000.0)[::-1]).fillna(-1)
    columns = ["atm_km", "branch_km", "atm_straight_km"]
    assert found[columns].values.tolist() == [[1.5, 4, 1.2], [-1, -1, 0.5], [-1, -1, 0.25]]


def survey(folder, weights, card=1):
    answers = {"transport_before": [1, 1, 2, 2], "transport_after": 1}
    answers |= {"activity_before": 1, "activity_after": 1, "t325": card, "t4a01a": 1, "w": weights}
    pd.DataFrame(answers).to_csv(folder / "survey.csv", index=False)
    return survey_shares(folder / "survey.csv", SurveySettings(weight_column="w"))


def test_weighted_whiskers_are_those_of_a_weighted_mean(tmp_path):
    weights = [1, 3, 2, 0.5]
    walking = survey(tmp_path, weights).iloc[0]
    peer = sm.WLS([1, 1, 0, 0], np.ones(4), weights).fit(cov_type="HC0")
    expected = peer.params[0] + 1.96 * peer.bse[0] * np.array([-1, 0, 1])
    assert walking[["lower", "share", "upper"]].tolist() == pytest.approx(expected)


def test_a_weight_may_be_zero_but_not_negative_and_someone_must_hold_a_card(tmp_path):
    assert survey(tmp_path, [0, 1, 1, 2])["share"][0] == 0.25
    with pytest.raises(InputError, match="line 3: the weight"):
        survey(tmp_path, [1, -0.5, 1, -1])
    with pytest.raises(InputError, match="no debit card holder"):
        survey(tmp_path, 1, card=0)
