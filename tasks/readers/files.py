"""Opens a user's file, plain, compressed or zipped, and refuses what cannot be data."""

import bz2
import errno
import gzip
import io
import lzma
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...core.errors import InputError, ReplikitError
from ...core.read_options import options_for
from ...core.step import scratch_folder
from . import archives
from .limits import unpacking_allowance
from .signatures import Format, identify, refuse_placeholders

_BLOCK_BYTES = 1 << 20
_STREAMS: dict[Format, Any] = {Format.GZIP: gzip, Format.BZIP2: bz2, Format.XZ: lzma}


@contextmanager
def blame_file(name: str, kind: str) -> Iterator[None]:
    """Report a library's failure to parse a file as bad input, without the library's own words.

    They may quote a row. Faults of the machine, such as a full disk, pass through.
    """
    try:
        yield
    except (ReplikitError, MemoryError):
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise  # an interruption, and not a library written in Rust that gives up
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise InputError(
            f"{name} cannot be read as {kind}: it is truncated, damaged, or of a variety that "
            "replikit does not know. Get it again, or save it in another format."
        ) from None


class _Unpacking(io.RawIOBase):
    """A decompressing stream that stops at the size limit, and reports damage as bad input.

    Given the `packed` file, it measures the whole at the first sign that it may be a bomb.
    """

    def __init__(self, stream: Any, path: Path, kind: Format, packed: Any = None) -> None:
        self._stream, self._path, self._kind, self._packed = stream, path, kind, packed
        self._allowance, self._position = unpacking_allowance(path.stat().st_size), 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        with blame_file(self._path.name, self._kind):
            count: int = self._stream.readinto(buffer)
        self._position += count
        if self._position > self._allowance:
            raise archives.too_large(self._path.name, self._allowance)
        if self._packed and self._position > unpacking_allowance(self._packed.tell()):
            self._packed = None
            with _STREAMS[self._kind].open(self._path) as again:  # keeping nothing in memory
                trial = _Unpacking(again, self._path, self._kind)
                while trial.read(_BLOCK_BYTES):
                    pass
        return count


def _open(path: Path) -> io.BufferedReader:
    if path.is_dir():
        raise InputError(f"{path.name} is a folder, where a file is needed. Name the file in it.")
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except PermissionError:
        remedy = "Check its permissions, and close it in other programs."
        raise InputError(f"{path} may not be read. {remedy}") from None


@contextmanager
def open_bytes(path: Path, suffixes: tuple[str, ...] = ()) -> Iterator[io.BufferedReader]:
    """The contents of a file, unpacked as they are read. A packed file's stream cannot seek.

    Of several files in a zip archive, the one that ends in the earliest of `suffixes` is read.
    An Excel workbook, though a zip archive, is not unpacked.
    """
    with _open(path := Path(path)) as file:
        kind, name, unpacking = identify(file.peek()), path.name, None
        if kind in _STREAMS:
            unpacking = _Unpacking(_STREAMS[kind].open(file), path, kind, file)
        elif kind is Format.ZIP:
            archive = archives.open_archive(file, name, path.stat().st_size)
            if not archives.is_workbook(archive):
                member = archives.choose_member(archive, name, suffixes, options_for(path).member)
                with blame_file(name, kind):
                    unpacking = _Unpacking(archive.open(member), path, kind)
            file.seek(0)
        stream: Any = io.BufferedReader(unpacking, 1 << 16) if unpacking else file
        refuse_placeholders(head := stream.peek(), name)
        if identify(head) in (*_STREAMS, Format.OTHER_ARCHIVE):
            raise InputError(f"{name} is packed twice, or is {Format.OTHER_ARCHIVE}. Unpack it.")
        yield stream


def read_head(path: Path, size: int = 1 << 16, suffixes: tuple[str, ...] = ()) -> bytes:
    """The first `size` bytes of a file's contents."""
    with open_bytes(path, suffixes) as stream:
        return stream.read(size)


def plain_file(path: Path, suffixes: tuple[str, ...] = ()) -> Path:
    """The file itself, or an unpacked copy in a scratch folder with its sidecars beside it."""
    with open_bytes(path := Path(path), suffixes) as stream, _open(path) as file:
        if stream.seekable():
            return path
        if identify(file.peek()) is Format.ZIP:
            return _extract(file, path, suffixes)
        target = _copy(stream, _scratch_file(re.sub(r"(?i)\.(gz|bz2|xz)$", "", path.name)))
    for suffix, sidecar in sidecars(path.with_name(target.name)).items():
        if suffix not in (".gz", ".zip") and sidecar != path:
            link(sidecar, target.with_suffix(suffix))
    return target


def _extract(file: io.BufferedReader, path: Path, suffixes: tuple[str, ...]) -> Path:
    archive = archives.open_archive(file, path.name, path.stat().st_size)
    chosen = archives.choose_member(archive, path.name, suffixes, options_for(path).member)
    with blame_file(path.name, Format.ZIP):
        target = _copy(archive.open(chosen), _scratch_file(archives.inner_path(chosen).name))
        for suffix, member in archives.sidecars_of(archive, chosen).items():
            if re.fullmatch(r"\.\w{1,8}", suffix) and suffix != target.suffix.lower():
                _copy(archive.open(member), target.with_suffix(suffix))
    # A shapefile's parts may be zipped one by one.
    parts = rf"(?i){re.escape(path.name[:-8])}(\.shx|\.dbf|\.prj|\.cpg)\.zip"
    for other in sorted(path.parent.iterdir()) if path.name.lower().endswith(".shp.zip") else ():
        part = re.fullmatch(parts, other.name)
        if part and not (copy := target.with_suffix(part[1].lower())).exists():
            with open_bytes(other, (copy.suffix,)) as stream:
                _copy(stream, copy)
    return target


def _scratch_file(name: str) -> Path:
    return scratch_folder() / (re.sub(r"[^\w .-]", "_", name)[-60:].strip(". ") or "contents")


def _copy(stream: Any, target: Path) -> Path:
    with target.open("wb") as copy:
        shutil.copyfileobj(stream, copy, _BLOCK_BYTES)
    return target


def sidecars(path: Path) -> dict[str, Path]:
    """The other files of the same name in any letter case, by their suffix in lower case."""
    own = "", path.suffix.lower()
    # The exact name comes last, and wins.
    others = sorted(path.parent.iterdir(), key=lambda other: (other.stem == path.stem, other))
    namesakes = (o for o in others if o.stem.casefold() == path.stem.casefold() and o.is_file())
    return {o.suffix.lower(): o for o in namesakes if o.suffix.lower() not in own}


def link(source: Path, target: Path) -> Path:
    """Make a file readable under another name, without a copy where the system allows it."""
    try:
        target.symlink_to(source.resolve())
    except OSError:
        shutil.copyfile(source, target)
    return target
