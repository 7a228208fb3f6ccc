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


def test_text_in_an_unknown_code_page_does_not_stop_the_numbers(tmp_path):
    path = tmp_path / "t.dta"
    pd.DataFrame({"town": ["xxxxx"], "n": [3]}).to_stata(path)
    patched(path, b"xxxxx", "Булга".encode("cp1251"))
    assert read_stata(path, ["n", "town"]).iloc[0].tolist() == [3, "\ufffd" * 5]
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
