"""Progress while a run goes on: bars on a terminal, and plain lines anywhere else."""

import contextlib
import sys
import time
from collections.abc import Iterator

from ..core.record import StepRecord, StepState
from ..flows.runtime.progress import Listener, StepProgress
from ..tasks.report.wording import counted, show_seconds

_PLAIN_PROGRESS_EVERY_S = 10.0


@contextlib.contextmanager
def terminal_listener() -> Iterator[Listener]:
    if not sys.stdout.isatty():
        yield _PlainLines()
        return
    bars = _Bars()
    with bars.display:
        yield bars


class _PlainLines(Listener):
    """For a log: each failure, and now and then how far the run is."""

    def __init__(self) -> None:
        self._spoke_at = time.monotonic()
        self._ended = 0

    def say(self, text: str) -> None:
        self._spoke_at = time.monotonic()
        print(text, flush=True)

    def update(self, progress: StepProgress, ended: StepRecord | None) -> None:
        if ended is None:
            return
        self._ended += progress.finished
        if ended.state is StepState.FAILED:
            self.say(f"failed    {ended.name}")
        elif ended.state is StepState.COMPUTED or progress.finished:
            self._show(progress)

    def _show(self, progress: StepProgress) -> None:
        if time.monotonic() - self._spoke_at > _PLAIN_PROGRESS_EVERY_S:
            self.say(
                f"{counted(self._ended, 'step')} done; now at {progress.name}{_chunks(progress)}"
            )


class _Bars(_PlainLines):
    """A bar for each step that is running; a step that has ended leaves a line above them."""

    def __init__(self) -> None:
        from rich import progress

        super().__init__()
        self.display = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[count]}"),
            progress.TimeElapsedColumn(),
            transient=True,
        )
        self._overall = self.display.add_task("all steps", total=None, count="")
        self._bars: dict[str, progress.TaskID] = {}

    def say(self, text: str) -> None:
        self.display.console.print(text, markup=False, highlight=False, emoji=False)

    def update(self, progress: StepProgress, ended: StepRecord | None) -> None:
        super().update(progress, ended)
        self.display.update(self._overall, count=f"{self._ended} ended")
        if progress.running and progress.name not in self._bars:
            self._bars[progress.name] = self.display.add_task(progress.name, total=None, count="")
        if progress.name in self._bars and progress.finished:
            self.display.remove_task(self._bars.pop(progress.name))
        elif progress.name in self._bars and progress.chunked:
            done, total = progress.ended.total(), progress.total
            bar = self._bars[progress.name]
            self.display.update(bar, completed=done, total=total, count=f"{done}/{total}")

    def _show(self, progress: StepProgress) -> None:
        if progress.finished and progress.ended[StepState.COMPUTED]:
            seconds = show_seconds(progress.seconds)
            self.say(f"computed  {progress.name}{_chunks(progress)}, {seconds}")


def _chunks(progress: StepProgress) -> str:
    if progress.total < 2:
        return ""
    return f" ({progress.ended[StepState.COMPUTED]} of {progress.total} chunks)"
