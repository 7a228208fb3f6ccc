import numpy as np
import pandas as pd
import pytest
from mongolia_files import rewrite

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.attanasio2015.bank import link_loans
from replikit.tasks.attanasio2015.settings import BalanceSettings
from replikit.tasks.attanasio2015.synthetic.trial import make_trial
from replikit.tasks.attanasio2015.variables.baseline import baseline_recipes
from replikit.tasks.attanasio2015.variables.consumption import village_prices
from replikit.tasks.attanasio2015.variables.panel import (
    build_panel,
    check_baseline_identity,
    panel_recipes,
    read_panel,
)
from replikit.tasks.attanasio2015.variables.recipes import Variables

NAN = np.nan


def follow(recipe, **answers):
    """A recipe's values for households that left every other question blank."""
    blank = {column: NAN for columns in recipe.reads.values() for column in columns}
    return recipe.build(pd.DataFrame(blank | answers)).astype(float).tolist()


def test_real_outcomes_equal_the_authors_baseline_values(real_panel):
    identity = check_baseline_identity(real_panel)
    assert (len(real_panel.rows), real_panel.gaps, len(identity)) == (1922, {}, 50)
    assert set(identity.households) == {961}
    assert identity[identity.disagreeing > 0].outcome.tolist() == []


def test_the_baseline_identity_notices_a_changed_value_or_gap():
    rows = make_trial(households_per_village=3).panel
    rows.loc[0, "hours"] += 0.1
    rows.loc[2, "BAI"] = NAN
    with collect_notes() as notes:
        identity = check_baseline_identity(Variables(rows, {}))
    assert identity[identity.disagreeing > 0].outcome.tolist() == ["BAI", "hours"]
    assert "BAI, hours" in notes.warnings[0]


def test_every_kind_of_lender_is_credited_with_all_other_loans():
    loans = {
        "amount1_e": [10, 10, 10, NAN],
        "amount2_e": [5, 5, NAN, NAN],
        "source1_e": [1, 5, 3, NAN],
        "source2_e": [5, 2, NAN, NAN],
    }
    recipes = panel_recipes()
    assert follow(recipes["tot_amount_formal_nonX"], **loans) == [30, 15, 0, 0]
    assert follow(recipes["tot_amount_nonbank"], **loans) == [15, 30, 0, 0]
    assert follow(recipes["dum_default"], def3_e=[1, 2, NAN]) == [1, 0, 0]


def test_prices_count_unreported_spending_as_zero_and_fall_back_on_all_villages():
    spent, bought = pd.Series([10, NAN, 7, 40, 3]), pd.Series([1, 2, 0, 2, NAN])
    assert village_prices(spent, bought, pd.Series([1, 1, 1, 2, 3])).tolist() == [5, 5, 5, 20, 10]


@pytest.mark.parametrize(("mend", "monthly"), [(False, 2 + 100), (True, 1 + 10 + 100)])
def test_repairs_in_durables(mend, monthly):
    repairs = {"f_repvec12": [12], "f_repdwe12": [120], "f_repdwe14": [1200]}
    assert follow(panel_recipes(mend)["ln_durc"], **repairs) == pytest.approx([np.log(monthly)])


def test_a_very_large_bank_debt_is_reset_but_stays_in_the_total():
    recipes = baseline_recipes(BalanceSettings(trim_percentile=100))
    debts = {"valueloan_1": [12_300_000, 5000, 7000], "whomowned_1": [1, 1, 5]}
    assert follow(recipes["debt_bank_1000TR2p"], **debts) == [0, 5, 0]
    assert follow(recipes["debt_tot_1000TR2p"], **debts) == [12_300, 5, 7]
    assert follow(recipes["debt_other01"], **debts) == [0, 0, 1]
    assert follow(recipes["debt_o01"], **debts) == [0, 0, 0]


@pytest.mark.parametrize(("all_arms", "kept"), [(True, [1, 2, 3]), (False, [1, 2, 4])])
def test_debts_are_trimmed_twice(all_arms, kept):
    recipes = baseline_recipes(BalanceSettings(trim_percentile=75, trim_on_all_arms=all_arms))
    debts = {"valueloan_2": [1e3, 2e3, 3e3, 4e3, 5e3], "whomowned_2": 2}
    trimmed = follow(recipes["debt_rel_1000TR2p"], treatment=[0, 2, 1, 2, 0], **debts)
    assert [value for value in trimmed if value > 0] == kept


def test_bank_records_give_a_row_per_loan(tmp_path):
    files = {"bank_ids": tmp_path / "ids.dta", "loan_delays": tmp_path / "loans.dta"}
    pd.DataFrame({"rin": [11, 12, NAN], "hhid": [1, NAN, 2]}).to_stata(files["bank_ids"])
    flags = {"Delayed_30": [0, 1, 1, 1], "Delayed_90": [0, NAN, 1, 1], "Default": [NAN, 1, 1, 1]}
    pd.DataFrame({"Rin": [11, 11, 12, NAN], **flags}).to_stata(files["loan_delays"])
    households = pd.DataFrame({"hhid": [1, 2, 3, NAN], "treatment": [2, 2, 0, 2], "followup": 1})
    loans = link_loans(Variables(households, {}), files).rows
    np.testing.assert_equal(loans.hhid.to_numpy(), [1, 1, 2, 3, NAN])
    np.testing.assert_equal(loans.delay_default.to_numpy(), [0, 1, NAN, 0, NAN])


def test_a_saved_panel_reads_back_the_same_in_any_order(random_panel, tmp_path):
    random_panel.rows.iloc[::-1].to_csv(tmp_path / "panel.csv", index=False)
    again = read_panel(tmp_path / "panel.csv")
    pd.testing.assert_frame_equal(again.rows, random_panel.rows, check_like=True)


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("savings", lambda rows: rows.iloc[[0, 1, 0]], r"Savings.dta, observation 3: an earlier"),
        ("savings", lambda rows: rows.assign(totalsav_hh="x"), "text in column 'totalsav_hh'"),
        ("income", lambda rows: rows.assign(treatment=3), "'treatment' is not 0"),
        ("income", lambda rows: rows.assign(treatment=rows.hhid % 3), "rest of the village"),
        ("income", lambda rows: rows.assign(soum=rows.soum.shift()), "1: 'soum' is missing"),
    ],
)
def test_bad_files_are_refused_without_quoting_an_id(random_files, tmp_path, file, damage, message):
    damaged = rewrite(random_files[file], damage, tmp_path / "damaged.dta")
    with pytest.raises(InputError, match=message) as refusal:
        build_panel({"income": random_files["income"], file: damaged})
    assert "900" not in str(refusal.value)


def test_households_absent_from_a_section_are_reported(random_files, tmp_path):
    shorter = rewrite(random_files["savings"], lambda rows: rows.iloc[5:], tmp_path / "short.dta")
    with collect_notes() as notes:
        build_panel({"income": random_files["income"], "savings": shorter})
    assert "Savings.dta has no row for 5 of" in notes.warnings[0]
