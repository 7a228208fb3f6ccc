"""Merges the plans of all variants into one, with only the steps that the swept numbers need.

A step that is wired exactly as in an earlier variant is that variant's step. Any other gets the
variant in its name. Where this cannot tell that two steps are alike, their keys still do.
"""

import dataclasses
import datetime
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel

from .....core.inputs import Input
from .....core.plan import ExhibitKind, Headline, Plan
from .....core.refs import Each, FirstOf, Ref, Result, Step, refs_in
from .....core.small_cells import blank_small_cells
from .variants import Variant

_PLAIN = (str, bytes, int, float, range, datetime.date, datetime.timedelta)
_OF_AN_INPUT = ("expected", "source", "location", "members", "provenance", "bundled", "read")


@dataclass(frozen=True)
class Aim:
    """A result whose numbers the sweep follows."""

    ref: Ref
    table: str | None = None
    """None for what `plan.compare` is given."""
    exhibits: tuple[str, ...] = ()
    headlines: Sequence[Headline] = ()
    is_searched: bool = False
    is_small_only: bool = False
    """Nothing marks it as a result, so it is passed over if it is long."""


@dataclass(frozen=True)
class Share:
    """One variant's part of the merged plan."""

    aims: list[Aim]
    steps: dict[str, Step]
    """By their names in the variant's own plan."""


def aims_of(plan: Plan) -> list[Aim]:
    """The compared cells and the headline tables; with neither, every table."""
    tables = [e for e in plan.exhibits if e.kind is ExhibitKind.TABLE and not e.as_parquet]
    declared = {headline.table for headline in plan.headlines}
    leading = [table for table in tables if table.headline or table.name in declared]
    aims = [
        Aim(_blanked(one.cells, plan), exhibits=one.exhibits, is_searched=not leading)
        for one in plan.comparisons
    ]
    return aims + [
        Aim(
            table.content,
            table.name,
            headlines=[headline for headline in plan.headlines if headline.table == table.name],
            is_searched=not declared,
            is_small_only=not leading,
        )
        for table in leading or ([] if aims else tables)
    ]


def _blanked(cells: Ref, plan: Plan) -> Ref:
    """A sweep shows the compared cells that have no published number too, which no run does."""
    for step in plan.steps.values():
        if step.function is blank_small_cells and _alike(step.arguments["table"], cells):
            keep = step.arguments["keep"]
            if keep is None or {"exhibit", "cell"} <= set(keep):
                return Result(step)
    return cells


def _steps_behind(aims: list[Ref]) -> set[str]:
    names, refs = set(), list(aims)
    for ref in refs:
        if isinstance(ref, FirstOf):
            refs += ref.choices
        elif isinstance(ref, Result) and ref.step.name not in names:
            names.add(ref.step.name)
            refs += refs_in(ref.step.arguments)
    return names


class Merger:
    def __init__(self, plan: Plan) -> None:
        """`plan` is the empty one to fill."""
        self.plan = plan
        self._steps: dict[str, list[Step]] = defaultdict(list)
        self._inputs: dict[str, list[Input]] = defaultdict(list)

    def add(self, variant: Variant, own: Plan, shared: bool = True) -> Share:
        """Without `shared`, every step is the variant's own, and replaces an earlier wiring."""
        steps: dict[str, Step] = {}

        def merged(value: Any) -> Any:
            if isinstance(value, Result):
                return replace(value, step=steps[value.step.name])
            if isinstance(value, Input):
                return self._input(value, variant)
            if isinstance(value, FirstOf):
                return replace(value, choices=merged(value.choices))
            if isinstance(value, Each):
                items = value.items
                if not isinstance(items, Ref):
                    items = dict(items) if isinstance(items, Mapping) else list(items)
                return Each(merged(items))
            if type(value) is dict:
                return {key: merged(item) for key, item in value.items()}
            return type(value)(map(merged, value)) if type(value) in (list, tuple) else value

        aims = aims_of(own)
        needed = _steps_behind([aim.ref for aim in aims])
        for name, step in own.steps.items():
            if name in needed:
                rewired = replace(step, arguments=merged(dict(step.arguments)))
                steps[name] = self._place(rewired, variant, shared)
        return Share([replace(aim, ref=merged(aim.ref)) for aim in aims], steps)

    def _place(self, step: Step, variant: Variant, shared: bool) -> Step:
        earlier = self._steps[step.name]
        for other in earlier if shared else ():
            if other.function is step.function and _alike(other.arguments, step.arguments):
                return other
        if variant.number:
            step = replace(step, name=f"{step.name} [{variant.tag}]")
        earlier.append(step)
        self.plan.steps[step.name] = step
        return step

    def _input(self, found: Input, variant: Variant) -> Input:
        earlier = self._inputs[found.name]
        for other in earlier:
            if all(getattr(other, name) == getattr(found, name) for name in _OF_AN_INPUT):
                return other
        if earlier:
            found = replace(found, name=f"{found.name}/variant {variant.number}")
        earlier.append(found)
        self.plan.declared_inputs[found.name] = found
        return found


def _alike(first: Any, second: Any) -> bool:
    """Equal in type, order and contents. When in doubt, not."""
    if first is second:
        return True
    if type(first) is not type(second) or isinstance(first, Input | Step):
        return False
    if isinstance(first, _PLAIN):
        return first == second and repr(first) == repr(second)
    if type(first) is dict:
        return _alike(list(first.items()), list(second.items()))
    if type(first) in (list, tuple):
        return len(first) == len(second) and all(map(_alike, first, second))
    if isinstance(first, BaseModel):
        held = [(vars(m), m.__pydantic_extra__, m.__pydantic_private__) for m in (first, second)]
        return first.model_fields_set == second.model_fields_set and _alike(*held)
    if dataclasses.is_dataclass(first) and hasattr(first, "__dict__"):
        return not isinstance(first, type) and _alike(vars(first), vars(second))
    return False
