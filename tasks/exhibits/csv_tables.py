"""Tidy tables as CSV: UTF-8, full precision, and safe to open in a spreadsheet.

Lines are put together in Arrow: pandas' writer is several times slower, and Arrow's own quotes all
text or none.
"""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

CAVEAT_COLUMN = "data_note"

_FORMULA = r"^([\t\r]|\s*[=+\-@])"
_NUMBER = r"^[+-]?(\d[\d,]*\.?\d*|\.\d+)([eE][+-]?\d+)?%?$"


def to_csv(frame: pd.DataFrame, caveat: str = "", header: bool = True) -> bytes:
    """The caveat is a column and not a comment, so that every reader still works."""
    plain = with_index_as_columns(pd.DataFrame(frame))
    if caveat:
        plain[CAVEAT_COLUMN] = caveat
    if plain.columns.empty:
        return b""
    names = _as_cells(pd.Series(plain.columns.to_flat_index(), dtype=object)).to_pylist()
    cells = [_as_cells(column) for _, column in plain.items()]
    lines = pc.binary_join_element_wise(*cells, _text(","))
    lines = pc.if_else(pc.equal(lines, ""), _text('""'), lines)  # readers skip an empty line
    return "\n".join([*[",".join(names)] * header, *lines.to_pylist(), ""]).encode()


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Row labels are kept, as those of `describe()` are; bare row numbers are not."""
    numbers_only = not any(frame.index.names) and frame.index.dtype.kind in "iu"
    if numbers_only or not (len(frame) or any(frame.index.names)):
        return frame.reset_index(drop=True)
    # A level may share its name with a column, as bands of age do with the mean age in each.
    names = list(frame.index.names)
    for level in reversed([n for n, name in enumerate(names) if name in frame.columns]):
        labels = pd.Series(frame.index.get_level_values(level))
        column = frame[names[level]].reset_index(drop=True)
        if isinstance(column, pd.Series) and column.astype("str").equals(labels.astype("str")):
            if frame.index.nlevels == 1:
                return frame.reset_index(drop=True)
            frame = frame.droplevel(level)
            del names[level]
        else:
            names[level] = f"{names[level]}_index"
    return frame.rename_axis(names).reset_index()


def _as_cells(values: pd.Series) -> pa.Array:
    if values.dtype.kind in "iuf":
        text = pa.array(values, from_pandas=True).cast(pa.large_string())
        if values.dtype.kind == "f":  # so that whole numbers read back as floats
            text = _wrap(text, pc.ascii_is_decimal(pc.ascii_ltrim(text, "-")), after=".0")
        return text.fill_null("")
    text = pa.array(values.astype("str"), pa.large_string(), from_pandas=True).fill_null("")
    suspect = pc.match_substring_regex(text, _FORMULA)
    if pc.any(suspect).as_py():
        # An apostrophe stops a spreadsheet from running text as a formula.
        text = _wrap(text, pc.and_not(suspect, pc.match_substring_regex(text, _NUMBER)), "'")
    needs_quotes = pc.match_substring_regex(text, r'[",\r\n]')
    return _wrap(pc.replace_substring(text, '"', '""'), needs_quotes, '"', '"')


def _wrap(text: pa.Array, where: pa.Array, before: str = "", after: str = "") -> pa.Array:
    wrapped = pc.binary_join_element_wise(_text(before), text, _text(after), _text(""))
    return pc.if_else(where, wrapped, text)


def _text(value: str) -> pa.Scalar:
    return pa.scalar(value, pa.large_string())
