"""The few errors that replikit tells apart. Their messages never quote a confidential row."""

from difflib import get_close_matches
from enum import IntEnum
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Iterable


class ExitStatus(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2


class ReplikitError(Exception):
    """A failure whose message was written for the user, and is safe to show as it is."""


class InputError(ReplikitError):
    """Bad input or usage. The message names the file, the place and the remedy. Never retried."""


class PartlyUsableError(InputError):
    """Raised by an input's check when the rest can be made. `steps` are those that cannot run.

    `parts_left` gives, for each step that loses some of its parts, those that this input leaves.
    """

    def __init__(
        self,
        *message: object,
        steps: "Iterable[str]" = (),
        parts_left: dict[str, frozenset[str]] | None = None,
    ) -> None:
        super().__init__(*message)
        self.steps, self.parts_left = tuple(steps), parts_left or {}


class PassingFaultError(ReplikitError):
    """A fault that may be gone on the next attempt, such as a busy server."""

    def __init__(self, message: str, retry_after_s: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s


class SkipStepError(ReplikitError):
    """Raised by a step that finds its inputs do not hold what it needs: the run goes on."""


class RunFailedError(ReplikitError):
    """A run ended with work left to do. `record` says what happened."""

    def __init__(self, message: str, record: Any = None) -> None:
        super().__init__(message)
        self.record = record


def suggestion(name: str, known: "Iterable[str]") -> str:
    """A sentence to follow "unknown name": the nearest known name, or else the choices."""
    choices = sorted(known)
    if nearest := get_close_matches(name, choices, n=1, cutoff=0.5):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."


def some_of(names: "Iterable[str]", most: int = 4) -> str:
    listed = list(dict.fromkeys(names))
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest
