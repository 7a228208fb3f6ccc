"""The output folder: replikit replaces and removes its own files there, and no others."""

import contextlib
import filecmp
import json
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath

from ....core.errors import InputError, ReplikitError
from ....core.file_systems import is_held_open, open_elsewhere
from ....core.record import RunRecord, RunState
from ....tasks.exhibits.large_files import LargeFile

RECORD_FILE = "run.json"
FILES = "files"
"""Holds what a package's scripts wrote, under their own paths."""
_TOP_FILES = (RECORD_FILE, "report.html", "README.md")


@contextlib.contextmanager
def partial_beside(target: Path) -> Iterator[Path]:
    """A file to write and then rename to `target`, so that no one sees it half written."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield partial
    finally:
        partial.unlink(missing_ok=True)


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def require_usable(self, names: Iterable[str]) -> None:
        """Refuse, before any work, to write over a file that replikit did not write."""
        ours = self._earlier_files()
        for name in (*_TOP_FILES, *names):
            if name not in ours and (self.path / name).exists():
                raise InputError(self._not_ours(name))
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            probe = self.path / f".{uuid.uuid4().hex}"
            probe.touch()
            probe.unlink()
        except OSError as error:
            raise InputError(
                f"The output folder {self.path} cannot be written ({error.strerror}). "
                "Choose another with --out."
            ) from error

    def write(self, files: Mapping[str, bytes | LargeFile], record: RunRecord) -> None:
        earlier = self._earlier_files()
        # The names of a script's files are known only now.
        foreign = [name for name in files if name not in earlier and self._is_taken(name, earlier)]
        files = {name: content for name, content in files.items() if name not in foreign}
        record.files = [*files, RECORD_FILE]
        # Claimed first, so that the files are known as ours even if the process dies midway.
        claim = {"state": RunState.RUNNING, "files": sorted({*earlier, *record.files})}
        self._replace(RECORD_FILE, _as_json(record.model_copy(update=claim)))
        held = []
        for name, content in (dict.fromkeys(earlier - set(record.files)) | dict(files)).items():
            try:
                if content is None:
                    self._remove(name)
                else:
                    self._replace(name, content)
            except PermissionError as error:
                if not is_held_open(error):
                    raise
                held.append(name)
        if held:
            record.files = list(dict.fromkeys([*record.files, *held]))
            record.state, record.error = RunState.FAILED, open_elsewhere(self.path / held[0])
        elif foreign:
            record.state, record.error = RunState.FAILED, self._not_ours(foreign[0])
        self._replace(RECORD_FILE, _as_json(record))
        if held or foreign:
            raise (ReplikitError if held else InputError)(record.error)

    def _not_ours(self, name: str) -> str:
        return (
            f"{self.path / name} was not written by replikit, and this run would replace it. "
            "Move it, or choose another folder with --out."
        )

    def _is_taken(self, name: str, earlier: set[str]) -> bool:
        """A disk that ignores letter case may hold our earlier file under another spelling."""
        is_ours = name.casefold() in map(str.casefold, earlier)
        return ((self.path / name).exists() and not is_ours) or self._leads_out(name)

    def _leads_out(self, name: str) -> bool:
        top = self.path / name.partition("/")[0]
        return "/" in name and not (self.path / name).parent.resolve().is_relative_to(top.resolve())

    def _remove(self, name: str) -> None:
        (self.path / name).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            for folder in PurePosixPath(name).parents[:-1] if name.startswith(FILES) else ():
                (self.path / folder).rmdir()

    def _replace(self, name: str, content: bytes | LargeFile) -> None:
        target = self.path / name
        if isinstance(content, LargeFile):
            if content.is_written(target):
                return
        elif (
            target.is_file()
            and target.stat().st_size == len(content)
            and target.read_bytes() == content
        ):
            return
        with partial_beside(target) as partial:
            if isinstance(content, LargeFile):
                content.write(partial)
                if target.is_file() and filecmp.cmp(partial, target, shallow=False):
                    return
            else:
                partial.write_bytes(content)
            partial.replace(target)

    def _earlier_files(self) -> set[str]:
        try:
            listed = json.loads((self.path / RECORD_FILE).read_bytes())["files"]
            return {name for name in listed if _could_be_ours(name) and not self._leads_out(name)}
        except (OSError, ValueError, LookupError, TypeError):
            return set()


def _could_be_ours(name: str) -> bool:
    """run.json may have come from someone else, so its list is not trusted to delete by."""
    parts = PurePosixPath(name.replace("\\", "/")).parts
    if len(parts) > 1 and parts[0] == FILES:
        return ".." not in parts
    return name in _TOP_FILES or (
        len(parts) == 2 and parts[0] in ("tables", "figures") and parts[1] != ".."
    )


def _as_json(record: RunRecord) -> bytes:
    return (record.model_dump_json(indent=2) + "\n").encode()
