"""Content hashes, and the memory of them that spares large files a second reading."""

import hashlib
import json
import time
from pathlib import Path
from typing import Any, Protocol

from fsspec.core import url_to_fs

from ..core.urls import is_url

_REMEMBER_FROM_BYTES = 1 << 20
# Some file systems round times to two seconds, so a file this fresh could change unseen.
_SETTLED_AFTER_S = 2.0


def digest_of(value: Any) -> str:
    """Of a JSON value. The order of keys counts."""
    return hashlib.sha256(json.dumps(value, separators=(",", ":")).encode()).hexdigest()


def hash_file(location: str | Path) -> str:
    filesystem, path = url_to_fs(str(location))
    digest = hashlib.sha256()
    with filesystem.open(path, "rb") as file:
        while block := file.read(1 << 22):
            digest.update(block)
    return digest.hexdigest()


def stamp_of(location: str) -> str:
    """Text that changes whenever the file does. Raises FileNotFoundError."""
    if is_url(location):
        filesystem, path = url_to_fs(location)
        filesystem.invalidate_cache(path)
        return str(filesystem.ukey(path))
    stat = Path(location).stat()
    # The change time gives away an edit whose modification time was put back.
    return f"{stat.st_size}:{stat.st_mtime_ns}:{stat.st_ctime_ns}:{stat.st_ino}"


class DigestMemory(Protocol):
    def recall_digest(self, place: str, stamp: str, /) -> str | None: ...

    def remember_digest(self, place: str, stamp: str, sha256: str, /) -> None: ...


class FileDigests:
    def __init__(self, catalog: DigestMemory) -> None:
        self._catalog = catalog
        self._seen: dict[tuple[str, str], str] = {}

    def of(self, location: str) -> tuple[str, str]:
        """The file's SHA-256, and its stamp from before it was read."""
        stamp = stamp_of(location)
        if (location, stamp) not in self._seen:
            self._seen[location, stamp] = self._recall_or_hash(location, stamp)
        return self._seen[location, stamp], stamp

    def _recall_or_hash(self, location: str, stamp: str) -> str:
        if not is_url(location):
            stat = Path(location).stat()
            fresh = abs(time.time() - stat.st_mtime) < _SETTLED_AFTER_S
            if stat.st_size < _REMEMBER_FROM_BYTES or fresh:
                return hash_file(location)
        place = digest_of(location)  # a URL may hold credentials
        if (sha256 := self._catalog.recall_digest(place, stamp)) is None:
            sha256 = hash_file(location)
            self._catalog.remember_digest(place, stamp, sha256)
        return sha256
