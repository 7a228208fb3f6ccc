"""From the tables that each variant made to its cells and its headline estimates."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ...core.errors import ReplikitError
from ...core.plan import Headline
from .cells import compared_cells, is_compared_form, label_columns, plain_table, table_cells
from .estimates import declared_estimates, estimates_in_cells, estimates_in_table
from .results import BLANK, Cell, Estimate, Key, VariantResult, VariantState, differ


@dataclass(frozen=True)
class SweptTable:
    name: str | None
    """None for what `plan.compare` is given."""
    table: pd.DataFrame
    caveat: str = ""
    headlines: Sequence[Headline] = ()
    is_searched: bool = False
    """The flow declares no estimates, so they are looked for here."""
    is_marked: bool = True
    """As a headline table. Any other is searched only for want of one."""


def fill_results(
    results: Sequence[VariantResult], tables: Mapping[int, Sequence[SweptTable]]
) -> list[ReplikitError]:
    """`tables` is by the variant's number. Gives the faults of tables of the wrong form."""
    plain: dict[int, pd.DataFrame] = {}
    by_name: dict[str, dict[int, pd.DataFrame]] = defaultdict(dict)
    for swept in (swept for some in tables.values() for swept in some):
        if id(swept.table) not in plain:
            plain[id(swept.table)] = swept.table if swept.name is None else plain_table(swept.table)
        if swept.name is not None and not swept.table.empty:
            by_name[swept.name][id(swept.table)] = plain[id(swept.table)]
    labels = {name: label_columns(list(some.values())) for name, some in by_name.items()}
    faults = []
    for result in results:
        for swept in tables.get(result.number, ()):
            try:
                _take(result, swept, plain[id(swept.table)], labels.get(swept.name or ""))
            except ReplikitError as fault:
                result.state, result.note = VariantState.FAILED, str(fault)
                faults.append(fault)
    _prefer_those_with_errors(results, tables)
    return faults


def _take(
    result: VariantResult, swept: SweptTable, table: pd.DataFrame, labels: list[str] | None
) -> None:
    estimates: dict[Key, Estimate] = {}
    if swept.name is None or (is_compared_form(table) and not swept.headlines):
        cells = compared_cells(table)
        estimates = estimates_in_cells(cells, swept.caveat) if swept.is_searched else {}
    else:
        cells = table_cells(swept.name, table, labels)
        if swept.is_searched:
            estimates = estimates_in_table(swept.name, table, labels, swept.caveat)
    for key, value in cells.items():
        result.cells.setdefault(key, Cell(value, swept.caveat))
    for headline in swept.headlines:
        estimates |= declared_estimates(headline, table, labels, swept.caveat)
    result.estimates |= {key: one for key, one in estimates.items() if math.isfinite(one.value)}


def _prefer_those_with_errors(
    results: Sequence[VariantResult], tables: Mapping[int, Sequence[SweptTable]]
) -> None:
    """Where nothing is marked as a headline, the numbers with standard errors are taken."""
    if any(swept.is_marked for some in tables.values() for swept in some):
        return
    found = [pair for result in results for pair in result.estimates.items()]
    if kept := {key for key, one in found if not math.isnan(one.spread)}:
        for result in results:
            result.estimates = {k: one for k, one in result.estimates.items() if k in kept}


def link_published(results: Sequence[VariantResult], published: Sequence[Key]) -> None:
    """An estimate that names no published cell is the one that equals it in every variant."""
    titles = {key: one for result in results for key, one in result.estimates.items()}
    for key in (key for key, one in titles.items() if one.published_as is None):
        having = [result for result in results if key in result.estimates]
        cell = titles[key].cell
        alike = [cell] if cell in published else _always_equal(key, having, published)
        for result in having if len(alike) == 1 else ():
            result.estimates[key] = replace(result.estimates[key], published_as=alike[0])


def _always_equal(key: Key, results: Sequence[VariantResult], others: Sequence[Key]) -> list[Key]:
    values = {result.estimates[key].value for result in results}
    if len(values) == 1 and values.pop().is_integer():
        return []  # one whole number may agree by chance
    return [
        other
        for other in others
        if not any(
            differ(result.cells.get(other, BLANK).value, result.estimates[key].value)
            for result in results
        )
    ]
