"""The `reproduce` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .layout import show_rows, some_of
from .options import Assignments, Config, Force, Out, Scheduler, Workers, settings_from
from .running import build_request, carry_out

if TYPE_CHECKING:
    from ..flows.runtime.request import Request
    from ..tasks.packages.survey.package import Survey

_NO_SANDBOX = "This is no sandbox: the package's code runs with your rights."


def reproduce(
    package: Annotated[str, Argument(metavar="PACKAGE", help="Its folder, or its zip.")],
    paper: Annotated[
        str | None, Option(metavar="PDF", help="Look for each table's numbers in this manuscript.")
    ] = None,
    twice: Annotated[
        bool, Option("--twice", help="Run everything again, to show unseeded randomness.")
    ] = False,
    out: Out = None,
    config: Config = None,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Survey the package, and run none of its code.")
    ] = False,
    strict: Annotated[
        bool, Option("--strict", help="Exit with 1 if an output differs or is not regenerated.")
    ] = False,
) -> None:
    """Run someone else's package as it is, and say what came out again.

    The scripts run in a private copy, and every table and figure is compared with the authors'
    own. This is no sandbox: the package's code runs with your rights, so read it first.

    \b
    Example:
      replikit reproduce package.zip --dry-run
      replikit reproduce package.zip --paper manuscript.pdf
    """
    flags = {name: value for name, value in {"paper": paper, "twice": twice}.items() if value}
    asked = {"data": package, "out": out, "config": config}
    asked |= {"workers": workers, "scheduler": scheduler}  # type: ignore[dict-item]
    request = build_request("reproduce", flags | settings_from(assignments), force, asked)
    if not dry_run:
        print(_NO_SANDBOX, flush=True)
    elif not _show_survey(request):
        return
    carry_out(request, dry_run, strict)


def _show_survey(request: "Request") -> bool:
    """Whether anything can run."""
    from ..flows.reproduce.walk import survey_in
    from ..flows.runtime.package_places import kept_outside
    from ..flows.runtime.wiring import wire_request
    from ..tasks.report.wording import counted, show_size

    survey = survey_in(wire_request(kept_outside(request)))
    if survey is None:
        return True  # the run says what is lacking
    sizes = survey.inventory.sizes
    languages = ", ".join(f"{name} ({n})" for name, n in survey.languages.most_common())
    print(f"{Path(str(request.data)).resolve().name}: {counted(len(sizes), 'file')}, ", end="")
    print(f"{show_size(sum(sizes.values()))}. Code: {languages}.")
    _show_steps(survey)
    print(f"\nShipped outputs, which are set aside: {some_of(survey.shipped) or 'none'}")
    for title, mended in (("Repaired in the copy", True), ("In the way", False)):
        rows = [(o.kind, o.place, o.text) for o in survey.obstacles if o.mended is mended]
        rows += [("added", e.path, e.reasons[7:]) for e in survey.edits if mended and e.is_addition]
        print(f"\n{title}:{'' if rows else ' nothing'}")
        show_rows(([_printable(text) for text in row] for row in rows), indent=2)
    can_run = not all(script.lack for script in survey.scripts)
    print(f"\n{_NO_SANDBOX}\n" if can_run else "\nNo script can run here. Nothing was run.")
    return can_run


def _show_steps(survey: "Survey") -> None:
    rows = []
    for script in survey.scripts:
        calls = [
            path for path in survey.reach[script.name] if path not in (script.name, script.path)
        ]
        start = "starts in " + ("the root" if script.folder == "." else script.folder)
        rows.append(
            (script.name, script.language, start + f"; calls {some_of(calls, 12)}" * bool(calls))
        )
    print("\nSteps, in order:")
    show_rows(([_printable(text) for text in row] for row in rows), indent=2)
    if survey.left_out:
        print(f"No step is seen to call: {_printable(some_of(survey.left_out, 12))}")


def _printable(text: str) -> str:
    return "".join(mark if mark.isprintable() else "?" for mark in text)
