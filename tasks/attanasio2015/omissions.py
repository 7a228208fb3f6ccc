"""Keeps track of the parts of a table that cannot be made, and tells the user why."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ...core.errors import SkipStepError
from ...core.notes import warn
from ..stats.regression import NotEstimableError


def name_parts(unit: str, parts: Sequence[str]) -> str:
    """Such as "columns 2, 3"."""
    return f"{unit}{'s' * (len(parts) > 1)} {', '.join(parts)}"


class Omissions:
    def __init__(self, table: str, unit: str = "column") -> None:
        self._table = table
        self._unit = unit
        self._parts_by_reason: dict[str, list[str]] = {}

    @contextmanager
    def attempt(self, part: str) -> Iterator[None]:
        """If the block finds that `part` cannot be estimated, note that and go on."""
        try:
            yield
        except NotEstimableError as error:
            for reason in str(error).split("; "):
                self._parts_by_reason.setdefault(reason, []).append(part)

    def report(self, *, anything_made: bool = True) -> list[str]:
        """Warn of each omission, and return the warnings. With nothing made, skip the step."""
        if not anything_made:
            reasons = "; ".join(self._parts_by_reason)
            raise SkipStepError(f"Table {self._table} cannot be made: {reasons}")
        messages = [
            f"Table {self._table} lacks {name_parts(self._unit, parts)}: {reason}."
            for reason, parts in self._parts_by_reason.items()
        ]
        for message in messages:
            warn(message)
        return messages
