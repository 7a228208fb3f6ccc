"""Tidy tables as CSV: UTF-8, full precision, and safe to open in a spreadsheet."""

import pandas as pd

CAVEAT_COLUMN = "data_note"

_FORMULA = r"[\t\r]|\s*[=+\-@]"
_NUMBER = r"[+-]?(?:\d[\d,]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?%?"


def to_csv(frame: pd.DataFrame, caveat: str = "", header: bool = True) -> bytes:
    """The caveat is a column and not a comment, so that every reader still works."""
    plain = with_index_as_columns(pd.DataFrame(frame))
    for position, dtype in enumerate(plain.dtypes):
        if dtype.kind not in "biufcmM":
            plain.isetitem(position, _as_inert_text(plain.iloc[:, position]))
    plain.columns = pd.Index(_as_inert_text(pd.Series(plain.columns.to_flat_index())))
    if caveat:
        plain[CAVEAT_COLUMN] = caveat
    return plain.to_csv(index=False, header=header, lineterminator="\n").encode()


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Row labels are kept, as those of `describe()` are; bare row numbers are not."""
    numbers_only = not any(frame.index.names) and frame.index.dtype.kind in "iu"
    repeated = all(name in frame.columns for name in frame.index.names)
    return frame.reset_index(
        drop=numbers_only or repeated or not (len(frame) or any(frame.index.names))
    )


def _as_inert_text(values: pd.Series) -> pd.Series:
    """An apostrophe stops a spreadsheet from running text as a formula."""
    text = values.astype("str")
    runs = text.str.match(_FORMULA) & ~text.str.fullmatch(_NUMBER)
    return text.mask(runs, "'" + text) if runs.any() else text
