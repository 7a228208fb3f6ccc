"""The command that runs a script, and any file that must be written for it."""

import posixpath
import re
from pathlib import Path

from ....core.programs import Program
from ..languages import STATA_BATCH, Language, suffix_of
from .repairs import COPY
from .source import Source

STAND_INS = ".replikit-octave"
_STAND_IN_FILES = Path(__file__).parents[1] / "data"
_SCRIPT_SUFFIXES = {Language.R: ".R", Language.JULIA: ".jl", Language.STATA: ".do"}
_RENDER = (
    'if (requireNamespace("rmarkdown", quietly = TRUE) && rmarkdown::pandoc_available()) '
    "rmarkdown::render(commandArgs(TRUE), knit_root_dir = getwd()) else {"
    "knitr::opts_chunk$set(error = FALSE); knitr::opts_knit$set(root.dir = getwd()); "
    "knitr::knit(commandArgs(TRUE))}"
)
_OCTAVE_START = (
    "set(0, 'defaultfigurevisible', 'off'); warning('off', 'Octave:shadowed-function'); "
    "cellfun(@(p) pkg('load', p), intersect(cellfun(@(p) p.name, pkg('list'), 'UniformOutput', "
    "false), {'statistics', 'optim', 'io'})); "
)


def command_for(
    source: Source, folder: str, program: Program, goal: str = ""
) -> tuple[list[str], dict[str, str]]:
    """The words after the program, and the files to add to the copy. `source` is as repaired."""
    path, files = source.path, {}
    knits = "knitr" in dict(program.libraries)
    if suffix_of(path) == ".ipynb" or (suffix_of(path) == ".rmd" and not knits):
        path += _SCRIPT_SUFFIXES.get(source.language, ".py")
        files[path] = _as_python(source.text) if path.endswith(".py") else source.code
    file = posixpath.relpath(path, folder)
    file = f"./{file}" if file.startswith("-") else file
    match source.language:
        case Language.R if suffix_of(path) == ".rmd":
            return ["-e", _RENDER, file], files
        case Language.R if Path(program.path).stem == "R":
            return ["--no-echo", "--no-restore", f"--file={file}"], files
        case Language.PYTHON:
            return ["-u", *_as_module(source, file)], files
        case Language.STATA:
            return [STATA_BATCH, "do", file], files
        case Language.MAKE:
            return ["--keep-going", "-f", file, *filter(None, [goal])], files
        case Language.MATLAB:
            return _for_matlab(source, file, program), files
    return [file], files


def stand_ins_for(code: str) -> dict[str, str]:
    """Our own small versions of the MATLAB functions that this code calls and Octave lacks."""
    named = [file for file in sorted(_STAND_IN_FILES.glob("*.m")) if file.stem in code]
    if any(file.stem == "writematrix" for file in named):
        named.append(_STAND_IN_FILES / "writecell.m")
    return {f"{STAND_INS}/{file.name}": file.read_text("utf-8") for file in named}


def _for_matlab(source: Source, file: str, program: Program) -> list[str]:
    def quoted(text: str) -> str:
        return "'" + text.replace("'", "''") + "'"

    start = f"addpath({quoted(posixpath.join(COPY, posixpath.dirname(source.path)))}); "
    is_function = re.match(r"\s*function\b", source.bare)
    if program.language != "Octave":
        by_name = Path(file).stem.isidentifier()
        return [
            "-batch",
            start + (Path(file).stem if by_name else f"eval(fileread({quoted(file)}))"),
        ]
    start += f"if isfolder('{COPY}/{STAND_INS}') addpath('{COPY}/{STAND_INS}', '-end'); end; "
    run = Path(file).stem if is_function else f"source({quoted(file)})"
    return ["--no-window-system", "--quiet", "--no-history", "--eval", _OCTAVE_START + start + run]


def _as_module(source: Source, file: str) -> list[str]:
    """A script that imports from its own Python package runs only as a module of it."""
    top = file.partition("/")[0]
    is_inside = "/" in file and re.search(rf"(?m)^from +(\.|{re.escape(top)}[. ])", source.bare)
    parts = file.removesuffix(".py").split("/")
    return ["-m", ".".join(parts)] if is_inside and all(map(str.isidentifier, parts)) else [file]


def _as_python(cells: str) -> str:
    """A notebook's code as a script, so that Jupyter need not be installed."""

    def translate(found: re.Match[str]) -> str:
        indent, mark, rest = found[1], found[2], found[3].strip()
        word, _, argument = rest.partition(" ")
        if mark == "!":
            return f"{indent}__import__('subprocess').run({rest!r}, shell=True)"
        if word == "cd":
            return f"{indent}__import__('os').chdir({argument.strip(chr(34) + chr(39))!r})"
        if word == "run":
            return f"{indent}globals().update(__import__('runpy').run_path({argument!r}))"
        return indent + (argument if mark == "%" and word == "time" else "pass")

    magic = re.compile(r"(?m)^([ \t]*)(!(?!=)|%%?(?=[a-z]))(.*)$")
    return "import builtins; builtins.display = print\n" + magic.sub(translate, cells) + "\n"
