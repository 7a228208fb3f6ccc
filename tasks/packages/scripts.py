"""A step that runs an outside script, so that a package can move over one script at a time."""

import os
import posixpath
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

import pandas as pd

from ...core.errors import InputError, ReplikitError, some_of
from ...core.finder import Finder, as_location
from ...core.notes import note_versions
from ...core.programs import describe_program, find_program
from ...core.step import is_confidential, keep_private_log, scratch_folder, step
from ...core.uses import Use, depends_on, note_use
from ..exhibits.csv_tables import with_index_as_columns
from .languages import STATA_BATCH, language_of
from .outside import modules_on_path, variables_named
from .processes import last_lines, run_program
from .survey.inventory import Inventory, folders_above
from .survey.libraries import installed, libraries_named
from .survey.mentions import PathReader
from .survey.repairs import best_folder
from .survey.source import Source, read_source

_PROGRAMS = {
    ".r": [["Rscript"]],
    ".do": [[stata, STATA_BATCH, "do"] for stata in ("stata-mp", "stata-se", "stata")],
    ".sh": [["sh"]],
    ".py": [["python"]],
    ".jl": [["julia"]],
}
_ABSOLUTE_PATH = re.compile(
    r"""(?<![\w.)}/\\])((?:/|[A-Za-z]:[\\/])[^\s"'`;,()|<>]+)|["'](/[^"'\n]+)"""
)
_CALLED_PROGRAM = re.compile(r"(?<![\w/.-])(Rscript|python3?)(?![\w.-])")
_LOOKS_UP = re.compile(r"""["'/]\.\.[/"']|parent\.parent|parents\[|dirname\([\w.]*dirname""")
_HANDED_IN_NS = 10**18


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

    `inputs` maps the name that the script opens to a file or folder, or to a table (written as
    `.csv`, `.parquet` or `.dta`). Declare sourced files there too. `outputs` are names or patterns,
    and the result maps the name of each file that the script wrote to that file. `command` replaces
    the program that the script's suffix implies; with no script, it is the whole command.
    """
    folder, inputs = scratch_folder(), inputs or {}
    for name in (*outputs, *inputs):
        if ".." in PureWindowsPath(name).parts or PureWindowsPath(name).anchor:
            raise InputError(f"The script's file '{name}' must be a path inside its own folder.")
        if not re.search(r"[*?]", posixpath.dirname(name)):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
    for name, content in inputs.items():
        _place(content, folder / name)
    words, start = _program(script, command), folder
    if script is not None:
        placed = _place_script(script, inputs, folder)
        start = folder / _start_folder(placed, folder)
        words.append((folder / placed).relative_to(start).as_posix())
    code = _note_uses(_name_of(words[0]), [*words[1:], *arguments], folder)
    handed_in = _backdate(folder)
    is_stata = script is not None and script.suffix.lower() == ".do"
    ending = run_program(
        [*words, *map(str, arguments)],
        start,
        scratch_folder() / "printed.txt",
        stata_log=start / f"{script.stem}.log" if script and is_stata else None,
    )
    written = _written(folder, handed_in, may_touch=bool(re.search(r"\b(touch|utime)\b", code)))
    found = {pattern: _fitting(folder, pattern, written) for pattern in outputs}
    problem = ending.problem
    if not problem and (missing := [pattern for pattern in outputs if not found[pattern]]):
        problem = _did_not_write(missing, written, folder)
    if problem:
        title = script.name if script else Path(words[0]).name
        told = f"{title} {problem}. What it printed is in {keep_private_log(ending.printed)}."
        lines = "" if is_confidential() else last_lines(ending.printed)
        raise ReplikitError(f"{told}\nIts last lines:\n{lines}" if lines else told)
    for name in handed_in.keys() - written:  # a folder that is an output keeps only what is new
        (folder / name).unlink(missing_ok=True)
    return {name: folder / name for names in found.values() for name in names}


def _place_script(script: Path, inputs: Mapping[str, Any], folder: Path) -> str:
    """Where it lies within a folder that is handed in, or beside inputs that keep their layout."""
    files = {name: at for name, at in inputs.items() if isinstance(at, Path)}
    place = next(
        (
            PurePosixPath(name, script.relative_to(at).as_posix()).as_posix()
            for name, at in files.items()
            if script.is_relative_to(at)
        ),
        None,
    )
    roots = {
        at.parents[len(parts) - 1]
        for name, at in files.items()
        if (parts := Path(name).parts) and at.parts[-len(parts) :] == parts
    }
    if place is None and len(roots) == 1 and _LOOKS_UP.search(_source_of(script).code):
        root = roots.pop()
        place = script.relative_to(root).as_posix() if script.is_relative_to(root) else None
    place = place or script.name
    (folder / place).parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(script, folder / place)
    return place


def _source_of(file: Path) -> Source:
    return read_source(file.name, file.read_bytes())


def _start_folder(placed: str, folder: Path) -> str:
    """The top, unless the script's relative paths fit a folder nearer to it better."""
    if "/" not in placed:
        return "."
    source = _source_of(folder / placed)
    named = PathReader([source]).mentions(source).names
    return best_folder(Inventory(folder), folders_above(placed), named)


def _files_in(folder: Path) -> dict[str, Path]:
    return {
        at.relative_to(folder).as_posix(): at for at in sorted(folder.rglob("*")) if at.is_file()
    }


def _backdate(folder: Path) -> dict[str, int]:
    """Any write then shows in a file's time, however coarse the clock. Returns the sizes."""
    files = _files_in(folder)
    for file in files.values():
        os.utime(file, ns=(_HANDED_IN_NS, _HANDED_IN_NS))
    return {name: file.stat().st_size for name, file in files.items()}


def _written(folder: Path, handed_in: Mapping[str, int], may_touch: bool) -> list[str]:
    """Touching a file sets both of its times alike, and writing it does not."""
    written = []
    for name, file in _files_in(folder).items():
        now = file.stat()
        touched = may_touch and now.st_atime_ns == now.st_mtime_ns
        untouched = now.st_mtime_ns == _HANDED_IN_NS or touched
        if not (untouched and handed_in.get(name) == now.st_size) and "__pycache__" not in name:
            written.append(name)
    return written


def _fitting(folder: Path, pattern: str, written: list[str]) -> list[str]:
    name = PurePosixPath(pattern).as_posix()
    if name in written or any(file.startswith(f"{name}/") for file in written):
        return [pattern]
    if (folder / name).is_dir():
        return [] if any((folder / name).iterdir()) else [pattern]
    fitting = {at.relative_to(folder).as_posix() for at in folder.glob(name)}
    return [file for file in written if file in fitting]


def _did_not_write(missing: list[str], written: list[str], folder: Path) -> str:
    names = [name + " (it was handed in)" * (folder / name).exists() for name in missing]
    wrote = some_of(written, 10)
    if is_confidential() and written:  # a file may be named after a person
        wrote = f"{len(written)} other files, whose names are withheld"
    return f"did not write {', '.join(names)}. It wrote {wrote or 'nothing'}"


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


def _note_uses(program: str, words: list[Any], folder: Path) -> str:
    """Another process cannot be watched, so whatever its command and its code name is counted.

    Returns that command and code.
    """
    given = [str(word) for word in words if not isinstance(word, Path)]
    named = [Path(word.rpartition("=")[2]) for word in given]
    named = [path for path in named if path.is_absolute()]
    files = [
        f for f in (*folder.rglob("*"), *named) if f.suffix.lower() in _PROGRAMS and f.is_file()
    ]
    text = "\n".join([*given, *(file.read_text("utf-8", "replace") for file in files)])
    sources = list(map(_source_of, files))
    commands = "\n".join([*given, *(s.code for s in sources if s.path.endswith(".sh"))])
    own = {path.stem for path in folder.rglob("*")}
    for word in dict.fromkeys([program, *_CALLED_PROGRAM.findall(commands)]):
        note_use(Use.PROGRAM, word)
        _note_versions(word, sources, given, own)
    mentioned = [Path(bare or quoted) for bare, quoted in _ABSOLUTE_PATH.findall(text)]
    for path in named + mentioned:
        if os.path.isfile(path) and not path.is_relative_to("/proc"):  # noqa: PTH113
            depends_on(path)
    for variable in {*variables_named(text), "PYTHONPATH"}:
        note_use(Use.VARIABLE, variable)
    for path in modules_on_path(text):
        depends_on(path)
    return text


def _note_versions(word: str, sources: list[Source], given: list[str], own: set[str]) -> None:
    if (program := describe_program(word)) is None or not program.version:
        return
    typed = language_of({"R": "a.R", "Python": "a.py"}.get(program.language, ""))
    code = [source for source in sources if source.language is typed]
    code += [Source("command", "\n".join(given), typed)] if typed else []
    libraries = installed(program, {name for one in code for name in libraries_named(one, own)})
    versions = {f"{name} ({program.language})": of for name, of in libraries.items() if of}
    note_versions({program.language: program.version, **versions})


def _place(content: Any, target: Path) -> None:
    """Copies, so that a script that saves over its input harms neither the data nor the store."""
    if isinstance(content, pd.Series | pd.DataFrame):
        content = with_index_as_columns(pd.DataFrame(content))
    if isinstance(content, Path) and content.is_dir():
        shutil.copytree(content, target, copy_function=shutil.copyfile, dirs_exist_ok=True)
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
