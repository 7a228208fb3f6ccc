"""Recognises the row of totals that people add below a spreadsheet's data."""

import math
import re
from collections import Counter

import pyarrow as pa
import pyarrow.compute as pc

from ....core.notes import warn
from .raw_table import TEXT, RawTable

_LABEL = re.compile(r"(?i)(grand |gran )?(totals?|totales|sum|suma|summe|gesamt)( general)? ?:?")
_ROUNDING = 1e-4


class TotalRow:
    """The last row is no observation if it is labelled a total, and is the sum of those above."""

    def __init__(self, source: RawTable) -> None:
        self._source = source
        self._sums: Counter[str] = Counter()
        self._last: pa.Table | None = None

    def add(self, table: pa.Table) -> None:
        """Take in the next rows."""
        if self._source.untyped and table.num_rows:
            self._last = table.slice(table.num_rows - 1)
            for name, values in zip(table.column_names, table.columns, strict=True):
                if values.type in (pa.float64(), pa.int64()):
                    self._sums[name] += pc.sum(values, min_count=0).as_py()

    def ends_table(self) -> bool:
        if self._last is None:
            return False
        last, file = self._last.to_pylist()[0], self._source.file
        adds_up = any(
            last[name] and math.isclose(2 * last[name], total, rel_tol=_ROUNDING)
            for name, total in self._sums.items()
        )
        if adds_up and any(map(_is_label, self._whole_last_row())):
            warn(f"{file}: the last row holds the totals of the others, and was left out.")
            return True
        if self._sums and any(map(_is_label, last.values())):
            warn(f"{file}: the last row may be a total, but was read as data. If it is, delete it.")
        return False

    def _whole_last_row(self) -> list[object]:
        row: list[object] = []
        for batch in self._source.batches(dict.fromkeys(range(len(self._source.names)), "text")):
            if batch.size:
                row = [cells[-1].as_py() for cells in batch.cells.values() if cells.type == TEXT]
        return row


def _is_label(cell: object) -> bool:
    return isinstance(cell, str) and _LABEL.fullmatch(cell.strip()) is not None
