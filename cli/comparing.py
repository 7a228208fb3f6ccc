"""The command that compares two runs."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .layout import show_rows, some_of

if TYPE_CHECKING:
    from ..flows.runtime.commands.diff import Changes, RunDifference
    from ..tasks.report.moved_cells import MovedCell, TableChange


def diff(
    first: Annotated[str, Argument(metavar="RUN", help="A run's id, or the start or end of it.")],
    second: Annotated[str, Argument(metavar="RUN", help="The run to compare with it.")],
    table: Annotated[str | None, Option(metavar="NAME", help="Compare this table alone.")] = None,
    top: Annotated[int, Option(metavar="N", min=0, help="Cells to list; 0 lists all.")] = 25,
) -> None:
    """Show what differs between two runs, and which results moved.

    Cells are listed by their change in percent, largest first. `replikit status` gives the ids.

    \b
    Example:
      replikit diff 4f2a 9c01
      replikit diff 4f2a 9c01 --table table3 --top 0
    """
    from ..flows.runtime.commands.diff import diff_runs

    difference = diff_runs(first, second, table, top or None)
    runs = {"First": difference.first, "Second": difference.second}
    show_rows(
        (f"{order}:", run.run_id, run.flow, f"{run.state}; {run.verdict_tally()}")
        for order, run in runs.items()
    )
    print()
    _show_section("Settings", _as_rows(difference.settings))
    _show_section("Inputs", _as_rows(difference.inputs))
    _show_section("Code", list(difference.code.items()))
    _show_section("Versions", _as_rows(difference.versions))
    _show_results(difference, top or None)


def _show_section(heading: str, rows: Sequence[Sequence[str]]) -> None:
    print(f"{heading}:" if rows else f"{heading}: the same")
    show_rows(([_printable(text) for text in row] for row in rows), indent=2)


def _as_rows(changes: "Changes") -> list[tuple[str, str]]:
    return [(name, f"{old} -> {new}") for name, (old, new) in changes.items()]


def _show_results(difference: "RunDifference", most: int | None) -> None:
    equal, changed = difference.equal_tables, difference.tables
    if changed:
        _show_section("Tables", [(table.name, _describe(table)) for table in changed])
        if equal:
            print(f"  The same: {some_of(equal)}")
    elif equal:
        print(f"Tables: no cell moved in the {len(equal)} compared")
    if difference.uncompared:
        _show_section("Not compared", list(difference.uncompared.items()))
    if difference.redrawn:
        print(f"Figures drawn from other data, settings or code: {', '.join(difference.redrawn)}")
    if cells := difference.largest_moves(most):
        total = sum(table.moved_count for table in changed)
        part = f" ({len(cells):,} of {total:,}; --top 0 lists all)" if len(cells) < total else ""
        heads = ("CHANGE", "FIRST", "SECOND", "TABLE", "COLUMN", "ROW")
        print()
        _show_section(f"Cells that moved, largest first{part}", [heads, *map(_cell_row, cells)])
    for order, run in (("first", difference.first), ("second", difference.second)):
        for caveat in sorted({exhibit.caveat for exhibit in run.exhibits} - {""}):
            print(f"Behind results of the {order} run: {caveat}")


def _describe(table: "TableChange") -> str:
    from ..tasks.report.wording import counted

    parts = {
        f"{counted(table.moved_count, 'cell')} moved": table.moved_count,
        f"{counted(table.rows_removed, 'row')} removed": table.rows_removed,
        f"{counted(table.rows_added, 'row')} added": table.rows_added,
        f"columns removed: {some_of(table.columns_removed)}": table.columns_removed,
        f"columns added: {some_of(table.columns_added)}": table.columns_added,
    }
    return "; ".join(text for text, applies in parts.items() if applies)


def _cell_row(cell: "MovedCell") -> tuple[str, ...]:
    if math.isfinite(cell.change):
        percent = 100 * cell.change
        change = f"{percent:+,.0f}%" if abs(percent) >= 100 else f"{percent:+.3g}%"
    else:
        change = "from 0" if math.isinf(cell.change) else ""
    values = [v if math.isnan(cell.change) else _as_number(v) for v in (cell.before, cell.after)]
    digits = next((n for n in range(6, 17) if len({_value(v, n) for v in values}) > 1), 17)
    shown = (_value(value, digits) for value in values)
    return change, *shown, cell.table, cell.column, cell.row


def _as_number(value: Any) -> Any:
    return float(value) if isinstance(value, str) and "." in value else value


def _value(value: Any, digits: int) -> str:
    from ..tasks.report.shown_tables import show_cell

    text = show_cell(value)
    return f"{value:.{digits}g}" if text and isinstance(value, float) else text or "(empty)"


def _printable(text: str) -> str:
    """A line break or an escape code in a user's text would garble the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
