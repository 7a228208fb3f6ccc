"""The object store: files named by their content, in a folder or a bucket."""

import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from fsspec.core import url_to_fs

from ..core.errors import InputError, ReplikitError
from ..core.urls import is_url
from .digests import FileDigests, hash_file

PARTIAL_SUFFIX = ".partial"


class DamagedObjectError(ReplikitError):
    """A stored file vanished or changed while a run was using it."""


class ObjectStore:
    """An object's name is its SHA-256, with a suffix that tells people what it holds."""

    def __init__(self, url: str, downloads: Path) -> None:
        """`downloads` holds local copies of a remote store's objects."""
        self.url = url
        self.is_local = not is_url(url)
        self._downloads = downloads
        try:
            self._filesystem, self._root = url_to_fs(url)
        except (ImportError, ValueError) as error:
            raise InputError(
                f"The store {url} cannot be opened ({error}). "
                "For S3, install the extra: pip install 'replikit[s3]'."
            ) from error

    def location(self, name: str) -> str:
        return f"{self.url}/objects/{name[:2]}/{name}"

    def put(self, file: Path, suffix: str = "", *, keep_original: bool = False) -> str:
        """Store a file and return its name. Readers see all of it or nothing."""
        name = hash_file(file) + suffix
        if not self.is_local:
            # An upload becomes visible only when it is complete.
            self._filesystem.put_file(str(file), self._path(name))
            return name
        target = Path(self.location(name))
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(uuid.uuid4().hex + PARTIAL_SUFFIX)
        try:
            (shutil.copyfile if keep_original else shutil.move)(file, partial)
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
            partial.replace(target)
        except PermissionError:
            # Windows will not replace a file that is mapped into memory; it may be this very one.
            if not (target.is_file() and name.startswith(hash_file(target))):
                raise
        finally:
            partial.unlink(missing_ok=True)
        return name

    def fetch(self, name: str) -> Path:
        """A local path to read the object from."""
        path = Path(self.location(name)) if self.is_local else self._downloads / name
        if not self.is_local and not path.exists():
            self._download(name, path)
        if not path.is_file():
            raise self._damaged(name)
        return path

    def is_intact(self, name: str, digests: FileDigests | None = None) -> bool:
        """Without `digests`, the object is read whole even if it looks unchanged."""
        location = self.location(name)
        try:
            return name.startswith(digests.of(location)[0] if digests else hash_file(location))
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            return False

    def sizes(self) -> Iterator[tuple[str, int]]:
        """The name and size in bytes of everything in the store."""
        self._filesystem.invalidate_cache()
        for path, entry in self._filesystem.find(f"{self._root}/objects", detail=True).items():
            yield path.rsplit("/", 1)[-1], entry["size"]

    def remove(self, name: str) -> None:
        pattern = f"{self._root}/objects/*/{name}"
        partial = name.endswith(PARTIAL_SUFFIX)
        for path in self._filesystem.glob(pattern) if partial else [self._path(name)]:
            if self._filesystem.exists(path):
                self._filesystem.rm_file(path)

    def _path(self, name: str) -> str:
        return f"{self._root}/objects/{name[:2]}/{name}"

    def _download(self, name: str, path: Path) -> None:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        partial = path.with_name(uuid.uuid4().hex + PARTIAL_SUFFIX)
        try:
            self._filesystem.get_file(self._path(name), str(partial))
            if name.startswith(hash_file(partial)):
                partial.replace(path)
        except FileNotFoundError:
            raise self._damaged(name) from None
        finally:
            partial.unlink(missing_ok=True)

    def _damaged(self, name: str) -> DamagedObjectError:
        return DamagedObjectError(
            f"The stored result {self.location(name)} is missing or damaged. "
            "Run again, and it will be computed anew."
        )
