"""Looks into zip archives. Names inside an archive never decide where a file is written."""

import zipfile
from pathlib import PurePosixPath
from typing import BinaryIO

from ...core.errors import InputError
from .limits import MAX_ARCHIVE_MEMBERS, unpacking_allowance

_ENCRYPTED = 0x1
_DOCUMENTS = ("readme", "licen", "leeme", "codebook")


def damaged(name: str, kind: str) -> InputError:
    return InputError(f"{name} is truncated or damaged: it is not {kind} in full. Get it again.")


def too_large(name: str, allowance: int) -> InputError:
    return InputError(
        f"{name} unpacks to more than {allowance >> 20:,} MB, the limit for a compressed file of "
        "its size. If you trust it, unpack it yourself and use the unpacked file."
    )


def open_archive(file: BinaryIO, name: str, packed_bytes: int) -> zipfile.ZipFile:
    """Open a zip archive, if all that it holds can be unpacked safely."""
    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise damaged(name, "a zip archive") from None
    members = archive.infolist()
    if len(members) > MAX_ARCHIVE_MEMBERS:
        raise InputError(
            f"{name} holds more than {MAX_ARCHIVE_MEMBERS:,} files. Unpack the one that you need."
        )
    # zipfile never returns more of a member than its declared size, so this sum is binding.
    if sum(member.file_size for member in members) > unpacking_allowance(packed_bytes):
        raise too_large(name, unpacking_allowance(packed_bytes))
    for member in members:
        inner = inner_path(member)
        if inner.is_absolute() or ".." in inner.parts or member.filename[1:3] in (":/", ":\\"):
            raise InputError(
                f"{name} holds a file that would be written outside the archive's own folder. "
                "Do not unpack it; ask its sender for a new copy."
            )
        if member.flag_bits & _ENCRYPTED:
            raise InputError(f"{name} is protected by a password. Unpack it yourself.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name} uses an unusual kind of zip compression. Unpack it yourself.")
    return archive


def inner_path(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def _visible(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [
        member
        for member in archive.infolist()
        if inner_path(member).name
        and not member.filename.endswith(("/", "\\"))
        and not any(part.startswith((".", "__MACOSX")) for part in inner_path(member).parts)
    ]


def choose_member(
    archive: zipfile.ZipFile, name: str, suffixes: tuple[str, ...]
) -> zipfile.ZipInfo:
    """The one data file of an archive. `suffixes` are those wanted, the most wanted first."""
    if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
        raise InputError(
            f"{name} is an office document of a kind that cannot be read here. Save it as CSV."
        )
    members = _visible(archive)
    data = [m for m in members if not inner_path(m).name.lower().startswith(_DOCUMENTS)] or members
    by_suffix = ([m for m in data if m.filename.lower().endswith(s.lower())] for s in suffixes)
    fitting = next(filter(None, by_suffix), data)
    if not fitting:
        raise InputError(f"{name} is an empty archive. Download or make it again.")
    if len(fitting) > 1:
        listed = ", ".join(member.filename for member in fitting[:8])
        raise InputError(
            f"{name} holds {len(fitting)} files ({listed}), and which to read is not clear. "
            "Unpack it and use the right one."
        )
    return fitting[0]


def sidecars_of(archive: zipfile.ZipFile, chosen: zipfile.ZipInfo) -> dict[str, zipfile.ZipInfo]:
    """The members that share a name with `chosen`, such as a shapefile's parts, by suffix."""
    stem = str(inner_path(chosen).with_suffix("")).casefold()
    return {
        inner_path(member).suffix.lower(): member
        for member in _visible(archive)
        if member is not chosen and str(inner_path(member).with_suffix("")).casefold() == stem
    }
