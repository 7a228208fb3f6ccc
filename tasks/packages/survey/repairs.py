"""The few edits that let a package run on another machine: its root, and its letter case."""

import os
import posixpath
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..languages import Language, suffix_of
from .inventory import Inventory, folded, folders_above
from .source import Literal, Source

# Stands for the private copy's root, until a script is about to run there.
COPY = "/PRIVATE_COPY"
ABSOLUTE, CASE, BACKSLASH, LINE_ENDS = "absolute path", "letter case", "backslash", "line ends"

_IS_ABSOLUTE = re.compile(r"(?:[A-Za-z]:/|~/|/+[^/\s*]+/)[^\n<>|?]*")
_OF_THE_SYSTEM = re.compile(
    r"(?i)/(usr|s?bin|lib|etc|dev|proc|sys|Applications|Library)/|/tmp/?$|.:/(Program F|Windows)"
)
_PLACEHOLDER = re.compile(
    r"(?i)\s*|\.{3,}/?|<.*>/?|\[.*\]/?|.*\b(path[ _/-]?to|your|insert|enter|fill|put|change|here)"
    r"(\b|_).*|x{3,}.*|\?+|(my_?)?(path|root|dir(ectory)?)"
)
_JOINS = re.compile(r"(?i)(.*\.)?(file\.path|here|join|joinpath|fullfile|path)")
_GLUES = re.compile(r"paste0?|str_c|strcat|string|glue|sprintf|g?sub|.*(split|replace|with)")
_ASSIGNED = re.compile(
    r"""(?i)^\s*(?:if\b.*?[\s{)])?(?:(?:global|gl|local|loc|export|const)\s+)?["']?([\w.]+)["']?"""
    r"""\s*(?:<-|[:?]?=|:|\s)\s*(?:(?:\w+\.)?Path\()?[rf`]?["']?$"""
)
_ROOT_NAME = re.compile(
    r"(?i).*(root|home|base|main|proj|repl|repo|work|dropbox|github).*|(my_?)?(c?wd|dir\w*|path"
    r"|folder)"
)
_RSTUDIO = re.compile(
    r"(rstudioapi::)?get(ActiveDocument|SourceEditor)Context\(\)\$path|rstudioapi::documentPath\(\)"
)


@dataclass(frozen=True)
class Repair:
    reason: str
    start: int
    end: int
    old: str
    new: str | None
    """None for an absolute path that leads to nothing in the package."""


def repaired(source: Source, repairs: Iterable[Repair]) -> str:
    text = source.text
    for repair in sorted(repairs, key=lambda repair: -repair.start):
        if repair.new is not None:
            text = text[: repair.start] + repair.new + text[repair.end :]
    return text.replace("\r\n", "\n") if has_wrong_line_ends(source) else text


def has_wrong_line_ends(source: Source) -> bool:
    return source.language in (Language.SHELL, Language.MAKE) and "\r\n" in source.text


def best_folder(inventory: Inventory, choices: Sequence[str], paths: Iterable[str]) -> str:
    """The first of the folders from which most of these relative paths lead somewhere."""
    relative = [path for path in paths if not re.match(r"[/*~]|\w:", path)]

    def fit(folder: str) -> float:
        whole = [posixpath.join(folder, path) for path in relative]
        found = sum(inventory.spelt(path) is not None for path in whole)
        above = (posixpath.join(folder, posixpath.dirname(p)) for p in relative if "/" in p)
        inside = sum(inventory.spelt(path) is not None for path in above)
        escapes = sum(posixpath.normpath(path).startswith("..") for path in whole)
        return found + inside / 2 - escapes / 4

    return max(choices, key=fit)


def _near_folders(inventory: Inventory) -> list[str]:
    return sorted(inventory.folders, key=lambda folder: (folder.count("/"), folder))[:100]


def _exists(path: str) -> bool:
    return os.path.lexists(_expanded(path))


def _expanded(path: str) -> str:
    """Unlike Path's own, it lets `~someone` pass who has no account here."""
    return Path(os.path.expanduser(path)).as_posix()  # noqa: PTH111


class Repairer:
    def __init__(self, inventory: Inventory, sources: Iterable[Source]) -> None:
        self._inventory = inventory
        self._own = {inventory.root.as_posix(), inventory.root.resolve().as_posix()}
        # One clear path tells where the authors' root was, for all the others.
        votes = Counter(
            found
            for source in sources
            for literal in source.literals
            if (path := self._absolute(source, literal)) and (found := self._root_in(path, source))
        )
        self._roots = [root for root, _ in votes.most_common()]

    def repairs(self, source: Source, relative: Iterable[str]) -> Iterator[Repair]:
        """`relative` are the paths that the script, and those that it calls, name."""
        for literal in source.literals:
            path = self._absolute(source, literal)
            if path or self._is_blank_root(source, literal):
                reason, new = ABSOLUTE, self._in_copy(source, literal, path, relative)
                if new is not None and not literal.quoted and source.language != Language.SETTINGS:
                    new = new if source.language is Language.MAKE else f'"{new}"'
            else:
                new = self._respelt(source, literal)
                reason = CASE if new != source.value_of(literal) else BACKSLASH
            if new is not None or path:
                yield Repair(reason, literal.start, literal.end, literal.text, new)
        for found in _RSTUDIO.finditer(source.code):
            yield Repair(ABSOLUTE, *found.span(), found[0], f'"{COPY}/{source.path}"')

    def _absolute(self, source: Source, literal: Literal) -> str | None:
        path = re.sub(r"^\$\{?HOME\}?/", "~/", source.value_of(literal))
        changes_folder = self._changes_folder(source, literal)
        if not (_IS_ABSOLUTE.fullmatch(path) or (changes_folder and re.match(r"/\w|~", path))):
            return None
        if any(f"{_expanded(path)}/".startswith(f"{own}/") for own in self._own):
            return path
        before = source.before(literal.start - literal.quoted).rstrip(" \trf")
        inner = next(iter(source.calls_around(literal)), None)
        follows: object = before.endswith(("+", "*", "&")) or (
            inner is not None
            and (_JOINS.fullmatch(inner.name) or _GLUES.fullmatch(inner.name))
            and source.code[inner.start : literal.start - 1].strip(" \t\nrf")
        )
        if source.language is Language.MATLAB:
            follows = follows or re.search(r"\[\s*\w[^\]]*$", before)
        elif source.is_wordy:
            follows = re.search(r"""[)"'}]$""", source.before(literal.start - literal.quoted))
        is_tex = literal.text.startswith("\\") and not re.match(r"\\{2,4}\w+\\+\w+\\", literal.text)
        is_piece = path[0] == "/" and not changes_folder and self._inventory.spelt(path.strip("/"))
        return None if follows or is_tex or is_piece or _OF_THE_SYSTEM.match(path) else path

    def _is_blank_root(self, source: Source, literal: Literal) -> bool:
        """A root that is left for the replicator to fill in."""
        text = source.value_of(literal)
        if not literal.quoted or not _PLACEHOLDER.fullmatch(text) or re.search(r"[$`{%]", text):
            return False
        if text.strip() and (self._inventory.ending_in(text.strip("/")) or suffix_of(text)):
            return False
        name = self._assigned_to(source, literal)
        is_root: object = re.search(r"(?i)root|dir|path|folder|wd$", name) and _ROOT_NAME.fullmatch(
            name
        )
        if not text.strip():  # an empty prefix may be meant, unless a slash or a cd follows it
            used = rf"""\b{re.escape(name)}\b["'}}]?\s*[,+]?\s*["']?[/\\]|"""
            used += rf"""(setwd|chdir|cd|file\.path)\W+{re.escape(name)}\b"""
            is_root = is_root and (source.is_wordy or re.search(used, source.code))
        return bool(is_root) or self._changes_folder(source, literal)

    def _changes_folder(self, source: Source, literal: Literal) -> bool:
        before = source.before(literal.start)
        return bool(
            re.search(r"""\b(setwd|chdir|cd|pushd)[\s(]+(dir\s*=\s*)?[r`]?["']?$""", before)
        )

    def _assigned_to(self, source: Source, literal: Literal) -> str:
        found = _ASSIGNED.search(source.before(literal.start))
        return found[1] if found else ""

    def _root_in(self, path: str, source: Source) -> tuple[str, str] | None:
        """The start of a path that stands for a folder of the package, and that folder."""
        parts = path.rstrip("/").split("/")
        for cut in range(2 if parts[0] == "" else 1, len(parts)):
            tail = parts[cut:]
            for base in folders_above(source.path):
                whole = self._inventory.spelt(posixpath.join(base, *tail))
                above = len(tail) > 1 and self._inventory.spelt(posixpath.join(base, *tail[:-1]))
                if whole or above:
                    return folded("/".join(parts[:cut])), base
        return None

    def _in_copy(
        self, source: Source, literal: Literal, path: str | None, relative: Iterable[str]
    ) -> str | None:
        inventory, ending = self._inventory, "/" * source.value_of(literal).endswith("/")
        inside = self._mapped(path, source) if path else None
        changes_folder = self._changes_folder(source, literal)
        above = folders_above(source.path)
        if changes_folder and not (inside and inside not in inventory):
            near = _near_folders(inventory)
            inside = best_folder(inventory, [inside, *above] if inside else above + near, relative)
        elif inside is None and path and suffix_of(path):
            found = inventory.ending_in(Path(path).name)
            inside = found[0] if len(found) == 1 and not _exists(path) else None
        elif inside is None:
            inside = self._folder_meant(source, literal, path, relative)
            ending = ending or "/" * (not path)
        if inside is None:
            return None
        return posixpath.normpath(f"{COPY}/{self._recased(inside)}") + ending

    def _folder_meant(
        self, source: Source, literal: Literal, path: str | None, named: Iterable[str]
    ) -> str | None:
        """A variable's folder is told by what the code goes on to open under it."""
        inventory, above = self._inventory, folders_above(source.path)
        old = posixpath.normpath(source.value_of(literal)).strip(".") + "/"
        tails = [tail.removeprefix(old) for tail in named if tail.startswith(old)]
        folder = best_folder(inventory, above + _near_folders(inventory), tails)
        if any(inventory.spelt(posixpath.join(folder, tail)) for tail in tails):
            return folder
        if path and not _ROOT_NAME.fullmatch(self._assigned_to(source, literal)):
            return None
        if path and _exists(path):  # it may be the authors' own folder, or another copy of it
            twins = (at for at in above if _exists(f"{path}/{posixpath.relpath(source.path, at)}"))
            return next(twins, None)
        return best_folder(inventory, above, tails or [t.lstrip("*/") for t in named])

    def _mapped(self, path: str, source: Source) -> str | None:
        here = _expanded(path)
        for own in self._own:
            if f"{here}/".startswith(f"{own}/"):
                return here[len(own) :].strip("/") or "."
        own_root = self._root_in(path, source)
        exists = os.path.lexists(here) or os.path.lexists(posixpath.dirname(here) or here)
        for root, base in [*self._roots] if not exists else filter(None, [own_root]):
            if f"{folded(path)}/".startswith(f"{root}/") and (root, base) == (
                own_root or (root, base)
            ):
                tail = "/".join(path.rstrip("/").split("/")[root.count("/") + 1 :])
                return posixpath.normpath(posixpath.join(base, tail))
        return None

    def _respelt(self, source: Source, literal: Literal) -> str | None:
        """A relative path as the package spells it, if that is not how the script does."""
        text = source.value_of(literal)
        if len(text) > 250 or "\n" in text or "://" in text or not re.search(r"[^\W\d]", text):
            return None
        implied = ""
        if "/" not in text and not suffix_of(text):
            before, after = source.before(literal.start), source.code[literal.end :][:4]
            if source.language is Language.STATA and re.search(r'\b(use|using|do) +"?$', before):
                implied = ".do" if re.search(r'\bdo +"?$', before) else ".dta"
            elif not (
                self._changes_folder(source, literal)
                or re.search(r"""(file\.path|here|path\.join|fullfile|Path)\([^()]*$""", before)
                or re.search(r"""\s/\s*["']$""", before)
                or re.match(r"""["']\s/""", after)
            ):
                return None
        elif source.language is Language.STATA and not suffix_of(text):
            implied = next((s for s in (".dta", ".do") if self._last_fits(text + s)), "")
        new = self._recased(text + implied)[: -len(implied) or None]
        if "\\" in literal.text:
            last = text.rstrip("/").rpartition("/")[2] + implied
            is_path = re.match(r"[^\\]+\\", literal.text) and (
                (suffix_of(last) and self._last_fits(posixpath.dirname(text)))
                or (suffix_of(last) and self._last_fits(last))
            )
            return new if is_path and os.name != "nt" else None
        return new if new != text else None

    def _last_fits(self, path: str) -> bool:
        return bool(self._inventory.ending_in(posixpath.basename(path)))

    def _recased(self, path: str) -> str:
        """Each part in the package's spelling, judged with as many parts before it as fit."""
        parts, fixed = path.split("/"), set[int]()
        for end in range(len(parts), 0, -1):
            if end in fixed or parts[end - 1] in ("", ".", ".."):
                continue
            for start in range(end):
                tail = "/".join(parts[start:end])
                starts_it = start == 0 or not re.fullmatch(r"[\w -]+", parts[start - 1])
                if starts_it and (found := self._inventory.ending_in(tail)):
                    spellings = ["/".join(at.split("/")[start - end :]) for at in found]
                    if tail not in spellings:
                        parts[start:end] = spellings[0].split("/")
                    fixed.update(range(start + 1, end + 1))
                    break
        return "/".join(parts)
