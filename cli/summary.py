"""What the terminal says of a run once it has ended, or before it starts."""

import sys
import textwrap
from collections import Counter, defaultdict
from pathlib import Path

from ..core.errors import ExitStatus
from ..core.record import RunRecord, RunState, StepState
from ..flows.runtime.commands.preview import Forecast, Prospect
from ..flows.runtime.outputs.publishing import VERIFICATION_FILE
from ..tasks.report.wording import counted, show_seconds
from .layout import short_path, show_rows, some_of

_MOST_WARNINGS = 6


def show_summary(record: RunRecord, status: ExitStatus, log_file: Path) -> None:
    print(
        f"\n{record.flow} {record.state} in {show_seconds(record.seconds)}: {record.step_tally()}"
    )
    if record.finding:
        print(record.finding)
    for remark in record.remarks:
        print(f"Note: {remark}")
    _show_skipped(record)
    _show_warnings(record)
    if caveats := {exhibit.caveat for exhibit in record.exhibits} - {""}:
        kinds = [k for k in ("Synthetic", "Stand-in") if any(f"{k} data" in c for c in caveats)]
        print(f"Some results come from {' and '.join(kinds).lower()} data, and are labelled so.")
    demo = record.demo if record.leads_with_demo() else None
    if VERIFICATION_FILE in record.files and (record.compared() or not demo):
        print(f"Verification: {record.verdict_tally()}")
    if record.outputs:
        tally = ", ".join(f"{n:,} {verdict}" for verdict, n in record.outputs.items() if n)
        print(f"{record.output_verdict()}\nOutputs ({tally or 'none'}): {short_path(record.out)}")
    elif record.files:
        made = Counter(exhibit.kind for exhibit in record.exhibits if exhibit.files)
        counts = ", ".join(f"{n} {kind}{'s' * (n > 1)}" for kind, n in made.items()) or "none"
        print(f"Results ({counts}): {short_path(record.out)}")
    if "report.html" in record.files:
        print(f"Report: {short_path(Path(record.out, 'report.html'))}")
    if demo:
        print(f"\n{textwrap.fill(demo.shows, 96)}")
        for purpose, commands in demo.next_commands.items():
            print(f"{purpose}:", *commands, sep="\n  ")
    if record.state is not RunState.COMPLETED:
        sys.stdout.flush()
        print(f"\nError: {record.problems()}", file=sys.stderr)
        if status is ExitStatus.FAILED:
            details = f" Details: {short_path(log_file)}." if log_file.exists() else ""
            print(f"Finished work is kept.{details} To go on: replikit resume", file=sys.stderr)
    elif status is ExitStatus.FAILED and record.outputs:
        sys.stdout.flush()
        print("\nError (--strict): an output differs or was not regenerated.", file=sys.stderr)
    elif status is ExitStatus.FAILED:
        sys.stdout.flush()
        listed = short_path(Path(record.out, VERIFICATION_FILE))
        print(f"\nError (--strict): a published number differs. See {listed}.", file=sys.stderr)


def _show_skipped(record: RunRecord) -> None:
    by_reason = defaultdict(list)
    for step in record.steps_in(StepState.SKIPPED):
        by_reason[step.reason].append(step.step)
    for reason, steps in by_reason.items():
        print(f"Skipped {some_of(steps)}: {reason}")


def _show_warnings(record: RunRecord) -> None:
    warnings = list(dict.fromkeys(text for step in record.steps for text in step.warnings))
    for text in warnings[:_MOST_WARNINGS]:
        print(f"Warning: {text}")
    if len(warnings) > _MOST_WARNINGS:
        more = counted(len(warnings) - _MOST_WARNINGS, "more warning")
        print(f"{more}: replikit status {record.run_id}")


def show_preview(forecasts: list[Forecast]) -> None:
    alike = Counter((f.step, f.prospect, f.reason) for f in forecasts)
    rows = {}
    for forecast in forecasts:
        group = (forecast.step, forecast.prospect, forecast.reason)
        name = forecast.name if alike[group] == 1 else f"{forecast.step} ({alike[group]} chunks)"
        rows[group] = (forecast.prospect, name, forecast.reason)
    show_rows(rows.values())
    tally = Counter(forecast.prospect for forecast in forecasts)
    print("\n" + ", ".join(f"{tally[p]} {p}" for p in Prospect if tally[p]) + ". Nothing was run.")
