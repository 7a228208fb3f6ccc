"""The programme's calendar. Bimester 1 is January-February 2007; the paper calls it a period."""

import numpy as np
from numpy.typing import ArrayLike

_FIRST_MONTH = np.datetime64("2007-01", "M")


def bimester_of(dates: ArrayLike) -> np.ndarray:
    months = np.asarray(dates).astype("datetime64[M]") - _FIRST_MONTH
    return months.astype(np.int64) // 2 + 1


def year_of(bimesters: ArrayLike) -> np.ndarray:
    return first_month(bimesters).astype("datetime64[Y]").astype(np.int64) + 1970


def first_month(bimesters: ArrayLike) -> np.ndarray:
    return _FIRST_MONTH + 2 * (np.asarray(bimesters, dtype=np.int64) - 1)


def first_day(bimesters: ArrayLike) -> np.ndarray:
    return first_month(bimesters).astype("datetime64[D]")


def days_in_bimester(bimesters: ArrayLike) -> np.ndarray:
    return (first_day(np.asarray(bimesters) + 1) - first_day(bimesters)).astype(np.int64)


def days_in_month(months: ArrayLike) -> np.ndarray:
    months = np.asarray(months).astype("datetime64[M]")
    return day_number(months + 1) - day_number(months)


def day_number(dates: ArrayLike) -> np.ndarray:
    """Days since 1970, for arithmetic on dates."""
    return np.asarray(dates).astype("datetime64[D]").astype(np.int64)
