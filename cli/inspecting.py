"""The commands that look at flows, runs and results."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..tasks.report.wording import show_seconds
from .layout import short_path, show_rows
from .options import FlowName, RunName

if TYPE_CHECKING:
    from ..core.record import RunRecord

_RECENT_RUNS = 15


def list_flows() -> None:
    """List the flows.

    \b
    Example:
      replikit list
    """
    from ..flows.runtime.registry import find_flow, flow_names

    show_rows((name, find_flow(name).title) for name in flow_names())


def status(name: RunName = None) -> None:
    """Show recent runs, or one run's steps and errors.

    \b
    Example:
      replikit status
      replikit status 20260115-093000-4f2a
    """
    from ..storage.cache import Cache

    history = Cache.from_environment().history
    if name:
        _show_steps(history.find(name).record)
    elif records := [past.record for past in history.recent(_RECENT_RUNS)]:
        rows = [
            (r.run_id, r.flow, r.state, show_seconds(r.seconds), r.step_tally()) for r in records
        ]
        show_rows([("RUN", "FLOW", "STATE", "TIME", "STEPS"), *rows])
        _show_errors(records[0])
    else:
        print("No runs yet. Try `replikit demo`.")


def export(
    flow: FlowName,
    step: Annotated[
        str, Argument(metavar="STEP", help="A step, or STEP.PART if it gives several tables.")
    ],
    to: Annotated[
        Path,
        Option(metavar="FILE", help="A .csv, .parquet or .dta file, or a script's own."),
    ],
    run: Annotated[
        str | None, Option(metavar="ID", help="The run to take it from. [default: the last]")
    ] = None,
) -> None:
    """Write an intermediate table to a file.

    This is the only way that confidential rows leave the store.

    \b
    Example:
      replikit export bachas2018 relative_panel --to panel.dta
    """
    from ..flows.runtime.commands.export import export_table

    rows, record = export_table(flow, step, to, run)
    what = "the script's file" if rows is None else f"{rows:,} rows"
    print(f"Wrote {what} from run {record.run_id} to {to}")


def _show_steps(record: "RunRecord") -> None:
    print(f"{record.flow} run {record.run_id}: {record.state}; {record.step_tally()}")
    print(f"Command: {record.command}\nResults: {short_path(record.out)}\n")
    rows = [
        (s.name, s.state, show_seconds(s.seconds), str(s.attempts), s.reason) for s in record.steps
    ]
    show_rows([("STEP", "STATE", "TIME", "TRIES", "WHY"), *rows])
    for step in record.steps:
        for text in step.warnings:
            print(f"Warning from {step.name}: {text}")
    _show_errors(record)


def _show_errors(record: "RunRecord") -> None:
    from ..core.record import StepState

    errors = [f"{step.name}: {step.reason}" for step in record.steps_in(StepState.FAILED)]
    if errors or record.error:
        print(f"\nRun {record.run_id} did not finish:")
        show_rows(((text,) for text in filter(None, [record.error, *errors])), indent=2)
        print(f"To go on: replikit resume {record.run_id}")
