"""`replikit.sweep`: the command of that name, for Python."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.flow import Flow
from ..flows.runtime.commands.results import FinishedRun
from ..flows.runtime.commands.sweep.variants import parse_vary
from ..flows.runtime.request import Variation
from ..tasks.sweep.assumptions import as_json
from .launch import finish, request_from


def sweep(
    flow: str | Path | Flow,
    data: str | Path | None = None,
    out: str | Path | None = None,
    *,
    vary: Mapping[str, Any] | str | Iterable[str] | None = None,
    grid: bool = False,
    config: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: str | list[str] | None = None,
    strict: bool = False,
    **settings: Any,
) -> FinishedRun:
    """Run a flow at its baseline and at each alternative of its assumptions, or at those in `vary`.

    `vary` holds a list of values under each dotted key, or is texts such as "seed=1,2". With
    `grid`, every combination is run. The rest is as for `run`; settings change the baseline.
    The result's `finding` is the sentence that opens the report. If a variant fails, the outputs
    are written all the same, and then the error is raised.
    """
    request = request_from(flow, data, out, config, workers, scheduler, force, settings)
    return finish(replace(request, sweep=Variation(_values_by_key(vary or {}), grid)), strict)


def _values_by_key(vary: Mapping[str, Any] | str | Iterable[str]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping):
        texts = [vary] if isinstance(vary, str) else list(vary)
        if not all(isinstance(text, str) for text in texts):
            raise InputError('vary takes values by key, such as vary={"seed": [1, 2]}.')
        return parse_vary(texts)
    found: dict[str, list[Any]] = {}
    for key, values in vary.items():
        if isinstance(values, Mapping):  # a group of settings
            found |= {f"{key}.{inner}": some for inner, some in _values_by_key(values).items()}
        elif isinstance(values, str) or not isinstance(values, Iterable):
            found[key] = [as_json(values)]
        else:
            found[key] = as_json(values.tolist() if hasattr(values, "tolist") else list(values))
    return found
