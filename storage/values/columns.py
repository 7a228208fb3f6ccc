"""Takes a pandas column or index apart into NumPy arrays and plain values, and builds it again.

The parts hold everything that pandas knows of it, so they serve for keys and for comparing too.
"""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa


def take_apart(values: Any) -> list[Any]:
    if isinstance(values, pd.MultiIndex):
        levels, codes = map(take_apart, values.levels), map(np.asarray, values.codes)
        return ["levels", list(levels), list(codes), list(values.names)]
    if isinstance(values, pd.RangeIndex):
        return ["range", values.start, values.stop, values.step, values.name]
    if isinstance(values, pd.Index):
        dated = isinstance(values, pd.DatetimeIndex | pd.TimedeltaIndex)
        return ["index", take_apart(values.array), values.name, values.freq if dated else None]
    dtype = values.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return ["categories", np.array(values.codes), take_apart(dtype.categories), dtype.ordered]
    if isinstance(dtype, pd.IntervalDtype):
        return ["intervals", take_apart(values.left), take_apart(values.right), values.closed]
    if isinstance(dtype, pd.PeriodDtype):
        return ["periods", np.array(values.asi8), dtype.name]
    if isinstance(dtype, pd.DatetimeTZDtype):
        return ["zoned", np.array(values.tz_convert(None)), dtype.tz]
    if isinstance(dtype, pd.StringDtype):
        texts = values.to_numpy(object, na_value=None).tolist()
        return ["text", texts, dtype.storage, dtype.na_value]
    if isinstance(dtype, pd.ArrowDtype):
        return ["arrow", arrow_bytes(pa.table({"": pa.array(values)}))]
    if isinstance(
        values, pd.arrays.IntegerArray | pd.arrays.FloatingArray | pd.arrays.BooleanArray
    ):
        filled = values.to_numpy(dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
        return ["masked", filled, np.array(values.isna())]
    if dtype.name == "geometry":
        import shapely

        shapes = shapely.to_wkb(np.asarray(values)).tolist()
        return ["geometry", shapes, values.crs and values.crs.to_wkt()]
    if isinstance(dtype, np.dtype) or isinstance(values, pd.arrays.NumpyExtensionArray):
        array = np.ascontiguousarray(values)
        return ["objects", array.tolist()] if array.dtype == object else ["numpy", array]
    return ["other", dtype, list(values)]


def put_together(parts: list[Any]) -> Any:
    match parts:
        case ["levels", levels, codes, names]:
            return pd.MultiIndex(list(map(put_together, levels)), codes, names=names)
        case ["range", start, stop, step, name]:
            return pd.RangeIndex(start, stop, step, name=name)
        case ["index", inner, name, freq]:
            values = put_together(inner)
            index = pd.Index(values, dtype=values.dtype, name=name, tupleize_cols=False)
            return type(index)(index, freq=freq) if freq else index
        case ["categories", codes, categories, ordered]:
            return pd.Categorical.from_codes(codes, put_together(categories), ordered)
        case ["intervals", left, right, closed]:
            sides = put_together(left), put_together(right)
            return pd.arrays.IntervalArray.from_arrays(*sides, closed)
        case ["periods", ordinals, dtype]:
            return pd.arrays.PeriodArray(ordinals, pd.api.types.pandas_dtype(dtype))
        case ["zoned", moments, zone]:
            return pd.array(moments).tz_localize("UTC").tz_convert(zone)
        case ["text", texts, storage, missing]:
            return pd.array(texts, pd.StringDtype(storage, missing))
        case ["arrow", content]:
            return pd.arrays.ArrowExtensionArray(arrow_table(content).column(0))
        case ["masked", filled, mask]:
            return type(pd.array(filled))(filled, mask)
        case ["geometry", shapes, crs]:
            import geopandas

            return geopandas.GeoSeries.from_wkb(shapes, crs=crs).array
        case ["objects", items]:
            return np.fromiter(items, object, len(items))
    return parts[1]


def arrow_bytes(table: pa.Table) -> bytes:
    with pa.ipc.new_stream(sink := pa.BufferOutputStream(), table.schema) as stream:
        stream.write_table(table.combine_chunks())
    return bytes(sink.getvalue())


def arrow_table(content: bytes) -> pa.Table:
    return pa.ipc.open_stream(content).read_all()
