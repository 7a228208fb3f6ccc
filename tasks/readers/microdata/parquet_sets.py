"""Reads a Parquet set (a folder of part files, as Spark writes, or one file) a piece at a time."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, product
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa

from ....core.errors import InputError
from ....core.finder import Finder, as_location
from ..limits import check_memory
from ..tables.parquet import parquet_file
from .parquet_columns import EXPECTED, TYPES, StoredColumn, convert, is_text, month_of, to_frame

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_NO_PART = re.compile(r"/[._]|\.(crc|json|ini|db)$")  # such as Spark's _SUCCESS

Columns = Sequence[StoredColumn]


class _Part:
    """One file of a set. Its `constants` are columns that folders name, as `TYPE=BC` does."""

    def __init__(self, path: Path, label: str) -> None:
        self.path, self.label = path, label
        pairs = (unquote(name).split("=", 1) for name in label.split("/")[1:-1] if "=" in name)
        self.constants = {name: None if value == _HIVE_NULL else value for name, value in pairs}
        with parquet_file(path, label) as file:
            self.metadata, self.schema = file.metadata, file.schema_arrow

    def find(self, column: StoredColumn) -> str | None:
        names = [*self.schema.names, *self.constants]
        for wanted in column.stored_names:
            found = {name for name in names if name.strip().casefold() == wanted.casefold()}
            if len(found) > 1:
                raise InputError(f"{self.label} has two columns named '{wanted}'. Remove one.")
            if found:
                return found.pop()
        if column.required:
            remedy = f"It has: {', '.join(names)}. Add or rename the column."
            raise InputError(f"{self.label} has no column '{column.stored_names[0]}'. {remedy}")
        return None

    def may_hold(self, number: int, column: StoredColumn, month: str) -> bool:
        """False only if the statistics in the file's footer rule the month out of a row group."""
        if (name := self.find(column)) in self.constants:
            return month_of(self.constants[name]) in (None, month_of(month))
        group = self.metadata.row_group(number)
        chunks = map(group.column, range(group.num_columns))
        known = next((c.statistics for c in chunks if c.path_in_schema == name), None)
        first, last = (month_of(known and getattr(known, end)) for end in ("min", "max"))
        return not (first and last and (wanted := month_of(month))) or first <= wanted <= last

    def read(self, numbers: list[int], columns: Columns) -> pa.Table:
        names = {column: self.find(column) for column in columns}
        stored = {column: name for column, name in names.items() if name in self.schema.names}
        repetitive = (name for c, name in stored.items() if c.kind in ("code", "day", "month"))
        coded = [name for name in repetitive if is_text(self.schema.field(name).type)]
        known = {"metadata": self.metadata, "read_dictionary": coded}
        with parquet_file(self.path, self.label, **known) as file:
            table = file.read_row_groups(numbers, list(stored.values()), use_threads=False)
        converted = {}
        for column, name in names.items():
            constant = self.constants.get(name or ""), len(table)
            values = table[name] if column in stored else pa.chunked_array([pa.repeat(*constant)])
            try:
                converted[column.name] = convert(values, column.kind)
            except (ValueError, NotImplementedError, TypeError):
                raise InputError(
                    f"{self.label}: column '{name}' must hold {EXPECTED[column.kind]}, and some of "
                    f"its values (stored as {values.type}) are not. Correct them or make them null."
                ) from None
        return pa.table(converted)


_RowGroup = tuple[_Part, int, int]
"""Its file, its number there, and how many rows it has."""


class ParquetSet:
    """Opening one reads only the footers of its files."""

    def __init__(self, path: Path) -> None:
        self.name, files = path.name, {path.name: path}
        if path.is_dir():
            found = sorted(Finder().members(as_location(path)), key=lambda file: file.name)
            files = {f.name: Path(f.location) for f in found if not _NO_PART.search(f.name)}
        if not files:
            raise InputError(f"{path.name} holds no Parquet files. Copy the folder again.")
        self._parts = [_Part(file, label) for label, file in files.items()]
        self._groups = [
            (part, number, part.metadata.row_group(number).num_rows)
            for part in self._parts
            for number in range(part.metadata.num_row_groups)
        ]

    @property
    def rows(self) -> int:
        return sum(rows for *_, rows in self._groups)

    def require(self, columns: Columns) -> None:
        for part, column in product(self._parts, columns):
            part.find(column)

    def has(self, column: StoredColumn) -> bool:
        return any(part.find(column) for part in self._parts)

    def holds_text(self, column: StoredColumn) -> bool:
        """Whether any file stores the column as text, or as numbers too long for 64 bits."""
        found = ((part.schema, part.find(column)) for part in self._parts)
        types = [schema.field(name).type for schema, name in found if name in schema.names]
        return any(is_text(t) or t == pa.uint64() or getattr(t, "precision", 0) > 18 for t in types)

    def skip_other_months(self, column: StoredColumn, month: str) -> None:
        """Leave out the row groups that cannot hold the month. Other months' rows may remain."""
        self._groups = [g for g in self._groups if g[0].may_hold(g[1], column, month)]

    def check(self, columns: Columns) -> None:
        """Look for the columns in every file, and read the first rows."""
        _read_groups(self._pieces(columns, 0)[0], columns)

    def read(self, columns: Columns) -> pa.Table:
        return _read_groups(self._pieces(columns, self.rows)[0], columns)

    def frames(self, columns: Columns, most_rows: int) -> Iterator[pd.DataFrame]:
        """The columns a piece at a time. A piece is at least one row group of the files."""
        return (to_frame(_read_groups(some, columns)) for some in self._pieces(columns, most_rows))

    def scan(self, columns: Columns, partition_rows: int) -> Any:
        """The pieces of `frames` as a Dask DataFrame."""
        import dask.dataframe as dd

        pieces = self._pieces(columns, partition_rows)
        return dd.from_map(
            lambda number: to_frame(_read_groups(pieces[number], columns)),
            range(len(pieces)),
            meta=pd.DataFrame(columns=[column.name for column in columns], dtype=float),
            enforce_metadata=False,
        )

    def _pieces(self, columns: Columns, most_rows: int) -> list[list[_RowGroup]]:
        self.require(columns)
        pieces, rows = [list[_RowGroup]()], 0
        for group in self._groups:
            if rows and rows + group[2] > most_rows:
                pieces.append([])
                rows = 0
            pieces[-1].append(group)
            rows += group[2]
        return pieces


def _read_groups(groups: list[_RowGroup], columns: Columns) -> pa.Table:
    if not groups:
        return pa.table({column.name: pa.nulls(0, TYPES[column.kind]) for column in columns})
    needed = 8 * len(columns) * sum(rows for *_, rows in groups)
    check_memory(groups[0][0].label, needed, "Save it in smaller files or row groups.")
    by_file = groupby(groups, key=lambda group: group[0])
    return pa.concat_tables(part.read([g[1] for g in some], columns) for part, some in by_file)
