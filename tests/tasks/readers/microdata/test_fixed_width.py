import datetime
import gzip
import re

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.readers.limits import MAX_LINE_BYTES
from replikit.tasks.readers.microdata.fixed_width import (
    Field,
    FixedWidthReader,
    Layout,
    check_fixed_width,
    read_fixed_width,
)

LAYOUT = Layout(
    [
        Field("code", 1, 4, required=True),
        Field("place", 5, 10),
        Field("count", 11, 14, "integer"),
        Field("amount", 15, 22, "number", decimals=1),
        Field("day", 23, 30, "date"),
        Field("month", 31, 36, "month"),
    ],
    max_width=36,
)
LINES = [
    "0012Peñón   -700001.5020080229200712",
    "NA  México0040   -1234",
    "  7 ",
    "0015        +1      .500000000000000",
]
ROWS = [
    ("0012", "Peñón", -7, 1.5, datetime.date(2008, 2, 29), datetime.date(2007, 12, 1)),
    ("NA", "México", 40, -123.4, None, None),
    ("7", None, None, None, None, None),
    ("0015", None, 1, 0.5, None, None),
]


def rows_of(table):
    return [tuple(row.values()) for row in table.to_pylist()]


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("fixed") / "sample.txt"

    def write(content):
        path.write_bytes(content if isinstance(content, bytes) else "\n".join(content).encode())
        return path

    return write


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_line_ending_and_block_size_reads_alike(save, encoding, ending):
    text = ending.join([*LINES[:2], "", "   ", *LINES[2:]])
    for tail, block_bytes in [("", 1 << 20), (ending, 7), (ending + "\x1a", 1)]:
        path = save((text + tail).encode(encoding))
        reader = FixedWidthReader(path, LAYOUT, line_column="line", block_bytes=block_bytes)
        table = pa.Table.from_batches(list(reader))
        assert rows_of(table.drop_columns("line")) == ROWS
        assert table["line"].to_pylist() == [1, 2, 5, 6]


def test_gzipped_and_padded_files_read_alike(save):
    padded = "\n".join(line.ljust(50) for line in LINES).encode()
    assert rows_of(read_fixed_width(save(gzip.compress(padded)), LAYOUT)) == ROWS


def test_characters_beyond_latin_1_take_one_position(save):
    table = read_fixed_width(save(["0001€ ñ 🙂x  12", "0002ab      13"]), LAYOUT)
    assert [row[1:3] for row in rows_of(table)] == [("€ ñ 🙂x", 12), ("ab", 13)]


def test_agrees_with_pandas(save):
    path = save([f"{n:04d}town  {n - 50:4d}{n * 1.37:8.2f}" for n in range(200)])
    peer = pd.read_fwf(path, colspecs=[(0, 4), (10, 14), (14, 22)], header=None, dtype={0: str})
    ours = read_fixed_width(path, LAYOUT).select(["code", "count", "amount"])
    assert rows_of(ours) == list(peer.itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("    SECRET", "'code' (positions 1-4) is blank"),
        ("0001SECRET1 23", "'count' (positions 11-14) is not a whole number"),
        ("0001SECRET 1.5", "'count' (positions 11-14) is not a whole number"),
        ("0001SECRET   1 1,234.5", "'amount' (positions 15-22) is not a number"),
        ("0001SECRET   100001", "'amount' (positions 15-22) is cut short"),
        ("0001SECRET   1     1.020090229", "'day' (positions 23-30) is not a date"),
        ("0001SECRET   1     1.020090228200913", "'month' (positions 31-36) is not a month"),
        ("0001SECRET   1     1.020090228200912 x", "longer than 36 characters"),
        ("0001\tSECRE", "'place' (positions 5-10) holds a control character"),
    ],
)
def test_a_malformed_line_is_named_but_never_quoted(save, line, reason):
    path = save([*LINES[:2], line, *LINES[2:]])
    with collect_notes() as notes:
        assert rows_of(read_fixed_width(path, LAYOUT, max_malformed_share=0.2)) == ROWS
    with pytest.raises(InputError, match="At most 19% may be") as error:
        read_fixed_width(path, LAYOUT, max_malformed_share=0.19)
    for message in (*notes.warnings, str(error.value)):
        assert f"line 3: {reason}" in message
        assert "sample.txt" in message
        assert "SECRE" not in message
    assert [(count.before, count.after) for count in notes.counts] == [(5, 4)]
    assert len(notes.warnings) == 1


def test_a_file_that_breaks_off_is_refused_however_few_lines_are_malformed(save):
    with pytest.raises(InputError, match="breaks off in the middle of line 401"):
        read_fixed_width(save([*LINES * 100, LINES[0][:18]]), LAYOUT, max_malformed_share=0.5)


def test_the_callers_rejections_count_towards_the_share(save):
    reader = FixedWidthReader(save(LINES * 2), LAYOUT, max_malformed_share=0.5, line_column="line")
    with pytest.raises(InputError, match="lines 1, 2, 3, 4, 5 and 3 more: is odd"):
        for batch in reader:
            reader.reject(batch["line"].to_numpy(), "is odd")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\r\n  \r\n", "is empty"),
        (b"code,place,count,amount,day,month\n0012,Town,7,1.5,20080229,200712\n", "lines 1, 2"),
        (b"x" * (MAX_LINE_BYTES + 1), "not fixed-width text"),
    ],
    ids=["empty", "blank", "delimited", "endless line"],
)
def test_the_wrong_file_is_refused_by_the_check_and_by_the_reader(save, content, message):
    for read in (check_fixed_width, read_fixed_width):
        with pytest.raises(InputError, match=message):
            read(save(content), LAYOUT)


def slow_value(text, kind):
    """What Python makes of one field, or ... if it is malformed."""
    text = text.strip(" ")
    pattern = r"[+-]?\d+" if kind == "integer" else r"[+-]?(\d+\.?\d*|\.\d+)"
    if not text:
        return None
    if not re.fullmatch(pattern, text):
        return ...
    if kind == "integer":
        return int(text) if abs(int(text)) < 10**18 else ...
    return pytest.approx(float(text) if "." in text else int(text) / 100, rel=1e-15)


@settings(max_examples=120)
@given(
    st.lists(st.text("0123456789" * 3 + " .-+e", max_size=24), min_size=1, max_size=12),
    st.sampled_from(["integer", "number"]),
)
def test_numbers_agree_with_python(save, texts, kind):
    width = max(1, *map(len, texts))
    layout = Layout([Field("value", 2, width + 1, kind, decimals=2)])
    table = read_fixed_width(
        save([*("x" + text.rjust(width) for text in texts), ""]), layout, max_malformed_share=1
    )
    expected = [slow_value(text, kind) for text in texts]
    assert table["value"].to_pylist() == [value for value in expected if value is not ...]


@given(st.lists(st.dates(datetime.date(1800, 1, 1), datetime.date(2199, 12, 31)), min_size=1))
def test_dates_agree_with_python(save, days):
    layout = Layout([Field("day", 1, 8, "date")])
    table = read_fixed_width(save([f"{day:%Y%m%d}" for day in days]), layout)
    assert table["day"].to_pylist() == days


@settings(max_examples=150)
@given(
    st.lists(
        st.binary(max_size=12)
        | st.text(max_size=12).map(str.encode)
        | st.sampled_from([b"\n", b"\r", b"\xff\xfe", b"\xef\xbb\xbf", *map(str.encode, LINES)])
    ),
    st.integers(1, 200),
)
def test_any_bytes_give_a_result_or_a_clear_error(save, pieces, block_bytes):
    path = save(b"".join(pieces))
    reader = FixedWidthReader(path, LAYOUT, max_malformed_share=0.9, block_bytes=block_bytes)
    try:
        table = pa.Table.from_batches(list(reader))
    except InputError as error:
        assert "sample.txt" in str(error)
    else:
        table.validate(full=True)
        assert table.num_rows == reader.lines - reader.malformed
