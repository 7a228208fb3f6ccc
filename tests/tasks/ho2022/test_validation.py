import numpy as np
import pandas as pd
import pytest

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.ho2022.exhibits.figures import widened
from replikit.tasks.ho2022.exhibits.figures_validation import monthly_growth, regional_coverage
from replikit.tasks.ho2022.validation import compare_with_banks, read_totals


@pytest.mark.parametrize("date", ["31/03/2020", "2020-03-31"])
def test_a_run_date_meets_the_banks_return_of_the_day_before(tmp_path, date):
    (tmp_path / "returns.csv").write_text(f"Date,MCP\n{date},80.5\n")
    lenders = {"lender": ["The North Bank (Cards)", "Shop", ""], "balance": [2e9, 1e9, 5e8]}
    with collect_notes() as notes:
        totals = compare_with_banks(
            [pd.DataFrame(lenders).assign(month="2020-04")],
            read_totals(tmp_path / "returns.csv", "bank_returns"),
            ["North Bank (", "North", "South"],
        )
    assert totals.to_dict("records") == [
        {"Date": "2020-03-31", "MCP": 80.5, "tot_bal_all": 3.5, "tot_bal_bank": 2}
    ]
    assert ["'South'" in warning for warning in notes.warnings] == [True]


def test_an_unknown_province_is_refused(tmp_path):
    (tmp_path / "people.csv").write_text("prov,total,geq20\nab,4,3\nCanada,36,28\n")
    with pytest.raises(InputError, match="line 3"):
        read_totals(tmp_path / "people.csv", "population")


def test_growth_is_on_the_calendar_month_before():
    dates = ["2016-12-31", "2017-01-31", "2017-03-31"]
    totals = pd.DataFrame({"Date": dates, "MCP": [80, 84, 90], "tot_bal_all": 1, "tot_bal_bank": 1})
    np.testing.assert_allclose(monthly_growth(totals)["MCP"], [np.nan, 0.05, np.nan])


def test_regions_are_summed_before_ratios_are_taken():
    coverage = pd.DataFrame(
        [["AB", 100, 80, 72, 40], ["NS", 110, 90, 90, 45], ["PE", 12, 10, 5, 5]],
        columns=["prov", "total", "geq20", "N_geq20", "N_geq20_BC"],
    )
    assert regional_coverage(coverage).reset_index().values.tolist() == [
        ["ATL", 0.95, 0.5],
        ["AB", 0.9, 0.5],
    ]


def test_an_axis_widens_only_where_a_finite_value_passes_it():
    assert widened((-30, 30), np.array([5, -np.inf, np.nan])) == (-30, 30)
    assert widened((-30, 30), np.array([70])) == (-30, 75)
