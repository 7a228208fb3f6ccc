"""Recognises NoData that a file does not declare, before it is averaged into a wrong number."""

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError

DECLARE_NODATA = (
    "Most likely it stands for NoData, which the file does not declare. "
    "Declare it in the file's header, or in the settings."
)
# What files commonly hold for no data; 55537 is -9999 read as an unsigned 16-bit number.
_CODES = (-99999, -32768, -32767, -9999, -999, 55537, 65535)
_BEYOND_ANY_MEASURE = 1e30


def refuse_undeclared_nodata(name: str, values: ArrayLike, *, any_size: bool = False) -> None:
    """Raise InputError if the lowest or highest value is a code for no data.

    With `any_size`, as for counts of people, only absurd values are taken for codes.
    """
    flat = np.asarray(values, dtype=float).ravel()
    for extreme in (np.fmin.reduce(flat, initial=0), np.fmax.reduce(flat, initial=0)):
        if abs(extreme) > _BEYOND_ANY_MEASURE or (extreme in _CODES and not any_size):
            raise InputError(f"{name} holds the value {extreme:g}. {DECLARE_NODATA}")
