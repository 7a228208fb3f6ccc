"""What a script takes from outside its package. That cannot be watched, so what it names counts."""

import hashlib
import itertools
import os
import re
from collections.abc import Iterable
from pathlib import Path

from .kinds import is_result

_VARIABLE = re.compile(r"""(?:(?:getenv|environ|ENV)(?:\.get)?\s*[(\[]\s*["']|: *env\w* +)(\w+)""")
_MOST_FILES = 20_000


def variables_named(code: str, with_dollars: bool = True) -> set[str]:
    return {*_VARIABLE.findall(code), *re.findall(r"\$[{(]?(\w+)", code if with_dollars else "")}


def modules_on_path(code: str) -> list[Path]:
    """The modules that the code imports from the folders of PYTHONPATH."""
    imported = sorted(set(re.findall(r"(?:import|from) +(\w+)", code)))
    places = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    paths = (Path(at, name + end) for at in places for name in imported for end in ("", ".py"))
    return [path for path in paths if path.exists()]


def stamps_under(path: str) -> dict[str, str]:
    """The size and time of a file, or of each file in a folder."""
    place = Path(os.path.expanduser(path))  # noqa: PTH111
    files = (Path(at, name) for at, _, names in os.walk(place) for name in names)
    stamps = {}
    for file in itertools.islice(files, _MOST_FILES) if os.path.isdir(place) else [place]:  # noqa: PTH112
        try:
            stamps[file.as_posix()] = f"{(status := file.stat()).st_size}:{status.st_mtime_ns}"
        except (OSError, ValueError):
            continue
    return stamps


def state_of(stamps: dict[str, str]) -> str:
    return hashlib.sha256(ascii(sorted(stamps.items())).encode()).hexdigest()


def inputs_among(before: dict[str, dict[str, str]]) -> dict[str, str]:
    """The state of each path that a script left alone. What it changed is a log or an output."""
    states = {}
    for path, stamps in before.items():
        if (now := stamps_under(path)) == stamps:
            states[path] = state_of(stamps)
        else:
            kept: Iterable[str] = (at for at in stamps if now.get(at) == stamps[at])
            data = (at for at in kept if is_result(Path(at).name) and not at.endswith(".txt"))
            states |= {at: state_of({at: stamps[at]}) for at in data}
    return states
