"""Builds data frames of the columns asked for, from a table of any format."""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....core.errors import InputError
from ....core.notes import warn
from ..code_pages import REMEDY, UNREADABLE
from ..columns import Column, as_columns, check_width, find_columns, missing_columns
from ..limits import check_memory
from .cells import any_of, characters, matching, plain_type, tidy, try_cast
from .conversion import AmbiguousInputError, Converter, without_codes
from .numbers import LARGEST_EXACT_FLOAT, MISSING_CODES, fits
from .raw_table import TEXT, Batch, RawTable, Wanted
from .totals import observations

_HEAD_BATCHES = 3
_BYTES_PER_CELL = 8
_DTYPES = {TEXT: pd.StringDtype(na_value=np.nan), pa.int64(): pd.Int64Dtype()}
_CODE = r"[-+]?0\d+|\d{16,}"  # a leading zero, or more digits than a float holds


def _converters(
    source: RawTable, columns: Sequence[Column], batches: int | None = None
) -> tuple[list[Converter], list[object]]:
    """A converter for each column that is there, and what is wrong with the header."""
    check_width(len(source.names), source.file)
    found = find_columns(source.names, columns)
    problems: list[object] = [
        f"{source.file} has two columns that could be '{column.name}' (columns {at[0] + 1} and "
        f"{at[1] + 1}). Rename or delete one."
        for column, at in found.items()
        if len(at) > 1
    ]
    if absent := [column for column in columns if column.required and column not in found]:
        problems.append(missing_columns(source.file, absent, source.names, source.surely_names))
    return [Converter(source, column, at[0], batches) for column, at in found.items()], problems


def _raise_all(problems: Sequence[object]) -> None:
    if problems:
        raise InputError("\n".join(dict.fromkeys(map(str, problems))))


def _wanted(converters: Sequence[Converter]) -> Wanted:
    """A column that is asked for as two kinds is read as text."""
    kinds = {c.position: c.column.kind for c in converters}
    return kinds | {c.position: "text" for c in converters if kinds[c.position] != c.column.kind}


def has_repeats(values: pa.Array) -> bool:
    """By sorting, which takes less memory than hashing."""
    ordered = values.take(pc.sort_indices(values))
    return any_of(pc.equal(ordered[1:], ordered[:-1]))


def _check_unique(source: RawTable, column: Column, values: pa.ChunkedArray) -> None:
    if column.unique and has_repeats(values):
        series = values.to_pandas(integer_object_nulls=True)
        at, *others = np.flatnonzero(series.duplicated() & series.notna()).tolist()
        more = f" In all, {len(others) + 1:,} rows repeat an earlier one." * bool(others)
        raise InputError(
            f"{source.file}, {source.locate(at)}, column '{column.name}': the value is a duplicate "
            f"of that in {source.locate(pc.index(values, values[at]).as_py())}.{more} Give each "
            "row its own value, or delete the repeated rows."
        )


def no_rows(file: str) -> InputError:
    return InputError(f"{file} is empty: it has a header but no rows. Export it again.")


def to_pandas(table: pa.Table | pa.RecordBatch, columns: Collection[Column] = ()) -> pd.DataFrame:
    """Whole numbers with gaps are floats, unless that would lose digits or `columns` ask not."""
    nullable, series = {c.name for c in columns if c.kind == "integer" and not c.filled}, {}
    for name, cells in zip(table.column_names, table.columns, strict=True):
        gaps = cells.null_count and cells.type == pa.int64()
        is_long = gaps and (pc.max(pc.abs(cells)).as_py() or 0) >= LARGEST_EXACT_FLOAT
        types = _DTYPES if is_long or name in nullable or cells.type == TEXT else {}
        values = cells.to_pandas(types_mapper=types.get, date_as_object=False)
        series[name] = values.copy(getattr(cells, "num_chunks", 1) == 1)  # or it stays read-only
    return pd.DataFrame(series, index=pd.RangeIndex(table.num_rows), copy=False)


def convert_batches(
    source: RawTable, columns: Sequence[Column], batch_rows: int | None, allow_empty: bool
) -> Iterator[pd.DataFrame]:
    """Frames of `batch_rows` rows, or one of all rows. Repeats are found before the last comes."""
    return (to_pandas(t, columns) for t in convert_tables(source, columns, batch_rows, allow_empty))


def convert_tables(
    source: RawTable, columns: Sequence[Column], batch_rows: int | None, allow_empty: bool
) -> Iterator[pa.Table]:
    """As `convert_batches`, in Arrow."""
    converters, problems = _converters(source, columns)
    _raise_all(problems)
    fields = [(converter.column.name, converter.type) for converter in converters]
    # A last column of nulls keeps the count of rows, even if there is no other.
    held = (schema := pa.schema([*fields, ("", pa.null())])).empty_table()
    seen = {converter: list[pa.Array]() for converter in converters}
    for batch in (observations if batch_rows else _within_memory)(source, _wanted(converters)):
        values = {converter: converter.convert(batch) for converter in converters}
        for converter in (c for c in converters if c.column.unique):
            seen[converter].append(values[converter])
        more = pa.table([*values.values(), pa.nulls(batch.size)], schema=schema)
        held = pa.concat_tables([held, more])
        while batch_rows and len(held) > batch_rows:
            yield held[:batch_rows].select(range(len(fields)))
            held = held[batch_rows:]
    if not len(held) and not allow_empty:
        raise no_rows(source.file)
    for converter in converters:
        _check_unique(source, converter.column, pa.chunked_array(seen[converter], converter.type))
        converter.finish()
    yield held.select(range(len(fields)))


def convert_head(
    source: RawTable, columns: Sequence[Column], allow_empty: bool, more_follow: bool = False
) -> tuple[pd.DataFrame, bool]:
    """The first rows, and whether they are all. The error lists a problem for each column."""
    converters, problems = _converters(source, columns, _HEAD_BATCHES)
    try:
        head = list(islice(observations(source, _wanted(converters)), _HEAD_BATCHES))
    except InputError as error:
        _raise_all([*problems, error])
    whole = len(head) < _HEAD_BATCHES and not more_follow
    if whole and not allow_empty and not any(batch.size for batch in head):
        problems.append(no_rows(source.file))
    converted = {}
    for converter in converters:
        try:
            values = pa.chunked_array(list(map(converter.convert, head)), converter.type)
            _check_unique(source, converter.column, values)
            converted[converter.column.name] = values
        except InputError as error:
            if whole or not isinstance(error, AmbiguousInputError):  # later rows may settle it
                problems.append(error)
    _raise_all(problems)
    return to_pandas(pa.table(converted), columns), whole


def _within_memory(source: RawTable, wanted: Wanted) -> Iterator[Batch]:
    """Batches that will all be kept, and then copied into a frame."""
    check_memory(source.file, 2 * _BYTES_PER_CELL * (source.rows or 0) * len(wanted))
    rows = held = 0
    for batch in observations(source, wanted):
        rows += batch.size
        held += sum(max(c.nbytes, _BYTES_PER_CELL * len(c)) for c in batch.cells.values())
        check_memory(source.file, held * max(source.rows or 0, rows) // max(rows, 1))
        yield batch


def _numeric_column(name: str, cells: pa.Array) -> Column | None:
    """If every cell is a number, and none looks like a code."""
    whole = not characters(cells).translate(None, b"0123456789-+")
    if whole and pc.all(matching(cells, r"[-+]?(0|[1-9]\d{0,14})")).as_py():
        return Column(name, "number" if cells.null_count else "integer")
    for part in (cells[:20], cells):  # the first few settle most columns of text
        others = part.filter(pc.invert(fits(part, ".")))
        if len(others) and any_of(pc.invert(fits(others, ","))):
            return None
    is_empty = cells.null_count == len(cells)
    return None if is_empty or any_of(matching(cells, _CODE)) else Column(name, "number")


def widened(stored: list[pa.Array]) -> pa.Array:
    """In one type, and numbers in 64 bits: in a Stata `byte`, the square of 45 would be -23."""
    pieces = list(map(plain_type, stored))
    kinds = [p.type for p in pieces if p.null_count < len(p)] or [pieces[0].type]
    kind = pa.float64() if any(map(pa.types.is_floating, kinds)) else kinds[0]
    pieces = [p if p.null_count < len(p) else pa.nulls(len(p), kind) for p in pieces]
    cells = pa.concat_arrays([piece.cast(kind, safe=False) for piece in pieces])
    if not pa.types.is_integer(kind):
        return cells
    return cells.cast(TEXT) if (wide := try_cast(cells, pa.int64())) is None else wide


def _all_names(source: RawTable) -> dict[str, int]:
    positions: dict[str, int] = {}
    for at, name in enumerate(source.names):
        refuse_undecodable(name.encode(), f"{source.file}, the name of column {at + 1}")
        if (first := positions.setdefault(name or f"column_{at + 1}", at)) != at:
            twins = f"{source.file}: columns {first + 1} and {at + 1} have the same name"
            raise InputError(f"{twins}. Rename one, or set the read option header_row.")
    return positions


def convert_all(source: RawTable, allow_empty: bool, only: Sequence[Column] = ()) -> pd.DataFrame:
    """Every column, or `only` those named. In a format without types, numbers are inferred."""
    converters, problems = _converters(source, only)
    _raise_all(problems)
    positions = {c.column.name: c.position for c in converters} or _all_names(source)
    batches = list(_within_memory(source, dict.fromkeys(positions.values(), "text")))
    size, marks = sum(batch.size for batch in batches), frozenset(source.options.missing)
    if not size and not allow_empty:
        raise no_rows(source.file)
    arrays, inferred = {}, {}
    for name, at in positions.items():
        cells = widened(stored := [batch.cells[at] for batch in batches] or [pa.array([], TEXT)])
        safe_name = name if source.surely_names else f"number {at + 1}"
        is_written = source.untyped or pa.types.is_decimal(stored[0].type)
        if own := is_written and _numeric_column(safe_name, tidy(cells, MISSING_CODES | marks)):
            inferred[name], cells = Converter(source, own, at, None), cells[:0]
        elif cells.type == TEXT:
            cells = tidy(cells, marks)
            refuse_undecodable(characters(cells), f"{source.file}, column '{safe_name}'")
        elif cells.type in (pa.int64(), pa.float64()):
            cells = without_codes(cells, source.options.missing)
        if source.names[at] or cells.null_count < size:
            arrays[name] = cells
    if inferred and not source.separator:  # asked for numbers, a workbook shows which are true ones
        batches = list(observations(source, _wanted(list(inferred.values()))))
    arrays |= {name: pa.concat_arrays(map(c.convert, batches)) for name, c in inferred.items()}
    return to_pandas(pa.table(arrays)) if arrays else pd.DataFrame(index=pd.RangeIndex(size))


def convert_named(
    source: RawTable, columns: Sequence[Column | str] | None, allow_empty: bool
) -> pd.DataFrame:
    """All columns or those given. One that is given by a plain name keeps or infers its type."""
    if columns is None:
        return convert_all(source, allow_empty)
    typed = dict.fromkeys(column for column in columns if isinstance(column, Column))
    plain = [column for column in as_columns(columns) if column not in typed]
    parts = [convert_all(source, allow_empty, plain)] if plain else []
    parts += convert_batches(source, list(typed), None, allow_empty) if typed or not parts else ()
    order = [column.name for column in as_columns(columns)]
    return parts[0] if len(parts) == 1 else pd.concat(parts, axis=1).filter(order)


def refuse_undecodable(text: bytes, place: str) -> None:
    if UNREADABLE.encode() in text:
        raise InputError(f"{place}: the text is in an unknown encoding. {REMEDY}")


def show_unreadable(cells: pa.Array, file: str) -> pa.Array:
    """Text that nothing depends on may keep undecodable letters, as replacement characters."""
    if any_of(pc.match_substring(cells, UNREADABLE)):
        warn(f"{file} has text in an unknown encoding; its letters are replaced by \ufffd.")
    return pc.replace_substring(cells, UNREADABLE, "\ufffd")
