"""Reads the sheet of a workbook (.xlsx, .xlsb, .xls or .ods) that has the wanted columns.

Calamine reads the values. It gives neither error cells nor the zeros of a format such as 00000, so
openpyxl looks these up in an .xlsx file that has any.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from ....core.errors import InputError
from ....core.read_options import options_for
from ..columns import Column, Kind, has_required, list_names
from ..files import blame_file, read_head
from ..limits import check_memory
from ..signatures import Format, identify
from .cells import any_of, matching
from .header import SAMPLE_ROWS, find_header, trimmed
from .layout import FOOT_ROWS, Layout
from .raw_table import TEXT, Batch, RawTable, Wanted
from .records import Record

_BATCH_ROWS = 20_000
_EXCEL_DIGITS = 15
_BYTES_PER_CELL = 32  # calamine holds the whole rectangle, blank cells too
_MOST_CELLS = 100_000_000
_FAR = "Delete any stray cells far from the table, or save it as CSV."
_SIZE = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')
_FORMULA_WITHOUT_RESULT = re.compile(
    rb'<c (?![^>]*t="str")[^>]*><f[^>]*(/>|>[^<]*</f>)(<v ?/>|<v></v>)?</c>'
)


class _Number(str):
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
    return _Number(value) if isinstance(value, float) else str(value)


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
                    lossy = lossy or b' t="e"' in text or b'formatCode="00' in text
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


def _restore(path: Path, title: str, rows: dict[int, list[str]]) -> None:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # about styles
        sheet = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)[
            title
        ]
        sheet.reset_dimensions()  # some programs record a wrong size
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.value is not None):
            row, at = rows.setdefault(cell.row, []), cell.column - 1
            row += [""] * (cell.column - len(row))
            if cell.data_type == "e":
                row[at] = cell.value
            elif cell.data_type == "n" and set(cell.number_format) == {"0"} and row[at].isdigit():
                row[at] = row[at].zfill(len(cell.number_format))


def _load(path: Path, name: str, old: bool) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    content = path.read_bytes()
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError as error:
        locked = (
            "EncryptedPackage".encode("utf-16-le") in content or b"encrypted-package" in content
        )
        if locked or isinstance(error, PasswordError):
            raise InputError(f"{name} is protected by a password. Save a copy without.") from None
        if old:
            raise
    # Excel opens archives whose headers are too sloppy for calamine. Packing them anew mends that.
    with zipfile.ZipFile(path) as sloppy, zipfile.ZipFile(copy := io.BytesIO(), "w") as packed:
        for part in sloppy.namelist():
            packed.writestr(part, sloppy.read(part))
    return CalamineWorkbook.from_filelike(io.BytesIO(copy.getvalue()))


def open_sheets(path: Path, name: str, sheet: str | None) -> dict[str, Callable[..., list[Record]]]:
    """For the named sheet, or else each visible one: a function for its rows that are not empty."""
    from python_calamine import CalamineError, SheetTypeEnum, SheetVisibleEnum

    old = identify(read_head(path, 8)) is Format.OLD_OFFICE  # and the limits on archives are met
    kind = Format.OLD_OFFICE if old else "a workbook"
    with blame_file(name, kind):
        lossy, book = not old and _survey(path, name), _load(path, name, old)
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

    def records(title: str, exact: bool = True) -> list[Record]:
        """Unless `exact`, only the first rows, to find the header by."""
        rows: dict[int, list[str]] = {}
        with blame_file(name, kind):
            try:
                cells = book.get_sheet_by_name(title)
            except CalamineError as error:
                if "limit" not in str(error):
                    raise
                raise InputError(
                    f"{name} spans over {_MOST_CELLS:,} cells, the limit. {_FAR}"
                ) from None
            margin = [""] * (cells.start or (0, 0))[1]
            for number, values in enumerate(cells.iter_rows() if cells.start else (), 1):
                if values.count("") < len(values):
                    rows[number] = [*margin, *map(_shown, values)]
                if not exact and len(rows) == SAMPLE_ROWS:
                    break
            if exact and lossy:
                _restore(path, title, rows)
        ends = ((n, row[: len(trimmed(row))]) for n, row in sorted(rows.items()))
        return [Record(row, number, number) for number, row in ends if row]

    return {title: partial(records, title) for title in titles}


def _choose_sheet(path: Path, name: str, columns: Sequence[Column]) -> list[Record]:
    options = options_for(path)
    sheets = open_sheets(path, name, options.sheet)
    if len(sheets) > 1:
        heads = {title: [row.cells for row in read(exact=False)] for title, read in sheets.items()}
        headers = {title: find_header(rows, columns) for title, rows in heads.items() if rows}
        fitting = [title for title in headers if has_required(headers[title].names, columns)]
        if len(fitting) > 1 or (len(headers) > 1 and not fitting and options.header_row):
            raise InputError(
                f"{name} has several sheets that could be the table "
                f"({list_names(fitting or list(headers))}). Set the read option sheet to one."
            )
        best = max(fitting or headers, key=lambda title: headers[title].matches, default=None)
        sheets = {best: sheets[best]} if best else {}
    first = options.header_row or 1
    if rows := [row for read in sheets.values() for row in read() if row.first_line >= first]:
        return rows
    if options.header_row:
        raise InputError(f"{name} ends above row {first}. Correct header_row.")
    raise InputError(f"{name} is empty: no visible sheet has any cells. Export it again.")


def _column(rows: list[Record], position: int, kind: Kind, layout: Layout) -> pa.Array:
    texts = [row.cells[position] if position < len(row.cells) else "" for row in rows]
    if kind in ("number", "integer"):  # so that a true 1.234 is never taken for a thousand
        mark = layout.options.decimal or "."
        texts = [
            t.replace(".", mark) + "e0" * ("e" not in t) if isinstance(t, _Number) else t
            for t in texts
        ]
    cells = pa.array(texts, TEXT)
    if kind == "date" and any_of(matching(cells, r"\d{4}-\d\d-\d\d.*")):
        left_as_text = matching(cells, r"\d\d?[-/.]\d\d?[-/.]\d+.*")
        if any_of(left_as_text):
            raise InputError(
                f"{layout.file}, row {rows[left_as_text.index(True).as_py()].first_line:,}, column "
                f"{position + 1}: this date is text, while others are true dates. Excel does this "
                "when it takes days for months, so those may be wrong. Use the original file, or "
                "import it again with the right order of day and month."
            )
    return cells


def open_workbook(
    path: Path, name: str, columns: Sequence[Column], keep_empty_rows: bool
) -> RawTable:
    options, rows = options_for(path), _choose_sheet(path, name, columns)
    header = find_header([r.cells for r in rows[:SAMPLE_ROWS]], columns, bool(options.header_row))
    layout = Layout(name, "row", header, options)
    top = layout.top(rows[header.index : SAMPLE_ROWS], columns)
    rows = [row for row in rows if row.first_line > top]
    last = layout.foot(rows[-FOOT_ROWS - (options.skip_footer or 0) :])
    filled = {row.first_line: row for row in rows if last and row.first_line <= last.first_line}
    if wide := next((row for row in filled.values() if len(row.cells) > len(header.names)), None):
        raise layout.misfit(wide)
    numbers = range(top + 1, max(filled, default=0) + 1) if keep_empty_rows else list(filled)

    def batches(wanted: Wanted) -> Iterator[Batch]:
        for start in range(0, len(numbers), _BATCH_ROWS):
            lines = numbers[start : start + _BATCH_ROWS]
            some = [filled.get(line) or Record([], line, line) for line in lines]
            cells = {at: _column(some, at, kind, layout) for at, kind in wanted.items()}
            yield Batch(cells, len(some), partial(list, lines))

    point, last_row = options.decimal == ".", last.cells if last else []
    return RawTable(
        name, header.names, batches, "row", header.surely_names, point, True, options, last_row
    )
