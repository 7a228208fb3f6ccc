"""A digest of a function or value, with all the project's own code and constants that it reaches.

It follows live objects: globals, closures, defaults, attributes of the project's modules, imports
inside functions, and the methods of classes. It cannot see a file that a function opens by itself
(unless a constant holds its Path), an environment variable, or an import by a computed name.
"""

import dataclasses
import functools
import hashlib
import importlib
import inspect
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...core.settings import FlowSettings, NamedPath
from ...core.step import is_step
from ..digests import digest_of, hash_file
from .code import absolute_module, summarise
from .libraries import PACKAGE, is_library, is_library_file

_PACKAGE_FOLDER = Path(__file__).resolve().parents[2]
_ABSENT = object()
_MACHINERY = re.compile(r"__\w+__|_abc_impl|_\w+_|model_config")


@dataclass(frozen=True)
class Fingerprint:
    digest: str
    libraries: frozenset[str]
    """The top-level names of the libraries that it reaches."""
    modules: frozenset[str]
    """The project's own modules that it reaches."""


def fingerprint(value: Any) -> Fingerprint:
    # A step is followed through its own package, even if that is installed like a library.
    step_package = {str(value.__module__).partition(".")[0]} if is_step(value) else set()
    walk = _Walk({PACKAGE} | step_package)
    digest = digest_of(walk.describe(value))
    return Fingerprint(digest, frozenset(walk.libraries), frozenset(walk.modules))


class _Walk:
    def __init__(self, own_packages: set[str]) -> None:
        self._own_packages = own_packages
        self._visited: dict[int, tuple[int, Any]] = {}
        self._open: set[int] = set()
        self.libraries: set[str] = set()
        self.modules: set[str] = set()

    def describe(self, value: Any, names: frozenset[str] | None = None) -> Any:
        """A JSON form of `value`. Of a module, only the attributes in `names` count."""
        if isinstance(value, NamedPath):
            return ["path"]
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

    def _is_own(self, module_name: str) -> bool:
        top = module_name.partition(".")[0]
        if top in self._own_packages or not is_library(top):
            self.modules.add(module_name)
            return True
        self.libraries.add(top)
        return False

    def _definition(self, value: FunctionType | type) -> Any:
        if id(value) in self._visited:
            return ["seen", self._visited[id(value)][0]]
        self._visited[id(value)] = (len(self._visited), value)
        outer, self._open = self._open, set()
        try:
            return self._class(value) if isinstance(value, type) else self._function(value)
        finally:
            self._open = outer

    def _function(self, function: FunctionType) -> Any:
        # A decorator copies __module__ from what it wraps; the globals tell whose code this is.
        home = function.__globals__.get("__name__", "__main__")
        if not self._is_own(home) and is_library_file(function.__code__.co_filename):
            wrapped = self.describe(getattr(function, "__wrapped__", None))
            variants = self.describe(list(getattr(function, "registry", {}).values()))
            return ["library", home, function.__qualname__, wrapped, variants]
        code = summarise(function.__code__)
        scope = function.__globals__
        reached = {name: scope[name] for name in code.global_names if name in scope}
        for name in ("__file__", "__name__", "__package__", "__doc__"):
            reached.pop(name, None)
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            try:
                reached[name] = cell.cell_contents
            except ValueError:
                reached[name] = None
        for module, level in code.imports:
            name = absolute_module(module, level, scope.get("__package__"))
            if self._is_own(name):
                reached[f"import {module}"] = importlib.import_module(name)
        names = None if {"getattr", "vars"} & code.all_names else code.all_names
        return [
            code.digest,
            self.describe([function.__defaults__, function.__kwdefaults__]),
            {name: self.describe(value, names) for name, value in reached.items()},
        ]

    def _module(self, module: ModuleType, names: frozenset[str] | None) -> Any:
        if not self._is_own(module.__name__):
            return ["library", module.__name__]
        wanted = sorted(n for n in names or vars(module) if not n.startswith("__"))
        members = {name: _attribute(module, name) for name in wanted}
        return {
            name: self.describe(member, names)
            for name, member in members.items()
            if member is not _ABSENT
        }

    def _class(self, kind: type) -> Any:
        name = [kind.__module__, kind.__qualname__]
        if not self._is_own(kind.__module__):
            return ["library", *name]
        members = {
            attribute: member
            for attribute, member in sorted(vars(kind).items())
            if not _MACHINERY.fullmatch(attribute) or _is_written_by_hand(member)
        }
        if issubclass(kind, Enum):
            members |= {label: member.value for label, member in kind.__members__.items()}
        elif issubclass(kind, BaseModel):
            fields = kind.model_fields.items()
            members |= {label: [f.default, f.default_factory] for label, f in fields}
        elif dataclasses.is_dataclass(kind):
            members["dataclass fields"] = [
                [field.name, field.default, field.default_factory]
                for field in dataclasses.fields(kind)
            ]
        return [*name, self.describe(list(kind.__bases__)), self.describe(members)]

    def _data(self, value: Any) -> Any:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *map(self.describe, value)]
        if isinstance(value, set | frozenset):
            return ["set", *map(self.describe, sorted(value, key=_stable_order))]
        if isinstance(value, Mapping):
            items = [[self.describe(key), self.describe(item)] for key, item in value.items()]
            return ["dict", items, self.describe(getattr(value, "default_factory", None))]
        if isinstance(value, bytes | bytearray):
            return ["bytes", hashlib.sha256(value).hexdigest()]
        if isinstance(value, np.ndarray):
            content = value.tolist() if value.dtype.hasobject else value.tobytes()
            return ["array", str(value.dtype), value.shape, self.describe(content)]
        if isinstance(value, PurePath):
            return _path_contents(Path(value))
        return [self.describe(kind), self.describe(_state_of(value))]


def _attribute(module: ModuleType, name: str) -> Any:
    """A member, or a submodule not yet imported."""
    if hasattr(module, name):
        return getattr(module, name)
    folders = getattr(module, "__path__", ())
    if any(Path(folder, f"{name}.py").is_file() for folder in folders):
        return importlib.import_module(f"{module.__name__}.{name}")
    return _ABSENT


def _is_written_by_hand(member: Any) -> bool:
    function = getattr(member, "__func__", member)
    if not isinstance(function, FunctionType) or function.__name__.startswith("__annotate"):
        return False
    home = function.__globals__.get("__name__", "")
    generated = function.__code__.co_qualname.startswith("__create_fn__")
    return not generated and home.partition(".")[0] not in (*sys.stdlib_module_names, "pydantic")


def _stable_order(item: Any) -> str:
    return getattr(item, "__qualname__", None) or repr(item)


def _path_contents(path: Path) -> Any:
    """Where a file lies does not count, but what it holds does."""
    if path.is_file():
        return ["file", hash_file(path)]
    if path.name == "data" and path.resolve().is_relative_to(_PACKAGE_FOLDER):
        return [[file.name, hash_file(file)] for file in sorted(path.iterdir()) if file.is_file()]
    return ["path", None if path.is_absolute() and path.is_dir() else path.name]


def _state_of(value: Any) -> Any:
    """What tells this object from another of its class."""
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, BaseModel):
        runtime_only = FlowSettings.model_fields if isinstance(value, FlowSettings) else {}
        return {name: field for name, field in value if name not in runtime_only}
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name, None) for field in dataclasses.fields(value)}
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property):
        return value.func
    if isinstance(value, re.Pattern):
        return [value.pattern, value.flags]
    if (wrapped := inspect.getattr_static(value, "__wrapped__", None)) is not None:
        return getattr(value, "__wrapped__", wrapped)
    if type(value).__name__ in ("DataFrame", "Series") and hasattr(value, "to_csv"):
        return [value.to_csv(), str(value.dtypes)]
    try:
        recipe = value.__reduce_ex__(4)  # how pickle would describe it; nothing is unpickled
    except Exception:
        return getattr(value, "__qualname__", None)
    if isinstance(recipe, str):
        return recipe
    return [list(part) if hasattr(part, "__next__") else part for part in recipe]
