import numpy as np
import pandas as pd
import pytest

from replikit.tasks import large_tables
from replikit.tasks.exhibits import large_files
from replikit.tasks.exhibits.csv_tables import to_csv
from replikit.tasks.exhibits.large_files import LargeFile, is_worth_batches
from replikit.tasks.large_tables import batches, cut, load, stacked

FRAME = pd.DataFrame(
    {
        "id": pd.array([None] * 4 + ["=1+1", "a,b", "007"] * 6, "str"),
        "count": pd.array([*range(21), None], "Int64"),
        "metres": [*np.arange(11.0), *[np.nan] * 5, *np.arange(6) / 7],
    }
)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.setattr(large_tables, "BATCH_ROWS", 5)
    monkeypatch.setattr(large_files, "_CSV_ROWS_AT_ONCE", 4)
    FRAME.to_parquet(path := tmp_path / "stored.parquet", row_group_size=7)
    return path


@pytest.mark.parametrize("rows", [1, 4, 11, 22, 50])
def test_a_stored_table_gives_the_batches_that_a_frame_does(stored, rows):
    expected = [FRAME[at : at + rows].reset_index(drop=True) for at in range(0, 22, rows)]
    for table in (FRAME, stored):
        for found, part in zip(batches(table, rows=rows), expected, strict=True):
            pd.testing.assert_frame_equal(found, part)


def test_the_same_rows_give_the_same_file_however_they_were_cut(stored):
    files = [stacked([FRAME[:0], *cut(FRAME, rows)], like=stored).path for rows in (1, 6, 22)]
    assert len({file.read_bytes() for file in files}) == 1
    pd.testing.assert_frame_equal(pd.read_parquet(files[0]), FRAME)
    pd.testing.assert_frame_equal(load(stacked([FRAME[:0]], like=stored).path), FRAME[:0])


@pytest.mark.parametrize("caveat", ["", "Synthetic."])
def test_a_csv_file_is_the_same_whole_or_in_batches(stored, tmp_path, caveat):
    assert is_worth_batches(stored)
    LargeFile([stored], caveat, as_parquet=False).write(tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == to_csv(FRAME, caveat)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME[:4],
        FRAME.set_index("id"),
        FRAME.rename_axis("row"),
        FRAME.assign(day=pd.Timestamp("2020-01-01")),  # written with a time if any row has one
    ],
)
def test_other_tables_are_written_whole(stored, frame):
    frame.to_parquet(stored)
    assert not is_worth_batches(stored)
