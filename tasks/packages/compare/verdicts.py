"""The verdict on each output of a package, with what the report needs to show it."""

import base64
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

import pandas as pd

from ....core.errors import ReplikitError
from ...report.wording import counted
from ..kinds import BINARY_TABLES, FIGURES, TABLES, is_data_set
from ..languages import suffix_of
from . import frames
from .cells import Rows, Table, read_cells
from .paper import Page, find_in_paper
from .tables import Difference, compare_tables, count_numbers

_LARGEST_TABLE_BYTES = 1 << 20
_MOST_ROWS_OF_A_TABLE = 1000
_MOST_ROWS_IF_CONFIDENTIAL = 100
_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_CHARACTERS, _LISTED_CELLS = 40, 12, 120, 50
_SHOWN_PIXELS = 760


class Outcome(StrEnum):
    """The gravest first."""

    DIFFERS = "differs"
    NOT_REGENERATED = "not_regenerated"
    CHECK_BY_EYE = "check_by_eye"
    SAME_NUMBERS = "same_numbers"
    SAME_PICTURE = "same_picture"
    IDENTICAL = "identical"
    NEW = "new"


SAME = (Outcome.IDENTICAL, Outcome.SAME_NUMBERS, Outcome.SAME_PICTURE)


@dataclass(frozen=True)
class Output:
    """A file that was shipped, or written, or both. Each version is given by its checksum."""

    path: str
    script: str = ""
    shipped: str = ""
    ours: str = ""
    again: str | None = None
    """From the second run: empty if that did not write it, and None if there was none."""
    note: str = ""
    day: str = ""
    feeds_a_script: bool = False
    from_itself: bool = False
    """Its script read the shipped file, so agreeing with it shows nothing."""


@dataclass
class Finding:
    path: str
    script: str
    verdict: str
    numbers: int | None = None
    differing: int | None = None
    largest_difference: float | None = None
    note: str = ""
    stable: str | None = None
    in_paper: float | None = None
    page: int | None = None
    is_data_set: bool = False
    tables: dict[str, list] = field(default_factory=dict)
    """By `Shipped` and `Ours`: rows of cells, each a text and whether it differs."""
    cells: list[list[str]] = field(default_factory=list)
    """Those that differ: the row, the column, the shipped text and ours."""
    pictures: dict[str, str] = field(default_factory=dict)
    not_in_paper: list[list[str]] = field(default_factory=list)


def judge(
    output: Output, files: dict[str, Path], paper: list[Page] | None, confidential: bool
) -> Finding:
    """`files` are the output's versions, by checksum."""
    if not output.ours:
        return Finding(output.path, output.script, Outcome.NOT_REGENERATED, note=output.note)
    ours, shipped = files[output.ours], files.get(output.shipped)
    found = _compare(output, shipped, ours, output.shipped == output.ours)
    rows = _rows_of(ours, suffix_of(output.path))
    most = _MOST_ROWS_IF_CONFIDENTIAL if confidential else _MOST_ROWS_OF_A_TABLE
    is_grid = suffix_of(output.path) in (".csv", ".tsv", ".xlsx", ".xls", *BINARY_TABLES)
    is_large = rows is None or len(rows) > most or (confidential and output.feeds_a_script)
    is_grid |= suffix_of(output.path) in (".txt", ".json")
    found.is_data_set = is_data_set(output.path) or (is_large and is_grid)
    if found.is_data_set:
        found.tables = {}
        if confidential:
            found.cells, found.largest_difference = [], None
    elif paper and rows and (sighting := find_in_paper(rows[:_MOST_ROWS_OF_A_TABLE], paper)):
        found.in_paper, found.page = sighting.share, sighting.page
        found.not_in_paper = sighting.missing
    if output.again is not None:
        again = files.get(output.again)
        alike = output.again == output.ours or (
            again and _compare(output, ours, again).verdict in SAME
        )
        found.stable = "yes" if alike else "no"
    if output.from_itself and found.verdict in SAME:
        note = "Its script read the shipped file and wrote it again."
        return Finding(output.path, output.script, Outcome.NOT_REGENERATED, note=note)
    found.note = " ".join(filter(None, [found.note, output.note]))
    return found


def outputs_table(findings: Sequence[Finding], twice: bool, paper: bool) -> pd.DataFrame:
    kinds = {"path": "str", "script": "str", "verdict": "str", "numbers": "Int64"}
    kinds |= {"differing": "Int64", "largest_difference": "float64", "note": "str"}
    kinds |= {"stable": "str"} if twice else {}
    kinds |= {"in_paper": "float64", "page": "Int64"} if paper else {}
    columns = {name: [_printable(getattr(found, name)) for found in findings] for name in kinds}
    return pd.DataFrame({name: pd.Series(columns[name], dtype=kinds[name]) for name in kinds})


def _printable(value: Any) -> Any:
    """A file's name may hold bytes that are not text."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def _compare(output: Output, shipped: Path | None, ours: Path, identical: bool = False) -> Finding:
    suffix = suffix_of(output.path)
    verdict = Outcome.IDENTICAL if identical else Outcome.CHECK_BY_EYE if shipped else Outcome.NEW
    found = Finding(output.path, output.script, verdict)
    other = None if identical else shipped
    try:
        if suffix in FIGURES:
            _as_figures(found, other, ours, suffix)
        elif suffix in TABLES:
            _as_tables(found, other, ours, suffix, output.day)
        elif other:
            found.note = "Its bytes differ, and files of this kind cannot be compared further."
    except Exception as error:  # each format's library has errors of its own, which may quote rows
        why = str(error) if type(error) is ReplikitError else "one of them cannot be read"
        if other:
            found.verdict = Outcome.CHECK_BY_EYE if suffix in FIGURES else Outcome.DIFFERS
            found.note = f"Its bytes differ from the shipped file's, and {why}."
    return found


def _as_figures(found: Finding, shipped: Path | None, ours: Path, suffix: str) -> None:
    from .figures import compare_figures, draw

    drawing = draw(ours, suffix)
    pictures = {"Ours": drawing.pages[0]}
    if shipped:
        likeness = compare_figures(draw(shipped, suffix), drawing)
        found.verdict = Outcome.SAME_PICTURE if likeness.same else Outcome.CHECK_BY_EYE
        found.note = likeness.note
        titles = ("Shipped", "Ours", "Where they differ")
        pictures = dict(zip(titles, likeness.pictures, strict=False))
    for title, picture in pictures.items():
        picture.thumbnail((_SHOWN_PIXELS, _SHOWN_PIXELS))
        picture.save(file := io.BytesIO(), "WEBP", quality=85, method=1)
        found.pictures[title] = base64.b64encode(file.getvalue()).decode()


def _is_read_as_frames(file: Path, suffix: str) -> bool:
    is_large = suffix in (".csv", ".tsv") and file.stat().st_size > _LARGEST_TABLE_BYTES
    return is_large or suffix in BINARY_TABLES


def _rows_of(file: Path, suffix: str) -> Rows | None:
    """None for what is large, or no table."""
    if suffix not in TABLES or file.stat().st_size > _LARGEST_TABLE_BYTES:
        return None
    try:
        if suffix not in BINARY_TABLES:
            return read_cells(file, suffix).rows
        parts = list(frames.read_parts(file, suffix))
        if sum(map(len, parts)) <= _MOST_ROWS_OF_A_TABLE:
            return [row for part in parts for row in frames.as_table(part).rows]
    except Exception:
        return None
    return None


def _as_tables(found: Finding, shipped: Path | None, ours: Path, suffix: str, day: str) -> None:
    if shipped is None:
        if (rows := _rows_of(ours, suffix)) is not None:
            found.numbers, found.tables = count_numbers(rows), {"Ours": _shown(rows, set())}
        found.differing = 0 if found.verdict is Outcome.IDENTICAL else None
        found.largest_difference = 0.0 if found.verdict is Outcome.IDENTICAL else None
        return
    if _is_read_as_frames(ours, suffix) or _is_read_as_frames(shipped, suffix):
        parts = frames.read_parts(shipped, suffix), frames.read_parts(ours, suffix)
        difference, theirs, mine = frames.compare_frames(*parts, suffix not in BINARY_TABLES, day)
    else:
        theirs, mine = read_cells(shipped, suffix), read_cells(ours, suffix)
        difference = compare_tables(theirs, mine, day)
    found.verdict = Outcome.DIFFERS if difference.differing else Outcome.SAME_NUMBERS
    found.numbers, found.differing = difference.numbers, difference.differing
    found.largest_difference, found.note = difference.largest or 0.0, _in_words(difference)
    if not difference.differing and theirs.unread != mine.unread:
        found.verdict = Outcome.CHECK_BY_EYE
        found.note = "Its text agrees, but the pictures or programs inside it differ."
    for side, (title, table) in enumerate({"Shipped": theirs, "Ours": mine}.items()):
        marked = {(place[side], place[2]) for place in difference.cells}
        found.tables |= {title: _shown(table.rows, marked)} if table.rows else {}
    found.cells = [_cell(theirs, mine, *place) for place in difference.cells[:_LISTED_CELLS]]


def _in_words(difference: Difference) -> str:
    if not difference.differing:
        return f"Only {' and '.join(sorted(difference.excused)) or 'layout or comments'} changed."
    kinds = difference.kinds
    parts = [counted(kinds[kind], kind) for kind in ("number", "sign", "label") if kinds[kind]]
    parts += [f"the stars of {counted(kinds['star'], 'cell')}"] * bool(kinds["star"])
    changed = [f"Changed: {', '.join(parts)}."] * bool(parts)
    return " ".join(changed + ["Some rows are in only one of the two."] * bool(kinds["row"]))


def _shown(rows: Rows, marked: set[tuple[Any, Any]]) -> list[list[list]]:
    """The whole of a small table. Of a large one, its head and the parts that differ."""

    def chosen(count: int, wanted: set[int], most: int) -> list[int]:
        first = [0, *sorted(wanted - {0}), *range(1, most)]
        return sorted([n for n in dict.fromkeys(first) if n < count][:most])

    width = max(map(len, rows), default=0)
    columns = chosen(width, {column for _, column in marked}, _SHOWN_COLUMNS)
    most = _SHOWN_ROWS if marked or len(rows) <= _SHOWN_ROWS else _SHOWN_ROWS // 4
    shown: list[list[list]] = []
    numbers = chosen(len(rows), {row for row, _ in marked if row is not None}, most)
    for last, number in zip([-1, *numbers], [*numbers, len(rows)], strict=True):
        if number > last + 1:
            shown.append([[f"… {counted(number - last - 1, 'more row')}", False]])
        if number < len(rows):
            row = rows[number] + [""] * (width - len(rows[number]))
            cells = [_shown_cell(row[n], (number, n) in marked) for n in columns]
            shown.append(cells + [["…", False]] * (width > len(columns)))
    return shown


def _shown_cell(text: str, differs: bool) -> list:
    short = text if differs else re.sub(r"(\.0*\d{5})\d{3,}", r"\1…", text)
    return [short[:_SHOWN_CHARACTERS], differs]


def _cell(theirs: Table, ours: Table, left: Any, right: Any, column: Any) -> list[str]:
    def text(table: Table, row: int | None, at: int) -> str:
        return "" if row is None else "".join(table.rows[row][at : at + 1])[:_SHOWN_CHARACTERS]

    table, row = (ours, right) if left is None else (theirs, left)
    label = text(table, row, 0) * (column > 0) or f"row {row + 1}"
    heading = text(table, 0, column) * (row > 0) or f"column {column + 1}"
    return [label, heading, text(theirs, left, column), text(ours, right, column)]
