"""JSON that keeps types: what JSON lacks is written as `{"$": TYPE, "v": PARTS}`.

Two values have the same form only if they are equal and of the same types, all the way down.
"""

import base64
import datetime as dt
import io
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

TAG = "$"
_PLAIN = {type(None), bool, float, str}
_LONGEST_INTEGER_BITS = 4096  # Python refuses to print a much longer one in decimal


class UnstorableError(Exception):
    """Its text says what the value is, and never quotes it."""


def _array_bytes(array: np.ndarray) -> bytes:
    np.save(file := io.BytesIO(), array, allow_pickle=False)
    return file.getvalue()


def _array(content: bytes) -> np.ndarray:
    return np.load(io.BytesIO(content), allow_pickle=False)


def _timestamp(moment: np.datetime64, zone: dt.tzinfo | None) -> pd.Timestamp:
    stamp = pd.Timestamp(moment)
    return stamp.tz_localize("UTC").tz_convert(zone) if zone else stamp


# By type: the parts of a value, and what builds it from them.
_FORMS: dict[type, tuple[Callable[[Any], Any], Callable[..., Any]]] = {
    int: (lambda n: [hex(n)], lambda text: int(text, 16)),
    bytes: (lambda b: [base64.b64encode(b).decode()], base64.b64decode),
    complex: (lambda z: [z.real, z.imag], complex),
    Decimal: (lambda d: [str(d)], Decimal),
    Fraction: (lambda f: f.as_integer_ratio(), Fraction),
    UUID: (lambda u: [u.hex], UUID),
    range: (lambda r: [r.start, r.stop, r.step], range),
    tuple: (list, lambda *items: items),
    set: (lambda s: [sorted(s, key=repr)], set),
    frozenset: (lambda s: [sorted(s, key=repr)], frozenset),
    dict: (lambda d: [list(map(list, d.items()))], dict),
    dt.date: (lambda d: [d.toordinal()], dt.date.fromordinal),
    dt.time: (lambda t: [t.hour, t.minute, t.second, t.microsecond, t.tzinfo], dt.time),
    dt.datetime: (
        lambda t: [t.date(), t.timetz(), t.fold],
        lambda day, time, fold: dt.datetime.combine(day, time).replace(fold=fold),
    ),
    dt.timedelta: (lambda t: [t.days, t.seconds, t.microseconds], dt.timedelta),
    dt.timezone: (lambda z: z.__getinitargs__(), dt.timezone),
    ZoneInfo: (lambda z: [z.key], ZoneInfo),
    np.ndarray: (lambda a: [_array_bytes(a)], _array),
    np.generic: (
        lambda n: [n.dtype.str, n.tobytes()],
        lambda kind, content: np.ndarray((), kind, content or b"\0" * 4)[()],
    ),
    np.dtype: (lambda kind: [kind.str], np.dtype),
    pd.Timestamp: (lambda t: [t.asm8, t.tz], _timestamp),
    pd.Timedelta: (lambda t: [t.asm8], pd.Timedelta),
    pd.Period: (lambda p: [p.ordinal, p.freqstr], lambda n, freq: pd.Period(ordinal=n, freq=freq)),
    pd.Interval: (lambda i: [i.left, i.right, i.closed], pd.Interval),
    pd.offsets.BaseOffset: (lambda offset: [offset.freqstr], to_offset),
    type(pd.NA): (lambda _: [], lambda: pd.NA),
    type(pd.NaT): (lambda _: [], lambda: pd.NaT),
}
_BUILDERS = {kind.__name__: build for kind, (_, build) in _FORMS.items()}


def encode(value: Any) -> Any:
    kind = type(value)
    if kind in _PLAIN or (kind is int and value.bit_length() <= _LONGEST_INTEGER_BITS):
        return value
    if kind is list:
        return value if set(map(type, value)) <= _PLAIN else list(map(encode, value))
    if kind is dict and TAG not in value and set(map(type, value)) <= {str}:
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, np.generic) and value.dtype.kind != "V":
        kind = np.generic
    elif isinstance(value, np.dtype) and value.kind not in "VT":
        kind = np.dtype
    elif isinstance(value, pd.offsets.BaseOffset) and _has_a_name(value):
        kind = pd.offsets.BaseOffset
    if kind not in _FORMS or (kind is np.ndarray and value.dtype.hasobject):
        raise UnstorableError(f"a {kind.__name__}{' of objects' * (kind is np.ndarray)}")
    return {TAG: kind.__name__, "v": list(map(encode, _FORMS[kind][0](value)))}


def decode(form: Any) -> Any:
    if type(form) is list:
        return list(map(decode, form))
    if type(form) is not dict:
        return form
    if TAG in form:
        return _BUILDERS[form[TAG]](*map(decode, form["v"]))
    return {key: decode(item) for key, item in form.items()}


def _has_a_name(offset: Any) -> bool:
    """A business day with its own holidays has none."""
    try:
        return bool(to_offset(offset.freqstr) == offset)
    except ValueError:
        return False
