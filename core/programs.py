"""Asks an outside program for its version and its libraries."""

import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

_ANSWER_WITHIN_S = 120
_ASK_PYTHON = """
import importlib.metadata as m, json, pkgutil, sys
found, modules = {}, {module.name: "" for module in pkgutil.iter_modules()}
for d in m.distributions():
    about = d.metadata
    found.setdefault(about["Name"] or "", about["Version"])
    modules.update(dict.fromkeys((d.read_text("top_level.txt") or "").split(), about["Name"]))
print(json.dumps([sys.version.split()[0], found, modules]))
"""
_ASK_R = (
    "p <- utils::installed.packages(); p <- p[!duplicated(p[, 1]), ]; "
    """cat(sprintf('\\n["%s", {%s}]', getRversion(), """
    """paste(sprintf('"%s": "%s"', p[, 1], p[, 'Version']), collapse = ', ')))"""
)
_ASK_OCTAVE = (
    r"""p = cellfun(@(p) sprintf('"%s": "%s"', p.name, p.version), pkg('list'), 'UniformOutput', """
    r"""false); printf('\n["%s", {%s}]', version, strjoin(p, ', '))"""
)
_ASK_JULIA = r"""print("\n[\"", VERSION, "\", {}]")"""


@dataclass(frozen=True)
class Program:
    path: str
    language: str = ""
    """`Python`, `R`, `Octave` or `Julia`; empty for one that is known only by its own file."""
    version: str = ""
    libraries: tuple[tuple[str, str], ...] = ()
    modules: tuple[tuple[str, str], ...] = ()
    """What Python can import, each with its library if that is known."""


def find_program(word: str) -> str | None:
    """`python` is the Python that runs replikit."""
    return sys.executable if word == "python" else shutil.which(word) or _installed(word)


def _installed(word: str) -> str | None:
    """Stata's and R's installers leave the PATH alone on Windows and macOS. The latest counts."""
    if word.startswith("stata"):
        name = f"Stata{word[6:].upper() or '[BI][EC]'}"
        patterns = [
            f"Stata*/{name}-64.exe",
            f"Stata*/{name}.exe",
            f"Stata*/{name}.app/*/MacOS/{word}",
        ]
        patterns += [f"Stata*/{name}.app/*/MacOS/Stata*", f"stata*/{word}"]
        on_path = [
            f"Stata{edition}-64" for edition in ([word[6:].upper()] if word[6:] else ["BE", ""])
        ]
        if found := next(filter(None, map(shutil.which, on_path)), None):
            return found
    else:
        patterns = ["R/R-*/bin/Rscript.exe"] if word == "Rscript" else []
    roots = [os.environ.get("PROGRAMFILES"), "/Applications", "/usr/local"]
    for root, pattern in itertools.product(filter(None, roots), patterns):
        if files := [file for file in Path(root).glob(pattern) if file.is_file()]:
            return str(max(files, key=lambda file: list(map(int, re.findall(r"\d+", str(file))))))
    return None


def describe_program(word: str) -> Program | None:
    """None if it is not installed."""
    if (path := find_program(word)) is None:
        return None
    name = Path(path).name.lower().removesuffix(".exe")
    if name.startswith(("python", "pypy")):
        # Without this, the working folder would count as a place for libraries.
        language, question = "Python", ["-c", "import sys; del sys.path[0]" + _ASK_PYTHON]
    elif name in ("rscript", "r"):
        language, question = "R", ["--no-echo"] * (name == "r") + ["-e", _ASK_R]
    elif name.startswith("octave"):
        language, question = "Octave", ["--no-window-system", "-qH", "--eval", _ASK_OCTAVE]
    elif name == "julia":
        language, question = "Julia", ["-e", _ASK_JULIA]
    else:
        return Program(path)
    try:
        # In the user's folder, R and Octave would run whatever start-up file lies there.
        with tempfile.TemporaryDirectory() as empty:
            answer = subprocess.run(
                [Path(path).absolute(), *question],
                cwd=empty,
                env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_ANSWER_WITHIN_S,
            )
        version, libraries, *modules = json.loads(answer.stdout.splitlines()[-1])
    except (OSError, subprocess.TimeoutExpired, IndexError, ValueError, TypeError):
        return Program(path)
    provided = tuple(sorted(modules[0].items())) if modules else ()
    return Program(path, language, version, tuple(sorted(libraries.items())), provided)
