"""What a step has to say beside its result. Notes are cached with it, and reach the report.

They are public: give counts, file names and line numbers, never a value from a row.
"""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass(frozen=True)
class RowCount:
    """One filter on the way from the raw data to the sample."""

    rule: str
    before: int
    after: int
    unit: str = "rows"


@dataclass
class Notes:
    warnings: list[str] = field(default_factory=list)
    counts: list[RowCount] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)


_current: ContextVar[Notes | None] = ContextVar("notes", default=None)


def warn(message: str) -> None:
    """Tell the user of something that does not stop the step. Outside a run it is logged."""
    if (notes := _current.get()) is None:
        logging.getLogger("replikit").warning(message)
    elif message not in notes.warnings:
        notes.warnings.append(message)


def count_rows(rule: str, before: int, after: int, unit: str = "rows") -> None:
    """Record that keeping what meets `rule` ("has a census block") left `after` of `before`.

    Counts of one rule are added up over a step's chunks.
    """
    if (notes := _current.get()) is not None:
        notes.counts.append(RowCount(rule, int(before), int(after), unit))


def note_versions(versions: Mapping[str, str]) -> None:
    """Record an outside program that the step ran, and its libraries, for the README."""
    if (notes := _current.get()) is not None:
        notes.versions.update(versions)


@contextmanager
def collect_notes() -> Iterator[Notes]:
    notes = Notes()
    token = _current.set(notes)
    try:
        yield notes
    finally:
        _current.reset(token)
