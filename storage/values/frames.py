"""A DataFrame as a Parquet file that any tool can read, plus repairs for what Parquet changes.

Common types are known to come back as they went in. Any other is tried in memory first.
"""

import io
import json
import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

from .columns import put_together, take_apart
from .tagged import UnstorableError, encode

_SAFE = {
    "bool",
    "boolean",
    *(f"{kind}{bits}" for kind in ("int", "uint", "Int", "UInt") for bits in (8, 16, 32, 64)),
    *(f"{kind}{bits}" for kind in ("float", "Float") for bits in (32, 64)),
    *(f"{kind}64[{unit}]" for kind in ("datetime", "timedelta") for unit in ("ms", "us", "ns")),
}


def is_layer(frame: pd.DataFrame) -> bool:
    geopandas = sys.modules.get("geopandas")
    return bool(geopandas and type(frame) is geopandas.GeoDataFrame)


def for_parquet(frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
    """What to write, and the repairs that turn it back into `frame`."""
    written = frame.copy(deep=False)
    written.attrs = {}
    repairs: dict[str, Any] = {"attrs": frame.attrs} if frame.attrs else {}
    labels = frame.columns
    plain = _is_text(labels.dtype) and labels.name is None and labels.is_unique
    if not plain or labels.hasnans or not labels.size:
        repairs["columns"] = _checked(labels, "its column labels")
        names = pd.Index(list(map(str, labels)), dtype="str")
        written.columns = names if names.is_unique else [f"{n}.{i}" for i, n in enumerate(names)]
    for position, dtype in enumerate(frame.dtypes):
        if not (_is_safe(dtype) or (dtype.name == "geometry" and is_layer(frame))):
            column = frame.iloc[:, position].reset_index(drop=True)
            readable, repair = _column_for_parquet(column, f"its column '{labels[position]}'")
            if readable is not column:
                written.isetitem(position, readable.array)
            if repair:
                repairs.setdefault("cells", []).append([position, *repair])
    index = frame.index
    if not (labels.size and _is_plain(index)):
        exact, back = _checked(index, "its index"), _through_parquet(written.iloc[:, :0], index)
        if back is None:
            written.index = pd.Index(list(map(str, index)), dtype="str")
        if back is None or not labels.size or not _same(take_apart(back.index), exact):
            repairs["index"] = exact
    return written, repairs


def repaired(frame: pd.DataFrame, repairs: dict[str, Any]) -> pd.DataFrame:
    if "index" in repairs:
        index = put_together(repairs["index"])
        frame = frame.set_axis(index) if frame.columns.size else pd.DataFrame(index=index)
    for position, how, parts in repairs.get("cells", ()):
        values = put_together(parts)
        if how == "cast":
            values = _cast(frame.iloc[:, position], values.dtype).array
        frame.isetitem(position, pd.Series(values, frame.index, _dtype(values)).to_frame())
    if "columns" in repairs:
        frame.columns = put_together(repairs["columns"])
    frame.attrs = repairs.get("attrs", {})
    return frame


def _column_for_parquet(column: pd.Series, what: str) -> tuple[pd.Series, list[Any]]:
    exact = _checked(column.array, what)
    if (back := _through_parquet(column.to_frame("cells"), column.index)) is None:
        present = column.dropna()
        if column.dtype == object and (types := set(map(type, present))) > {str}:
            names = " and ".join(sorted(kind.__name__ for kind in types))
            raise UnstorableError(f"values of mixed types ({names}) in {what}")
        return column.astype(object).map(str, na_action="ignore").astype("str"), ["set", exact]
    if _same(take_apart(back["cells"].array), exact):
        return column, []
    try:
        if _same(take_apart(_cast(back["cells"], column.dtype).array), exact):
            return column, ["cast", take_apart(column.array[:0])]
    except (TypeError, ValueError):
        pass
    return column, ["set", exact]


def _cast(column: pd.Series, dtype: Any) -> pd.Series:
    if dtype == np.dtype(object):
        return pd.Series(column.to_numpy(object, na_value=None), dtype=object)
    with warnings.catch_warnings(action="ignore"):
        return column.astype(dtype)


def _dtype(values: Any) -> Any:
    return (
        values.dtype.numpy_dtype if type(values) is pd.arrays.NumpyExtensionArray else values.dtype
    )


def _through_parquet(frame: pd.DataFrame, index: pd.Index) -> pd.DataFrame | None:
    trial = pd.DataFrame(frame).set_axis(index).assign(filler=False)
    try:
        with warnings.catch_warnings(action="ignore"):
            return pd.read_parquet(io.BytesIO(trial.to_parquet()))
    except (ArithmeticError, LookupError, NotImplementedError, OSError, TypeError, ValueError):
        return None


def _checked(values: Any, what: str) -> list[Any]:
    try:
        encode(parts := take_apart(values))
    except UnstorableError as error:
        raise UnstorableError(f"{error} in {what}") from None
    return parts


def _same(first: list[Any], second: list[Any]) -> bool:
    try:
        return json.dumps(encode(first)) == json.dumps(encode(second))
    except UnstorableError:
        return False


def _is_text(dtype: Any) -> bool:
    return bool(dtype == pd.StringDtype("pyarrow", np.nan))


def _is_safe(dtype: Any) -> bool:
    return dtype.name in _SAFE or _is_text(dtype)


def _is_plain(index: pd.Index) -> bool:
    if index.name is not None and (type(index.name) is not str or not index.name.isidentifier()):
        return False
    if isinstance(index, pd.RangeIndex):
        return index.start == 0 and index.step == 1 and index.stop > 0
    return type(index) is pd.Index and (index.dtype == np.int64 or _is_text(index.dtype))
