"""The object store: files named by their content, in a folder or a bucket."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from fsspec.core import url_to_fs

from ..core.errors import InputError, PassingFaultError, ReplikitError
from ..core.urls import is_url, mask_credentials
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

    def require_usable(self) -> None:
        """Write to a remote store before any work, so that each fault gets one message."""
        if self.is_local:
            return
        probe = f"{self._root}/.{uuid.uuid4().hex}"
        try:
            self._filesystem.pipe_file(probe, b"")
            self._filesystem.rm_file(probe)
        except Exception as error:
            raise self.fault(error) from None

    def fault(self, error: Exception) -> ReplikitError:
        where = f"The store {mask_credentials(self.url)}"
        if isinstance(error, FileNotFoundError) or "Invalid bucket" in str(error):
            return InputError(f"{where} does not exist. Check the bucket in REPLIKIT_STORE_URL.")
        if isinstance(error, PermissionError) or "Credentials" in type(error).__name__:
            return InputError(
                f"{where} refuses your key, or has been given none. Check AWS_ACCESS_KEY_ID and "
                "AWS_SECRET_ACCESS_KEY, and that they may write there."
            )
        return PassingFaultError(
            f"{where} does not answer ({type(error).__name__}). Check that it is up, and "
            "AWS_ENDPOINT_URL; then run again."
        )

    @contextlib.contextmanager
    def _remotely(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            from_client = type(error).__module__.startswith(("botocore", "aiobotocore", "aiohttp"))
            if self.is_local or not (from_client or isinstance(error, PermissionError)):
                raise
            raise self.fault(error) from None

    def location(self, name: str) -> str:
        return f"{self.url}/objects/{name[:2]}/{name}"

    def put(self, file: Path, suffix: str = "", *, keep_original: bool = False) -> str:
        """Store a file and return its name. Readers see all of it or nothing."""
        name = hash_file(file) + suffix
        if not self.is_local:
            # An upload becomes visible only when it is complete.
            with self._remotely():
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
            with self._remotely():
                return name.startswith(digests.of(location)[0] if digests else hash_file(location))
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            return False

    def sizes(self) -> Iterator[tuple[str, int]]:
        """The name and size in bytes of everything in the store."""
        self._filesystem.invalidate_cache()
        with self._remotely():
            found = self._filesystem.find(f"{self._root}/objects", detail=True)
        for path, entry in found.items():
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
            with self._remotely():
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
