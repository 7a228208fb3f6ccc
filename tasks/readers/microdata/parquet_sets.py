"""Reads a Parquet set (a folder of part files, as Spark writes, or one file) a piece at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ....core.errors import InputError
from ..limits import check_memory
from .parquet_columns import EXPECTED, TYPES, StoredColumn, convert, is_text, month_of, to_frame

if TYPE_CHECKING:
    import dask.dataframe as dd

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class _Part:
    """One file of a set."""

    path: Path
    label: str
    metadata: pq.FileMetaData
    schema: pa.Schema
    constants: dict[str, str | None]
    """Columns that are stored in the names of folders, as in `PRODUCT_TYPE=BC`."""

    def find(self, column: StoredColumn) -> str | None:
        names = [*self.schema.names, *self.constants]
        for wanted in column.stored_names:
            found = [name for name in names if name.strip().casefold() == wanted.casefold()]
            if len(set(found)) > 1:
                raise InputError(f"{self.label} has two columns named '{wanted}'. Remove one.")
            if found:
                return found[0]
        if column.required:
            raise InputError(
                f"{self.label} has no column '{column.stored_names[0]}'. "
                f"It has: {', '.join(names)}. Add or rename the column."
            )
        return None


@dataclass(frozen=True)
class _RowGroup:
    part: _Part
    number: int

    @property
    def rows(self) -> int:
        return self.part.metadata.row_group(self.number).num_rows

    def may_hold(self, column: StoredColumn, month: str) -> bool:
        """False only if the statistics in the file's footer rule the month out."""
        name = self.part.find(column)
        if name in self.part.constants:
            return month_of(self.part.constants[name]) in (None, month_of(month))
        group = self.part.metadata.row_group(self.number)
        chunks = (group.column(position) for position in range(group.num_columns))
        statistics = next((c.statistics for c in chunks if c.path_in_schema == name), None)
        if statistics is None or not statistics.has_min_max:
            return True
        first, wanted, last = map(month_of, (statistics.min, month, statistics.max))
        return not (first and wanted and last) or first <= wanted <= last


class ParquetSet:
    """Opening one reads only the footers of its files."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self._parts = [_open_part(file, path) for file in _part_files(path)]
        self._row_groups = [
            _RowGroup(part, number)
            for part in self._parts
            for number in range(part.metadata.num_row_groups)
        ]

    @property
    def rows(self) -> int:
        return sum(group.rows for group in self._row_groups)

    def require(self, columns: Sequence[StoredColumn]) -> None:
        for part in self._parts:
            for column in columns:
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
        self._row_groups = [group for group in self._row_groups if group.may_hold(column, month)]

    def check(self, columns: Sequence[StoredColumn]) -> None:
        """Look for the columns in every file, and read the first rows."""
        self.require(columns)
        _read_groups(self._row_groups[:1], columns)

    def read(self, columns: Sequence[StoredColumn]) -> pa.Table:
        self.require(columns)
        return _read_groups(self._row_groups, columns)

    def frames(self, columns: Sequence[StoredColumn], most_rows: int) -> Iterator[pd.DataFrame]:
        """The columns a piece at a time. A piece is at least one row group of the files."""
        self.require(columns)
        return (to_frame(_read_groups(piece, columns)) for piece in self._pieces(most_rows))

    def scan(self, columns: Sequence[StoredColumn], partition_rows: int) -> "dd.DataFrame":
        """The pieces of `frames` as a Dask DataFrame."""
        import dask.dataframe as dd

        self.require(columns)
        pieces = self._pieces(partition_rows)
        return dd.from_map(
            lambda number: to_frame(_read_groups(pieces[number], columns)),
            range(len(pieces)),
            meta=pd.DataFrame(columns=[column.name for column in columns], dtype=float),
            enforce_metadata=False,
        )

    def _pieces(self, most_rows: int) -> list[list[_RowGroup]]:
        pieces: list[list[_RowGroup]] = [[]]
        rows = 0
        for group in self._row_groups:
            if rows and rows + group.rows > most_rows:
                pieces.append([])
                rows = 0
            pieces[-1].append(group)
            rows += group.rows
        return pieces


def _files_under(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Following links, but to no folder twice. Spark's own files start with . or _."""
    seen.add(folder.resolve())
    for entry in sorted(folder.glob("[!._]*"), key=lambda entry: (entry.is_symlink(), entry)):
        if entry.is_file():
            yield entry
        elif entry.is_dir() and entry.resolve() not in seen:
            yield from _files_under(entry, seen)


def _part_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in sorted(_files_under(path, set()), key=Path.as_posix)
        if file.suffix not in (".crc", ".json", ".ini", ".db")
    ]
    if not files:
        raise InputError(f"{path.name} holds no Parquet files. Copy the folder again.")
    return files


@contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        if isinstance(error, MemoryError):
            raise
        raise InputError(
            f"{label} cannot be read as Parquet: it is cut short, damaged or of another kind. "
            "Copy it again, or move it out of the folder."
        ) from None


def _open_part(file: Path, root: Path) -> _Part:
    inner = file.relative_to(root)
    label = Path(root.name, inner).as_posix()
    pairs = (unquote(name).split("=", 1) for name in inner.parent.parts if "=" in name)
    constants = {name: None if value == _HIVE_NULL else value for name, value in pairs}
    with _reading(label), pq.ParquetFile(file) as opened:
        return _Part(file, label, opened.metadata, opened.schema_arrow, constants)


def _read_groups(groups: list[_RowGroup], columns: Sequence[StoredColumn]) -> pa.Table:
    if groups:
        cells = sum(group.rows for group in groups) * len(columns)
        check_memory(groups[0].part.label, 8 * cells, "Save it in smaller files or row groups.")
    by_file = [list(some) for _, some in groupby(groups, key=lambda group: group.part.path)]
    tables = [_read_part(some[0].part, [g.number for g in some], columns) for some in by_file]
    if not tables:
        return pa.table({column.name: pa.nulls(0, TYPES[column.kind]) for column in columns})
    return pa.concat_tables(tables)


def _read_part(part: _Part, numbers: list[int], columns: Sequence[StoredColumn]) -> pa.Table:
    names = {column: part.find(column) for column in columns}
    in_file = {column: name for column, name in names.items() if name in part.schema.names}
    repetitive = [
        name
        for column, name in in_file.items()
        if column.kind in ("code", "day", "month") and is_text(part.schema.field(name).type)
    ]
    with (
        _reading(part.label),
        pq.ParquetFile(part.path, metadata=part.metadata, read_dictionary=repetitive) as file,
    ):
        stored = file.read_row_groups(numbers, list(in_file.values()), use_threads=False)

    converted = {}
    for column, name in names.items():
        if column in in_file:
            values = stored[name]
        else:
            values = pa.chunked_array([pa.repeat(part.constants.get(name or ""), len(stored))])
        try:
            converted[column.name] = convert(values, column.kind)
        except (ValueError, NotImplementedError, TypeError):
            raise InputError(
                f"{part.label}: column '{name}' must hold {EXPECTED[column.kind]}, and some of "
                f"its values (stored as {values.type}) are not. Correct them or make them null."
            ) from None
    return pa.table(converted)
