"""Tells the authors' outputs from their data, so that they can be set aside."""

import posixpath
import re
from collections.abc import Mapping
from dataclasses import dataclass

from ..kinds import FIGURES, folder_role, is_document, is_result
from ..languages import language_of, suffix_of
from .inventory import Inventory, folded
from .mentions import Mentions, fits, is_exact

_MANUSCRIPT = re.compile(r"(?i)paper|manuscript|appendix|draft|slides|logo|screenshot|questionn")


@dataclass(frozen=True)
class Shipped:
    """A file of the package that a script may have made."""

    makers: tuple[str, ...]
    """The steps whose code seems to write it."""
    sure: bool
    """If not, it may be data: it gets a verdict only if a script writes it."""
    readers: tuple[str, ...]
    """The steps that seem to need it, and cannot be what makes it."""


def find_shipped(
    inventory: Inventory, by_step: Mapping[str, Mentions], of_all: Mentions
) -> dict[str, Shipped]:
    """`of_all` covers the scripts that are no step too."""
    written, read = _Patterns(of_all.writes), _Patterns(of_all.reads)
    by_maker = {step: _Patterns(mentions.writes) for step, mentions in by_step.items()}
    by_reader = {step: _Patterns(mentions.reads) for step, mentions in by_step.items()}
    # `if not exists(name): write(name)` skips whatever fits, however little of it is spelt out.
    guarded = of_all.guards & of_all.writes
    kinds = {_kind_of(path) for path in inventory.sizes if written.names(path)}
    found = {}
    for path in inventory.sizes:
        name, role = posixpath.basename(path), folder_role(path)
        is_guarded = any(fits(path, p) for p in guarded) and not read.names(path)
        if language_of(path) or (is_document(path) and not written.names(path)):
            continue
        if written.names(path):
            sure = True
        elif not is_result(path):
            if role != "results" or re.match(r"\.(git|keep|here)", name):
                continue
            # A stamp or a log could make a script think that it is done.
            sure = False
        elif role == "results" or (role == "" and _looks_made(path, inventory, read, kinds)):
            sure = not _is_manuscript(path, inventory)
        elif is_guarded or written.may_name(path):
            if role in ("data", "documents") and read.names(path):
                continue
            sure = False
        else:
            continue
        makers = tuple(step for step, writes in by_maker.items() if writes.could_be(path))
        if is_guarded and not makers:  # its name may be computed
            makers = tuple(
                s for s, own in by_step.items() if any(fits(path, p) for p in own.writes)
            )
        if not sure and not makers and is_result(path):
            continue
        readers = tuple(
            step
            for step, reads in by_reader.items()
            if reads.could_be(path) and not any(fits(path, p) for p in by_step[step].writes)
        )
        found[path] = Shipped(makers, sure, readers)
    return found


class _Patterns:
    def __init__(self, patterns: set[str]) -> None:
        self._exact: dict[str, list[str]] = {}
        for pattern in filter(is_exact, patterns):
            self._exact.setdefault(folded(posixpath.basename(pattern)), []).append(pattern)
        self._wild = [pattern for pattern in patterns if not is_exact(pattern)]

    def names(self, path: str) -> bool:
        """A bare name does not reach into a folder of data, where a namesake may lie."""
        found = self._exact.get(folded(posixpath.basename(path)), ())
        is_raw = re.search(r"(?i)(^|/)(raw|input|original|asset)[^/]*/", path)
        return any(fits(path, p) and (not is_raw or _has_folder(p)) for p in found)

    def may_name(self, path: str) -> bool:
        """By a pattern that spells out more than a suffix."""
        is_plain_data = folder_role(path) in ("data", "documents")
        return any(
            fits(path, pattern)
            and (
                len(re.sub(r"[\W_]", "", posixpath.basename(pattern).rpartition(".")[0])) > 2
                or (_has_folder(pattern) and not is_plain_data)
            )
            for pattern in self._wild
        )

    def could_be(self, path: str) -> bool:
        return self.names(path) or self.may_name(path)


def _kind_of(path: str) -> tuple[str, str]:
    return posixpath.dirname(path), suffix_of(path)


def _has_folder(pattern: str) -> bool:
    return bool(re.search(r"[^*./]/[^/]*$", pattern))


def _looks_made(
    path: str, inventory: Inventory, read: _Patterns, kinds: set[tuple[str, str]]
) -> bool:
    """`kinds` are the folders and suffixes of the files that the code is seen to write."""
    if read.could_be(path):
        return False
    may_be_the_paper = _kind_of(path) == ("", ".pdf")
    if _kind_of(path) in kinds and suffix_of(path) in (*FIGURES, ".tex") and not may_be_the_paper:
        return True
    if re.match(r"(?i)(tab(le)?|fig(ure)?)[\W_]*[a-z]?\d", posixpath.basename(path)):
        return True
    head = inventory.head(path, 1 << 16) if suffix_of(path) == ".tex" else b""
    return b"\\begin{tabular" in head and not re.search(rb"\\(sub)?section\b", head)


def _is_manuscript(path: str, inventory: Inventory) -> bool:
    if suffix_of(path) == ".tex":
        head = inventory.head(path, 1 << 18)
        return b"\\documentclass" in head and bool(re.search(rb"\\(section|input|title)\b", head))
    name = posixpath.basename(path)
    is_exhibit = re.search(r"(?i)fig|tab|plot|\d", name)
    return suffix_of(path) in FIGURES and bool(_MANUSCRIPT.search(name)) and not is_exhibit
