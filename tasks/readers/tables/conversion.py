"""Turns the cells of one column into values of the kind asked for, batch after batch."""

import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from ....core.errors import InputError
from ....core.notes import warn
from .. import code_pages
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

_SHORTENED_BY_EXCEL = r"\d([.,]\d+)?E\+(1[1-9]|2\d)"


class AmbiguousInputError(InputError):
    """The rows that were looked at can be read in two ways."""


class Converter:
    """Reads one column in one way throughout, looking ahead in the file if it must to find it."""

    def __init__(
        self, source: RawTable, column: Column, position: int, batches: int | None
    ) -> None:
        """`batches` limits how far it looks ahead."""
        self.column, self.position = column, position
        self._source, self._batches = source, batches
        self._missing = frozenset(column.missing)
        if column.kind != "text":
            self._missing |= numbers.MISSING_CODES
        self._unreadable = 0
        self._met_comma = False

    def convert(self, batch: Batch) -> pa.Array:
        cells = plain_type(batch.cells[self.position])
        if cells.type == TEXT:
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
        source = self._source
        number = batch.numbers()[pc.index(error.where, True).as_py()]
        name = source.names[self.position] if source.surely_names else self.column.name
        kind = AmbiguousInputError if isinstance(error, AmbiguousCellError) else InputError
        return kind(
            f"{source.file}, {source.unit} {number:,}, column '{name}': "
            f"the cell {error.problem}. {error.remedy}"
        )

    def _values(self, cells: pa.Array) -> pa.Array:
        kind = self.column.kind
        if cells.null_count == len(cells):
            return pa.nulls(len(cells), TYPES[kind])
        if kind == "text":
            return self._text(cells)
        if kind == "date":
            if (days := dates.as_dates(cells)) is not None:
                return days
            return dates.parse_dates(self._spelled(cells), lambda: self._day_first)
        if cells.type != TEXT:
            if self._met_comma and self._decimal_mark == ",":  # but Arrow took decimal points
                numbers.refuse_other_mark(pc.not_equal(cells, pc.floor(cells)))
            values = numbers.as_numbers(cells, TYPES[kind])
        else:
            values = numbers.parse_numbers(
                cells, TYPES[kind], lambda: self._mark_for(cells), self.column.thousands
            )
        for code in self.column.missing:
            with suppress(ValueError):
                values = blanked(values, pc.equal(values.cast("float64", safe=False), float(code)))
        return values

    def _spelled(self, cells: pa.Array) -> pa.Array:
        """Stored values of any type as text."""
        if cells.type == TEXT:
            return cells
        if pa.types.is_floating(cells.type):
            return tidy(numbers.numbers_as_codes(cells), self._missing)
        days = dates.as_dates(cells)
        if days is not None and days.equals(try_cast(cells, dates.DATE) or days[:0]):
            cells = days.cast(pa.date32())
        if (text := try_cast(cells, TEXT)) is None:
            raise CellError(
                cells.is_valid(), "holds no single value", "Export the column as text or numbers."
            )
        return tidy(text, self._missing)

    def _text(self, cells: pa.Array) -> pa.Array:
        cells = self._spelled(cells)
        content = characters(cells)
        if not content.isascii():
            refuse(
                pc.match_substring(cells, code_pages.UNREADABLE),
                "has text in an unknown encoding, or in another than the rest of the file",
                code_pages.REMEDY,
            )
            cells = _composed(cells)
        if b"+" in content:
            refuse(
                matching(cells, _SHORTENED_BY_EXCEL),
                "is a long code that a spreadsheet shortened to the form 1.23E+15, losing digits",
                "Export it again from the original, with the column formatted as text.",
            )
        if self.column.width:
            padded = pc.utf8_lpad(cells, self.column.width, "0")
            cells = pc.if_else(pc.ascii_is_decimal(cells), padded, cells)
        return cells

    def _written(self) -> Iterator[pa.Array]:
        """The column from its first row, as text."""
        for batch in islice(self._source.batches({self.position: "text"}), self._batches):
            if (cells := plain_type(batch.cells[self.position])).type == TEXT:
                yield tidy(cells, self._missing)

    @cached_property
    def _day_first(self) -> bool | None:
        if self.column.day_first is not None:
            return self.column.day_first
        orders = map(dates.shown_order, self._written())
        return next((order for order in orders if order is not None), None)

    def _mark_for(self, cells: pa.Array) -> str:
        self._met_comma = self._met_comma or b"," in characters(cells)
        if self._source.decimal_point and not self._met_comma:
            return "."
        if self._decimal_mark or not any_of(unclear := numbers.two_way(cells)):
            return self._decimal_mark or "."
        if self._mark_of_neighbours is None:
            raise AmbiguousCellError(
                unclear,
                "is an ambiguous number: nothing shows whether its mark, as in 1.234 or 1,234, "
                "sets off decimals or thousands",
                "Save the column without thousands separators and, if these are decimals, with a "
                "fourth decimal. True numbers in an .xlsx file are never ambiguous.",
            )
        return self._mark_of_neighbours

    @cached_property
    def _decimal_mark(self) -> str | None:
        """As shown by the column itself, or by its being whole numbers."""
        groups = set()
        for cells in self._written():
            content = characters(cells)
            if self._source.decimal_point and b"." in content and b"," not in content:
                return "."
            if mark := numbers.shown_mark(cells, self.column.thousands):
                return mark
            unclear = cells.filter(numbers.two_way(cells))
            fractions = characters(unclear.filter(pc.invert(pc.ends_with(unclear, "000"))))
            groups |= {mark for mark in ".," if mark.encode() in fractions}
        if self.column.kind == "integer" and len(groups) == 1:
            return "," if groups == {"."} else "."
        return None

    @cached_property
    def _mark_of_neighbours(self) -> str | None:
        source, marks = self._source, set()
        for batch in islice(source.batches(dict.fromkeys(range(len(source.names)), "text")), 1):
            for cells in map(plain_type, batch.cells.values()):
                if cells.type == TEXT:
                    cells = tidy(cells, numbers.MISSING_CODES)
                    mark = numbers.shown_mark(cells)
                    if mark and pc.all(numbers.fits(cells, mark)).as_py():
                        marks.add(mark)
        if len(marks) != 1:
            return None
        warn(
            f"{source.file}: column '{self.column.name}' was read with a decimal "
            f"{'point' if '.' in marks else 'comma'}, as the file's other columns have."
        )
        return marks.pop()


def _composed(cells: pa.Array) -> pa.Array:
    """With each accented letter as one character. macOS writes letter and accent apart."""
    if not any_of(pc.match_substring_regex(cells, r"[\x{300}-\x{36f}]")):
        return cells
    distinct = cells.dictionary_encode()
    composed = [unicodedata.normalize("NFC", text) for text in distinct.dictionary.to_pylist()]
    return pa.array(composed, TEXT).take(distinct.indices)
