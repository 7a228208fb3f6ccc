"""Gives the rows of a workbook's sheets (.xlsx, .xlsb, .xls or .ods) as text.

Calamine gives neither error cells nor the zeros of a format such as 00000. So it reads a copy in
which these are text, and in an .xls file xlrd looks them up.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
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
from .layout import trimmed
from .raw_table import Record

_EXCEL_DIGITS = 15
_BYTES_PER_CELL = 32  # calamine holds the whole rectangle, blank cells too
_MOST_CELLS = 100_000_000
_FAR = "Delete any stray cells far from the table, or save it as CSV."
_ZEROS = r"(?:\[\$-\w+\])?(00+)(?:;@)?"  # Excel's format for postal codes starts with a locale
_NO_RESULT = rb'<c (?![^>]*t="str")[^>]*><f[^>]*(/>|>[^<]*</f>)(<v ?/>|<v></v>)?</c>'
# An error, or a number that is shown with leading zeros.
_SHOWN_IN_ODS = (
    rb'<table:table-cell (?:[^>]*value-type="error"[^>/]*>\s*<text:p>[^<]*'
    rb'|[^>]*office:value="\d+"[^>]*(?<!/)>\s*<text:p>0\d+)(?=</text:p>)'
)


class NumberText(str):
    """The text of a cell that holds a true number."""


def _shown(value: Any) -> str:
    """A cell as text that reads back as the same value."""
    if isinstance(value, str):
        return value.replace("\r\n", "\n").strip()
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and value % 1 == 0:
        # If Excel has zeroed the last digits, it is no longer a code.
        is_cut = abs(value) >= 10**_EXCEL_DIGITS and value % 10 == 0
        return f"{value:.16E}" if is_cut else str(int(value))
    return NumberText(value) if isinstance(value, float) else str(value)


def column_number(letters: str) -> int:
    """1 for A, and 27 for AA."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _zeros_by_style(styles: bytes) -> dict[int, int]:
    from defusedxml.ElementTree import fromstring

    tree = fromstring(styles)
    formats = tree.iterfind("{*}numFmts/*")
    zeros = {f.get("numFmtId"): re.fullmatch(_ZEROS, f.get("formatCode", "")) for f in formats}
    found = (zeros.get(style.get("numFmtId")) for style in tree.iterfind("{*}cellXfs/*"))
    return {style: len(match[1]) for style, match in enumerate(found) if match}


def _mended_xlsx(sheet: bytes, zeros: dict[int, int], name: str) -> bytes:
    def padded(cell: re.Match[bytes]) -> bytes:
        start = cell[1].replace(b' t="n"', b"")
        return b'%s t="str">%s%0*d' % (start, cell[3], zeros[int(cell[2])], int(cell[4]))

    if size := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet[:2000]):
        # Some programs declare the largest size that there is, whatever they write.
        cells = column_number(size[1].decode()) * int(size[2])
        check_memory(name, _BYTES_PER_CELL * cells * (cells <= _MOST_CELLS), _FAR)
    if b"<f" in sheet and re.search(_NO_RESULT, sheet):
        raise InputError(f"{name} has formulas whose results were not saved. Open it and save it.")
    number = rb'(<(?:\w+:)?c\b(?![^>]* t="[^n])[^>]* s="(%s)"[^>]*)(?<!/)>'
    value = rb"(\s*(?:<(?:\w+:)?f\b[^>]*>(?:[^<]*</[\w:]+>)?\s*)?<(?:\w+:)?v>)(\d+)(?:\.0)?(?=<)"
    if zeros:
        sheet = re.sub(number % "|".join(map(str, zeros)).encode() + value, padded, sheet)
    return re.sub(rb' t="e"(?=[^<>]*>)', b' t="str"', sheet) if b' t="e"' in sheet else sheet


def _as_text_in_ods(cell: re.Match[bytes]) -> bytes:
    untyped = re.sub(rb'(office|calcext):(value-type|value|string-value)="[^"]*"', b"", cell[0])
    return untyped.replace(b" ", b' office:value-type="string" ', 1)


def _copy_for_calamine(path: Path, name: str) -> Path:
    """Under the suffix that it goes by. Repacking also mends archives too sloppy for it."""
    if identify(read_head(path, 8)) is Format.OLD_OFFICE:  # and the limits on archives are met
        return link(path, scratch_folder() / "book.xls")
    with zipfile.ZipFile(path) as stored:
        parts = "\n".join(stored.namelist())
        kind = "ods" if "mimetype" in parts else "xlsb" if "workbook.bin" in parts else "xlsx"
        styles = re.search(r"(?im)^(xl.)?styles\.xml$", parts)
        zeros = _zeros_by_style(stored.read(styles[0])) if styles and kind == "xlsx" else {}
        with zipfile.ZipFile(copy := scratch_folder() / f"book.{kind}", "w") as packed:
            for part in stored.infolist():
                check_memory(name, 2 * part.file_size, _FAR)
                content = stored.read(part)
                if part.filename == "content.xml":
                    content = re.sub(_SHOWN_IN_ODS, _as_text_in_ods, content)
                elif re.search(r"(?i)sheet\w*\.xml$", part.filename):
                    content = _mended_xlsx(content, zeros, name)
                packed.writestr(part.filename, content)
    return copy


def _lost_cells(path: Path, title: str) -> Iterator[tuple[int, int, str]]:
    """Of an .xls file: the row and column, from 0, and the text. Any other raises an error."""
    import xlrd

    quietly = {"logfile": io.StringIO(), "on_demand": True, "ragged_rows": True}
    book = xlrd.open_workbook(file_contents=path.read_bytes(), formatting_info=True, **quietly)
    formats = {key: re.fullmatch(_ZEROS, f.format_str or "") for key, f in book.format_map.items()}
    for row, cells in enumerate(book.sheet_by_name(title).get_rows()):
        for column, cell in enumerate(cells):
            zeros = formats.get(book.xf_list[cell.xf_index].format_key)
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code[cell.value]
            elif cell.ctype == xlrd.XL_CELL_NUMBER and zeros and _shown(cell.value).isdigit():
                yield row, column, _shown(cell.value).zfill(len(zeros[1]))


@contextmanager
def _explaining(path: Path, name: str) -> Iterator[None]:
    """Calamine also refuses files that are sound."""
    from python_calamine import CalamineError

    is_old = read_head(path, 2) != b"PK"
    with blame_file(name, Format.OLD_OFFICE if is_old else "a workbook"):
        try:
            yield
        except CalamineError as error:
            locked = re.search(b"encrypted-package|E.n.c.r.y.p.t.e.d.P.a.c.k", path.read_bytes())
            if locked or "password" in str(error):
                raise InputError(f"{name} has a password. Save a copy without.") from None
            if "limit" in str(error):
                raise InputError(f"{name} is past the limit of 100 million cells. {_FAR}") from None
            if "Cannot find" in str(error) and is_old:
                raise InputError(f"{name} is an old office document, but no workbook.") from None
            raise


def open_sheets(
    path: Path, name: str, sheet: str | None
) -> dict[str, Callable[..., Iterator[Record]]]:
    """For the named sheet, or else each visible one: a function for its rows that are not empty."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _explaining(path, name):
        book = CalamineWorkbook.from_path(copy := _copy_for_calamine(path, name))
    with suppress(OSError):  # Windows keeps a file that is open
        copy.unlink()
    sheets = [found for found in book.sheets_metadata if found.typ == SheetTypeEnum.WorkSheet]
    titles = [found.name for found in sheets if found.visible == SheetVisibleEnum.Visible]
    if sheet is not None:
        named = [s.name for s in sheets if s.name.strip().lower() == sheet.strip().lower()]
        remedy = f"Set the read option sheet to one of: {list_names(titles)}."
        if not (titles := named or [title for n, title in enumerate(titles, 1) if str(n) == sheet]):
            raise InputError(f"{name} has no sheet '{sheet}'. {remedy}")

    def records(title: str, exact: bool = True) -> Iterator[Record]:
        """All that can fail is done at the call. Cells become text only as rows are taken."""
        with _explaining(path, name):
            cells, lost = book.get_sheet_by_name(title), dict[int, dict[int, str]]()
        try:
            for row, column, text in _lost_cells(path, title) if exact and is_binary else ():
                lost.setdefault(row, {})[column] = text
        except Exception:  # xlrd is stricter than calamine, which has read the values
            warn(
                f"In {name}, errors such as #DIV/0! are read as blanks, and formats such as 00000 "
                f"add no zeros. If sheet '{title}' has either, save it as .xlsx."
            )
        return _records(cells, lost)

    is_binary = copy.suffix in (".xls", ".xlsb")
    return {title: partial(records, title) for title in titles}


def _records(cells: Any, lost: dict[int, dict[int, str]]) -> Iterator[Record]:
    margin = [""] * (cells.start or (0, 0))[1]
    for number, values in enumerate(cells.iter_rows() if cells.start else ()):
        row = [*margin, *map(_shown, values)] if values.count("") < len(values) else []
        for column, text in lost.get(number, {}).items():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        if row := row[: len(trimmed(row))]:
            yield Record(row, number + 1, number + 1)
