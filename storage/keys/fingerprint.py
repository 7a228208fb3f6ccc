"""A digest of a function or value, with all the code and constants that it can reach.

It follows live objects: globals, closures, defaults, imports inside functions, the methods of
classes, and state kept on any of them. In a user's modules it also takes the names inside strings,
the statements that run on import, and whole modules where the code looks names up as it runs.
What it leaves out of a study is hidden from the step, so a miss here is an error and never a stale
number.
"""

import ast
import contextlib
import dataclasses
import hashlib
import importlib
import os
import random
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path, PurePath
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...core.flow import Flow
from ...core.settings import NamedPath
from ...core.step import is_step
from ..digests import digest_of, hash_file
from .code import CodeSummary, absolute_module, summarise
from .contents import UnkeyableError, is_shared_generator, state_of
from .libraries import PACKAGE, PACKAGE_FOLDER, is_library, is_library_file
from .own_modules import importing_from_source, source_of
from .reach import OF_EVERY_MODULE, Reach, Scope
from .top_level import Effect, read_top_level

_MACHINERY = re.compile(r"__\w+__|_abc_impl|_\w+_|model_config")
_CLASS_OPTIONS = ("__slots__", "__match_args__", "model_config")
_WORD = re.compile(r"[^\W\d]\w*")
_FILE_NAME = re.compile(r"[^\0\n*]{1,200}\.[A-Za-z]\w{1,8}")
_CALLED_WORD = re.compile(r"@([^\W\d]\w*)|([^\W\d]\w*)\s*\(")
_OF_A_NOTEBOOK = re.compile(r"_.*|In|Out|exit|quit|get_ipython|open")
# Code that names one of these can get at a name that it does not spell out.
_ANY_GLOBAL = {"globals", "__globals__", "f_globals", "f_back", "exec", "__subclasses__"}
_ANY_MODULE = {"import_module", "__import__", "modules", "getmodule", "resolve_name", "locate"}
_ANY_MEMBER = {"getattr", "hasattr", "vars", "dir", "__dict__", "attrgetter", "methodcaller"}
_ANY_MEMBER |= {"getmembers", "__getattribute__"}
_EVALUATORS = {"query", "eval", "from_formula", "formula", "smf", "sql"}
_FORMULA_LIBRARIES = {"patsy", "formulaic", "statsmodels", "pyfixest", "linearmodels", "numexpr"}
_FORMULA_LIBRARIES |= {"duckdb", "lifelines", "bambi", "plotnine", "marginaleffects"}


@dataclass(frozen=True)
class Fingerprint:
    digest: str
    libraries: frozenset[str]
    """The top-level names of the libraries that it reaches."""
    modules: frozenset[str]
    """The project's own modules that it reaches."""
    parts: Mapping[str, str] = field(default_factory=dict)
    """A digest of what it reaches in each of the user's modules, so that a change can be placed."""
    reach: Reach = field(default_factory=Reach)
    imports: frozenset[str] = frozenset()
    """The installed modules that it reaches, by their full names."""


def fingerprint(value: Any, texts: Iterable[str] = (), beside: Reach | None = None) -> Fingerprint:
    """`texts` are strings that a function will be given; `beside` is a setting's function."""
    # A step is followed through its own package, even if that is installed like a library.
    step_package = {str(value.__module__).partition(".")[0]} if is_step(value) else set()
    walk = _Walk({PACKAGE} | step_package, list(texts), beside or Reach())
    with importing_from_source():
        described = walk.describe(value)
        walk.widen()
    if walk.reach.scopes:
        walk.reach.file_names = set(filter(_FILE_NAME.fullmatch, walk.texts))
    parts = {name: digest_of(found) for name, found in sorted(walk.parts.items())}
    libraries, modules = frozenset(walk.libraries), frozenset(walk.modules)
    imports = frozenset(walk.imports | set(filter(_is_ours, modules)))
    return Fingerprint(
        digest_of([described, parts]), libraries, modules, parts, walk.reach, imports
    )


class _Walk:
    def __init__(self, own_packages: set[str], texts: list[str], beside: Reach) -> None:
        self._own_packages = own_packages
        self.texts = texts
        self._beside = beside
        self._visited: dict[int, tuple[list[Any], Any]] = {}
        self._open: set[int] = set()
        self._in_package = False
        """Inside replikit's own code, which keeps no state and looks nothing up by name."""
        self._as_objects: set[str] = set()
        self._whole: set[str] = set()
        self._evaluating: set[str] = set()
        self.libraries: set[str] = set()
        self.imports: set[str] = set()
        self.modules: set[str] = set()
        self.parts: dict[str, list[Any]] = {}
        self.reach = Reach()

    def describe(self, value: Any, names: frozenset[str] | None = None) -> Any:
        """A JSON form of `value`. Of a module, only the attributes in `names` count."""
        if type(value) is str:
            self.texts.append(value)
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        if id(value) in self._open:
            return ["cycle"]
        self._open.add(id(value))
        try:
            if isinstance(value, ModuleType):
                return self._module(value, names)
            return self._data(value)
        finally:
            self._open.discard(id(value))

    def widen(self) -> None:
        """Take in what the code that was found can get at by name, until nothing is added."""
        size, words, read = -1, set[str](), 0
        while size < (size := sum(len(scope.names) + 1 for scope in self.reach.scopes.values())):
            said = self.reach.names
            if self._evaluating:
                words.update(_WORD.findall(" ".join(self.texts[read:])))
                read = len(self.texts)
            for name, scope in list(self.reach.scopes.items()):
                handled = name in self._as_objects
                if name in self._whole or said & _ANY_MODULE or (handled and said & _ANY_MEMBER):
                    self._take_all(scope, steps=True)
                elif (
                    name != "__main__"
                    and self._evaluating
                    and (handled or name in self._evaluating)
                ):
                    self._take_all(scope, steps=False)
                if name in self._evaluating:
                    self._take_mentioned(scope, words)
                for member in sorted(said | words | {"__getattr__"}) if handled else ():
                    if member not in OF_EVERY_MODULE and _has(scope.values, member):
                        self._take(scope, member)

    def _is_own(self, module_name: str) -> bool:
        top = module_name.partition(".")[0]
        if top in self._own_packages or not is_library(top):
            self.modules.add(module_name)
            return True
        self.libraries.add(top)
        self.imports.add(module_name)
        return False

    def _definition(self, value: Any) -> Any:
        if id(value) in self._visited:
            return self._visited[id(value)][0]
        # A decorator copies __module__ from what it wraps; the globals tell whose code this is.
        is_class = isinstance(value, type)
        home = value.__module__ if is_class else value.__globals__.get("__name__", "__main__")
        own = self._is_own(home) or not (is_class or is_library_file(value.__code__.co_filename))
        part = self.parts.setdefault(home, []) if own and not _is_ours(home) else None
        reference: list[Any] = ["seen", len(self._visited)] if part is None else [home, len(part)]
        self._visited[id(value)] = (reference, value)
        if part is not None:
            part.append(None)
        with self._inside(_is_ours(home) if own else self._in_package):
            if isinstance(value, type):
                found = self._class(value) if own else ["library", home, value.__qualname__]
            else:
                found = self._function(value, home) if own else self._library_function(value, home)
        if part is None:
            return found
        part[reference[1]] = found
        return reference

    @contextlib.contextmanager
    def _inside(self, package: bool) -> Iterator[None]:
        outer = self._open, self._in_package
        self._open, self._in_package = set(), package
        try:
            yield
        finally:
            self._open, self._in_package = outer

    def _library_function(self, function: FunctionType, home: str) -> Any:
        held: list[Any] = [getattr(function, "__wrapped__", None)]
        if registry := getattr(function, "registry", None):
            held += registry.items()
        elif not self._in_package and not self._lives_in_its_module(function):
            held += [function.__defaults__, _closure(function)]
        try:
            state = self.describe(held)
        except UnkeyableError:  # a library's own bookkeeping
            state = self.describe(held[0])
        return ["library", home, function.__qualname__, state]

    def _lives_in_its_module(self, function: FunctionType) -> bool:
        home = sys.modules.get(function.__module__)
        found = getattr(home, "__dict__", {}).get(function.__name__) is function
        return "<locals>" not in function.__code__.co_qualname or (
            found and is_library(function.__module__)
        )

    def _function(self, function: FunctionType, home: str) -> Any:
        code, values = summarise(function.__code__), function.__globals__
        reached = _closure(function)
        for module, level in code.imports:
            name = absolute_module(module, level, values.get("__package__"))
            if self._is_own(name):
                with contextlib.suppress(ImportError):  # the step may expect that, or will say so
                    reached[f"import {module}"] = importlib.import_module(name)
                    while (name := name.rpartition(".")[0]) and not (level or _is_ours(name)):
                        reached[f"import {name}"] = sys.modules[name]
        held: list[Any] = [function.__defaults__, function.__kwdefaults__]
        if self._in_package:
            reached |= {n: values[n] for n in code.global_names if n in values and n[:2] != "__"}
            names = None if {"getattr", "vars"} & code.all_names else code.all_names
            members = {name: self.describe(value, names) for name, value in reached.items()}
            return [code.digest, self.describe(held), members]
        self.reach.holders.append(function)
        self._follow(code, self._scope(home, values))
        reached |= {n: v for n, v in vars(function).items() if not n.startswith("__replikit")}
        members = {n: self._held(v, f"'{n}' of {function.__name__}") for n, v in reached.items()}
        documented = self.reach.names & {"__doc__", "getdoc", "getsource"}
        held += [function.__name__, function.__doc__ if documented else None]
        return [code.digest, self._held(held, f"A default of {function.__name__}"), members]

    def _follow(self, code: CodeSummary, scope: Scope) -> None:
        said = code.all_names
        self.reach.names |= said
        self.reach.words |= (words := set(_WORD.findall(text := " ".join(code.texts))))
        self.texts += code.texts
        for name in code.global_names:
            if name in scope.values and name not in ("__name__", "__package__"):
                self._take(scope, name)
        self._take_mentioned(scope, words)
        for name in sorted({at or called for at, called in _CALLED_WORD.findall(text)}):
            if name in scope.values:
                self._take(scope, name, if_keyable=True)
        if said & _ANY_GLOBAL or "eval" in code.global_names:
            self._whole.add(scope.name)
        given = [scope.values.get(name) for name in code.global_names]
        homes = {_home_of(value) for value in given} | {name for name, _ in code.imports}
        libraries = {home.partition(".")[0] for home in homes}
        if said & _EVALUATORS or libraries & _FORMULA_LIBRARIES:
            self._evaluating.add(scope.name)

    def _scope(self, name: str, values: dict[str, Any]) -> Scope:
        known = self.reach.scopes.get(name)
        if known and known.values is values:
            return known
        if known:  # the same module, imported twice
            return self._scope(f"{name}'", values)
        scope = self.reach.scopes[name] = Scope(name, values)
        self.parts.setdefault(name, [])
        self.modules.add(name)
        with self._inside(package=False):
            self._on_import(scope)
        return scope

    def _on_import(self, scope: Scope) -> None:
        top = read_top_level(source_of(scope.values))
        for effect in top.effects:
            patches = list(_patches(effect, scope))
            # A script's other statements run the flow, and look at its results.
            if scope.name == "__main__" and not (patches or effect.random):
                continue
            self.parts[scope.name].append(effect.digest)
            self.reach.patches += patches
            self.reach.names |= effect.attributes
            before = set(self.reach.names)
            for name in sorted(effect.names & scope.values.keys()):
                self._take(scope, name, if_keyable=True)
            self.reach.seeded |= effect.random or "seed" in self.reach.names - before
        modules = [
            absolute_module(*found, scope.values.get("__package__")) for found in top.imports
        ]
        for name in [scope.name.rpartition(".")[0], *modules]:
            module = sys.modules.get(name)
            if module and not _is_ours(name) and not is_library(name):
                self._scope(name, vars(module))

    def _take(self, scope: Scope, name: str, if_keyable: bool = False) -> None:
        if name in scope.names:
            return
        scope.names.add(name)
        value = scope.values[name]
        if name == "__file__":
            value = Path(value).name
        try:
            with self._inside(package=False):
                found = self._held(value, f"'{name}' in {scope.label}")
        except UnkeyableError:
            if not if_keyable:
                raise
            scope.names.discard(name)
            return
        origin = read_top_level(source_of(scope.values)).origins.get(name)
        home = origin and absolute_module(*origin, scope.values.get("__package__"))
        self.parts[home if home in self.parts else scope.name].append([scope.name, name, found])

    def _held(self, value: Any, holder: str) -> Any:
        try:
            return self.describe(value, frozenset())
        except UnkeyableError as error:
            raise UnkeyableError(error.kind, error.holder or holder) from None

    def _take_mentioned(self, scope: Scope, words: set[str]) -> None:
        """A column may well share its name with a step, which is no reason to rerun."""
        for name in sorted(words & scope.values.keys()):
            if _may_be_meant(scope, name, steps=False):
                self._take(scope, name, if_keyable=True)

    def _take_all(self, scope: Scope, steps: bool) -> None:
        for name in sorted(scope.values.keys() - scope.names):
            if _may_be_meant(scope, name, steps):
                self._take(scope, name, if_keyable=True)

    def _module(self, module: ModuleType, names: frozenset[str] | None) -> Any:
        name = module.__name__
        if not self._is_own(name):
            return ["library", name]
        if not _is_ours(name):
            self._as_objects.add(self._scope(name, vars(module)).name)
            if names is None:  # it is held in a list or a setting, and may go anywhere
                self._whole.add(name)
            return ["module", name]
        if not self._in_package:  # a study's `import replikit`
            self._as_objects.add(name)
            self.reach.scopes.setdefault(name, Scope(name, _Members(module)))
            self.parts.setdefault(name, [])
            return ["module", name]
        wanted = sorted(n for n in names or vars(module) if not n.startswith("__"))
        members = _Members(module)
        return {n: self.describe(members[n], names) for n in wanted if n in members}

    def _class(self, kind: type) -> Any:
        members = {
            attribute: member
            for attribute, member in sorted(vars(kind).items())
            if not _MACHINERY.fullmatch(attribute) or _is_written_by_hand(member)
        }
        if issubclass(kind, Enum):
            members |= {label: member.value for label, member in kind.__members__.items()}
        elif issubclass(kind, BaseModel):
            for label, f in kind.model_fields.items():
                members[label] = [f.default, f.default_factory, f.alias, f.metadata]
        elif dataclasses.is_dataclass(kind):
            members["dataclass fields"] = [
                [f.name, f.default, f.default_factory, f.init, f.compare, f.metadata]
                for f in dataclasses.fields(kind)
            ]
            members["dataclass options"] = repr(vars(kind).get("__dataclass_params__"))
        if not self._in_package:
            self.reach.holders.append(kind)
            if module := sys.modules.get(kind.__module__):
                self._scope(kind.__module__, vars(module))
            members |= {name: vars(kind)[name] for name in _CLASS_OPTIONS if name in vars(kind)}
            members["annotations"] = re.sub(r" at 0x\w+", "", repr(kind.__annotations__))
        bases = self.describe([type(kind), *kind.__bases__])
        return [kind.__qualname__, bases, self._held(members, f"The class {kind.__name__}")]

    def _data(self, value: Any) -> Any:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *map(self.describe, value)]
        if kind in (set, frozenset):
            return [kind.__name__, *map(self.describe, sorted(value, key=_stable_order))]
        if kind is dict or kind.__name__ == "mappingproxy":
            return ["dict", *([self.describe(k), self.describe(v)] for k, v in value.items())]
        if value is os.environ:  # what is read from it is seen as the step runs
            return ["environment"]
        if kind in (bytes, bytearray, memoryview):
            return [kind.__name__, hashlib.sha256(bytes(value)).hexdigest()]
        if kind in (np.ndarray, np.memmap):
            content = value.tolist() if value.dtype.hasobject else value.tobytes()
            return ["array", str(value.dtype), value.shape, self.describe(content)]
        if isinstance(value, PurePath | NamedPath):
            return self._path(Path(value), declared=isinstance(value, NamedPath))
        if isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
            # One that is a setting is the wiring's to share out among the chunks.
            held = not (self._beside.scopes or is_shared_generator(value))
            self.reach.generators += [value] * (held and value not in self.reach.generators)
        elif kind.__name__ == "_lru_cache_wrapper" and not self._in_package:
            self.reach.caches.append(value)
        own = not (_is_ours(kind.__module__) or is_library(kind.__module__))
        try:
            state = state_of(value, own, frozenset(self._beside.names))
        except UnkeyableError:
            if not self._in_package:
                raise
            state = None
        if isinstance(value, set | frozenset):
            state = [set(value), getattr(value, "__dict__", None)]
        return [self.describe(kind), self.describe(state)]

    def _path(self, path: Path, declared: bool) -> Any:
        """Where the study lies does not count, but where a path leads from there does."""
        content = hash_file(path) if not declared and path.is_file() else None
        if path.name == "data" and path.resolve().is_relative_to(PACKAGE_FOLDER):
            return [[f.name, hash_file(f)] for f in sorted(path.iterdir()) if f.is_file()]
        folders = self._beside.folders or self.reach.folders
        if not folders or self._in_package:
            return ["path", None if path.is_dir() else path.name, content]
        with contextlib.suppress(ValueError):  # on another drive
            path = Path(os.path.relpath(path, folders[0])) if path.is_absolute() else path / "<"
        return ["path", path.as_posix(), content]


class _Members(dict[str, Any]):
    """A module of replikit, with the names and submodules that load on first use."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __contains__(self, name: Any) -> bool:
        folders = getattr(self._module, "__path__", ())
        if name[:2] == "__" or (self._module.__name__, name) == (PACKAGE, "run"):
            return False  # no step runs a flow, and following that would load Prefect
        return hasattr(self._module, name) or _is_submodule(name, folders)

    def __missing__(self, name: str) -> Any:
        if hasattr(self._module, name):
            return getattr(self._module, name)
        return importlib.import_module(f"{self._module.__name__}.{name}")


def _has(values: dict[str, Any], name: str) -> bool:
    """Whether a module has this member. A submodule that is not yet imported is imported."""
    if name not in values and _is_submodule(name, values.get("__path__", ())):
        with contextlib.suppress(Exception):  # the step will meet the error, if it gets that far
            importlib.import_module(f"{values['__name__']}.{name}")
    return name in values


def _is_submodule(name: str, folders: Iterable[str]) -> bool:
    places = [Path(folder, name) for folder in folders if name.isidentifier()]
    return any(at.with_suffix(".py").is_file() or any(at.glob("*.py")) for at in places)


def _may_be_meant(scope: Scope, name: str, steps: bool) -> bool:
    if name.startswith("__") or (scope.name == "__main__" and _OF_A_NOTEBOOK.fullmatch(name)):
        return False
    value = scope.values[name]
    flows = [other for other in scope.values.values() if isinstance(other, Flow)]
    wiring = any(value is part for f in flows for part in (f, f.wire, f.demo, f.settings))
    return not wiring and (steps or not is_step(value))


def _patches(effect: Effect, scope: Scope) -> Iterator[tuple[Any, str, Any]]:
    """What a statement set on a library's module or class, or in the environment."""
    for target in effect.targets:
        first, *rest = ast.unparse(target.value).split(".")
        holder = scope.values.get(first)
        for name in rest:
            holder = getattr(holder, name, None)
        if isinstance(target, ast.Subscript):
            key = getattr(target.slice, "value", None)
            if holder is os.environ and isinstance(key, str):
                yield None, key, os.environ.get(key)
        elif isinstance(holder, ModuleType | type) and is_library(_home_of(holder)):
            yield from ((holder, n, v) for n, v in vars(holder).items() if n == target.attr)


def _closure(function: FunctionType) -> dict[str, Any]:
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not yet assigned
            cells[name] = cell.cell_contents
    return cells


def _home_of(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    return str(getattr(value if callable(value) else type(value), "__module__", ""))


def _is_ours(module_name: str) -> bool:
    return module_name.partition(".")[0] == PACKAGE


def _is_written_by_hand(member: Any) -> bool:
    function = getattr(member, "__func__", member)
    if not isinstance(function, FunctionType) or function.__name__.startswith("__annotate"):
        return False
    home = function.__globals__.get("__name__", "")
    generated = function.__code__.co_qualname.startswith("__create_fn__")
    return not generated and home.partition(".")[0] not in (*sys.stdlib_module_names, "pydantic")


def _stable_order(item: Any) -> str:
    plain = item is None or type(item) in (bool, int, float, str)
    return repr(item) if plain else getattr(item, "__qualname__", "") or fingerprint(item).digest
