"""Finds which of a package's scripts are due, from what each was seen to use.

Scripts are settled in their order, each against the ledger of all before it. One that was
independent last time is started early, on a guess at that ledger. If the guess proves wrong in
anything that it used, it runs again.
"""

import uuid
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.errors import InputError, some_of
from ...core.inputs import caveat
from ...core.record import StepRecord, StepState
from ...core.refs import unkeyed
from ...storage.cache import Cache
from ...storage.catalog import StoredResult
from ...storage.digests import digest_of
from ...storage.keys.key import CODE, Key
from ...storage.manifests import Manifest, json_value, select
from ...tasks.packages.compare.verdicts import Output
from ...tasks.packages.ledger import Ledger
from ...tasks.packages.outputs import Turn, list_outputs
from ...tasks.packages.running import ScriptRun
from ...tasks.packages.settings import ReproduceSettings
from ...tasks.packages.survey.package import Script, Survey
from ..runtime.schedule.binding import Unit
from ..runtime.schedule.jobs import Job, Outcome
from ..runtime.schedule.walk import Walk
from ..runtime.wiring import Wiring
from .steps import Places, Ticket

PACKAGE, COMPARE, AGAIN = "package", "compare", " (again)"
_LARGE_BYTES = 1 << 24
_IN_WORDS = {
    "file": "{}",
    "shipped": "the shipped {}",
    "path": "whether {} exists",
    "folder": "the folder {}",
    "modules": "the code in the folder {}",
    "probes": "a file that {} looks for",
    "package": "a file of the package",
    "program": "{} or one of its libraries",
    "variable": "the variable {}",
    "outside": "{}",
}


@dataclass
class _Attempt:
    ledger: Ledger
    """As the script found it."""
    if_it_fails: Path
    record: StepRecord
    is_early: bool
    outcome: Outcome | None = None
    run: ScriptRun | None = None
    result: StoredResult | None = None


@dataclass(eq=False)
class _Place:
    """A script's place in the order."""

    script: Script
    unit: Unit
    key: Key
    stored: list[StoredResult]
    earlier: ScriptRun | None
    """What it did when it last ended well."""
    attempt: _Attempt | None = None
    starts: int = 0


@dataclass
class _Pass:
    waiting: list[_Place]
    ledger: Ledger
    turns: list[Turn] = field(default_factory=list)


def survey_in(wiring: Wiring) -> Survey:
    return wiring.plan.steps[COMPARE].arguments["places"].value


class PackageWalk(Walk):
    def __init__(self, wiring: Wiring, cache: Cache, run_id: str, force: Iterable[str]) -> None:
        super().__init__(wiring, cache, run_id, force)
        assert isinstance(wiring.settings, ReproduceSettings)
        self.settings = wiring.settings
        self.survey = survey_in(wiring)
        self.outputs: list[Output] = []
        if all(script.lack for script in self.survey.scripts):
            raise InputError(
                f"No script of {self.survey.root} can run here: {self.survey.scripts[0].lack}. "
                "--dry-run gives the survey."
            )
        self._package = wiring.plan.declared_inputs[PACKAGE]
        large = [file.location for file in self._package.members if file.size_bytes > _LARGE_BYTES]
        with ThreadPoolExecutor() as pool:  # side by side; a fault is met again, and told, below
            pool.map(cache.digests.of, large)
        hashed = self.binder.hash_input(self._package).files
        files = {file.name.partition("/")[2]: file for file in hashed}
        self.places = Places(cache.home, self.survey.root, {p: f.stamp for p, f in files.items()})
        self.start = Ledger(self.survey, {path: file.sha256 for path, file in files.items()})
        self._passes = [
            _Pass(
                [self._place(script, suffix) for script in self.survey.scripts], self.start.fork()
            )
            for suffix in ("", AGAIN)[: 1 + self.settings.twice]
        ]
        self._places = {place.unit.name: place for one in self._passes for place in one.waiting}
        self._to_visit.clear()
        self._has_news = True

    @property
    def turns(self) -> list[Turn]:
        """The scripts that are settled, in the first pass."""
        return self._passes[0].turns

    def stored_file(self, sha256: str) -> Path:
        return self._cache.store.fetch(sha256)

    def advance(self) -> None:
        if self._has_news:
            self._has_news = False
            if all(self._go_on(one) for one in self._passes):
                self._queue_comparison()
        super().advance()

    def finish(self, outcome: Outcome) -> None:
        if (place := self._places.get(outcome.name)) is None:
            super().finish(outcome)
            return
        self._open.pop(outcome.name)
        self.progress[outcome.name].running -= 1
        self._has_news = True
        attempt = place.attempt
        assert attempt
        attempt.outcome = outcome
        store, left = self._cache.store, attempt.if_it_fails
        if outcome.result and outcome.result.manifest:
            seen = outcome.result.manifest
        elif left.exists():
            seen = {"kind": "json", "object": store.put(left, ".json")}
        else:
            return
        attempt.run = run = ScriptRun(**json_value(seen, store))
        states = {} if outcome.failure else attempt.ledger.uses(place.script, run)
        attempt.result = StoredResult(
            self._run_id,
            _with_files(seen, run),
            seconds=run.seconds,
            peak_memory_gb=run.peak_memory_gb,
            uses=_digests(place.key, states),
        )
        key = replace(place.key, uses=attempt.result.uses)
        key = Key({"failure": left.stem}) if outcome.failure else key  # kept, and never served
        self._cache.catalog.record_result(key, attempt.result)
        attempt.record.key = key.digest

    def _place(self, script: Script, suffix: str) -> _Place:
        unit = self._units[script.name + suffix]
        how = [unit.name, script.path, script.folder, script.words]
        key = Key({CODE: self.keys.code_of(unit.step).digest, "script": digest_of(how)})
        stored, ours = self._cache.catalog.results_like(key), digest_of(str(self.survey.root))
        runs = (self._run_in(result) for result in stored if self._cache.is_intact(result))
        return _Place(script, unit, key, stored, next((r for r in runs if r.package == ours), None))

    def _run_in(self, result: StoredResult) -> ScriptRun:
        store = self._cache.store
        return ScriptRun(**json_value(select(result.manifest or {}, ("seen",), store), store))

    def _go_on(self, one: _Pass) -> bool:
        """Settle what can be, and start what can be. True once the pass is over."""
        while one.waiting and (turn := self._settle(one.waiting[0], one.ledger)):
            place = one.waiting.pop(0)
            one.turns.append(turn)
            if turn.run and not turn.trouble:
                one.ledger.enter(place.script, turn.run)
                if twin := self._places.get(place.unit.name + AGAIN):
                    twin.earlier = turn.run
            elif place.unit.blocked:
                one.ledger.enter_failure(place.script, place.earlier, place.unit.name)
        self._start_early(one)
        return not one.waiting

    def _settle(self, place: _Place, ledger: Ledger) -> Turn | None:
        """None if the script is running, or has now been started."""
        script, attempt = place.script, place.attempt
        if script.lack:
            self._close(place, self._record(place.unit, StepState.SKIPPED, script.lack))
            return Turn(script, None, f"could not run: {script.lack.partition('.')[0]}")
        if attempt and attempt.outcome is None:
            return None
        if owed := ledger.needs_any(script, place.earlier, ledger.owed):
            return self._block(place, ledger.owed[owed])
        if attempt and attempt.outcome and self._stands(place, attempt, ledger):
            return self._accept(place, attempt, attempt.outcome)
        if found := self._current(place, ledger):
            self._close(place, self._record(place.unit, StepState.CACHED, "nothing changed"), found)
            return Turn(script, self._run_in(found))
        self._start(place, ledger)
        return None

    def _stands(self, place: _Place, attempt: _Attempt, ledger: Ledger) -> bool:
        if not attempt.is_early:
            return True
        if attempt.outcome and attempt.outcome.result and attempt.result:
            return not self._changed(place, attempt.result, ledger)
        # What a script that failed would have used is not known, so all must be as it found it.
        return attempt.ledger.has_the_files_of(ledger)

    def _accept(self, place: _Place, attempt: _Attempt, outcome: Outcome) -> Turn:
        record, run = attempt.record, attempt.run
        record.seconds, record.attempts = outcome.seconds, place.starts + outcome.attempts - 1
        if outcome.failure is None:
            self._close(place, record, attempt.result)
            return Turn(place.script, run)
        if run and run.waits_for:
            return self._block(place, run.waits_for)
        record.state, record.reason = StepState.FAILED, outcome.failure.message
        record.bad_input = outcome.failure.bad_input
        record.computing_seconds = run.seconds if run else 0.0
        self._close(place, record)
        return Turn(place.script, run, "failed")

    def _block(self, place: _Place, cause: str) -> Turn:
        place.unit.blocked = True
        failed = getattr(self._units[cause].record, "state", None) is StepState.FAILED
        reason = f"it needs '{cause}', which {'failed' if failed else 'could not run'}"
        self._close(place, self._record(place.unit, StepState.SKIPPED, reason))
        return Turn(place.script, None, f"could not run: {reason}")

    def _close(self, place: _Place, record: StepRecord, result: StoredResult | None = None) -> None:
        if result:
            self._keys_of[place.unit.name] = place.key
            self._take(place.unit, record, result)
        self._end(place.unit, record)

    def _end(self, unit: Unit, record: StepRecord) -> None:
        record.inputs = [PACKAGE, *record.inputs]
        super()._end(unit, record)

    def _start_early(self, one: _Pass) -> None:
        """Until a script has ended, the files that it wrote last time stand in for its new ones."""
        guess, unknown = one.ledger.fork(), set[str]()
        for place in one.waiting:
            script, attempt, known = place.script, place.attempt, None
            if script.lack:
                continue
            if attempt and attempt.outcome and not attempt.outcome.failure:
                known = attempt.run
            elif place.earlier is None or not place.earlier.sees_reads:
                return
            elif not attempt and not guess.needs_any(
                script, place.earlier, {*unknown, *guess.owed}
            ):
                if found := self._current(place, guess):
                    known = self._run_in(found)
                else:
                    self._start(place, guess, early=True)
            if known is None:
                unknown |= guess.may_write(script, place.earlier)
            guess.enter(script, known or place.earlier or ScriptRun())

    def _current(self, place: _Place, ledger: Ledger) -> StoredResult | None:
        if place.unit.name in self._forced:
            return None
        unchanged = (found for found in place.stored if not self._changed(place, found, ledger))
        return next(filter(self._cache.is_intact, unchanged), None)

    def _changed(self, place: _Place, result: StoredResult, ledger: Ledger) -> list[str]:
        now = _digests(place.key, ledger.states(place.script, result.uses))
        return [use for use, was in result.uses.items() if now[use] != was]

    def _why(self, place: _Place, ledger: Ledger) -> str:
        if place.unit.name in self._forced:
            return "forced"
        last = self._cache.history.last_outcome(self._wiring.flow.name, place.unit.name, None)
        if place.earlier is None or not place.stored:
            failed = last is not None and last.state is StepState.FAILED
            return "it failed last time" if failed else "it has no stored result"
        changed = min((self._changed(place, found, ledger) for found in place.stored[:5]), key=len)
        words = [_IN_WORDS[kind].format(name) for kind, name in (u.split(" ", 1) for u in changed)]
        return f"{some_of(words, 3)} changed" if words else "its stored result was damaged"

    def _start(self, place: _Place, ledger: Ledger, early: bool = False) -> None:
        unit, settings, once = place.unit, self.settings, uuid.uuid4().hex
        record = self._record(unit, StepState.COMPUTED, self._why(place, ledger))
        if_it_fails = self.places.copies / f"{once}.json"
        place.attempt = _Attempt(ledger.fork(), if_it_fails, record, early)
        place.starts += 1
        errand = ledger.errand(place.script, settings.timeout_s, settings.confidential)
        ticket = Ticket(errand, self.places, if_it_fails)
        read = place.earlier.read if place.earlier else ledger.view
        suffix = unit.name.removeprefix(place.script.name)
        makers = {ledger.view[path].maker for path in read if path in ledger.view} - {""}
        self._open[unit.name] = (unit, record)
        self._ready[unit.name].append(
            Job(
                run_id=self._run_id,
                name=unit.name,
                step=unit.name,
                function=unit.step.function,
                code=self.keys.code_of(unit.step).digest,
                own_modules=frozenset(),
                arguments={"script": place.script, "ticket": ticket},
                key=Key({"attempt": once}),
                caveat=caveat([self._package]),
                confidential=settings.confidential,
                forced=False,
                upstream=frozenset(maker + suffix for maker in makers),
                home=self._cache.home,
                retries=settings.retries,
                retry_delay_s=settings.retry_delay_s,
            )
        )

    def _queue_comparison(self) -> None:
        again = self._passes[1].turns if self.settings.twice else None
        self.outputs = list_outputs(self.start, self.turns, again)
        unit = self._units[COMPARE]
        unit.arguments = {**unit.arguments, "outputs": self.outputs, "places": unkeyed(self.places)}
        self._to_visit.append(unit)


def _digests(key: Key, states: dict[str, object]) -> dict[str, str]:
    """Mixed with the key, so that a variable's value cannot be looked up from its digest."""
    salt = key.digest
    return {use: digest_of([salt, state]) for use, state in states.items()}


def _with_files(seen: Manifest, run: ScriptRun) -> Manifest:
    """So that `gc`, `verify` and `export` know of the files that the script wrote."""
    files = {f"files/{p.replace('../', '_/')}": sha256 for p, (sha256, _) in run.written.items()}
    folder = {"kind": "path", "name": "files", "files": files}
    return {"kind": "dict", "keys": ["seen", "files"], "items": [seen, folder]}
