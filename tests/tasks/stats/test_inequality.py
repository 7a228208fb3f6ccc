import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from replikit.tasks.stats.inequality import (
    LEVELS,
    Distribution,
    decompose,
    summarise_inequality,
    unit_sums,
    weighted_quantiles,
)

positive = st.floats(1e-3, 1e6)
people = st.lists(st.tuples(st.integers(0, 8), positive, positive), min_size=1, max_size=30).map(
    lambda rows: pd.DataFrame(rows, columns=["unit", "income", "weight"])
)


def sums_of(persons):
    return unit_sums(persons["unit"], persons["income"].to_numpy(), persons["weight"].to_numpy())


def levels_of(sums):
    return decompose(sums, sums["unit"] // 3)


def indices(income, weight):
    relative = income / np.average(income, weights=weight)
    logs = np.log(relative)
    return np.array([np.average(term, weights=weight) for term in (relative * logs, -logs)])


@given(people)
def test_the_parts_add_up_to_the_index_of_the_persons(persons):
    def of_means(groups):
        totals = persons.assign(income=persons["income"] * persons["weight"]).groupby(groups).sum()
        return indices(totals["income"] / totals["weight"], totals["weight"])

    levels = levels_of(sums_of(persons))
    nested = [of_means(persons["unit"] // 3), of_means(persons["unit"])]
    nested.append(indices(persons["income"], persons["weight"]))
    assert (levels >= 0).all(axis=None)
    np.testing.assert_allclose(levels[LEVELS].cumsum(axis=1).T, nested, atol=1e-10)
    np.testing.assert_allclose(levels["total"], nested[-1], atol=1e-10)


@given(people, positive, positive)
def test_scale_changes_nothing(persons, prices, weights):
    scaled = persons.assign(income=persons["income"] * prices, weight=persons["weight"] * weights)
    np.testing.assert_allclose(levels_of(sums_of(scaled)), levels_of(sums_of(persons)), atol=1e-10)


@given(people, st.integers(2, 4))
def test_partitioning_changes_nothing(persons, parts):
    pieces = [sums_of(piece) for _, piece in persons.groupby(persons.index % parts)]
    added = pd.concat(pieces).groupby("unit", as_index=False).sum()
    np.testing.assert_allclose(levels_of(added), levels_of(sums_of(persons)), atol=1e-10)


def test_rescaling_a_distribution_equals_rescaling_its_persons():
    units, income, weight = pd.Series([1, 1, 2]), np.array([2.0, 5, 2]), np.array([1.0, 3, 4])
    other = Distribution.of(units, income + 1, weight)
    rescaled = Distribution.of(units, income, weight).with_incomes_times(7).with_total_weight(80)
    direct = Distribution.of(units, income * 7, weight * 10)
    pd.testing.assert_frame_equal(*(summarise_inequality([d, other]) for d in (rescaled, direct)))


def test_units_of_one_person_have_no_inequality_within():
    persons = pd.DataFrame({"unit": [0, 1, 4], "income": [3.0, 7, 11], "weight": [1.0, 2, 3]})
    np.testing.assert_allclose(levels_of(sums_of(persons))["within_unit"], 0, atol=1e-15)


def test_a_quantile_is_the_first_value_to_reach_its_share_despite_rounding():
    values = np.arange(10.0, 0, -1)
    assert weighted_quantiles(values, np.full(10, 0.1), [0.1, 0.8, 0.85, 1]).tolist() == [
        1,
        8,
        9,
        10,
    ]


@pytest.mark.parametrize("income", [0, -1, np.nan])
def test_incomes_must_be_positive(income):
    with pytest.raises(ValueError, match="positive"):
        unit_sums(pd.Series([1]), np.array([income]), np.ones(1))
