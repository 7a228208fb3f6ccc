"""The published cells of each exhibit, arranged for a reader who looks for the differences."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...core.record import ExhibitRecord, Verdict
from .printed_numbers import parse_printed
from .verification import CAUSE_UNKNOWN, CheckedCell
from .wording import show_number

NUMBERED_TITLE = re.compile(r"(Table|Figure) ([A-Z]?\.?\d+(?:\.\d+)*)[A-Za-z]?\b")

_GRAVEST_FIRST = (Verdict.DIFFERS, CAUSE_UNKNOWN, Verdict.KNOWN_DIFFERENCE, Verdict.ROUNDING)
_FEW_CELLS = 12
_MOST_OPEN = 30
_EXTRA_DIGITS = 2


@dataclass(frozen=True)
class ComparedExhibit:
    name: str
    anchor: str
    counts: Counter[str]
    """By `CheckedCell.standing`."""
    open_cells: list[CheckedCell]
    folded_cells: list[CheckedCell]
    shared_note: str
    """Why no cell could be compared, if the reason is the same for all."""
    sources: list[str]


def compare_exhibits(checked: Iterable[CheckedCell]) -> list[ComparedExhibit]:
    by_exhibit = defaultdict(list)
    for cell in checked:
        by_exhibit[cell.exhibit].append(cell)
    return [
        _arranged(name, f"published-{number}", cells)
        for number, (name, cells) in enumerate(by_exhibit.items(), start=1)
        if any(cell.cell for cell in cells)
    ]


def home_of(name: str, exhibits: Sequence[ExhibitRecord]) -> ExhibitRecord | None:
    """The first exhibit made under this name, or whose title opens with it."""
    made = (exhibit for exhibit in exhibits if exhibit.files)
    return next((e for e in made if e.name == name or names_exhibit(name, e.title)), None)


def names_exhibit(name: str, title: str) -> bool:
    """Table 1 names "Table 1. Balance", but neither Table 10 nor Table 1.2."""
    return bool(re.match(re.escape(name) + r"(?!\w|\.\d)", title, re.IGNORECASE))


def unverified_number(title: str, published_names: Sequence[str]) -> str:
    """Such as "Table 5", if other exhibits have published numbers and none could be this one's."""
    if not published_names or not (numbered := NUMBERED_TITLE.match(title)):
        return ""
    kind, number = numbered.groups()
    mention = re.compile(rf"{kind}.*(?<![\w.]){re.escape(number)}(?!\.?\d)", re.IGNORECASE)
    return "" if any(map(mention.search, published_names)) else numbered[0]


def show_ours(cell: CheckedCell) -> str:
    """With a little more than the printed digits, so that a rounding shows."""
    printed = parse_printed(cell.published)
    if printed is None or not math.isfinite(cell.ours):
        return "" if math.isnan(cell.ours) else show_number(cell.ours)
    is_count = printed.decimals <= 0 and cell.ours.is_integer()
    decimals = 0 if is_count else max(printed.decimals + _EXTRA_DIGITS, 0)
    return f"{cell.ours:{',' * (',' in cell.published)}.{decimals}f}"


def _arranged(name: str, anchor: str, cells: list[CheckedCell]) -> ComparedExhibit:
    counts = Counter(cell.standing for cell in cells if cell.published)
    notes = {cell.note for cell in cells}
    uncompared = counts.keys() <= {Verdict.NOT_COMPARABLE}
    if len(cells) <= _FEW_CELLS:
        shown = cells
    else:
        shown = [c for kind in _GRAVEST_FIRST for c in cells if c.standing == kind][:_MOST_OPEN]
    opened = {cell.cell for cell in shown}
    return ComparedExhibit(
        name,
        anchor,
        counts,
        open_cells=shown,
        folded_cells=[cell for cell in cells if cell.cell not in opened],
        shared_note=notes.pop() if uncompared and len(notes) == 1 else "",
        sources=list(dict.fromkeys(cell.source for cell in cells if cell.source)),
    )
