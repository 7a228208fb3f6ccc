"""The `replikit` command. Commands import what they need when called, so that help is instant."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from .. import __version__
from ..core.errors import ExitStatus, InputError, ReplikitError
from ..core.file_systems import is_held_open, open_elsewhere
from ..core.urls import mask_credentials
from . import (
    comparing,
    distances,
    fetching,
    inspecting,
    maintaining,
    preparing,
    reproducing,
    running,
    sweeping,
)

app = typer.Typer(
    name="replikit",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # they print local variables, which may hold confidential rows
    context_settings={"help_option_names": ["-h", "--help"]},
)

app.command("list")(inspecting.list_flows)
for command in (
    running.demo,
    preparing.init,
    fetching.fetch,
    preparing.check,
    running.run,
    reproducing.reproduce,
    distances.distances,
    sweeping.sweep,
    inspecting.status,
    running.resume,
    inspecting.export,
    comparing.diff,
    preparing.new,
    maintaining.serve,
    maintaining.deploy,
    maintaining.verify,
    maintaining.gc,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"replikit {__version__}")
        raise typer.Exit


@app.callback()
def replikit(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show it.")
    ] = False,
) -> None:
    """Run a paper's replication package as one command, and check it against the paper.

    \b
    Example:
      replikit demo
      replikit run attanasio2015 --data ~/Downloads/mongolia
    """


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # On Windows a pipe or a file would get the code page, which lacks most characters.
            piped = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if piped else None, errors="replace")
    if arguments is None:
        _spare_the_collector()
        os.environ.setdefault("MPLBACKEND", "agg")  # a step's pyplot would open windows
    try:
        app(arguments, prog_name="replikit")
    except (ReplikitError, OSError) as error:
        held = (
            isinstance(error, OSError)
            and is_held_open(error)
            and (error.filename2 or error.filename)
        )
        _stop(open_elsewhere(held) if held else str(error), isinstance(error, InputError))
    except Exception as error:
        if not type(error).__module__.startswith("sqlalchemy"):
            raise
        from ..flows.runtime.schedule.faults import describe_error

        _stop(describe_error(error).message, bad_input=False)


def _spare_the_collector() -> None:
    """Imports make a million objects and no garbage; searching them slows a short run."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def _stop(message: str, bad_input: bool) -> None:
    print(f"Error: {mask_credentials(message)}", file=sys.stderr)
    sys.exit(ExitStatus.BAD_INPUT if bad_input else ExitStatus.FAILED)
