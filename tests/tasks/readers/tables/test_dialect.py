"""Fuzzing: any bytes give a table or an InputError, and any table as saved gives itself."""

import csv
import io
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from replikit.core.errors import InputError
from replikit.tasks.readers.tables.read import Column, check_table, read_table

COLUMNS = [
    Column("id", unique=True),
    Column("x", "number", required=False),
    Column("n", "integer", required=False, lenient=True),
    Column("day", "date", required=False),
]
FRAGMENTS = [
    *b"id x n day 1 007 1.234 1,5 1e999 -  + 99999999999999999999 01/02/2024 1jan20 NA".split(),
    *(b",", b",", b";", b"\t", b"|", b"\n", b"\n", b"\r", b"\r\n", b'"', b'""', b" ", b"=", b"."),
    *(b"\xe9", b"\xc3\xa9", b"\xef\xbb\xbf", b"\xff\xfe", b"\0", b"\x1a", b"\xc2\xa0", b"sep="),
    *(b"\x1f\x8b", b"PK\x03\x04", b"PAR1\x15", b"<stata_dta>", b"$FL2", b"\x03\x01\x01\x01"),
]
scraps = st.lists(st.sampled_from(FRAGMENTS) | st.binary(max_size=3), max_size=30).map(b"".join)
openings = st.sampled_from([b"", b"id\n", b"id,x\n", b"id;n\n", b"id\tday\n", b"x,id,n,day\n"])


@settings(max_examples=300)
@given(openings, scraps)
def test_any_bytes_give_a_table_or_a_clear_error(tmp_path_factory, opening, rest):
    path = tmp_path_factory.getbasetemp() / "fuzz.csv"
    path.write_bytes(opening + rest)
    with suppress(InputError):
        assert read_table(path).columns.is_unique
    try:
        frame = read_table(path, COLUMNS)
    except InputError as error:
        assert "fuzz.csv" in str(error)
        with suppress(InputError):
            check_table(path, COLUMNS)
    else:
        assert frame["id"].dropna().is_unique
        check_table(path, COLUMNS)


words = st.text("abNAñ019 ,;|\t\n\"'.", min_size=1, max_size=8).map(str.strip)
words = words.filter(lambda word: word and ".0" not in word)  # the code 1.0 is read as 1
rows = st.lists(st.tuples(words, st.floats(-1e9, 1e9), words), min_size=1, max_size=6)


@settings(max_examples=150)
@given(
    rows,
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    st.sampled_from(["", "A title\n", "Table 1; by town, 2020\n\n"]),
)
def test_a_table_in_any_dialect_gives_itself(
    tmp_path_factory, table, separator, ending, encoding, quoting, title
):
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=separator, lineterminator="\n", quoting=quoting)
    writer.writerows([("code", "x", "note"), *table])
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes((title + buffer.getvalue()).replace("\n", ending).encode(encoding))
    columns = [Column("code"), Column("x", "number", thousands=False), Column("note")]
    assert list(read_table(path, columns).itertuples(index=False, name=None)) == table
