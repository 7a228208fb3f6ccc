"""All that will get in the way of a package's run, each with its remedy."""

import posixpath
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from ..languages import Language
from .inventory import Inventory, folded
from .mentions import Mentions, is_exact
from .repairs import ABSOLUTE, COPY, Repair
from .source import Source

_INSTALLS = re.compile(
    r"\b(install\.packages|install_(github|version|cran)|p_load|renv::restore|BiocManager::install"
    r"|(ssc|net) +install|pip3?[\"', ]+install|conda +(install|env)|Pkg\.(add|instantiate)"
    r"|pkg +install)\b"
)
_DOWNLOADS = re.compile(
    r"\b(download\.file|urlretrieve|urlopen|requests\.(get|post)|curl_download|webread|websave"
    r"|webuse|getSymbols|fredr|WDI|get_acs|DataReader)\b(?=\s*\(|\s+\w)|\b(wget|curl)\s+[-h\"$]"
    r"|(?:read\w*[._]?\w*\(|\b(?:use|copy|using)\s+)[\"']?(?:https?|ftp)://"
)


@dataclass(frozen=True)
class Obstacle:
    kind: str
    place: str
    text: str
    mended: bool = False


def path_obstacles(source: Source, repairs: Iterable[Repair]) -> Iterator[Obstacle]:
    for repair in repairs:
        place = f"{source.path}:{source.line_of(repair.start)}"
        old = repair.old or "An empty root"
        if repair.new is None:
            text = f"{old} leads to nothing in the package, and is left as it is."
        elif repair.reason == ABSOLUTE:
            inside = repair.new.strip('"').removeprefix(COPY).strip("/") or "the root"
            text = f"{old} is pointed at {inside} in the copy."
        else:
            text = f"{old} is spelt {repair.new} in the copy."
        yield Obstacle(repair.reason, place, text, mended=repair.new is not None)


def network_obstacles(source: Source) -> Iterator[Obstacle]:
    for kind, pattern, effect in (
        ("install", _INSTALLS, "installs libraries as it runs, into your own"),
        ("download", _DOWNLOADS, "needs the network, and what it brings may have changed"),
    ):
        if found := list(pattern.finditer(source.code)):
            more = f" (and {len(found) - 1} more)" if found[1:] else ""
            place = f"{source.path}:{source.line_of(found[0].start())}"
            yield Obstacle(kind, place, f"`{found[0][0].strip()}`{more} {effect}.")


def data_obstacles(inventory: Inventory, absent: Mapping[str, str]) -> Iterator[Obstacle]:
    for path in inventory.lfs_pointers:
        text = "It is a Git LFS pointer in place of the data. In a clone, run: git lfs pull"
        yield Obstacle("LFS pointer", path, text)
    for path, script in absent.items():
        text = f"{path} is read, but the package lacks it and no script seems to write it."
        yield Obstacle("missing data", script, text)


def absent_data(
    inventory: Inventory, sources: Mapping[str, Source], mentions: Mapping[str, Mentions]
) -> dict[str, str]:
    """The files that are read and that nothing provides, each with the first script to read it."""
    written = {folded(posixpath.basename(p)) for some in mentions.values() for p in some.writes}
    wild = [
        re.escape(name).replace(r"\*", ".*") for name in written if re.search(r"\w{3}.*\.", name)
    ]
    is_written = re.compile("|".join([*wild, *map(re.escape, written)]))
    absent: dict[str, str] = {}
    for path, source in sources.items():
        if source.language is Language.SETTINGS:
            continue
        for wanted in sorted(filter(is_exact, mentions[path].reads)):
            name = posixpath.basename(wanted)
            if not (inventory.ending_in(name) or is_written.fullmatch(folded(name))):
                absent.setdefault(wanted.rpartition("*/")[2].removeprefix(f"{COPY}/"), path)
    return absent
