"""Reads the sheet of an Excel workbook that has the wanted columns."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, time
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa

from ....core.errors import InputError
from ..columns import Column, Kind, has_required, list_names
from ..files import blame_file, read_head
from ..limits import MAX_ROWS_ABOVE_HEADER
from .cells import any_of, matching
from .header import Header, find_header, trimmed
from .raw_table import TEXT, Batch, RawTable, Wanted

_KIND = "an Excel workbook"
_BATCH_ROWS = 2_000
_EXCEL_ROWS = 1 << 20
_EXCEL_DIGITS = 15
_FORMULA_WITHOUT_RESULT = re.compile(
    rb'<c (?![^>]*t="str")[^>]*><f[^>]*(/>|>[^<]*</f>)(<v ?/>|<v></v>)?</c>'
)


@contextmanager
def _sheets(path: Path, name: str) -> Iterator[dict[str, Any]]:
    import openpyxl

    with path.open("rb") as file, blame_file(name, _KIND):
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        yield {sheet.title: sheet for sheet in book.worksheets if sheet.sheet_state == "visible"}


class _Number(str):
    """The text of a cell that holds a true number."""


def _shown(cell: Any) -> str:
    """A cell as text that reads back as the same value."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, int | float) and value % 1 == 0:
        if abs(value) >= 10**_EXCEL_DIGITS and value % 10 == 0:
            return f"{value:.16E}"  # Excel has zeroed the last digits, so it is no longer a code
        zeros = cell.number_format if set(cell.number_format) == {"0"} else ""
        return str(int(value)).zfill(len(zeros))
    return _Number(value) if isinstance(value, float) else str(value).strip()


def _rows(sheet: Any, keep_empty: bool = False) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    for number, row in enumerate(islice(sheet.iter_rows(), _EXCEL_ROWS), 1):
        cells = list(map(_shown, row))
        if (cells := cells[: len(trimmed(cells))]) or keep_empty:
            yield number, cells


def _refuse_uncalculated(path: Path, name: str) -> None:
    """A formula whose result was never saved would read as a blank."""
    with blame_file(name, _KIND), zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.startswith("xl/worksheets/sheet"):
                with archive.open(member) as stream:
                    found = _FORMULA_WITHOUT_RESULT.search(stream.read(1 << 22))
                if found:
                    raise InputError(
                        f"{name} has formulas whose results were not saved. Open it in a "
                        "spreadsheet program and save it again."
                    )


def _choose_sheet(path: Path, name: str, columns: Sequence[Column]) -> tuple[str, Header, int]:
    """The sheet's title, its header, and the header's row number."""
    candidates = []
    with _sheets(path, name) as sheets:
        for title, sheet in sheets.items():
            if rows := list(islice(_rows(sheet), 3 * MAX_ROWS_ABOVE_HEADER)):
                header = find_header([cells for _, cells in rows], columns)
                candidates.append((title, header, rows[header.index][0]))
    if not candidates:
        raise InputError(f"{name} is empty: no visible sheet has any cells. Export it again.")
    fitting = [entry for entry in candidates if has_required(entry[1].names, columns)]
    if len(fitting) > 1:
        raise InputError(
            f"{name} has several sheets that could be the table "
            f"({list_names([title for title, *_ in fitting])}). Save the right one as its own file."
        )
    return max(fitting or candidates, key=lambda entry: entry[1].matches)


def _column(rows: list[tuple[int, list[str]]], position: int, kind: Kind, name: str) -> pa.Array:
    texts = [row[position] if position < len(row) else "" for _, row in rows]
    if kind in ("number", "integer"):  # so that a true 1.234 is never taken for a thousand
        texts = [f"{t}e0" if isinstance(t, _Number) and "e" not in t else t for t in texts]
    cells = pa.array(texts, TEXT)
    if kind == "date" and any_of(matching(cells, r"\d{4}-\d\d-\d\d.*")):
        left_as_text = matching(cells, r"\d\d?[-/.]\d\d?[-/.]\d+.*")
        if any_of(left_as_text):
            raise InputError(
                f"{name}, row {rows[left_as_text.index(True).as_py()][0]:,}, column "
                f"{position + 1}: this date is text, while others are true dates. Excel does this "
                "when it takes days for months, so those may be wrong. Use the original file, or "
                "import it again with the right order of day and month."
            )
    return cells


def open_workbook(
    path: Path, name: str, columns: Sequence[Column], keep_empty_rows: bool
) -> RawTable:
    read_head(path, 1)  # the limits on archives, for a workbook that was itself packed
    _refuse_uncalculated(path, name)
    title, header, header_row = _choose_sheet(path, name, columns)
    if not columns and header.is_data:
        raise InputError(f"{name} has no header. Put a row of column names above the data.")

    def batches(wanted: Wanted) -> Iterator[Batch]:
        with _sheets(path, name) as sheets:
            body = (row for row in _rows(sheets[title], keep_empty_rows) if row[0] > header_row)
            while rows := list(islice(body, _BATCH_ROWS)):
                cells = {at: _column(rows, at, kind, name) for at, kind in wanted.items()}
                yield Batch(cells, len(rows), partial(list, [number for number, _ in rows]))

    return RawTable(
        name, header.names, batches, "row", header.surely_names, decimal_point=False, untyped=True
    )
