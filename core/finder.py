"""Finds input files in a folder or bucket, whatever became of their names and formats."""

import functools
import glob
import os
import re
import unicodedata
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from fsspec.core import url_to_fs

from .errors import InputError
from .inputs import Member
from .provenance import MARKER_NAME, Provenance, mark_of, parse_marks
from .urls import is_url

_TABLE_SUFFIXES = (
    *(".csv", ".csv.gz", ".csv.zip", ".zip", ".tsv", ".xlsx", ".dta", ".parquet"),
    *(".xls", ".ods", ".sav", ".sas7bdat", ".xpt", ".rds", ".RData", ".feather"),
)
_LAYER_SUFFIXES = (".shp", ".zip", ".shp.zip", ".gpkg", ".geojson", ".geojson.gz", ".parquet")
_DEEPEST_SEARCH = 8
_NOT_DATA = {"run.json", "pyvenv.cfg"}
_RASTER_SIDECARS = (".hdr", ".prj", ".stx", ".blw", ".dmw", ".tfw")
_SIDECARS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".dbf": (".cpg",),
    **dict.fromkeys((".bil", ".dem", ".flt", ".asc", ".tif", ".tiff"), _RASTER_SIDECARS),
}
_ZIPPED_PART = re.compile(r"(?i)\.(?:shx|dbf|prj|cpg|sbn|sbx|qix|qpj|shp\.xml)\.zip$")


def as_location(path: str | Path) -> str:
    """A URL as it is, and a local path as an absolute one with forward slashes."""
    text = str(path)
    return text.rstrip("/") if "://" in text else Path(text).expanduser().absolute().as_posix()


@functools.lru_cache(maxsize=1 << 16)
def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


@functools.lru_cache(maxsize=1 << 16)
def _without_punctuation(name: str) -> str:
    """One hyphen for each run of spaces, commas and the like, and none at the ends of the stem."""
    joined = re.sub(r"[\s,;&+()'_-]+", "-", _folded(name))
    return re.sub(r"^-|-$|-(?=\.)", "", joined)


def _real(location: str) -> str:
    return location if is_url(location) else Path(os.path.realpath(location or "/")).as_posix()


def _each_once(folders: list[str], seen: set[str]) -> list[str]:
    """Of several ways to one folder, the first, and one without a link if there is one."""
    kept = set()
    for folder in sorted(folders, key=os.path.islink):
        if _real(folder) not in seen:
            seen.add(_real(folder))
            kept.add(folder)
    return [folder for folder in dict.fromkeys(folders) if folder in kept]


def without_zipped_parts(locations: list[str]) -> list[str]:
    """A shapefile that comes as one zip for each part is one input: its `.shp.zip`."""
    present = set(map(_folded, locations))
    return [
        location
        for location in locations
        if not _ZIPPED_PART.search(location)
        or _folded(_ZIPPED_PART.sub(".shp.zip", location)) not in present
    ]


def other_spellings(pattern: str) -> list[str]:
    """The pattern, then the same table or layer in each other form that the readers take."""
    for suffixes in (_TABLE_SUFFIXES, _LAYER_SUFFIXES):
        if pattern.lower().endswith(suffixes[0]):
            return [pattern[: -len(suffixes[0])] + suffix for suffix in suffixes]
    return [pattern, pattern + ".gz", pattern + ".zip"]


class Finder:
    """Lists each folder once, so that one wiring sees one state of the files."""

    def __init__(self) -> None:
        self._listings: dict[str, dict[str, dict[str, Any]]] = {}
        self._trees: dict[tuple[str, int], list[str]] = {}
        self._marks: dict[str, dict[str, Provenance]] = {}

    def listing(self, folder: str) -> dict[str, dict[str, Any]]:
        """The visible entries of a folder by name; none if it is no folder."""
        if folder not in self._listings:
            filesystem, path = url_to_fs(folder or "/")
            filesystem.invalidate_cache(path)
            try:
                entries = filesystem.ls(path, detail=True) if filesystem.isdir(path) else []
            except PermissionError:
                entries = []
            named = {entry["name"].rstrip("/").rsplit("/", 1)[-1]: entry for entry in entries}
            self._listings[folder] = {
                name: _behind_link(entry)
                for name, entry in sorted(named.items())
                if not name.startswith((".", "__MACOSX", "__pycache__", "~$"))
                and not (entry.get("islink") and _leads_back(entry["name"], folder))
            }
        return self._listings[folder]

    def subfolders(self, folder: str) -> list[str]:
        entries = self.listing(folder).items()
        return [f"{folder}/{name}" for name, entry in entries if entry["type"] == "directory"]

    def match(self, folder: str, pattern: str, *, loosely: bool = False) -> list[str]:
        """Everything under `folder` that fits a pattern such as `shps/*/*.shp` or `**/a.csv`.

        `loosely` also ignores punctuation, which data repositories rewrite.
        """
        found, parts = [folder], pattern.split("/")
        for depth, part in enumerate(parts, start=1):
            if part == "**":
                found = [below for parent in found for below in self.folders_under(parent)]
            else:
                found = [f"{at}/{n}" for at in found for n in self._fitting(at, part, loosely)]
            if depth < len(parts):
                found = _each_once(found, set())
        return found

    def folders_under(self, folder: str, depth: int = _DEEPEST_SEARCH) -> list[str]:
        """The folder and those below it, shallowest first, without outputs and environments."""
        if (folder, depth) not in self._trees:
            found, level, seen = [folder], [folder], {_real(folder)}
            for _ in range(depth):
                below = _each_once([sub for at in level for sub in self.subfolders(at)], seen)
                level = [sub for sub in below if _NOT_DATA.isdisjoint(self.listing(sub))]
                found += level
            self._trees[folder, depth] = found
        return list(self._trees[folder, depth])

    def _fitting(self, folder: str, part: str, loosely: bool) -> list[str]:
        names = self.listing(folder)
        if part in names:
            return [part]
        # A set of characters, such as [_-], would lose its meaning with its punctuation.
        for plain in (_folded, _without_punctuation)[: 2 if loosely and "[" not in part else 1]:
            pattern = plain(part)
            if fitting := [name for name in names if fnmatchcase(plain(name), pattern)]:
                return fitting
        return []

    def match_named(self, path: str | Path) -> list[str]:
        """What a path from the user stands for: itself, or what fits it as a pattern."""
        location = as_location(path)
        filesystem, inner = url_to_fs(location)
        if filesystem.exists(inner):
            return [location]
        folder, _, pattern = location.rpartition("/")
        while "/" in folder.split("://")[-1] and not filesystem.exists(url_to_fs(folder)[1]):
            folder, _, part = folder.rpartition("/")
            pattern = f"{part}/{pattern}"
        return self.match(folder, pattern)

    def members(self, location: str) -> tuple[Member, ...]:
        """The files that make up an input, named from the folder that holds it."""
        folder, _, name = location.rpartition("/")
        filesystem, path = url_to_fs(location)
        if filesystem.isdir(path):
            return self._files_under(location)
        packing = ".zip" if name.lower().endswith(".shp.zip") else ""
        bare = name[: -len(packing)] if packing else name.removesuffix(".gz")
        stem, dot, suffix = bare.rpartition(".")
        sidecars = [
            found
            for ending in _SIDECARS.get(dot + suffix.lower(), ())
            for found in self.match(folder, glob.escape(stem) + ending + packing)
        ]
        sidecars += self.match(folder, glob.escape(name) + ".aux.xml")
        return tuple(
            Member(file.rpartition("/")[2], file, filesystem.size(url_to_fs(file)[1]))
            for file in (location, *sidecars)
        )

    def _files_under(self, top: str) -> tuple[Member, ...]:
        """Each folder counts once, under a name without a link if it has one."""
        files, waiting, seen, start = [], [top], set(), top.rfind("/") + 1
        while waiting:
            if (real := _real(folder := waiting.pop())) in seen:
                continue
            seen.add(real)
            for name, entry in self.listing(folder).items():
                path = f"{folder}/{name}"
                if entry["type"] == "directory":
                    waiting.insert(0 if entry.get("islink") else len(waiting), path)
                elif name != MARKER_NAME:
                    files.append(Member(path[start:], path, entry["size"]))
        return tuple(sorted(files, key=lambda file: file.name.split("/")))

    def provenance(self, location: str) -> Provenance:
        """The mark on a file, from the nearest folder above it that has one for it."""
        for way in (location, _real(location)):  # a link must not shed its file's mark
            folder = way
            while "/" in folder.split("://")[-1]:
                folder = folder.rpartition("/")[0]
                if mark := mark_of(way[len(folder) + 1 :], self._marks_in(folder)):
                    return mark
        return Provenance.PROVIDED

    def _marks_in(self, folder: str) -> dict[str, Provenance]:
        if folder not in self._marks:
            marker = f"{folder}/{MARKER_NAME}"
            content = read_if_present(marker)
            self._marks[folder] = {} if content is None else parse_marks(content, marker)
        return self._marks[folder]


def _behind_link(entry: dict[str, Any]) -> dict[str, Any]:
    """fsspec describes a link itself, and not what it leads to."""
    if not entry.get("islink") or not (target := Path(entry["name"])).exists():
        return entry
    kind = "directory" if target.is_dir() else "file"
    return entry | {"type": kind, "size": target.stat().st_size}


def _leads_back(link: str, folder: str) -> bool:
    return Path(_real(folder)).is_relative_to(_real(link))


def read_if_present(location: str) -> bytes | None:
    filesystem, path = url_to_fs(location)
    try:
        return filesystem.cat_file(path) if filesystem.isfile(path) else None
    except OSError as error:
        raise InputError(f"{location} cannot be read ({error}). Check its permissions.") from error
