"""Gives each of a user's steps the state that its key was made from, and lets none of it last."""

import contextlib
import copy
import hashlib
import os
import random
import re
import sys
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from ....storage.keys import own_modules
from ....storage.keys.libraries import is_library
from ....storage.keys.library_state import Options, set_environment
from ....storage.keys.reach import OF_EVERY_MODULE, Reach

# Modules, options and the environment belong to the whole process, whatever threads it has.
one_at_a_time = threading.RLock()
_UNSET = object()


@dataclass(frozen=True)
class OwnCode:
    """A user's code, and the process as it was where the key was made."""

    reach: Reach
    options: Options
    random_states: tuple[Any, Any] | None
    chunk: str | None
    variables: Mapping[str, str]
    """Those that the code names."""
    import_path: list[str]
    working_folder: str
    named_files: list[str]
    """Where its strings may lead. Compiled code could open these unseen."""
    hidden: frozenset[str]
    """The names in its modules that the key does not cover."""

    def remedy_for(self, error: BaseException) -> str:
        """Where the step reached for a name in a way that could not be read from its code."""
        found = re.search(
            r"'(\w+)' is not (defined|present)|module .* no attribute '(\w+)'", str(error)
        )
        if not found or (name := found[1] or found[3]) not in self.hidden:
            return ""
        return (
            f". A step sees only the names that its code spells out, so that the cache can follow "
            f"them. Mention {name} in the step, or pass it as an argument."
        )


def shared_random_states() -> tuple[Any, Any]:
    return np.random.get_state(), random.getstate()  # noqa: NPY002


@contextlib.contextmanager
def isolated(own: OwnCode, arguments: Any) -> Iterator[Any]:
    """Gives copies of `arguments`."""
    with one_at_a_time, contextlib.ExitStack() as stack:
        stack.enter_context(own_modules.as_the_study_left_it(own.options))
        _enter_process(own, stack)
        stack.callback(_close_figures, _open_figures())
        memo = _never_copied()
        _copy_state(own.reach, memo, stack)
        _hide_the_rest(own.reach, stack)
        generators = [copied(generator, memo) for generator in own.reach.generators]
        if own.random_states:
            stack.callback(_set_shared_states, shared_random_states())
            _set_shared_states(own.random_states)
            generators += [np.random.mtrand._rand, random]
        for generator in generators if own.chunk is not None else ():
            _branch(generator, own.chunk or "")
        yield copied(arguments, memo)


@contextlib.contextmanager
def state_put_back(reach: Reach) -> Iterator[None]:
    """Takes back what the block does to the state of this code, and to the shared generators."""
    with contextlib.ExitStack() as stack:
        stack.callback(_set_shared_states, shared_random_states())
        _copy_state(reach, _never_copied(), stack)
        yield


def _never_copied() -> dict[int, Any]:
    """A memo for copying, in which what the whole process shares stands for itself."""
    shared = (os.environ, np.random.mtrand._rand, vars(random)["_inst"])
    return {id(value): value for value in shared}


def _enter_process(own: OwnCode, stack: contextlib.ExitStack) -> None:
    stack.callback(set_environment, dict(os.environ))
    stack.callback(sys.path.__setitem__, slice(None), list(sys.path))
    stack.callback(os.chdir, Path.cwd())
    os.environ.update(own.variables)
    sys.path[:0] = [entry for entry in own.import_path if entry not in sys.path]
    with contextlib.suppress(OSError):  # another host may have no such folder
        os.chdir(own.working_folder)
    for holder, name, value in own.reach.patches:
        if holder is not None and vars(holder).get(name, _UNSET) is not value:
            stack.callback(own_modules.attribute_restorer(holder, name))
            setattr(holder, name, value)
        elif holder is None and value is not None:
            os.environ[name] = value


def _open_figures() -> set[int]:
    pyplot = sys.modules.get("matplotlib.pyplot")
    return set(pyplot.get_fignums()) if pyplot else set()


def _close_figures(but: set[int]) -> None:
    """The next step's `plt.plot` would draw on this one's figure."""
    for number in _open_figures() - but:
        sys.modules["matplotlib.pyplot"].close(number)


def _copy_state(reach: Reach, memo: dict[int, Any], stack: contextlib.ExitStack) -> None:
    for cached in reach.caches:  # a remembered answer would hide the file that it was read from
        cached.cache_clear()
    for scope in reach.own_scopes:
        # A notebook's other names may be set meanwhile by its own threads.
        stack.callback(scope.values.update, {n: scope.values[n] for n in scope.names})
        scope.values.update({n: copied(scope.values[n], memo) for n in scope.names})
    for holder in reach.holders:
        if isinstance(holder, FunctionType):
            for name in ("__defaults__", "__kwdefaults__", "__dict__"):
                stack.callback(setattr, holder, name, held := getattr(holder, name))
                setattr(holder, name, copied(held, memo))
            for cell in holder.__closure__ or ():
                with contextlib.suppress(ValueError):  # not yet assigned
                    stack.callback(setattr, cell, "cell_contents", cell.cell_contents)
                    cell.cell_contents = copied(cell.cell_contents, memo)
        else:
            stack.callback(_restore_class, holder, dict(vars(holder)))
            for name, held in list(vars(holder).items()):
                if not name.endswith("_") and (fresh := copied(held, memo)) is not held:
                    type.__setattr__(holder, name, fresh)


def _restore_class(kind: type, before: dict[str, Any]) -> None:
    for name in vars(kind).keys() - before.keys():
        type.__delattr__(kind, name)
    for name, value in before.items():
        if vars(kind).get(name, _UNSET) is not value:
            type.__setattr__(kind, name, value)


def copied(value: Any, memo: dict[int, Any]) -> Any:
    """What cannot be copied, such as a module or a lock, is shared."""
    if id(value) in memo:
        return memo[id(value)]
    known = len(memo)
    try:
        return copy.deepcopy(value, memo)
    except Exception:
        for half_made in list(memo)[known:]:
            del memo[half_made]
    if type(value) is dict:
        return memo.setdefault(id(value), {k: copied(v, memo) for k, v in value.items()})
    if type(value) in (list, tuple):
        return memo.setdefault(id(value), type(value)(copied(item, memo) for item in value))
    return value


def _hide_the_rest(reach: Reach, stack: contextlib.ExitStack) -> None:
    """A study's other names are hidden, and its other modules are imported anew, and so seen."""
    before = dict(own_modules.loaded)
    stack.callback(_drop_all_but, before)
    for name, module in before.items():
        scope, values = reach.scopes.get(name), vars(module)
        if sys.modules.get(name) is not module:
            continue
        if scope is None or scope.values is not values:
            stack.callback(sys.modules.__setitem__, name, sys.modules.pop(name))
            continue
        stack.callback(_restore_scope, values, dict(values))
        for other in values.keys() - scope.names - OF_EVERY_MODULE:
            if not _is_a_librarys(values[other]):
                del values[other]


def _is_a_librarys(value: Any) -> bool:
    if isinstance(value, ModuleType):
        return is_library(value.__name__)
    return isinstance(value, type) and is_library(value.__module__)


def _restore_scope(values: dict[str, Any], before: dict[str, Any]) -> None:
    for name in values.keys() - before.keys():
        del values[name]
    values.update(before)


def _drop_all_but(before: dict[str, ModuleType]) -> None:
    for name, module in own_modules.loaded.items():
        if name not in before and sys.modules.get(name) is module:
            own_modules.drop_module(name)
    own_modules.loaded.clear()
    own_modules.loaded.update(before)


def _set_shared_states(states: tuple[Any, Any]) -> None:
    np.random.set_state(states[0])  # noqa: NPY002
    random.setstate(states[1])


def _branch(generator: Any, chunk: str) -> None:
    """Every chunk starts from the same state, and would otherwise draw the very same numbers."""
    seed = hashlib.sha256(f"{generator.random()!r} {chunk}".encode()).digest()
    if isinstance(generator, np.random.Generator):
        bits = generator.bit_generator
        bits.state = type(bits)(int.from_bytes(seed)).state
    elif isinstance(generator, np.random.RandomState):
        generator.seed(np.frombuffer(seed, "<u4"))
    else:
        generator.seed(seed)
