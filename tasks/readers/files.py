"""Opens a user's file, plain, gzipped or zipped."""

import gzip
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from ...core.step import scratch_folder


@contextmanager
def open_bytes(path: Path, suffixes: tuple[str, ...] = ()) -> Iterator[BinaryIO]:
    with path.open("rb") as file:
        magic = file.peek(4)[:4]
        if magic[:2] == b"\x1f\x8b":
            yield cast(BinaryIO, gzip.GzipFile(fileobj=file))
        elif magic == b"PK\x03\x04":
            archive = zipfile.ZipFile(file)
            yield cast(BinaryIO, archive.open(archive.namelist()[0]))
        else:
            yield file


def read_head(path: Path, size: int = 1 << 16, suffixes: tuple[str, ...] = ()) -> bytes:
    with open_bytes(path, suffixes) as stream:
        return stream.read(size)


def plain_file(path: Path, suffixes: tuple[str, ...] = ()) -> Path:
    if path.suffix.lower() == ".zip":
        folder = scratch_folder()
        shutil.unpack_archive(path, folder, "zip")
        return next(f for f in folder.rglob("*") if f.name.lower().endswith(suffixes or ""))
    if path.suffix.lower() == ".gz":
        target = scratch_folder() / path.stem
        with open_bytes(path) as stream:
            target.write_bytes(stream.read())
        return target
    return path
