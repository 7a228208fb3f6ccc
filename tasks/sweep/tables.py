"""The sweep's tidy tables. Each row carries the label of the data behind its own numbers."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ..exhibits.csv_tables import CAVEAT_COLUMN
from .findings import Findings
from .results import BLANK, Key, VariantResult, VariantState

TITLES = {
    "sweep": "Every swept number, in every variant",
    "sweep_estimates": "The headline estimates, in the baseline and in every variant",
    "sweep_variants": "The variants, and how each ended",
    "sweep_assumptions": "The assumptions, by how far they move the headline estimates",
    "sweep_matches": "Published numbers that match only under some choices",
}
_PART_OF_A_CAVEAT = re.compile(r"(Synthetic|Stand-in) data: (.*?)\.(?= Stand-in data: |$)", re.S)


def sweep_tables(findings: Findings) -> dict[str, pd.DataFrame]:
    makers = (_cells, _estimates, _variants, _assumptions, _matches)
    return {name: make(findings) for name, make in zip(TITLES, makers, strict=True)}


def joined_caveats(caveats: Iterable[str]) -> str:
    """One label that names each source once."""
    sources: dict[str, set[str]] = {"Synthetic": set(), "Stand-in": set()}
    for caveat in set(caveats):
        for kind, listed in _PART_OF_A_CAVEAT.findall(caveat):
            sources[kind].update(listed.split("; "))
    return " ".join(f"{k} data: {'; '.join(sorted(some))}." for k, some in sources.items() if some)


def _cells(findings: Findings) -> pd.DataFrame:
    """A variant that gave nothing keeps its rows, so that it cannot be overlooked."""
    rows, usual = [], findings.baseline.cells
    known = usual or {key: BLANK for result in findings.results for key in result.cells}
    for result in findings.variants:
        for key in {**known, **result.cells} or [("", "")]:
            old, new = usual.get(key, BLANK), result.cells.get(key, BLANK)
            caveat = old.caveat
            if new.caveat != caveat:
                caveat = joined_caveats([caveat, new.caveat])
            numbers = (old.value, new.value, _why_blank(result, key), caveat)
            rows.append((result.number, result.label, *key, *numbers))
    return _frame(rows, "variant changes exhibit cell baseline ours note")


def _why_blank(result: VariantResult, key: Key) -> str:
    if key in result.cells:
        return "a small cell, or it has no value" * math.isnan(result.cells[key].value)
    if result.state is VariantState.COMPLETED:
        return "the variant does not give this cell"
    return f"{result.state}: {result.note}"


def _estimates(findings: Findings) -> pd.DataFrame:
    rows = []
    for key, first in findings.estimates.items():
        usual = findings.baseline.estimates.get(key)
        for result in findings.results:
            if one := result.estimates.get(key):
                names = (result.number, result.label, *one.cell, first.title)
                numbers = (one.value, one.se, *one.interval, one.p_value, one.significant)
                flips = (usual and usual.flips_sign(one), usual and usual.flips_significance(one))
                rows.append((*names, *numbers, *flips, findings.published_for(first), one.caveat))
    columns = "variant changes exhibit cell title estimate se ci_low ci_high p_value significant"
    return _frame(rows, f"{columns} sign_changed significance_changed published")


def _variants(findings: Findings) -> pd.DataFrame:
    rows = []
    for result in findings.results:
        judged = any(findings.beside_baseline(result))
        flips = (findings.flips_sign(result), findings.flips_significance(result))
        caveat = joined_caveats(one.caveat for one in result.estimates.values())
        outcome = (result.state.value, *(flip if judged else None for flip in flips), result.note)
        rows.append((result.number, result.label, *outcome, caveat))
    return _frame(rows, "variant changes state sign_changed significance_changed note")


def _assumptions(findings: Findings) -> pd.DataFrame:
    cells = (cell for result in findings.results for cell in result.cells.values())
    caveat = joined_caveats(cell.caveat for cell in cells)
    rows: list[Sequence[Any]] = []
    for found in findings.influences:
        effect = (
            "estimates" if found.moves_estimates else "cells" if found.moved_cells else "nothing"
        )
        if effect == "nothing" and not (found.complete and found.measured):
            effect = "unknown"
        names = (found.setting.key, found.setting.shown, "; ".join(found.tried), effect)
        sizes = (found.shift_se, found.shift_percent, found.estimate, found.se_percent)
        flips = (found.flips_sign, found.flips_significance, len(found.moved_cells))
        rows.append((*names, *sizes, *(flips if found.measured else [None] * 3), caveat))
    blank = (math.nan, math.nan, "", math.nan, None, None, None, "")
    rows += [(one.key, one.shown, "", "not varied", *blank) for one in findings.not_varied]
    columns = "setting baseline tried moves shift_se shift_percent estimate se_change_percent"
    table = _frame(rows, f"{columns} sign_changed significance_changed cells_moved")
    return table.astype({"cells_moved": "Int64"})


def _matches(findings: Findings) -> pd.DataFrame:
    rows = []
    for match in findings.fragile_matches:
        cell = match.cell
        for result in sorted([*match.agreeing, *match.differing], key=lambda one: one.number):
            ours = result.cells[cell.exhibit, cell.cell].value
            matches = any(result is other for other in match.agreeing)
            names = (cell.exhibit, cell.cell, cell.published, result.number, result.label)
            rows.append((*names, ours, matches, ""))
    return _frame(rows, "exhibit cell published variant changes ours matches")


def _frame(rows: Sequence[Sequence[Any]], columns: str) -> pd.DataFrame:
    """The last of each row is its caveat."""
    table = pd.DataFrame(rows, columns=[*columns.split(), CAVEAT_COLUMN])
    flags = [name for name in table if name.endswith(("_changed", "significant", "matches"))]
    table = table.astype(dict.fromkeys(flags, "boolean"))
    return table if table[CAVEAT_COLUMN].astype(bool).any() else table.drop(columns=CAVEAT_COLUMN)
