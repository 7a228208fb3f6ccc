"""Opens a user's file, plain, compressed or zipped, and refuses what cannot be data."""

import bz2
import errno
import gzip
import io
import lzma
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, BinaryIO, cast

from ...core.errors import InputError, ReplikitError
from ...core.read_options import options_for
from ...core.step import scratch_folder
from . import archives
from .limits import unpacking_allowance
from .signatures import Format, identify, refuse_placeholders

_HEAD_BYTES = 4096
_BLOCK_BYTES = 1 << 20
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_STREAMS: dict[Format, Any] = {Format.BZIP2: bz2.BZ2File, Format.XZ: lzma.LZMAFile}


class _Unpacking(io.RawIOBase):
    """A decompressing stream that stops at the size limit, and reports damage as bad input."""

    def __init__(self, stream: IO[bytes] | gzip.GzipFile, path: Path, kind: Format) -> None:
        self._stream, self._name, self._kind = stream, path.name, kind
        self._allowance = unpacking_allowance(path.stat().st_size)
        self._position = 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        try:
            content = self._stream.read(len(buffer))
        except _DAMAGE as error:
            if getattr(error, "errno", None):  # a fault of the disk
                raise
            raise archives.damaged(self._name, self._kind) from None
        self._position += len(content)
        if self._position > self._allowance:
            raise archives.too_large(self._name, self._allowance)
        buffer[: len(content)] = content
        return len(content)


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


def _open(path: Path) -> io.BufferedReader:
    if path.is_dir():
        raise InputError(f"{path.name} is a folder, where a file is needed. Name the file in it.")
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except PermissionError:
        raise InputError(
            f"{path} may not be read. Check its permissions, and close it in other programs."
        ) from None


class _Gunzipping(_Unpacking):
    """Measures the whole file at the first sign that it may be a bomb."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        file.seek(max(path.stat().st_size - 4, 0))
        self._declared = int.from_bytes(file.read(4), "little")  # anything, if it is truncated
        file.seek(0)
        super().__init__(gzip.GzipFile(fileobj=file), path, Format.GZIP)
        self._file, self._path, self._measured = file, path, False

    def readinto(self, buffer: Any) -> int:
        swelling = self._position > unpacking_allowance(self._file.tell())
        if not self._measured and (swelling or self._declared > self._allowance):
            self._measured = True
            with gzip.open(self._path) as stream:  # keeping nothing, to meet the limit in time
                trial = _Unpacking(stream, self._path, Format.GZIP)
                while trial.read(_BLOCK_BYTES):
                    pass
        return super().readinto(buffer)


def _unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> io.RawIOBase:
    with blame_file(path.name, Format.ZIP):
        return _Unpacking(archive.open(member), path, Format.ZIP)


@contextmanager
def open_bytes(path: Path, suffixes: tuple[str, ...] = ()) -> Iterator[BinaryIO]:
    """The contents of a file, unpacked as they are read. A packed file's stream cannot seek.

    Of several files in a zip archive, the one that ends in the earliest of `suffixes` is read.
    An Excel workbook, though a zip archive, is not unpacked.
    """
    path = Path(path)
    with ExitStack() as stack:
        stream = stack.enter_context(_open(path))
        packing = identify(stream.peek(_HEAD_BYTES))
        if packing is Format.GZIP:
            stream = io.BufferedReader(_Gunzipping(stream, path), 1 << 16)
        elif packing in _STREAMS:
            stream = io.BufferedReader(
                _Unpacking(_STREAMS[packing](stream), path, packing), 1 << 16
            )
        elif packing is Format.ZIP:
            archive = archives.open_archive(stream, path.name, path.stat().st_size)
            if archives.is_workbook(archive):
                stream.seek(0)
            else:
                member = archives.choose_member(
                    archive, path.name, suffixes, options_for(path).member
                )
                stream = io.BufferedReader(_unzip(archive, member, path), 1 << 16)
        head = stream.peek(_HEAD_BYTES)
        refuse_placeholders(head, path.name)
        if identify(head) in (Format.GZIP, *_STREAMS, Format.OTHER_ARCHIVE):
            raise InputError(
                f"{path.name} is packed twice, or is {Format.OTHER_ARCHIVE}. Unpack it."
            )
        yield cast(BinaryIO, stream)


def read_head(path: Path, size: int = 1 << 16, suffixes: tuple[str, ...] = ()) -> bytes:
    """The first `size` bytes of a file's contents."""
    with open_bytes(path, suffixes) as stream:
        return stream.read(size)


def plain_file(path: Path, suffixes: tuple[str, ...] = ()) -> Path:
    """The file itself, or an unpacked copy in a scratch folder with its sidecars beside it."""
    path = Path(path)
    with open_bytes(path, suffixes) as stream:
        if stream.seekable():
            return path
        with _open(path) as file:
            if identify(file.peek(_HEAD_BYTES)) is Format.ZIP:
                return _extract(file, path, suffixes)
        target = scratch_folder() / _harmless(re.sub(r"(?i)\.(gz|bz2|xz)$", "", path.name))
        _copy(stream, target)
    for suffix, sidecar in sidecars(path.with_name(target.name)).items():
        if suffix not in (".gz", ".zip") and sidecar != path:
            link(sidecar, target.with_suffix(suffix))
    return target


def _extract(file: BinaryIO, path: Path, suffixes: tuple[str, ...]) -> Path:
    archive = archives.open_archive(file, path.name, path.stat().st_size)
    chosen = archives.choose_member(archive, path.name, suffixes, options_for(path).member)
    target = scratch_folder() / _harmless(archives.inner_path(chosen).name)
    _copy(_unzip(archive, chosen, path), target)
    for suffix, member in archives.sidecars_of(archive, chosen).items():
        if re.fullmatch(r"\.\w{1,8}", suffix) and suffix != target.suffix.lower():
            _copy(_unzip(archive, member, path), target.with_suffix(suffix))
    if path.name.lower().endswith(".shp.zip"):  # its other parts may be zipped one by one
        for other in sorted(path.parent.iterdir()):
            part = re.fullmatch(rf"(?i){re.escape(path.name[:-8])}(\.\w{{3}})\.zip", other.name)
            suffix = part[1].lower() if part else ""
            if suffix in _SHAPEFILE_PARTS and not target.with_suffix(suffix).exists():
                with open_bytes(other, (suffix,)) as stream:
                    _copy(stream, target.with_suffix(suffix))
    return target


def _harmless(name: str) -> str:
    return re.sub(r"[^\w .-]", "_", name)[-60:].strip(". ") or "contents"


def _copy(stream: BinaryIO | io.RawIOBase, target: Path) -> None:
    with target.open("wb") as copy:
        shutil.copyfileobj(stream, copy, _BLOCK_BYTES)


def sidecars(path: Path) -> dict[str, Path]:
    """The other files of the same name in any letter case, by their suffix in lower case."""
    namesakes = [
        other
        for other in sorted(path.parent.iterdir())
        if other.stem.casefold() == path.stem.casefold()
        and other.suffix.lower() not in ("", path.suffix.lower())
        and other.is_file()
    ]
    namesakes.sort(key=lambda other: other.stem == path.stem)  # the exact name wins
    return {other.suffix.lower(): other for other in namesakes}


def link(source: Path, target: Path) -> None:
    """Make a file readable under another name, without a copy where the system allows it."""
    try:
        target.symlink_to(source.resolve())
    except OSError:
        shutil.copyfile(source, target)
