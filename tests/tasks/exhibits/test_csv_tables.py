import io

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from replikit.tasks.exhibits.csv_tables import to_csv


def test_formulas_are_neutralised_and_numbers_are_not():
    text = ["=1+1", "+cmd", "-a", "@SUM(A1)", "\tx", " =1", "-0.135", "-1e-05", "007", "NA", None]
    frame = pd.DataFrame({"=head": pd.Categorical(text), "n": -1.5})
    back = pd.read_csv(io.BytesIO(to_csv(frame)), dtype=str, keep_default_na=False)
    assert list(back.columns) == ["'=head", "n"]
    assert back["'=head"].tolist() == [f"'{cell}" for cell in text[:6]] + text[6:-1] + [""]
    assert set(back.n) == {"-1.5"}


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_numbers_keep_every_digit(values):
    back = pd.read_csv(io.BytesIO(to_csv(pd.DataFrame({"x": values}))))
    assert np.array_equal(back.x, values)


def test_row_labels_are_kept_and_row_numbers_are_not():
    assert to_csv(pd.DataFrame({"x": [1]}, index=["mean"])) == b"index,x\nmean,1\n"
    assert to_csv(pd.DataFrame({"x": [1]}, index=[5]), "Made up.") == b"x,data_note\n1,Made up.\n"


@given(st.lists(st.text(alphabet='ab ,"\nñ', min_size=1) | st.none(), min_size=1))
def test_the_file_is_the_one_that_pandas_writes(text):
    frame = pd.DataFrame({"a,b": text, "n": pd.array([7] * len(text)), "x": -3.0, "yes": True})
    frame = frame.assign(day=pd.Timestamp("2020-03-25"), gap=np.nan, small=np.float32(0.1))
    frame.loc[0, ["n", "day"]] = None
    for table in (frame, frame[["gap"]], frame[:0]):
        assert to_csv(table).decode() == table.to_csv(index=False, lineterminator="\n")
