"""Sends a job to a worker with the user's code inside it.

A worker may lack the user's files, or hold an older import of them. So each own module travels as
the names that the key covers, and stands in for the real one while the job runs.
"""

import contextlib
import functools
import importlib
import io
import marshal
import os
import pickle
import sys
from collections.abc import Iterator
from dataclasses import replace
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from ....core.errors import InputError
from ....storage.keys import own_modules
from ....storage.keys.contents import is_shared_generator
from ....storage.keys.libraries import is_library
from ....storage.keys.reach import Reach, Scope
from ....storage.keys.top_level import read_top_level
from ..schedule.isolation import one_at_a_time
from ..schedule.jobs import Job

_IDENTITY = ("__name__", "__file__", "__package__", "__doc__")
_CACHED_FUNCTION = type(functools.cache(len))


def pack(job: Job) -> tuple[bytes, bool]:
    """The job as bytes, and whether it holds a user's code."""
    if job.own is None:
        return cloudpickle.dumps(job), False
    reach = job.own.reach
    scopes = [s for s in reach.own_scopes if not is_library(s.values.get("__name__", "__main__"))]
    # The worker's copy is new for each job, so there is nothing to protect or hide there.
    lean = Reach(patches=reach.patches, generators=reach.generators)
    values = {s.name: {name: s.values[name] for name in s.names} for s in scopes}
    modules = {m for s in scopes if (m := sys.modules.get(s.values.get("__name__", "")))}
    file = io.BytesIO()
    pickle.dump([{s.name: _identity(s) for s in scopes}, _libraries_of(scopes)], file)
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file, scopes).dump([replace(job, own=replace(job.own, reach=lean)), values])
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"Step '{job.step}' uses a value that cannot be sent to a worker ({error}). "
            "Make it inside the step, or run with --workers 0."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue(), True


@contextlib.contextmanager
def unpacked(content: bytes, own_code: bool) -> Iterator[Job]:
    if not own_code:
        yield pickle.loads(content)
        return
    file = io.BytesIO(content)
    identities, libraries = pickle.load(file)
    modules = {name: ModuleType(name) for name in identities}
    with one_at_a_time, contextlib.ExitStack() as stack:
        for library in libraries:  # importing one may be all that makes it work
            with contextlib.suppress(ImportError):
                importlib.import_module(library)
        _set_aside_own_modules(stack)
        for name, module in modules.items():
            vars(module).update(identities[name])
            if name != "__main__":
                stack.callback(sys.modules.pop, name, None)
                sys.modules[name] = module
        unpickler = _Unpickler(file)
        unpickler.modules = modules
        job, values = unpickler.load()
        for name, module in modules.items():
            vars(module).update(values[name])
        yield job


def _set_aside_own_modules(stack: contextlib.ExitStack) -> None:
    """A worker may have imported the study for other work, or be the user's own process."""
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if type(module) is ModuleType else None
        if file and not name.startswith("__") and own_modules.is_users_file(file):
            stack.callback(sys.modules.__setitem__, name, sys.modules.pop(name))


def _identity(scope: Scope) -> dict[str, Any]:
    known = {name: scope.values[name] for name in _IDENTITY if name in scope.values}
    return known | ({"__path__": list(path)} if (path := scope.values.get("__path__")) else {})


def _libraries_of(scopes: list[Scope]) -> list[str]:
    tops = [read_top_level(own_modules.source_of(scope.values)) for scope in scopes]
    named = (name for top in tops for name, level in top.imports if not level)
    return [name for name in dict.fromkeys(named) if name in sys.modules and is_library(name)]


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, scopes: list[Scope]) -> None:
        super().__init__(file)
        self._names: dict[int, Any] = {id(os.environ): ("environment", "")}
        for scope in scopes:
            # cloudpickle gives the functions of a module this dict as their globals.
            stand_in = self.globals_ref[id(scope.values)] = {"__name__": scope.name}
            self._names[id(stand_in)] = ("globals", scope.name)
            if vars(module := sys.modules.get(scope.name, sys)) is scope.values:
                self._names[id(module)] = ("module", scope.name)

    def persistent_id(self, value: Any) -> Any:
        if is_shared_generator(value):
            return ("generator", type(value).__module__)
        return self._names.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle would drop the name of its file
            return marshal.loads, (marshal.dumps(value),)
        if type(value) is _CACHED_FUNCTION and not is_library(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


class _Unpickler(pickle.Unpickler):
    modules: dict[str, ModuleType]

    def persistent_load(self, reference: tuple[str, str]) -> Any:
        match reference:
            case "environment", _:
                return os.environ
            case "generator", module:
                return getattr(sys.modules[module], "_inst" if module == "random" else "_rand")
            case "module", name:
                return self.modules[name]
        return vars(self.modules[reference[1]])


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
