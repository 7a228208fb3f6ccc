"""Which cells differ between two versions of a tidy table, whatever the order of their rows."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..exhibits.csv_tables import with_index_as_columns
from .shown_tables import show_cell


@dataclass(frozen=True)
class MovedCell:
    table: str
    row: str
    column: str
    before: Any
    after: Any
    change: float
    """As a share of the size of `before`. NaN unless both are numbers."""

    @property
    def rank(self) -> float:
        """Largest change first, then the cells that have no size."""
        return 1.0 if math.isnan(self.change) else -abs(self.change)


@dataclass(frozen=True)
class TableChange:
    name: str
    moved_count: int
    largest: list[MovedCell]
    rows_removed: int
    rows_added: int
    columns_removed: list[str]
    columns_added: list[str]

    def __bool__(self) -> bool:
        rows, columns = (
            self.rows_removed + self.rows_added,
            self.columns_removed + self.columns_added,
        )
        return bool(self.moved_count or rows or columns)


def compare_tables(
    name: str, before: pd.DataFrame, after: pd.DataFrame, most: int | None = None
) -> TableChange:
    """Rows are paired by their labels. All moved cells are counted, and `most` are described."""
    before, after = _plain(before), _plain(after)
    shared = [column for column in before.columns if column in after.columns]
    labels, old_keys, new_keys = _label_rows(before[shared], after[shared])
    partners = _numbered(new_keys).get_indexer(_numbered(old_keys))
    old, new = before[partners >= 0], after.iloc[partners[partners >= 0]]
    naming = _naming_columns(old[shared], new[shared], labels)
    moved_count, cells = 0, []
    for column in (column for column in shared if column not in labels):
        rows, changes = _moved_rows(old[column], new[column])
        moved_count += len(rows)
        order = np.argsort(-np.abs(changes), kind="stable")[:most]
        chosen = old.iloc[rows[order]]
        values = chosen[column].tolist(), new[column].iloc[rows[order]].tolist()
        described = zip(_row_names(chosen, naming), *values, changes[order].tolist(), strict=True)
        cells += [MovedCell(name, row, column, *rest) for row, *rest in described]
    return TableChange(
        name,
        moved_count,
        sorted(cells, key=lambda cell: cell.rank)[:most],
        rows_removed=len(before) - len(old),
        rows_added=len(after) - len(new),
        columns_removed=[column for column in before.columns if column not in shared],
        columns_added=[column for column in after.columns if column not in shared],
    )


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns of numbers and of text only."""
    plain = with_index_as_columns(pd.DataFrame(frame)).rename(columns=str)
    return plain.astype({name: "str" for name in plain.columns if not _is_numeric(plain[name])})


def _is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"


def _label_rows(before: pd.DataFrame, after: pd.DataFrame) -> tuple[list[str], Any, Any]:
    """The fewest likely labels that tell the rows apart, and each row's label as a number."""
    labels: list[str] = []
    keys = np.zeros(len(before) + len(after), dtype=np.int64)
    for column in _likely_labels(before, after):
        codes, distinct = pd.factorize(pd.concat([before[column], after[column]]))
        keys = pd.factorize(keys * (len(distinct) + 1) + codes + 1)[0]
        labels.append(column)
        if all(pd.Index(half).is_unique for half in np.split(keys, [len(before)])):
            break
    return labels, keys[: len(before)], keys[len(before) :]


def _likely_labels(before: pd.DataFrame, after: pd.DataFrame) -> list[str]:
    """Labels stand at the left: all before the first column of results, which ends the search.

    Whole numbers there may be years or counts, so those after a text are tried last. A table
    that opens with its results has its texts for labels.
    """
    leading: list[str] = []
    late: list[str] = []
    texts = [column for column in before.columns if not _is_numeric(before[column])]
    for column in before.columns:
        if column in texts:
            leading.append(column)
        elif _mostly_kept(before[column], after[column]):
            (late if set(leading) & set(texts) else leading).append(column)
        else:
            break
    return leading + late + [column for column in texts if column not in leading]


def _mostly_kept(before: pd.Series, after: pd.Series) -> bool:
    """Whether numbers act as labels: whole or on a grid, and much the same in both tables."""
    few, many = sorted(
        (before.dropna().drop_duplicates(), after.dropna().drop_duplicates()), key=len
    )
    kept = few.isin(many)
    if before.dtype.kind == "f" and not (few % 1 == 0).all():
        return len(few) > 1 and bool(kept.all())
    return bool(kept.mean() > 0.5) if len(few) else False


def _numbered(keys: Any) -> pd.MultiIndex:
    """Rows with the same label are paired in their order."""
    return pd.MultiIndex.from_arrays([keys, pd.Series(keys).groupby(keys).cumcount()])


def _moved_rows(old: pd.Series, new: pd.Series) -> tuple[Any, Any]:
    """The positions at which the values differ, and the relative change at each."""
    old, new = old.reset_index(drop=True), new.reset_index(drop=True)
    if _is_numeric(old) != _is_numeric(new):
        old, new = old.astype("str"), new.astype("str")
    same = old.eq(new).fillna(False) | (old.isna() & new.isna())
    rows = np.flatnonzero(~same.to_numpy(dtype=bool))
    # A text column may hold numbers among its words.
    first, second = (pd.to_numeric(v.iloc[rows], errors="coerce").astype(float) for v in (old, new))
    return rows, ((second - first) / first.abs()).to_numpy()


def _naming_columns(old: pd.DataFrame, new: pd.DataFrame, labels: list[str]) -> list[str]:
    """A reader wants the outcome's name too, even if its column number tells the rows apart."""
    others = (column for column in old.columns if column not in labels)
    texts = itertools.takewhile(lambda column: not _is_numeric(old[column]), others)
    steady = (column for column in texts if not len(_moved_rows(old[column], new[column])[0]))
    return labels + list(itertools.islice(steady, 1))


def _row_names(rows: pd.DataFrame, labels: list[str]) -> list[str]:
    values = rows[labels].to_numpy(dtype=object).tolist()
    return [
        ", ".join(f"{k}={text}" for k, v in zip(labels, row, strict=True) if (text := show_cell(v)))
        or f"row {position + 1}"
        for position, row in zip(rows.index, values, strict=True)
    ]
