"""The `fetch` command."""

import contextlib
import shlex
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from ..core.errors import ExitStatus, InputError
from .layout import some_of
from .options import Assignments, FlowName, settings_from

if TYPE_CHECKING:
    from ..core.downloads import Download
    from ..core.inputs import Input
    from ..flows.runtime.commands.fetch import Fetched, Progress


def fetch(
    flow: FlowName,
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder for the data.")],
    mirror: Annotated[
        str | None, Option(metavar="URL", help="A server to use in place of the files' own.")
    ] = None,
    assignments: Assignments = None,
) -> None:
    """Download a flow's public inputs, and say what else it needs.

    \b
    Example:
      replikit fetch attanasio2015 mongolia
      replikit run attanasio2015 --data mongolia
    """
    from ..flows.runtime.commands.fetch import Fetcher
    from ..flows.runtime.registry import find_flow
    from ..flows.runtime.request import Request
    from ..flows.runtime.wiring import wire_request

    found = find_flow(flow)
    if not found.downloads:
        print(f"{found.name} has no public files that replikit can download.")
        print(
            f"To see which files it needs, and where to get them: {_command('init', flow, folder)}"
        )
        return
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the data.")
    folder.mkdir(parents=True, exist_ok=True)
    request = Request(found, data=str(folder), settings=settings_from(assignments))
    settings = wire_request(request).settings
    _show_terms(found.downloads)
    try:
        with _progress_bar(found.downloads) as progress:
            fetcher = Fetcher(folder, mirror, settings.retries, settings.retry_delay_s, progress)
            fetched = fetcher.fetch(found.downloads)
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on where this one stopped.", file=sys.stderr)
        raise typer.Exit(ExitStatus.FAILED) from None
    _show_outcome(fetched, len(found.downloads))
    _show_absent(wire_request(request).absent_inputs)
    print(f"\nThen: {_command('run', flow, '--data', folder)}")


def _command(*words: object) -> str:
    return shlex.join(["replikit", *map(str, words)])


def _show_indented(*texts: str) -> None:
    for text in filter(None, texts):
        wrapped = textwrap.fill(text, 96, break_long_words=False, break_on_hyphens=False)
        print(textwrap.indent(wrapped, "  "))


def _show_terms(downloads: "Sequence[Download]") -> None:
    from ..tasks.report.wording import counted

    for source, files in Counter(download.source for download in downloads).items():
        print(f"{source.title} ({counted(files, 'file')})")
        terms = f"Terms: {source.terms or 'none are recorded.'}"
        _show_indented(source.origin, terms, source.citation and f"Cite: {source.citation}")
    print(flush=True)


@contextlib.contextmanager
def _progress_bar(downloads: "Sequence[Download]") -> "Iterator[Progress]":
    """On a terminal only."""
    from rich import progress

    sizes = [download.size_bytes for download in downloads]
    columns = (progress.BarColumn(), progress.DownloadColumn(), progress.TimeRemainingColumn())
    arrived = dict.fromkeys(downloads, 0)
    with progress.Progress(*columns, transient=True, disable=not sys.stdout.isatty()) as display:
        bar = display.add_task("", total=None if None in sizes else sum(filter(None, sizes)))

        def update(download: "Download", size_bytes: int) -> None:
            display.advance(bar, size_bytes - arrived[download])
            arrived[download] = size_bytes

        yield update


def _show_outcome(fetched: "Fetched", total: int) -> None:
    new, old = len(fetched.downloaded), len(fetched.already_there)
    print(f"{new:,} downloaded and {old:,} already there, each with its checksum verified.")
    for path, kept in fetched.set_aside.items():
        print(f"{path} had other contents, and was replaced. The earlier file is now {kept}.")
    if fetched.failed:
        sys.stdout.flush()
        for reason in sorted(set(fetched.failed.values())):
            paths = sorted(path for path, why in fetched.failed.items() if why == reason)
            print(f"Error: {some_of(paths, 3)}: {reason}.", file=sys.stderr)
        print(
            f"Still missing: {total - new - old:,} of {total:,}. Run the command again, try "
            "another server with --mirror, or get the files as `replikit init` describes.",
            file=sys.stderr,
        )
        raise typer.Exit(ExitStatus.FAILED)


def _show_absent(absent: "list[Input]") -> None:
    if not absent:
        print("The flow needs no other file.")
        return
    print(
        "\nThese you must get yourself. Without them, steps are skipped or use labelled stand-ins."
    )
    for source in dict.fromkeys(found.source for found in absent):
        names = (
            i.expected.split(" or ")[0].rpartition("/")[2] for i in absent if i.source == source
        )
        print(f"{source.title}{'' if source.public else ' (not public)'}: {some_of(names, 3)}")
        _show_indented(source.access)
