"""The options that libraries keep for a whole process, which a study may set as it is imported.

They are read where the key is made, and set around each of the user's steps wherever it runs.
"""

import contextlib
import decimal
import locale
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

Options = dict[tuple[str, str], Any]

_NOT_IN_A_FIGURE = ("backend", "interactive")
# IPython and the terminal change these, and they alter only how a frame is shown.
_OF_THE_SCREEN = ("display.max_columns", "display.width")


def current_options() -> Options:
    """Those of matplotlib only where they differ from its own configuration."""
    context = decimal.getcontext()
    options: Options = {
        ("numpy", "errors"): np.geterr(),
        ("numpy", "printing"): np.get_printoptions(),
        ("decimal", ""): (context.prec, context.rounding),
        ("locale", ""): [locale.setlocale(kind) for kind in (locale.LC_NUMERIC, locale.LC_TIME)],
    }
    for name, value in _flat(pd.options.d):
        if name not in _OF_THE_SCREEN:
            options["pandas", name] = value
    if (matplotlib := sys.modules.get("matplotlib")) and hasattr(matplotlib, "rcParamsOrig"):
        for name, value in dict.items(matplotlib.rcParams):
            if name not in _NOT_IN_A_FIGURE and value != matplotlib.rcParamsOrig[name]:
                options["matplotlib", name] = value
    return options


def set_options(wanted: Options) -> None:
    now = current_options()
    for library, name in wanted.keys() | now.keys():
        if (value := wanted.get((library, name))) == now.get((library, name)) and (
            ((library, name) in wanted) == ((library, name) in now)
        ):
            continue
        with warnings.catch_warnings(action="ignore"):
            _set(library, name, value, (library, name) in wanted)


@contextlib.contextmanager
def options_set(wanted: Options) -> Iterator[None]:
    before = current_options()
    set_options(wanted)
    try:
        yield
    finally:
        set_options(before)


@contextlib.contextmanager
def undone_later(stack: contextlib.ExitStack) -> Iterator[None]:
    """Closing `stack` takes back what the block set: options, variables and the import path."""
    options, variables, path = current_options(), dict(os.environ), list(sys.path)

    def undo(new_options: Options, new_variables: dict[str, str], added: list[str]) -> None:
        set_options(_taken_back(current_options(), options, new_options))
        set_environment(_taken_back(dict(os.environ), variables, new_variables))
        sys.path[:] = [entry for entry in sys.path if entry not in added]

    try:
        yield
    finally:
        added = [entry for entry in sys.path if entry not in path]
        stack.callback(undo, current_options(), dict(os.environ), added)


def set_environment(wanted: dict[str, str]) -> None:
    for name in os.environ.keys() - wanted.keys():
        del os.environ[name]
    os.environ.update({n: value for n, value in wanted.items() if os.environ.get(n) != value})


def _taken_back(now: dict[Any, Any], before: dict[Any, Any], after: dict[Any, Any]) -> Any:
    """`now`, without the changes from `before` to `after` that nothing has changed again since."""
    ours = {
        n for n in before | after if before.get(n) != after.get(n) and after.get(n) == now.get(n)
    }
    return {n: v for n, v in now.items() if n not in ours} | {
        n: before[n] for n in ours & set(before)
    }


def _set(library: str, name: str, value: Any, given: bool) -> None:
    match library, name:
        case "numpy", "errors":
            np.seterr(**value)
        case "numpy", "printing":
            np.set_printoptions(**value)
        case "decimal", _:
            decimal.getcontext().prec, decimal.getcontext().rounding = value
        case "locale", _:
            locale.setlocale(locale.LC_NUMERIC, value[0])
            locale.setlocale(locale.LC_TIME, value[1])
        case "pandas", _ if given:
            pd.set_option(name, value)
        case "matplotlib", _:
            import matplotlib

            parameters: Any = matplotlib.rcParams
            original: Any = matplotlib.rcParamsOrig
            parameters[name] = value if given else original[name]


def _flat(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
