"""Recognises the row of totals that people add below a spreadsheet's data."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from ....core.notes import warn
from .cells import CellError, tidy
from .numbers import MISSING_CODES, parse_numbers
from .raw_table import TEXT, Batch, RawTable, Wanted

_LABEL = re.compile(r"(?i)(grand |gran )?(totals?|totales|sum|suma|summe|gesamt)( general)? ?:?")
_ROUNDING = 1e-4


class TotalRow:
    """The last row is no observation if it is labelled a total, and is the sum of those above.

    All columns count, so that the rows do not depend on which are asked for.
    """

    def __init__(self, source: RawTable) -> None:
        self._source = source
        self._sums: Counter[tuple[int, str]] = Counter()
        self._last: dict[tuple[int, str], float | None] = {}

    def add(self, table: pa.Table) -> None:
        """Take in the next rows, read with either decimal mark."""
        for at, column in enumerate(table.columns):
            cells = tidy(column.combine_chunks().cast(TEXT), MISSING_CODES)
            for mark in ".,":
                with suppress(CellError):
                    values = parse_numbers(cells, pa.float64(), partial(str, mark), True)
                    self._sums[at, mark] += pc.sum(values, min_count=0).as_py()
                    self._last[at, mark] = values[-1].as_py()

    def ends_table(self) -> bool:
        source = self._source
        labelled = any(_LABEL.fullmatch(cell.strip()) for cell in source.last_row)
        if not labelled or source.options.skip_footer == 0:
            return False
        self._sums.clear()
        for batch in source.batches(dict.fromkeys(range(len(source.names)), "text")):
            if batch.size:
                self.add(pa.table({str(at): cells for at, cells in batch.cells.items()}))
        sums = ((last, self._sums[key]) for key, last in self._last.items() if last)
        if any(math.isclose(2 * last, total, rel_tol=_ROUNDING) for last, total in sums):
            warn(f"{source.file}: the last row holds the totals of the others, and was left out.")
            return True
        if any(self._last.values()):
            warn(
                f"{source.file}: the last row may be a total, but was read as data. If it is one, "
                "set the read option skip_footer."
            )
        return False


def observations(source: RawTable, wanted: Wanted) -> Iterator[Batch]:
    """The source's batches, without a row of totals."""
    held = None
    for batch in source.batches(wanted):
        if held and batch.size:
            yield held
        held = batch if batch.size else held
    if held and TotalRow(source).ends_table():
        held = Batch(
            {at: cells[:-1] for at, cells in held.cells.items()}, held.size - 1, held.numbers
        )
    if held:
        yield held
