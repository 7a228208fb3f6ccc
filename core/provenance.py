"""Whether a file is the paper's own, a stand-in or made up. The mark travels with the folder."""

import json
from enum import StrEnum
from fnmatch import fnmatchcase
from pathlib import Path

from .errors import InputError

MARKER_NAME = "replikit-provenance.json"


class Provenance(StrEnum):
    """Provided as the paper's own, real but standing in for it, or made up."""

    PROVIDED = "provided"
    STAND_IN = "stand_in"
    SYNTHETIC = "synthetic"


def mark_files(folder: Path, provenance: Provenance, *patterns: str) -> None:
    """Mark files under `folder`, by patterns relative to it (`*` matches across folders).

    Every generator calls this, so that its files are labelled in whichever run reads them.
    Where patterns overlap, the one marked last holds.
    """
    marker = folder / MARKER_NAME
    earlier = parse_marks(marker.read_bytes(), str(marker)) if marker.exists() else {}
    kept = {pattern: mark for pattern, mark in earlier.items() if pattern not in patterns}
    marks = kept | dict.fromkeys(patterns, provenance)
    marker.write_text(json.dumps(marks, indent=2) + "\n", encoding="utf-8")


def parse_marks(content: bytes, location: str) -> dict[str, Provenance]:
    try:
        return {pattern: Provenance(mark) for pattern, mark in json.loads(content).items()}
    except (ValueError, AttributeError) as error:
        raise InputError(
            f"{location} is damaged. It must map file patterns to 'synthetic', 'stand_in' or "
            "'provided', in JSON. Correct it, or generate the data again."
        ) from error


def mark_of(relative_name: str, marks: dict[str, Provenance]) -> Provenance | None:
    matching = (
        mark
        for pattern, mark in reversed(marks.items())
        if fnmatchcase(relative_name.casefold(), pattern.casefold())
    )
    return next(matching, None)
