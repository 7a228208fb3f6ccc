"""Links two spellings of the same places, and reports how.

Names that are equal go first, then pairs known to be one place, then the most similar pairs by
their letter pairs. Each name is used once. The authors used Stata's reclink for the last part.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import pairwise

import pandas as pd

from ...core.notes import warn

REPORT_COLUMNS = ["source", "region", "unit", "source_name", "method", "similarity"]
_NAMES_SHOWN = 8


def plain_name(name: str) -> str:
    """A name in capitals, without accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", name.upper()).replace("&", "AND")
    return re.sub(r"[^A-Z0-9]", "", letters)


def similarity(first: str, second: str) -> float:
    """The share of letter pairs in common (Dice's coefficient), with the ends counted."""
    ours, theirs = Counter(pairwise(f" {first} ")), Counter(pairwise(f" {second} "))
    return 2 * (ours & theirs).total() / (ours.total() + theirs.total())


def match_names(
    units: Iterable[str],
    source_names: Iterable[str],
    *,
    cutoff: float,
    known: Iterable[tuple[str, str]] = (),
    key: Callable[[str], str] = plain_name,
) -> pd.DataFrame:
    """A row for each link and each leftover: `unit, source_name, method, similarity`."""
    ours = {name: key(name) for name in sorted(set(units))}
    theirs = {name: key(name) for name in sorted(set(source_names))}
    same = {frozenset(map(key, pair)) for pair in known}
    rules: dict[str, Callable[[str, str], float]] = {
        "exact": lambda a, b: a == b,
        "known": lambda a, b: frozenset((a, b)) in same,
        "similar": similarity,
    }
    rows: list[tuple[str | None, str | None, str, float | None]] = []
    for method, rule in rules.items():
        pairs = [
            (-rule(a, b), unit, name) for unit, a in ours.items() for name, b in theirs.items()
        ]
        for _, unit, name in sorted(pair for pair in pairs if -pair[0] >= cutoff):
            if unit in ours and name in theirs:
                rows.append((unit, name, method, similarity(ours.pop(unit), theirs.pop(name))))
    rows += [(unit, None, "unmatched", None) for unit in ours]
    rows += [(None, name, "unmatched", None) for name in theirs]
    kinds = {"unit": "str", "source_name": "str", "method": "str", "similarity": float}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def linked(matches: pd.DataFrame) -> pd.DataFrame:
    return matches[matches["method"] != "unmatched"]


def list_names(names: Iterable[str]) -> str:
    shown = sorted(names)
    more = f" and {len(shown) - _NAMES_SHOWN} more" if len(shown) > _NAMES_SHOWN else ""
    return ", ".join(shown[:_NAMES_SHOWN]) + more


def warn_of_leftovers(matches: pd.DataFrame, source: str, consequence: str) -> None:
    """Name the units that `source` lacks, and its places that are no unit."""
    leftovers = matches[matches["method"] == "unmatched"]
    if len(units := leftovers["unit"].dropna()):
        warn(f"No match in {source} for {list_names(units)}: {consequence}.")
    if len(names := leftovers["source_name"].dropna()):
        warn(f"No case reports match these places in {source}: {list_names(names)}.")
