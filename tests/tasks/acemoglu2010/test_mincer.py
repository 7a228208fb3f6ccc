import numpy as np
import pytest
import statsmodels.formula.api as smf
from earners import EARNERS, weighted_men

from replikit.core.errors import InputError, SkipStepError
from replikit.tasks.acemoglu2010 import mincer
from replikit.tasks.acemoglu2010.settings import HumanCapitalSettings, MenSettings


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


def test_each_term_counts_the_men_behind_it():
    earners = EARNERS[:9].assign(male=True, age=20.0, school=[13.0] * 8 + [5.0])
    terms = mincer.apply_reference_cell({"A": fit(earners).split}, None).coefficients
    found = terms.set_index(["design", "term"])["men"]
    assert found["cells"].to_dict() == {"constant": 1, "cell_40": 8, "r2": 9}
    assert set(found["poly"]) == {9}
