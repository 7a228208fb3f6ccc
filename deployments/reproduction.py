"""`replikit.reproduce`: someone else's package, from Python."""

from pathlib import Path
from typing import Any

from ..flows.runtime.commands.results import FinishedRun
from ..flows.runtime.package_places import REPRODUCE
from .launch import run


def reproduce(
    package: str | Path,
    out: str | Path | None = None,
    *,
    paper: str | Path | None = None,
    twice: bool = False,
    **options: Any,
) -> FinishedRun:
    """Run a replication package, a folder or a zip, as it is, and compare its outputs.

    The package's code runs with your rights: this is no sandbox. Other keywords are the options
    and settings of `replikit.run`, and so are the errors. `.outputs` of the result counts the
    verdicts, and `.result("compare.outputs")` is their table.
    """
    options |= {name: value for name, value in {"paper": paper, "twice": twice}.items() if value}
    return run(REPRODUCE, package, out, **options)
