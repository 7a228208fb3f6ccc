"""Which inputs stand between a plan and each of its exhibits."""

import functools
from collections.abc import Collection

from ...core.inputs import Input
from ...core.plan import Plan
from ...core.refs import FirstOf, Ref, Result, Step, refs_in


def inputs_lacking(
    plan: Plan, unusable: Collection[str] = (), stopped: Collection[tuple[str, str]] = ()
) -> dict[str, frozenset[str]]:
    """By exhibit, the names of the absent or unusable inputs that it needs.

    `stopped` pairs a step with an input that will do for other steps, but not for that one.
    """

    def lacks(ref: Ref) -> frozenset[str]:
        if isinstance(ref, Input):
            return frozenset([] if ref.available and ref.name not in unusable else [ref.name])
        if isinstance(ref, FirstOf):
            chosen = next((choice for choice in ref.choices if choice.available), None)
            return frozenset() if ref.or_none and not chosen else lacks(chosen or ref.choices[0])
        return step_lacks(ref.step) if isinstance(ref, Result) else frozenset()

    @functools.cache
    def step_lacks(step: Step) -> frozenset[str]:
        own = frozenset(name for stops, name in stopped if stops == step.name)
        return own.union(*map(lacks, refs_in(step.arguments)))

    return {exhibit.name: lacks(exhibit.content) for exhibit in plan.exhibits}
