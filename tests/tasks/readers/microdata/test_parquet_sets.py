import datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from replikit.core.errors import InputError
from replikit.tasks.readers.microdata.parquet_columns import StoredColumn
from replikit.tasks.readers.microdata.parquet_sets import ParquetSet

APRIL, LEAP_DAY = datetime.datetime(2020, 4, 1), datetime.datetime(2020, 2, 29)
ID = StoredColumn("id", ("Id",), "integer")


def write(folder, name="part.parquet", group_rows=None, **columns):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), folder / name, row_group_size=group_rows)
    return folder


def read(folder, kind):
    return ParquetSet(folder).read([StoredColumn("x", ("X",), kind)])["x"].to_pylist()


@pytest.mark.parametrize(
    ("kind", "stored", "expected"),
    [
        ("integer", [7.0, float("nan")], [7, None]),
        ("integer", [" 7", ""], [7, None]),
        ("integer", [Decimal(7), None], [7, None]),
        ("text", [7.0, None], ["7", None]),
        ("number", [Decimal("250.01"), None], [250.01, None]),
        ("number", ["250.01", " "], [250.01, None]),
        ("number", [None, None], [None, None]),
        ("code", ["Y ", "Y", "", None], ["Y", "Y", "", None]),
        ("code", [float("nan")], [None]),
        ("code", [1, None], ["1", None]),
        ("day", [20200229, 20190229, 20201301, 20200100, 0, None], [LEAP_DAY, *[None] * 5]),
        ("day", ["20200229", "2020229", "soon", ""], [LEAP_DAY, None, None, None]),
        ("day", [20200229.0, float("nan")], [LEAP_DAY, None]),
        ("day", [LEAP_DAY.date()], [LEAP_DAY]),
        ("month", [202004, None], [APRIL, None]),
        ("month", ["2020-04-01", "20200401"], [APRIL, APRIL]),
        ("month", [APRIL], [APRIL]),
    ],
)
def test_a_column_is_read_whatever_its_stored_type_and_case(tmp_path, kind, stored, expected):
    assert read(write(tmp_path, x=stored), kind) == expected


@pytest.mark.parametrize(
    ("kind", "value"),
    [("integer", "secret"), ("integer", 1.5), ("number", float("inf")), ("month", "secret")],
)
def test_a_wrong_value_is_refused_and_not_quoted(tmp_path, kind, value):
    with pytest.raises(InputError, match=r"part\.parquet: column 'x' must hold") as raised:
        read(write(tmp_path, x=[value]), kind)
    assert "secret" not in str(raised.value)
    assert raised.value.__suppress_context__


def test_a_spark_folder_is_scanned_in_bounded_partitions(tmp_path):
    write(tmp_path, "KIND=BC/a.snappy.parquet", group_rows=2, ID=range(6))
    write(tmp_path, "KIND=HE/b.snappy.parquet", id=[6])
    for name in ("_SUCCESS", ".a.crc"):
        (tmp_path / name).touch()
    absent = StoredColumn("absent", ("absent",), "number", required=False)
    frame = ParquetSet(tmp_path).scan([ID, StoredColumn("kind", ("kind",), "code"), absent], 4)
    pieces = [piece.compute(scheduler="synchronous") for piece in frame.to_delayed()]
    assert [piece["id"].tolist() for piece in pieces] == [[0, 1, 2, 3], [4, 5, 6]]
    assert pieces[1]["kind"].tolist() == ["BC", "BC", "HE"]
    assert pieces[1]["absent"].isna().all()


def test_row_groups_of_other_months_are_not_read(tmp_path):
    months = ParquetSet(write(tmp_path, group_rows=2, x=[202001, 202002, 202003, 202005, 202006]))
    months.skip_other_months(StoredColumn("x", ("x",), "month"), "2020-04")
    assert months.rows == 2


def test_a_missing_column_lists_those_found(tmp_path):
    with pytest.raises(InputError, match=r"no column 'Id'\. It has: x, y"):
        ParquetSet(write(tmp_path, x=[1], y=[2])).check([ID])


def test_an_empty_folder_and_a_cut_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="no Parquet files"):
        ParquetSet(tmp_path)
    file = write(tmp_path, id=[1]) / "part.parquet"
    file.write_bytes(file.read_bytes()[:-9])
    with pytest.raises(InputError, match=r"part\.parquet cannot be read as Parquet"):
        ParquetSet(tmp_path)


def test_a_linked_folder_is_read_once(tmp_path):
    for folder in ("set/a", "disk"):
        (tmp_path / folder).mkdir(parents=True)
        pq.write_table(pa.table({"n": [1]}), tmp_path / folder / "part.parquet")
    for link, target in {"b": "disk", "c": "disk", "a/loop": "set", "0": "set/a"}.items():
        (tmp_path / "set" / link).symlink_to(tmp_path / target)
    assert ParquetSet(tmp_path / "set").rows == 2
