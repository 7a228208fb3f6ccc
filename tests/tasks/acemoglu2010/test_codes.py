import numpy as np
import pandas as pd
import pytest

from replikit.tasks.acemoglu2010.codes import in_code_order, key_of, normalise


@pytest.mark.parametrize(
    "values",
    [["01001", "1001", "1001.0", " 1001 ", "1001.000000", "1001,0"], [1001], [1001.0, np.nan]],
)
def test_spellings_of_a_number_are_one_code(values):
    assert list(normalise(values).cat.categories) == ["1001"]


def test_other_codes_stay_apart():
    codes = ["0", "10", "100", "1.5", "1.50", "01A", "NA", "1E3", "-1"]
    assert normalise([*codes, "000", " "]).tolist() == [*codes, "0", np.nan]


def test_parts_of_a_key_cannot_run_together():
    table = pd.DataFrame({"state": ["1", "11", None, "01"], "town": [11, 1, 5, np.nan]})
    assert key_of(table, ["state", "town"]).fillna("").tolist() == ["1|11", "11|1", "", ""]


def test_numbers_sort_as_numbers():
    table = pd.DataFrame({"unit": ["10|1", "9|20", "9|3"]})
    assert in_code_order(table)["unit"].tolist() == ["9|3", "9|20", "10|1"]
