"""A step that runs an outside script, so that a package can move over one script at a time."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from ...core.errors import InputError, ReplikitError
from ...core.finder import Finder, as_location
from ...core.programs import find_program
from ...core.step import keep_private_log, scratch_folder, step
from ...core.uses import Use, depends_on, note_use
from ..exhibits.csv_tables import with_index_as_columns

# On Windows /b would end with a box to click.
_STATA_BATCH = "/e" if os.name == "nt" else "-b"
_PROGRAMS = {
    ".r": [["Rscript"]],
    ".do": [[stata, _STATA_BATCH, "do"] for stata in ("stata-mp", "stata-se", "stata")],
    ".sh": [["sh"]],
    ".py": [["python"]],
    ".jl": [["julia"]],
}
_ABSOLUTE_PATH = re.compile(
    r"""(?<![\w.)}/\\])((?:/|[A-Za-z]:[\\/])[^\s"'`;,()|<>]+)|["'](/[^"'\n]+)"""
)
_VARIABLE = re.compile(
    r"""(?:(?:getenv|environ|ENV)(?:\.get)?\s*[(\[]\s*["']|\$\{?|: *env\w* +)(\w+)"""
)
_STATA_ERROR = re.compile(rb"^r\((\d+)\);\s*$", re.MULTILINE)


@step
def run_script(
    script: Path | None = None,
    *,
    outputs: Sequence[str],
    inputs: Mapping[str, Any] | None = None,
    command: Sequence[str] | None = None,
    arguments: Sequence[object] = (),
) -> dict[str, Path]:
    """Run an outside script in an empty folder that holds copies of its inputs.

    `inputs` maps the name that the script opens to a file, or to a table (written as `.csv`,
    `.parquet` or `.dta`). Declare sourced files there too. The result maps each of `outputs` to
    the file that the script wrote. `command` replaces the program that the script's suffix
    implies; with no script, it is the whole command.
    """
    folder = scratch_folder()
    for name in (*outputs, *(inputs or {})):
        if ".." in PureWindowsPath(name).parts or PureWindowsPath(name).anchor:
            raise InputError(f"The script's file '{name}' must be a path inside its own folder.")
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    for name, content in (inputs or {}).items():
        _place(content, folder / name)
    words = _program(script, command)
    if script is not None:
        shutil.copyfile(script, folder / script.name)
        words.append(script.name)
    _note_uses(_name_of(words[0]), [*words[1:], *arguments], folder)
    title = script.name if script else Path(words[0]).name

    ended = subprocess.run(
        [*words, *map(str, arguments)],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    printed, problem = ended.stdout, ended.returncode and f"ended with status {ended.returncode}"
    # Stata exits with 0 whatever happens, and tells only its log.
    if (
        script
        and script.suffix.lower() == ".do"
        and (log := folder / f"{script.stem}.log").exists()
    ):
        printed += log.read_bytes()
        if error := _STATA_ERROR.search(printed):
            problem = f"stopped with Stata's error {error[1].decode()}"
    if not problem and (missing := [name for name in outputs if not (folder / name).exists()]):
        problem = f"did not write {', '.join(missing)}"
    if problem:
        raise ReplikitError(
            f"{title} {problem}. What it printed is in {keep_private_log(printed)}."
        )
    return {name: folder / name for name in outputs}


def _program(script: Path | None, command: Sequence[str] | None) -> list[str]:
    choices = [list(command)] if command else _PROGRAMS.get(script.suffix.lower() if script else "")
    if not choices:
        raise InputError("It is not known what runs this script. Give the step command=[PROGRAM].")
    for program, *options in choices:
        if found := find_program(program):
            return [found, *options]
    raise InputError(
        f"The program '{choices[-1][0]}' is not on the PATH. Install it, or give the step "
        "command=[its full path]."
    )


def _name_of(program: str) -> str:
    """The shortest word that finds it, so that another program on the PATH is noticed."""
    name = "python" if program == sys.executable else Path(program).name
    return name if find_program(name) == program else program


def _note_uses(program: str, words: list[Any], folder: Path) -> None:
    """Another process cannot be watched, so whatever its command and its code name is counted."""
    note_use(Use.PROGRAM, program)
    given = [str(word) for word in words if not isinstance(word, Path)]
    named = [Path(word.rpartition("=")[2]) for word in given]
    named = [path for path in named if path.is_absolute()]
    code = [file for file in (*folder.rglob("*"), *named) if file.suffix.lower() in _PROGRAMS]
    text = "\n".join([*given, *(f.read_text("utf-8", "replace") for f in code if f.is_file())])
    mentioned = [Path(bare or quoted) for bare, quoted in _ABSOLUTE_PATH.findall(text)]
    for path in named + mentioned:
        if os.path.isfile(path) and not path.is_relative_to("/proc"):  # noqa: PTH113
            depends_on(path)
    for variable in {*_VARIABLE.findall(text), "PYTHONPATH"}:
        note_use(Use.VARIABLE, variable)
    imported = set(re.findall(r"(?:import|from) +(\w+)", text))
    for place in filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)):
        for name in imported:
            for path in filter(Path.exists, (Path(place, name), Path(place, f"{name}.py"))):
                depends_on(path)


def _place(content: Any, target: Path) -> None:
    """Copies, so that a script that saves over its input harms neither the data nor the store."""
    if isinstance(content, pd.Series | pd.DataFrame):
        content = with_index_as_columns(pd.DataFrame(content))
    if isinstance(content, Path) and content.is_dir():
        shutil.copytree(content, target, copy_function=shutil.copyfile)
    elif isinstance(content, Path):
        main, *sidecars = Finder().members(as_location(content))
        shutil.copyfile(main.location, target)
        for sidecar in sidecars:
            shutil.copyfile(sidecar.location, target.with_suffix(Path(sidecar.name).suffix))
    elif isinstance(content, pd.DataFrame) and target.suffix == ".csv":
        content.to_csv(target, index=False)
    elif isinstance(content, pd.DataFrame) and target.suffix == ".parquet":
        content.to_parquet(target, index=False)
    elif isinstance(content, pd.DataFrame) and target.suffix == ".dta":
        content.to_stata(target, write_index=False, version=118)
    else:
        raise InputError(
            f"The script's input '{target.name}' must be a file, or a table under a name that "
            "ends in .csv, .parquet or .dta."
        )
