"""The private copy in which scripts run, and what can be seen there of their reads and writes.

A copy serves one script at a time and is then reused, so the data are copied once per worker.
Before a script starts, every access time is set far back: what it reads or lists gets a new one.
"""

import contextlib
import hashlib
import itertools
import json
import os
import posixpath
import shutil
import stat
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from .survey.repairs import COPY
from .survey.source import encode

_UNREAD_NS = 10**18
_CLOCK_STEP_NS = 3 * 10**9
# Scripts that write to ../output or ../../output still write within our own folder.
_ABOVE = "_/_"


@dataclass(frozen=True)
class Entry:
    """A file as a script should find it."""

    sha256: str
    size: int
    maker: str = ""
    """The step that wrote it; empty for a file of the package."""
    text: str | None = None
    """Our version of a file of the package, or one that we add."""


@dataclass
class Seen:
    read: set[str] = field(default_factory=set)
    listed: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)
    removed: set[str] = field(default_factory=set)
    folders: set[str] = field(default_factory=set)
    """Those that it made."""


class PrivateCopy:
    def __init__(self, slot: Path, name: str) -> None:
        self._top, self._index = slot / "files", slot / "index.json"
        self._inner = f"{_ABOVE}/{name}"
        self.root = self._top / self._inner
        self._held: dict[str, list] = {}
        """For each file whose contents are known: its checksum, and its stamp."""
        with contextlib.suppress(OSError, ValueError):
            self._held = json.loads(self._index.read_bytes())
        self._index.unlink(missing_ok=True)  # if we are killed, nothing here is trusted again
        self._files: dict[str, os.stat_result] = {}
        self._folders: dict[str, os.stat_result] = {}
        self.root.mkdir(parents=True, exist_ok=True)
        self.sees_reads = sees_reads(slot)

    def prepare(
        self, view: Mapping[str, Entry], folders: Iterable[str], fetch: Callable[[str, Entry], Path]
    ) -> None:
        """Make the copy hold these files and folders, and no others."""
        wanted = {".", "..", "../..", *folders}
        wanted |= {above for path in (*view, *wanted) for above in _parents(path)}
        files, found = self._scan()
        for path, status in files.items():
            if path not in view or self._held.get(path) != [view[path].sha256, *_stamp(status)]:
                self._held.pop(path, None)
                _remove(self.root / path)
        for path in found.keys() - wanted:
            _remove(self.root / path)
        for path in sorted(wanted - found.keys()):
            (self.root / path).mkdir(parents=True, exist_ok=True)
        for path, entry in view.items():
            if path not in self._held or path not in files:
                self._place(path, entry, fetch)
        files, self._folders = self._scan()
        latest = time.time_ns() - _CLOCK_STEP_NS  # so that any write gives a later time
        for path, status in files.items():
            if status.st_atime_ns != _UNREAD_NS or status.st_mtime_ns > latest:
                os.utime(self.root / path, ns=(_UNREAD_NS, min(status.st_mtime_ns, latest)))
                files[path] = (self.root / path).stat()
        for path, status in self._folders.items():
            os.utime(self.root / path, ns=(_UNREAD_NS, status.st_mtime_ns))
        self._files = files
        self._held = {path: [view[path].sha256, *_stamp(files[path])] for path in files}

    def observe(self, view: Mapping[str, Entry]) -> Seen:
        files, folders = self._scan()
        seen = Seen(removed=self._files.keys() - files.keys())
        seen.folders = folders.keys() - self._folders.keys()
        seen.listed = {p for p in self._folders if p not in folders or _was_read(folders[p])}
        seen.read |= seen.removed  # it may have been moved, or read first
        by_inode = {status.st_ino: path for path, status in self._files.items()}
        for path, now in files.items():
            earlier = self._files.get(path)
            if stat.S_ISLNK(now.st_mode):
                seen.read.update(self._dissolve(path, seen))
            elif earlier is None:
                seen.written.add(path)
                if now.st_nlink > 1 and now.st_ino in by_inode:
                    seen.read.add(by_inode[now.st_ino])
            elif (now.st_size, now.st_mtime_ns, now.st_ino) != _stamp(earlier)[:3]:
                seen.written.add(path)
                if _was_read(now) or _was_appended_to(self.root / path, view[path]):
                    seen.read.add(path)
            elif _was_read(now):
                seen.read.add(path)
        if not self.sees_reads:
            seen.read, seen.listed = set(self._files), set(self._folders)
        for path in seen.written:
            self._held.pop(path, None)
        return seen

    def remember(self, path: str, sha256: str) -> None:
        """A file that the script wrote can stay for the next one, if it shares no other name."""
        if (status := (self.root / path).stat()).st_nlink == 1:
            self._held[path] = [sha256, *_stamp(status)]

    def close(self) -> None:
        self._index.write_text(json.dumps(self._held), encoding="utf-8")

    def _dissolve(self, path: str, seen: Seen) -> list[str]:
        """A link becomes a copy of what it leads to, which the script thereby read."""
        link = self.root / path
        target = Path(os.path.realpath(link))
        link.unlink()
        if not target.exists():
            return []
        (shutil.copytree if target.is_dir() else shutil.copyfile)(target, link)
        inner = [at for at in link.rglob("*") if at.is_file()] if target.is_dir() else [link]
        seen.written.update(at.relative_to(self.root).as_posix() for at in inner)
        origin = Path(os.path.relpath(target, self.root.resolve())).as_posix()
        return [at for at in self._files if f"{at}/".startswith(f"{origin}/")]

    def _place(self, path: str, entry: Entry, fetch: Callable[[str, Entry], Path]) -> None:
        target = self.root / path
        if entry.text is not None:
            target.write_bytes(encode(entry.text.replace(COPY, self.root.as_posix())))
            is_program = entry.text.startswith("#!")
        else:
            origin = fetch(path, entry)
            shutil.copyfile(origin, target)
            status = origin.stat()
            os.utime(target, ns=(_UNREAD_NS, status.st_mtime_ns))
            with target.open("rb") as file:  # neither a zip nor the store keeps the right to run
                is_program = file.read(4).startswith((b"#!", b"\x7fELF"))
            is_program |= bool(status.st_mode & 0o100)
        if is_program or path.endswith(".sh"):
            target.chmod(0o700)

    def _scan(self) -> tuple[dict[str, os.stat_result], dict[str, os.stat_result]]:
        """Each folder is looked at before it is listed, which counts as reading it."""
        files, folders = {}, {"../..": self._top.stat()}
        waiting = [(str(self._top), "")]
        for folder, prefix in waiting:
            for entry in list(os.scandir(folder)):
                status, inner = os.lstat(entry.path), prefix + entry.name
                path = inner.removeprefix(f"{self._inner}/")
                path = posixpath.relpath(f"/{inner}", f"/{self._inner}") if path == inner else path
                if stat.S_ISDIR(status.st_mode):
                    folders[path] = status
                    waiting.append((entry.path, f"{inner}/"))
                elif stat.S_ISREG(status.st_mode) or stat.S_ISLNK(status.st_mode):
                    files[path] = status
        return files, folders


@contextlib.contextmanager
def free_copy(place: Path, name: str) -> Iterator[PrivateCopy]:
    """The first copy that no other script is using. A new one is made only if all are busy."""
    place.mkdir(parents=True, exist_ok=True)
    for number in itertools.count():
        try:
            held = FileLock(place / f"{number}.lock").acquire(timeout=0)
        except Timeout:
            continue
        with held:
            copy = PrivateCopy(place / str(number), name)
            yield copy
            copy.close()
            return


def remove_copies(place: Path) -> None:
    for slot in place.glob("*/"):
        with contextlib.suppress(Timeout, OSError), FileLock(slot.with_suffix(".lock"), timeout=0):
            shutil.rmtree(slot, ignore_errors=True)


def sees_reads(folder: Path) -> bool:
    """Whether this file system notes each reading of a file and of a folder, and at once."""
    if os.name == "nt":
        return False
    probe = folder / "probe" / "file"
    probe.parent.mkdir(exist_ok=True)
    probe.write_bytes(b"probe")
    for path in (probe, probe.parent):
        os.utime(path, ns=(_UNREAD_NS, time.time_ns()))
    was_set = not any(_was_read(path.stat()) for path in (probe, probe.parent))
    probe.read_bytes(), list(probe.parent.iterdir())
    return was_set and all(_was_read(path.stat()) for path in (probe, probe.parent))


def _was_read(status: os.stat_result) -> bool:
    return status.st_atime_ns != _UNREAD_NS


def _was_appended_to(file: Path, earlier: Entry) -> bool:
    if file.stat().st_size <= earlier.size:
        return False
    digest, left = hashlib.sha256(), earlier.size
    with file.open("rb") as opened:
        while left and (block := opened.read(min(left, 1 << 22))):
            digest.update(block)
            left -= len(block)
    return digest.hexdigest() == earlier.sha256


def _stamp(status: os.stat_result) -> tuple[int, int, int, int]:
    return status.st_size, status.st_mtime_ns, status.st_ino, status.st_ctime_ns


def _parents(path: str) -> Iterator[str]:
    while (path := posixpath.dirname(path)) and not path.endswith(".."):
        yield path


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    elif os.path.lexists(path):
        if not path.is_symlink():
            path.chmod(0o600)  # Windows will not remove a file that is read-only
        path.unlink()
