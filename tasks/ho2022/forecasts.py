"""Benchmarks for each month's distribution of balances, and how far the real one strays from them.

Nothing is smoothed. An empty state makes a statistic infinite or undefined, as in the original,
and a warning says where. The p-values are nominal: they treat the benchmark as known.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.errors import SkipStepError
from ...core.notes import warn
from ...core.step import estimator
from .months import calendar_month, describe_months, run_date, statement_month, within
from .settings import WindowSettings
from .transitions import Transitions

Distributions = dict[int, np.ndarray]
"""Shares by state, for some of the panel's months, by their position in it."""

_DEVIATIONS_FROM = ("histogram", "kstep_fixed", "kstep_monthly")


@dataclass(frozen=True)
class Estimates:
    """In the tables by state, `people` is the least number of persons behind each row."""

    tests: pd.DataFrame
    deviations: pd.DataFrame
    shares: pd.DataFrame
    """The training histogram, and the observed one of each event month."""
    transitions: pd.DataFrame
    distributions: pd.DataFrame
    """The observed shares of every month, and every benchmark that one is tested against."""


def divergence(benchmark: np.ndarray, observed: np.ndarray, n: int) -> float:
    """2n times the Kullback-Leibler divergence, weighted by the benchmark as in the paper."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(2 * n * np.sum(benchmark * np.log(benchmark / observed)))


def deviation_pct(benchmark: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """A difference of logarithms, in hundredths."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 100 * np.log(observed / benchmark)


def shares_of(counts: np.ndarray, axis: int) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return counts / counts.sum(axis, keepdims=True)


class _Chain:
    """Estimates from the training months. A matrix has a column, summing to 1, per past state."""

    def __init__(self, moves: Transitions, windows: WindowSettings) -> None:
        def select(first: str | None, last: str | None) -> np.ndarray:
            """The panel's first month has no counted observation, and is in no window."""
            return np.array([False, *(within(month, first, last) for month in moves.months[1:])])

        self.months, self.labels = moves.months, moves.labels
        self.sizes = moves.counts.sum(axis=(1, 2))
        self.observed = shares_of(moves.counts.sum(axis=2), axis=1)
        self.season = np.array([calendar_month(month) - 1 for month in moves.months])
        self.training = select(windows.training_first, windows.training_last)
        self.events = np.flatnonzero(select(windows.event_first, windows.event_last))
        first_tested = min(
            windows.histogram_tests_first or windows.event_first, windows.event_first
        )
        self.histogram_tested = np.flatnonzero(select(first_tested, windows.event_last))
        self.has_origin = windows.event_first in moves.months[1:]
        self.trained = np.stack(
            [moves.counts[self.training & (self.season == m)].sum(axis=0) for m in range(12)]
        )
        self.people = moves.counts.sum(axis=2)
        self.most_in_state, self.most_from_state = (
            self._most_in_a_month(moves.counts.sum(axis)) for axis in (2, 1)
        )
        self.training_histogram = shares_of(self.trained.sum(axis=(0, 2)), axis=0)
        self.same_month_histograms = shares_of(self.trained.sum(axis=2), axis=1)
        self.fixed_matrix = shares_of(self.trained.sum(axis=0), axis=0)
        self.monthly_matrices = shares_of(self.trained, axis=1)

    def _most_in_a_month(self, people: np.ndarray) -> np.ndarray:
        """By calendar month and state. People recur, so the months' counts are not added."""
        chosen = (people[self.training & (self.season == month)] for month in range(12))
        return np.stack([some.max(axis=0, initial=0) for some in chosen])

    def people_behind(self, kind: str, t: int) -> np.ndarray:
        """For each state, at least how many persons a share rests on."""
        if kind == "training":
            return self.most_in_state.max(axis=0)
        if kind == "histogram":
            return self.most_in_state[self.season[t]]
        if kind == "observed" or (kind.startswith("kstep") and t == self.events[0]):
            return self.people[t]
        start = self.events[0] if kind.startswith("kstep") else t - 1
        return np.full(len(self.labels), self.sizes[start])

    def benchmarks(self) -> dict[str, Distributions]:
        matrices_into = {
            "fixed": [self.fixed_matrix] * len(self.months),
            "monthly": list(self.monthly_matrices[self.season]),
        }
        histograms = self.same_month_histograms[self.season]
        return {
            "histogram": {t: histograms[t] for t in self.histogram_tested.tolist()},
            **{f"kstep_{kind}": self._multi_step(into) for kind, into in matrices_into.items()},
            **{f"onestep_{kind}": self._one_step(into) for kind, into in matrices_into.items()},
        }

    def _multi_step(self, into: list[np.ndarray]) -> Distributions:
        """From the origin's own histogram on; later observations never feed back."""
        if not self.has_origin:
            return {}
        forecasts = {self.events[0]: self.observed[self.events[0]]}
        for t in self.events[1:]:
            forecasts[t] = _advance(into[t], forecasts[t - 1])
        return forecasts

    def _one_step(self, into: list[np.ndarray]) -> Distributions:
        return {t: _advance(into[t], self.observed[t - 1]) for t in range(2, len(self.months))}


def _advance(matrix: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The product, by hand: a BLAS library may pass over an undefined column whose share is 0."""
    return (matrix * shares).sum(axis=1)


@estimator
def forecast_and_test(moves: Transitions, tag: str, windows: WindowSettings) -> Estimates:
    """Estimate histograms and transition matrices in the training months, and test the others.

    It gives the tests of Table 1, Table 2 and Table 3, the histogram of Figure 2, the matrix of
    Figure 3, and the deviations of Figure 4, Figure 5, Figure 6, Figure 7 and Figure 9.
    """
    chain = _Chain(moves, windows)
    if not chain.trained.any():
        raise SkipStepError(
            f"sample {tag} covers {describe_months(moves.months)}, and no observation counts in "
            f"its training months ({windows.training_first or 'the first'} to "
            f"{windows.training_last}); set training_first and training_last"
        )
    benchmarks = chain.benchmarks()
    _warn_of_short_windows(chain, windows, tag)
    _warn_of_empty_states(chain, benchmarks, tag)

    deviations = {
        name: {
            t: deviation_pct(shares, chain.observed[t])
            for t, shares in benchmarks[name].items()
            if t in chain.events
        }
        for name in _DEVIATIONS_FROM
    }
    shares: dict[str, Distributions] = {
        "training": {-1: chain.training_histogram},
        "observed": {t: chain.observed[t] for t in chain.events.tolist()},
    }
    everything = {"observed": dict(list(enumerate(chain.observed))[1:]), **benchmarks}
    tables = (
        _tests(chain, benchmarks),
        _by_state(chain, deviations, "benchmark", "deviation_pct"),
        _by_state(chain, shares, "histogram", "share"),
        _matrices(chain),
        _by_state(chain, everything, "distribution", "share"),
    )
    for table in tables:
        table.insert(0, "sample", tag)
    return Estimates(*tables)


def _tests(chain: _Chain, benchmarks: dict[str, Distributions]) -> pd.DataFrame:
    from scipy.special import chdtrc

    rows = [(test, t, shares) for test, some in benchmarks.items() for t, shares in some.items()]
    positions = np.array([t for _, t, _ in rows], int)
    statistics = np.array([divergence(q, chain.observed[t], chain.sizes[t]) for _, t, q in rows])
    return pd.DataFrame(
        {
            "test": pd.array([test for test, _, _ in rows], "str"),
            "run_date": pd.array([run_date(chain.months[t]) for t in positions], "str"),
            "statement_month": pd.array(
                [statement_month(chain.months[t]) for t in positions], "str"
            ),
            "n": chain.sizes[positions],
            "statistic": statistics,
            # Rounding can leave a zero divergence just below zero, where the tail is undefined.
            "p_value": chdtrc(len(chain.labels) - 1, np.maximum(statistics, 0)),
            "in_training": chain.training[positions],
        }
    )


def _by_state(
    chain: _Chain, values: dict[str, Distributions], kind_column: str, value_column: str
) -> pd.DataFrame:
    """A row per kind, month and state. Position -1 stands for no month."""

    def people(kind: str, t: int) -> np.ndarray:
        behind = chain.people_behind(kind, t)
        return np.minimum(behind, chain.people[t]) if kind_column == "benchmark" else behind

    rows = [(kind, t, vector) for kind, some in values.items() for t, vector in some.items()]
    states = len(chain.labels)
    dates = [run_date(chain.months[t]) if t >= 0 else None for _, t, _ in rows]
    return pd.DataFrame(
        {
            kind_column: pd.array([kind for kind, _, _ in rows], "str").repeat(states),
            "run_date": pd.array(dates, "str").repeat(states),
            "state": np.tile(np.arange(states), len(rows)),
            "label": pd.array(chain.labels * len(rows), "str"),
            value_column: np.ravel([vector for _, _, vector in rows]),
            "people": np.ravel([people(kind, t) for kind, t, _ in rows]),
        }
    )


def _matrices(chain: _Chain) -> pd.DataFrame:
    names = ["fixed", *(f"month_{month:02d}" for month in range(1, 13))]
    states = range(len(chain.labels))
    cells = pd.MultiIndex.from_product(
        [names, states, states], names=["matrix", "from_state", "to_state"]
    )
    matrices = np.stack([chain.fixed_matrix, *chain.monthly_matrices])
    people = np.vstack([chain.most_from_state.max(axis=0), chain.most_from_state])
    return cells.to_frame(index=False).assign(
        probability=matrices.transpose(0, 2, 1).ravel(), people=people.repeat(len(states))
    )


def _warn_of_short_windows(chain: _Chain, windows: WindowSettings, tag: str) -> None:
    covers = f"Sample {tag} covers {describe_months(chain.months)}"
    if not chain.has_origin:
        warn(
            f"{covers}, so no observation counts at the forecast origin {windows.event_first}, "
            "and there is no multi-step forecast. Set event_first, or supply more months."
        )
    elif windows.event_last and windows.event_last > chain.months[-1]:
        warn(f"{covers}, so the event months stop short of {windows.event_last}.")
    if windows.training_last > chain.months[-1] or (
        windows.training_first and windows.training_first <= chain.months[0]
    ):
        warn(f"{covers}, so only part of its training window has counted observations.")


def _warn_of_empty_states(chain: _Chain, benchmarks: dict[str, Distributions], tag: str) -> None:
    def named(state: int) -> str:
        return f"state {state} (label {chain.labels[state]})"

    def months(chosen: np.ndarray) -> str:
        return describe_months(chain.months[t] for t in np.flatnonzero(chosen))

    remedy = "Nothing is smoothed: use a larger sample or wider bins."
    after_first = np.arange(len(chain.months)) > 0
    if (empty := after_first & (chain.sizes == 0)).any():
        warn(
            f"Sample {tag} has no counted observation in {months(empty)}, so the tests of "
            "those months, and forecasts that start from them, are undefined."
        )
    origins = chain.trained.sum(axis=1)[chain.season]
    if (untrained := after_first & ~origins.any(axis=1)).any():
        warn(
            f"Sample {tag} has no training month in the calendar month of {months(untrained)}, "
            "so their same-month histograms and monthly forecasts are undefined."
        )
    expected_empty = np.zeros(chain.observed.shape, bool)
    for distributions in benchmarks.values():
        for t, shares in distributions.items():
            expected_empty[t] |= shares == 0
    for state in range(len(chain.labels)):
        if (empty := chain.observed[:, state] == 0).any():
            warn(
                f"Sample {tag} has no one in {named(state)} in {months(empty)}, so the "
                f"divergence there is infinite or undefined. {remedy}"
            )
        if (empty := expected_empty[:, state] & (chain.observed[:, state] > 0)).any():
            warn(
                f"A benchmark of sample {tag} has no one in {named(state)} for {months(empty)}, "
                f"so that test is undefined. {remedy}"
            )
        if (unseen := after_first & ~untrained & (origins[:, state] == 0)).any():
            warn(
                f"In the training months of sample {tag}, no one starts from {named(state)} in "
                f"the calendar month of {months(unseen)}, so forecasts by a matrix that lacks "
                f"this state are undefined. {remedy}"
            )
