"""Gives the rows of a workbook's sheets (.xlsx, .xlsb, .xls or .ods) as text.

Calamine reads the values. It gives neither error cells nor the zeros of a format such as 00000.
So openpyxl or xlrd looks these up, and in an .ods file they are marked as text beforehand.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Any

from ....core.errors import InputError
from ....core.notes import warn
from ....core.step import scratch_folder
from ..columns import list_names
from ..files import blame_file, link, read_head
from ..limits import check_memory
from ..signatures import Format, identify
from .header import trimmed
from .records import Record

_EXCEL_DIGITS = 15
_BYTES_PER_CELL = 32  # calamine holds the whole rectangle, blank cells too
_MOST_CELLS = 100_000_000
_FAR = "Delete any stray cells far from the table, or save it as CSV."
_ZEROS_FORMAT = re.compile(rb'formatCode="(\[\$-\w+\])?00')
_SIZE = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')
_FORMULA_WITHOUT_RESULT = re.compile(
    rb'<c (?![^>]*t="str")[^>]*><f[^>]*(/>|>[^<]*</f>)(<v ?/>|<v></v>)?</c>'
)
# The attributes and the shown text of an error, or of a number that is shown with leading zeros.
_SHOWN_IN_ODS = re.compile(
    rb'<table:table-cell ([^>]*value-type="error"[^>/]*>\s*<text:p>[^<]*'
    rb'|[^>]*office:value="\d+"[^>]*(?<!/)>\s*<text:p>0\d+)(?=</text:p>)'
)
_ODS_VALUE = re.compile(rb'(office|calcext):(value-type|value|string-value)="[^"]*"')

_Mends = Iterator[tuple[int, int, str | int]]
"""A cell's row and column, from 1, and its error or the number of digits that it shows."""


class NumberText(str):
    """The text of a cell that holds a true number."""


def _shown(value: Any) -> str:
    """A cell as text that reads back as the same value."""
    if isinstance(value, str):
        return value.replace("\r\n", "\n").strip()
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, int | float) and value % 1 == 0:
        if abs(value) >= 10**_EXCEL_DIGITS and value % 10 == 0:
            return f"{value:.16E}"  # Excel has zeroed the last digits, so it is no longer a code
        return str(int(value))
    return NumberText(value) if isinstance(value, float) else str(value)


def column_number(letters: str) -> int:
    """1 for A, and 27 for AA."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _survey(path: Path, name: str) -> bool:
    """Whether an .xlsx file has what calamine leaves out. Refuses what would be read wrongly."""
    lossy = False
    with zipfile.ZipFile(path) as archive:
        for member in filter(
            re.compile(r"(?i).*(sheet\w*|styles)\.xml$").match, archive.namelist()
        ):
            with archive.open(member) as stream:
                text = b""
                while block := stream.read(1 << 22):
                    text = text[-9000:] + block
                    lossy = lossy or b' t="e"' in text or bool(_ZEROS_FORMAT.search(text))
                    if size := _SIZE.search(text, 0, 2000):
                        cells = column_number(size[1].decode()) * int(size[2])
                        # Some programs declare the largest size that there is, whatever they write.
                        check_memory(name, _BYTES_PER_CELL * cells * (cells <= _MOST_CELLS), _FAR)
                    if b"<f" in text and _FORMULA_WITHOUT_RESULT.search(text):
                        raise InputError(
                            f"{name} has formulas whose results were not saved. Open it in a "
                            "spreadsheet program and save it again."
                        )
    return lossy


def _digits(number_format: str) -> int:
    """5 for 00000, and for Excel's postal code format, which has a locale before it."""
    zeros = re.fullmatch(r"(?:\[\$-\w+\])?(00+)(?:;@)?", number_format)
    return len(zeros[1]) if zeros else 0


def _xlsx_mends(path: Path, title: str) -> _Mends:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # about styles
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        book[title].reset_dimensions()  # some programs record a wrong size
        for cell in (c for row in book[title].iter_rows() for c in row if c.value is not None):
            if cell.data_type == "e":
                yield cell.row, cell.column, cell.value
            elif cell.data_type == "n" and (digits := _digits(cell.number_format)):
                yield cell.row, cell.column, digits


def _xls_mends(path: Path, title: str) -> _Mends:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(),
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        sheet = book.sheet_by_name(title)
        formats = {key: found.format_str or "" for key, found in book.format_map.items()}
        digits = [_digits(formats.get(style.format_key, "")) for style in book.xf_list]
        for row, cells in enumerate(sheet.get_rows(), 1):
            for column, cell in enumerate(cells, 1):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield row, column, xlrd.error_text_from_code[cell.value]
                elif cell.ctype == xlrd.XL_CELL_NUMBER and digits[cell.xf_index]:
                    yield row, column, digits[cell.xf_index]
    except Exception:  # xlrd is stricter than calamine, which has read the values
        yield from _no_mends(path, title)


def _no_mends(path: Path, title: str) -> _Mends:
    warn(
        f"In {path.name}, errors such as #DIV/0! are read as blanks, and formats such as 00000 "
        f"add no zeros. If sheet '{title}' has either, save it as .xlsx."
    )
    return iter(())


def _as_shown(cell: re.Match[bytes]) -> bytes:
    return b'<table:table-cell office:value-type="string" ' + _ODS_VALUE.sub(b"", cell[1])


def _repacked(path: Path) -> io.BytesIO:
    """Also mends archives that Excel opens, but whose headers are too sloppy for calamine."""
    with zipfile.ZipFile(path) as stored, zipfile.ZipFile(copy := io.BytesIO(), "w") as packed:
        for part in stored.namelist():
            content = stored.read(part)
            if part == "content.xml":
                content = _SHOWN_IN_ODS.sub(_as_shown, content)
            packed.writestr(part, content)
    return io.BytesIO(copy.getvalue())


def _suffix(path: Path) -> str:
    """The kind of workbook, whatever the file's name."""
    if identify(read_head(path, 8)) is Format.OLD_OFFICE:  # and the limits on archives are met
        return ".xls"
    with zipfile.ZipFile(path) as archive:
        parts = archive.namelist()
    binary = any(part.endswith("workbook.bin") for part in parts)
    return ".ods" if "mimetype" in parts else ".xlsb" if binary else ".xlsx"


def _explain(reason: str, name: str) -> None:
    """Raise if calamine refuses a file that is sound."""
    if "password" in reason:
        raise InputError(f"{name} is protected by a password. Save a copy without.") from None
    if "limit" in reason:
        raise InputError(f"{name} spans over {_MOST_CELLS:,} cells, the limit. {_FAR}") from None


def _load(path: Path, name: str, suffix: str) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook

    content = _repacked(path) if suffix == ".ods" else io.BytesIO(path.read_bytes())
    try:
        return CalamineWorkbook.from_filelike(content)
    except CalamineError:
        if re.search(b"encrypted-package|E.n.c.r.y.p.t.e.d.P.a.c.k", path.read_bytes()):
            _explain("password", name)
    link(path, named := scratch_folder() / f"book{suffix}")
    try:  # calamine gives its reason only if it knows the suffix
        CalamineWorkbook.from_path(named).close()
    except CalamineError as error:
        _explain(str(error), name)
        if "Cannot find" in str(error) and suffix == ".xls":
            raise InputError(f"{name} is an old office document, but no workbook.") from None
    return CalamineWorkbook.from_filelike(_repacked(path))


def open_sheets(
    path: Path, name: str, sheet: str | None
) -> dict[str, Callable[..., Iterator[Record]]]:
    """For the named sheet, or else each visible one: a function for its rows that are not empty."""
    from python_calamine import CalamineError, SheetTypeEnum, SheetVisibleEnum

    with blame_file(name, "a workbook"):
        suffix = _suffix(path)
    kind = Format.OLD_OFFICE if suffix == ".xls" else "a workbook"
    with blame_file(name, kind):
        find_mends = {".xls": _xls_mends, ".xlsb": _no_mends}.get(suffix)
        if suffix == ".xlsx" and _survey(path, name):
            find_mends = _xlsx_mends
        book = _load(path, name, suffix)
    sheets = [found for found in book.sheets_metadata if found.typ == SheetTypeEnum.WorkSheet]
    titles = [found.name for found in sheets if found.visible == SheetVisibleEnum.Visible]
    if sheet is not None:
        named = [
            found.name for found in sheets if found.name.strip().lower() == sheet.strip().lower()
        ]
        if not (chosen := named or [title for n, title in enumerate(titles, 1) if str(n) == sheet]):
            raise InputError(
                f"{name} has no sheet '{sheet}'. Set the read option sheet to one of: "
                f"{list_names(titles)}."
            )
        titles = chosen

    def records(title: str, exact: bool = True) -> Iterator[Record]:
        """All that can fail is done at the call. Cells become text only as rows are taken."""
        mends: dict[int, dict[int, str | int]] = {}
        with blame_file(name, kind):
            try:
                cells = book.get_sheet_by_name(title)
            except CalamineError as error:
                _explain(str(error), name)
                raise
            for row, column, mend in find_mends(path, title) if find_mends and exact else ():
                mends.setdefault(row, {})[column] = mend
        return _records(cells, mends)

    return {title: partial(records, title) for title in titles}


def _records(cells: Any, mends: dict[int, dict[int, str | int]]) -> Iterator[Record]:
    margin = [""] * (cells.start or (0, 0))[1]
    for number, values in enumerate(cells.iter_rows() if cells.start else (), 1):
        if values.count("") == len(values) and number not in mends:
            continue
        row = [*margin, *map(_shown, values)]
        for column, mend in mends.get(number, {}).items():
            row += [""] * (column - len(row))
            if isinstance(mend, str):
                row[column - 1] = mend
            elif row[column - 1].isdigit():
                row[column - 1] = row[column - 1].zfill(mend)
        if row := row[: len(trimmed(row))]:
            yield Record(row, number, number)
