import gzip
import io
import traceback
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.tasks.readers import text
from replikit.tasks.readers.tables.read import (
    Column,
    check_table,
    locate_row,
    read_batches,
    read_table,
    table_columns,
)

COLUMNS = [
    Column("id", unique=True, filled=True),
    Column("town"),
    Column("amount", "number"),
    Column("visits", "integer"),
    Column("first_day", "date"),
]
CLEAN = (
    "id,town,amount,visits,first_day\n"
    "007,Cuautla,1234.5,3,2020-01-31\n"
    "NA,Peñón,-0.25,,2020-02-01\n"
    "10,São José,,12000,\n"
)
EXPECTED = pd.DataFrame(
    {
        "id": ["007", "NA", "10"],
        "town": ["Cuautla", "Peñón", "São José"],
        "amount": [1234.5, -0.25, np.nan],
        "visits": pd.array([3, None, 12000], "Int64"),
        "first_day": pd.to_datetime(["2020-01-31", "2020-02-01", None]).as_unit("us"),
    }
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, *ROWS = CLEAN.splitlines()


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def quoted(separator):
    return lines(*(separator.join(f'"{c}"' for c in row.split(",")) for row in (HEADER, *ROWS)))


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(text, "_FIRST_BLOCK_BYTES", 64)
    monkeypatch.setattr(text, "_LARGEST_BLOCK_BYTES", 256)


AS_SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "DOS": CLEAN.encode("cp850") + b"\x1a",
    "Mac Roman": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "accents apart": CLEAN.replace("ñ", "n\u0303"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": GERMAN,
    "points in thousands": GERMAN.replace("1234", "1.234").replace("12000", "12.000"),
    "spaces in thousands": GERMAN.replace("1234", "1\u202f234").replace("-0,", "−0,"),
    "commas in thousands": CLEAN.replace("1234.5", '"$1,234.50"').replace("12000", '"12,000"'),
    "quoted decimal commas": CLEAN.replace("1234.5", '"1234,5"').replace("-0.25", '"-0,25"'),
    "quoted decimal commas, points in thousands": lines(
        HEADER, '007,Cuautla,"1.234,5",3,2020-01-31', 'NA,Peñón,"-0,25",,2020-02-01', ROWS[2]
    ).replace("12000", "12.000"),
    "separator hint": "sep=;\n" + GERMAN,
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "title": "Visits\n\nExported on:,2024-01-01\n" + CLEAN,
    "title as wide as the table": "a, b, c, d, e\n,,,,\n" + CLEAN,
    "title above semicolons": "Visits, by town, 2020\n" + GERMAN,
    "empty rows": lines("", HEADER, ",,,,", ROWS[0], "", ROWS[1], ROWS[2], ",,,,"),
    "ragged empty rows": lines(HEADER, ",", ROWS[0], "  ", *ROWS[1:]),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "empty first column": lines(*(f",{row}" for row in (HEADER, *ROWS))),
    "separator after rows only": lines(HEADER, *(f"{row}," for row in ROWS)),
    "separator after the header only": lines(f"{HEADER},", *ROWS),
    "headers": lines(" ID ,TOWN,Amount\xa0,Visits,First Day", *ROWS),
    "padding": CLEAN.replace(",", " , "),
    "quotes": quoted(","),
    "padded quotes": quoted(" , "),
    "protected zeros": CLEAN.replace("007", '="007"'),
    "missing codes": CLEAN.replace(",,2020", ",NA,2020").replace("José,", "José,."),
    "whole floats": CLEAN.replace(",3,", ",3.0,").replace("12000", "1.2e4"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"d/t.CSV": CLEAN, "__MACOSX/d/._t.CSV": "x", "README.txt": "x"}),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_text_as_people_save_it_reads_as_the_clean_table(form, saved):
    path = saved(AS_SAVED[form])
    assert_frame_equal(read_table(path, COLUMNS), EXPECTED)
    check_table(path, COLUMNS)


@pytest.mark.parametrize("form", AS_SAVED)
def test_where_blocks_end_changes_nothing(form, saved, small_blocks):
    assert_frame_equal(read_table(saved(AS_SAVED[form]), COLUMNS), EXPECTED)


def write_workbook(path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"About": ["This file"]}).to_excel(book, sheet_name="Notes")
        EXPECTED.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
        book.sheets["Data"]["A1"] = "Visits"


FLOATS = EXPECTED.astype({"visits": float})
TEXT_DATES = EXPECTED.astype({"first_day": "str"})
WRITERS = {
    "xlsx": write_workbook,
    "dta": lambda p: FLOATS.to_stata(p, write_index=False, convert_dates={"first_day": "td"}),
    "118.dta": lambda p: FLOATS.to_stata(p, version=118),
    "sav": lambda p: pyreadstat.write_sav(FLOATS, str(p)),
    "parquet": lambda p: EXPECTED.astype({"town": "category"}).to_parquet(p),
    "dbf": lambda p: pyogrio.write_dataframe(TEXT_DATES, p, driver="ESRI Shapefile"),
}


@pytest.mark.parametrize("packing", ["plain", "gzip", "zip", "misnamed"])
@pytest.mark.parametrize("suffix", WRITERS)
def test_other_formats_read_as_the_clean_table(suffix, packing, tmp_path, saved):
    path = tmp_path / f"año 1.{suffix}"
    WRITERS[suffix](path)
    content = path.read_bytes()
    if packing == "gzip":
        path = saved(gzip.compress(content), f"t.{suffix}.gz")
    elif packing == "zip":
        path = saved(zipped({f"in/t.{suffix}": content}), "t.zip")
    elif packing == "misnamed":
        path = saved(content)
    assert_frame_equal(read_table(path, COLUMNS), EXPECTED)
    check_table(path, COLUMNS)


@pytest.mark.parametrize("suffix", WRITERS)
def test_truncated_binary_tables_are_refused(suffix, tmp_path):
    path = tmp_path / f"t.{suffix}"
    WRITERS[suffix](path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="truncated"):
        read_table(path, COLUMNS)


def test_floats_round_trip_exactly(saved):
    values = np.random.default_rng(0).standard_normal(500) * 10.0 ** np.arange(-250, 250)
    for separator, mark in (",.", ";.", ";,"):
        rows = (f"a{separator}{value!r}".replace(".", mark) for value in values.tolist())
        path = saved(lines(f"id{separator}x", *rows))
        assert np.array_equal(read_table(path, [Column("x", "number")])["x"], values)


def test_long_integers_keep_every_digit(saved):
    path = saved("a,b\n9007199254740993,9007199254740993.0\n1,\n")
    frame = read_table(path, [Column("a", "integer", filled=True), Column("b", "integer")])
    assert frame.dtypes.astype(str).tolist() == ["int64", "Int64"]
    assert frame["a"][0] == frame["b"][0] == 9007199254740993


SECRET = "MARKER77"
WRONG = {
    "not a number": (CLEAN.replace("-0.25", SECRET), r"line 3, column 'amount'.*not a number"),
    "not whole": (CLEAN.replace(",3,", ",3.5,"), r"line 2, column 'visits'.*whole"),
    "infinite": (CLEAN.replace("-0.25", "inf"), r"line 3.*infinite"),
    "no such day": (CLEAN.replace("02-01", "02-30"), r"line 3, column 'first_day'.*not a date"),
    "mixed marks": (GERMAN.replace("-0,25", "-0.25"), r"another decimal mark"),
    "blank id": (CLEAN.replace("\n10,", "\n,"), r"line 4, column 'id'.*blank"),
    "duplicate": (CLEAN + f"\n{SECRET},,,,\n{SECRET},,,,\n", r"line 7.*duplicate.*line 6"),
    "shortened id": (CLEAN.replace("007", "1.7006E+15"), r"line 2.*spreadsheet shortened"),
    "truncated": (CLEAN + f"11,{SECRET}", r"line 5.*2 cells.*truncated"),
    "extra cell": (CLEAN + f"11,{SECRET},1,5,2,2020-01-01\n", r"line 5.*6 cells"),
    "open quote": (CLEAN.replace("2020-01-31", f'"{SECRET}'), r"line 2.*quotation mark"),
    "two stray quotes": (
        CLEAN.replace("Cuautla", f'"{SECRET}').replace("Peñón", '"P'),
        r"line 2.*quotation mark",
    ),
    "missing column": (
        CLEAN.replace("amount", "sum"),
        r"no column 'amount'. Columns found: id, town, sum, visits, first_day",
    ),
    "no header": (lines(f"{SECRET},Cuautla,1.5,3,", *ROWS), r"may be data rather than a header"),
    "no header, no figures": (lines(f"{SECRET},a,NA,NA,", *ROWS), r"may be data"),
    "column twice": (CLEAN.replace("\n", ",town\n"), r"two columns that could be 'town'"),
    "header only": (lines(HEADER), r"no rows"),
    "blank": ("\n \n", r"empty"),
    "Cyrillic": (
        CLEAN.replace("Peñón", "Улаанбаатар").encode("cp1251", "ignore"),
        r"line 3, column 'town'.*unknown encoding",
    ),
    "two encodings": (CLEAN.encode() + "11,León,,,\n".encode("cp1252"), r"line 5.*encoding"),
    "zeros at the end": (CLEAN.encode() + bytes(50), r"line 5.*binary"),
    "PDF": (b"%PDF-1.7\n", r"it is a PDF"),
    "old Excel": (b"\xd0\xcf\x11\xe0" + bytes(50), r"old or password-protected Excel"),
    "JSON": ('{"error": "not found"}', r"it is JSON"),
}


@pytest.mark.parametrize("read", [read_table, check_table])
@pytest.mark.parametrize("fault", WRONG)
def test_wrong_input_names_the_cause_and_quotes_no_row(fault, read, saved):
    content, message = WRONG[fault]
    with pytest.raises(InputError, match=message) as raised:
        read(saved(content), COLUMNS)
    assert "table.csv" in str(raised.value)
    assert SECRET not in "".join(traceback.format_exception(raised.value))


def test_check_lists_every_problem_at_once(saved):
    path = saved(CLEAN.replace("town", "city").replace("-0.25", "x").replace("02-01", "x"))
    with pytest.raises(InputError) as raised:
        check_table(path, COLUMNS)
    assert all(f"'{name}'" in str(raised.value) for name in ("town", "amount", "first_day"))


def test_check_reads_only_the_head(saved, small_blocks):
    path = saved(lines("day,n", *["01/02/2024,1"] * 500, "13/02/2024,x"))
    columns = [Column("day", "date"), Column("n", "integer")]
    check_table(path, columns)
    with pytest.raises(InputError, match="line 502"):
        read_table(path, columns)


def test_an_unknown_encoding_matters_only_where_it_is_read(saved):
    path = saved("id,town\n1,Улаанбаатар\n".encode("cp1251"))
    assert read_table(path, [Column("id")])["id"].tolist() == ["1"]
    assert read_table(path, [Column("town")], encoding="cp1251")["town"][0] == "Улаанбаатар"


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("a,x\nb,1.234\n", [1.234]),
        ("a;x\nb;1.234\nc;0,5\n", [1234, 0.5]),
        ("a;x\nb;1,234\nc;0,5\n", [1.234, 0.5]),
        ("a;x\nb;1,234\nc;0.5\n", [1234, 0.5]),
        ("a;x\n0,5;1.234\n", [1234]),
        ('a,x\nb,"1,234"\nc,"12,34,567"\n', [1234, 1234567]),
        ("a;x\nb;1.234e2\n", [123.4]),
        ("a;x\nb;1.234\n", None),
        ("a\tx\nb\t1,234\nc\t12\n", None),
        ('a,x\nb,"1,234"\n', None),
    ],
)
def test_a_decimal_mark_is_shown_or_refused(content, values, saved):
    column = [Column("x", "number")]
    if values is None:
        with pytest.raises(InputError, match=r"line 2, column 'x'.*ambiguous"):
            read_table(saved(content), column)
    else:
        assert read_table(saved(content), column)["x"].tolist() == values


def test_the_last_row_settles_the_first_batch(saved, small_blocks):
    path = saved(lines("day;x", *["01/02/2024;1.234"] * 200, "01/13/2024;0,5"))
    batches = list(
        read_batches(path, [Column("day", "date"), Column("x", "number")], batch_rows=50)
    )
    assert list(map(len, batches)) == [50, 50, 50, 50, 1]
    assert batches[0].iloc[0].tolist() == [pd.Timestamp("2024-01-02"), 1234]


def test_points_taken_as_decimals_are_not_later_taken_as_thousands(saved, small_blocks):
    path = saved(lines("a,x", *["b,1.234"] * 200, 'b,"1.234,5"'))
    with pytest.raises(InputError, match=r"line 202.*another decimal mark"):
        read_table(path, [Column("x", "number")])


def test_cells_of_several_lines_across_blocks(saved, small_blocks):
    notes = [f'say "{n}",\nthen\n\n{"x" * n}!' for n in range(60)]
    path = saved(pd.DataFrame({"n": range(60), "note": notes}).to_csv(index=False))
    assert read_table(path, [Column("note")])["note"].tolist() == notes
    assert locate_row(path, 59) == f"line {2 + 4 * 59}"


def test_a_row_is_kept_if_only_the_wanted_cells_are_blank(saved):
    frame = read_table(saved("a,x\nb,\n,\nc,1\n"), [Column("x", "number")])
    assert frame["x"].isna().tolist() == [True, False]


def test_column_options(saved):
    path = saved("Código,pay,day\n1101,-99,01/02/2024\n01102,n.d.,\nA1,7,\n")
    columns = [
        Column("code", aliases=("codigo",), width=5),
        Column("pay", "number", missing=("-99",), lenient=True),
        Column("day", "date", day_first=True),
        Column("absent", required=False),
    ]
    with collect_notes() as notes:
        frame = read_table(path, columns)
    assert list(frame) == ["code", "pay", "day"]
    assert frame["code"].tolist() == ["01101", "01102", "A1"]
    assert frame["pay"].fillna(0).tolist() == [0, 0, 7]
    assert frame["day"][0] == pd.Timestamp("2024-02-01")
    assert "1 cells of column 'pay'" in notes.warnings[0]


@pytest.mark.parametrize("content", [CLEAN, "Visits\n\n" + GERMAN, AS_SAVED["empty columns"]])
def test_without_columns_numbers_are_inferred_and_codes_stay_text(content, saved):
    path = saved(content)
    assert table_columns(path) == list(EXPECTED)
    assert_frame_equal(read_table(path), FLOATS.astype({"first_day": "str"}))


def test_codes_stored_as_numbers(tmp_path):
    path = tmp_path / "t.parquet"
    pd.DataFrame({"a": [17.0, None], "b": np.float32([170060001, 1])}).to_parquet(path)
    assert read_table(path, [Column("a")])["a"][0] == "17"
    with pytest.raises(InputError, match=r"row 1, column 'b'.*lost its last digits"):
        read_table(path, [Column("b")])


def test_workbook_cells_as_excel_shows_them(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.active.append(["id", "block", "day", "x"])
    book.active.append([7, 1700600010048000, datetime(2020, 1, 2, 9), 1.234])
    book.active["A2"].number_format = "000"
    book.save(path)
    frame = read_table(path, [Column("id"), Column("day", "date"), Column("x", "number")])
    assert frame.iloc[0].tolist() == ["007", pd.Timestamp("2020-01-02"), 1.234]
    with pytest.raises(InputError, match=r"row 2, column 'block'.*losing digits"):
        read_table(path, [Column("block")])

    book.copy_worksheet(book.active)
    book.save(path)
    with pytest.raises(InputError, match="several sheets"):
        read_table(path, [Column("id")])

    book.active["D2"] = "=1+1"
    book.save(path)
    with pytest.raises(InputError, match="results were not saved"):
        read_table(path, [Column("x", "number")])


@pytest.mark.parametrize(
    ("cells", "kind", "message"),
    [
        ([1.234, "1,5"], "number", r"row 2.*another decimal mark"),
        ([datetime(2020, 1, 2), "13/02/2020"], "date", r"row 3.*takes days for months"),
    ],
)
def test_a_workbook_column_that_excel_half_converted_is_refused(cells, kind, message, tmp_path):
    pd.DataFrame({"x": cells}).to_excel(tmp_path / "t.xlsx", index=False)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "t.xlsx", [Column("x", kind)])


def test_a_row_of_totals_is_left_out_only_if_labelled_and_adding_up(saved):
    def read(last_row, columns):
        with collect_notes() as notes:
            frame = read_table(saved(lines("town,n", "a,1", "b,2", last_row)), columns)
        return frame["n"].tolist(), len(notes.warnings)

    assert read("Total,3", [Column("n", "integer")]) == read("TOTAL:,3", None) == ([1, 2], 1)
    assert read("c,3", None) == ([1, 2, 3], 0)
    assert read("Total,4", None) == ([1, 2, 4], 1)


def test_a_sign_in_a_header_makes_it_another_column(saved):
    with pytest.raises(InputError, match="no column 'income'"):
        read_table(saved("id,income %\n1,2\n"), [Column("income", "number")])


@pytest.mark.parametrize("columns", [None, [Column(name, "number") for name in "abc"]])
def test_a_workbook_s_true_numbers_are_told_from_text(columns, tmp_path):
    frame = pd.DataFrame({"a": ["0,5"], "b": ["12.000"], "c": [1.234]})
    frame.to_excel(tmp_path / "t.xlsx", index=False)
    assert read_table(tmp_path / "t.xlsx", columns).iloc[0].tolist() == [0.5, 12000, 1.234]
