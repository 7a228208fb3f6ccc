"""Sets our numbers beside the published ones, and gives each cell its verdict."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, fields

import pandas as pd

from ...core.errors import ReplikitError
from ...core.record import Verdict
from .printed_numbers import parse_printed
from .published_cells import PublishedCell

NO_PUBLISHED_NUMBER = "No published number is known."
CAUSE_UNKNOWN = "cause_unknown"
_NO_PAPER = "This flow replicates no paper, so there is no published number to compare."


@dataclass(frozen=True)
class OurCells:
    """What one `plan.compare` came to."""

    exhibits: tuple[str, ...]
    cells: pd.DataFrame | None = None
    caveat: str = ""
    reason: str = ""
    """Why there are no cells."""


@dataclass(frozen=True)
class CheckedCell:
    """A row of verification.csv."""

    exhibit: str
    cell: str
    published: str
    ours: float
    verdict: Verdict
    note: str
    source: str = ""
    cause: str = ""
    """Of a known difference: `shown` or `unknown`."""

    @property
    def standing(self) -> str:
        """The verdict, but with a known difference of unknown cause set apart."""
        return CAUSE_UNKNOWN if self.cause == "unknown" else self.verdict


def verify(published: Sequence[PublishedCell], computed: Sequence[OurCells]) -> list[CheckedCell]:
    """Every published cell in its file's order, then the compared exhibits that have none."""
    ours = _by_cell(computed, {(cell.exhibit, cell.cell) for cell in published})
    checked = []
    for cell in published:
        value, caveat = ours.get((cell.exhibit, cell.cell), (math.nan, ""))
        if (cell.exhibit, cell.cell) not in ours:
            verdict, note = Verdict.NOT_COMPARABLE, _why_absent(cell.exhibit, computed)
        elif caveat:
            verdict, note = Verdict.NOT_COMPARABLE, caveat
        else:
            verdict, note = judge(cell, value)
        cause = (cell.cause.lower() or "shown") if verdict is Verdict.KNOWN_DIFFERENCE else ""
        names = (cell.exhibit, cell.cell, cell.published)
        checked.append(CheckedCell(*names, value, verdict, note, cell.source, cause))
    known = {cell.exhibit for cell in published}
    compared = dict.fromkeys(exhibit for some in computed for exhibit in some.exhibits)
    return checked + [_blank(name, NO_PUBLISHED_NUMBER) for name in compared if name not in known]


def judge(cell: PublishedCell, ours: float) -> tuple[Verdict, str]:
    """The verdict on a number from the paper's own data, and the note that goes with it."""
    printed, expected = parse_printed(cell.published), parse_printed(cell.expected)
    if printed is None:
        return Verdict.NOT_COMPARABLE, _joined(NO_PUBLISHED_NUMBER, cell.note)
    if not math.isfinite(ours):
        return Verdict.DIFFERS, "The step ran, but gave no finite number."
    stated = parse_printed(cell.tolerance)
    tolerance = float(stated.value) if stated else None
    allowance = f"Tolerance: {cell.tolerance}." if tolerance else ""
    if printed.matches(ours, tolerance):
        return Verdict.MATCH, _joined(allowance, "" if expected else cell.note)
    if expected and expected.matches(ours, tolerance):
        return Verdict.KNOWN_DIFFERENCE, _joined(cell.note, allowance)
    if expected:
        return Verdict.DIFFERS, f"Nor is it {cell.expected}, the known difference."
    if tolerance is None and (excuse := printed.rounding_excuse(ours)):
        return Verdict.ROUNDING, _joined(excuse, cell.note)
    return Verdict.DIFFERS, _joined(allowance, cell.note)


def count_verdicts(checked: Iterable[CheckedCell]) -> dict[str, int]:
    """Only cells with a published number count. With none, the result is empty."""
    counts = Counter(cell.verdict for cell in checked if cell.published)
    return {verdict.value: counts[verdict] for verdict in Verdict} if counts else {}


def verification_table(checked: Sequence[CheckedCell], has_paper: bool) -> pd.DataFrame:
    rows = checked or [_blank("all", NO_PUBLISHED_NUMBER if has_paper else _NO_PAPER)]
    return pd.DataFrame(map(astuple, rows), columns=[field.name for field in fields(CheckedCell)])


def _by_cell(
    computed: Sequence[OurCells], wanted: set[tuple[str, str]]
) -> Mapping[tuple[str, str], tuple[float, str]]:
    found: dict[tuple[str, str], tuple[float, str]] = {}
    for some in computed:
        for key, value in _numbers_of(some):
            if key in wanted and key in found:
                raise ReplikitError(
                    f"plan.compare was given two numbers for {key[0]}, cell '{key[1]}'. Give one."
                )
            found[key] = (value, some.caveat)
    return found


def _numbers_of(some: OurCells) -> Iterable[tuple[tuple[str, str], float]]:
    if some.cells is None or some.cells.empty:
        return []
    try:
        exhibits, cells = (some.cells[key].astype(str).str.strip() for key in ("exhibit", "cell"))
        numbers = pd.to_numeric(some.cells["ours"]).astype(float).tolist()
    except (KeyError, ValueError, TypeError):
        raise ReplikitError(
            f"The table that plan.compare has for {', '.join(some.exhibits) or 'the paper'} must "
            "have the columns exhibit, cell and ours, with numbers in ours."
        ) from None
    return zip(zip(exhibits, cells, strict=True), numbers, strict=True)


def _why_absent(exhibit: str, computed: Sequence[OurCells]) -> str:
    covering = [some for some in computed if exhibit in some.exhibits or not some.exhibits]
    if reasons := dict.fromkeys(some.reason for some in covering if some.cells is None):
        return f"Not computed: {'; '.join(reasons).rstrip('.')}."
    if covering:
        return "Not computed: the run gave other cells of this exhibit, but not this one."
    return "Not computed: with these settings and inputs, no step gives this exhibit."


def _blank(exhibit: str, note: str) -> CheckedCell:
    return CheckedCell(exhibit, "", "", math.nan, Verdict.NOT_COMPARABLE, note)


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
