import numpy as np
import pandas as pd
import pytest

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.core.small_cells import blank_small_cells
from replikit.tasks.exhibits.csv_tables import to_csv

TABLE = pd.DataFrame(
    {
        "town": list("abcde"),
        "year": 2001,
        "n": [0, 1, 2, 4, 5],
        "mean": [np.nan, 1.5, 2.5, 3.5, 4.5],
        "top": list("vwxyz"),
        "rich": True,
    }
)


def blank(table=TABLE, count=("n",), keep=None, show_count=True, min_cell=2):
    with collect_notes() as notes:
        found = blank_small_cells(table, "wages", list(count), keep, show_count, min_cell)
    return to_csv(found).decode().splitlines(), notes.warnings


def test_a_small_row_keeps_its_labels_alone_and_the_others_are_as_they_were():
    lines, warnings = blank()
    expected = to_csv(TABLE).decode().splitlines()
    expected[2] = "b,,,,,"
    assert lines == expected
    assert [text[:34] for text in warnings] == [
        "wages: 2 rows rest on fewer than 5",
        "wages: 1 row rests on fewer than 2",
    ]


@pytest.mark.parametrize(("min_cell", "blanked"), [(1, ""), (3, "bc"), (5, "bcd"), (6, "bcde")])
def test_a_row_of_exactly_min_cell_stays(min_cell, blanked):
    lines, _ = blank(keep=["town", "year"], show_count=False, min_cell=min_cell)
    assert "".join(line[0] for line in lines if line.endswith("2001,,,")) == blanked


def test_any_of_several_counts_blanks_a_row_whatever_the_index():
    table = pd.DataFrame({"men": [9, 0, 9], "women": [1, 9, 9]}, pd.Index(list("aab"), name="k"))
    assert blank(table, ["men", "women"])[0] == ["k,men,women", "a,,", "a,0,9", "b,9,9"]


@pytest.mark.parametrize(("count", "message"), [("means", "mean 'mean'"), ("top", "a number")])
def test_a_wrong_count_column_is_refused(count, message):
    with pytest.raises(InputError, match=message):
        blank(count=[count])
