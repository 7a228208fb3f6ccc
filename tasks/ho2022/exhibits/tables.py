"""The tables: tidy ones over all samples, and those that the paper prints."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....core.errors import SkipStepError
from ....core.step import step
from ...exhibits.printed import PrintedTable, format_number
from ...exhibits.stacking import stack_present
from ..validation import CARD_TOTALS

_NOTES = [
    "Rows are statement months: a run date reports the month before it. The divergence is 2n "
    "times the Kullback-Leibler divergence, weighted by the benchmark. Its chi-squared p-value "
    "treats the benchmark as known."
]
_EMPTY_NOTE = "An empty state makes a divergence infinite or undefined; the run's warnings name it."


@dataclass(frozen=True)
class Table:
    rows: pd.DataFrame
    printed: PrintedTable


@dataclass(frozen=True)
class _Pair:
    """Two columns of a printed table: one test's divergence and p-value."""

    heading: str
    tests: pd.DataFrame


@step
def stack_samples(tables: dict[str, pd.DataFrame | None]) -> pd.DataFrame:
    """Put the tables of the samples that ran one below the other."""
    return stack_present(tables, "no sample has estimates")


@step
def tabulate_products(tests: dict[str, pd.DataFrame | None], test: str) -> Table:
    """Lay out Table 1, 2 or 3: one test for cards and for HELOCs, side by side."""
    present = {title: rows for title, rows in tests.items() if rows is not None}
    return _table([_Pair(title, rows[rows["test"] == test]) for title, rows in present.items()], 4)


@step
def tabulate_tests(
    tests: pd.DataFrame,
    headings: dict[str, str],
    in_training: bool | None = None,
    decimals: int = 4,
) -> Table:
    """Lay out some tests of one sample, side by side: in all months, or in or out of training."""
    if in_training is not None:
        tests = tests[tests["in_training"] == in_training]
    pairs = [_Pair(heading, tests[tests["test"] == test]) for test, heading in headings.items()]
    return _table(pairs, decimals)


@step
def print_nilson(totals: pd.DataFrame) -> PrintedTable:
    """Lay out Table A1."""

    def cells(row: pd.Series, prefix: str) -> list[str]:
        return [format_number(row[prefix + name], 0) for name in CARD_TOTALS]

    rows = []
    for _, row in totals.astype(float).iterrows():
        rows.append([f"{row['year']:.0f}"])
        rows.append(["Credit bureau", *cells(row, "")])
        rows.append(["Nilson Report", *cells(row, "nilson_")])
    note = (
        "The bureau's figures cover cards that are neither paid off nor written off, once for each "
        "holder. Its active balance leaves out closed accounts that still owe."
    )
    return PrintedTable(
        [["Source", "Accounts", "Balance (CAD)", "Active balance (CAD)"]], rows, [note]
    )


def _table(pairs: list[_Pair], decimals: int) -> Table:
    pairs = [pair for pair in pairs if len(pair.tests)]
    if not pairs:
        raise SkipStepError("no sample has a tested month for this table")
    tidy = pd.concat([pair.tests for pair in pairs], ignore_index=True)
    months = tidy.drop_duplicates("run_date").set_index("run_date")["statement_month"].sort_index()
    columns = [list(months)]
    for pair in pairs:
        for name, places in (("statistic", decimals), ("p_value", 4)):
            shown = pair.tests.dropna(subset="n")  # a month of too few persons is blank
            values = dict(zip(shown["run_date"], shown[name], strict=True))
            columns.append(
                [_format(values[d], places) if d in values else "" for d in months.index]
            )
    header = [
        ["", *(pair.heading for pair in pairs for _ in range(2))],
        ["Month", *["Divergence", "p-value"] * len(pairs)],
    ]
    notes = (
        _NOTES
        if np.isfinite(tidy.dropna(subset="n")["statistic"]).all()
        else [*_NOTES, _EMPTY_NOTE]
    )
    return Table(tidy, PrintedTable(header, [list(r) for r in zip(*columns, strict=True)], notes))


def _format(value: float, places: int) -> str:
    if np.isfinite(value):
        return f"{value:z.{places}f}"
    return "undefined" if np.isnan(value) else "infinite"
