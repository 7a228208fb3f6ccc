"""How a run tells the terminal and the Prefect UI where it stands."""

from collections import Counter
from dataclasses import dataclass, field

from ...core.record import StepRecord, StepState


@dataclass
class StepProgress:
    name: str
    chunked: bool
    total: int = 1
    running: int = 0
    """Handed to the workers, and not yet back."""
    seconds: float = 0.0
    ended: Counter[StepState] = field(default_factory=Counter)

    @property
    def finished(self) -> bool:
        return self.ended.total() == self.total


class Listener:
    """Hears nothing. Subclasses show what they hear."""

    def say(self, text: str) -> None:
        pass

    def update(self, progress: StepProgress, ended: StepRecord | None) -> None:
        pass
