"""Sheets and text tables follow the same rules, and the options settle what they refuse."""

import csv
import gzip
import zipfile

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from table_files import write_ods, write_xls, write_xlsx

from replikit.core.errors import InputError
from replikit.core.notes import collect_notes
from replikit.core.read_options import ReadOptions, reading_with
from replikit.tasks.readers import text
from replikit.tasks.readers.tables.read import Column, check_table, read_batches, read_table

HEADER, ROWS = ["town", "wage", "hours"], [["Ayr", 1.5, 30], ["Bray", 2.25, 40], ["Cork", 3.5, 20]]
TABLE = pd.DataFrame(ROWS, columns=HEADER)
NAMED = [Column("town"), Column("wage", "number"), Column("hours", "integer", filled=True)]


def write_csv(path, rows, padded=True, separator=","):
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [[*row, *[""] * (3 - len(row)) * padded] for row in rows]
        csv.writer(file, delimiter=separator).writerows(rows)


WRITERS = {
    "csv": write_csv,
    "ragged.csv": lambda path, rows: write_csv(path, rows, False, ";"),
    "xlsx": lambda path, rows: write_xlsx(path, {"Data": rows}),
    "ods": lambda path, rows: write_ods(path, {"Data": rows}),
    "xls": lambda path, rows: write_xls(path, {"Data": rows}),
}


@pytest.fixture(params=WRITERS)
def save(request, tmp_path):
    def save(rows):
        WRITERS[request.param](tmp_path / f"t.{request.param}", rows)
        return tmp_path / f"t.{request.param}"

    return save


@pytest.fixture
def saved(tmp_path):
    def save(content, name="t.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


REFUSED = {
    "units": ([HEADER, ["", "EUR", "h"], *ROWS], {"skip_below_header": 1}),
    "labels": (
        [HEADER, ["Town", "Wage", "Hours"], ["", "$", "%"], *ROWS],
        {"skip_below_header": 2},
    ),
    "years": ([HEADER, ["", 2019, 2020], *ROWS], {"skip_below_header": 1}),
    "dashes": ([HEADER, ["", "-", "-"], *ROWS], {"skip_below_header": 1}),
    "no colon": ([HEADER, *ROWS, ["Source OECD"]], {"skip_footer": 1}),
    "any label": ([HEADER, *ROWS, ["Data: BLS"]], {"skip_footer": 1}),
    "source": ([HEADER, *ROWS, ["Source: a survey"]], {"skip_footer": 1}),
    "source in two cells": ([HEADER, *ROWS, ["Source:", "a survey"]], {"skip_footer": 1}),
    "after a gap": ([HEADER, *ROWS, [], ["Our survey"], [], ["1", "a\nb"]], {"skip_footer": 2}),
    "starred": ([HEADER, *ROWS, ["* Provisional"], [], []], {"skip_footer": 1}),
    "a sentence": ([HEADER, *ROWS, ["All wages are before tax"]], {"skip_footer": 1}),
}


@pytest.mark.parametrize("columns", [None, NAMED, NAMED[:1]], ids=["all", "named", "text only"])
@pytest.mark.parametrize("case", REFUSED)
def test_a_row_that_is_no_data_is_refused_until_an_option_settles_it(case, columns, save):
    rows, options = REFUSED[case]
    path, ((option, count),) = save(rows), options.items()
    for read in (read_table, check_table):
        with pytest.raises(InputError, match=option + f" = {count}" * (option == "skip_footer")):
            read(path, columns)
    found = read_table(path, columns, **options)
    assert_frame_equal(found, TABLE[list(found)])


def test_metadata_as_wide_as_the_table_is_not_its_header(save):
    path = save([["Database", "Wages", "Final"], [], HEADER, *ROWS])
    assert_frame_equal(read_table(path, NAMED), TABLE)
    with pytest.raises(InputError, match="header_row = 3"):
        read_table(path)
    assert_frame_equal(read_table(path, header_row=3), TABLE)


@pytest.mark.parametrize("notes", [51, 200])
@pytest.mark.parametrize("columns", [None, NAMED])
def test_a_header_past_the_limit_is_refused_with_the_limit(notes, columns, save):
    path = save([*[["A note on the data"]] * notes, HEADER, *ROWS])
    with pytest.raises(InputError, match=r"at most 50 rows.*header_row"):
        read_table(path, columns)
    assert_frame_equal(read_table(path, columns, header_row=notes + 1), TABLE)


@pytest.mark.parametrize("columns", [None, NAMED[:2]])
def test_a_cell_beyond_the_header_is_refused(columns, save):
    with pytest.raises(InputError, match=r"(line|row) 5: the row has 4 cells"):
        read_table(save([HEADER, *ROWS, ["Derry", "North", 2, 35]]), columns)


@pytest.mark.parametrize("town", ["Derry", "New Ross"])
def test_a_last_row_with_missing_values_is_data(town, save):
    assert read_table(save([HEADER, *ROWS, [town, "", ""]]))["town"][3] == town


def test_zero_says_that_a_row_is_data(save):
    path = save([HEADER, ["Alva", "low", "few"], *ROWS, ["Note: Ayr", "", ""]])
    assert len(read_table(path, skip_below_header=0, skip_footer=0)) == 5


@pytest.mark.parametrize("columns", [None, NAMED[:1], ["hours"]])
def test_a_total_above_footnotes_goes_whichever_columns_are_asked_for(columns, save):
    path = save([HEADER, *ROWS, ["Total", 7.25, 90], ["Source: a survey"]])
    assert len(read_table(path, columns, skip_footer=1)) == 3


def test_the_foot_of_a_long_packed_file(saved, monkeypatch):
    monkeypatch.setattr(text, "_FIRST_BLOCK_BYTES", 64)
    monkeypatch.setattr(text, "_LARGEST_BLOCK_BYTES", 256)
    rows = "".join(f'{n},"a\nb"\n' for n in range(900))
    path = saved(gzip.compress(f"n,t\n{rows}\nNotes:\n".encode() + b"x\n" * 40 + b",\n" * 900))
    batches = read_batches(path, [Column("n", "integer")], batch_rows=400, skip_footer=41)
    assert pd.concat(batches)["n"].tolist() == list(range(900))
    with pytest.raises(InputError, match=r"line 1,803.*skip_footer = 41"):
        read_table(path)


@pytest.mark.parametrize(
    "content",
    [
        '"town" "wage" "hours"\n"Ayr" 1.5 30\n"Bray" 2.25 40\n"Cork" 3.5 20\n',
        '"town" "wage" "hours"\n"1" "Ayr" 1.5 30\n"2" "Bray" 2.25 40\n"3" "Cork" 3.5 20\n',
        '"town"\t"wage"\t"hours"\n"1"\t"Ayr"\t1.5\t30\n"2"\t"Bray"\t2.25\t40\n"3"\t"Cork"\t3.5\t20\n',
        "  town  wage hours \n   Ayr   1.5    30 \n  Bray  2.25    40\n\n  Cork   3.5    20\n",
        "town wage hours\nAyr 1,5 30\nBray 2,25 40\nCork 3,5 20\n",
    ],
)
@pytest.mark.parametrize("columns", [None, NAMED])
def test_columns_between_spaces_and_r_s_row_names(content, columns, saved):
    assert_frame_equal(read_table(saved(content), columns)[HEADER], TABLE)


def test_words_between_spaces_stay_one_column_unless_told(saved):
    path = saved("full name\nAnn Lee\nBo Ray\n")
    with collect_notes() as notes:
        assert read_table(path).shape == (2, 1)
    assert "option separator" in notes.warnings[0]
    assert read_table(path, separator="space").shape == (2, 2)
    assert read_table(saved("address\n12 Main\n14 High Street\n9 Low Road\n")).shape == (3, 1)


@pytest.mark.parametrize("columns", [None, ["pop"], [Column("pop", "number")]])
def test_a_mark_is_read_alike_whichever_columns_are_asked_for(columns, saved):
    path = saved('id,pop,rate\na,1.234,"0,5"\nb,12.345,"1,25"\n')
    assert read_table(path, columns)["pop"].tolist() == [1234, 12345]
    path = saved('id,pop,answers\na,1.234,"1,2"\nb,12.345,"2,4"\n')
    with pytest.raises(InputError, match="option decimal"):
        read_table(path, columns)
    assert read_table(path, ["pop"], decimal=".")["pop"].tolist() == [1.234, 12.345]


def test_a_code_saved_as_a_float_is_the_code_unless_others_have_fractions(saved):
    path = saved("fips,icd\n1001.0,250.0\n,250.1\n10.00,\n")
    found = read_table(path, [Column("fips"), Column("icd")]).fillna("")
    assert found.values.tolist() == [["1001", "250.0"], ["", "250.1"], ["10", ""]]
    assert read_table(path, [Column("fips", width=5)])["fips"][0] == "01001"


def test_plain_names_are_read_as_if_all_were(saved):
    path = saved("Town,Wage,zip\nAyr,1.5,007\n")
    assert read_table(path, ["wage", Column("town"), "zip"]).values.tolist() == [
        [1.5, "Ayr", "007"]
    ]
    assert list(read_table(path, "wage")) == ["wage"]
    with pytest.raises(InputError, match="no column 'pay'"):
        read_table(path, ["pay"])


@pytest.mark.parametrize(
    ("content", "kind", "options", "value"),
    [
        (b"a;x\nb;1.234\n", "number", {"decimal": ","}, 1234),
        (b"a;x\nb;1.234\n", "number", {"decimal": "."}, 1.234),
        (b"a,x\nb,01/02/2024\n", "date", {"day_first": False}, pd.Timestamp("2024-01-02")),
        (b"a,x\nb,2\nc,..\n", "number", {"missing": [".."]}, 2),
        ("a,x\nb,北京市\n".encode("gbk"), "text", {"encoding": "gbk"}, "北京市"),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(content, kind, options, value, saved):
    path, columns = saved(content), [Column("x", kind)]
    with pytest.raises(InputError, match=f"read option {next(iter(options))}"):
        read_table(path, columns)
    assert read_table(path, columns, **options)["x"][0] == value
    with reading_with({path.parent: ReadOptions(**options)}):
        assert read_table(path, columns)["x"][0] == value


def test_undecodable_text_is_an_error_also_where_no_column_is_named(saved):
    for content in ("a,x\nb,北京市\n", "a,北京市\nb,1\n"):
        with pytest.raises(InputError, match="option encoding"):
            read_table(saved(content.encode("gbk")))


def test_the_nearest_options_hold_and_a_keyword_wins(saved):
    path = saved("a:x\n1:-99.0\n")
    options = ReadOptions(separator=":", missing=-99)
    with reading_with({path: options, path.parent: ReadOptions(separator=";")}):
        assert read_table(path).isna().values.tolist() == [[False, True]]
        assert read_table(path, separator=",").shape == (1, 1)
    with pytest.raises(InputError, match="Did you mean 'sheet'"):
        read_table(path, sheets=1)
    with pytest.raises(InputError, match="option header_row"):
        read_table(path, header_row=0)


@pytest.mark.parametrize("write", [write_xlsx, write_ods])
def test_a_sheet_is_chosen_by_name_or_position(write, tmp_path):
    write(tmp_path / "t", {"2020": [HEADER, *ROWS[:1]], "Final": [HEADER, *ROWS]})
    for sheet in (None, "other"):
        with pytest.raises(InputError, match="option sheet"):
            read_table(tmp_path / "t", sheet=sheet)
    assert [len(read_table(tmp_path / "t", sheet=s)) for s in (2020, "final", 2)] == [1, 3, 3]


def test_excel_s_escapes_and_errors(tmp_path):
    write_xlsx(
        tmp_path / "t", {"S": [["a_x0020_b", "n"], ["c_x000D_\nd_x000D_", 1], ["e", "#REF!"]]}
    )
    assert read_table(tmp_path / "t", [Column("a b")])["a b"][0] == "c\nd"
    with pytest.raises(InputError, match=r"row 3.*not a number"):
        read_table(tmp_path / "t", [Column("n", "number")])


@pytest.mark.parametrize(
    "others",
    [
        ["Metadata_Country_API_X.csv", "Metadata_Indicator_API_X.csv"],
        ["14100287_MetaData.csv"],
        ["S0101-Column-Metadata.csv", "S0101-Table-Notes.txt"],
        ["Prices_E_Flags.csv", "Prices_E_AreaCodes.csv"],
        ["diccionario_de_datos/d.csv", "catalogos/entidad.csv"],
    ],
)
def test_an_agency_s_zip_gives_its_table(others, tmp_path):
    with zipfile.ZipFile(path := tmp_path / "t.zip", "w") as archive:
        for name in others:
            archive.writestr(name, "about\nthis\n")
        archive.writestr("data/table.csv", TABLE.to_csv(index=False))
    assert_frame_equal(read_table(path), TABLE)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("second.csv", "a\n1\n")
    with pytest.raises(InputError, match="option member"):
        read_table(path)
    assert_frame_equal(pd.concat(read_batches(path, NAMED, member="table.csv")), TABLE)
