"""What the variants show: the sentence to quote, the assumptions by rank, the fragile matches."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

from ...core.record import Verdict
from ..report.published_cells import PublishedCell
from ..report.verification import judge
from ..report.wording import counted
from .assumptions import Setting
from .results import BLANK, Estimate, Key, VariantResult, VariantState, differ

_AGREES = (Verdict.MATCH, Verdict.ROUNDING)


@dataclass
class Influence:
    """What changing one setting does while all the others stay, at its largest."""

    setting: Setting
    tried: list[str]
    measured: bool = False
    complete: bool = True
    """Every variant that changes it gave its results."""
    unused: bool = False
    """No step behind the swept numbers takes it."""
    shift_se: float = math.nan
    shift_percent: float = math.nan
    estimate: str = ""
    """The title of the estimate that moves most."""
    se_percent: float = math.nan
    """The largest change in a standard error."""
    moves_estimates: bool = False
    flips_sign: bool = False
    flips_significance: bool = False
    loses_estimates: bool = False
    moved_cells: set[Key] = field(default_factory=set)

    @property
    def rank(self) -> tuple[float, ...]:
        sizes = (self.shift_se, self.shift_percent, self.se_percent, len(self.moved_cells))
        return (not self.moves_estimates, *(0 if math.isnan(size) else -size for size in sizes))


@dataclass(frozen=True)
class FragileMatch:
    """A published number that some variants reproduce and others do not."""

    cell: PublishedCell
    baseline: float
    agreeing: list[VariantResult]
    differing: list[VariantResult]


@dataclass(frozen=True)
class Findings:
    results: Sequence[VariantResult]
    """The baseline first."""
    varied: Sequence[Setting]
    not_varied: Sequence[Setting] = ()
    published: Sequence[PublishedCell] = ()
    grid: bool = False

    @property
    def baseline(self) -> VariantResult:
        return self.results[0]

    @property
    def variants(self) -> Sequence[VariantResult]:
        return self.results[1:]

    @cached_property
    def estimates(self) -> dict[Key, Estimate]:
        """Each headline estimate at the baseline, or else in the first variant that has it."""
        found: dict[Key, Estimate] = {}
        for result in self.results:
            found |= {key: one for key, one in result.estimates.items() if key not in found}
        return found

    @cached_property
    def _published(self) -> Mapping[Key | None, PublishedCell]:
        return {(cell.exhibit, cell.cell): cell for cell in self.published if cell.published}

    def published_for(self, estimate: Estimate) -> str:
        cell = self._published.get(estimate.published_as)
        return cell.published if cell else ""

    def beside_baseline(self, result: VariantResult) -> Iterator[tuple[Estimate, Estimate]]:
        for key, usual in self.baseline.estimates.items():
            if key in result.estimates:
                yield usual, result.estimates[key]

    def flips_sign(self, result: VariantResult) -> bool:
        return any(usual.flips_sign(one) for usual, one in self.beside_baseline(result))

    def flips_significance(self, result: VariantResult) -> bool:
        return any(usual.flips_significance(one) for usual, one in self.beside_baseline(result))

    def lacks_estimates(self, result: VariantResult) -> bool:
        return bool(self.baseline.estimates.keys() - result.estimates.keys())

    @cached_property
    def sentence(self) -> str:
        total = counted(len(self.variants), "variant")
        if not (usual := list(self.baseline.estimates.values())):
            return f"The baseline gave no headline estimate, so its {total} cannot be judged."
        if not any(any(self.beside_baseline(result)) for result in self.variants):
            return f"Of {total}, none gave a headline estimate to set beside the baseline's."
        signs = sum(map(self.flips_sign, self.variants))
        tests = sum(map(self.flips_significance, self.variants))
        either = sum(self.flips_sign(r) or self.flips_significance(r) for r in self.variants)
        if all(one.significant is None for one in usual):
            text = (
                f"In {signs:,} of {total}, a headline estimate changed its sign; with no standard "
                "errors, its significance at 5% cannot be judged."
            )
        else:
            apart = f" (the sign in {signs:,}, the significance in {tests:,})" * bool(either)
            text = (
                f"In {either:,} of {total}, a headline estimate changed its sign or its "
                f"significance at 5%{apart}."
            )
        if lacking := sum(map(self.lacks_estimates, self.variants)):
            text += f" {lacking:,} of the variants did not give every headline estimate."
        if self.baseline.state in (VariantState.FAILED, VariantState.UNFINISHED):
            text += " The baseline itself is incomplete."
        return text

    @cached_property
    def caveat(self) -> str:
        """Which kinds of data that are not the paper's own stand behind the sentence."""
        labels = {one.caveat for result in self.results for one in result.estimates.values()}
        kinds = [k for k in ("Synthetic", "Stand-in") if any(f"{k} data" in c for c in labels)]
        share = "Some of the" if "" in labels else "The"
        return f"{share} estimates come from {' and '.join(kinds).lower()} data." * bool(kinds)

    @cached_property
    def influences(self) -> list[Influence]:
        """The largest first."""
        return sorted(map(self._influence_of, self.varied), key=lambda found: found.rank)

    def _influence_of(self, setting: Setting) -> Influence:
        changing = [result for result in self.variants if setting.key in result.changes]
        found = Influence(setting, list(dict.fromkeys(r.changes[setting.key] for r in changing)))
        found.complete = all(result.state is VariantState.COMPLETED for result in changing)
        found.unused = all(result.is_wired_alike for result in changing)
        largest = (-1.0, -1.0)
        for first, second in self._pairs(setting.key):
            whole = first.state is second.state is VariantState.COMPLETED
            # What a failure withheld has not moved.
            keys = first.cells.keys() | second.cells.keys()
            keys = keys if whole else first.cells.keys() & second.cells.keys()
            found.measured |= bool(keys)
            found.complete &= whole
            found.moved_cells |= {
                key
                for key in keys
                if differ(first.cells.get(key, BLANK).value, second.cells.get(key, BLANK).value)
            }
            if whole and first.estimates.keys() != second.estimates.keys():
                found.loses_estimates = found.moves_estimates = True
            for key, old in first.estimates.items():
                if (new := second.estimates.get(key)) and new.differs_from(old):
                    sizes = _add_move(found, self.estimates[key], old, new)
                    if sizes > largest:
                        largest, found.estimate = sizes, self.estimates[key].title
        return found

    def _pairs(self, key: str) -> Iterator[tuple[VariantResult, VariantResult]]:
        """Runs that differ in this setting alone: from its baseline value, where that was run."""
        groups = defaultdict(list)
        for result in self.results:
            if result.cells:
                others = tuple(pair for pair in result.changes.items() if pair[0] != key)
                groups[others].append(result)
        for group in groups.values():
            usual = next((result for result in group if key not in result.changes), None)
            if usual:
                yield from ((usual, other) for other in group if other is not usual)
            else:
                yield from combinations(group, 2)

    @cached_property
    def comparable(self) -> int:
        """How many published numbers some run could be compared with."""
        return sum(any(self._has_own(r, key) for r in self.results) for key in self._published)

    @cached_property
    def fragile_matches(self) -> list[FragileMatch]:
        found = []
        for cell in self._published.values():
            key, verdict_on = (
                (cell.exhibit, cell.cell),
                functools.cache(functools.partial(judge, cell)),
            )
            sides: dict[bool, list[VariantResult]] = {True: [], False: []}
            for result in self.results:
                if self._has_own(result, key):
                    sides[verdict_on(result.cells[key].value)[0] in _AGREES].append(result)
            if all(sides.values()):
                usual = self.baseline.cells.get(key, BLANK).value
                found.append(FragileMatch(cell, usual, sides[True], sides[False]))
        return found

    @staticmethod
    def _has_own(result: VariantResult, key: Key | None) -> bool:
        """A number from the paper's own data: no other counts as a match, or as a difference."""
        cell = result.cells.get(key, BLANK) if key else BLANK
        return not cell.caveat and not math.isnan(cell.value)


def _add_move(
    found: Influence, usual: Estimate, old: Estimate, new: Estimate
) -> tuple[float, float]:
    """Gives the size of the move, in the baseline's standard errors and in percent of its value."""
    shift = abs(new.value - old.value) * differ(new.value, old.value)
    in_se, in_percent = _ratio(shift, usual.spread), 100 * _ratio(shift, usual.value)
    found.moves_estimates = True
    found.flips_sign |= old.flips_sign(new)
    found.flips_significance |= old.flips_significance(new)
    found.shift_se = _larger(found.shift_se, in_se)
    found.shift_percent = _larger(found.shift_percent, in_percent)
    found.se_percent = _larger(found.se_percent, 100 * _ratio(new.spread - old.spread, old.spread))
    return _larger(in_se, 0), _larger(in_percent, 0)


def _ratio(change: float, scale: float) -> float:
    return abs(change / scale) if scale else math.nan


def _larger(first: float, second: float) -> float:
    return second if math.isnan(first) or second > first else first
