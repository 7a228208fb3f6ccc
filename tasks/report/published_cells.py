"""Reads a flow's file of published numbers, whose format `Flow.published` describes."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from ...core.errors import InputError
from ..readers.tables.read import Column, locate_row, read_table
from .printed_numbers import parse_printed

_OPTIONAL = ("source", "tolerance", "expected", "note", "cause")
_COLUMNS = (
    Column("exhibit", filled=True, verbatim=True),
    Column("cell", filled=True, verbatim=True),
    Column("published", verbatim=True),
    *(Column(name, required=False, verbatim=True) for name in _OPTIONAL),
)
# A tolerance may reach zero only if it is this small, as that of a p-value near zero is.
_SMALL_TOLERANCE = Decimal("0.01")


@dataclass(frozen=True)
class PublishedCell:
    exhibit: str
    cell: str
    published: str
    """As printed. Empty if the number is not known."""
    source: str = ""
    tolerance: str = ""
    expected: str = ""
    note: str = ""
    cause: str = ""
    """Of a known difference: `shown` (as is a blank) or `unknown`."""


def read_published(path: Path) -> list[PublishedCell]:
    if not path.is_file():
        raise InputError(f"{path}, the flow's published numbers, does not exist. Restore it.")
    table = read_table(path, _COLUMNS, allow_empty=True).fillna("")
    cells = [PublishedCell(**row) for row in table.to_dict("records")]
    repeats = table.duplicated(["exhibit", "cell"])
    for position, (cell, repeated) in enumerate(zip(cells, repeats, strict=True)):
        problem = "This exhibit and cell are listed twice. Keep one." if repeated else _flaw(cell)
        if problem:
            raise InputError(f"{path.name}, {locate_row(path, position, _COLUMNS)}: {problem}")
    return cells


def _flaw(cell: PublishedCell) -> str | None:
    for column in ("published", "expected", "tolerance"):
        if (text := getattr(cell, column)) and parse_printed(text) is None:
            return (
                f"Column '{column}' does not hold a number. Write it with a decimal point, "
                "such as -0.135 or 1,250.5."
            )
    tolerance = parse_printed(cell.tolerance)
    if tolerance and (tolerance.value < 0 or tolerance.bound or "%" in cell.tolerance):
        return "Column 'tolerance' must be zero or more, in the units of the published number."
    if tolerance and tolerance.value > _SMALL_TOLERANCE:
        targets = filter(None, map(parse_printed, (cell.published, cell.expected)))
        if any(tolerance.value >= abs(target.value) for target in targets if not target.bound):
            return (
                "The tolerance is as large as the number itself, so zero and twice the number "
                "would both pass. Narrow it, or leave it blank to compare the printed digits."
            )
    if cell.cause.lower() not in ("", "shown", "unknown") or (cell.cause and not cell.expected):
        return "Column 'cause' is for a known difference, and must be 'shown', 'unknown' or blank."
    if cell.expected and not cell.note:
        return "A known difference needs its reason. Give it in column 'note'."
    return None
