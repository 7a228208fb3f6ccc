"""The tables as a journal would print them. A dash stands where a number could not be made."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from ....core.step import step
from ...exhibits.printed import NO_VALUE, PrintedTable, estimate_cells, format_number
from ...stats.stata import stars
from ..attrition import CONTROL_BLOCKS, attrition_columns
from ..balance import ATTRITION, CHARACTERISTICS, Balance
from ..multiple_testing import MARKS
from ..outcomes import IMPACT_TABLES, ImpactTable, Outcome
from ..package import GROUP
from ..probits import Probits
from ..repayment import DEFAULT_COLUMNS, SHOWN_TERMS, UNSHOWN_TERMS

_STARS = "* p < 0.10, ** p < 0.05, *** p < 0.01."

Record = Mapping[Any, Any]


def _number(value: float | None, decimals: int = 3) -> str:
    return format_number(value, decimals, NO_VALUE)


def _decimals(size: float) -> int:
    """Three, but fewer for large amounts and more for tiny ones."""
    if size >= 10:
        return 0 if size >= 1000 else 1
    return 4 if 0 < size < 0.005 else 3


def _estimate(record: Record) -> tuple[str, str]:
    """A coefficient with its stars, and its standard error with its stepdown marks."""
    if not record:
        return NO_VALUE, ""
    se = record["se"]
    coef, error = estimate_cells(record["coef"], se, _decimals(se), stars(record["p_value"]))
    return coef, error + MARKS.get(record.get("rw_level", ""), "")


def _estimate_rows(label: str, records: Sequence[Record | None]) -> list[list[str]]:
    """None leaves a column blank, as its model has no such term."""
    pairs = [("", "") if record is None else _estimate(record) for record in records]
    return [[label, *(pair[0] for pair in pairs)], ["", *(pair[1] for pair in pairs)]]


def _row(label: str, records: Sequence[Record], statistic: str, decimals: int = 3) -> list[str]:
    return [label, *(_number(record.get(statistic), decimals) for record in records)]


def _records(frame: pd.DataFrame, key: str, wanted: Sequence[str]) -> list[Record]:
    found = {record[key]: record for record in frame.to_dict("records")}
    return [found.get(name, {}) for name in wanted]


@step
def print_balance(balance: Balance) -> PrintedTable:
    """Lay out Table 1."""
    blocks = {f"Panel A. {name}": block for name, block in CHARACTERISTICS.items()}
    blocks["Panel B. Attrition, all baseline households"] = {ATTRITION: "Not re-interviewed"}
    rows = []
    for heading, block in blocks.items():
        rows.append([heading])
        records = _records(balance.estimates, "outcome", list(block))
        for label, record in zip(block.values(), records, strict=True):
            decimals = _decimals(record.get("control_sd", 1) / 3)
            amounts = ("control_mean", "control_sd", "coef", "mean_diff")
            counts = [_number(record.get(count), 0) for count in ("n", "n_control")]
            sizes = [_number(record.get(amount), decimals) for amount in amounts]
            rows.append([label, *counts, *sizes, _number(record.get("p_value"))])
    header = [
        ["", "", *["Control villages"] * 3, *["Group lending less control"] * 3],
        ["", "Obs.", "Obs.", "Mean", "SD", "Slope", "Difference", "p-value"],
    ]
    note = (
        "Panel A covers the re-interviewed households of group-lending and control villages, at "
        "baseline. The slope is the one that the paper prints: the arms are coded 0 and 2, so it "
        "is half the difference in means. Errors are clustered by village."
    )
    return PrintedTable(header, rows, [note, *balance.omissions])


@step
def print_impacts(
    estimates: pd.DataFrame, omissions: Sequence[str], table: str, draws: int
) -> PrintedTable:
    """Lay out one of Tables 2 to 8, with its stars and stepdown marks."""
    layout = IMPACT_TABLES[table]
    if layout.outcomes[0].in_panel:
        panels = [list(panel) for _, panel in groupby(layout.outcomes, lambda o: o.heading)]
        header = [["", *(f"({place + 1})" for place in range(max(map(len, panels))))]]
        rows = []
        for panel in panels:
            body = [["", *(o.label for o in panel)], *_impact_rows(estimates, layout, panel)]
            padding = [""] * (len(header[0]) - len(body[0]))
            rows += [[panel[0].heading], *(row + padding for row in body)]
    else:
        heads = [(o.heading, o.label, f"({o.column})") for o in layout.outcomes]
        header = [["", *line] for line in zip(*heads, strict=True) if any(line)]
        rows = _impact_rows(estimates, layout, layout.outcomes)
    method = (
        "OLS at endline on the treatment, the outcome's baseline value, household covariates and "
        "province. Standard errors, clustered by village, are in parentheses."
    )
    marks = (
        f"{_STARS} ‡, ‡‡ and ‡‡‡ mark the same levels after the Romano-Wolf stepdown, on "
        f"{draws:,} resamples of villages."
    )
    return PrintedTable(header, rows, [f"{method} {layout.note}".strip(), marks, *omissions])


def _impact_rows(
    estimates: pd.DataFrame, layout: ImpactTable, outcomes: Sequence[Outcome]
) -> list[list[str]]:
    records = _records(estimates, "column", [outcome.column for outcome in outcomes])
    means = [_number(r.get("control_mean"), _decimals(r.get("se", 1))) for r in records]
    # The paper's "Observations" have the outcome in Tables 2 to 7, and every variable in Table 8.
    counts = (
        {"Observations": "n_outcome", "In the regression": "n_used"}
        if layout.arm == GROUP
        else {"Observations": "n_used", "With the outcome": "n_outcome"}
    )
    return [
        *_estimate_rows("Group loans" if layout.arm == GROUP else "Individual loans", records),
        _row("Stepdown p-value", records, "rw_p"),
        ["Control mean", *means],
        *(_row(label, records, count, 0) for label, count in counts.items()),
    ]


@step
def print_double_differences(double_differences: pd.DataFrame) -> PrintedTable:
    """Lay out the double differences of Tables 2 to 7, an outcome to a row."""
    rows = []
    for number, estimates in double_differences.groupby("table"):
        layout = IMPACT_TABLES[str(number)]
        rows.append([f"Table {number}. {layout.title}"])
        outcomes = {outcome.column: outcome for outcome in layout.outcomes}
        for record in estimates.to_dict("records"):
            label = f"({record['column']}) {outcomes[record['column']].full_label}"
            counts = _number(record["p_value"]), _number(record["n_used"], 0)
            rows.append([label, *_estimate(record), *counts])
    note = (
        "OLS on both waves, of the outcome on endline, group lending, their product and household "
        "covariates. The effect is the product's coefficient. Standard errors are clustered by "
        f"village. The paper does not print these estimates. {_STARS}"
    )
    return PrintedTable([["", "Effect", "SE", "p-value", "Obs."]], rows, [note])


def _term(probits: Probits, term: str, columns: Sequence[str]) -> list[Record]:
    return _records(probits.coefficients[probits.coefficients["term"] == term], "column", columns)


def _dropped_notes(probits: Probits) -> list[str]:
    return [
        f"Column {r['column']} leaves out {r['term']} ({r['reason']})"
        + (f" and {r['rows_dropped']:,} rows." if r["rows_dropped"] else ".")
        for r in probits.dropped.to_dict("records")
    ]


def _yes_or_no(label: str, answers: Sequence[bool]) -> list[str]:
    return [label, *("Yes" if answer else "No" for answer in answers)]


@step
def print_default(probits: Probits) -> PrintedTable:
    """Lay out Table 9."""
    columns = list(DEFAULT_COLUMNS)
    terms = [regressors for _, regressors in DEFAULT_COLUMNS.values()]
    rows = []
    for term, label in SHOWN_TERMS.items():
        records = zip(_term(probits, term, columns), terms, strict=True)
        rows += _estimate_rows(label, [r if term in used else None for r, used in records])
    models = _records(probits.models, "column", columns)
    rows += [
        _yes_or_no("Other controls", [UNSHOWN_TERMS[0] in used for used in terms]),
        _row("Loans", models, "n", 0),
        _row("Pseudo R²", models, "pseudo_r2", 4),
    ]
    header = [["", *["First loans"] * 2, *["All loans"] * 2], ["", *(f"({c})" for c in columns)]]
    note = (
        "Probit coefficients, not marginal effects. The outcome is being 90 or more days late. "
        f"Standard errors, clustered by village, are in parentheses. {_STARS}"
    )
    return PrintedTable(header, rows, [note, *_dropped_notes(probits), *probits.omissions])


@step
def print_attrition(probits: Probits) -> PrintedTable:
    """Lay out Table A3."""
    regressors = attrition_columns()
    columns = list(regressors)
    models = _records(probits.models, "column", columns)
    rows = _estimate_rows("Treatment (0 or 2)", _term(probits, "treatment", columns))
    rows += [_row("Households", models, "n", 0), ["Controls"]]
    for label, block in CONTROL_BLOCKS.items():
        rows.append(_yes_or_no(label, [block[0] in used for used in regressors.values()]))
    for suffix, heading in (("incl", "including"), ("excl", "excluding")):
        rows += [
            [f"Test that all slopes are zero, {heading} the treatment's"],
            _row("Chi-squared", models, f"chi2_{suffix}", 2),
            _row("Degrees of freedom", models, f"df_{suffix}", 0),
            _row("p-value", models, f"p_{suffix}"),
        ]
    note = (
        "Probit coefficients for not being re-interviewed, in group-lending and control villages. "
        "Robust standard errors, not clustered, are in parentheses. The paper calls the Wald "
        f"tests F. {_STARS}"
    )
    header = [["", *(f"({column})" for column in columns)]]
    return PrintedTable(header, rows, [note, *_dropped_notes(probits), *probits.omissions])
