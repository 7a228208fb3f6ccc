"""Reads a workbook's table: by its header or, as in census tables that have none, by letter."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import partial
from itertools import dropwhile, islice, tee
from pathlib import Path

import pandas as pd
import pyarrow as pa

from ....core.errors import InputError
from ....core.read_options import options_for
from ..columns import Column, Kind, has_required, list_names
from ..files import plain_file
from .cells import any_of, matching
from .layout import FOOT_ROWS, SAMPLE_ROWS, Layout, find_header
from .raw_table import TEXT, Batch, RawTable, Record, Wanted, no_cells
from .sheets import NumberText, column_number, open_sheets

_BATCH_ROWS = 10_000


def _choose_sheet(path: Path, name: str, columns: Sequence[Column]) -> Iterator[Record]:
    options = options_for(path)
    if len(sheets := open_sheets(path, name, options.sheet)) > 1:
        heads = {t: [r.cells for r in islice(sheets[t](exact=False), SAMPLE_ROWS)] for t in sheets}
        headers = {title: find_header(rows, columns) for title, rows in heads.items() if rows}
        fitting = [title for title in headers if has_required(headers[title].names, columns)]
        if len(rivals := fitting or list(headers)) > 1 and (fitting or options.header_row):
            remedy = f"Set the read option sheet to one of: {list_names(rivals)}."
            raise InputError(f"{name} has several sheets that could be the table. {remedy}")
        sheets = {t: sheets[t] for t in sorted(rivals, key=lambda title: -headers[title].matches)}
    rows: Iterable[Record] = next(iter(sheets.values()), list)()
    return dropwhile(lambda row: row.first_line < (options.header_row or 1), rows)


def _cells_at(rows: list[Record], position: int) -> list[str]:
    return [row.cells[position] if position < len(row.cells) else "" for row in rows]


def _column(rows: list[Record], position: int, kind: Kind, layout: Layout) -> pa.Array:
    texts, mark = _cells_at(rows, position), layout.options.decimal or "."
    if kind in ("number", "integer"):  # so that a true 1.234 is never taken for a thousand
        texts = [
            t.replace(".", mark) + "e0" * ("e" not in t) if isinstance(t, NumberText) else t
            for t in texts
        ]
    cells = pa.array(texts, TEXT)
    has_true_dates = kind == "date" and any_of(matching(cells, r"\d{4}-\d\d-\d\d.*"))
    if has_true_dates and any_of(as_text := matching(cells, r"\d\d?[-/.]\d\d?[-/.]\d+.*")):
        raise InputError(
            f"{layout.place(rows[as_text.index(True).as_py()])}, column {position + 1}: this date "
            "is text, while others are true dates. Excel does this when it takes days for months, "
            "so those may be wrong. Use the original file, or import it with the right order."
        )
    return cells


def open_workbook(
    path: Path, name: str, columns: Sequence[Column], keep_empty_rows: bool
) -> RawTable:
    options = options_for(path)
    (rows,) = tee(_choose_sheet(path, name, columns), 1)  # each copy starts at the top
    if not (head := list(islice(copy(rows), SAMPLE_ROWS))):
        raise no_cells(name, options)
    header = find_header([row.cells for row in head], columns, bool(options.header_row))
    layout = Layout(name, "row", header, options)
    top, foot_rows = layout.top(head, columns), FOOT_ROWS + (options.skip_footer or 0)

    def pieces() -> Iterator[list[Record]]:
        body = dropwhile(lambda row: row.first_line <= top, copy(rows))
        held = list(islice(body, foot_rows + 1))
        while len(more := list(islice(body, _BATCH_ROWS))) == _BATCH_ROWS:
            yield (held := held + more)[:_BATCH_ROWS]
            del held[:_BATCH_ROWS]
        last = layout.foot((held := held + more)[-foot_rows:])
        yield [row for row in held if row.first_line <= last]

    def batches(wanted: Wanted) -> Iterator[Batch]:
        done = top
        for some in filter(None, pieces()):
            if wide := next((row for row in some if len(row.cells) > len(header.names)), None):
                raise layout.misfit(wide)
            filled = {row.first_line: row for row in some}
            lines = range(done + 1, max(filled) + 1) if keep_empty_rows else list(filled)
            done, some = lines[-1], [filled.get(n) or Record([], n, n) for n in lines]
            cells = {at: _column(some, at, kind, layout) for at, kind in wanted.items()}
            yield Batch(cells, len(some), partial(list, lines))

    return layout.table(batches, options.decimal == ".")


def read_lettered_sheet(
    path: Path, letters: Mapping[str, str], *, first_row: int = 1, last_row: int | None = None
) -> pd.DataFrame:
    """The first sheet as trimmed text by row number, without empty rows: `{"area": "D"}`."""
    file = plain_file(path, (".xlsx", ".xls", ".ods"))
    read = next(iter(open_sheets(file, path.name, options_for(path).sheet).values()), list)
    rows = [row for row in read() if first_row <= row.first_line <= (last_row or row.first_line)]
    columns = {name: _cells_at(rows, column_number(at) - 1) for name, at in letters.items()}
    text = pd.DataFrame(columns, [row.first_line for row in rows], dtype="str")
    text = text.apply(lambda column: column.str.replace(r"[\s\xa0]+", " ", regex=True).str.strip())
    return text.mask(text == "").dropna(how="all")


def sheet_numbers(
    path: Path, cells: pd.DataFrame, letters: Mapping[str, str], names: Collection[str]
) -> pd.DataFrame:
    """`cells` with the named columns as numbers. A dash is 0, as in printed tables."""
    for name in names:
        # Commas between groups of two or three digits are India's and the West's separators.
        digits = cells[name].replace("-", "0")
        grouped = digits.str.fullmatch(r"\d{1,3}(,\d{2,3})*,\d{3}")
        numbers = pd.to_numeric(digits.mask(grouped, digits.str.replace(",", "")), errors="coerce")
        if numbers.hasnans:
            place = f"{path.name}, cell {letters[name]}{numbers.isna().idxmax()}"
            raise InputError(f"{place}: expected a number ({name}). Use the table as published.")
        cells = cells.assign(**{name: numbers.astype(float)})
    return cells
