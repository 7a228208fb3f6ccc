"""Reads tables."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from .columns import Column

__all__ = ["Column", "check_table", "locate_row", "read_batches", "read_table", "table_columns"]


def read_table(
    path: Path, columns: Sequence[Column] | None = None, *, encoding: str | None = None
) -> pd.DataFrame:
    if path.suffix == ".parquet":
        frame = pd.read_parquet(path)
    elif path.suffix == ".dta":
        frame = pd.read_stata(path, convert_categoricals=False)
    elif path.suffix == ".dbf":
        import pyogrio

        frame = pyogrio.read_dataframe(path, read_geometry=False)
    elif columns is None:
        frame = pd.read_csv(path, encoding=encoding, float_precision="round_trip")
    else:
        frame = pd.read_csv(path, dtype=str, keep_default_na=False, na_values=[""])
    return frame if columns is None else _select(frame, columns, path)


def _select(frame: pd.DataFrame, columns: Sequence[Column], path: Path) -> pd.DataFrame:
    found, chosen = {name.lower(): name for name in frame}, {}
    for column in columns:
        names = [found[n.lower()] for n in (column.name, *column.aliases) if n.lower() in found]
        if not names and column.required:
            raise InputError(f"{path.name} has no column '{column.name}'.")
        if not names:
            continue
        cells = frame[names[0]]
        if column.kind == "text":
            chosen[column.name] = cells.astype("str")
        elif column.kind == "date":
            dates = pd.to_datetime(cells, dayfirst=bool(column.day_first), errors="coerce")
            chosen[column.name] = dates.astype("datetime64[us]")
        else:
            whole = "int64" if column.filled else "Int64"
            numbers = cells.where(pd.to_numeric(cells, errors="coerce").notna()).astype(float)
            chosen[column.name] = numbers.astype(whole if column.kind == "integer" else float)
    return pd.DataFrame(chosen)


def read_batches(
    path: Path,
    columns: Sequence[Column],
    *,
    encoding: str | None = None,
    batch_rows: int = 500_000,
) -> Iterator[pd.DataFrame]:
    yield read_table(path, columns, encoding=encoding)


def check_table(
    path: Path, columns: Sequence[Column] | None = None, *, encoding: str | None = None
) -> None:
    read_table(path, columns, encoding=encoding)


def table_columns(path: Path, *, encoding: str | None = None) -> list[str]:
    return list(read_table(path, encoding=encoding))


def locate_row(path: Path, position: int) -> str:
    return f"line {position + 2}"
