"""Gathers the results that exist. One that was skipped arrives as None, through `optional`."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

import pandas as pd

from ...core.errors import SkipStepError

Part = TypeVar("Part")


def present(parts: Mapping[str, Part | None], reason: str) -> dict[str, Part]:
    """The parts that exist. With none, the step is skipped for `reason`."""
    if not (found := {name: part for name, part in parts.items() if part is not None}):
        raise SkipStepError(reason)
    return found


def stack_present(
    parts: Mapping[str, pd.DataFrame | None] | Iterable[pd.DataFrame | None],
    reason: str,
    label: str | None = None,
) -> pd.DataFrame:
    """The tables that exist, one below the other. `label` names a first column for their keys."""
    named = parts if isinstance(parts, Mapping) else {str(n): part for n, part in enumerate(parts)}
    found = present(named, reason)
    if label is None:
        return pd.concat(found.values(), ignore_index=True)
    return pd.concat(found, names=[label]).reset_index(label).reset_index(drop=True)
