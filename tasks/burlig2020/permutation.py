"""The permutation tests: would other districts' case series have given as large an estimate?

Stata's random numbers cannot be matched, so p-values agree with the paper's within sampling error.
"""

import numpy as np
import pandas as pd

from ...core.errors import SkipStepError
from ...core.step import estimator, step
from ..stats.permutation import draw_orders, permute_contrast, permute_event_study, share_above
from .event_study import PER_MIGRANTS, REFERENCE_DAY, rotate
from .lookups import UNIT
from .remittances import pooled_study
from .settings import PermutationSettings
from .timeline import RELEASES_2021, WINDOW_DAYS


def chunks_of(settings: PermutationSettings) -> list[tuple[int, int]]:
    """The first and last draw of each chunk, counting from 1."""
    firsts = range(1, settings.draws + 1, settings.chunk_size)
    return [(first, min(first + settings.chunk_size - 1, settings.draws)) for first in firsts]


def release_window(panel: pd.DataFrame, phase: int) -> tuple[np.ndarray, np.ndarray]:
    """Cases by unit and day around a release, and each unit's migrants in that phase."""
    day = (panel["date"] - pd.Timestamp(RELEASES_2021[phase])).dt.days
    rows = panel.assign(day=day, exposure=panel["migrants"].where(panel["phase"] == phase, 0))
    rows = rows[day.abs() <= WINDOW_DAYS]
    cases = rows.pivot(index=UNIT, columns="day", values="num_cases").sort_index()
    cases = cases.reindex(columns=range(-WINDOW_DAYS, WINDOW_DAYS + 1))
    return cases.to_numpy(), rows.groupby(UNIT)["exposure"].first().to_numpy()


def permuted_totals(cases: np.ndarray, exposure: np.ndarray, orders: np.ndarray) -> pd.DataFrame:
    """The main specification's sum from the release on, per 1,000 migrants, for each order."""
    slopes = permute_event_study(cases, exposure, WINDOW_DAYS + REFERENCE_DAY, orders)
    sums = {"estimate": slopes, "rotated": rotate(slopes)}
    return pd.DataFrame({k: PER_MIGRANTS * v[:, WINDOW_DAYS:].sum(axis=1) for k, v in sums.items()})


@estimator
def permute_releases(panel: pd.DataFrame, draws: tuple[int, int], seed: int) -> pd.DataFrame:
    """Figure A4: refit each phase's main specification with case series shuffled among units."""
    numbers = range(draws[0], draws[1] + 1)
    results = []
    for phase in RELEASES_2021:
        cases, exposure = release_window(panel, phase)
        if exposure.any():
            orders = draw_orders(seed, f"permute_phase{phase}", numbers, len(cases))
            labels = pd.DataFrame({"phase": phase, "draw": numbers})
            results.append(labels.join(permuted_totals(cases, exposure, orders)))
    if not results:
        raise SkipStepError("no unit of the sample has migrants")
    return pd.concat(results, ignore_index=True)


def permuted_excess(panel: pd.DataFrame, orders: np.ndarray) -> np.ndarray:
    """The 2020 edition's main excess for each order, with every control left in its place."""
    cases = panel.pivot(index=UNIT, columns="date", values="num_cases").sort_index()
    rows = pooled_study.regression_rows(panel, pooled_study.RUNS["main"])
    unit = cases.index.get_indexer(pd.MultiIndex.from_frame(rows[UNIT]))
    cells = unit * cases.shape[1] + cases.columns.get_indexer(rows["date"])
    design = pooled_study.build_design(rows, pooled_study.RUNS["main"])
    weights = pooled_study.excess_weights(pooled_study.phase_migrants(panel), design.shape[1])
    return permute_contrast(np.ascontiguousarray(cases), cells, design, weights, orders)


@estimator
def permute_pooled(panel: pd.DataFrame, draws: tuple[int, int], seed: int) -> pd.DataFrame:
    """2020 Figure S4: refit the main run with the case series shuffled among units."""
    numbers = range(draws[0], draws[1] + 1)
    orders = draw_orders(seed, "permute_pooled", numbers, len(panel[UNIT].drop_duplicates()))
    return pd.DataFrame(
        {"phase": "all", "draw": numbers, "estimate": permuted_excess(panel, orders)}
    )


@step
def rank_estimates(chunks: list[pd.DataFrame], totals: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Find the share of the draws that lie above the real estimate."""
    draws = pd.concat(chunks).sort_values(["phase", "draw"], ignore_index=True)
    statistic = "rotated" if "rotated" in draws else "estimate"
    real = totals[totals["spec"] == "main"].set_index("phase")["estimate"].dropna()
    tests = [
        (phase, len(values), share_above(values.to_numpy(), real[phase]), real[phase])
        for phase, values in draws.groupby("phase")[statistic]
        if phase in real.index
    ]
    columns = ["phase", "draws", "p_value", "estimate"]
    return {"draws": draws, "tests": pd.DataFrame(tests, columns=columns)}
