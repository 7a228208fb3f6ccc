"""Compares data sets, which may be large, a column at a time."""

import dataclasses
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .cells import Table
from .tables import Difference, compare_tables

_SURELY_NOISE = 1e-14
_NOISE_OF_A_FLOAT32 = 2.4e-7
_ROWS_AT_ONCE = 200_000
_ROWS_LOOKED_AT_CLOSELY, _ROWS_FOR_CONTEXT = 2000, 200
ROW = "row"


def read_parts(file: Path, suffix: str) -> Iterator[pd.DataFrame]:
    """A large text file comes in parts. Labels, and whatever is no table, come as tables too."""
    if suffix in (".csv", ".tsv"):
        with file.open("rb") as opened:
            head = opened.readline()
        mark = max(",\t;|", key=lambda mark: head.count(mark.encode()))
        yield from pd.read_csv(
            file,
            sep=mark,
            dtype=str,
            na_filter=False,
            index_col=False,
            encoding_errors="backslashreplace",
            chunksize=_ROWS_AT_ONCE,
        )
    elif suffix == ".dta":
        with pd.read_stata(file, iterator=True, convert_categoricals=False) as reader:
            yield reader.read()
            labels = {"label": reader.variable_labels(), "values": reader.value_labels()}
        yield from _as_frames(
            {kind: {k: v for k, v in found.items() if v} for kind, found in labels.items()}
        )
    elif suffix in (".parquet", ".feather"):
        yield from _as_frames((pd.read_parquet if suffix == ".parquet" else pd.read_feather)(file))
    else:
        import rdata

        with warnings.catch_warnings(action="ignore"):
            parsed = rdata.parser.parse_file(file, extension=".rds" if suffix == ".rds" else ".rda")
            try:
                parts = list(_as_frames(rdata.conversion.convert(parsed)))
            except Exception:  # a fitted model, say
                parts = [pd.DataFrame({"value": list(_contents(parsed.object))}, dtype="str")]
        yield from parts


def _contents(top: Any) -> Iterator[str]:
    """Every number and text in a parsed R object, in order. Compiled code is left out."""
    waiting = [top]
    while waiting:
        item = waiting.pop()
        if isinstance(item, np.ndarray):
            yield from map(str, item.ravel().tolist())
        elif isinstance(item, bytes):
            yield item.decode(errors="backslashreplace")
        elif isinstance(item, list | tuple):
            waiting += item[::-1]
        elif dataclasses.is_dataclass(item):
            parts = ("attributes", "tag", "value", "frame", "hash_table")
            is_code = hasattr(item, "info") and item.info.type.name == "BCODE"
            waiting += [] if is_code else [getattr(item, part, None) for part in parts]


def _as_frames(value: Any, name: str = "") -> Iterator[pd.DataFrame]:
    if isinstance(value, pd.DataFrame):
        is_numbered = value.index.dtype.kind in "iu" and not any(value.index.names)
        yield value.reset_index(drop=is_numbered, allow_duplicates=True)
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _as_frames(item, f"{name} {key}".strip())
    elif hasattr(value, "to_dataframe"):
        yield value.to_dataframe(name=name or "value").reset_index()
    elif np.ndim(value) == 2:
        yield pd.DataFrame(value).add_prefix(f"{name} ")
    else:
        values = np.ma.ravel(value).tolist() if isinstance(value, np.ndarray) else np.ravel(value)
        yield pd.DataFrame({name or "value": [v if np.isscalar(v) else repr(v) for v in values]})


def as_table(frame: pd.DataFrame) -> Table:
    cells = frame.astype(object).where(frame.notna(), "").map(str).to_numpy().tolist()
    return Table([list(map(str, frame.columns)), *cells], is_printed=False)


def compare_frames(
    shipped: Iterator[pd.DataFrame], ours: Iterator[pd.DataFrame], is_printed: bool, day: str
) -> tuple[Difference, Table, Table]:
    """With the rows of the first part that differs, for the report."""
    total, shown, offset = Difference(), None, 0
    for theirs, mine in itertools.zip_longest(shipped, ours, fillvalue=pd.DataFrame()):
        rows, columns = min(len(theirs), len(mine)), min(theirs.shape[1], mine.shape[1])
        unequal = np.zeros((rows, columns), dtype=bool)
        for n in range(columns):
            unequal[:, n] = _unequal(theirs.iloc[:rows, n], mine.iloc[:rows, n], total)
        suspects = np.flatnonzero(unequal.any(axis=1))
        found, tables = _look_closely(theirs, mine, suspects, 0, is_printed, day, offset)
        for start in range(_ROWS_LOOKED_AT_CLOSELY, len(suspects), _ROWS_LOOKED_AT_CLOSELY):
            if found.differing:  # the verdict is known, and the rest are only counted
                found.add("number", int(unequal[suspects[start:]].sum()))
                break
            found, tables = _look_closely(theirs, mine, suspects, start, is_printed, day, offset)
        if unmatched := (max(len(theirs), len(mine)) - rows) * max(columns, 1):
            found.add("row", unmatched)
        total.differing += found.differing
        total.kinds += found.kinds
        total.excused |= found.excused
        if found.differing and shown is None:
            total.cells, shown = found.cells, tables
        offset += len(mine) if is_printed else 0
    return total, *(shown or (Table([]), Table([])))


def _as_numbers(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "bmM" or isinstance(column.dtype, pd.CategoricalDtype):
        return np.full(len(column), np.nan)
    values = column if column.dtype.kind in "iuf" else pd.to_numeric(column.astype(str), "coerce")
    return values.to_numpy(dtype="float64", na_value=np.nan)


def _unequal(theirs: pd.Series, ours: pd.Series, total: Difference) -> np.ndarray:
    """Cells that are not plainly the same. The closer look decides on them."""
    a, b = _as_numbers(theirs), _as_numbers(ours)
    total.numbers += int(np.isfinite(b).sum())
    with np.errstate(invalid="ignore"):
        gap = np.where(np.isfinite(a) & np.isfinite(b), np.abs(a - b), 0.0)
    if gap.any():
        total.largest = max(total.largest or 0.0, float(gap.max()))
    is_single = "float32" in (theirs.dtype, ours.dtype)
    noise = (_NOISE_OF_A_FLOAT32 if is_single else _SURELY_NOISE) * np.abs(a)
    is_noise = (gap > 0) & (gap <= noise) & (a != np.round(a))
    total.excused.update(["floating-point noise"] * bool(is_noise.any()))
    if theirs.dtype == ours.dtype and theirs.dtype.kind in "iuf":
        same = theirs.to_numpy(na_value=0) == ours.to_numpy(na_value=0)
        return ~((same & (theirs.isna().to_numpy() == ours.isna().to_numpy())) | is_noise)
    texts = [side.astype(str).fillna("").reset_index(drop=True) for side in (theirs, ours)]
    return ~((texts[0] == texts[1]).to_numpy(dtype=bool) | is_noise)


def _look_closely(
    theirs: pd.DataFrame,
    ours: pd.DataFrame,
    suspects: np.ndarray,
    start: int,
    printed: bool,
    day: str,
    offset: int,
) -> tuple[Difference, tuple[Table, Table]]:
    rows = suspects[start : start + _ROWS_LOOKED_AT_CLOSELY]
    if printed and len(rows):  # rows that agree show how many digits each column prints
        agreeing = np.setdiff1d(np.arange(min(len(theirs), len(ours))), suspects)
        rows = np.union1d(rows, agreeing[:_ROWS_FOR_CONTEXT])
    tables = [as_table(frame.iloc[rows]) for frame in (theirs, ours)]
    for table in tables:
        numbers = [ROW, *map(str, rows + offset + 1)]
        table.rows = [[number, *row] for number, row in zip(numbers, table.rows, strict=True)]
        table.is_printed = printed
    return compare_tables(tables[0], tables[1], day), (tables[0], tables[1])
