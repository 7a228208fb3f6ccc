"""Reads the sheet of a workbook that has the wanted columns."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import partial
from itertools import dropwhile, islice, tee
from pathlib import Path

import pyarrow as pa

from ....core.errors import InputError
from ....core.read_options import options_for
from ..columns import Column, Kind, has_required, list_names
from .cells import any_of, matching
from .header import SAMPLE_ROWS, find_header
from .layout import FOOT_ROWS, Layout
from .raw_table import TEXT, Batch, RawTable, Wanted
from .records import Record
from .sheets import NumberText, open_sheets

_BATCH_ROWS = 10_000


def _choose_sheet(path: Path, name: str, columns: Sequence[Column]) -> Iterator[Record]:
    options = options_for(path)
    sheets = open_sheets(path, name, options.sheet)
    if len(sheets) > 1:
        heads = {
            title: [row.cells for row in islice(read(exact=False), SAMPLE_ROWS)]
            for title, read in sheets.items()
        }
        headers = {title: find_header(rows, columns) for title, rows in heads.items() if rows}
        fitting = [title for title in headers if has_required(headers[title].names, columns)]
        if len(fitting) > 1 or (len(headers) > 1 and not fitting and options.header_row):
            raise InputError(
                f"{name} has several sheets that could be the table "
                f"({list_names(fitting or list(headers))}). Set the read option sheet to one."
            )
        best = max(fitting or headers, key=lambda title: headers[title].matches, default=None)
        sheets = {best: sheets[best]} if best else {}
    rows = next(iter(sheets.values()), lambda: iter(()))()
    return dropwhile(lambda row: row.first_line < (options.header_row or 1), rows)


def _column(rows: list[Record], position: int, kind: Kind, layout: Layout) -> pa.Array:
    texts = [row.cells[position] if position < len(row.cells) else "" for row in rows]
    if kind in ("number", "integer"):  # so that a true 1.234 is never taken for a thousand
        mark = layout.options.decimal or "."
        texts = [
            t.replace(".", mark) + "e0" * ("e" not in t) if isinstance(t, NumberText) else t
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
    options = options_for(path)
    (rows,) = tee(_choose_sheet(path, name, columns), 1)  # each copy starts at the top
    if not (head := list(islice(copy(rows), SAMPLE_ROWS))):
        if options.header_row:
            raise InputError(f"{name} ends above row {options.header_row}. Correct header_row.")
        raise InputError(f"{name} is empty: no visible sheet has any cells. Export it again.")
    header = find_header([row.cells for row in head], columns, bool(options.header_row))
    layout, last_row = Layout(name, "row", header, options), list[str]()
    top, foot_rows = layout.top(head, columns), FOOT_ROWS + (options.skip_footer or 0)

    def pieces() -> Iterator[list[Record]]:
        held: list[Record] = []
        for row in dropwhile(lambda row: row.first_line <= top, copy(rows)):
            held.append(row)
            if len(held) == _BATCH_ROWS + foot_rows + 1:
                yield held[:_BATCH_ROWS]
                del held[:_BATCH_ROWS]
        if last := layout.foot(held[-foot_rows:]):
            last_row[:] = last.cells
            yield [row for row in held if row.first_line <= last.first_line]

    def batches(wanted: Wanted) -> Iterator[Batch]:
        done = top
        for some in pieces():
            if wide := next((row for row in some if len(row.cells) > len(header.names)), None):
                raise layout.misfit(wide)
            filled = {row.first_line: row for row in some}
            lines = range(done + 1, max(filled) + 1) if keep_empty_rows else list(filled)
            done, some = lines[-1], [filled.get(n) or Record([], n, n) for n in lines]
            cells = {at: _column(some, at, kind, layout) for at, kind in wanted.items()}
            yield Batch(cells, len(some), partial(list, lines))

    point = options.decimal == "."
    return RawTable(
        name, header.names, batches, "row", header.surely_names, point, True, options, last_row
    )
