"""The columns that a step asks of a table or layer, and how they are found among its own."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import chain
from typing import Literal, get_args

from ...core.errors import InputError
from .limits import MAX_COLUMNS, MAX_ROWS_ABOVE_HEADER

Kind = Literal["text", "number", "integer", "date"]

HEADER_REMEDY = (
    f"The header is sought below at most {MAX_ROWS_ABOVE_HEADER} rows; if it was missed, set the "
    "read option header_row."
)

_MOST_LISTED = 60
_ACCENTS_AND_BREAKS = re.compile(r"[\u0300-\u036f\u200b-\u200f\s_.:#*'\"()-]")


@dataclass(frozen=True)
class Column:
    """One column to read. It comes back under `name`, whichever spelling the file has."""

    name: str
    kind: Kind = "text"
    """Gives str, float64, Int64 (int64 if `filled`) or datetime64[us] at midnight."""
    aliases: tuple[str, ...] = ()
    """Other headers, the most wanted first. Case, accents, spaces and underscores do not count."""
    required: bool = True
    """An absent column that is not required is left out of the result."""
    unique: bool = False
    _: KW_ONLY
    filled: bool = False
    """A blank cell is an error."""
    lenient: bool = False
    """Cells that cannot be read become missing, and are counted in a warning."""
    missing: tuple[str, ...] = ()
    """Codes that mean missing, besides the blank (and NA and the like, outside text)."""
    day_first: bool | None = None
    """The order in 01/02/2024, if the source documents it. Otherwise the column must show it."""
    width: int | None = None
    """The length of a code, to give back the leading zeros that a spreadsheet took."""
    thousands: bool = True
    """False if values stay under 1,000, as degrees do: then 1.234 and 1,234 are both decimals."""
    hemispheres: Literal["EW", "NS"] | None = None
    """Makes a number a longitude or latitude, which may be written as 19°25'57"N."""
    verbatim: bool = False
    """Text stays as it is written, even where it looks like a code saved as a float (4.0)."""

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind):
            kinds = ", ".join(get_args(Kind))
            raise InputError(f"Column '{self.name}' has unknown kind '{self.kind}': use {kinds}.")


def as_columns(columns: Sequence[Column | str] | None) -> list[Column]:
    """A plain name stands for a column of text."""
    listed = [columns] if isinstance(columns, str) else [] if columns is None else columns
    return [Column(column) if isinstance(column, str) else column for column in listed]


def _spellings(name: str) -> list[tuple[int, str]]:
    """From the strictest. The last lacks accents and word breaks, but not signs such as %."""
    bare = _ACCENTS_AND_BREAKS.sub("", unicodedata.normalize("NFKD", name.casefold()))
    return list(enumerate((name, name.strip().casefold(), bare or name)))


def find_columns(names: Sequence[str], columns: Sequence[Column]) -> dict[Column, list[int]]:
    """For each column that is there, the positions of the headers that fit it best."""
    index: dict[tuple[int, str], list[int]] = {}
    for position, name in enumerate(names if columns else ()):
        for spelling in _spellings(name):
            index.setdefault(spelling, []).append(position)
    found: dict[Column, list[int]] = {}
    for column in columns:
        spellings = chain.from_iterable(map(_spellings, (column.name, *column.aliases)))
        found[column] = next(filter(None, map(index.get, spellings)), [])
    return {column: positions for column, positions in found.items() if positions}


def has_required(names: Sequence[str], columns: Sequence[Column]) -> bool:
    found = find_columns(names, columns)
    return all(column in found for column in columns if column.required)


def check_width(count: int, place: str) -> None:
    if count > MAX_COLUMNS:
        raise InputError(f"{place} has more than {MAX_COLUMNS:,} columns, the limit. Save fewer.")


def list_names(names: Sequence[str]) -> str:
    shown = ["".join(filter(str.isprintable, n[:40])) for n in names[:_MOST_LISTED] if n.strip()]
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return (", ".join(shown) or "none") + more


def missing_columns(
    file: str, absent: Sequence[Column], names: Sequence[str], surely_names: bool = True
) -> InputError:
    """The error for absent columns. What may be a row of data is not listed as the header."""
    others = {c: f" (or {', '.join(c.aliases[:4])})" * bool(c.aliases) for c in absent}
    wanted = ", nor ".join(f"'{column.name}'{others[column]}" for column in absent)
    found = f"Columns found: {list_names(names)}. Rename the right one, or give the right file."
    if not surely_names:
        found = "Its first row may be data rather than a header, so it is not shown. Add names."
    return InputError(f"{file} has no column {wanted}. {found} {HEADER_REMEDY}")
