"""Resolves the references in a step's arguments to what the run knows so far."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ....core.errors import InputError, ReplikitError, suggestion
from ....core.inputs import Input
from ....core.record import StepRecord, StepState
from ....core.refs import Each, FirstOf, Ref, Result, Step, require_few_chunks
from ....storage.cache import Cache
from ....storage.manifests import Manifest, gathered, parts_of, select
from .jobs import HashedFile, HashedInput, Stored, map_leaves


@dataclass(eq=False)
class Unit:
    """A step, or one chunk of it. Until its chunks are known, a chunked step is one unit."""

    step: Step
    name: str
    arguments: Mapping[str, Any]
    label: str | None = None
    chunks: "dict[str, Unit] | None" = None
    numbered: bool = False
    record: StepRecord | None = None
    manifest: Manifest | None = None
    blocked: bool = False
    """It failed, or waits on something that did, so a resumed run will take it up."""
    dependants: "list[Unit]" = field(default_factory=list)


@dataclass
class Trace:
    """What a value came from."""

    inputs: set[str] = field(default_factory=set)
    upstream: set[str] = field(default_factory=set)


class NotYetError(Exception):
    def __init__(self, unit: Unit) -> None:
        self.unit = unit


class UnavailableError(Exception):
    def __init__(self, reason: str, absent_inputs: list[str], blocked: bool = False) -> None:
        self.reason = reason
        self.absent_inputs = absent_inputs
        self.blocked = blocked


@dataclass(frozen=True, eq=False)
class _Piece(Ref):
    """One item of a result that a step fans out over."""

    stored: Stored
    origin: Trace


class Binder:
    def __init__(self, units: Mapping[str, Unit], cache: Cache) -> None:
        self._units = units
        self._cache = cache
        self._hashed: dict[str, HashedInput] = {}

    def bind(self, value: Any, trace: Trace) -> Any:
        """Raises NotYetError or UnavailableError. Of the two, a lasting absence wins."""
        problems: list[NotYetError | UnavailableError] = []

        def bind_leaf(leaf: Any) -> Any:
            try:
                return self._bind_ref(leaf, trace) if isinstance(leaf, Ref) else leaf
            except (NotYetError, UnavailableError) as problem:
                problems.append(problem)
                return None

        bound = map_leaves(value, bind_leaf)
        lacks = [problem for problem in problems if isinstance(problem, UnavailableError)]
        if lasting := [lack for lack in lacks if not lack.blocked]:
            absent = dict.fromkeys(name for lack in lasting for name in lack.absent_inputs)
            raise UnavailableError(lasting[0].reason, list(absent))
        if problems:
            raise (lacks or problems[::-1])[0]  # the last one is likely to be the last to end
        return bound

    def hash_input(self, found: Input) -> HashedInput:
        if found.name not in self._hashed:
            try:
                files = tuple(
                    HashedFile(file.name, file.location, *self._cache.digests.of(file.location))
                    for file in found.members
                )
            except OSError as error:
                raise InputError(
                    f"{error.filename or found.location} cannot be read ({error.strerror}). "
                    "Check that it exists and that you may read it."
                ) from error
            self._hashed[found.name] = HashedInput(str(found.location), files, found.read)
        return self._hashed[found.name]

    def split(self, unit: Unit) -> tuple[dict[str, dict[str, Any]], bool]:
        """The arguments of each chunk by label, and whether the labels are mere positions."""
        fanned = {n: self._items(a) for n, a in unit.arguments.items() if isinstance(a, Each)}
        first, numbered = next(iter(fanned.values()))
        if any(items.keys() != first.keys() for items, _ in fanned.values()):
            raise ReplikitError(f"The each() arguments of '{unit.name}' have different chunks.")
        return {
            label: {**unit.arguments, **{name: items[label] for name, (items, _) in fanned.items()}}
            for label in first
        }, numbered

    def _items(self, fan: Each) -> tuple[dict[str, Any], bool]:
        items: Any = fan.items
        if isinstance(items, Result) and items.step.chunked and items.label is None:
            source = self._expanded(items)
            return {label: items.chunk(label) for label in source.chunks or {}}, source.numbered
        if isinstance(items, Ref):
            origin = Trace()
            whole = self._bind_ref(items, origin)
            if not isinstance(whole, Stored) or (
                (parts := parts_of(whole.manifest, self._cache.store)) is None
            ):
                raise ReplikitError("each() needs a result that is a list or a dict.")
            pieces = parts.values() if isinstance(parts, dict) else parts
            wrapped = [_Piece(Stored(piece, whole.as_path), origin) for piece in pieces]
            items = dict(zip(parts, wrapped, strict=True)) if isinstance(parts, dict) else wrapped
        require_few_chunks(len(items))
        pairs = items.items() if isinstance(items, Mapping) else enumerate(items)
        return {str(label): item for label, item in pairs}, not isinstance(items, Mapping)

    def _bind_ref(self, ref: Ref, trace: Trace) -> Any:
        if isinstance(ref, _Piece):
            _extend(trace, ref.origin)
            return ref.stored
        if isinstance(ref, Input):
            if ref.absence:
                raise UnavailableError(ref.absence, [ref.name])
            trace.inputs.add(ref.name)
            return self.hash_input(ref)
        if isinstance(ref, FirstOf):
            return self._bind_first(ref, trace)
        assert isinstance(ref, Result)
        if not ref.step.chunked:
            return Stored(self._manifest(self._units[ref.step.name], ref, trace), ref.wants_path)
        chunks = self._expanded(ref).chunks or {}
        if ref.label is None:
            pieces = self.bind([ref.chunk(label) for label in chunks], trace)
            return Stored(gathered([piece.manifest for piece in pieces]), ref.wants_path)
        if ref.label not in chunks:
            hint = suggestion(ref.label, chunks)
            raise ReplikitError(f"'{ref.step.name}' has no chunk '{ref.label}'. {hint}")
        return Stored(self._manifest(chunks[ref.label], ref, trace), ref.wants_path)

    def _bind_first(self, ref: FirstOf, trace: Trace) -> Any:
        lacks = []
        for choice in ref.choices:
            try:
                bound = self._bind_ref(choice, origin := Trace())
            except UnavailableError as lack:
                if lack.blocked:  # going on without it would pass a failure off as an absence
                    raise
                lacks.append(lack)
            else:
                _extend(trace, origin)
                return bound
        if ref.or_none:
            return None
        raise lacks[0]

    def _expanded(self, ref: Result) -> Unit:
        unit = self._units[ref.step.name]
        if unit.chunks is None:
            raise _why_not(unit)
        return unit

    def _manifest(self, unit: Unit, ref: Result, trace: Trace) -> Manifest:
        if unit.manifest is None or unit.record is None:
            raise _why_not(unit)
        trace.inputs.update(unit.record.inputs)
        trace.upstream.add(unit.name)
        return select(unit.manifest, ref.parts, self._cache.store)


def _extend(trace: Trace, origin: Trace) -> None:
    trace.inputs |= origin.inputs
    trace.upstream |= origin.upstream


def _why_not(unit: Unit) -> Exception:
    if unit.record is None:
        return NotYetError(unit)
    failed = unit.record.state is StepState.FAILED
    reason = f"it needs '{unit.name}', which failed" if failed else unit.record.reason
    return UnavailableError(reason, unit.record.absent_inputs, unit.blocked)
