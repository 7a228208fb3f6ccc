"""Walks a plan against the cache, and gives out the jobs that it does not already hold.

A key depends on the contents of the results before it, so whether a step has to run is known only
once those have ended. The walk does that bookkeeping; when and where a job runs is left to Dask.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from ....core.errors import InputError, ReplikitError, some_of, suggestion
from ....core.inputs import Input, caveat, how_to_set_options
from ....core.record import StepRecord, StepState
from ....core.refs import FirstOf, Step, Unkeyed, refs_in
from ....storage.cache import Cache
from ....storage.catalog import StoredResult
from ....storage.keys.key import Key, explain_change
from ....storage.keys.uses import PLACE, Surroundings
from ..progress import Listener, StepProgress
from ..wiring import Wiring
from .binding import Binder, NotYetError, Trace, UnavailableError, Unit
from .faults import describe_error
from .jobs import Job, Outcome, map_leaves
from .keying import Keyed, KeyMaker


class Walk:
    def __init__(self, wiring: Wiring, cache: Cache, run_id: str, force: Iterable[str]) -> None:
        self._wiring = wiring
        self._cache = cache
        self._run_id = run_id
        steps = wiring.plan.steps
        self._forced = set(force)
        for name in self._forced - steps.keys():
            raise InputError(f"There is no step '{name}' to force. {suggestion(name, steps)}")
        self._units = {name: Unit(step, name, step.arguments) for name, step in steps.items()}
        self._to_visit = deque(self._units.values())
        self._ready: dict[str, deque[Job]] = defaultdict(deque)
        self._open: dict[str, tuple[Unit, StepRecord]] = {}
        self._keys_of: dict[str, Key] = {}
        self._unsaved: list[StepRecord] = []
        self.binder = Binder(self._units, cache)
        self.keys = KeyMaker()
        self.progress = {name: StepProgress(name, step.chunked) for name, step in steps.items()}
        self.listeners: list[Listener] = []
        self.shares_jobs = False
        """Whether a unit whose key is that of another's job takes that job's outcome."""
        self._first_with_key: dict[tuple[str, ...], Unit] = {}

    @property
    def has_work(self) -> bool:
        return bool(self._open)

    def hold(self, names: Iterable[str]) -> None:
        """Before the first `advance`: leave these steps alone until they are released."""
        held = set(names)
        self._to_visit = deque(unit for unit in self._to_visit if unit.name not in held)

    def release(self, steps: Iterable[Step]) -> None:
        """Take up steps that were held, as they are wired now.

        Wiring them may have changed a module, a variable or a file, so these are read anew.
        """
        self.keys = KeyMaker()
        self._cache.surroundings = Surroundings(self._cache.digests)
        self._first_with_key.clear()
        for step in steps:
            unit = self._units[step.name]
            unit.step, unit.arguments = step, step.arguments
            self._to_visit.append(unit)

    def advance(self) -> None:
        """Settle every unit that can be: as cached, as skipped, or as a job to be done."""
        while self._to_visit:
            unit = self._to_visit.popleft()
            try:
                if unit.step.chunked and unit.label is None:
                    self._split(unit)
                else:
                    self._look_up(unit)
            except NotYetError as wait:
                wait.unit.dependants.append(unit)
            except UnavailableError as lack:
                unit.blocked = lack.blocked
                record = self._record(unit, StepState.SKIPPED, lack.reason)
                record.absent_inputs = lack.absent_inputs
                self._end(unit, record)
            except ReplikitError as error:
                failure = describe_error(error)
                record = self._record(unit, StepState.FAILED, failure.message)
                record.bad_input = failure.bad_input
                self._end(unit, record)

    def take_jobs(self) -> Iterator[Job]:
        for name, jobs in self._ready.items():
            progress, at_most = self.progress[name], self._units[name].step.at_most
            while jobs and (at_most is None or progress.running < at_most):
                progress.running += 1
                self._announce(progress, None)
                yield jobs.popleft()

    def finish(self, outcome: Outcome) -> None:
        unit, record = self._open.pop(outcome.name)
        self.progress[unit.step.name].running -= 1
        record.seconds, record.attempts = outcome.seconds, outcome.attempts
        if outcome.failure:
            record.state, record.reason = StepState.FAILED, outcome.failure.message
            record.bad_input = outcome.failure.bad_input
            record.reason += how_to_set_options(record.reason, self._inputs_of(unit))
        elif outcome.result:
            self._take(unit, record, outcome.result)
        self._end(unit, record)

    def abandon(self, reason: str) -> None:
        """End whatever is left when the run is cut short."""
        for unit in self.leaves():
            if unit.record is None:
                unit.blocked = True
                self._end(unit, self._record(unit, StepState.SKIPPED, reason))
        self._to_visit.clear()
        self._open.clear()

    def leaves(self) -> Iterator[Unit]:
        """Every step in wiring order, with its chunks in its place once they are known."""
        for unit in self._units.values():
            yield from [unit] if unit.chunks is None else unit.chunks.values()

    def reason_to_run(self, unit: Unit) -> str | None:
        return self._open[unit.name][1].reason if unit.name in self._open else None

    def take_unsaved(self) -> list[StepRecord]:
        ended, self._unsaved = self._unsaved, []
        return ended

    def _split(self, unit: Unit) -> None:
        arguments, numbered = self.binder.split(unit)
        unit.numbered = numbered
        unit.chunks = {}
        for position, (label, chunk_arguments) in enumerate(arguments.items(), start=1):
            suffix = f"{position}/{len(arguments)}" if numbered else label
            name = f"{unit.name} {suffix}".strip()
            unit.chunks[label] = Unit(unit.step, name, chunk_arguments, label)
        self.progress[unit.name].total = len(unit.chunks)
        self._to_visit.extendleft(reversed(unit.chunks.values()))
        self._to_visit.extend(unit.dependants)

    def _look_up(self, unit: Unit) -> None:
        trace, settings = Trace(), self._wiring.settings
        arguments = self.binder.bind(dict(unit.arguments), trace)
        inputs = [self._wiring.plan.declared_inputs[name] for name in sorted(trace.inputs)]
        keyed = self.keys.keyed(unit.step, arguments, caveat(inputs), unit.label)
        key = self._keys_of[unit.name] = keyed.key
        record = self._record(unit, StepState.CACHED, "nothing changed")
        record.key, record.inputs = key.digest, [used.name for used in inputs]
        forced = unit.step.name in self._forced
        twin = self._twin_of(unit, keyed)
        if twin and twin.record is None:
            raise NotYetError(twin)
        if twin and twin.record and twin.record.state is StepState.FAILED:
            record.state, record.reason = StepState.FAILED, twin.record.reason
            record.bad_input = twin.record.bad_input
            self._end(unit, record)
            return
        found = None if forced and not twin else self._cache.current(key, keyed.places)
        if found and self._cache.is_intact(found):
            record.reason = f"it is the same as '{twin.name}'" if twin else record.reason
            self._take(unit, record, found)
            self._end(unit, record)
            return
        record.state = StepState.COMPUTED
        record.reason = "forced" if forced else self._explain_miss(unit, keyed, damaged=bool(found))
        self._open[unit.name] = (unit, record)
        if self.shares_jobs:
            self._first_with_key[key.digest, *keyed.places] = unit
        self._ready[unit.step.name].append(
            Job(
                run_id=self._run_id,
                name=unit.name,
                step=unit.step.name,
                function=unit.step.function,
                code=self.keys.code_of(unit.step).digest,
                own_modules=frozenset(keyed.modules),
                arguments=map_leaves(arguments, _unwrap),
                key=key,
                caveat=caveat(inputs),
                confidential=any(used.source.confidential for used in inputs),
                forced=forced,
                upstream=frozenset(trace.upstream),
                home=self._cache.home,
                retries=settings.retries,
                retry_delay_s=settings.retry_delay_s,
                own=keyed.own,
                types=keyed.types,
                libraries=keyed.libraries,
                places=tuple(keyed.places),
            )
        )

    def _twin_of(self, unit: Unit, keyed: Keyed) -> Unit | None:
        """The unit that was given a job with the same key in this run."""
        twin = self._first_with_key.get((keyed.key.digest, *keyed.places))
        failed = twin and twin.record and twin.record.state is StepState.FAILED
        # With another time-out, say, it may well succeed.
        return None if twin and failed and _unkeyed_of(twin) != _unkeyed_of(unit) else twin

    def _explain_miss(self, unit: Unit, keyed: Keyed, damaged: bool) -> str:
        if damaged:
            return "its stored result was missing or damaged"
        key = keyed.key
        if earlier := self._cache.catalog.results_like(key):
            changes = (self._cache.changed(result, key, keyed.places) for result in earlier)
            changed = min(changes, key=lambda uses: (PLACE in uses, len(uses)))
            return f"{some_of(changed, 3)} changed"
        last = self._cache.history.last_outcome(self._wiring.flow.name, unit.step.name, unit.label)
        if last is None or last.key is None:
            return "it has not run before"
        if last.state is StepState.FAILED:
            return "it failed last time"
        return explain_change(
            self._cache.catalog.ingredients(last.key) or key.ingredients, key.ingredients
        )

    def _inputs_of(self, unit: Unit) -> list[Input]:
        given = [*refs_in(unit.arguments)]
        for ref in given:
            given += ref.choices if isinstance(ref, FirstOf) else ()
        return [ref for ref in given if isinstance(ref, Input)]

    def _take(self, unit: Unit, record: StepRecord, result: StoredResult) -> None:
        unit.manifest = result.manifest
        record.key = replace(self._keys_of.pop(unit.name), uses=result.uses).digest
        record.warnings, record.counts = result.warnings, result.counts
        record.versions = result.versions
        record.computing_seconds, record.peak_memory_gb = result.seconds, result.peak_memory_gb
        if result.manifest is None:
            record.state, record.reason = StepState.SKIPPED, result.skip_reason

    def _record(self, unit: Unit, state: StepState, reason: str) -> StepRecord:
        return StepRecord(
            name=unit.name, step=unit.step.name, chunk=unit.label, state=state, reason=reason
        )

    def _end(self, unit: Unit, record: StepRecord) -> None:
        unit.record = record
        unit.blocked |= record.state is StepState.FAILED
        self._unsaved.append(record)
        self._to_visit.extend(unit.dependants)
        progress = self.progress[unit.step.name]
        progress.ended[record.state] += 1
        progress.seconds += record.seconds
        self._announce(progress, record)

    def _announce(self, progress: StepProgress, ended: StepRecord | None) -> None:
        for listener in self.listeners:
            listener.update(progress, ended)


def _unkeyed_of(unit: Unit) -> list[str]:
    leaves: list[Any] = []
    map_leaves(dict(unit.arguments), leaves.append)
    return [repr(leaf.value) for leaf in leaves if isinstance(leaf, Unkeyed)]


def _unwrap(argument: Any) -> Any:
    return argument.value if isinstance(argument, Unkeyed) else argument
