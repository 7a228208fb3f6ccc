import numpy as np
import pandas as pd
import pytest

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.acemoglu2010.country_settings import PriceSettings
from replikit.tasks.acemoglu2010.decomposition import inequality_rows
from replikit.tasks.acemoglu2010.samples import (
    list_unit_incomes,
    population_weights,
    prepare_earners,
    sum_incomes,
)

POPULATION = pd.DataFrame({"unit": ["1", "2", "3", "4"], "population": [100, 200, 60, 40]})


def persons(units, income=1.0, weight=1.0):
    return pd.DataFrame({"unit": pd.Categorical(list(units)), "income": income, "weight": weight})


def worked_example():
    surveys = {
        "A": persons("1122", [1.0, 3, 4, 8], [1.0, 1, 1, 3]),
        "B": persons("3344", [10.0, 10, 10, 30], [2.0, 2, 1, 1]),
    }
    return {
        code: sum_incomes(prepare_earners(survey, 1, None, POPULATION).persons, None)
        for code, survey in surveys.items()
    }


def test_the_worked_example():
    rows = inequality_rows(worked_example(), {})
    assert rows["row"][::2].tolist() == ["A", "B", "all_population", "all_equal"]
    expected = [
        (5.333333, 0, 0.115338, 0.046548, 0.161886),
        (5.333333, 0, 0.145654, 0.074451, 0.220105),
        (14, 0, 0.059612, 0.074750, 0.134362),
        (14, 0, 0.059213, 0.057536, 0.116750),
        (7.5, 0.109444, 0.089333, 0.059709, 0.258486),
        (7.5, 0.099656, 0.124044, 0.070222, 0.293922),
        (9.666667, 0.104145, 0.074985, 0.066970, 0.246099),
        (9.666667, 0.112167, 0.102434, 0.065994, 0.280594),
    ]
    columns = ["mean", "between_country", "between_unit", "within_unit", "total"]
    np.testing.assert_allclose(rows[columns], expected, atol=5e-7)
    np.testing.assert_allclose(rows["p90_p10"][::2], [8 / 1, 30 / 10, 10 / 1, 10 / 3])


def test_a_group_pools_those_of_its_members_that_have_data():
    rows = inequality_rows(worked_example(), {"south": ["B", "C"], "north": ["C"]})
    theil = rows[rows["index"] == "theil"].set_index("row")
    assert list(theil.index[4:]) == ["south_population", "south_equal"]
    assert theil.loc["south_equal", "countries"] == "B"
    assert theil.loc["south_equal", "total"] == pytest.approx(0.134362, abs=5e-7)


def test_weights_add_up_to_the_unit_and_then_to_the_country():
    earners = prepare_earners(persons("122", weight=[5.0, 1, 3]), 1, None, POPULATION).persons
    assert population_weights(earners, None).tolist() == [100, 50, 150]
    assert population_weights(earners[:2], 30).tolist() == [10, 20]
    assert population_weights(persons("12", weight=[1.0, 3]), 8).tolist() == [2, 6]


def test_prices_convert_incomes_and_a_unit_without_a_level_is_dropped():
    factor = PriceSettings(ppp=4, cpi_survey_year=80, cpi_base_year=120).factor
    levels = pd.DataFrame({"unit": ["1", "2"], "price_level": [0.5, 1.5]})
    earners = prepare_earners(persons("123", 80.0), factor, levels, None).persons
    assert earners["income"].tolist() == [60, 20]


def test_units_without_population_are_counted_but_rare_codes_are_not_shown():
    population = POPULATION.assign(population=[100, 0, np.nan, 5])
    with collect_notes() as notes:
        earners = prepare_earners(persons("1" + "2" * 10 + "37"), 1, None, population)
    assert earners.persons["unit"].tolist() == ["1"]
    assert earners.unmatched["code"].tolist() == ["2"]
    assert "3 surveyed units have no population" in notes.warnings[0]
    with pytest.raises(InputError, match="None of the survey's units"):
        prepare_earners(persons("7"), 1, None, population)


def test_the_mean_of_few_respondents_is_withheld():
    incomes = sum_incomes(persons("1" * 9 + "2" * 10, 7.0), None)
    shown = list_unit_incomes({"A": incomes})
    assert shown[["unit", "respondents", "mean_income"]].to_numpy().tolist() == [["2", 10, 7]]
