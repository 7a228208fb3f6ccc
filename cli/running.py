"""The commands that start a run."""

import sys
from typing import TYPE_CHECKING, Any

import typer

from ..core.errors import ExitStatus
from .options import (
    Assignments,
    Config,
    Data,
    DryRun,
    FlowName,
    Force,
    Out,
    RunName,
    Scheduler,
    Strict,
    Workers,
    settings_from,
)

if TYPE_CHECKING:
    from ..flows.runtime.request import Request


def demo(
    flow: FlowName = "bachas2018",
    out: Out = None,
    config: Config = None,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = None,
    dry_run: DryRun = False,
    strict: Strict = False,
) -> None:
    """Run a flow on bundled or generated inputs, offline.

    \b
    Example:
      replikit demo
      replikit demo burlig2020 --set edition=2020
    """
    asked = {"out": out, "config": config, "workers": workers, "scheduler": scheduler, "demo": True}
    carry_out(build_request(flow, settings_from(assignments), force, asked), dry_run, strict)


def run(
    flow: FlowName,
    data: Data = None,
    out: Out = None,
    config: Config = None,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = None,
    dry_run: DryRun = False,
    strict: Strict = False,
) -> None:
    """Run a flow on your data, computing only what changed.

    \b
    Example:
      replikit run attanasio2015 --data mongolia --out results/mongolia
      replikit run mypaper/study.py --set seed=7
    """
    asked = {"data": data, "out": out, "config": config, "workers": workers, "scheduler": scheduler}
    carry_out(build_request(flow, settings_from(assignments), force, asked), dry_run, strict)


def resume(
    name: RunName = None,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
) -> None:
    """Finish the last unfinished run, or the named one.

    The run keeps its own settings and output folder, and repeats no finished work.

    \b
    Example:
      replikit resume
    """
    from ..flows.runtime.commands.resume import request_to_resume

    request = request_to_resume(name, settings_from(assignments), workers, scheduler)
    if request is None:
        print("Nothing to resume: no run is unfinished.")
    else:
        carry_out(request, dry_run=False, strict=strict)


def build_request(
    flow: str, settings: dict[str, Any], force: list[str] | None, asked: dict[str, Any]
) -> "Request":
    from ..flows.runtime.request import Request

    return Request(flow, settings=settings, force=tuple(force or ()), **asked)


def carry_out(request: "Request", dry_run: bool, strict: bool) -> None:
    try:
        status = _preview(request) if dry_run else _run(request, strict)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        status = ExitStatus.FAILED
    raise typer.Exit(status)


def _preview(request: "Request") -> ExitStatus:
    from ..flows.runtime.commands.preview import preview
    from .summary import show_preview

    show_preview(preview(request))
    return ExitStatus.DONE


def _run(request: "Request", strict: bool) -> ExitStatus:
    from ..deployments.launch import exit_status, launch
    from .live import terminal_listener
    from .summary import show_summary

    with terminal_listener() as listener:
        finished = launch(request, listener)
    status = exit_status(finished, strict)
    show_summary(finished.record, status, finished.log_file)
    return status
