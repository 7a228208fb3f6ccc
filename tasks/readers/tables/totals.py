"""Recognises the row of totals that people add below a spreadsheet's data."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

import pyarrow as pa
import pyarrow.compute as pc

from ....core.notes import warn
from .cells import CellError, tidy
from .numbers import MISSING_CODES, parse_numbers
from .raw_table import TEXT, Batch, RawTable, Wanted

_LABEL = re.compile(r"(?i)(grand |gran )?(totals?|totales|sum|suma|summe|gesamt)( general)? ?:?")


class TotalRow:
    """The last row is no observation if it is labelled a total, and is the sum of those above."""

    def __init__(self, source: RawTable) -> None:
        self._source, self._sums, self._last = source, Counter[object](), dict[object, float]()

    def add(self, table: pa.Table) -> None:
        """Take in the next rows, read with either decimal mark."""
        for at, mark in product(range(table.num_columns), ".,"):
            with suppress(CellError, IndexError):
                cells = tidy(table[at].combine_chunks().cast(TEXT), MISSING_CODES)
                values = parse_numbers(cells, pa.float64(), partial(str, mark), True)
                self._sums[at, mark] += pc.sum(values, min_count=0).as_py()
                self._last[at, mark] = values[-1].as_py()

    def ends_table(self) -> bool:
        """All columns count, so that the rows do not depend on which are asked for."""
        source, labels = self._source, map(str.strip, self._source.last_row)
        if not any(map(_LABEL.fullmatch, labels)) or source.options.skip_footer == 0:
            return False
        self._sums.clear()
        for batch in source.batches(dict.fromkeys(range(len(source.names)), "text")):
            self.add(pa.table({str(at): cells for at, cells in batch.cells.items()}))
        sums = [(last, self._sums[key]) for key, last in self._last.items() if last]
        if found := any(math.isclose(2 * last, total, rel_tol=1e-4) for last, total in sums):
            warn(f"{source.file}: the last row holds the totals of the others, and was left out.")
        elif sums:
            remedy = "If it is one, set the read option skip_footer."
            warn(f"{source.file}: the last row may be a total, but was read as data. {remedy}")
        return found


def observations(source: RawTable, wanted: Wanted) -> Iterator[Batch]:
    """The source's batches that have rows, without a row of totals."""
    held: list[Batch] = []
    for batch in filter(lambda batch: batch.size, source.batches(wanted)):
        yield from held
        held = [batch]
    for last in held:
        size = last.size - TotalRow(source).ends_table()
        yield replace(last, cells={at: cells[:size] for at, cells in last.cells.items()}, size=size)
