"""The formats with stored types. R writes its own files."""

import bz2
import decimal
import io
import lzma
import pickle
import shutil
import subprocess

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal
from pyarrow import feather
from scipy.io import savemat

from replikit.core.errors import InputError
from replikit.tasks.readers.tables.read import Column, check_table, read_table

COLUMNS = [Column("town"), Column("wage", "number"), Column("day", "date")]
TABLE = pd.DataFrame(
    {
        "town": ["Peñón", None],
        "wage": [1.5, np.nan],
        "day": pd.to_datetime(["2020-01-31", None]).as_unit("us"),
    }
)
SCRIPT = r"""
t <- data.frame(town = c("Pe\u00f1\u00f3n", NA), wage = c(1.5, NA))
t$day <- as.Date(c("2020-01-31", NA))
saveRDS(t, "gzip.rds"); saveRDS(t, "plain.rds", compress = FALSE, version = 2)
saveRDS(t, "ascii.rds", ascii = TRUE); save(t, file = "xz.rda", compress = "xz")
u <- t; u$town <- factor(t$town); u$day <- as.POSIXct(c("2020-01-31 23:30", NA), tz = "Etc/GMT+6")
class(u) <- c("tbl_df", "tbl", "data.frame"); f <- function(x) x + 1
save(u, f, file = "tibble.RData", compress = "bzip2")
v <- data.frame(n = c(50000L, NA), m = 1:2, yes = c(TRUE, FALSE), row.names = c("a", "b"))
save(t, v, file = "two.RData"); saveRDS(1:3, "vector.rds")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    folder = tmp_path_factory.mktemp("R")
    (folder / "write.R").write_text(SCRIPT)
    subprocess.run(["Rscript", "write.R"], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("name", ["gzip.rds", "plain.rds", "ascii.rds", "xz.rda", "tibble.RData"])
def test_r_files_read_as_the_clean_table(name, from_r):
    assert_frame_equal(read_table(from_r / name, COLUMNS), TABLE)
    check_table(from_r / name, COLUMNS)


def test_one_of_several_data_frames_is_named(from_r):
    with pytest.raises(InputError, match=r"t, v\. Set the read option member"):
        read_table(from_r / "two.RData")
    found = read_table(from_r / "two.RData", member="v")
    assert found.assign(n=found.n.fillna(0) ** 2).values.tolist() == [
        ["a", 2_500_000_000, 1, True],
        ["b", 0, 2, False],
    ]
    with pytest.raises(InputError, match="holds no data frame"):
        read_table(from_r / "vector.rds")


WRITERS = {
    "5.xpt": lambda path: pyreadstat.write_xport(TABLE, str(path), file_format_version=5),
    "8.xpt": lambda path: pyreadstat.write_xport(TABLE, str(path)),
    "feather": TABLE.to_feather,
    "csv.bz2": lambda path: path.write_bytes(bz2.compress(TABLE.assign(n=1).to_csv().encode())),
    "csv.xz": lambda path: path.write_bytes(lzma.compress(TABLE.assign(n=1).to_csv().encode())),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_other_formats_read_as_the_clean_table_unless_cut(suffix, tmp_path):
    WRITERS[suffix](path := tmp_path / f"t.{suffix}")
    assert_frame_equal(read_table(path, COLUMNS), TABLE)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="truncated"):
        read_table(path, COLUMNS)


@pytest.mark.parametrize("write", [pq.write_table, feather.write_feather])
def test_stored_numbers_neither_wrap_nor_lose_digits(write, tmp_path):
    columns = {
        "byte": pa.array([100, 1], pa.int8()),
        "unsigned": pa.array([0, 1], pa.uint32()),
        "single": pa.array([2.0**24, 1], pa.float32()),
        "long": pa.array([2**53 + 1, None]),
        "coded": pa.array([100, 1], pa.int8()).dictionary_encode(),
        "money": pa.array([decimal.Decimal("1.125"), None]),
    }
    write(pa.table(columns), tmp_path / "t")
    frame = read_table(tmp_path / "t")
    assert [frame[name][0] - 1 for name in frame] == [99, -1, 2**24 - 1, 2**53, 99, 0.125]
    assert [(frame[name] * 2 + 1)[0] for name in ("byte", "coded", "single")] == [
        201,
        201,
        2**25 + 1,
    ]


def matlab():
    savemat(buffer := io.BytesIO(), {"a": [1]})
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [(matlab(), "MATLAB"), (pickle.dumps([1]), "pickle"), (b"\x89HDF\r\n\x1a\n\0", "HDF5")],
    ids=range(3),
)
def test_a_known_format_is_named_and_not_called_damaged(content, name, tmp_path):
    (tmp_path / "t").write_bytes(content)
    with pytest.raises(InputError, match=name) as raised:
        read_table(tmp_path / "t")
    assert "damaged" not in str(raised.value)
