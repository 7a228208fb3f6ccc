"""Compares two tables cell by cell."""

import difflib
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from .cells import Rows, Table
from .numbers import Kind, Token, are_paths_of_machines, is_about, is_noise, rounds_to, tokens_of

_WHEN_IT_WAS_MADE = re.compile(
    r"(?i)generat|creat|produc(ed)|compil|writ(ten)|export(ed)|updated|modified|time_?stamp|built"
    r"|(^|[\W_])(run|ran)([\W_]|$)"
)
_DATE_LABEL = re.compile(r"(?i)(^|\W)(date|time)( and time)?\s*:|^(date|time|today)$")
_OF_A_P_VALUE = re.compile(r"(?i)(^|[\W_])(p|pr|prob|p_?val(ue)?s?)([\W_]|$)")
_MOST_ROWS_TO_ALIGN = 3000


@dataclass
class Difference:
    """How two tables stand to each other."""

    numbers: int = 0
    differing: int = 0
    """Numbers that changed or have no partner, and cells in which something else changed."""
    largest: float | None = None
    """Among numbers that have a partner, whether or not they count as differing."""
    cells: list[list[int | None]] = field(default_factory=list)
    """Where they differ: the row in each table (None if it has no such row), and the column."""
    kinds: Counter[str] = field(default_factory=Counter)
    excused: set[str] = field(default_factory=set)

    def add(self, kind: str, count: int = 1) -> None:
        self.differing += count
        self.kinds[kind] += count


def numbers_in(cell: str) -> list[Token]:
    return [token for token in tokens_of(cell) if token.kind is Kind.NUMBER]


def count_numbers(rows: Rows) -> int:
    cells = Counter(cell for row in rows for cell in row)
    return sum(len(numbers_in(cell)) * times for cell, times in cells.items())


def compare_tables(shipped: Table, ours: Table, day: str = "") -> Difference:
    """`day` is when ours was made."""
    found = _Comparer(shipped, ours, day).compare()
    if found.differing and not (shipped.is_grid and ours.is_grid):
        # Where only spaces part the cells, other spacing parts them otherwise.
        for join in (_as_lines, _as_one_line):
            if not (loose := _Comparer(join(shipped), join(ours), day).compare()).differing:
                return loose
    return found


def _as_lines(table: Table) -> Table:
    return Table([["  ".join(row)] for row in table.rows])


def _as_one_line(table: Table) -> Table:
    """No label may excuse a date here, since it would excuse them all."""
    text = "  ".join(cell for row in table.rows for cell in row)
    return Table([[_WHEN_IT_WAS_MADE.sub(_unrecognisable, _DATE_LABEL.sub(_unrecognisable, text))]])


def _unrecognisable(found: re.Match[str]) -> str:
    return re.sub(r"[A-Za-z]", r"\g<0>q", found[0])


class _Comparer:
    def __init__(self, shipped: Table, ours: Table, day: str) -> None:
        self._shipped, self._ours, self._day = shipped.rows, ours.rows, day
        self._may_round = shipped.is_printed and ours.is_printed
        self._found = Difference(count_numbers(ours.rows))
        self._rounded: list[tuple[list[int | None], int, Token]] = []

    def compare(self) -> Difference:
        found = self._found
        for left, right in self._pairs():
            if left is None or right is None:
                row = self._ours[right or 0] if left is None else self._shipped[left]
                found.add("row", max(1, count_numbers([row])))
                found.cells += [[left, right, column] for column in range(len(row))]
            elif self._shipped[left] != self._ours[right]:
                self._compare_rows(left, right)
        self._judge_roundings()
        return found

    def _pairs(self) -> Iterator[tuple[int | None, int | None]]:
        sizes = len(self._shipped), len(self._ours)
        blocks = [("", 0, sizes[0], 0, sizes[1])]
        if sizes[0] != sizes[1] and max(sizes) < _MOST_ROWS_TO_ALIGN:
            theirs, ours = (list(map(_label_of, rows)) for rows in (self._shipped, self._ours))
            blocks = list(difflib.SequenceMatcher(None, theirs, ours, autojunk=False).get_opcodes())
        for _, start, end, our_start, our_end in blocks:
            yield from itertools.zip_longest(range(start, end), range(our_start, our_end))

    def _compare_rows(self, left: int, right: int) -> None:
        cells = itertools.zip_longest(self._shipped[left], self._ours[right], fillvalue="")
        for column, (theirs, ours) in enumerate(cells):
            if theirs != ours:
                before = self._found.differing
                self._compare_cells(theirs, ours, [left, right, column])
                self._found.cells += [[left, right, column]] * (self._found.differing > before)

    def _compare_cells(self, theirs: str, ours: str, place: list) -> None:
        found, (_, right, column) = self._found, place
        sides = tokens_of(theirs), tokens_of(ours)
        values = [[t for t in side if t.kind is not Kind.WORD] for side in sides]
        shapes = [[t.text if t.kind is Kind.WORD else t.kind for t in side] for side in sides]
        before = found.differing
        if [t.kind for t in values[0]] != [t.kind for t in values[1]]:
            found.add("number", max(*map(len, values), 1))
            return
        heading = "".join(self._ours[0][column : column + 1])
        for one, other in zip(*values, strict=True):
            if one.text == other.text:
                continue
            if one.kind is Kind.NUMBER:
                tiny = _OF_A_P_VALUE.search(f"{heading} {self._ours[right][0]}")
                self._compare_numbers(one, other, place, bool(tiny))
            elif one.kind is Kind.PATH and are_paths_of_machines(one, other):
                found.excused.add("a path")
            elif one.kind is Kind.DATE and self._tells_its_making(other, right, column, heading):
                found.excused.add("a date")
            else:
                found.add("label")
        if shapes[0] != shapes[1] and found.differing == before:
            found.add("star" if theirs.count("*") != ours.count("*") else "label")

    def _tells_its_making(self, token: Token, row: int, column: int, heading: str) -> bool:
        """A date among the results, such as the end of a sample, is a label like any other."""
        near = self._ours[row][max(column - 1, 0) : column + 1]
        said = [near[0].partition(token.text)[0], near[-1].partition(token.text)[0][-40:]]
        is_caption = any(_WHEN_IT_WAS_MADE.search(t) or _DATE_LABEL.search(t) for t in said)
        is_stamp = re.fullmatch(r"(?i)(generated|run)([ _]?(at|on|date|time))?", heading)
        return bool(is_caption or is_stamp) or is_about(token, self._day)

    def _compare_numbers(self, theirs: Token, ours: Token, place: list, may_be_tiny: bool) -> None:
        found, gap = self._found, float(abs(theirs.value - ours.value))
        found.largest = max(found.largest or 0.0, gap)
        coarse, fine = sorted((theirs, ours), key=lambda token: token.decimals)
        if is_noise(theirs, ours, may_be_tiny):
            found.excused.update(["floating-point noise"] * (gap > 0))
        elif self._may_round and not coarse.is_whole and rounds_to(fine, coarse):
            self._rounded.append((place, int(coarse is ours), coarse))
        else:
            found.add("sign" if theirs.value * ours.value < 0 else "number")

    def _judge_roundings(self) -> None:
        """0.5 is no rounding of 0.54 in a column that prints 0.25: it dropped a final zero."""
        groups = defaultdict(list)
        for place, side, coarse in self._rounded:
            groups[side, int(place[2] or 0)].append((place, coarse))
        for (side, column), rounded in groups.items():
            both = [_fractions(rows, column) for rows in (self._shipped, self._ours)]
            is_throughout = len(rounded) > 1 and not both[0] & both[1]
            decimals = max(token.decimals for token in both[side])
            digits = max(3, *(token.digits for token in both[side]))
            for place, coarse in rounded:
                is_telling = coarse.decimals > 1 or coarse.digits > 2 or len(self._rounded) > 1
                is_as_fine = coarse.decimals >= decimals or coarse.digits >= min(digits, 6)
                if is_throughout or (is_telling and is_as_fine):
                    self._found.excused.add("the digits printed")
                else:
                    self._found.add("number")
                    self._found.cells.append(place)


def _fractions(rows: Rows, column: int) -> set[Token]:
    """Those of a column; or of the whole table, if it has only one row of numbers."""
    cells = {cell for row in rows for cell in (row[column : column + 1] if rows[2:] else row)}
    return {token for cell in cells for token in numbers_in(cell) if not token.is_whole}


def _label_of(row: list[str]) -> str:
    return f"{row[0]} {len(row)}" if re.search(r"[^\W\d]", row[0]) else " ".join(row)
