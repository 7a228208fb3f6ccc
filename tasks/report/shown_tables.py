"""Tables as the report shows them: the journal's layout, or the head of a tidy table."""

import itertools
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..exhibits.csv_tables import with_index_as_columns
from ..exhibits.printed import PrintedTable
from .wording import show_number

_MOST_COLUMNS = 16
_MOST_PRINTED_ROWS = 400
_LONGEST_TEXT = 160
_WIDEST_UNWRAPPED_LABEL = 20
_CHARACTERS_ACROSS_A_PAGE = 100
_FIGURES = re.compile(r"[-−+(\[<]*[\d.][-−+\d\s.,%eE()\[\]*†‡]*")
_MARKS = "*†‡"


@dataclass(frozen=True)
class ShownTable:
    header: list[list[tuple[str, int]]]
    """Each head with the number of columns that it spans."""
    rows: list[list[tuple[str, str]]]
    """Each cell's text, and the stars or daggers after it. A row of one cell may head a panel."""
    numeric: list[bool]
    notes: list[str]
    left_out: str
    """Says how much is shown, if not all."""
    label_width: int
    """In characters: the first column wraps only beyond it."""
    print_scale: float
    """What makes the table fit across a sheet of paper."""


def show_printed(table: PrintedTable) -> ShownTable:
    rows = table.rows[:_MOST_PRINTED_ROWS]
    return _shown(table.header, rows, table.notes, _part(len(rows), len(table.rows), "rows"))


def show_tidy(frame: pd.DataFrame, most_rows: int) -> ShownTable:
    """A table a little longer than `most_rows` is shown whole."""
    head = pd.DataFrame(frame if len(frame) <= 1.5 * most_rows else frame.head(most_rows))
    head = with_index_as_columns(head)
    part = head.iloc[:, :_MOST_COLUMNS]
    rows = [list(map(show_cell, row)) for row in part.to_numpy(dtype=object).tolist()]
    cuts = _part(len(rows), len(frame), "rows"), _part(part.shape[1], head.shape[1], "columns")
    return _shown([list(map(str, part.columns))], rows, [], " and ".join(filter(None, cuts)))


def show_cell(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float):
        return show_number(value)
    text = str(value).removesuffix(" 00:00:00")
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"


def _part(shown: int, total: int, what: str) -> str:
    return f"the first {shown:,} of {total:,} {what}" if shown < total else ""


def _shown(
    header: list[list[str]], rows: list[list[str]], notes: list[str], left_out: str
) -> ShownTable:
    width = max([1, *map(len, [*header, *rows])])
    body = [_padded(row, width) for row in rows if len(row) > 1 or width == 1]
    columns = [[row[column] for row in body if row[column]] for column in range(width)]
    heads = _padded(header[-1] if header else [], width)
    label_width = min(max(map(len, columns[0]), default=0), _WIDEST_UNWRAPPED_LABEL) + 1
    spanning = [
        [(text, len(list(same))) for text, same in itertools.groupby(row)] for row in header[:-1]
    ]
    head_rows = [*spanning, [(text, 1) for text in heads]] if header else []
    return ShownTable(
        header=head_rows,
        rows=[list(map(_with_marks, _padded(row, width) if row[1:] else row)) for row in rows],
        numeric=[2 * sum(map(_is_figure, cells)) > len(cells) for cells in columns],
        notes=notes,
        left_out=left_out,
        label_width=label_width,
        print_scale=_print_scale(head_rows, columns, label_width),
    )


def _padded(row: list[str], width: int) -> list[str]:
    return [*row, *[""] * (width - len(row))]


def _is_figure(text: str) -> bool:
    return not text.strip(f"{_MARKS}—–") or bool(_FIGURES.fullmatch(text))


def _print_scale(
    head_rows: list[list[tuple[str, int]]], columns: list[list[str]], label_width: int
) -> float:
    """A column is at least as wide as its longest word. Heads are bold, and so wider."""
    widths = [float(max(map(_longest_word, cells), default=0)) for cells in columns]
    widths[0] = max(widths[0], label_width)
    for row in head_rows:
        over_each_column = (_longest_word(text) / span for text, span in row for _ in range(span))
        for column, length in enumerate(over_each_column):
            widths[column] = max(widths[column], 1.1 * length)
    has_marks = any(cell.endswith(tuple(_MARKS)) for cells in columns for cell in cells)
    across = sum(widths) + len(widths) * (4.0 if has_marks else 2.3)
    return round(min(1.0, _CHARACTERS_ACROSS_A_PAGE / across), 2)


def _longest_word(text: str) -> int:
    return max(map(len, text.rstrip(_MARKS).split(" ")))


def _with_marks(text: str) -> tuple[str, str]:
    body = text.rstrip(_MARKS)
    signed = re.sub(r"(?<![\w.])-", "−", body) if _is_figure(body) else body
    return signed, text[len(body) :]
