"""Each kind of misread, in every format and reader in which it can occur."""

import shutil
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import shapely
import xlwt
from table_files import write_ods, write_xls, write_xlsx

from replikit.core.errors import InputError
from replikit.core.finder import Finder
from replikit.core.notes import collect_notes
from replikit.core.read_options import ReadOptions, reading_with
from replikit.tasks.readers.geo.layers import check_layer, read_layer
from replikit.tasks.readers.geo.points import read_coordinates
from replikit.tasks.readers.microdata.fixed_width import Field, Layout, read_fixed_width
from replikit.tasks.readers.tables import sheets, workbook
from replikit.tasks.readers.tables.nested_counts import mentions
from replikit.tasks.readers.tables.read import (
    Column,
    check_table,
    locate_row,
    read_table,
    table_columns,
)
from replikit.tasks.readers.tables.stata import read_stata, stata_types

BOOKS = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}


@pytest.fixture(params=["csv", *BOOKS])
def save(request, tmp_path):
    def save(rows):
        path = tmp_path / f"t.{request.param}"
        if request.param == "csv":
            width = max(map(len, rows))
            padded = [[*row, *[""] * (width - len(row))] for row in rows]
            path.write_text("".join(",".join(map(str, row)) + "\n" for row in padded))
        else:
            BOOKS[request.param](path, {"Data": rows})
        return path

    return save


NUMBERS = [["Ayr", 1, 2, 3, 4], ["Bray", 5, 6, 7, 8], ["Cork", 9, 10, 11, 12]]
NAMES = ["town", "wage", "hours", "pay", "days"]


@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        (["", "Men", "", "Women"], NAMES),
        (["Town", "Men", "", "Women"], ["", *NAMES[1:]]),
        (["Place", "", "Work"], NAMES),
        (["", "Full time"], NAMES),
        (["", 2019, "", 2020], NAMES),
    ],
)
def test_a_merged_upper_header_is_no_title(upper, lower, save):
    path = save([["Table 1"], upper, lower, *NUMBERS])
    with pytest.raises(InputError, match=r"two rows.*header_row = 3"):
        read_table(path)
    assert read_table(path, header_row=3)["days"].tolist() == [4, 8, 12]


@pytest.mark.parametrize(
    "title", [["Wages"], ["", "Wages and hours in three towns"], ["Updated:", "", "May"]]
)
def test_a_title_is_still_skipped(title, save):
    assert list(read_table(save([title, NAMES, *NUMBERS]))) == NAMES


WORDS = [["Ayr", "Kyle", "A1"], ["Bray", "Leinster", "B2"], ["Cork", "Munster", "C3"]]


@pytest.mark.parametrize("columns", [None, ["town"]])
@pytest.mark.parametrize(
    "second",
    [
        ["town", "region", "code"],
        ["Name of town", "Its region", "Key"],
        ["(text)", "(text)", "(text)"],
        ["#adm2+name", "#adm1+name", ""],
        ["Town name", "Provincia", "Clave"],
    ],
)
def test_a_second_header_above_text_is_refused(second, columns, save):
    path = save([["town", "region", "code"], second, *WORDS])
    with pytest.raises(InputError, match="skip_below_header"):
        read_table(path, columns)
    assert read_table(path, columns, skip_below_header=1)["town"].tolist()[0] == "Ayr"


@pytest.mark.parametrize(
    ("rows", "option"),
    [
        ([["Ville", "Province", "Clef"], *WORDS], "skip_below_header"),
        ([*WORDS, ["Provisional"]], "skip_footer"),
        ([*WORDS, ["Own data"], ["Unweighted"]], "skip_footer"),
    ],
)
def test_a_row_that_may_be_data_is_kept_with_a_warning(rows, option, save):
    path = save([["town", "region", "code"], *rows])
    with collect_notes() as notes:
        assert len(read_table(path)) == len(rows)
    assert [option in warning for warning in notes.warnings] == [True]
    with collect_notes() as notes:
        read_table(path, **{option: 0})
    assert not notes.warnings


@pytest.mark.parametrize(
    "rows",
    [[["town", "region", "code"], *WORDS, [], ["Provisional"]], [["town"], ["Ayr"], ["* Guessed"]]],
)
def test_a_short_footnote_below_text_is_refused_if_marked(rows, save):
    with pytest.raises(InputError, match="skip_footer = 1"):
        read_table(save(rows))


def xlsx_with_error(path):
    sheet = (book := openpyxl.Workbook()).active
    for row in (["code", "wage"], [1001, 2], [7, "#DIV/0!"]):
        sheet.append(row)
    sheet["A2"].number_format = sheet["A3"].number_format = "[$-409]00000"
    book.save(path)


def xls_with_error(path):
    sheet = (book := xlwt.Workbook()).add_sheet("Data")
    for row, column, cell in ((0, 0, "code"), (0, 1, "wage"), (1, 1, 2)):
        sheet.write(row, column, cell)
    for row, code in ((1, 1001), (2, 7)):
        sheet.write(row, 0, code, xlwt.easyxf(num_format_str="00000"))
    sheet.row(2).set_cell_error(1, "#DIV/0!")
    book.save(path)


def rewrite(path, old_and_new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            for old, new in old_and_new.items():
                content = content.replace(old, new)
            archive.writestr(name, content)


def ods_with_error(path):
    """The cells are written as LibreOffice writes them."""
    write_ods(path, {"Data": [["code", "wage"], [1001, 2], [7, "#DIV/0!"]]})
    error = 'table:formula="of:=1/0" office:value-type="string" office:string-value=""'
    changes = {
        f'"{code}"/>': f'"{code}"><text:p>{code:05}</text:p></table:table-cell>'
        for code in (1001, 7)
    }
    changes['office:value-type="string"><text:p>#'] = (
        f'{error} calcext:value-type="error"><text:p>#'
    )
    rewrite(path, changes)


@pytest.mark.parametrize("write", [xlsx_with_error, xls_with_error, ods_with_error])
def test_errors_are_not_blanks_and_formats_keep_their_zeros(write, tmp_path):
    write(path := tmp_path / "t")
    assert read_table(path, ["code"])["code"].tolist() == ["01001", "00007"]
    with pytest.raises(InputError, match=r"row 3, column 'wage'.*missing"):
        read_table(path, [Column("wage", "number")])
    assert read_table(path, missing="#DIV/0!")["wage"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    "changes",
    [
        {"<v>1001</v>": "<f>1000+1</f><v>1001</v>", "<v>7</v>": '<f t="shared" si="0"/><v>7</v>'},
        {' t="n"': "", "<v>7<": "<v>7.0<"},
        {'<c r="A2" s="1" t="n">': '<c t="n" s="1" r="A2">\n  '},
        {
            "<sheetData>": '<sheetData xmlns:x="http://schemas.openxmlformats.org/spreadsheetml/2006/main">',
            **{f"<{tag}": f"<x:{tag}" for tag in ("c ", "/c>", "v>", "/v>")},
            "<x:/": "</x:",
        },
    ],
    ids=["formulas", "no type", "indented", "prefixed"],
)
def test_zeros_and_errors_are_kept_however_a_program_writes_its_cells(changes, tmp_path):
    xlsx_with_error(path := tmp_path / "t")
    rewrite(path, changes)
    assert read_table(path).values.tolist() == [["01001", "2"], ["00007", "#DIV/0!"]]


def test_a_format_of_zeros_pads_neither_text_nor_fractions(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    for row, cell in enumerate(["code", 12, "x1", 1.5, -3, True], 1):
        sheet.cell(row, 1, cell).number_format = "0000"
    book.save(path := tmp_path / "t.xlsx")
    assert read_table(path, skip_below_header=0)["code"].tolist() == [
        "0012",
        "x1",
        "1.5",
        "-3",
        "1",
    ]


def test_a_column_of_nothing_but_errors_is_not_lost(tmp_path):
    write_xlsx(path := tmp_path / "t", {"S": [["#REF!"], ["#DIV/0!"]]})
    assert read_table(path).to_dict("list") == {"#REF!": ["#DIV/0!"]}


@pytest.mark.parametrize("columns", [None, [Column("n", "number"), Column("note")]])
def test_a_table_can_be_changed_and_its_blank_text_is_text(columns, save):
    table = read_table(save([["n", "note"], [1.5, ""], [2.5, ""]]), columns)
    table.loc[0, "n"] = 3
    assert (table["n"].tolist(), table["note"].dtype) == ([3, 2.5], "str")


def test_a_short_word_in_another_alphabet_is_not_taken_for_accents(tmp_path):
    (path := tmp_path / "t.csv").write_bytes("n,town\n1,Уфа\n".encode("cp1251"))
    with pytest.raises(InputError, match="option encoding"):
        read_table(path)
    path.write_bytes("price,town\n€€€,Ação\n".encode("cp1252"))
    assert read_table(path).values.tolist() == [["€€€", "Ação"]]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32"])
def test_fixed_width_text_comes_in_the_encodings_that_tables_do(encoding, tmp_path):
    (path := tmp_path / "t").write_bytes("12Peñón\r\n34Ayr\r\n".encode(encoding))
    table = read_fixed_width(path, Layout([Field("n", 1, 2, "integer"), Field("town", 3, 9)]))
    assert table.to_pydict() == {"n": [12, 34], "town": ["Peñón", "Ayr"]}


def test_a_geodatabase_s_layer_is_chosen_as_a_geopackage_s_is(tmp_path):
    places = gpd.GeoDataFrame(SMALL, geometry=shapely.points([1, 2], [3, 4]), crs=4326)
    for name, columns in (("a", ["name"]), ("b", ["name", "fips"])):
        places[[*columns, "geometry"]].to_file(tmp_path / "x.gdb", "OpenFileGDB", layer=name)
    path = Path(shutil.make_archive(tmp_path / "t", "zip", tmp_path, "x.gdb"))
    assert read_layer(path, ["fips"])["fips"].tolist() == [1001, 6037]
    with pytest.raises(InputError, match="option layer"):
        read_layer(path, ["name"])
    assert "fips" not in read_layer(path, layer="a")


def test_a_locked_workbook_is_not_called_damaged(tmp_path):
    write_ods(path := tmp_path / "t.ods", {"Data": NUMBERS})
    entry = "<manifest:file-entry><manifest:encryption-data/></manifest:file-entry>"
    rewrite(path, {"</manifest:manifest>": f"{entry}</manifest:manifest>"})
    with pytest.raises(InputError, match="password"):
        read_table(path)


def test_check_turns_only_the_head_of_a_sheet_into_text(tmp_path, monkeypatch):
    write_ods(
        path := tmp_path / "t.ods", {"Data": [["n"], *([n] for n in range(900)), ["Note: a"]]}
    )
    seen, shown = [], sheets._shown
    monkeypatch.setattr(workbook, "_BATCH_ROWS", 20)
    monkeypatch.setattr(sheets, "_shown", lambda value: seen.append(value) or shown(value))
    check_table(path, ["n"])
    assert len(seen) < 300
    assert read_table(path, skip_footer=1)["n"].tolist() == list(range(900))


SMALL = pd.DataFrame({"age": np.int8([45, 100]), "fips": [1001.0, 6037.0], "name": ["a", "b"]})


def layer(path):
    gpd.GeoDataFrame(SMALL, geometry=shapely.points([1, 2], [3, 4]), crs=4326).to_file(path)


STORED = {
    "dta": lambda path: SMALL.to_stata(path, write_index=False),
    "sav": lambda path: pyreadstat.write_sav(SMALL, str(path)),
    "xpt": lambda path: pyreadstat.write_xport(SMALL, str(path)),
    "feather": SMALL.to_feather,
    "parquet": SMALL.to_parquet,
    "dbf": lambda path: layer(path.with_suffix(".shp")),
    **dict.fromkeys(("shp", "gpkg", "geojson"), layer),
}


@pytest.mark.parametrize("suffix", STORED)
def test_plain_names_give_wide_numbers_and_a_float_is_its_code(suffix, tmp_path):
    STORED[suffix](path := tmp_path / f"t.{suffix}")
    read = read_layer if STORED[suffix] is layer else read_table
    found = read(path, ["age", Column("fips", width=5)])
    assert (found["age"] ** 2).tolist() == [2025, 10_000]
    assert found["fips"].tolist() == ["01001", "06037"]
    assert read(path, "name")["name"].tolist() == ["a", "b"]
    if read is read_layer:
        check_layer(path, ["age"])
        assert read_coordinates(path, columns=["name"])["name"].tolist() == ["a", "b"]
    else:
        assert table_columns(path, ["age"]) == list(SMALL)
        assert locate_row(path, 1, ["age"]).endswith(" 2")


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_tells_its_storage_types(version, tmp_path):
    frame = SMALL.assign(i=np.int16(1), n=np.int32(1), f=np.float32(1))
    long = {"convert_strl": ["name"]} if version == 118 else {}
    frame.to_stata(path := tmp_path / "t.dta", write_index=False, version=version, **long)
    types = ["byte", "double", "strL" if long else "str1", "int", "long", "float"]
    assert stata_types(path) == dict(zip(frame, types, strict=True))
    assert list(read_stata(path, "age")) == ["age"]


@pytest.mark.parametrize(("text", "encoding"), [("北京市", "gbk"), ("Москва", "cp1251")])
def test_fixed_width_text_is_never_garbled(text, encoding, tmp_path):
    (path := tmp_path / "t").write_bytes(f"1{text}\n".encode(encoding))
    layout = Layout([Field("n", 1, 1, "integer"), Field("town", 2, 9)])
    with pytest.raises(InputError, match=r"'town'.*option encoding"):
        read_fixed_width(path, layout)
    assert read_fixed_width(path, Layout(layout.fields[:1]))["n"].to_pylist() == [1]
    with reading_with({path: ReadOptions(encoding=encoding)}):
        assert read_fixed_width(path, layout)["town"].to_pylist() == [text]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_text_is_sought_in_a_whole_file(encoding, tmp_path):
    (path := tmp_path / "t").write_text('{"2020-09-29": {}}', encoding)
    assert [mentions(path, f"2020-09-{day}") for day in (29, 30)] == [True, False]


def test_a_sas_data_set_is_read_unless_cut(tmp_path):
    """Fisher's irises, as the R package haven ships them. The sums are those of R's `iris`."""
    if not (shipped := Path("/usr/lib/R/site-library/haven/examples/iris.sas7bdat")).exists():
        pytest.skip("Debian's r-cran-haven is not installed")
    found = read_table(shipped)
    assert found.sum(numeric_only=True).tolist() == pytest.approx([876.5, 458.6, 563.7, 179.9])
    assert found["Species"].value_counts().tolist() == [50, 50, 50]
    (path := tmp_path / "t").write_bytes(shipped.read_bytes()[:70_000])
    with pytest.raises(InputError, match="truncated"):
        read_table(path)


@pytest.mark.parametrize(
    ("other", "warned"), [("notes.csv", False), ("variable_list.csv", False), ("more.sav", True)]
)
def test_a_file_beside_the_table_is_not_read_in_its_place(other, warned, tmp_path):
    STORED["dta"](tmp_path / "t.dta")
    with zipfile.ZipFile(path := tmp_path / "t.zip", "w") as archive:
        archive.write(tmp_path / "t.dta", "t.dta")
        archive.writestr(other, "a,b\nc,d\n")
    with collect_notes() as notes:
        assert list(read_table(path)) == list(SMALL)
    assert ["member" in warning for warning in notes.warnings] == [True] * warned


@pytest.mark.parametrize("written", ["1001.0", "1001,0", "1001.000", "1001.000000"])
def test_a_code_with_any_zeros_after_it_is_the_code(written, tmp_path):
    (path := tmp_path / "t.csv").write_text(f"n;fips\n1;{written}\n")
    assert read_table(path, [Column("fips", width=5)])["fips"].tolist() == ["01001"]


def test_spaced_columns_under_a_name_with_a_space_get_a_warning(tmp_path):
    (path := tmp_path / "t.txt").write_text("year  real gdp\n2001  1.5\n2002  2.5\n")
    with collect_notes() as notes:
        read_table(path)
    assert "separator" in notes.warnings[0]


def test_a_folder_holds_each_linked_folder_once(tmp_path):
    for file in ("raw/z/deep/1", "disk/2"):
        (tmp_path / file).parent.mkdir(parents=True)
        (tmp_path / file).write_text("x")
    for name, target in {"a": "raw/z/deep", "b": "disk", "c": "disk"}.items():
        (tmp_path / "raw" / name).symlink_to(tmp_path / target)
    members = Finder().members((tmp_path / "raw").as_posix())
    assert [member.name for member in members] == ["raw/b/2", "raw/z/deep/1"]
