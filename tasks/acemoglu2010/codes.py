"""One spelling for the codes of units, so that map, crosswalk and survey can be joined."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

SEPARATOR = "|"
MIN_RESPONDENTS = 10
"""Nothing that describes fewer respondents, not even their unit's code, leaves the store."""

_WHOLE_NUMBER = r"^\+?0*([0-9]+)(?:\.0*|,0{1,2})?$"
_CODES_NAMED = 8


def normalise(values: pd.Series | Sequence[str]) -> pd.Series:
    """Categorical text in which 01001, 1001 and 1001.0 are one code, and a blank is missing."""
    column = pd.Series(values)
    positions, distinct = pd.factorize(column)
    text = pd.Series(distinct).astype("str").str.strip().str.normalize("NFC")
    text = text.str.replace(_WHOLE_NUMBER, r"\1", regex=True)
    return _categorical(positions, text.where(text != ""), column.index)


def composite_key(parts: Sequence[pd.Series]) -> pd.Series:
    """One code from several normalised ones; missing if any of them is."""
    key = parts[0]
    for part in parts[1:]:
        width = len(part.cat.categories) + 1
        pairs = (key.cat.codes.to_numpy(np.int64) + 1) * width + part.cat.codes.to_numpy() + 1
        positions, distinct = pd.factorize(pairs)
        first, second = (
            pd.Series(pd.Categorical.from_codes(codes - 1, dtype=side.dtype)).astype("str")
            for side, codes in zip((key, part), np.divmod(distinct, width), strict=True)
        )
        key = _categorical(positions, first + SEPARATOR + second, key.index)
    return key


def key_of(table: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """The code of each row of a table, as plain text."""
    return composite_key([normalise(table[name]) for name in columns]).astype("str")


def by_unit(units: pd.Series, table: pd.DataFrame, column: str) -> np.ndarray:
    """For each of `units`, its value in a table with one row per `unit`; NaN if it has none."""
    positions, distinct = pd.factorize(units)
    values = table.set_index("unit")[column].reindex(np.asarray(distinct)).to_numpy(float)
    return np.append(values, np.nan)[positions]


def in_code_order(table: pd.DataFrame) -> pd.DataFrame:
    """Sorted by `unit`, with numbers in numerical order."""

    def padded(codes: pd.Series) -> pd.Series:
        return codes.str.replace(r"\d+", lambda digits: digits[0].zfill(20), regex=True)

    return table.sort_values("unit", key=padded, kind="stable", ignore_index=True)


def widely_shared(codes: pd.Series) -> list[str]:
    """The codes, from person records, that enough respondents share for them to be shown."""
    counts = codes.value_counts()
    return sorted(counts.index[counts >= MIN_RESPONDENTS])


def name_some(codes: Sequence[str]) -> str:
    more = len(codes) - _CODES_NAMED
    return ", ".join(codes[:_CODES_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _categorical(positions: np.ndarray, labels: pd.Series, index: pd.Index) -> pd.Series:
    merged, categories = pd.factorize(labels, sort=True)
    codes = np.append(merged, -1)[positions]
    return pd.Series(pd.Categorical.from_codes(codes, categories.astype("str")), index)
