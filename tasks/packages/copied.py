"""Finds the outputs that a script did not compute, but only copied or unpacked."""

import bz2
import contextlib
import gzip
import hashlib
import lzma
import tarfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from .kinds import TEXT_TABLES
from .languages import suffix_of
from .private_copy import Entry

_LARGEST_TEXT_BYTES = 1 << 20
_UNPACKERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


def find_copies(
    written: Mapping[str, Entry], read: Mapping[str, Entry], fetch: Callable[[str, Entry], Path]
) -> dict[str, str]:
    """For each file that only repeats one that was read: that one."""
    origins = {entry.sha256: path for path, entry in read.items() if entry.size}
    sizes = {entry.size for entry in written.values()}
    for path, entry in read.items():
        if entry.text is None:
            with contextlib.suppress(OSError, EOFError, ValueError, RuntimeError, *_BAD_ARCHIVE):
                for member in _members(path, entry, sizes, fetch):
                    origins.setdefault(hashlib.file_digest(member, "sha256").hexdigest(), path)
    copies = {path: origins[e.sha256] for path, e in written.items() if e.sha256 in origins}
    # Read and written as lines, a copy may gain other line ends.
    texts = [
        {b" ".join(fetch(path, e).read_bytes().split()): path for path, e in _small_texts(files)}
        for files in (read, written)
        if any(_small_texts(written))
    ]
    respaced = (
        {texts[1][t]: texts[0][t] for t in texts[0].keys() & texts[1].keys()} if texts else {}
    )
    return respaced | copies


_BAD_ARCHIVE = (zipfile.BadZipFile, tarfile.TarError, lzma.LZMAError)


def _small_texts(files: Mapping[str, Entry]) -> Iterator[tuple[str, Entry]]:
    for path, entry in files.items():
        is_small = 2 < entry.size < _LARGEST_TEXT_BYTES
        if is_small and entry.text is None and suffix_of(path) in TEXT_TABLES:
            yield path, entry


def _members(
    path: str, entry: Entry, sizes: set[int], fetch: Callable[[str, Entry], Path]
) -> Iterator[Any]:
    """What an archive holds, as far as it has one of these sizes."""
    suffix = suffix_of(path)
    if suffix == ".zip":
        with zipfile.ZipFile(fetch(path, entry)) as archive:
            fitting = (m for m in archive.infolist() if m.file_size and m.file_size in sizes)
            yield from map(archive.open, fitting)
    elif suffix in (".tar", ".tgz") or ".tar." in path:
        with tarfile.open(fetch(path, entry)) as tar:
            yield from filter(
                None, (tar.extractfile(m) for m in tar if m.isreg() and m.size in sizes)
            )
    elif suffix in _UNPACKERS and entry.size < max(sizes, default=0) + 200:
        with _UNPACKERS[suffix](fetch(path, entry)) as unpacked:
            yield unpacked
