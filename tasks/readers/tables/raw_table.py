"""What every table format is reduced to: column names, and batches of cells."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice
from typing import Any

import pyarrow as pa

from ....core.errors import InputError
from ....core.read_options import ReadOptions
from ..columns import Kind

TEXT = pa.large_string()

Wanted = Mapping[int, Kind]
"""Positions of columns, with their kinds. A format that can deliver a kind cheaply may do so."""


@dataclass(frozen=True, slots=True)
class Record:
    cells: list[str]
    first_line: int
    last_line: int


@dataclass(frozen=True)
class Batch:
    cells: Mapping[int, pa.Array]
    """By position of column: text as it is written, or values of the format's own types."""
    size: int
    numbers: Callable[[], Sequence[int]]
    """The line or row number of each row. Called only for a message."""


@dataclass(frozen=True)
class RawTable:
    file: str
    names: Sequence[str]
    batches: Callable[[Wanted], Iterator[Batch]]
    """Reads the rows from the start, in the same batches at every call."""
    unit: str = "row"
    surely_names: bool = True
    """False if the names may be a row of data, which no message may quote."""
    decimal_point: bool = True
    """Whether 1.234 is a decimal unless its column shows otherwise."""
    untyped: bool = False
    """Whether all cells come as text, numbers too."""
    options: ReadOptions = field(default_factory=ReadOptions)
    last_row: list[str] = field(default_factory=list)
    """The cells of a sheet's or text table's last row, once the batches have reached it."""
    rows: int | None = None
    """How many there are, if the file says so."""
    separator: str | None = None
    marks: set[str] = field(default_factory=set)
    """The decimal marks of all columns, once one column has needed them."""

    @cached_property
    def head(self) -> list[Batch]:
        """The first two batches of all columns, read once for all that look ahead."""
        return list(islice(self.batches(dict.fromkeys(range(len(self.names)), "text")), 2))

    def locate(self, position: int) -> str:
        """Where the row at a position, counted from 0, stands in the file: "line 12"."""
        for batch in self.batches({0: "text"} if self.names else {}):
            if position < batch.size:
                return f"{self.unit} {batch.numbers()[position]:,}"
            position -= batch.size
        return f"the last {self.unit}"


def no_cells(name: str, options: ReadOptions) -> InputError:
    if options.header_row:
        return InputError(f"{name} ends above row {options.header_row}. Correct header_row.")
    return InputError(f"{name} is empty: it shows no cells. Export it again.")


def numbered_batches(tables: Iterator[pa.Table], wanted: Wanted) -> Iterator[Batch]:
    """Batches from tables whose columns are the wanted ones, in order, with rows counted from 1."""
    end = 1
    for table in tables:
        # Combining copies even a single chunk.
        arrays = (c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns)
        numbers = partial(range, end, end := end + len(table))
        yield Batch(dict(zip(wanted, arrays, strict=False)), len(table), numbers)


def stored_table(
    file: str, names: Sequence[str], tables: Callable[[list[str]], Iterable[pa.Table]], **known: Any
) -> RawTable:
    """A table of a format with types of its own, whose `tables` give the named columns."""

    def batches(wanted: Wanted) -> Iterator[Batch]:
        selected = [names[at] for at in wanted]
        return numbered_batches(
            (t.select(selected) for t in tables(selected or [*names[:1]])), wanted
        )

    return RawTable(file, names, batches, **known)


def table_source(file: str, table: pa.Table, unit: str = "row") -> RawTable:
    return stored_table(file, table.column_names, lambda _: [table], unit=unit)
