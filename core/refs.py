"""References: what wiring passes to a step in place of a value that does not exist yet."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

from .errors import InputError

MOST_CHUNKS = 100_000


class Ref:
    """An input file, or the result of a step or a part of it."""

    @property
    def absence(self) -> str | None:
        """Why absent files rule this value out, or None if they do not."""
        raise NotImplementedError

    @property
    def available(self) -> bool:
        return self.absence is None

    def __getitem__(self, part: str | int) -> Ref:
        """A field, key or item of the result. Of a chunked step: that part of every chunk."""
        raise TypeError("Only the result of a step has parts.")

    def __iter__(self) -> NoReturn:
        raise TypeError("A result is not known while wiring. Use each() to fan out over it.")


@dataclass(frozen=True, eq=False)
class Step:
    """One call in the wiring. With `each` among its arguments, it runs once per chunk."""

    name: str
    function: Callable[..., Any]
    arguments: Mapping[str, Any]
    absence: str | None
    at_most: int | None = None

    @property
    def chunked(self) -> bool:
        return any(isinstance(value, Each) for value in self.arguments.values())


@dataclass(frozen=True, eq=False)
class Result(Ref):
    """What a step returns. A chunked step gives the list of its chunks' results, in order."""

    step: Step
    parts: tuple[str | int, ...] = ()
    label: str | None = None
    wants_path: bool = False

    @property
    def absence(self) -> str | None:
        return self.step.absence

    def __getitem__(self, part: str | int) -> Result:
        return replace(self, parts=(*self.parts, part))

    def chunk(self, label: str | int) -> Result:
        """One chunk's result, by its key in `each` (in a list, its position from 0)."""
        return replace(self, label=str(label))

    def as_path(self) -> Result:
        """Hand over each table as the Path of its Parquet file, to stream or to read in part."""
        return replace(self, wants_path=True)


@dataclass(frozen=True, eq=False)
class FirstOf(Ref):
    choices: tuple[Ref, ...]
    or_none: bool = False

    @property
    def absence(self) -> str | None:
        if self.or_none or any(choice.available for choice in self.choices):
            return None
        return self.choices[0].absence

    def __getitem__(self, part: str | int) -> FirstOf:
        return replace(self, choices=tuple(choice[part] for choice in self.choices))


@dataclass(frozen=True)
class Each:
    items: Result | Mapping[Any, Any] | Sequence[Any]


@dataclass(frozen=True)
class Unkeyed:
    value: Any


def each(items: Result | Mapping[Any, Any] | Sequence[Any]) -> Each:
    """Run the step once per item, each as a chunk that is cached and retried by itself.

    `items` is a list or dict of values or references, a result that is a list or dict, or the
    result of a chunked step, in which case every chunk waits for its own counterpart only.
    Several `each` arguments of one step go side by side, and must have the same keys.
    """
    if not isinstance(items, Ref):
        require_few_chunks(len(items))
    return Each(items)


def require_few_chunks(count: int) -> None:
    """A step that splits its data calls this first, to refuse before doing the work."""
    if count > MOST_CHUNKS:
        raise InputError(
            f"A step would have {count:,} chunks, and the limit is {MOST_CHUNKS:,}. "
            "Raise the chunk size."
        )


def first_of(*choices: Ref) -> Ref:
    """The first choice that is not absent or skipped: an intermediate file, else its steps."""
    return FirstOf(choices)


def optional(ref: Ref) -> Ref:
    """Pass None where `ref` is absent or skipped, and run the step all the same."""
    return FirstOf((ref,), or_none=True)


def any_of(refs: Sequence[Ref]) -> list[Ref]:
    """Each of them as `optional`. But if absent files rule out all, the step is ruled out too."""
    return list(map(optional, refs)) if any(ref.available for ref in refs) else list(refs)


def unkeyed(value: Any) -> Unkeyed:
    """Pass a setting that cannot change the result, such as a time-out: it reruns nothing."""
    return Unkeyed(value)


def refs_in(value: Any) -> Iterator[Ref]:
    """Every reference in an argument, however deep in lists and dicts."""
    if isinstance(value, Ref):
        yield value
    elif isinstance(value, Each):
        yield from refs_in(value.items)
    elif isinstance(value, Mapping):
        yield from refs_in(list(value.values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from refs_in(item)
