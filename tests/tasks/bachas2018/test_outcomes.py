import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from replikit.core.errors import SkipStepError
from replikit.tasks.bachas2018.outcomes import client_activity, client_savings, fit_on_distance
from replikit.tasks.bachas2018.settings import FitSettings, OutcomeSettings

CLIENTS = pd.DataFrame({"client": ["A", "B", "C"]})


@pytest.mark.parametrize(
    ("settings", "change", "checks"),
    [
        ({}, [2, -1, -1], [1, -1, -1]),
        ({"checks_over": "all_card_periods"}, [2, -1, -1], [2.5, -1, -1]),
        ({"period_after": 1, "period_before": -5}, [7, -1, -1], [4, -1, -1]),
    ],
)
def test_activity_compares_two_periods(tmp_path, settings, change, checks):
    pd.DataFrame(
        {
            "client": list("AAAAB"),
            "period": [-6, -5, 0, 1, 0],
            "withdrawals": [1, 2, 3, 9, 1],
            "balance_checks": pd.array([None, None, 1, 4, None], "Int64"),
        }
    ).to_parquet(tmp_path / "panel")
    found = client_activity([tmp_path / "panel"], CLIENTS, OutcomeSettings(**settings)).fillna(-1)
    assert found["withdrawals_change"].tolist() == change
    assert found["balance_checks"].tolist() == checks


@pytest.mark.parametrize(("measure", "change"), [("floored", 300), ("signed", 340)])
def test_savings_change_over_the_year_to_the_switch(tmp_path, measure, change):
    net = pd.DataFrame({"client": list("AAAB"), "bimester": [14, 19, 20, 20]})
    net.assign(net_pesos=[-40, 7, 300, 1], floored_net_pesos=[0, 7, 300, 1]).to_parquet(
        tmp_path / "net"
    )
    switches = [CLIENTS.assign(switch_bimester=20, treated=True)]
    found = client_savings([tmp_path / "net"], switches, CLIENTS, OutcomeSettings(savings=measure))
    assert found["savings_change_pesos"].fillna(-1).tolist() == [change, -1, -1]


@pytest.fixture(scope="module")
def sample():
    random = np.random.default_rng(20)
    block = np.arange(400) // 4
    km = random.exponential(2, 100)[block]
    return pd.DataFrame({"block": block, "km": km, "y": np.sqrt(km) + random.normal(0, km / 4)})


def fit(sample, **settings):
    return fit_on_distance(sample, 4, "y", "km", FitSettings(**settings), "epanechnikov", 90)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"standard_errors": "clustered_by_block"},
        {"observation": "block"},
        {"winsorize_percent": 5},
    ],
)
def test_slopes_agree_with_statsmodels_on_the_trimmed_sample(sample, settings):
    kept = sample[sample["km"] <= sample["km"].nlargest(41).min()]
    errors = {"cov_type": "HC1"}
    if "standard_errors" in settings:
        errors = {"cov_type": "cluster", "cov_kwds": {"groups": kept["block"]}}
    if "observation" in settings:
        kept = kept.groupby("block").mean()
    if "winsorize_percent" in settings:
        kept = kept.assign(y=kept["y"].clip(upper=sample["y"].nlargest(21)[-2:].mean()))
    peer = smf.ols("y ~ km", kept).fit(**errors)
    (slope,) = fit(sample, **settings).slope.itertuples()
    assert slope.n == len(kept)
    assert (slope.slope, slope.se) == pytest.approx((peer.params["km"], peer.bse["km"]))


def test_the_curve_has_fifty_points_over_the_kept_range(sample):
    found = fit(sample.assign(y=3 + 2 * sample["km"]))
    ends = sample["km"].min(), sample["km"].nlargest(41).min()
    assert found.curve["x_km"].tolist() == pytest.approx(np.linspace(*ends, 50))
    assert found.curve["fit"].tolist() == pytest.approx((3 + 2 * found.curve["x_km"]).tolist())
    assert found.slope["bandwidth_km"].item() == pytest.approx(np.ptp(ends) / 20)


def test_too_few_clients_skip_the_figure(sample):
    for few in (sample[:8], sample.assign(y=np.nan)):
        with pytest.raises(SkipStepError, match="too few clients"):
            fit(few)
