"""The Romano-Wolf stepdown over each table's families of outcomes, resampling whole villages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.notes import count_rows
from ...core.refs import require_few_chunks
from ...core.step import step
from ..stats.cluster_bootstrap import ClusterMoments, Resamples, resample
from ..stats.stepdown import adjusted_p_values, step_down
from .outcomes import IMPACT_TABLES
from .settings import StepdownSettings

MARKS = {"0.01": "‡‡‡", "0.05": "‡‡", "0.10": "‡"}
"""The levels, strictest first, and the mark of an outcome that is first rejected at each."""
NOT_REJECTED = "none"

STEP_COLUMNS = ["table", "family", "level", "step", "active", "critical_value", "rejected"]


@dataclass(frozen=True)
class Stepdown:
    estimates: pd.DataFrame
    """The table's estimates with `rw_level` and `rw_p`, which are missing outside a family."""
    steps: pd.DataFrame
    draws: pd.DataFrame
    """The effect on each outcome in each resample."""


def first_draws(settings: StepdownSettings) -> dict[str, int]:
    """Where each chunk starts. The last is drawn whole too, so that more draws can reuse it."""
    starts = range(0, settings.draws, settings.chunk_size)
    require_few_chunks(len(starts))
    return {f"{first + 1}-{first + settings.chunk_size}": first for first in starts}


@step
def resample_villages(
    families: Mapping[str, ClusterMoments], first: int, draws: int, seed: int
) -> dict[str, Resamples]:
    """Estimate every outcome of each family again, on one chunk of resamples of villages."""
    return {
        family: resample(moments, seed=seed, purpose=family, first=first, draws=draws)
        for family, moments in families.items()
    }


@step
def correct_for_multiple_tests(
    estimates: pd.DataFrame, chunks: Sequence[Mapping[str, Resamples]], table: str, draws: int
) -> Stepdown:
    """Carry out every step of the Romano-Wolf stepdown, at 1, 5 and 10 percent."""
    by_outcome = estimates.set_index("outcome")
    levels: dict[str, str] = {}
    p_values: dict[str, float] = {}
    steps, resampled = [], {"draw": np.arange(1, draws + 1)}
    for family, members in IMPACT_TABLES[table].families.items():
        if family not in chunks[0]:
            continue
        names = [member.name for member in members]
        effects = np.concatenate([chunk[family].effects for chunk in chunks])[:draws]
        redraws = np.concatenate([chunk[family].redraws for chunk in chunks])[:draws].sum()
        count_rows(f"identifies every effect ({family})", draws + redraws, draws, "draws")
        coefficients, errors = by_outcome.loc[names, ["coef", "se"]].to_numpy().T
        # As in the paper, resamples are scaled by the real standard errors, not by their own.
        t_ratios, null_ratios = abs(coefficients / errors), abs(effects - coefficients) / errors
        for level in MARKS:
            for number, turn in enumerate(step_down(t_ratios, null_ratios, float(level)), start=1):
                rejected = [names[position] for position in turn.rejected]
                levels = dict.fromkeys(rejected, level) | levels
                place = (table, family, float(level), number)
                steps.append((*place, len(turn.active), turn.critical_value, " ".join(rejected)))
        levels = dict.fromkeys(names, NOT_REJECTED) | levels
        p_values |= zip(names, adjusted_p_values(t_ratios, null_ratios), strict=True)
        resampled |= zip(names, effects.T, strict=True)
    marked = estimates.assign(
        rw_level=estimates["outcome"].map(levels).astype("str"),
        rw_p=estimates["outcome"].map(p_values).astype(float),
    )
    return Stepdown(marked, pd.DataFrame(steps, columns=STEP_COLUMNS), pd.DataFrame(resampled))
