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
from ..columns import Column, as_columns, check_width, find_columns, missing_columns
from ..limits import check_memory
from . import numbers
from .cells import any_of, characters, matching, plain_type, tidy, try_cast
from .conversion import TYPES, AmbiguousInputError, Converter, without_codes
from .raw_table import TEXT, Batch, RawTable, Wanted
from .totals import observations

_HEAD_BATCHES = 3
_BYTES_PER_CELL = 8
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
    held = total = 0

    def first(table: pa.Table, size: int) -> pa.Table:
        return table.slice(0, size) if converters else pa.table([pa.nulls(size)], ["_"]).select([])

    for batch in (observations if batch_rows else _within_memory)(source, _wanted(converters)):
        values = {converter.column: converter.convert(batch) for converter in converters}
        for column, earlier in seen.items():
            earlier.append(values[column])
        waiting.append(pa.table(list(values.values()), schema=schema))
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
    yield first(pa.concat_tables(waiting or [schema.empty_table()]), held)


def convert_head(
    source: RawTable, columns: Sequence[Column], allow_empty: bool, more_follow: bool = False
) -> tuple[pd.DataFrame, bool]:
    """The first rows, and whether they are all. The error lists a problem for each column."""
    converters, problems = _converters(source, columns, _HEAD_BATCHES)
    head: list[Batch] = []
    try:
        head += islice(observations(source, _wanted(converters)), _HEAD_BATCHES)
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
    return _to_frame(pa.table(converted), columns), whole


def _within_memory(source: RawTable, wanted: Wanted) -> Iterator[Batch]:
    """Batches that will all be kept, and then copied into a frame."""
    check_memory(source.file, 2 * _BYTES_PER_CELL * (source.rows or 0) * len(wanted))
    rows = held = 0
    for batch in observations(source, wanted):
        rows += batch.size
        held += sum(max(c.nbytes, _BYTES_PER_CELL * len(c)) for c in batch.cells.values())
        check_memory(source.file, held * max(source.rows or 0, rows) // max(rows, 1))
        yield batch


def _kind_of(name: str, cells: pa.Array) -> Column | None:
    """A column of numbers, if every cell is one and none looks like a code."""
    if cells.null_count == len(cells):
        return None
    whole = not characters(cells).translate(None, b"0123456789-+")
    if whole and pc.all(matching(cells, r"[-+]?(0|[1-9]\d{0,14})")).as_py():
        return Column(name, "number" if cells.null_count else "integer")
    for part in (cells[:20], cells):  # the first few settle most columns of text
        fits = numbers.fits(part, ".")
        if any_of(pc.invert(fits)) and any_of(pc.invert(pc.or_(fits, numbers.fits(part, ",")))):
            return None
    return None if any_of(matching(cells, _CODE)) else Column(name, "number")


def _widened(cells: pa.Array) -> pa.Array:
    """Numbers in 64 bits: in a Stata `byte`, the square of 45 would be -23."""
    if pa.types.is_integer(cells.type):
        return cells.cast(TEXT) if (wide := try_cast(cells, pa.int64())) is None else wide
    return cells.cast(pa.float64()) if pa.types.is_floating(cells.type) else cells


def to_pandas(table: pa.Table | pa.RecordBatch) -> pd.DataFrame:
    """Whole numbers with gaps are floats, unless that would lose digits."""
    frame = table.to_pandas(date_as_object=False, ignore_metadata=True)
    for name, cells in zip(table.column_names, table.columns, strict=True):
        gaps = cells.null_count and cells.type == pa.int64()
        if gaps and frame[name].abs().max() >= numbers.LARGEST_EXACT_FLOAT:
            frame[name] = cells.to_pandas(types_mapper=lambda _: pd.Int64Dtype())
    return frame


def _all_names(source: RawTable) -> dict[str, int]:
    positions: dict[str, int] = {}
    for at, name in enumerate(source.names):
        if code_pages.UNREADABLE in name:
            raise _undecodable(f"{source.file}, the name of column {at + 1}")
        if (first := positions.setdefault(name or f"column_{at + 1}", at)) != at:
            raise InputError(
                f"{source.file}: columns {first + 1} and {at + 1} have the same name. Rename one, "
                "or set the read option header_row if another row names the columns."
            )
    return positions


def convert_all(
    source: RawTable, allow_empty: bool, only: Sequence[str] | None = None
) -> pd.DataFrame:
    """Every column, or `only` those named. In a format without types, numbers are inferred."""
    converters, problems = _converters(source, [Column(name) for name in only or ()])
    _raise_all(problems)
    positions = {c.column.name: c.position for c in converters} if only else _all_names(source)
    batches = list(_within_memory(source, dict.fromkeys(positions.values(), "text")))
    size, marks = sum(batch.size for batch in batches), frozenset(source.options.missing)
    if not size and not allow_empty:
        raise no_rows(source.file)
    arrays, inferred = {}, {}
    for name, at in positions.items():
        stored = [batch.cells[at] for batch in batches] or [pa.array([], TEXT)]
        pieces = [_widened(plain_type(cells)) for cells in stored]
        if len(kinds := {p.type for p in pieces if p.null_count < len(p)}) < 2:
            kind = kinds.pop() if kinds else pieces[0].type
            pieces = [p if p.type == kind else pa.nulls(len(p), kind) for p in pieces]
        else:  # whole numbers, in batches with and without gaps
            pieces = [piece.cast(pa.float64()) for piece in pieces]
        safe_name = name if source.surely_names else f"number {at + 1}"
        if (source.untyped or pa.types.is_decimal(stored[0].type)) and (
            column := _kind_of(
                safe_name, tidy(pa.concat_arrays(pieces), numbers.MISSING_CODES | marks)
            )
        ):
            inferred[name] = column
        elif pieces[0].type == TEXT:
            pieces = [tidy(piece, marks) for piece in pieces]
            refuse_undecodable(pieces, f"{source.file}, column '{safe_name}'")
        elif pieces[0].type in (pa.int64(), pa.float64()):
            pieces = [without_codes(piece, source.options.missing) for piece in pieces]
        cells = pa.chunked_array(pieces)
        if name in inferred or source.names[at] or cells.null_count < size:
            arrays[name] = cells
    if inferred and not source.separator:  # asked for numbers, a workbook shows which are true ones
        as_numbers = {positions[name]: column.kind for name, column in inferred.items()}
        batches = list(observations(source, as_numbers))
    for name, column in inferred.items():
        arrays[name] = pa.chunked_array(
            list(map(Converter(source, column, positions[name], None).convert, batches))
        )
    return to_pandas(pa.table(arrays)) if arrays else pd.DataFrame(index=pd.RangeIndex(size))


def convert_named(
    source: RawTable, columns: Sequence[Column | str] | None, allow_empty: bool
) -> pd.DataFrame:
    """All columns or those given. One that is given by a plain name keeps or infers its type."""
    if columns is None:
        return convert_all(source, allow_empty)
    typed = [column for column in columns if isinstance(column, Column)]
    order = [column.name for column in as_columns(columns)]
    names = [column.name for column in as_columns(columns) if column not in typed]
    parts = [convert_all(source, allow_empty, names)] if names else []
    if typed or not names:
        parts += convert_batches(source, typed, None, allow_empty)
    return parts[0] if len(parts) == 1 else pd.concat(parts, axis=1).filter(order)


def _undecodable(place: str) -> InputError:
    return InputError(f"{place}: the text is in an unknown encoding. {code_pages.REMEDY}")


def refuse_undecodable(pieces: Sequence[pa.Array], place: str) -> None:
    if any(code_pages.UNREADABLE.encode() in characters(piece) for piece in pieces):
        raise _undecodable(place)


def show_unreadable(cells: pa.Array, file: str) -> pa.Array:
    """Text that nothing depends on may keep undecodable letters, as replacement characters."""
    if not any_of(pc.match_substring(cells, code_pages.UNREADABLE)):
        return cells
    warn(f"{file} has text in an unknown encoding; its letters are replaced by \ufffd.")
    return pc.replace_substring(cells, code_pages.UNREADABLE, "\ufffd")
