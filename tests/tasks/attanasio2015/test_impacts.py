import numpy as np
import pandas as pd
import pytest

from replikit.core.errors import InputError
from replikit.tasks.attanasio2015.exhibits.tables import print_impacts
from replikit.tasks.attanasio2015.impacts import estimate_impacts
from replikit.tasks.attanasio2015.multiple_testing import (
    correct_for_multiple_tests,
    first_draws,
    resample_villages,
)
from replikit.tasks.attanasio2015.settings import StepdownSettings
from replikit.tasks.attanasio2015.synthetic.trial import TRUE_EFFECTS, make_trial
from replikit.tasks.attanasio2015.variables.recipes import Variables


@pytest.fixture(scope="module")
def rows():
    return make_trial(1, households_per_village=100).panel


@pytest.fixture(scope="module")
def table8(rows):
    return estimate_impacts(Variables(rows, {}), "8")


def stepdown(fit, chunk_size):
    starts = first_draws(StepdownSettings(draws=300, chunk_size=chunk_size)).values()
    chunks = [resample_villages(fit.families, first, chunk_size, 5) for first in starts]
    return correct_for_multiple_tests(fit.estimates, chunks, "8", 300)


def test_planted_effects_are_recovered_and_marked(table8):
    marked = stepdown(table8, 300).estimates
    by_name = marked.set_index("outcome")
    for name, effect in (TRUE_EFFECTS | {"ln_totalpc": 0}).items():
        assert abs(by_name.coef[name] - effect) < 3 * by_name.se[name], name
    assert (by_name.rw_level.dum_loan_x, by_name.rw_level.ln_totalpc) == ("0.01", "none")
    coefficients, errors = print_impacts(marked, [], "8", 300).rows[:2]
    assert coefficients[1] == f"{by_name.coef.dum_loan_x:.3f}***"
    assert errors[1] == f"({by_name.se.dum_loan_x:.3f})‡‡‡"


def test_chunk_size_changes_no_digit(table8):
    whole, pieces = stepdown(table8, 1000), stepdown(table8, 37)
    for part in ("estimates", "steps", "draws"):
        pd.testing.assert_frame_equal(getattr(whole, part), getattr(pieces, part), check_exact=True)


def test_too_many_chunks_are_refused():
    with pytest.raises(InputError, match="chunk size"):
        first_draws(StepdownSettings(draws=200_000, chunk_size=1))


def test_a_household_of_unknown_province_leaves_the_regression(rows):
    unknown = rows.rescode % 10 == 0
    gapped = estimate_impacts(Variables(rows.assign(aimag=rows.aimag.mask(unknown)), {}), "8")
    fewer = estimate_impacts(Variables(rows[~unknown], {}), "8")
    columns = ["coef", "se", "n_used"]
    np.testing.assert_allclose(gapped.estimates[columns], fewer.estimates[columns])


def test_an_outcome_that_never_varies_gets_no_estimate(rows):
    fit = estimate_impacts(Variables(rows.assign(soleent=1.0), {}), "8")
    assert fit.estimates.column.tolist() == ["1", "2", "3", "5", "6"]
    assert "column 4: the outcome does not vary" in fit.omissions[0]


def test_unfilled_baseline_transfers_leave_those_who_received_in_both_waves(rows):
    fit = estimate_impacts(Variables(rows, {}), "7", fill_baseline_transfers=False)
    endline = rows.query("followup == 1 and treatment != 1")
    both = endline[["scaled_valuerec_y", "BLscaled_valuerec_y"]].dropna()
    assert fit.estimates.set_index("column").n_used["7"] == len(both)
