"""The public files that `replikit fetch` brings for a flow."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from .errors import InputError
from .inputs import Source


@dataclass(frozen=True)
class Download:
    """One public file for `replikit fetch`, pinned by its checksum."""

    path: str
    """Where it goes in the data folder."""
    url: str
    sha256: str
    source: Source
    """The same as that of the input which reads it."""
    size_bytes: int | None = None
    """If given, a longer reply is cut off."""

    def __post_init__(self) -> None:
        place = PureWindowsPath(self.path)  # which knows both kinds of slash, and drives
        if place.anchor or ".." in place.parts or not place.name:
            raise InputError(f"The download '{self.path}' needs a path inside the data folder.")
        if not self.url.startswith(("https://", "http://")):
            raise InputError(f"The download '{self.path}' needs an https:// or http:// address.")
        if not re.fullmatch(r"[0-9a-fA-F]{64}", self.sha256):
            raise InputError(f"The download '{self.path}' needs its SHA-256: 64 hex digits.")


def read_downloads(file: Path, source_of: Callable[[str], Source]) -> tuple[Download, ...]:
    """From a CSV of `path, url, sha256, bytes`. `source_of` takes the path."""
    rows = csv.reader(file.read_text(encoding="utf-8").splitlines()[1:])
    return tuple(Download(path, url, sha, source_of(path), int(n)) for path, url, sha, n in rows)
