"""The words and pictures that a run's page in the Prefect UI shows."""

import base64
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ....core.record import RunRecord, StepState
from ....tasks.report.account import Account
from ....tasks.report.markdown import escape_markdown, markdown_table
from ....tasks.report.wording import show_seconds
from ..progress import StepProgress

_MOST_ROWS = 40
_MOST_FIGURES = 3
_FIGURE_PIXELS = 720


def share_done(steps: Iterable[StepProgress]) -> float:
    shares = [step.ended.total() / step.total if step.total else 1.0 for step in steps]
    return sum(shares) / len(shares) if shares else 1.0


def share_made(steps: list[StepProgress]) -> float:
    made = (step.ended[StepState.COMPUTED] + step.ended[StepState.CACHED] for step in steps)
    return sum(n / max(1, step.total) for n, step in zip(made, steps, strict=True)) / len(steps)


def whole_run(steps: list[StepProgress], seconds_left: float | None) -> str:
    ended = [step for step in steps if step.finished]
    counts = {
        "cached": sum(0 < step.total == step.ended[StepState.CACHED] for step in ended),
        "skipped": sum(0 < step.total == step.ended[StepState.SKIPPED] for step in ended),
    }
    done = sum(not step.ended[StepState.FAILED] for step in ended) - counts["skipped"]
    parts = [f"{done} of {len(steps)} steps done"]
    parts += [f"{number} {state}" for state, number in counts.items() if number]
    if failed := [step.name for step in steps if step.ended[StepState.FAILED]]:
        parts.append(f"failed: {', '.join(failed[:5])}{' and more' * (len(failed) > 5)}")
    if seconds_left is not None and len(ended) < len(steps):
        parts.append(f"about {_roughly(seconds_left)} left")
    return ", ".join(parts)


def _roughly(seconds: float) -> str:
    return f"{max(1, round(seconds))} s" if seconds < 60 else show_seconds(seconds)


def steps_table(record: RunRecord) -> str:
    """Chunks that fared alike share a row, so that the failed one stands out."""
    alike = Counter((step.step, step.state, step.reason) for step in record.steps)
    rows = {}
    for step in record.steps:
        group = (step.step, step.state, step.reason)
        name = step.name if alike[group] == 1 else f"{step.step} ({alike[group]} chunks)"
        rows[group] = [name, str(step.state), step.reason]
    return markdown_table(["Step", "State", "Why"], list(rows.values()))


def verdict(record: RunRecord) -> str:
    account = Account(record)
    return f"{account.verdict} {account.data_warning}".strip()


def results(record: RunRecord, tables: Mapping[str, pd.DataFrame]) -> str:
    sections = [f"**{escape_markdown(verdict(record))}**"]
    sections += [f"**Verification:** {record.verdict_tally()}"] if record.verification else []
    for exhibit in record.exhibits:
        if exhibit.headline and (table := tables.get(exhibit.name)) is not None:
            cells = table.head(_MOST_ROWS).map(_as_cell).to_numpy().tolist()
            sections += [f"### {escape_markdown(exhibit.title)}"]
            sections += [f"**{escape_markdown(exhibit.caveat)}**"] if exhibit.caveat else []
            sections += [markdown_table(list(map(str, table.columns)), cells)]
    return "\n\n".join(sections)


def figures(record: RunRecord) -> Iterator[tuple[str, str, str]]:
    """The first few, by name and title, each inside its address so that any server can show it."""
    made = [(e, file) for e in record.exhibits for file in e.files if file.endswith(".png")]
    for exhibit, file in made[:_MOST_FIGURES]:
        from PIL import Image

        with Image.open(Path(record.out, file)) as picture:
            picture.thumbnail((_FIGURE_PIXELS, _FIGURE_PIXELS))
            picture.convert("RGB").save(small := io.BytesIO(), "JPEG", quality=85)
        address = f"data:image/jpeg;base64,{base64.b64encode(small.getvalue()).decode()}"
        yield exhibit.name, exhibit.title, address


def _as_cell(value: Any) -> str:
    missing = value is None or str(value) in ("nan", "<NA>", "NaT")
    return "" if missing else f"{value:.6g}" if isinstance(value, float) else str(value)
