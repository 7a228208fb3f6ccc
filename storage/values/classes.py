"""The classes that a stored result may name."""

import dataclasses
import functools
import importlib
from collections.abc import Mapping
from enum import Enum

from pydantic import BaseModel


def name_of(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


def find_class(name: str, known: Mapping[str, type]) -> type | None:
    """Only plain holders of data are given, whatever a manifest asks for."""
    module, _, qualified = name.partition(":")
    kind: object = known.get(name)
    try:
        if kind is None or "<locals>" in qualified:
            kind = functools.reduce(getattr, qualified.split("."), importlib.import_module(module))
    except (ImportError, AttributeError):
        return None
    if isinstance(kind, type) and (
        dataclasses.is_dataclass(kind) or issubclass(kind, BaseModel | Enum | tuple)
    ):
        return kind
    return None
