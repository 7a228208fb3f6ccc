"""The commands that start a run."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from ..core.errors import ExitStatus, InputError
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

_LAYER = "a table with lon and lat, or a layer of points or polygons"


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
    _carry_out(_request(flow, settings_from(assignments), force, asked), dry_run, strict)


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
    _carry_out(_request(flow, settings_from(assignments), force, asked), dry_run, strict)


def distances(
    roads: Annotated[
        str | None, Option(metavar="FILE", help="An OpenStreetMap file, or any line layer.")
    ] = None,
    origins: Annotated[str | None, Option(metavar="FILE", help=f"From where: {_LAYER}.")] = None,
    facilities: Annotated[str | None, Option(metavar="FILE", help=f"To where: {_LAYER}.")] = None,
    out: Out = None,
    engine: Annotated[
        str | None, Option(metavar="graph|osrm", help="How to route. [default: graph]")
    ] = None,
    osrm_url: Annotated[str | None, Option(metavar="URL", help="Your OSRM server.")] = None,
    profile: Annotated[
        str | None, Option(metavar="car|foot", help="Who travels. [default: car]")
    ] = None,
    chunk_size: Annotated[int | None, Option(metavar="N", help="Origins per chunk.")] = None,
    data: Data = None,
    config: Config = None,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = None,
    dry_run: DryRun = False,
    strict: Strict = False,
) -> None:
    """Find each origin's nearest facility by road.

    \b
    Example:
      replikit distances --roads city.osm.pbf --origins homes.csv --facilities atms.csv --out out
    """
    if not (data or config or assignments):
        needed = {"--origins": origins, "--facilities": facilities}
        needed |= {"--osrm-url": osrm_url} if engine == "osrm" else {"--roads": roads or osrm_url}
        if missing := [option for option, value in needed.items() if not value]:
            raise InputError(f"Give {' and '.join(missing)}. See `replikit distances --help`.")
    flags = {
        "inputs.roads": roads,
        "inputs.origins": origins,
        "inputs.facilities": facilities,
        "engine": engine,
        "osrm_url": osrm_url,
        "profile": profile,
        "chunk_size": chunk_size,
    }
    settings = {key: value for key, value in flags.items() if value is not None}
    asked = {"data": data, "out": out, "config": config, "workers": workers, "scheduler": scheduler}
    request = _request("distances", settings | settings_from(assignments), force, asked)
    _carry_out(request, dry_run, strict)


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
        _carry_out(request, dry_run=False, strict=strict)


def _request(
    flow: str, settings: dict[str, Any], force: list[str] | None, asked: dict[str, Any]
) -> "Request":
    from ..flows.runtime.request import Request

    return Request(flow, settings=settings, force=tuple(force or ()), **asked)


def _carry_out(request: "Request", dry_run: bool, strict: bool) -> None:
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
