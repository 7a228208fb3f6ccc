"""The languages that packages are written in, and the program that runs each."""

import os
import re
from collections.abc import Mapping
from enum import StrEnum
from pathlib import PurePosixPath

from ...core.programs import find_program


class Language(StrEnum):
    R = "R"
    PYTHON = "Python"
    STATA = "Stata"
    MATLAB = "MATLAB"
    JULIA = "Julia"
    SHELL = "shell"
    MAKE = "Make"
    SETTINGS = "settings"
    """YAML, TOML and the like: never run, but they may hold the authors' paths."""


LANGUAGES = {
    ".r": Language.R,
    ".rmd": Language.R,
    ".py": Language.PYTHON,
    ".ipynb": Language.PYTHON,
    ".do": Language.STATA,
    ".m": Language.MATLAB,
    ".jl": Language.JULIA,
    ".sh": Language.SHELL,
}
# On Windows /b would end with a box to click.
STATA_BATCH = "/e" if os.name == "nt" else "-b"
HOW_TO_GET = {
    Language.R: "Install it (apt install r-base, or conda install -c conda-forge r-base)",
    Language.PYTHON: "Install it (apt install python3)",
    Language.STATA: "It needs a licence. Put it on the PATH",
    Language.MATLAB: "Install it, or Octave (apt install octave)",
    Language.JULIA: "Install it (conda install -c conda-forge julia)",
    Language.SHELL: "Install it (apt install bash; on Windows, Git Bash)",
    Language.MAKE: "Install it (apt install make)",
}
_PROGRAMS = {
    Language.R: ("r", ["Rscript"]),
    Language.PYTHON: ("py", ["python"]),
    Language.STATA: ("do", ["stata-mp", "stata-se", "stata"]),
    Language.MATLAB: ("m", ["matlab", "octave", "octave-cli"]),
    Language.JULIA: ("jl", ["julia"]),
    Language.SHELL: ("sh", ["bash", "sh"]),
    Language.MAKE: ("make", ["make", "gmake"]),
}
_STATA_ERROR = re.compile(rb"^r\((\d+)\);\s*$", re.MULTILINE)


def suffix_of(path: str) -> str:
    return PurePosixPath(path).suffix.lower()


def language_of(path: str) -> Language | None:
    name = PurePosixPath(path).name.lower()
    if name in ("makefile", "gnumakefile") or name.endswith(".mk"):
        return Language.MAKE
    return Language.R if name == ".rprofile" else LANGUAGES.get(suffix_of(path))


def setting_for(language: Language) -> str:
    return f"programs.{'R' if language is Language.R else _PROGRAMS[language][0]}"


def program_for(language: Language, programs: Mapping[str, str], path: str = "") -> str | None:
    """The program that the settings name for this file or its language, or else the usual one."""
    key, usual = _PROGRAMS[language]
    named = programs.get(suffix_of(path)[1:]) or programs.get(key)
    return next(filter(None, map(find_program, [named] if named else usual)), None)


def stata_error(log: bytes) -> str:
    """Stata exits with 0 whatever happens, and tells only its log."""
    error = _STATA_ERROR.search(log)
    return f"stopped with Stata's error {error[1].decode()}" if error else ""
