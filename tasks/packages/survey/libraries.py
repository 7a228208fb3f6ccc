"""The libraries that a script names, and the command that installs one."""

import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path

from ....core.programs import Program
from ..languages import Language
from .order import imported_modules
from .source import Source

GET_DYNARE = "Install it (apt install dynare), and put it on the path of MATLAB or Octave"
_DISTRIBUTIONS = {
    "sklearn": "scikit-learn",
    "skimage": "scikit-image",
    "PIL": "pillow",
    "cv2": "opencv-python",
    "yaml": "PyYAML",
    "bs4": "beautifulsoup4",
    "docx": "python-docx",
    "dateutil": "python-dateutil",
    "dotenv": "python-dotenv",
    "mpl_toolkits": "matplotlib",
    "pylab": "matplotlib",
}
_R_LOADS = re.compile(
    r"""\b(?:library|require|requireNamespace(?=\(\s*["']))\(\s*["']?([\w.]+)["']?\s*"""
    r"""(?:\)|,(?![^)]*character))"""
    r"|\b([A-Za-z][\w.]+):::?\w"
)
_R_LISTS = re.compile(
    r"(?i)p_load\((?![^)]*char)([^)]*)|(?:packages|pkgs|libs|libraries)\w*\s*(?:<-|=)\s*c\(([^)]*)"
)
_FROM_SSC = (
    *("reghdfe", "ftools", "ivreg2", "ivreghdfe", "ranktest", "outreg2", "coefplot", "binscatter"),
    *("winsor2", "rdrobust", "boottest", "gtools", "ppmlhdfe", "psmatch2", "csdid", "spmap"),
)
_IN_PACKAGE = {"esttab": "estout", "eststo": "estout", "estout": "estout", "iebaltab": "ietoolkit"}


def libraries_named(source: Source, own_names: Iterable[str] = ()) -> set[str]:
    """`own_names` are the package's own modules and folders."""
    if source.language is Language.PYTHON:
        tops = {module.partition(".")[0] for module in imported_modules(source)}
        return tops - {"", *sys.stdlib_module_names, *own_names}
    if source.language is Language.R:
        found = {loaded or used for loaded, used in _R_LOADS.findall(source.code)}
        for lists in _R_LISTS.findall(source.code):
            listed = re.sub(r"[\w.]+\s*=[^,]*", "", "".join(lists))
            found.update(re.findall(r"[A-Za-z][\w.]+", listed))
        return found - {"rstudioapi"}
    if source.language is Language.STATA:
        commands = {call.name for call in source.calls}
        return {_IN_PACKAGE.get(c, c) for c in commands & {*_FROM_SSC, *_IN_PACKAGE}}
    if source.language is Language.MATLAB:
        return set(re.findall(r"\bpkg +load +([\w-]+)", source.code))
    return set()


def installed(program: Program, names: Iterable[str]) -> dict[str, str | None]:
    """Each library's version, or None if it is absent, under the name that installs it."""
    versions = {_plain(name): version for name, version in program.libraries}
    provided = dict(program.modules)
    found: dict[str, str | None] = {}
    for name in sorted(names, key=str.casefold):
        is_python = program.language == "Python"
        own = (provided.get(name) or _DISTRIBUTIONS.get(name, name)) if is_python else name
        found[own] = versions.get(_plain(own), "present" if name in provided else None)
    return found


def _plain(name: str) -> str:
    return name.lower().replace("_", "-")


def install_command(language: Language, program: str, names: Iterable[str]) -> str:
    listed = list(names)
    if language is Language.R:
        quoted = ", ".join(f'"{name}"' for name in listed)
        return shlex.join([program, "-e", f"install.packages(c({quoted}))"])
    if language is Language.STATA:
        return "; ".join(f"ssc install {name}" for name in listed)
    if language is Language.MATLAB:
        return shlex.join([Path(program).name, "--eval", f"pkg install -forge {' '.join(listed)}"])
    if language is Language.JULIA:
        return shlex.join([program, "-e", f'using Pkg; Pkg.add("{listed[0]}")'])
    return shlex.join(
        [program, "-m", "pip", "install", *(_DISTRIBUTIONS.get(n, n) for n in listed)]
    )
