import math

import numpy as np
import pandas as pd
import pytest

from replikit.tasks.report.moved_cells import compare_tables


def moves(before, after, most=None):
    change = compare_tables("t", pd.DataFrame(before), pd.DataFrame(after), most)
    return [(cell.row, cell.column, cell.before, cell.after) for cell in change.largest]


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_rows_are_paired_and_every_altered_cell_is_found_in_order(seed):
    random = np.random.default_rng(seed)
    labels = pd.MultiIndex.from_product([[2019, 2020], list("abcde"), [1, 2]], names=[*"yzq"])
    before = pd.DataFrame(random.uniform(1, 2, (20, 2)), labels, ["coef", "se"]).reset_index()
    after = before.copy()
    rows, factors = random.choice(20, 4, replace=False), [3.0, 0.5, 1.2, 0.99]
    after.loc[rows, "coef"] *= factors
    change = compare_tables("t", before, after.sample(frac=1, random_state=seed), most=3)
    assert (change.moved_count, change.rows_added, change.rows_removed) == (4, 0, 0)
    assert [cell.change for cell in change.largest] == pytest.approx([2.0, -0.5, 0.2])
    assert change.largest[0].row == "y={}, z={}, q={}".format(*labels[rows[0]])


def test_a_table_in_another_order_has_not_changed():
    table = pd.DataFrame({"id": ["a", "b", None], "n": pd.array([1, None, 3]), "x": [np.nan, 1, 2]})
    assert not compare_tables("t", table, table.iloc[::-1])


def test_counts_and_statuses_are_results_and_not_labels():
    before = {"id": ["a", "b", "c"], "n": [1, 2, 3], "status": ["ok", "ok", "far"]}
    after = {"id": ["a", "b", "c"], "n": [1, 2, 4], "status": ["ok", "far", "far"]}
    assert moves(before, after) == [("id=c", "n", 3, 4), ("id=b", "status", "ok", "far")]


def test_numbers_in_a_text_column_are_ranked_by_size():
    before = {"cell": [*"abc"], "value": ["none", "10", "-0.5"]}
    after = {"cell": [*"abc"], "value": ["0.05", "11", "-1"]}
    assert [row for row, *_ in moves(before, after)] == ["cell=c", "cell=b", "cell=a"]


def test_a_cell_that_is_emptied_or_leaves_zero_has_moved():
    before = pd.DataFrame({"k": [*"abc"], "n": pd.array([1, 0, 5])})
    change = compare_tables("t", before, before.assign(n=pd.array([None, 2, 6])))
    assert [cell.row for cell in change.largest] == ["k=b", "k=c", "k=a"]
    assert math.isinf(change.largest[0].change)


def test_a_row_is_named_in_words_and_a_column_may_change_its_type():
    before = {"column": [1, 2], "outcome": ["loans", "profit"], "level": [0.1, 0.5]}
    after = {"column": [1, 2], "outcome": ["loans", "profit"], "level": ["0.1", "none"]}
    assert moves(before, after) == [("column=2, outcome=profit", "level", 0.5, "none")]


def test_a_grid_of_numbers_labels_a_curve():
    before = {"km": [0.5, 1.0, 1.5], "share": [0.1, 0.2, 0.3]}
    after = {"km": [0.25, 0.5, 1.0, 1.5], "share": [0.05, 0.1, 0.2, 0.4]}
    assert moves(before, after) == [("km=1.5", "share", 0.3, 0.4)]


def test_rows_without_labels_are_paired_in_order():
    before, after = {"slope": [0.5], "n": [10]}, {"slope": [0.7], "n": [10]}
    assert moves(before, after) == [("row 1", "slope", 0.5, 0.7)]


def test_rows_and_columns_that_come_and_go_are_counted():
    before = pd.DataFrame({"k": [*"aab"], "x": [1.5, 2.5, 3.5], "old": 1})
    after = pd.DataFrame({"k": [*"aacd"], "x": [1.5, 2.5, 3.5, 4.5], "new": 1})
    change = compare_tables("t", before, after)
    assert (change.moved_count, change.rows_removed, change.rows_added) == (0, 1, 2)
    assert (change.columns_removed, change.columns_added) == (["old"], ["new"])
    assert compare_tables("t", before.head(0), before).rows_added == 3
