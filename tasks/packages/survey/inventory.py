"""The files and folders of a package, and ways to look a path up among them."""

import os
import posixpath
import unicodedata
from collections import defaultdict
from functools import cached_property, lru_cache
from pathlib import Path

from ....core.errors import InputError
from ....core.loading import SETTINGS_FILE
from ....core.provenance import MARKER_NAME

_PASSED_OVER = {
    *(".git", ".hg", ".svn", ".replikit", "__MACOSX", "__pycache__", ".ipynb_checkpoints"),
    *(".Rproj.user", ".DS_Store", ".written", MARKER_NAME, SETTINGS_FILE),
}
_ENVIRONMENT_MARKS = ("pyvenv.cfg", "conda-meta")
_LFS_POINTER = b"version https://git-lfs"


@lru_cache(maxsize=1 << 16)
def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


class Inventory:
    """Paths are relative to the root, with forward slashes. A link counts as what it leads to."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.sizes: dict[str, int] = {}
        self.folders: set[str] = set()
        self._list(root, "", (root.resolve(),))

    def _list(self, folder: Path, prefix: str, above: tuple[Path, ...]) -> None:
        try:
            entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
        except OSError as error:
            raise InputError(f"{folder} cannot be read ({error.strerror}). Allow it.") from error
        for entry in entries:
            if entry.name in _PASSED_OVER or entry.name.startswith("._"):
                continue
            if entry.is_file():
                self.sizes[prefix + entry.name] = entry.stat().st_size
            elif entry.is_dir():
                real = Path(entry).resolve()
                leads_back = any(place.is_relative_to(real) for place in above)
                if not leads_back and not any((real / m).exists() for m in _ENVIRONMENT_MARKS):
                    self.folders.add(prefix + entry.name)
                    self._list(Path(entry), f"{prefix}{entry.name}/", (*above, real))

    def __contains__(self, path: str) -> bool:
        return path in self.sizes or path in self.folders or path == "."

    def head(self, path: str, size: int = -1) -> bytes:
        try:
            with (self.root / path).open("rb") as file:
                return file.read(size)
        except OSError as error:
            raise InputError(f"{error.filename} cannot be read ({error.strerror}).") from error

    @cached_property
    def lfs_pointers(self) -> list[str]:
        small = (path for path, size in self.sizes.items() if 100 < size < 200)
        return [path for path in small if self.head(path).startswith(_LFS_POINTER)]

    def spelt(self, path: str) -> str | None:
        """The package's own spelling of a path that may be in the wrong letter case."""
        path = posixpath.normpath(path)
        found = [path] if path in self else self.ending_in(path)
        return next((whole for whole in found if folded(whole) == folded(path)), None)

    def ending_in(self, tail: str) -> list[str]:
        """The files and folders whose last parts are these, in any letter case."""
        named = self._by_name.get(folded(posixpath.basename(tail)), ())
        return [path for path in named if folded(f"/{path}").endswith(folded(f"/{tail}"))]

    @cached_property
    def _by_name(self) -> dict[str, list[str]]:
        named = defaultdict(list)
        for path in sorted([*self.sizes, *self.folders], key=lambda at: (at.count("/"), at)):
            named[folded(posixpath.basename(path))].append(path)
        return named


def folders_above(path: str) -> list[str]:
    """From the root, `.`, down to the file's own folder."""
    parts = path.split("/")[:-1]
    return [".", *("/".join(parts[:depth]) for depth in range(1, len(parts) + 1))]
