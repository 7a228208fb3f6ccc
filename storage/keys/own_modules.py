"""Imports a user's modules from their source as it is now, and keeps the text that was loaded."""

import ast
import contextlib
import importlib
import pkgutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from .libraries import is_library, is_users_file
from .library_state import Options, current_options, options_set
from .top_level import read_top_level

# By name: the modules that replikit imported, and so may drop to import them afresh.
loaded: dict[str, ModuleType] = {}
# What loading them did to this process, to be taken back when they are dropped.
undo = contextlib.ExitStack()
# The libraries' options as the study left them. They are set only while its code runs.
study_options: Options = {}
_in_own_code = ContextVar("in_own_code", default=False)


@contextlib.contextmanager
def as_the_study_left_it(options: Options | None = None) -> Iterator[None]:
    """Run the user's code under the study's options, and keep what it changes.

    With `options`, run it under those, and keep nothing.
    """
    token = _in_own_code.set(True)
    with contextlib.ExitStack() as stack:
        stack.callback(_in_own_code.reset, token)
        stack.enter_context(options_set(dict(study_options) if options is None else options))
        yield
        if options is None:
            study_options.clear()
            study_options.update(current_options())


class SourceLoader(SourceFileLoader):
    """Cached bytecode goes by the second, and would hide a quick edit of equal length."""

    source = b""
    later_options: Options | None = None
    """The options that it set, if it was imported only for a step that imports it."""

    def get_code(self, fullname: str) -> CodeType:
        self.source = self.get_data(self.path)
        _keep_what_it_patches(self.source)
        return compile(self.source, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        loaded[module.__name__] = module
        if _in_own_code.get():
            return super().exec_module(module)
        with options_set(study_options):
            super().exec_module(module)
            now = current_options().items()
            self.later_options = {at: value for at, value in now if study_options.get(at) != value}
        return None


class _FolderLoader:
    """For a package that is only a folder, with no `__init__.py`."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        loaded[module.__name__] = module


def _keep_what_it_patches(source: bytes) -> None:
    top = read_top_level(source)
    for target in (target for effect in top.effects for target in effect.targets):
        first, dot, rest = ast.unparse(target.value).partition(".")
        if isinstance(target, ast.Attribute) and is_library(top.aliases.get(first, "__main__")):
            with contextlib.suppress(ImportError, AttributeError, ValueError):
                holder = pkgutil.resolve_name(top.aliases[first] + dot + rest)
                if isinstance(holder, ModuleType | type):
                    undo.callback(attribute_restorer(holder, target.attr))


def attribute_restorer(holder: Any, name: str) -> Callable[[], None]:
    had, value = name in vars(holder), vars(holder).get(name)

    def restore() -> None:
        if had:
            setattr(holder, name, value)
        elif name in vars(holder):
            delattr(holder, name)

    return restore


class _Finder:
    def __init__(self, on_import: Callable[[str, str | None], None] | None) -> None:
        self._on_import = on_import

    def find_spec(
        self, name: str, folders: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, folders, target)
        own = spec and type(spec.loader) is SourceFileLoader and is_users_file(str(spec.origin))
        if spec and own:
            spec.loader = SourceLoader(name, str(spec.origin))
        elif spec and not spec.loader:
            places = list(spec.submodule_search_locations or ())
            if all(map(is_users_file, places)):
                spec.loader = _FolderLoader()  # type: ignore[assignment]
                spec.submodule_search_locations = places
        if self._on_import and (own or spec is None):
            self._on_import(name, spec.origin if spec else None)
        return spec


@contextlib.contextmanager
def importing_from_source(
    on_import: Callable[[str, str | None], None] | None = None,
) -> Iterator[None]:
    """`on_import` hears the name and file of each own module, and the name of each absent one."""
    finder = _Finder(on_import)
    ours = [place for place, other in enumerate(sys.meta_path) if isinstance(other, _Finder)]
    sys.meta_path.insert(min([*ours, sys.meta_path.index(PathFinder)]), finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


def forget_own_modules(folder: Path | None = None) -> None:
    """Drop what replikit imported, and whatever a notebook imported from a study's `folder`."""
    undo.close()
    # A study in a file gives the same results in a notebook as on the command line.
    study_options.clear()
    study_options.update({} if folder else current_options())
    doomed = {name for name, module in loaded.items() if sys.modules.get(name) is module}
    for name, module in list(sys.modules.items()) if folder else ():
        # Lazy modules run code on any look-up, so only their own dict is read.
        known = getattr(module, "__dict__", {}) if type(module) is ModuleType else {}
        places = [known["__file__"]] if known.get("__file__") else known.get("__path__", ())
        top = name.partition(".")[0]
        if folder and name != "__main__" and top not in sys.stdlib_module_names:
            inside = (str(folder / top) + end for end in (".py", "/", "\\"))
            with contextlib.suppress(KeyError, TypeError):  # a package whose parent is gone
                place = next(iter(places), "")
                if f"{place}/".startswith(tuple(inside)) and is_users_file(place):
                    doomed.add(name)
    for name in doomed:
        drop_module(name)
    loaded.clear()
    importlib.invalidate_caches()


def drop_module(name: str) -> None:
    """`from package import module` would still find it on its package."""
    module = sys.modules.pop(name, None)
    parent, _, child = name.rpartition(".")
    if module and getattr(sys.modules.get(parent), "__dict__", {}).get(child) is module:
        delattr(sys.modules[parent], child)


def source_of(scope: dict[str, object]) -> bytes:
    """The text that a module was loaded from, or else its file as it is now."""
    if isinstance(loader := scope.get("__loader__"), SourceLoader):
        return loader.source
    file = Path(str(scope.get("__file__")))
    return file.read_bytes() if file.suffix == ".py" and file.is_file() else b""
