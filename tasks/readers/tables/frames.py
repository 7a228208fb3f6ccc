"""Builds data frames of the columns asked for, from a table of any format."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....core.errors import InputError
from ....core.notes import warn
from .. import code_pages
from ..columns import Column, check_width, find_columns, missing_columns
from . import numbers
from .cells import any_of, matching, plain_type, tidy
from .conversion import TYPES, AmbiguousInputError, Converter
from .raw_table import TEXT, Batch, RawTable, Wanted
from .totals import TotalRow

_HEAD_BATCHES = 3
_CODE = r"[-+]?0\d+|\d{16,}"  # a leading zero, or more digits than a float holds


def _converters(
    source: RawTable, columns: Sequence[Column], batches: int | None = None
) -> tuple[list[Converter], list[InputError]]:
    """A converter for each column that is there, and what is wrong with the header."""
    check_width(len(source.names), source.file)
    found = find_columns(source.names, columns)
    problems = [
        InputError(
            f"{source.file} has two columns that could be '{column.name}' (columns {at[0] + 1} "
            f"and {at[1] + 1}). Rename or delete one."
        )
        for column, at in found.items()
        if len(at) > 1
    ]
    if absent := [column for column in columns if column.required and column not in found]:
        problems.append(missing_columns(source.file, absent, source.names, source.surely_names))
    return [Converter(source, column, at[0], batches) for column, at in found.items()], problems


def _raise_all(problems: Sequence[InputError]) -> None:
    if problems:
        raise InputError("\n".join(dict.fromkeys(map(str, problems))))


def _wanted(converters: Sequence[Converter]) -> Wanted:
    wanted = {converter.position: converter.column.kind for converter in converters}
    for converter in converters:
        if wanted[converter.position] != converter.column.kind:  # one column, asked for twice
            wanted[converter.position] = "text"
    return wanted


def _check_unique(source: RawTable, column: Column, values: pa.ChunkedArray) -> None:
    if pc.count_distinct(values).as_py() == len(values) - values.null_count:
        return
    series = values.to_pandas(integer_object_nulls=True)
    repeats = np.flatnonzero(series.duplicated() & series.notna())
    first = pc.index(values, values[int(repeats[0])]).as_py()
    others = f" In all, {len(repeats):,} rows repeat an earlier one." if len(repeats) > 1 else ""
    raise InputError(
        f"{source.file}, {source.locate(int(repeats[0]))}, column '{column.name}': the value is a "
        f"duplicate of that in {source.locate(first)}.{others} Give each row its own value, or "
        "delete the repeated rows."
    )


def no_rows(file: str) -> InputError:
    return InputError(f"{file} is empty: it has a header but no rows. Export it again.")


def _to_frame(table: pa.Table, columns: Sequence[Column]) -> pd.DataFrame:
    may_have_blanks = {c.name for c in columns if c.kind == "integer" and not c.filled}
    series = {}
    for name, values in zip(table.column_names, table.columns, strict=True):
        if name in may_have_blanks:
            series[name] = values.to_pandas(types_mapper=lambda _: pd.Int64Dtype())
        elif values.type == TEXT:
            series[name] = pd.Series(pd.array(values, dtype="str"), copy=False)
        else:
            array = values.to_numpy()
            series[name] = pd.Series(array, copy=not array.flags.writeable)
    return pd.DataFrame(series, index=pd.RangeIndex(table.num_rows), copy=False)


def convert_batches(
    source: RawTable, columns: Sequence[Column], batch_rows: int | None, allow_empty: bool
) -> Iterator[pd.DataFrame]:
    """Frames of `batch_rows` rows, or one of all rows. Repeats are found before the last comes."""
    return (_to_frame(t, columns) for t in convert_tables(source, columns, batch_rows, allow_empty))


def convert_tables(
    source: RawTable, columns: Sequence[Column], batch_rows: int | None, allow_empty: bool
) -> Iterator[pa.Table]:
    """As `convert_batches`, in Arrow."""
    converters, problems = _converters(source, columns)
    _raise_all(problems)
    schema = pa.schema([(c.column.name, TYPES[c.column.kind]) for c in converters])
    seen: dict[Column, list[pa.Array]] = {c.column: [] for c in converters if c.column.unique}
    waiting: list[pa.Table] = []
    totals = TotalRow(source)
    held = total = 0

    def first(table: pa.Table, size: int) -> pa.Table:
        return table.slice(0, size) if converters else pa.table([pa.nulls(size)], ["_"]).select([])

    for batch in source.batches(_wanted(converters)):
        values = {converter.column: converter.convert(batch) for converter in converters}
        for column, earlier in seen.items():
            earlier.append(values[column])
        waiting.append(pa.table(list(values.values()), schema=schema))
        totals.add(waiting[-1])
        held, total = held + batch.size, total + batch.size
        while batch_rows and held > batch_rows:
            table = pa.concat_tables(waiting)
            waiting, held = [table.slice(batch_rows)], held - batch_rows
            yield first(table, batch_rows)
    if not total and not allow_empty:
        raise no_rows(source.file)
    for column, earlier in seen.items():
        _check_unique(source, column, pa.chunked_array(earlier, TYPES[column.kind]))
    for converter in converters:
        converter.finish()
    if totals.ends_table():
        held -= 1
    yield first(pa.concat_tables(waiting or [schema.empty_table()]), held)


def convert_head(
    source: RawTable, columns: Sequence[Column], allow_empty: bool, more_follow: bool = False
) -> tuple[pd.DataFrame, bool]:
    """The first rows, and whether they are all. The error lists a problem for each column."""
    converters, problems = _converters(source, columns, _HEAD_BATCHES)
    head: list[Batch] = []
    try:
        head += islice(source.batches(_wanted(converters)), _HEAD_BATCHES)
    except InputError as error:
        _raise_all([*problems, error])
    whole = len(head) < _HEAD_BATCHES and not more_follow
    if whole and not allow_empty and not any(batch.size for batch in head):
        problems.append(no_rows(source.file))
    converted = {}
    for converter in converters:
        column = converter.column
        try:
            values = pa.chunked_array(list(map(converter.convert, head)), TYPES[column.kind])
            if column.unique:
                _check_unique(source, column, values)
            converted[column.name] = values
        except InputError as error:
            if whole or not isinstance(error, AmbiguousInputError):  # later rows may settle it
                problems.append(error)
    _raise_all(problems)
    table = pa.table(converted)
    return _to_frame(_without_totals(table, source) if whole else table, columns), whole


def _without_totals(table: pa.Table, source: RawTable) -> pa.Table:
    totals = TotalRow(source)
    totals.add(table)
    return table.slice(0, table.num_rows - 1) if totals.ends_table() else table


def _kind_of(name: str, text: pa.Array) -> Column | None:
    """A column of numbers, if every cell is one and none looks like a code."""
    cells = tidy(text, numbers.MISSING_CODES)
    if cells.null_count == len(cells) or any_of(matching(cells, _CODE)):
        return None
    if not pc.all(pc.or_(numbers.fits(cells, "."), numbers.fits(cells, ","))).as_py():
        return None
    if not cells.null_count and pc.all(matching(cells, r"[-+]?\d+")).as_py():
        return Column(name, "integer", filled=True)
    return Column(name, "number")


def convert_all(source: RawTable, allow_empty: bool) -> pd.DataFrame:
    """Every column. Stored types are kept; in a format without any, numbers are inferred."""
    check_width(len(source.names), source.file)
    names = [name or f"column_{at + 1}" for at, name in enumerate(source.names)]
    if len(set(names)) < len(names):
        at = next(at for at, name in enumerate(names) if name in names[:at])
        raise InputError(
            f"{source.file}: columns {names.index(names[at]) + 1} and {at + 1} have the same "
            "name. Rename one."
        )
    batches = list(source.batches(dict.fromkeys(range(len(names)), "text")))
    size = sum(batch.size for batch in batches)
    if not size and not allow_empty:
        raise no_rows(source.file)
    arrays = {}
    for at, name in enumerate(names):
        pieces = [plain_type(batch.cells[at]) for batch in batches] or [pa.array([], TEXT)]
        cells = pa.concat_arrays(pieces)
        safe_name = name if source.surely_names else f"number {at + 1}"
        if source.untyped and (column := _kind_of(safe_name, cells)):
            # Asked for numbers, a workbook shows whether a 1.234 is a true number or text.
            unclear = not source.decimal_point and any_of(numbers.two_way(tidy(cells, frozenset())))
            again = source.batches({at: column.kind}) if unclear else batches
            cells = pa.concat_arrays(list(map(Converter(source, column, at, None).convert, again)))
        elif cells.type == TEXT:
            cells = show_unreadable(tidy(cells, frozenset()), source.file)
        if source.names[at] or cells.null_count < size:
            arrays[name] = cells
    if not arrays:
        return pd.DataFrame(index=pd.RangeIndex(size))
    return _without_totals(pa.table(arrays), source).to_pandas(date_as_object=False)


def show_unreadable(cells: pa.Array, file: str) -> pa.Array:
    """Text that nothing depends on may keep undecodable letters, as replacement characters."""
    if not any_of(pc.match_substring(cells, code_pages.UNREADABLE)):
        return cells
    warn(f"{file} has text in an unknown encoding; its letters are replaced by \ufffd.")
    return pc.replace_substring(cells, code_pages.UNREADABLE, "\ufffd")
