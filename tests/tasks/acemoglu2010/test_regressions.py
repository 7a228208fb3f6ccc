import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from replikit.core.errors import InputError, SkipStepError
from replikit.core.notes import collect_notes
from replikit.tasks.acemoglu2010 import mincer, road_access
from replikit.tasks.acemoglu2010.settings import HumanCapitalSettings, MenSettings

random = np.random.default_rng(3)
UNITS = pd.DataFrame(
    {
        "unit": list("abcdefghijkl"),
        "state": list("xxxxyyyyzzzz"),
        "population": random.uniform(100, 900, 12),
        "dist_km": [0, *random.uniform(1, 50, 11)],
        "slope": [*random.uniform(0, 9, 11), np.nan],
    }
)
EARNERS = UNITS.sample(900, replace=True, random_state=1, ignore_index=True).assign(
    weight=random.uniform(1, 3, 900),
    age=random.uniform(15, 60, 900).round(),
    male=random.random(900) < 0.8,
    school=np.where(random.random(900) < 0.1, np.nan, random.integers(0, 17, 900)),
    income=random.lognormal(8, 1, 900),
)


def weighted_men(rows):
    men = rows.query("male and 18 <= age <= 55")
    share = men["weight"] / men.groupby("unit")["weight"].transform("sum")
    experience = (men["age"] - men["school"] - 6).clip(lower=0)
    return men.assign(w=share * men["population"], log=np.log(men["income"]), exper=experience)


def fit(earners):
    return mincer.fit_mincer(
        earners, None, MenSettings(), ["cells", "poly"], HumanCapitalSettings()
    )


def test_both_mincer_designs_agree_with_statsmodels():
    men = weighted_men(EARNERS.dropna(subset="school"))
    groups = sum(men["school"] >= cut for cut in (5, 9, 12, 13))
    men["cell"] = 10 * groups + np.minimum(men["exper"] // 10, 3).astype(int)
    fitted = fit(EARNERS)
    split = mincer.apply_reference_cell({"A": fitted.split, "B": None}, 21)
    by_man = mincer.split_income_by_man({"A": fitted.men, "B": None}, split.coefficients)
    formulas = {"cells": "C(cell, Treatment(21))", "poly": "school + exper + I(exper**2)"}
    for design, formula in formulas.items():
        peer = smf.wls(f"log ~ {formula}", men, weights=men["w"]).fit()
        ours = split.coefficients[split.coefficients["design"] == design]["value"]
        np.testing.assert_allclose(ours, [*peer.params, peer.rsquared], rtol=1e-8)
        predicted = np.exp(peer.fittedvalues - peer.params["Intercept"])
        for part, values in {"predicted": predicted, "residual": men["income"] / predicted}.items():
            np.testing.assert_allclose(by_man[f"{part}_{design}"], values)
            sums = split.measures[f"{part}_{design}"]["A"].sums
            np.testing.assert_allclose(
                sums["log"], (men["w"] * np.log(values)).groupby(men["unit"]).sum()
            )


def test_the_reference_cell_is_the_lowest_that_all_countries_have():
    every, schooled, unschooled = (
        fit(EARNERS.query(rule)).split for rule in ("age > 0", "school >= 9", "school < 5")
    )
    assert mincer.apply_reference_cell({"A": every, "B": schooled}, None).reference_cell == 20
    with pytest.raises(InputError, match="Cell 1 has no men in B"):
        mincer.apply_reference_cell({"A": every, "B": schooled}, 1)
    with pytest.raises(InputError, match="No cell"):
        mincer.apply_reference_cell({"A": unschooled, "B": schooled}, None)


def test_a_country_without_men_of_working_age_is_skipped():
    with pytest.raises(SkipStepError, match="aged 18 to 55"):
        fit(EARNERS.query("age > 55"))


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


def test_mincer_cells_that_could_give_a_man_away_are_warned_of():
    cells = np.repeat([0, 1, 2], [10, 9, 1])
    with collect_notes() as notes:
        mincer._fit_cells(np.ones(20), cells, np.ones(20))
    assert notes.warnings[0].startswith("2 of 3 Mincer cells rest on fewer than 10 men")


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
