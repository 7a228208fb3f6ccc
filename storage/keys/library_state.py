"""The options that libraries keep for a whole process, which a study may set as it is imported.

They are read where the key is made, and set around each of the user's steps wherever it runs.
"""

import contextlib
import decimal
import importlib
import locale
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas._config import config as pandas_config

Options = dict[tuple[str, str], Any]
"""By library and name, those that differ from their defaults."""

_NOT_IN_A_FIGURE = ("backend", "interactive")
_PRINTING = {"edgeitems": 3, "threshold": 1000, "floatmode": "maxprec", "precision": 8}
_PRINTING |= {"suppress": False, "linewidth": 75, "nanstr": "nan", "infstr": "inf", "sign": "-"}
_DEFAULTS: Options = {
    **{("numpy errors", kind): "warn" for kind in ("divide", "over", "invalid")},
    ("numpy errors", "under"): "ignore",
    **{("numpy printing", name): value for name, value in _PRINTING.items()},
    ("numpy printing", "legacy"): False,
    ("decimal", "prec"): 28,
    ("decimal", "rounding"): decimal.ROUND_HALF_EVEN,
    ("locale", "LC_NUMERIC"): "C",
    ("locale", "LC_TIME"): "C",
}


def current_options() -> Options:
    return {place: value for place, value in _all_options() if value != _default(*place)}


@contextlib.contextmanager
def options_set(wanted: Options) -> Iterator[None]:
    before = current_options()
    _change(before, wanted)
    try:
        yield
    finally:
        _change(current_options(), before)


@contextlib.contextmanager
def undone_later(stack: contextlib.ExitStack) -> Iterator[None]:
    """Closing `stack` takes back the variables that the block set, and what it put on the path."""
    before, path = dict(os.environ), list(sys.path)

    def undo(after: dict[str, str], added: list[str]) -> None:
        for name in before | after:
            if before.get(name) != after.get(name) == os.environ.get(name):
                os.environ.pop(name, None)
                os.environ.update({name: before[name]} if name in before else {})
        sys.path[:] = [entry for entry in sys.path if entry not in added]

    try:
        yield
    finally:
        stack.callback(undo, dict(os.environ), [entry for entry in sys.path if entry not in path])


def set_environment(wanted: dict[str, str]) -> None:
    for name in os.environ.keys() - wanted.keys():
        del os.environ[name]
    os.environ.update({n: value for n, value in wanted.items() if os.environ.get(n) != value})


def _all_options() -> Iterator[tuple[tuple[str, str], Any]]:
    context = decimal.getcontext()
    known: dict[str, Any] = {
        "numpy errors": np.geterr(),
        "numpy printing": np.get_printoptions(),
        "decimal": {"prec": context.prec, "rounding": context.rounding},
        "locale": {
            name: locale.setlocale(getattr(locale, name)) for name in ("LC_NUMERIC", "LC_TIME")
        },
    }
    yield from (((library, name), known[library][name]) for library, name in _DEFAULTS)
    yield from ((("pandas", name), value) for name, value in _flat(pd.options.d))
    if (matplotlib := sys.modules.get("matplotlib")) and hasattr(matplotlib, "rcParamsOrig"):
        style = dict.items(matplotlib.rcParams)
        yield from ((("matplotlib", n), v) for n, v in style if n not in _NOT_IN_A_FIGURE)


def _default(library: str, name: str) -> Any:
    if library == "pandas":
        return pandas_config._registered_options[name].defval
    if library == "matplotlib":
        return sys.modules["matplotlib"].rcParamsOrig[name]
    return _DEFAULTS[library, name]


def _change(now: Options, wanted: Options) -> None:
    for (library, name), value in ({place: _default(*place) for place in now} | wanted).items():
        with warnings.catch_warnings(action="ignore"):
            _set(library, name, value)


def _set(library: str, name: str, value: Any) -> None:
    match library:
        case "numpy errors":
            np.seterr(**{name: value})
        case "numpy printing":
            np.set_printoptions(**{name: value})
        case "decimal":
            setattr(decimal.getcontext(), name, value)
        case "locale":
            locale.setlocale(getattr(locale, name), value)
        case "pandas":
            pd.set_option(name, value)
        case "matplotlib":
            importlib.import_module("matplotlib").rcParams[name] = value


def _flat(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
