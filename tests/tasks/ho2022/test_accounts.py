"""Each cleaning rule on a small table. Every case is one trade of one pair of months."""

import pandas as pd
import pytest
from bureau_sql import account, write_set

from replikit.core.notes import collect_notes
from replikit.tasks.ho2022.cleaning import clean_month
from replikit.tasks.ho2022.settings import CleaningSettings

B, LIMIT, HIGH, OFF = "CURRENT_BALANCE", "CREDIT_LIMIT", "HIGH_CREDIT_AMT", "CHARGOFF_AMT"
FLAG, CODE1, CODE2 = "BEST_AMT_FLAG", "NARRATIVE_CODE1", "NARRATIVE_CODE2"
CLOSED, TYPE, UPDATED, OPENED = "CLOSED_INDIC", "ACCT_TYPE", "LAST_UPDATED_DT", "OPENED_DT"
OLD = {OPENED: "20100101"}

# The row of 2020-04, its row of 2020-03 if any, and what it becomes (None: it is removed).
CASES = {
    "flag C takes the limit": ({HIGH: 5000}, None, {"limit": 1000}),
    "a balance over the limit": ({B: 1200}, None, {"limit": 1200}),
    "flag C skips a null limit": ({LIMIT: None, B: -5}, None, {"limit": -5}),
    "flag H takes the highest use": ({FLAG: "H", HIGH: 300}, None, {"limit": 300}),
    "flag H skips a null": ({FLAG: "H"}, None, {"limit": 100}),
    "another flag takes the largest": ({FLAG: "X", HIGH: 5000}, None, {"limit": 5000}),
    "a null flag is another flag": ({FLAG: None, HIGH: 300}, None, {"limit": 1000}),
    "another flag reads null as zero": ({FLAG: "X", LIMIT: None, B: -5}, None, None),
    "no charge-off": ({}, None, {"charge_off": 0, "status": "N"}),
    "TC takes the balance": ({CODE2: "TC", OFF: 40}, None, {"charge_off": 100, "status": "WO"}),
    "TC takes a larger charge-off": ({CODE1: "TC", OFF: 400}, None, {"charge_off": 400}),
    "TC comes before WO": ({CODE1: "WO", CODE2: "TC", OFF: 40}, None, {"charge_off": 100}),
    "WO with nothing charged off": ({CODE2: "WO"}, None, {"charge_off": 100}),
    "WO with a charge-off": ({CODE1: "WO", OFF: 40}, None, {"charge_off": 40, "status": "N"}),
    "another product": ({"PRODUCT_TYPE": "AL"}, None, None),
    "no balance": ({B: None}, None, None),
    "a zero limit": ({B: 0, LIMIT: 0}, None, None),
    "updated three months ago": ({UPDATED: "20200101"}, None, {"balance": 100}),
    "updated a day earlier": ({UPDATED: "20191231"}, None, None),
    "never updated": ({UPDATED: None}, None, None),
    "updated on a day that is none": ({UPDATED: "20200230"}, None, None),
    "with a predecessor": (OLD, {}, {"origin": "exist"}),
    "an unusable predecessor": (OLD, {B: None}, {"origin": "legacy"}),
    "a predecessor is stale by its own month": (OLD, {UPDATED: "20191201"}, {"origin": "exist"}),
    "a stale predecessor": (OLD, {UPDATED: "20191130"}, {"origin": "legacy"}),
    "a predecessor of another product": (OLD, {"PRODUCT_TYPE": "HE"}, {"origin": "legacy"}),
    "a predecessor under another holder": (OLD, {"TU_Consumer_ID": 9}, {"origin": "exist"}),
    "a removed row is still a predecessor": ({}, OLD | {OFF: 100}, None),
    "opened six months ago": ({OPENED: "20191001"}, None, {"origin": "new"}),
    "opened a day earlier": ({OPENED: "20190930"}, None, {"origin": "legacy"}),
    "no opening date": ({OPENED: "n/a"}, None, {"origin": "legacy"}),
    "closed at zero": ({B: 0, CLOSED: "Y"}, {}, {"status": "PD"}),
    "a mortgage at zero": ({B: 0, TYPE: "M"}, {}, {"status": "PD"}),
    "an instalment loan at zero": ({B: 0, TYPE: "I", CLOSED: None}, {}, {"status": "PD"}),
    "nulls at zero are no match": ({B: 0, TYPE: None, CLOSED: None}, {}, {"status": "N"}),
    "written off comes before closed": ({OFF: 100, CLOSED: "Y"}, {}, {"status": "WO"}),
    "closed and owing": ({OFF: 99, CLOSED: "Y"}, {}, {"status": "AC"}),
    "closed in credit": ({B: -5, CLOSED: "Y"}, {}, {"status": "N"}),
    "at zero twice, open": ({B: 0}, {B: 0}, {"status": "N"}),
    "at zero twice, after closing": ({B: 0}, {B: 0, CLOSED: "Y"}, None),
    "at zero twice, a mortgage": ({B: 0}, {B: 0, TYPE: "M"}, None),
    "at zero twice, null closure": ({B: 0}, {B: 0, CLOSED: None}, None),
    "at zero twice, blank closure": ({B: 0}, {B: 0, CLOSED: ""}, {"status": "N"}),
    "at zero twice, null type": ({B: 0}, {B: 0, TYPE: None}, None),
    "owing again after nulls": ({}, {B: 0, TYPE: None, CLOSED: None}, {"status": "N"}),
    "written off last month": ({}, {CODE1: "WO"}, None),
    "partly charged off last month": ({}, {OFF: 99}, {"status": "N"}),
    "charged off at zero last month": ({}, {B: 0, OFF: 1}, None),
    "legacy and paid": (OLD | {B: 0, CLOSED: "Y"}, None, None),
    "legacy and written off": (OLD | {OFF: 100}, None, None),
    "legacy and closed but owing": (OLD | {CLOSED: "Y"}, None, {"status": "AC"}),
    "new and paid": ({B: 0, CLOSED: "Y"}, None, {"status": "PD"}),
}


def clean(folder, now, earlier=None):
    before = earlier and write_set(folder / "earlier", earlier)
    month = clean_month(
        "2020-04", write_set(folder / "now", now), before, [], [], CleaningSettings(), "AB"
    )
    return pd.read_parquet(month.accounts)


@pytest.fixture(scope="module")
def cleaned(tmp_path_factory):
    cases = list(enumerate(CASES.values()))
    now = [account(TU_Trade_ID=n, **row) for n, (row, _, _) in cases]
    earlier = [account(TU_Trade_ID=n, **row) for n, (_, row, _) in cases if row is not None]
    return clean(tmp_path_factory.mktemp("rules"), now, earlier)


@pytest.mark.parametrize("case", CASES)
def test_rule(cleaned, case):
    rows, expected = cleaned[cleaned["trade_id"] == list(CASES).index(case)], CASES[case][2]
    assert rows[list(expected or ["trade_id"])].to_dict("records") == [expected] * bool(expected)


def test_holders_are_the_remaining_rows_of_a_joint_account(tmp_path):
    rows = [
        account(TU_Trade_ID=1),
        account(TU_Trade_ID=2, TU_Consumer_ID=2),
        account(TU_Trade_ID=3, TU_Consumer_ID=3, **{B: None}),
        account(TU_Trade_ID=4, PRODUCT_TYPE="HE"),
        account(TU_Trade_ID=5, Joint_Account_ID=None),
    ]
    holders = clean(tmp_path, rows).set_index("trade_id")["holders"]
    assert holders.fillna(-1).to_dict() == {1: 2, 2: 2, 4: 1, 5: -1}


def test_identical_rows_collapse_after_holders_are_counted(tmp_path):
    assert clean(tmp_path, [account(), account()])["holders"].tolist() == [2]


def test_rows_that_differ_under_one_trade_id_both_stay_with_a_warning(tmp_path):
    with collect_notes() as notes:
        assert len(clean(tmp_path, [account(), account(**{UPDATED: "20200316"})])) == 2
    assert any("share a TU_Trade_ID" in warning for warning in notes.warnings)


def test_a_null_trade_id_has_no_predecessor(tmp_path):
    rows = [account(TU_Trade_ID=None)]
    assert clean(tmp_path, rows, rows)["origin"].tolist() == ["new"]


def test_every_dropped_row_is_counted(tmp_path):
    with collect_notes() as notes:
        kept = clean(tmp_path, [account(), account(), account(TU_Trade_ID=2, **{B: None})])
    dropped = {count.rule: count.before - count.after for count in notes.counts}
    assert {rule: n for rule, n in dropped.items() if n} == {
        "has a balance": 1,
        "is no copy of another row": 1,
    }
    assert len(kept) == 1
