"""Reads dates as people write them. Each distinct spelling is parsed once."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .cells import AmbiguousCellError, refuse, try_cast

DATE = pa.timestamp("us")
REMEDY = "Write the dates as YYYY-MM-DD (in Excel: Format Cells, Custom, yyyy-mm-dd)."

# In English, Spanish, French, Portuguese and German.
_MONTH_NAMES = """january enero janvier janeiro januar; february febrero fevrier fevereiro februar;
march marzo mars marco marz mrz; april abril avril; may mayo mai maio; june junio juin junho juni;
july julio juillet julho juli; august agosto aout; september septiembre setiembre septembre
setembro; october octubre octobre outubro oktober; november noviembre novembre novembro; december
diciembre decembre dezembro dezember"""
_TIME_OF_DAY = (
    r"(?i)(T|,? +|:)\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.? ?m\.?)? ?(Z|UTC|GMT|[-+]\d\d:?\d*)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ] ?(\d\d?)[-/. ] ?(\d\d?)\.?|(\d{4})(\d\d)(\d\d)")
# Months (2020-08, 2020M08), quarters (2020Q3, or T for trimestre) and half-years (2020H2).
_PERIOD = re.compile(
    r"(?P<year>\d{4})(?:[-/]|[-/:_. ]?(?P<unit>[mqth]))(?P<number>\d\d?)"
    r"|(?P<before>[qt]\d|\d[qt]|h\d)[-/ ]?(?P<after>\d{4})|(?P<month>\d\d?)[-/](?P<of>\d{4})"
)
_MONTHS_IN = {"q": 3, "t": 3, "h": 6}
# 12-01-15 is left out: with hyphens, a year of two digits may as well come first.
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)(?:[-/. ] ?(\d{4})|[/.](\d\d))")
_FIRST_TWO_DIGIT_YEAR = 1969  # as in POSIX


def _month(word: str) -> int:
    """0 unless it starts the names of one month alone."""
    months = enumerate(_MONTH_NAMES.split(";"), 1)
    fitting = [number for number, names in months if re.search(rf"\b{word}", names)]
    return fitting[0] if len(fitting) == 1 and len(word) >= 3 else 0


def _date(year: str, month: int | str, day: int | str) -> date | None:
    try:
        recent = _FIRST_TWO_DIGIT_YEAR + (int(year) - _FIRST_TWO_DIGIT_YEAR) % 100
        return date({2: recent, 4: int(year)}.get(len(year), 0), int(month), int(day))
    except (ValueError, OverflowError):
        return None


def _with_month_name(text: str) -> date | None:
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|del|of)\b", " ", _WEEKDAY.sub("", text))
    words, figures = re.findall("[a-z]+", text), re.findall(r"\d+", text)
    # A month alone needs its whole year, as Jan-12 may be a day.
    figures += ["1"] * (list(map(len, figures)) == [4])
    if len(words) != 1 or len(figures) != 2:
        return None
    year, day = figures if len(figures[0]) == 4 else figures[::-1]
    return _date(year, _month(words[0]), day)


def _readings(text: str) -> tuple[date | None, date | None]:
    """The date if the day comes before the month, and if it comes after. Mostly they are one."""
    if parts := _YEAR_LAST.fullmatch(text := text.lower()):
        year = parts[3] or parts[4]
        return _date(year, parts[2], parts[1]), _date(year, parts[1], parts[2])
    if parts := _YEAR_FIRST.fullmatch(text):
        only = _date(*filter(None, parts.groups()))
    elif parts := _PERIOD.fullmatch(text):
        number, unit = sorted(parts["before"] or (parts["number"] or parts["month"], "_"))
        months = _MONTHS_IN.get(parts["unit"] or unit, 1)
        year = parts["year"] or parts["after"] or parts["of"]
        only = _date(year, (int(number) - 1) * months + 1, 1)
    else:
        only = _with_month_name(text)
    return only, only


def _distinct(cells: pa.Array) -> tuple[list[tuple[date | None, date | None]], pa.Array]:
    """The readings of each distinct day, and the index of each cell among them."""
    spellings = cells.dictionary_encode()
    days = pc.replace_substring_regex(spellings.dictionary, _TIME_OF_DAY, "").dictionary_encode()
    return list(map(_readings, days.dictionary.to_pylist())), days.indices.take(spellings.indices)


def shown_order(cells: pa.Array) -> bool | None:
    """Whether the day comes first, if some date can be read in one way only."""
    readings, _ = _distinct(cells)
    day_first = sum(first is not None and second is None for first, second in readings)
    month_first = sum(first is None and second is not None for first, second in readings)
    return None if day_first == month_first == 0 else day_first >= month_first


def parse_dates(cells: pa.Array, day_first: Callable[[], bool | None]) -> pa.Array:
    """Tidy text as dates. `day_first` is called only if the order matters."""
    readings, indices = _distinct(cells)

    def where(flags: list[bool]) -> pa.Array:
        return pa.array(flags, pa.bool_()).take(indices).fill_null(False)

    refuse(where([pair == (None, None) for pair in readings]), "is not a date", REMEDY)
    order_matters = [first != second for first, second in readings]
    if (order := day_first() if any(order_matters) else True) is None:
        problem = "is an ambiguous date: day and month cannot be told apart in this column"
        remedy = f"Set the read option day_first to true or false. {REMEDY}"
        raise AmbiguousCellError(where(order_matters), problem, remedy)
    days = [pair[0 if order else 1] for pair in readings]
    problem = f"is not a date with the {'day' if order else 'month'} first, as the others are"
    refuse(where([day is None for day in days]), problem, REMEDY)
    return pa.array(days, pa.date32()).cast(DATE).take(indices)


def as_dates(cells: pa.Array) -> pa.Array | None:
    """Stored dates or times as the day on the local clock; None if they are of another type."""
    if pa.types.is_timestamp(cells.type):
        # Through pandas, since on Windows Arrow may have no list of time zones.
        local = pa.array(cells.to_pandas().dt.tz_localize(None)) if cells.type.tz else cells
        cells = pc.floor_temporal(local, unit="day")
    elif not pa.types.is_date(cells.type):
        return None
    return try_cast(cells, DATE)


def days_from_digits(written: np.ndarray) -> pa.Array:
    """From numbers of eight digits, such as 20100907, or 0. One that names no day gives null."""
    numbers = pa.array(written).dictionary_encode()
    days = [_date(str(n // 10_000), n // 100 % 100, n % 100) for n in numbers.dictionary.tolist()]
    return pa.array(days, pa.date32()).take(numbers.indices)
