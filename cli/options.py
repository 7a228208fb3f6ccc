"""The arguments and options that several commands share."""

from typing import Annotated, Any

from typer import Argument, Option


def _complete_flow(incomplete: str) -> list[str]:
    from ..flows.runtime.registry import flow_names

    return [name for name in flow_names() if name.startswith(incomplete)]


FlowName = Annotated[
    str,
    Argument(
        metavar="FLOW",
        help="A flow from `replikit list`, or the path of your own study.",
        autocompletion=_complete_flow,
    ),
]
RunName = Annotated[
    str | None, Argument(metavar="[RUN]", help="A run's id, or the start or end of it.")
]
Data = Annotated[
    str | None, Option(metavar="DIR", help="The folder of input files, or a zip of it.")
]
Out = Annotated[
    str | None, Option(metavar="DIR", help="Where the results go. [default: results/FLOW]")
]
Config = Annotated[
    str | None, Option(metavar="FILE", help="A settings file. [default: DATA/replikit.toml]")
]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a setting. May be repeated."),
]
Workers = Annotated[
    int | None,
    Option(
        metavar="N",
        min=0,
        help="Dask workers to start; 0 runs in this process, for debugging. [default: by cores]",
    ),
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Use this Dask cluster; or `slurm`, to submit its workers."),
]
Force = Annotated[
    list[str] | None,
    Option(metavar="STEP", help="Compute this step even if it is cached. May be repeated."),
]
DryRun = Annotated[bool, Option("--dry-run", help="Say what would run and why; run nothing.")]
Strict = Annotated[bool, Option("--strict", help="Exit with 1 if a published number differs.")]


def settings_from(assignments: list[str] | None) -> dict[str, Any]:
    from ..core.loading import parse_assignment

    return dict(map(parse_assignment, assignments or ()))
