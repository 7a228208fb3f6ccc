"""Digests of what a step was seen to use, to tell whether a stored result still stands."""

import ast
import os
import sys
from collections.abc import Iterable, Mapping
from importlib.machinery import PathFinder
from pathlib import Path

from ...core.programs import describe_program
from ...core.uses import Use
from ..digests import FileDigests, digest_of
from .code import parse_without_prose

PLACE = "place of the study"
ABSENT = "absent"


class Surroundings:
    """Uses are named `KIND NAME`. One run asks about each only once."""

    def __init__(self, digests: FileDigests) -> None:
        self._digests = digests
        self._known: dict[str, str] = {}

    def digest(self, use: str, key: str, places: Iterable[str]) -> str:
        """Mixed with the key, so that a variable's value cannot be looked up from its digest."""
        if use == PLACE:
            return digest_of([key, *places])
        if use not in self._known:
            kind, _, name = use.partition(" ")
            self._known[use] = self._look_at(Use(kind), name)
        return digest_of([key, self._known[use]])

    def changed(self, uses: Mapping[str, str], key: str, places: Iterable[str]) -> list[str]:
        return [use for use, was in uses.items() if self.digest(use, key, places) != was]

    def assume(self, use: str, state: str) -> None:
        self._known[use] = state

    def _look_at(self, kind: Use, name: str) -> str:
        try:
            match kind:
                case Use.FILE:
                    return self._contents(Path(name))
                case Use.LISTING:
                    found = (entry.name for entry in Path(name).iterdir())
                    return digest_of(sorted(n for n in found if not n.startswith((".", "__py"))))
                case Use.PRESENCE:
                    return "folder" if Path(name).is_dir() else str(Path(name).exists())
                case Use.VARIABLE:
                    return digest_of(sorted(users_variables()) if name == "*" else os.getenv(name))
                case Use.MODULE if name.endswith(".py"):
                    return module_digest(Path(name).read_bytes())
                case Use.MODULE:
                    parent = sys.modules.get(name.rpartition(".")[0])
                    found_now = PathFinder.find_spec(name, getattr(parent, "__path__", None))
                    return "present" if found_now else ABSENT
                case Use.PROGRAM:
                    return self._program(name)
        except OSError:
            return ABSENT

    def _contents(self, path: Path) -> str:
        if not path.is_dir():
            return self._digests.of(str(path.absolute()))[0]
        files = (at for at in sorted(path.rglob("*")) if at.is_file() and at.suffix != ".pyc")
        return digest_of([[at.relative_to(path).as_posix(), self._contents(at)] for at in files])

    def _program(self, word: str) -> str:
        if (program := describe_program(word)) is None:
            return ABSENT
        if program.version:
            return digest_of([program.language, program.version, program.libraries])
        return self._contents(Path(program.path))


def module_digest(source: bytes) -> str:
    return digest_of(ast.dump(parse_without_prose(source)))


# replikit, Dask, Prefect or the shell sets these anew for each run.
_OF_THE_RUN: tuple[str, ...] = (
    "PREFECT_",
    "DASK_",
    "REPLIKIT_",
    "MALLOC_",
    "PYTEST_",
    "DO_NOT_TRACK",
    "no_proxy",
)
_OF_THE_RUN += ("PYTHONHASHSEED", "OMP_NUM", "MKL_NUM", "OPENBLAS_NUM", "OLDPWD", "SHLVL")


def is_of_the_run(variable: str) -> bool:
    return variable == "_" or variable.startswith(_OF_THE_RUN)


def users_variables() -> list[str]:
    return [name for name in os.environ if not is_of_the_run(name)]
