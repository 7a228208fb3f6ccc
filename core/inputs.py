"""A flow's input files, and the sources that they come from."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from .provenance import Provenance
from .read_options import ReadOptions
from .refs import Ref

Check = Callable[[Path], object]


@dataclass(frozen=True)
class Source:
    """Where some inputs come from, as `init`, the report and the replication README tell it."""

    title: str
    """A few words that can stand on a figure: "Bansefi account records"."""
    origin: str = ""
    access: str = ""
    """How to get the files."""
    terms: str = ""
    citation: str = ""
    public: bool = True
    confidential: bool = False
    """Rows are about persons or accounts: a library's error text is withheld downstream."""
    alternative: bool = False
    """The files can only take the place of others, so nobody is told that they are absent."""


@dataclass(frozen=True)
class Member:
    """One file of an input, which may have several: a shapefile's parts, a folder's files."""

    name: str
    location: str
    size_bytes: int


@dataclass(frozen=True, eq=False)
class Input(Ref):
    """A file or folder. The step gets a local Path; its contents and name are in the key."""

    name: str
    expected: str
    """Where the flow looks for it, for messages."""
    source: Source
    location: str | None = None
    members: tuple[Member, ...] = ()
    provenance: Provenance = Provenance.PROVIDED
    check: Check | None = None
    bundled: bool = False
    read: ReadOptions | None = None

    @property
    def absence(self) -> str | None:
        return None if self.location else f"input '{self.name}' is absent ({self.expected})"

    @property
    def file_name(self) -> str:
        return (self.location or "").rstrip("/").rsplit("/", 1)[-1]

    @property
    def size_bytes(self) -> int:
        return sum(member.size_bytes for member in self.members)


def caveat(inputs: Iterable[Input]) -> str:
    """The label for whatever is made from these inputs; empty if all are the paper's own."""
    wording = {Provenance.SYNTHETIC: "Synthetic data", Provenance.STAND_IN: "Stand-in data"}
    titles: dict[Provenance, set[str]] = {provenance: set() for provenance in wording}
    for used in inputs:
        titles.get(used.provenance, set()).add(used.source.title)
    return " ".join(
        f"{wording[provenance]}: {'; '.join(sorted(found))}."
        for provenance, found in titles.items()
        if found
    )


def how_to_set_options(message: str, inputs: Iterable[Input]) -> str:
    """A reader names the option that settles its refusal, but does not know the input's name."""
    option = re.search(r"read options? (\w+)", message)
    files = ((found, member.name) for found in inputs for member in found.members)
    meant = next((found for found, name in files if Path(name).name in message), None)
    if option is None or meant is None:
        return ""
    return f" Give it as --set read.{meant.name.partition('/')[0]}.{option[1]}=VALUE."
