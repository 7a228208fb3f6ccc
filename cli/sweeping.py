"""The command that runs a flow under other assumptions."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from .layout import show_rows
from .options import (
    Assignments,
    Config,
    DryRun,
    FlowName,
    Force,
    Scheduler,
    Strict,
    Workers,
    settings_from,
)
from .running import build_request, carry_out

if TYPE_CHECKING:
    from ..flows.runtime.request import Request


def sweep(
    flow: FlowName,
    data: Annotated[
        str | None, Option(metavar="DIR", help="The folder of input files. [default: the demo's]")
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B",
            help="Try these values, in place of every assumption's alternatives. May be repeated.",
        ),
    ] = None,
    grid: Annotated[
        bool, Option("--grid", help="Run every combination, up to 256, not one change at a time.")
    ] = False,
    out: Annotated[
        str | None,
        Option(metavar="DIR", help="Where the results go. [default: results/FLOW-sweep]"),
    ] = None,
    config: Config = None,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = None,
    dry_run: DryRun = False,
    strict: Strict = False,
) -> None:
    """Run a flow under other assumptions, and say which results move.

    \b
    Example:
      replikit sweep attanasio2015 --data mongolia
      replikit sweep bachas2018 --vary trim_percentile=90,95,100 --vary fit.observation --grid
    """
    from ..deployments.launch import names_inputs
    from ..flows.runtime.commands.sweep.variants import parse_vary
    from ..flows.runtime.request import Variation

    settings = settings_from(assignments)
    asked = {"data": data, "out": out, "config": config, "workers": workers, "scheduler": scheduler}
    demo = data is None and config is None and not names_inputs(settings)
    variation = Variation(parse_vary(vary or []), grid)
    request = build_request(flow, settings, force, {**asked, "demo": demo, "sweep": variation})
    if dry_run:
        _preview(request)
    else:
        carry_out(request, dry_run=False, strict=strict)


def _preview(request: "Request") -> None:
    from ..flows.runtime.commands.sweep.preview import preview_sweep
    from ..tasks.report.wording import counted

    forecasts, not_varied = preview_sweep(request)
    rows = []
    for one in forecasts:
        steps = f"{counted(len(one.steps), 'step')}: {', '.join(one.steps)}"
        outlook = f"invalid: {one.problem}" if one.problem else steps if one.steps else "nothing"
        rows.append((str(one.number), one.changes or "baseline", outlook))
    show_rows([("VARIANT", "CHANGES", "WOULD RUN"), *rows])
    if not_varied:
        print(f"\nNot varied: {', '.join(setting.key for setting in not_varied)}")
    print(
        f"\n{counted(len(forecasts) - 1, 'variant')} beside the baseline. A step is left out after "
        "all if what it takes turns out unchanged. Nothing was run."
    )
