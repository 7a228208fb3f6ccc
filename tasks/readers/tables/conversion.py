"""Turns the cells of one column into values of the kind asked for, batch after batch."""

import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain, islice

import pyarrow as pa
import pyarrow.compute as pc

from ....core.errors import InputError
from ....core.notes import warn
from ..code_pages import REMEDY, UNREADABLE
from ..columns import Column
from . import dates, numbers
from .cells import (
    AmbiguousCellError,
    CellError,
    any_of,
    blanked,
    characters,
    matching,
    plain_type,
    refuse,
    tidy,
    try_cast,
)
from .raw_table import TEXT, Batch, RawTable

TYPES = {"text": TEXT, "number": pa.float64(), "integer": pa.int64(), "date": dates.DATE}

_MANY_COLUMNS = 50
_LIST = r"[1-9]\d?(,[1-9]\d?)*"
_SHORTENED_BY_EXCEL = r"\d([.,]\d+)?E\+(1[1-9]|2\d)"
_CODE_AS_FLOAT = r"-?((0|[1-9]\d*)\.(00?|0{4,})|[1-9]\d{3,}(\.000|,00?))"  # 1.000 may be 1000


class AmbiguousInputError(InputError):
    """The rows that were looked at can be read in two ways."""


class Converter:
    """Reads one column in one way throughout, looking ahead in the file if it must to find it."""

    def __init__(
        self, source: RawTable, column: Column, position: int, batches: int | None
    ) -> None:
        """`batches` limits how far it looks ahead."""
        self.column, self.position, self._source, self._batches = column, position, source, batches
        self.type, self._codes = TYPES[column.kind], (*column.missing, *source.options.missing)
        usual = frozenset() if column.kind == "text" else numbers.MISSING_CODES
        self._missing, self._unreadable, self._met_comma = usual.union(self._codes), 0, False

    def convert(self, batch: Batch) -> pa.Array:
        if (cells := plain_type(batch.cells[self.position])).type == TEXT:
            cells = tidy(cells, self._missing)
        while True:
            try:
                values = self._values(cells)
                break
            except CellError as error:
                if isinstance(error, AmbiguousCellError) or not self.column.lenient:
                    raise self._located(error, batch) from None
                self._unreadable += error.where.true_count
                cells = blanked(cells, error.where)
        if self.column.filled and values.null_count:
            blank = CellError(values.is_null(), "is blank", "Fill it in, or delete the row.")
            raise self._located(blank, batch)
        return values

    def finish(self) -> None:
        if self._unreadable:
            warn(
                f"{self._source.file}: {self._unreadable:,} cells of column '{self.column.name}' "
                f"could not be read as {self.column.kind}, and count as missing."
            )

    def _located(self, error: CellError, batch: Batch) -> InputError:
        source, number = self._source, batch.numbers()[pc.index(error.where, True).as_py()]
        name = source.names[self.position] if source.surely_names else self.column.name
        kind = AmbiguousInputError if isinstance(error, AmbiguousCellError) else InputError
        place = f"{source.file}, {source.unit} {number:,}, column '{name}'"
        return kind(f"{place}: the cell {error.problem}. {error.remedy}")

    def _values(self, cells: pa.Array) -> pa.Array:
        if cells.null_count == len(cells):
            return pa.nulls(len(cells), self.type)
        if self.column.kind == "text":
            return self._text(cells)
        if self.column.kind == "date":
            days = dates.as_dates(cells)
            return days or dates.parse_dates(self._spelled(cells), lambda: self._day_first)
        if cells.type != TEXT:
            if self._met_comma and self._decimal_mark == ",":  # but Arrow took decimal points
                numbers.refuse_other_mark(pc.not_equal(cells, pc.floor(cells)))
            return without_codes(numbers.as_numbers(cells, self.type), self._codes)
        angles = pa.nulls(len(cells), self.type)
        if self.column.hemispheres and characters(cells).translate(None, b"0123456789.,+-"):
            angles = numbers.parse_angles(cells, self.column.hemispheres)
        mark = partial(self._mark_for, cells := blanked(cells, angles.is_valid()))
        values = numbers.parse_numbers(cells, self.type, mark, self.column.thousands)
        return without_codes(pc.coalesce(values, angles), self._codes)

    def _spelled(self, cells: pa.Array) -> pa.Array:
        """Stored values of any type as text."""
        if cells.type == TEXT:
            return cells
        if getattr(cells.type, "extension_name", "") == "pandas.period":
            return pa.array(cells.to_pandas().astype("str"), TEXT)
        if pa.types.is_floating(cells.type):
            return tidy(numbers.numbers_as_codes(cells), self._missing)
        days = dates.as_dates(cells)
        if days is not None and days.equals(try_cast(cells, dates.DATE) or days[:0]):
            cells = days.cast(pa.date32())
        if (text := try_cast(cells, TEXT)) is None:
            raise CellError(cells.is_valid(), "holds no single value", "Export it as text.")
        return tidy(text, self._missing)

    def _text(self, cells: pa.Array) -> pa.Array:
        if not (content := characters(cells := self._spelled(cells))).isascii():
            problem = "has text in an unknown encoding, or in another than the rest of the file"
            refuse(pc.match_substring(cells, UNREADABLE), problem, REMEDY)
            cells = _composed(cells)
        if self.column.verbatim:
            return cells
        if b"+" in content:
            problem = "is a long code that a spreadsheet shortened, losing digits, as in 1.23E+15"
            remedy = "Export it again from the original, with the column formatted as text."
            refuse(matching(cells, _SHORTENED_BY_EXCEL), problem, remedy)
        floats = matching(cells, _CODE_AS_FLOAT) if b".0" in content or b",0" in content else None
        if floats is not None and any_of(floats) and (self.column.width or self._has_no_fractions):
            cells = pc.if_else(floats, pc.utf8_rtrim(pc.utf8_rtrim(cells, "0"), ".,"), cells)
        if self.column.width:
            padded = pc.utf8_lpad(cells, self.column.width, "0")
            cells = pc.if_else(pc.ascii_is_decimal(cells), padded, cells)
        return cells

    def _written(self) -> Iterator[pa.Array]:
        """The column from its first row, as text."""
        # A file that is wide and short is read once, and not once for each column.
        head = self._source.head if len(self._source.names) > _MANY_COLUMNS else []
        later = () if len(head) == 1 else self._source.batches({self.position: "text"})
        for batch in islice(chain(head, islice(later, len(head), None)), self._batches):
            if (cells := plain_type(batch.cells[self.position])).type == TEXT:
                yield tidy(cells, self._missing)

    @cached_property
    def _has_no_fractions(self) -> bool:
        """Then 1001.0 is the code 1001, saved as a float. Beside 1001.5 it is a code of its own."""
        return not any(
            any_of(pc.and_not(matching(cells, r"\w*[.,]\d+"), matching(cells, _CODE_AS_FLOAT)))
            for cells in self._written()
        )

    @cached_property
    def _day_first(self) -> bool | None:
        told = (self._source.options.day_first, self.column.day_first)
        orders = chain(told, map(dates.shown_order, self._written()))
        return next((order for order in orders if order is not None), None)

    def _mark_for(self, cells: pa.Array) -> str:
        self._met_comma = self._met_comma or b"," in characters(cells)
        if self._source.decimal_point and not self._met_comma:
            return "."
        if self._decimal_mark or not any_of(unclear := numbers.two_way(cells)):
            return self._decimal_mark or "."
        if self._mark_of_neighbours is None:
            problem = "is an ambiguous number: 1.234 and 1,234 may be decimals or thousands"
            raise AmbiguousCellError(unclear, problem, 'Set the read option decimal to "." or ",".')
        return self._mark_of_neighbours

    @cached_property
    def _decimal_mark(self) -> str | None:
        """As shown by the column itself, or by its being whole numbers."""
        if self._source.options.decimal:
            return self._source.options.decimal
        groups = set()
        for cells in self._written():
            if self._source.decimal_point and numbers.marks_in(cells) == {"."}:
                return "."
            if mark := numbers.shown_mark(cells, self.column.thousands):
                return mark
            unclear = cells.filter(numbers.two_way(cells))
            groups |= numbers.marks_in(unclear.filter(pc.invert(pc.ends_with(unclear, "000"))))
        is_grouped = self.column.kind == "integer" and len(groups) == 1
        return numbers.OTHER_MARK[groups.pop()] if is_grouped else None

    @cached_property
    def _mark_of_neighbours(self) -> str | None:
        if len(marks := _shown_marks(self._source)) != 1:
            return None
        warn(
            f"{self._source.file}: column '{self.column.name}' was read with the decimal mark of "
            "the file's other columns. If that is wrong, set the read option decimal."
        )
        return marks.pop()


def without_codes(values: pa.Array, codes: Sequence[str]) -> pa.Array:
    """Numbers, with null where one equals a code for a missing value."""
    for code in codes:
        with suppress(ValueError):
            values = blanked(values, pc.equal(values.cast("float64", safe=False), float(code)))
    return values


def _shown_marks(source: RawTable) -> set[str]:
    """The decimal marks that the first rows of all columns call for."""
    for batch in () if source.marks else source.head[:1]:
        source.marks.add("")  # so that they are sought once
        for cells in (c for c in map(plain_type, batch.cells.values()) if c.type == TEXT):
            mark = numbers.shown_mark(cells := tidy(cells, numbers.MISSING_CODES))
            # Among commas, a quoted "1,2" may as well be a list.
            listed = source.separator == "," and pc.all(matching(cells, _LIST)).as_py()
            if mark and not listed and pc.all(numbers.fits(cells, mark)).as_py():
                source.marks.add(mark)
    return source.marks - {""}


def _composed(cells: pa.Array) -> pa.Array:
    """With each accented letter as one character. macOS writes letter and accent apart."""
    if not any_of(pc.match_substring_regex(cells, r"[\x{300}-\x{36f}]")):
        return cells
    distinct = cells.dictionary_encode()
    composed = [unicodedata.normalize("NFC", text) for text in distinct.dictionary.to_pylist()]
    return pa.array(composed, TEXT).take(distinct.indices)
