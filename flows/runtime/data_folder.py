"""The folder that a run reads: the user's own, a zip archive unpacked, or the demo's."""

import shutil
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from filelock import FileLock
from fsspec.core import url_to_fs

from ...core.errors import InputError
from ...core.finder import Finder, as_location
from ...core.flow import Flow
from ...core.provenance import Provenance, mark_files
from ...storage.digests import digest_of
from ...storage.home import Home
from ...storage.keys.fingerprint import fingerprint
from ...storage.keys.key import library_versions
from ...storage.keys.libraries import PACKAGE, PACKAGE_FOLDER
from ...tasks.readers.archives import inner_path, open_archive
from ...tasks.readers.files import blame_file
from ...tasks.report.wording import show_size
from .registry import study_file
from .request import Request


def data_folder(request: Request, flow: Flow) -> str | None:
    if request.demo and flow.demo:
        return _filled_once("demos", flow.name, _version_of(flow.demo), flow.demo)
    if request.data:
        return _named_folder(as_location(request.data))
    if request.config:
        return as_location(request.config).rpartition("/")[0]
    study = study_file(request.flow) if isinstance(request.flow, str) else None
    return as_location(study.parent) if study else None


def _version_of(demo: Callable[[Path], None]) -> object:
    if not getattr(demo, "__module__", "").startswith(f"{PACKAGE}.tasks."):
        maker = fingerprint(demo)
        return [maker.digest, library_versions(maker.libraries)]
    # Following our own generators takes most of a second. Any edit writes the same files again.
    files = sorted(f for part in ("core", "tasks") for f in (PACKAGE_FOLDER / part).rglob("*.*"))
    stamps = [f.stat().st_mtime_ns for f in files if "__pycache__" not in f.parts]
    return [demo.__qualname__, stamps, library_versions()]


def _named_folder(data: str) -> str:
    try:
        filesystem, path = url_to_fs(data)
        is_folder, exists = filesystem.isdir(path), filesystem.exists(path)
    except (ImportError, ValueError, OSError) as error:
        raise InputError(
            f"{data} cannot be opened ({error}). Check the address and your credentials; "
            "S3 needs the extra: pip install 'replikit[s3]'."
        ) from error
    if is_folder:
        return data
    if not exists:
        raise InputError(f"The data folder {data} does not exist. Give --data a folder or a zip.")
    if not data.lower().endswith(".zip"):
        raise InputError(f"{data} is neither a folder nor a zip. Give --data the files' folder.")
    name, mark = data.rpartition("/")[2], Finder().provenance(data)
    with filesystem.open(path, "rb") as file:
        archive = open_archive(file, name, filesystem.size(path))
        contents = [(member.filename, member.file_size, member.CRC) for member in archive.filelist]
        unpack = partial(_unpack, archive, name, mark)
        return _filled_once("archives", "zip", [contents, mark], unpack)


def _unpack(archive: zipfile.ZipFile, name: str, mark: Provenance, folder: Path) -> None:
    """Plain files only: a link in the archive becomes a file that holds the link's text."""
    needed = sum(member.file_size for member in archive.filelist)
    if needed > shutil.disk_usage(folder).free:
        raise InputError(
            f"{name} unpacks to {show_size(needed)}, which does not fit in {folder.parent}. "
            "Unpack it on a larger disk, or set REPLIKIT_HOME to one."
        )
    for member in archive.filelist:
        if member.filename.endswith(("/", "\\")):
            continue
        target = folder / inner_path(member)
        clashes = target.exists() or any(above.is_file() for above in target.parents)
        if clashes or not target.is_relative_to(folder):
            raise InputError(
                f"{name} holds '{member.filename}', which would replace another file. "
                "Unpack it yourself, and choose which to keep."
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as copy, blame_file(name, "a zip archive"):
            shutil.copyfileobj(archive.open(member), copy)
    if mark is not Provenance.PROVIDED:
        mark_files(folder, mark, "*")


def _filled_once(kind: str, name: str, version: object, fill: Callable[[Path], None]) -> str:
    """A folder in the home, written once for each version, and again if its files have changed."""
    home = Home.from_environment()
    home.create()
    parent = home.folder / kind
    parent.mkdir(exist_ok=True)
    folder = parent / f"{name}-{digest_of(version)[:12]}"
    receipt = folder / ".written"
    with FileLock(parent / f"{name}.lock"):
        if not receipt.exists() or receipt.read_text(encoding="utf-8") != _inventory(folder):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            try:
                fill(folder)
            except BaseException:
                shutil.rmtree(folder, ignore_errors=True)
                raise
            receipt.write_text(_inventory(folder), encoding="utf-8")
    return as_location(folder)


def _inventory(folder: Path) -> str:
    return digest_of(
        [(file.name, file.size_bytes) for file in Finder().members(as_location(folder))]
    )
