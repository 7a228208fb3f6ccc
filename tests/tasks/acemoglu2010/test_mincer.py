import numpy as np
import pytest
import statsmodels.formula.api as smf
from earners import EARNERS, weighted_men

from replikit.core.errors import InputError, SkipStepError
from replikit.core.notes import collect_notes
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


def test_mincer_cells_that_could_give_a_man_away_are_warned_of():
    cells = np.repeat([0, 1, 2], [10, 9, 1])
    with collect_notes() as notes:
        mincer._fit_cells(np.ones(20), cells, np.ones(20))
    assert notes.warnings[0].startswith("2 of 3 Mincer cells rest on fewer than 10 men")
