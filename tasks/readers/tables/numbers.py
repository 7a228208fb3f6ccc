"""Reads numbers as people write them, with a decimal point or a decimal comma."""

from collections.abc import Callable
from string import ascii_lowercase

import pyarrow as pa
import pyarrow.compute as pc

from .cells import any_of, blanked, characters, matching, refuse, try_cast
from .raw_table import TEXT

MISSING_CODES = frozenset(
    {"", ".", "NA", "N/A", "#N/A", "<NA>", "na", "n/a", "n.a.", "NaN", "nan", "NaT"}
    | {"NULL", "null", "None", r"\N"}
    | {f".{letter}" for letter in ascii_lowercase}
)
LARGEST_EXACT_FLOAT = 2**53
OTHER_MARK = {".": ",", ",": "."}
_SPACES = " \xa0\u202f\u2009'’"
_EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_NOT_A_NUMBER = "Write it plainly, as 1234.5, or list it in the read option missing."
_PART = r"\d{1,3}(?:[.,]\d+)?"
_ANGLE = (
    rf"^(?P<before>[-+−NSEW]?) ?(?P<degrees>{_PART})(?:(?: ?[°º˚d:] ?| )(?:(?P<minutes>{_PART})"
    rf"(?:(?: ?['′’´m:] ?| )(?:(?P<seconds>{_PART}) ?(?:[\"″”s]|''|′′|’’)?)?)?)?)?"
    r" ?(?P<after>[NSEW]?)$"
)


def _bare(cells: pa.Array) -> pa.Array:
    """Without a currency sign, and with the keyboard's minus sign."""
    if (content := characters(cells)).isascii() and b"$" not in content:
        return cells
    cells = pc.replace_substring_regex(cells, "[−–]", "-")
    return pc.replace_substring_regex(cells, "^(-?)[$€£][ \xa0]?|[ \xa0\u202f]?[$€£]$", r"\1")


def fits(cells: pa.Array, mark: str, thousands: bool = True) -> pa.Array:
    """Where a cell is a number with this decimal mark. India writes 12,34,567."""
    group = f"[{OTHER_MARK[mark]}{_SPACES}]"
    plain = rf"(\d+([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?"
    groups = rf"[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?([{OTHER_MARK[mark]}]\d\d)+{group}\d{{3}}"
    grouped = rf"|({groups})([{mark}]\d*)?" if thousands else ""
    return matching(_bare(cells), f"[-+]?({plain}{grouped})")


def marks_in(cells: pa.Array) -> set[str]:
    content = characters(cells)
    return {mark for mark in ".," if mark.encode() in content}


def shown_mark(cells: pa.Array, thousands: bool = True) -> str | None:
    """The decimal mark that most of the cells that can be read in one way only call for."""
    point, comma = fits(cells, ".", thousands), fits(cells, ",", thousands)
    points, commas = pc.and_not(point, comma).true_count, pc.and_not(comma, point).true_count
    return None if points == commas == 0 else "." if points >= commas else ","


def two_way(cells: pa.Array) -> pa.Array:
    """Where a cell may be a decimal or a thousand, as 1.234 and 1,234 may."""
    return matching(_bare(cells), _EITHER_WAY).fill_null(False)


def refuse_other_mark(where: pa.Array) -> None:
    remedy = "Use one decimal mark throughout, and check the read option decimal."
    refuse(where, "has another decimal mark than other cells of the column", remedy)


def parse_numbers(
    cells: pa.Array, target: pa.DataType, decimal_mark: Callable[[], str], thousands: bool
) -> pa.Array:
    """Tidy text as float64 or int64. `decimal_mark` is called only if a cell has a mark."""
    mark = decimal_mark() if (marks := marks_in(cells)) else "."
    digits = cells if mark == "." else pc.replace_substring(cells, ",", ".")
    if (other := OTHER_MARK[mark]) not in marks and (numbers := try_cast(digits, target)):
        return as_numbers(numbers, target)
    if any_of(wrong := pc.invert(fits(cells, mark, thousands))):
        refuse(pc.and_not(wrong, fits(cells, other, thousands)), "is not a number", _NOT_A_NUMBER)
        refuse_other_mark(wrong)
    digits = pc.replace_substring_regex(_bare(cells), f"[+{other}{_SPACES}]", "")
    digits = pc.replace_substring(digits, ",", ".")
    # Directly if possible: a float would spoil long integers.
    exact = try_cast(pc.replace_substring_regex(digits, r"\.0*$", ""), target)
    return as_numbers(exact or digits.cast(pa.float64()), target)


def parse_angles(cells: pa.Array, hemispheres: str) -> pa.Array:
    """Degrees with minutes, seconds or a hemisphere, as decimals. Other cells give null."""
    cells = blanked(cells, matching(cells, r"[-+]?[\d.,]+(e[-+]?\d+)?"))
    parts = pc.extract_regex(cells, _ANGLE)

    def figure(name: str) -> pa.Array:
        digits = pc.replace_substring(pc.struct_field(parts, name), ",", ".")
        return pc.ascii_lpad(digits, 1, "0").cast(pa.float64())

    before, after = pc.struct_field(parts, "before"), pc.struct_field(parts, "after")
    sign = pc.binary_join_element_wise(before, after, pa.scalar("", TEXT))
    problem = f"has a hemisphere other than {' or '.join(hemispheres)}, or two signs"
    remedy = "Check that latitude and longitude are not swapped."
    refuse(pc.invert(matching(sign, f"[-+−{hemispheres}]?")), problem, remedy)
    degrees, minutes, seconds = map(figure, ("degrees", "minutes", "seconds"))
    past_sixty = pc.greater(pc.max_element_wise(minutes, seconds), 60)
    refuse(past_sixty, "has more than 60 minutes or seconds", "Correct it.")
    angle = pc.add(degrees, pc.divide(pc.add(minutes, pc.divide(seconds, 60)), 60))
    return pc.if_else(matching(sign, "[-−SW]"), pc.negate(angle), angle)


def as_numbers(cells: pa.Array, target: pa.DataType) -> pa.Array:
    """Values of any stored type as float64 or int64."""
    if pa.types.is_integer(cells.type) or pa.types.is_boolean(cells.type):
        if target == pa.int64() and (whole := try_cast(cells, target)) is not None:
            return whole
    elif not pa.types.is_floating(cells.type):
        refuse(cells.is_valid(), "is not a number", _NOT_A_NUMBER)
        return pa.nulls(len(cells), target)
    numbers = cells.cast(pa.float64(), safe=False)
    if pa.types.is_floating(cells.type) and pc.all(pc.is_finite(numbers)).as_py() is False:
        refuse(pc.is_inf(numbers), "is infinite", _NOT_A_NUMBER)
        numbers = blanked(numbers, pc.is_nan(numbers))
    if target == pa.int64():
        refuse(pc.not_equal(numbers, pc.floor(numbers)), "is not a whole number", "Correct it.")
        too_large = pc.greater(pc.abs(numbers), float(LARGEST_EXACT_FLOAT))
        refuse(too_large, "is too large to be held exactly", "Write it out in digits.")
    return numbers.cast(target)


def numbers_as_codes(cells: pa.Array) -> pa.Array:
    """Floats as the text that a person would type: 17, not 17.0."""
    numbers = blanked(cells, pc.is_nan(cells)).cast(pa.float64())
    exact_up_to = LARGEST_EXACT_FLOAT if cells.type == pa.float64() else 2**24
    problem = "is a code that was stored as a floating-point number, which lost its last digits"
    refuse(pc.greater(pc.abs(numbers), float(exact_up_to)), problem, "Export it again as text.")
    is_whole = pc.equal(numbers, pc.floor(numbers))
    return pc.if_else(is_whole, numbers.cast(pa.int64(), safe=False).cast(TEXT), cells.cast(TEXT))
