import random

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from bureau_sql import (
    ACCOUNT,
    PERSON,
    account,
    assert_same_rows,
    person,
    run_data_stage,
    write_set,
)

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.ho2022 import bureau
from replikit.tasks.ho2022.cleaning import clean_month
from replikit.tasks.ho2022.series import STATISTICS
from replikit.tasks.ho2022.settings import CleaningSettings

AMOUNTS = [None, 0, 0, 0, -5, 40.1, 100, 100, 250.2]
DATES = [None, "", "20200230", "20190930", "20191001", "20191201", "20200101", *["20200315"] * 9]
AWKWARD = {
    "TU_Consumer_ID": [None, *range(60)],
    "TU_Trade_ID": [None, *range(300)],
    "Joint_Account_ID": [None, None, *range(150)],
    "PRODUCT_TYPE": [None, "AL", *["BC", "BC", "HE"] * 3],
    "ACCT_TYPE": [None, "M", "I", "R", "R", "R"],
    "BEST_AMT_FLAG": [None, "C", "H", "X"],
    "L1": [None, "North Bank", "South Bank"],
    **dict.fromkeys(["CURRENT_BALANCE", "CREDIT_LIMIT", "HIGH_CREDIT_AMT"], AMOUNTS),
    "CHARGOFF_AMT": [*AMOUNTS, *[None] * 12],
    **dict.fromkeys(["NARRATIVE_CODE1", "NARRATIVE_CODE2"], ("TC", "WO", "CZ", *[None] * 12)),
    "CLOSED_INDIC": [None, "Y", "N", "N", ""],
    "LAST_UPDATED_DT": DATES,
    "OPENED_DT": DATES[:8],
}


def awkward_tables(seed):
    """Few distinct values, so that every mix of nulls, ties and repeated ids turns up."""
    choose = random.Random(seed).choice
    months = {}
    for month in ("2020-03", "2020-04"):
        rows = [{name: choose(values) for name, values in AWKWARD.items()} for _ in range(700)]
        months[month] = rows + [choose(rows) for _ in range(30)]
    people = [
        person(
            tu_consumer_id=number,
            Run_Date=month,
            fsa=choose([None, "", "Z9Z", *(f"{letter}1A" for letter in "TTTTTABCEGHJKLMNPRSVXY")]),
            go90=choose([None, "AB", "NU", "XX"]),
            go30=choose([None, 19, 120, 121, 600]),
        )
        for number in range(5, 70)
        for month in (202003, 202004)
    ]
    return months, [*people, people[-1]]


def clean(folder, months, people, partition_rows=10**6):
    earlier, now = (write_set(folder / m, rows, group_rows=250) for m, rows in months.items())
    pooled = [write_set(folder / "people", people, PERSON, group_rows=50)]
    cleaning = CleaningSettings(partition_rows=partition_rows)
    return clean_month("2020-04", now, earlier, [], pooled, cleaning, "AB")


@pytest.mark.parametrize(("seed", "partition_rows"), list(enumerate([10**6] * 6 + [400, 250, 100])))
def test_a_month_agrees_with_literal_sql(tmp_path, seed, partition_rows):
    months, people = awkward_tables(seed)
    ours, ask = clean(tmp_path, months, people, partition_rows), run_data_stage(months, people)
    april = "run = '2020-04-01'"
    assert_same_rows(
        pd.read_parquet(ours.accounts).drop(columns="Run_Date"),
        ask(
            "SELECT TU_Consumer_ID, TU_Trade_ID, Joint_Account_ID, L1, PRODUCT_TYPE, b, lim, c, "
            f"origin, status, holders FROM accounts WHERE {april}"
        ),
    )
    consumers = pd.read_parquet(ours.consumers)
    series = ours.series.set_index(["product", "unit", "area"])[STATISTICS]
    for stem, code in (("bc", "BC"), ("heloc", "HE")):
        theirs = ask(
            f"SELECT id, prov, age, n, balance FROM consumers WHERE {april} AND product = '{code}'"
        )
        columns = ["tu_consumer_id", "prov", "age", f"N_{stem}", f"{stem}_bal"]
        assert_same_rows(consumers[columns].dropna(subset=f"{stem}_bal"), theirs)
        accounts = ask(
            "SELECT prov, b AS balance FROM accounts LEFT JOIN people ON id = TU_Consumer_ID AND "
            f"people.run = accounts.run WHERE accounts.{april} AND PRODUCT_TYPE = '{code}' "
            "AND status IN ('N', 'AC')"
        )
        for unit, rows in (("consumers", theirs[theirs["n"] >= 1]), ("accounts", accounts)):
            for area, some in (("Canada", rows), ("AB", rows[rows["prov"] == "AB"])):
                owed = some["balance"].astype(float)
                expected = [owed.mean(), owed.std(), *owed.quantile([0.25, 0.5, 0.75])]
                np.testing.assert_allclose(series.loc[stem, unit, area], expected, atol=1e-9)
    assert_same_rows(
        ours.card_totals.drop(columns="month"),
        ask(
            "SELECT ifnull(L1, ''), count(*), total(b), total(b * (status = 'N')) FROM accounts "
            f"WHERE {april} AND PRODUCT_TYPE = 'BC' AND status IN ('N', 'AC') GROUP BY 1"
        ),
    )


@pytest.mark.parametrize("partition_rows", [1, 10**6])
def test_identical_rows_with_no_trade_id_count_once(tmp_path, partition_rows):
    twice = [account(TU_Trade_ID=None, OPENED_DT="20200301", LAST_UPDATED_DT="20200401")] * 2
    months = {"2020-03": [account()], "2020-04": twice}
    cleaned = clean(tmp_path, months, [person()], partition_rows)
    assert len(pd.read_parquet(cleaned.accounts)) == 1


def test_the_files_are_the_same_bytes_each_time(tmp_path):
    def contents(month):
        folders = (month.accounts, month.consumers)
        return [[file.read_bytes() for file in sorted(folder.iterdir())] for folder in folders]

    first, second = (clean(tmp_path / name, *awkward_tables(0), 400) for name in "ab")
    assert len(contents(first)[0]) == 2
    assert contents(first) == contents(second)


def test_ids_saved_as_text_in_one_month_still_meet_their_predecessors(tmp_path):
    rows = [account(TU_Trade_ID=n, OPENED_DT=None) for n in range(30)]
    earlier = write_set(tmp_path / "earlier", rows)
    table = pa.Table.from_pylist(rows, ACCOUNT).cast(pa.schema(dict.fromkeys(ACCOUNT.names, "str")))
    pq.write_table(table.rename_columns([n.lower() for n in ACCOUNT.names]), tmp_path / "now")
    month = clean_month(
        "2020-04", tmp_path / "now", earlier, [], [], CleaningSettings(partition_rows=10), "AB"
    )
    assert pd.read_parquet(month.accounts)["origin"].tolist() == ["exist"] * 30


def test_cents_add_up_to_a_break_exactly(tmp_path):
    rows = [account(TU_Trade_ID=n, CURRENT_BALANCE=b) for n, b in enumerate([249.8, 0.05, 0.15])]
    assert 249.8 + 0.05 + 0.15 > 250
    month = clean(tmp_path, {"2020-03": [], "2020-04": rows}, [person()])
    assert pd.read_parquet(month.consumers)[["bc_bal", "deceased"]].values.tolist() == [[250, "N"]]


@pytest.mark.parametrize("rows", [[], [account(PRODUCT_TYPE="AL", TU_Trade_ID=n) for n in (1, 2)]])
def test_a_month_with_nothing_usable_is_empty(tmp_path, rows):
    month = clean(tmp_path, {"2020-03": rows, "2020-04": rows}, [person()], partition_rows=1)
    assert pd.read_parquet(month.consumers).empty
    assert not month.series["n"].any()


@pytest.mark.parametrize("column", ["deceased", "go91", "GO91", "other"])
def test_the_dead_are_known_by_either_column_and_with_neither_there_is_a_warning(tmp_path, column):
    schema = PERSON.append(pa.field(column, pa.string()))
    people = write_set(tmp_path / "people", [person(**{column: "Y"})], schema)
    accounts = write_set(tmp_path / "accounts", [account()])
    with collect_notes() as notes:
        month = clean_month("2020-04", accounts, None, [people], [], CleaningSettings(), "AB")
    found = pd.read_parquet(month.consumers)["deceased"].item(), "go91" in "".join(notes.warnings)
    assert found == (("N", True) if column == "other" else ("Y", False))


@pytest.mark.parametrize("flags", [[0, 1], [False, True], ["n ", "y"]])
def test_the_flag_may_be_stored_as_numbers_or_booleans(tmp_path, flags):
    rows = [person(tu_consumer_id=n, go91=flag) for n, flag in enumerate([*flags, None])]
    people = write_set(tmp_path / "p", rows, PERSON.append(pa.field("go91", pa.array(flags).type)))
    held = write_set(tmp_path / "a", [account(TU_Consumer_ID=n, TU_Trade_ID=n) for n in range(3)])
    month = clean_month("2020-04", held, None, [people], [], CleaningSettings(), "AB")
    assert pd.read_parquet(month.consumers)["deceased"].fillna("").tolist() == ["N", "Y", ""]


@pytest.mark.parametrize(("order", "partition_rows"), [(1, 1), (-1, 1), (-1, 100)])
def test_a_person_who_is_described_twice_counts_once(tmp_path, order, partition_rows):
    rows = [person(fsa="M5V", go91="N"), person(go91="N"), person(tu_consumer_id=2, go91="N")]
    rows += [person(tu_consumer_id=2, fsa="M5V", go91="Y")]
    people = write_set(tmp_path / "p", rows[::order], PERSON.append(pa.field("go91", pa.string())))
    held = write_set(tmp_path / "a", [account(TU_Consumer_ID=n, TU_Trade_ID=n) for n in (1, 2)])
    cleaning = CleaningSettings(partition_rows=partition_rows)
    with collect_notes() as notes:
        month = clean_month("2020-04", held, None, [people], [], cleaning, "AB")
    found = pd.read_parquet(month.consumers).sort_values("tu_consumer_id")
    assert found[["prov", "deceased", "bc_bal"]].values.tolist() == [
        ["AB", "N", 100],
        ["ON", "Y", 100],
    ]
    assert ["rows that differ" in warning for warning in notes.warnings] == [True]


def test_a_set_must_hold_the_month_in_its_name(tmp_path):
    dated = ACCOUNT.append(pa.field("RUN_DATE", pa.string()))
    accounts = write_set(tmp_path / "accounts", [account(RUN_DATE="2020-05-01")], dated)
    with pytest.raises(InputError, match="Run_date is in another month"):
        clean_month("2020-04", accounts, None, [], [], CleaningSettings(), "AB")
    people = write_set(tmp_path / "people", [person()], PERSON)
    with pytest.raises(InputError, match="people has rows whose Run_Date is not in 2020-05"):
        clean_month("2020-05", accounts, None, [people], [], CleaningSettings(), "AB")


def test_months_come_from_the_names_of_sets():
    names = ["ACCOUNT_2020-04-01_PARQ", "account_202003_parq.parquet"]
    assert list(bureau.account_months(names).items()) == [
        ("2020-03", names[1]),
        ("2020-04", names[0]),
    ]
    assert bureau.month_in_name("crcs_ldu_2012_2013_parq") is None
    with pytest.raises(InputError, match="both for 2020-04"):
        bureau.account_months([*names, "account_2020-04_parq"])
    with pytest.raises(InputError, match="gives no month"):
        bureau.account_months(["account_all_parq"])
