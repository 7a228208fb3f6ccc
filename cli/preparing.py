"""The commands that come before a run: laying out the data, checking it, starting a study."""

import re
import sys
import textwrap
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument

from ..core.errors import ExitStatus, InputError
from .layout import short_path, show_rows, some_of
from .options import Assignments, Config, Data, FlowName, settings_from

if TYPE_CHECKING:
    from ..core.inputs import Input


def init(
    flow: FlowName,
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder for the data.")],
) -> None:
    """Write a settings file, and say which files go where.

    \b
    Example:
      replikit init bachas2018 mexico
    """
    from ..core.loading import SETTINGS_FILE
    from ..flows.runtime.commands.settings_file import settings_file
    from ..flows.runtime.registry import find_flow
    from ..flows.runtime.request import Request
    from ..flows.runtime.wiring import wire_request

    found = find_flow(flow)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the data.")
    folder.mkdir(parents=True, exist_ok=True)
    file = folder / SETTINGS_FILE
    if file.exists():
        print(f"{file} exists, and was left as it is.")
    else:
        file.write_text(settings_file(found), encoding="utf-8")
        print(f"Wrote {file}.")
    _show_sources(wire_request(Request(found, data=str(folder))).user_inputs, folder)
    if found.downloads:
        print(f"\nTo download the public files: replikit fetch {flow} {folder}")
    print(f"\nThen: replikit check {flow} --data {folder}")


def check(
    flow: FlowName, data: Data = None, config: Config = None, assignments: Assignments = None
) -> None:
    """Say what is missing or wrong in your data.

    It reads only the head of each file, and lists which exhibits can be made.

    \b
    Example:
      replikit check attanasio2015 --data mongolia
    """
    from ..flows.runtime.commands.check import check_inputs
    from ..flows.runtime.request import Request

    findings = check_inputs(Request(flow, data, config=config, settings=settings_from(assignments)))
    rows = []
    for found in findings.inputs:
        state = (
            "WRONG" if found.name in findings.problems else "ok" if found.available else "absent"
        )
        label = "" if found.provenance == "provided" else f" ({found.provenance})"
        rows.append((state, found.name, short_path(found.location or found.expected) + label))
    show_rows(rows)
    print(f"\nCan be made: {', '.join(findings.possible) or 'nothing'}")
    for lacking, exhibits in findings.impossible.items():
        print(f"Cannot be made without {some_of(lacking)}: {', '.join(exhibits)}")
    print("Only names and the heads of files were checked: a run may find more to be wrong.")
    for remark in findings.remarks:
        print(f"Note: {remark}")
    sys.stdout.flush()
    for problem in dict.fromkeys(findings.problems.values()):
        print(f"\nError: {problem}", file=sys.stderr)
    raise typer.Exit(ExitStatus.BAD_INPUT if findings.problems else ExitStatus.DONE)


def new(folder: Annotated[Path, Argument(metavar="NAME", help="The new study's folder.")]) -> None:
    """Start a small working study of your own.

    \b
    Example:
      replikit new mypaper
      replikit run mypaper/study.py
    """
    name = re.sub(r"[^A-Za-z0-9]+", "_", folder.absolute().name).strip("_").lower() or "study"
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder. Choose another name.")
    folder.mkdir(parents=True, exist_ok=True)
    for template in sorted(Path(__file__).with_name("templates").glob("*.template")):
        text = Template(template.read_text(encoding="utf-8")).substitute(name=name)
        (folder / template.stem).write_text(text, encoding="utf-8")
        print(f"Wrote {folder / template.stem}")
    print(f"\nRun it: replikit run {folder / 'study.py'}")


def _show_sources(inputs: "list[Input]", folder: Path) -> None:
    print(f"Put what you have under {folder}. Steps whose files are absent are skipped.")
    for source in dict.fromkeys(found.source for found in inputs):
        print(f"\n{source.title}{'' if source.public else ' (not public)'}")
        if about := " ".join(filter(None, [source.origin, source.access])):
            print(textwrap.indent(textwrap.fill(about, 96, break_long_words=False), "  "))
        show_rows(((i.name, i.expected) for i in inputs if i.source == source), indent=4)
