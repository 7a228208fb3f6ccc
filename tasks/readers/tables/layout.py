"""Where the data start and end, in a sheet or a text table: the rules that both follow."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from ....core.errors import InputError
from ....core.notes import warn
from ....core.read_options import ReadOptions
from ..columns import HEADER_REMEDY, Column, find_columns
from .header import Header, is_figure, trimmed
from .numbers import MISSING_CODES
from .records import Record

FOOT_ROWS = 100
_WORDS = re.compile(r"[^\W\d]|[%$€£]|^\(.*\)$|^'000$")
_YEAR = re.compile(r"(19|20)\d\d")
_NOTE_LABEL = re.compile(
    r"(?i)(data )?(sources?|(foot)?notes?|fuentes?|notas?|fontes?|quellen?|anmerkung(en)?"
    r"|(symbol )?legend|how to cite|last updated?|from database)( ?\(s\)| \d+)? ?:"
)
_NOTE_MARK = re.compile(r"[*†‡©¹²³#]+ ?\w|(\(\w\)|\[\w\]|\w[/)]|(?i:sources?|notes?)) \S")


@dataclass(frozen=True)
class Layout:
    """Its methods take records that are not empty."""

    file: str
    unit: str
    header: Header
    options: ReadOptions

    def top(self, records: list[Record], columns: Sequence[Column]) -> int:
        """The last line above the data. `records` start at the top of the file."""
        above, records = records[: self.header.index], records[self.header.index :]
        if not columns and self.header.is_data and not self.options.header_row:
            raise InputError(
                f"{self.file} has no header. Put a row of column names above the data. "
                f"{HEADER_REMEDY}"
            )
        line = records[0].first_line
        touching = above and above[-1].last_line + 1 == line
        if touching and not columns and _spans(trimmed(above[-1].cells), self.header.names):
            raise InputError(
                f"{self.file}, {self.unit} {above[-1].first_line:,}: the header seems to have two "
                "rows, with merged cells in this one. Give each column its whole name in one row, "
                f"or set the read option header_row = {line} to use the lower row alone."
            )
        if (skipped := self.options.skip_below_header) is not None:
            return records[: skipped + 1][-1].last_line
        rows = [self._cells(record) for record in records[1:]]
        if len(rows) > 1 and (self._is_heading(rows, columns) or self._has_labels(rows)):
            raise InputError(
                f"{self.file}, {self.unit} {records[1].first_line:,}: the row has words above "
                "columns of numbers or codes, or repeats their names, so it seems to be a header "
                "or a row of units. If it names "
                f"the columns, set the read option header_row = {records[1].first_line}. Else set "
                "skip_below_header to the number of such rows, or to 0 if this is data."
            )
        return records[0].last_line

    def _cells(self, record: Record) -> list[str]:
        """One for each name."""
        width = len(self.header.names)
        return [cell.strip() for cell in record.cells[:width]] + [""] * (width - len(record.cells))

    def _is_heading(self, rows: list[list[str]], columns: Sequence[Column]) -> bool:
        """Whether the first row has words, and no data, where the rows below it have figures."""
        names, first = self.header.names, rows[0]
        asked = {at: column for column, (at, *_) in find_columns(names, columns).items()}
        marks = {*MISSING_CODES, *self.options.missing, *(m for c in columns for m in c.missing)}
        worded, unnamed = [], bool(rows[1][0] and not first[0])
        for at, (top, *below) in enumerate(zip(*rows, strict=True)):
            values = [cell for cell in below if cell not in marks]
            if top in marks or top in values or 2 * sum(map(is_figure, values)) <= len(values):
                continue
            angle = at in asked and asked[at].hemispheres and re.search(r"\d", top)
            words = (_WORDS.search(top) or unnamed) and not is_figure(top) and not angle
            years = unnamed and _YEAR.fullmatch(top) and not any(map(_YEAR.fullmatch, values))
            if words or years:
                worded.append(at)
            elif is_figure(top):
                return False
        if len(worded) == 1 and all(first) and (column := asked.get(worded[0])):
            return column.kind != "text" and not column.lenient  # or else it is one odd value
        return bool(worded)

    def _has_labels(self, rows: list[list[str]]) -> bool:
        """Whether the first row is a second header, where no column of numbers shows it."""
        if any(map(is_figure, rows[0])):
            return False
        signs = []
        for name, (top, *below) in zip(self.header.names, zip(*rows, strict=True), strict=True):
            if top not in MISSING_CODES and (values := set(below) - MISSING_CODES):
                signs.append(_is_label(top, name, values))
        if sum(signs) > 1 and 2 * sum(signs) >= len(signs):
            return True
        if any(signs):
            warn(
                f"{self.file}: the row below the header may be a second header, but was read as "
                "data. Set the read option skip_below_header to 1 if it is one, and else to 0."
            )
        return False

    def foot(self, tail: list[Record]) -> Record | None:
        """The last record of the data, among the table's last ones."""
        if (skipped := self.options.skip_footer) is not None:
            return tail[-1 - skipped] if skipped < len(tail) else None
        rows = list(map(self._cells, tail))
        start = len(rows)
        while start and sum(map(bool, rows[start - 1])) <= 2:
            start -= 1
        for at in range(start, len(rows)):
            gaps = [tail[n].first_line > tail[n - 1].last_line + 1 for n in range(1, at + 1)]
            if _is_note(rows[at], rows[:at], set_apart=any(gaps[-1:]) and not any(gaps[-3:-1])):
                raise InputError(
                    f"{self.file}, {self.unit} {tail[at].first_line:,}: the row seems to be a "
                    f"footnote. Set the read option skip_footer = {len(rows) - at} to leave out "
                    "the rows from here on, or to 0 if they are data."
                )
        filled = [sum(map(bool, row)) for row in rows]
        lone = sum(1 for _ in takewhile(lambda count: count == 1, reversed(filled)))
        if lone and min(filled[:-lone], default=0) > 1 and re.match(r"\D\D", rows[-1][0]):
            warn(
                f"{self.file}, {self.unit} {tail[-lone].first_line:,}: the row has only a first "
                "cell and may be a footnote, but was read as data. Set the read option "
                f"skip_footer to {lone} if it is one, and else to 0."
            )
        return tail[-1] if tail else None

    def misfit(self, record: Record) -> InputError:
        count, width = len(record.cells), len(self.header.names)
        remedy = (
            "Complete the row or, if it is a note at the foot, set the read option skip_footer. "
            "If it is the last line, the file may be truncated."
            if count < width
            else "Give every column a name and, in a text file, put quotes around values that hold "
            f"the separator, or set the read option separator. {HEADER_REMEDY}"
        )
        return InputError(
            f"{self.file}, {self.unit} {record.first_line:,}: the row has {count:,} "
            f"{'cell' if count == 1 else 'cells'}, but the header names {width:,}. {remedy}"
        )


def _spans(upper: list[str], names: list[str]) -> bool:
    """Whether a row just above the names has headings over groups of them, and is no title."""
    start = next(at for at, name in enumerate(names) if name)
    if any(upper[:start]):  # a heading merged downwards, unless it is a title over row names
        return any(upper[start:]) and not upper[0].endswith(":")
    cells = upper[start:]
    filled = [cell for cell in cells if cell]
    if len(filled) == 1:
        return not cells[0] and len(filled[0].split()) <= 3
    return len(filled) < len(cells) and not filled[0].endswith(":")


def _is_label(cell: str, name: str, values: set[str]) -> bool:
    """Whether a cell is like a column's name, in a way that none of the values below it is."""
    word = re.sub(r"[\W_]", "", name.casefold())

    def traits(text: str) -> tuple[bool, bool, bool]:
        words = re.split(r"[\W_]+", text.casefold())
        return (
            len(word) > 1 and word in (*words, "".join(words)),
            text[0] + text[-1] in ("()", "[]", "<>") or text.startswith("#"),
            len(values) > 2 and not re.search(r"\d", text),
        )

    below = zip(*map(traits, values), strict=True)
    return any(own and not any(others) for own, others in zip(traits(cell), below, strict=True))


def _is_note(row: list[str], above: list[list[str]], set_apart: bool) -> bool:
    """Whether a row of few cells is a note, rather than an observation with missing values."""
    at, text = next(((at, cell) for at, cell in enumerate(row) if cell), (0, ""))
    others = [earlier[at] for earlier in above if earlier[at] not in MISSING_CODES]
    if _NOTE_LABEL.match(text):
        return True
    if len(row) == 1:
        return bool(others and _NOTE_MARK.match(text)) and not any(map(_NOTE_MARK.match, others))
    alone = sum(map(bool, row)) == 1 and not any(any(r[:at]) for r in above)
    if not alone or is_figure(text):
        return False
    words = " " in text or text.isalpha()  # and not a code such as A7
    if _NOTE_MARK.match(text) or (others and words and all(map(is_figure, others))):
        return True
    longest = max((len(cell.split()) for cell in others), default=2)
    labelled = ": " in text and not any(": " in cell for cell in others)
    return labelled or len(text.split()) > (0 if set_apart and words else longest + 2)
