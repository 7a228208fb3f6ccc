"""report.html: one page with no script and no outside file, to be read offline or sent on."""

import base64
import struct
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ...core.plan import ExhibitKind
from ...core.record import ExhibitRecord, Verdict
from ..exhibits.printed import PrintedTable
from .account import Account
from .comparison_view import (
    NUMBERED_TITLE,
    ComparedExhibit,
    compare_exhibits,
    home_of,
    show_ours,
    unverified_number,
)
from .shown_tables import ShownTable, show_printed, show_tidy
from .step_graph import lay_out
from .templating import fill_template
from .verification import CAUSE_UNKNOWN

_ROWS_OF_A_MAIN_TABLE = 40
_ROWS_OF_A_FURTHER_TABLE = 8
_PIXELS_A_DOT = 0.55
_MARKS = {
    Verdict.MATCH: ("✓", "match", "equal to the printed digits, or within a stated tolerance"),
    Verdict.ROUNDING: ("≈", "rounding", "equal but for the paper's looser rounding"),
    Verdict.KNOWN_DIFFERENCE: ("△", "known difference", "not equal, for a reason that is shown"),
    CAUSE_UNKNOWN: ("?", "cause unknown", "a known difference that nobody has explained"),
    Verdict.DIFFERS: ("✗", "differs", "not equal, and not a known difference"),
    Verdict.NOT_COMPARABLE: ("○", "not comparable", "not computed, or not from the paper's data"),
}


@dataclass(frozen=True)
class Image:
    address: str
    width: int
    height: int


@dataclass(frozen=True)
class ShownExhibit:
    record: ExhibitRecord
    content: ShownTable | Image
    comparisons: list[ComparedExhibit]
    is_main: bool
    unverified_number: str
    """Such as "Table 5", if the paper prints the exhibit but none of its numbers is known."""


def render_report(
    account: Account,
    tables: Mapping[str, pd.DataFrame | PrintedTable],
    pictures: Mapping[str, bytes],
) -> str:
    """`tables` and `pictures` (PNG files) hold what was made, by the name of the exhibit."""
    exhibits = account.record.exhibits
    compared = compare_exhibits(account.checked or ())
    homes = {comparison.name: home_of(comparison.name, exhibits) for comparison in compared}
    shown = []
    for exhibit in (exhibit for exhibit in exhibits if exhibit.files):
        own = [comparison for comparison in compared if homes[comparison.name] is exhibit]
        numbered = NUMBERED_TITLE.match(exhibit.title)
        is_main = bool(own or numbered or exhibit.headline)
        content: ShownTable | Image
        if exhibit.kind == ExhibitKind.FIGURE:
            content, is_main = embedded_image(pictures[exhibit.name]), True
        elif isinstance(table := tables[exhibit.name], PrintedTable):
            content, is_main = show_printed(table), True
        else:
            rows = _ROWS_OF_A_MAIN_TABLE if is_main else _ROWS_OF_A_FURTHER_TABLE
            content = show_tidy(table, rows)
        number = "" if own else unverified_number(exhibit.title, [c.name for c in compared])
        shown.append(ShownExhibit(exhibit, content, own, is_main, number))
    return fill_template(
        "report.html",
        account=account,
        record=account.record,
        exhibits=shown,
        compared=compared,
        homeless=[comparison for comparison in compared if homes[comparison.name] is None],
        graph=lay_out(account.steps),
        marks=_MARKS,
        tally=sum((comparison.counts for comparison in compared), Counter()),
        show_ours=show_ours,
    )


def embedded_image(png: bytes) -> Image:
    width, height = struct.unpack(">II", png[16:24])
    address = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return Image(address, round(width * _PIXELS_A_DOT), round(height * _PIXELS_A_DOT))
