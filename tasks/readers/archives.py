"""Looks into zip archives. Names inside an archive never decide where a file is written."""

import re
import zipfile
from pathlib import PurePosixPath
from typing import BinaryIO

from ...core.errors import InputError
from ...core.notes import warn
from .limits import MAX_ARCHIVE_MEMBERS, unpacking_allowance

_ENCRYPTED = 0x1
_OPEN_SPREADSHEET = "application/vnd.oasis.opendocument.spreadsheet"
# What agencies pack beside a table: by its folder, or by its name.
_DOCUMENTS = re.compile(
    r"(?i)/(catalogos|diccionario_de_datos|metadatos|metadata|docs)/[^/]*$"
    r"|(/(readme|licen|leeme|lisez)|codebook|meta_?dat|dictionary|dicc?ion.{1,2}rio|documentation"
    r"|[-_ /](notes|flags|symboles|elements|(area|item)codes|variable(s|.?list))\.\w+$)[^/]*$"
)


def damaged(name: str, kind: str) -> InputError:
    return InputError(f"{name} is truncated or damaged: it is not {kind} in full. Get it again.")


def too_large(name: str, allowance: int) -> InputError:
    limit = f"{allowance >> 20:,} MB, the limit for a packed file of its size"
    return InputError(f"{name} unpacks to more than {limit}. If you trust it, unpack it yourself.")


def open_archive(file: BinaryIO, name: str, packed_bytes: int) -> zipfile.ZipFile:
    """Open a zip archive, if all that it holds can be unpacked safely."""
    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise damaged(name, "a zip archive") from None
    if len(members := archive.infolist()) > MAX_ARCHIVE_MEMBERS:
        raise InputError(f"{name} holds more than {MAX_ARCHIVE_MEMBERS:,} files. Unpack it.")
    # zipfile never returns more of a member than its declared size, so this sum is binding.
    if sum(member.file_size for member in members) > unpacking_allowance(packed_bytes):
        raise too_large(name, unpacking_allowance(packed_bytes))
    for member in members:
        inner = inner_path(member)
        if inner.is_absolute() or ".." in inner.parts or member.filename[1:3] in (":/", ":\\"):
            remedy = "Do not unpack it; ask its sender for a new copy."
            raise InputError(f"{name} holds a file that is outside the archive's folder. {remedy}")
        if member.flag_bits & _ENCRYPTED:
            raise InputError(f"{name} is protected by a password. Unpack it yourself.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name} uses an unusual kind of zip compression. Unpack it yourself.")
    return archive


def inner_path(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def is_workbook(archive: zipfile.ZipFile) -> bool:
    sizes = {member.filename: member.file_size for member in archive.infolist()}
    is_ods = "content.xml" in sizes and sizes.get("mimetype") == len(_OPEN_SPREADSHEET)
    return is_ods or any(re.fullmatch(r"(xl[/\\])?workbook\.(xml|bin)", part) for part in sizes)


def _visible(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    hidden = re.compile(r"/(\.(?!/)|__MACOSX|$)").search
    return [m for m in archive.filelist if not hidden("/" + m.filename.replace("\\", "/"))]


def choose_member(
    archive: zipfile.ZipFile, name: str, suffixes: tuple[str, ...], member: str | None = None
) -> zipfile.ZipInfo:
    """The one data file of an archive. `suffixes` are those wanted, the most wanted first."""
    if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
        raise InputError(f"{name} is an office document that cannot be read here. Save it as CSV.")
    members = _visible(archive)
    data = [m for m in members if not _DOCUMENTS.search(f"/{inner_path(m)}")] or members
    by_suffix = ([m for m in data if m.filename.lower().endswith(s.lower())] for s in suffixes)
    if not (fitting := next(filter(None, by_suffix), data)):
        raise InputError(f"{name} is an empty archive. Download or make it again.")
    if member is not None:
        ending = "/" + member.replace("\\", "/").lower()
        fitting = [m for m in members if f"/{inner_path(m)}".lower().endswith(ending)]
    if len(fitting) != 1:
        listed = ", ".join(m.filename for m in (fitting or members)[:8])
        remedy = "Set the read option member to the one to read."
        raise InputError(f"{name} holds {len(fitting or members)} files ({listed}). {remedy}")
    chosen, tables = fitting[0], tuple(suffix for suffix in suffixes if suffix != ".txt")
    stems = {inner_path(m).stem for m in data if m.filename.lower().endswith(tables)}
    if member is None and stems - {inner_path(chosen).stem}:
        warn(f"In {name}, {chosen.filename} was read. For another, set the read option member.")
    return chosen


def sidecars_of(archive: zipfile.ZipFile, chosen: zipfile.ZipInfo) -> dict[str, zipfile.ZipInfo]:
    """The members that share a name with `chosen`, such as a shapefile's parts, by suffix."""
    stem = str(inner_path(chosen).with_suffix("")).casefold()
    alike = (m for m in _visible(archive) if str(inner_path(m).with_suffix("")).casefold() == stem)
    return {inner_path(m).suffix.lower(): m for m in alike if m is not chosen}
