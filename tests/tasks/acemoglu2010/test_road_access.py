import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from earners import EARNERS, UNITS, weighted_men

from replikit.core.errors import InputError
from replikit.tasks.acemoglu2010 import road_access
from replikit.tasks.acemoglu2010.settings import MenSettings


def regress(earners=EARNERS, units=UNITS, controls=("slope",)):
    return road_access.regress_on_road_distance(earners, units, None, MenSettings(), controls, True)


def test_road_regressions_on_cell_means_agree_with_statsmodels_on_the_men():
    near = EARNERS.query("dist_km > 0")
    samples = {"": near, " + slope + C(state)": near.dropna(subset="slope")}
    for (more, rows), ours in zip(samples.items(), regress().itertuples(), strict=True):
        men = weighted_men(rows)
        model = smf.wls(f"log ~ np.log(dist_km) + C(age){more}", men, weights=men["w"])
        groups = {"groups": pd.factorize(men["unit"])[0]}
        peer = model.fit(cov_type="cluster", cov_kwds=groups, use_t=True)
        term = [result["np.log(dist_km)"] for result in (peer.params, peer.bse, peer.pvalues)]
        np.testing.assert_allclose(
            [ours.coef, ours.se, ours.p_value, ours.r2], [*term, peer.rsquared]
        )
        assert (ours.n, ours.k, ours.clusters) == (
            len(men),
            len(peer.params),
            men["unit"].nunique(),
        )


def test_no_coefficient_is_given_where_the_units_are_the_states():
    fits = regress(EARNERS.assign(state=EARNERS["unit"]))
    assert fits["coef"].isna().tolist() == [False, True]
    assert fits["dropped"][1] == "slope, log distance"


def test_an_unknown_control_is_an_error():
    with pytest.raises(InputError, match="Did you mean 'slope'"):
        regress(controls=["slop"])


def test_road_distance_is_split_between_and_within_countries():
    def units(distances, population):
        codes = list("abc")[: len(distances)]
        return pd.DataFrame({"unit": codes, "dist_km": distances, "population": population})

    countries = {"A": units([2.0, 7, 0], [100.0, 200, 50]), "B": units([10.0, 20], [60.0, 40])}
    table = road_access.decompose_road_distance(countries, {})
    assert table["units"].tolist() == [2, 2, 4, 4]
    expected = [(0, 0.115338), (0, 0.059612), (0.109444, 0.089333), (0.104145, 0.074985)]
    parts = table[["theil_between_country", "theil_within_country"]]
    np.testing.assert_allclose(parts, expected, atol=5e-7)
