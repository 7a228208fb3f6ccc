"""Cache keys. A key is the digest of named ingredients, so that a miss can say what changed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ..digests import digest_of
from .libraries import NUMERICAL_LIBRARIES, version_of

CODE = "code"
LIBRARIES = "libraries"
LABEL = "label"
OPTIONS = "options"
MODULE = "module"
_SHARED_DIGITS = 40


@dataclass(frozen=True)
class Key:
    ingredients: Mapping[str, str]
    """`code`, `libraries`, `label`, and `setting NAME` or `input NAME` for each argument.

    For a user's code also `options`, and `module FILE` for each module that it reaches.
    """
    uses: Mapping[str, str] = field(default_factory=dict)
    """What the step was seen to use, which is known only once it has run."""

    @property
    def digest(self) -> str:
        """Keys that differ only in their uses begin alike, so one look-up finds them all."""
        start = digest_of(sorted(self.ingredients.items()))
        return (
            (start[:_SHARED_DIGITS] + digest_of(sorted(self.uses.items())))[:64]
            if self.uses
            else start
        )


def span_of(digest: str) -> tuple[str, str]:
    """The first and the last digest that a key could have with other uses."""
    return digest[:_SHARED_DIGITS].ljust(64, "0"), digest[:_SHARED_DIGITS].ljust(64, "f")


def library_versions(reached: Iterable[str] = ()) -> dict[str, str]:
    names = sorted({*NUMERICAL_LIBRARIES, *reached})
    return {name: version for name in names if (version := version_of(name))}


def explain_change(earlier: Mapping[str, str], now: Mapping[str, str]) -> str:
    wording = {
        CODE: "its code",
        LIBRARIES: "a library's version",
        LABEL: "the synthetic or stand-in label",
        OPTIONS: "an option of NumPy, pandas or matplotlib",
    }
    changed = [name for name in {**now, **earlier} if earlier.get(name) != now.get(name)]
    if not changed:
        return "its result is no longer stored"
    files = [name.partition(" ")[2] for name in changed if name.startswith(f"{MODULE} ")]
    others = [wording.get(name, name) for name in changed if not name.startswith(f"{MODULE} ")]
    return ", ".join(others) + " changed" + (f" ({', '.join(files)})" if files else "")
