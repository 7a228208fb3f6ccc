import zipfile

import pytest
from openpyxl import Workbook

from replikit.core.errors import InputError
from replikit.tasks.readers.tables.workbook import read_lettered_sheet, sheet_numbers

LETTERS = {"area": "B", "people": "D"}


def read(path, *counts):
    workbook = Workbook()
    for row in [["A title"], [], *([0, " North\xa0 End ", 0, count] for count in counts), []]:
        workbook.active.append(row)
    workbook.save(path)
    cells = read_lettered_sheet(path, LETTERS, first_row=2)
    return sheet_numbers(path, cells, LETTERS, ["people"])


def test_numbers_stored_as_text_are_read_and_rows_keep_their_number(tmp_path):
    table = read(tmp_path / "a.XLSX", 12, "12", "1,23,456", "123,456", "-", 2.5)
    assert table["people"].to_dict() == {3: 12, 4: 12, 5: 123456, 6: 123456, 7: 0, 8: 2.5}
    assert set(table["area"]) == {"North End"}


@pytest.mark.parametrize("cell", ["many", "1,5", None])
def test_a_cell_that_is_no_number_is_named(tmp_path, cell):
    with pytest.raises(InputError, match="cell D4"):
        read(tmp_path / "a.xlsx", 1, cell)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty|damaged"),
        (b"<!DOCTYPE html><html>Not found</html>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "LFS"),
        (b"PK\x03\x04cut", "damaged"),
    ],
)
def test_another_kind_of_file_is_refused(tmp_path, content, words):
    (tmp_path / "a.xlsx").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_lettered_sheet(tmp_path / "a.xlsx", LETTERS)


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    read(tmp_path / "a.xlsx", 1)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2 << 20))
    monkeypatch.setattr("replikit.tasks.readers.archives.unpacking_allowance", lambda _: 1 << 20)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_lettered_sheet(tmp_path / "a.xlsx", LETTERS)
