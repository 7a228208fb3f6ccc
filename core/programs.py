"""Asks an outside program for its version and its libraries."""

import itertools
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

_ANSWER_WITHIN_S = 120
_ASK_PYTHON = """
import importlib.metadata as m, json, sys
found = {}
for d in m.distributions():
    found.setdefault(d.metadata["Name"] or "", d.version)
print(json.dumps([sys.version.split()[0], found]))
"""
_ASK_R = (
    "p <- utils::installed.packages(); p <- p[!duplicated(p[, 1]), ]; "
    """cat(sprintf('\\n["%s", {%s}]', getRversion(), """
    """paste(sprintf('"%s": "%s"', p[, 1], p[, 'Version']), collapse = ', ')))"""
)


@dataclass(frozen=True)
class Program:
    path: str
    language: str = ""
    """`Python` or `R`; empty for a program that is known only by its own file."""
    version: str = ""
    libraries: tuple[tuple[str, str], ...] = ()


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
    else:
        return Program(path)
    try:
        answer = subprocess.run(
            [path, *question],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_ANSWER_WITHIN_S,
        )
        version, libraries = json.loads(answer.stdout.splitlines()[-1])
    except (OSError, subprocess.TimeoutExpired, IndexError, ValueError, TypeError):
        return Program(path)
    return Program(path, language, version, tuple(sorted(libraries.items())))
