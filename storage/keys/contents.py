"""What tells an object from another of its class, for a key."""

import dataclasses
import functools
import inspect
import io
import logging
import re
import sys
from collections.abc import KeysView, MappingView, ValuesView
from enum import Enum
from types import BuiltinFunctionType, GeneratorType, MethodType
from typing import Any

import pandas as pd
from pydantic import BaseModel

from ...core.errors import InputError
from ...core.settings import FlowSettings
from ..values.columns import take_apart

# These say how a run goes or where its files are, and a step that does not name them is unmoved.
_OF_THE_RUN = frozenset(FlowSettings.model_fields) - {"min_cell"}
_STATELESS = ("_thread", "threading", "_contextvars", "_abc", "weakref")


class UnkeyableError(InputError):
    """A value whose contents cannot be read, so that a change to it would go unseen."""

    def __init__(self, kind: str, holder: str = "") -> None:
        self.kind, self.holder = kind, holder
        remedy = "Make it a list" if kind == "generator" else "Make it inside the step"
        super().__init__(
            f"{holder or 'A value'} holds a {kind}, whose contents cannot be read for the cache's "
            f"key. {remedy}."
        )


def state_of(value: Any, own_class: bool, named: frozenset[str]) -> Any:
    """`own_class` is for a class of the user's. `named` has the attributes that the step names."""
    if isinstance(value, Enum):
        return [value.name, value.value]
    if isinstance(value, BaseModel):
        unused = _OF_THE_RUN - named if isinstance(value, FlowSettings) else ()
        fields = {name: field for name, field in value if name not in unused}
        return [fields, value.__pydantic_private__]
    if dataclasses.is_dataclass(value):
        fields = {f.name: getattr(value, f.name, None) for f in dataclasses.fields(value)}
        return fields | (getattr(value, "__dict__", {}) if own_class else {})
    if isinstance(value, pd.DataFrame):
        columns = [column.array for _, column in value.items()]
        return [value.index, value.columns, columns, value.attrs]
    if isinstance(value, pd.Series):
        return [value.index, value.array, value.name, value.attrs]
    if isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
        return take_apart(value)
    if isinstance(value, MappingView | KeysView | ValuesView):
        return list(value)  # type: ignore[call-overload]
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
    if isinstance(value, BuiltinFunctionType) and is_shared_generator(value.__self__):
        return value.__qualname__
    if is_shared_generator(value) or isinstance(value, logging.Logger):
        return None
    if not own_class and inspect.getattr_static(value, "__wrapped__", None) is not None:
        options = {n: v for n, v in getattr(value, "__dict__", {}).items() if _is_option(n, v)}
        return [value.__wrapped__, options]
    return _as_pickle_would(value)


def is_shared_generator(value: Any) -> bool:
    """The one behind `random.random` or `np.random.rand`, whose state is the process's."""
    return any(
        value is getattr(sys.modules.get(module), name, state_of)
        for module, name in (("random", "_inst"), ("numpy.random.mtrand", "_rand"))
    )


def _is_option(name: str, value: Any) -> bool:
    items = value if type(value) in (list, tuple, set) else [value]
    return not name.startswith("_") and all(type(v) in (bool, int, float, str) for v in items)


def _as_pickle_would(value: Any) -> Any:
    """Nothing is unpickled."""
    kind = type(value)
    try:
        if kind is GeneratorType:
            raise TypeError
        recipe = value.__reduce_ex__(4)
    except Exception:
        if callable(value) and hasattr(value, "__name__"):
            return [getattr(value, "__module__", None), value.__name__]
        terminal = isinstance(value, io.IOBase) and value in (sys.stdout, sys.stderr)
        if terminal or kind.__module__ in _STATELESS or inspect.isdatadescriptor(value):
            return None
        raise UnkeyableError(kind.__name__) from None
    if isinstance(recipe, str):
        return recipe
    return [list(part) if hasattr(part, "__next__") else part for part in recipe]
