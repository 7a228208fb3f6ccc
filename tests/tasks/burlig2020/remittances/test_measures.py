import numpy as np
import pandas as pd
import pytest
from burlig_inputs import census_districts, india_cases, lookups

from replikit.tasks.burlig2020 import cleaned
from replikit.tasks.burlig2020.remittances import measures

MH = "MAHARASHTRA"
UNITS = pd.DataFrame(
    [
        ("BIHAR", "GAYA", 3, 1.0),
        ("BIHAR", "PATNA", 0, 10.0),
        ("BIHAR", "SARAN", 0, 30.0),
        ("BIHAR", "SIWAN", 0, np.nan),
        ("DELHI", "DELHI", 1, 500.0),
        (MH, "MUMBAI", 0, 900.0),
        (MH, "PALGHAR", 1, 2.0),
        (MH, "PUNE", 2, 700.0),
        (MH, "THANE", 5, 4.0),
    ],
    columns=["state", "district", "depositors", "num_cases"],
)
CASES = UNITS.drop(columns="depositors").assign(
    date=pd.Timestamp("2020-06-01"), num_deaths=0.0, num_tested=0.0, num_tested_1wk=0.0
)
DEPOSITORS = UNITS.drop(columns="num_cases")
BORN = pd.DataFrame({"state": ["BIHAR", "DELHI", MH], "migrants": [90, 10, 80]})


def migrants(measure):
    return measure.panel.set_index("district")["migrants"].to_dict()


def test_measure_a_is_scaled_before_the_early_outbreaks_leave():
    measure = measures.measure_by_depositors(CASES, DEPOSITORS, None, 1002)
    assert migrants(measure) == {"GAYA": 752, "PALGHAR": 251, "THANE": 1253}
    assert set(measure.panel["control_cases"]) == {20}


def test_measure_b_shares_each_birth_state_by_depositors():
    measure = measures.measure_by_depositors(CASES, DEPOSITORS, BORN, 1000)
    assert migrants(measure) == {"GAYA": 900, "PALGHAR": 100, "THANE": 500}


def test_measure_c_puts_palghar_in_thane_and_weights_the_other_states():
    people = UNITS[["state", "district"]].assign(population=[1, 2, 3, 3, 5, 1, 1, 1, 1])
    units = measures.Units2011(
        people.assign(parent=people["district"]).drop(columns="population"), people, pd.DataFrame()
    )
    within = pd.DataFrame({"state": MH, "district": ["THANE", "PUNE"], "share": [0.25, 0.75]})
    measure = measures.measure_by_census(CASES, BORN, within, units, lookups(), 1000)
    row = measure.panel.iloc[0]
    assert (len(measure.panel), row["district"], row["migrants"], row["num_cases"]) == (
        1,
        "THANE",
        200,
        6,
    )
    assert row["control_cases"] == pytest.approx((100 * 1 + 200 * 10 + 300 * 30) / 600)


def test_the_real_units_fold_into_the_census_districts():
    units = measures.fold_into_2011_units(india_cases(), census_districts(), lookups())
    parent = units.parents.set_index("district")["parent"]
    expected = {
        "AHMEDABAD": "BOTAD_COMB",
        "DEVBHUMI DWARKA": "MORBI_COMB",
        "KALIMPONG": "DARJEELING",
        "FAZILKA": "FEROZEPUR",
        "JHARGRAM": "PASCHIM MEDINIPUR",
        "HAPUR": "GHAZIABAD",
        "UPPER SIANG": "UPPER SIANG",
    }
    assert parent[list(expected)].to_dict() == expected
    left = units.matches.query("method == 'unmatched'")
    assert left["unit"].tolist() == ["CAPITAL COMPLEX"]
    people = units.populations.set_index("district")["population"]
    assert people[["PALGHAR", "THANE"]].tolist() == [2_990_116, 8_070_032]


def test_a_pooled_count_is_missing_if_any_part_is():
    parents = UNITS[["state", "district"]].assign(parent=UNITS["district"].replace("SIWAN", "GAYA"))
    people = UNITS[["state", "district"]].assign(population=7.0)
    units = measures.Units2011(parents, people, pd.DataFrame())
    panel = measures.measure_on_2011_units(CASES, DEPOSITORS, units, 1000).panel
    assert panel["num_cases"].isna().tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("measure", "expected"),
    [("A", {"GAYA": 8, "RAIGARH": 3, "THANE": 13}), ("B", {"GAYA": 3, "RAIGARH": 1, "THANE": 5})],
)
def test_the_authors_panel_is_rounded_and_cut_to_the_sample(tmp_path, measure, expected):
    flows = UNITS["depositors"]
    saved = CASES.replace("PALGHAR", "RAIGARH").assign(
        remittance_flows=flows,
        T5m_Dremittance=2.5 * flows,
        T5m_TSsbth_DSsremittance=flows,
        num_cases_date_control=1.0,
    )
    saved.to_stata(tmp_path / "a.dta", convert_dates={"date": "td"}, write_index=False)
    read = cleaned.read_cleaned_measure(tmp_path / "a.dta", measure, lookups())
    assert migrants(read) == expected
    assert read.panel["phase"].tolist() == [1, 2, 2]
    assert set(read.panel["date"]) == {pd.Timestamp("2020-06-01")}
