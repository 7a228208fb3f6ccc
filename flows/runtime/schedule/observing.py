"""Sees the files, folders, variables and modules that a step uses beside its arguments."""

import contextlib
import functools
import os
import re
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

from ....core.errors import PassingFaultError
from ....core.uses import Use, uses_going_to
from ....storage.digests import digest_of, stamp_of
from ....storage.keys.libraries import PACKAGE_FOLDER, is_library_file, is_users_file
from ....storage.keys.own_modules import importing_from_source
from ....storage.keys.uses import ABSENT, PLACE, Surroundings, is_of_the_run, module_digest

_STANDARD = sysconfig.get_path("stdlib")
_RUNTIME = str(PACKAGE_FOLDER / "flows")
_OF_THE_SYSTEM = ("/proc/", "/sys/", "/dev/")
# Where libraries keep fonts, caches and the like.
_OF_LIBRARIES = re.compile(r"^/(etc|usr|System|Library)/|[\\/](\.cache|\.config|AppData)[\\/]")
OF_THE_MACHINE = re.compile(
    r"HOME|USER\w*|LOGNAME|PATH|PWD|TE?MP\w*|XDG_.*|\w*DISPLAY|\w*TERM\w*|COLUMNS|LINES|LANG\w*"
    r"|LC_.*|\w*_proxy|MPL.*|JUPYTER.*|\w*COLOR\w*|SSL_.*|\w*_CA_BUNDLE",
    re.IGNORECASE,
)


class _Caller(Enum):
    STEP = auto()
    """The user's code, perhaps through the standard library."""
    LIBRARY = auto()
    OTHER = auto()
    """An import, a traceback, or replikit at its own work."""


class Observer:
    def __init__(self, known: Iterable[Path], named: Iterable[str] = ()) -> None:
        """`known` are the step's inputs, and the folders that replikit itself looks after.

        `named` are files that it may read unseen. Those that exist when it ends are counted.
        """
        self._named = list(named)
        self._known = [Path(os.path.realpath(place)) for place in known]
        self._seen: dict[str, str | None] = {}
        """By use: a file's stamp, or else its state, as it was when the step met it."""
        self._written: set[str] = set()
        self._environment = dict(os.environ)
        self._older_threads = set(threading.enumerate()) - {threading.current_thread()}
        self._going_through_all: set[CodeType | None] = set()
        self._busy = threading.local()
        self.undeclared: list[str] = []

    @contextlib.contextmanager
    def watching(self, own_code: bool) -> Iterator[None]:
        """replikit's own steps say what they use. A user's are watched, one at a time."""
        with contextlib.ExitStack() as stack:
            stack.enter_context(uses_going_to(self._note))
            if own_code:
                stack.enter_context(importing_from_source(self._on_import))
                stack.enter_context(_hooks_calling(self._on_event))
            yield

    def uses(self, surroundings: Surroundings, key: str, places: Iterable[str]) -> dict[str, str]:
        for name in filter(os.path.isfile, self._named):
            shapefile = Path(name).suffix.lower() == ".shp"
            for file in Path(name).parent.glob(f"{Path(name).stem}.???") if shapefile else [name]:
                if self._is_outside(os.path.realpath(file)):
                    self._note(Use.FILE, str(file))
        for use, state in list(self._seen.items()):
            kind, _, name = use.partition(" ")
            if kind != Use.FILE and state is not None:
                surroundings.assume(use, state)
            elif kind == Use.FILE and state != (now := _stamp(name)):
                if now == ABSENT:  # a temporary file
                    del self._seen[use]
                elif state == ABSENT or os.path.realpath(name) in self._written:
                    surroundings.assume(use, str(state))
                else:
                    raise PassingFaultError(f"{name} changed while the step was reading it.")
        self.undeclared = [name for name in self.undeclared if f"{Use.FILE} {name}" in self._seen]
        # A copy of the study elsewhere has the same key, and may have other files beside it.
        located = any(Path(use.partition(" ")[2]).is_absolute() for use in self._seen)
        names = [*self._seen, *[PLACE] * located]
        return {use: surroundings.digest(use, key, places) for use in names}

    def _note(self, kind: Use, name: str, state: str | None = None) -> None:
        if (use := f"{kind} {name}") in self._seen:
            return
        if kind is Use.FILE:
            state = _stamp(name)
        elif kind is Use.VARIABLE and name != "*":
            state = digest_of(self._environment.get(name.upper() if os.name == "nt" else name))
        if kind is not Use.VARIABLE or not is_of_the_run(name):
            self._seen[use] = state

    def _on_import(self, name: str, file: str | None) -> None:
        if file:
            self._busy.now = True
            self._note(Use.MODULE, file, module_digest(Path(file).read_bytes()))
            self._busy.now = False
        elif self._caller(through_imports=True)[0] is _Caller.STEP:
            self._note(Use.MODULE, name, ABSENT)

    def _on_event(self, event: str, subject: Any, flags: int = 0) -> None:
        if getattr(self._busy, "now", False):
            return
        self._busy.now = True
        try:
            caller, code = self._caller()
            if caller is _Caller.OTHER:
                return
            if event == "process":
                self._on_process(subject, caller)
            elif event == "variable":
                self._on_variable(subject, caller, code)
            elif isinstance(subject, str | bytes | os.PathLike) or event == "listing":
                self._on_path(event, "." if subject is None else subject, flags, caller)
        finally:
            self._busy.now = False

    def _on_variable(self, name: Any, caller: _Caller, code: CodeType | None) -> None:
        if caller is _Caller.LIBRARY and name == "*":
            self._going_through_all.add(code)
        idle = code in self._going_through_all or OF_THE_MACHINE.fullmatch(str(name))
        if isinstance(name, str) and (caller is _Caller.STEP or not idle):
            self._note(Use.VARIABLE, name)

    def _on_process(self, command: Any, caller: _Caller) -> None:
        words = list(map(os.fsdecode, command if isinstance(command, list | tuple) else [command]))
        if caller is _Caller.STEP and words:
            self._note(Use.PROGRAM, words[0])
            self._named += [*words, *re.findall(r"[^\s\"'=<>|;]+", " ".join(words))]

    def _is_outside(self, real: str) -> bool:
        """Of the system, the libraries, the step's inputs and what the step itself has written."""
        places = [*self._known, *map(Path, self._written)]
        covered = any(map(Path(real).is_relative_to, places))
        return not covered and not real.startswith(_OF_THE_SYSTEM) and is_users_file(real)

    def _on_path(self, event: str, subject: Any, flags: int, caller: _Caller) -> None:
        if isinstance(subject, int) or "\0" in (name := os.fsdecode(subject)) or not name:
            return
        real = os.path.realpath(name)
        idle = caller is _Caller.LIBRARY and (event == "presence" or _OF_LIBRARIES.search(real))
        if idle or not self._is_outside(real):
            return
        if event == "listing":
            self._note(Use.LISTING, name)
        elif event == "presence":
            self._note(Use.PRESENCE, name)
        elif event == "made":
            self._written.update([] if Path(real).exists() else [real])
        elif not Path(real).is_dir():
            if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
                self._note(Use.FILE, name)
                self.undeclared += [name] * (Path(real).exists() and name not in self.undeclared)
            if flags & (os.O_WRONLY | os.O_RDWR):
                self._written.add(real)

    def _caller(self, through_imports: bool = False) -> tuple[_Caller, CodeType | None]:
        """Who is behind this call, and the first code on the way that is not Python's own."""
        library = None
        frame: FrameType | None = sys._getframe(1)
        while frame:
            file = frame.f_code.co_filename
            importing = file.startswith("<frozen importlib") or file.endswith("own_modules.py")
            if file.endswith("linecache.py") or (importing and not through_imports):
                return _Caller.OTHER, None
            if file != __file__ and not importing and not _is_standard(file):
                if file.startswith(_RUNTIME):
                    return _Caller.OTHER, None
                if is_users_file(file):
                    return (_Caller.LIBRARY if library else _Caller.STEP), library
                library = library or frame.f_code
            frame = frame.f_back
        started_by_step = threading.current_thread() not in self._older_threads
        return (_Caller.LIBRARY if started_by_step else _Caller.OTHER), library


@functools.cache
def _is_standard(file: str) -> bool:
    within = file.startswith(("<frozen", _STANDARD))
    return within and is_library_file(file) and "-packages" not in file


def _stamp(name: str) -> str:
    try:
        return stamp_of(str(Path(name).absolute()))
    except OSError:
        return ABSENT


_listeners: list[Callable[..., None]] = []
_EVENTS = {
    "open": "open",
    "sqlite3.connect": "open",
    "os.listdir": "listing",
    "os.scandir": "listing",
    "os.mkdir": "made",
    "os.system": "process",
    "subprocess.Popen": "process",
}


@functools.cache
def _add_audit_hook() -> None:
    """Python cannot remove a hook, so there is one, which does nothing between steps."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _listeners and event in _EVENTS:
            subject = arguments[event == "subprocess.Popen"]
            _listeners[-1](_EVENTS[event], subject, arguments[2] if event == "open" else 0)

    sys.addaudithook(hook)


@contextlib.contextmanager
def _hooks_calling(listener: Callable[..., None]) -> Iterator[None]:
    """Python audits neither the environment nor `stat`, so those are wrapped."""
    _add_audit_hook()
    environ: Any = type(os.environ)
    get, iterate, stat = environ.__getitem__, environ.__iter__, os.stat

    def watched_get(self: Any, name: Any) -> Any:
        listener("variable", name)
        return get(self, name)

    def watched_iterate(self: Any) -> Any:
        listener("variable", "*")
        return iterate(self)

    def watched_stat(path: Any, **options: Any) -> os.stat_result:
        if _listeners and options.get("dir_fd") is None:
            listener("presence", path)
        return stat(path, **options)

    abilities = [s for s in (os.supports_dir_fd, os.supports_follow_symlinks) if stat in s]
    environ.__getitem__, environ.__iter__, os.stat = watched_get, watched_iterate, watched_stat
    for functions in abilities:
        functions.add(watched_stat)
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.pop()
        environ.__getitem__, environ.__iter__, os.stat = get, iterate, stat
        for functions in abilities:
            functions.discard(watched_stat)
