import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from replikit.core.errors import InputError
from replikit.tasks.readers.tables import stata
from replikit.tasks.readers.tables.read import Column, read_table
from replikit.tasks.readers.tables.stata import read_stata, stata_columns

VERSIONS = [114, 117, 118]


def patched(path, old, new):
    content = path.read_bytes()
    assert content.count(old) == 1
    path.write_bytes(content.replace(old, new))


@pytest.mark.parametrize("version", VERSIONS)
def test_codes_are_kept_even_if_labels_repeat(version, tmp_path):
    path = tmp_path / "t.dta"
    labels = {"answer": {1: "yes", 2: "other", 9: "other"}}
    pd.DataFrame({"answer": [9, 1, 2]}).to_stata(path, version=version, value_labels=labels)
    assert read_stata(path, ["answer"])["answer"].tolist() == [9, 1, 2]
    assert read_table(path, [Column("answer")])["answer"].tolist() == ["9", "1", "2"]


@pytest.mark.parametrize("letter", [0, 1, 26], ids=[".", ".a", ".z"])
def test_every_missing_value_of_every_type_is_missing(letter, tmp_path):
    path, types = tmp_path / "t.dta", ["int8", "int16", "int32", "float32", "float64"]
    pd.DataFrame({t: np.array([77, 5], t) for t in types}).to_stata(path, write_index=False)
    codes = 101 + letter, 32741 + letter, 2147483621 + letter
    bits = 0x7F000000 + (letter << 11), 0x7FE0000000000000 + (letter << 40)
    patched(path, struct.pack("<bhifd", *[77] * 5), struct.pack("<bhiIQ", *codes, *bits))
    frame = read_stata(path)
    assert frame.iloc[0].isna().all()
    assert frame.iloc[1].tolist() == [5] * 5
    assert set(frame.dtypes) == {np.dtype("float64")}


def test_a_float_is_widened_exactly_and_a_date_stays_a_number(tmp_path):
    frame = pd.DataFrame({"x": np.float32([0.1]), "day": pd.to_datetime(["1960-01-11"])})
    frame.to_stata(tmp_path / "t.dta", write_index=False, convert_dates={"day": "td"})
    assert read_stata(tmp_path / "t.dta").iloc[0].tolist() == [0.10000000149011612, 10]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
@pytest.mark.parametrize("version", VERSIONS)
def test_text_in_either_encoding_in_any_release(version, encoding, tmp_path):
    path, stored = tmp_path / "t.dta", "Peñón’s 5 €".encode(encoding)
    pd.DataFrame({"town": ["x" * len(stored), ""]}).to_stata(path, version=version)
    patched(path, b"x" * len(stored), stored)
    assert read_stata(path)["town"].tolist() == ["Peñón’s 5 €", ""]


@pytest.mark.parametrize("version", VERSIONS)
def test_text_in_an_unknown_code_page_is_an_error_where_it_is_read(version, tmp_path):
    path = tmp_path / "t.dta"
    pd.DataFrame({"town": ["xxxxx"], "n": [3]}).to_stata(path, version=version)
    patched(path, b"xxxxx", "Булга".encode("cp1251"))
    assert read_stata(path, ["n"])["n"].tolist() == [3]
    for read in (read_stata, read_table):
        with pytest.raises(InputError, match=r"column 'town'.*option encoding"):
            read(path)
    assert read_stata(path, encoding="cp1251")["town"][0] == "Булга"


def test_batches_join_up(tmp_path, monkeypatch):
    monkeypatch.setattr(stata, "_BATCH_CELLS", 4)
    frame = pd.DataFrame({"a": pd.array([1, 2, None, 4], "Int16"), "b": list("wxyz")})
    frame.to_stata(tmp_path / "t.dta", write_index=False)
    expected = frame.astype({"a": float})[["b", "a"]]
    pd.testing.assert_frame_equal(read_stata(tmp_path / "t.dta", ["b", "a"]), expected)


def test_a_file_without_observations(tmp_path):
    pd.DataFrame({"a": np.array([], float)}).to_stata(tmp_path / "t.dta", write_index=False)
    assert read_stata(tmp_path / "t.dta").shape == (0, 1)


def test_wrong_files(tmp_path):
    path = tmp_path / "t.dta"
    pd.DataFrame({"HHid": range(99), "b": 1.5}).to_stata(path, write_index=False)
    assert stata_columns(path) == ["HHid", "b"]
    assert list(read_stata(path, ["hhid"])) == ["hhid"]
    with pytest.raises(InputError, match=r"no column 'c'. Columns found: HHid, b"):
        read_stata(path, ["b", "c"])
    path.write_bytes(path.read_bytes()[:-12])
    for read in (read_stata, stata_columns):
        with pytest.raises(InputError, match="truncated"):
            read(path)
    path.write_text("a,b\n1,2\n")
    with pytest.raises(InputError, match="not a Stata file"):
        read_stata(path)


def test_real_files_equal_readstat(shared_data):
    files = sorted((shared_data / "attanasio2015").rglob("*.dta"))
    assert len(files) > 40
    for path in files[::6]:
        expected, _ = pyreadstat.read_dta(
            str(path), encoding="latin1", disable_datetime_conversion=True
        )
        ours = read_stata(path).select_dtypes("number")
        pd.testing.assert_frame_equal(ours, expected[ours.columns].astype(float), check_exact=True)


def with_format(folder, values, display):
    path = folder / "t.dta"
    pd.DataFrame({"t": values}).to_stata(path, write_index=False, version=118)
    patched(path, b"%10.0g\0\0", display.encode().ljust(8, b"\0"))
    return path


# By 2010, 24 leap seconds had passed, which %tC counts and %tc does not.
@pytest.mark.parametrize(
    ("display", "count", "moment"),
    [
        ("%td", 18282, "2010-01-20"),
        ("%-tdCCYY", -1, "1959-12-31"),
        ("%d", 10, "1960-01-11"),
        ("%tw", 2601, "2010-01-08"),
        ("%tm", 601, "2010-02-01"),
        ("%tq", -1, "1959-10-01"),
        ("%th", 101, "2010-07-01"),
        ("%tc", 1579598122120, "2010-01-20 09:15:22.120"),
        ("%tC", 1579598146120, "2010-01-20 09:15:22.120"),
    ],
)
def test_every_date_format(display, count, moment, tmp_path):
    path = with_format(tmp_path, [count, np.nan], display)
    assert read_table(path)["t"].tolist() == [pd.Timestamp(moment), pd.NaT]
    assert read_table(path, [Column("t", "date")])["t"][0] == pd.Timestamp(moment[:10])
    assert read_table(path, [Column("t", "number")])["t"][0] == count


def test_a_year_stays_a_year(tmp_path):
    path = with_format(tmp_path, [1990.0], "%ty")
    found = [
        read_table(path, asked)["t"][0] for asked in (None, [Column("t")], [Column("t", "date")])
    ]
    assert found == [1990, "1990", pd.Timestamp("1990-01-01")]


def test_small_types_are_widened_also_where_only_some_batches_have_gaps(tmp_path, monkeypatch):
    monkeypatch.setattr(stata, "_BATCH_CELLS", 4)
    frame = pd.DataFrame({"age": np.int8([45, 21, 99]), "n": pd.array([300, 2, None], "Int16")})
    frame.to_stata(tmp_path / "t.dta", write_index=False)
    squares = read_table(tmp_path / "t.dta") ** 2
    assert squares.fillna(0).values.tolist() == [[2025, 90000], [441, 4], [9801, 0]]
