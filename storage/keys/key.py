"""Cache keys. A key is the digest of named ingredients, so that a miss can say what changed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..digests import digest_of
from .libraries import NUMERICAL_LIBRARIES, version_of

CODE = "code"
LIBRARIES = "libraries"
LABEL = "label"


@dataclass(frozen=True)
class Key:
    ingredients: Mapping[str, str]
    """`code`, `libraries`, `label`, and `setting NAME` or `input NAME` for each argument."""

    @property
    def digest(self) -> str:
        return digest_of(sorted(self.ingredients.items()))


def library_versions(reached: Iterable[str] = ()) -> dict[str, str]:
    names = sorted({*NUMERICAL_LIBRARIES, *reached})
    return {name: version for name in names if (version := version_of(name))}


def explain_change(earlier: Mapping[str, str], now: Mapping[str, str]) -> str:
    wording = {
        CODE: "its code",
        LIBRARIES: "a library's version",
        LABEL: "the synthetic or stand-in label",
    }
    changed = [name for name in {**now, **earlier} if earlier.get(name) != now.get(name)]
    if not changed:
        return "its result is no longer stored"
    return ", ".join(wording.get(name, name) for name in changed) + " changed"
