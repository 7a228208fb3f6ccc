"""A flow's assumed settings, each with the other values that it could take."""

import types
import typing
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Any

from pydantic import BaseModel
from pydantic_core import PydanticUndefined, to_jsonable_python

from ..report.settings_list import show_setting


@dataclass(frozen=True)
class Setting:
    key: str
    """As `--set` takes it."""
    value: Any
    """At the baseline, as JSON."""
    alternatives: list[Any]
    description: str = ""
    assumed: bool = False
    fitted: bool = False

    @property
    def shown(self) -> str:
        return show_setting(self.value)


def settings_of(group: BaseModel, prefix: str = "", assumed: bool = False) -> Iterator[Setting]:
    """Every setting, in the order of its class. The members of an assumed group are assumed."""
    for name, field in type(group).model_fields.items():
        key, value = prefix + (field.alias or name), getattr(group, name)
        marks: Any = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
        is_assumed = assumed or bool(marks.get("assumed"))
        members = {"": value} if isinstance(value, BaseModel) else {}
        if isinstance(value, dict) and all(isinstance(v, BaseModel) for v in value.values()):
            members = {f".{label}": member for label, member in value.items()}
        if members and "alternatives" not in marks:
            for suffix, member in members.items():
                yield from settings_of(member, f"{key}{suffix}.", is_assumed)
            continue
        choices = marks.get("alternatives", _named_choices(field.annotation))
        if choices and field.default is not PydanticUndefined:
            choices = [field.default, *choices]  # an alternative too, once the user has left it
        known = [as_json(value)]
        for choice in map(as_json, choices):
            known += [] if choice in known else [choice]
        description = " ".join((field.description or "").split())
        yield Setting(key, known[0], known[1:], description, is_assumed, bool(marks.get("fitted")))


def as_json(value: Any) -> Any:
    return to_jsonable_python(value, fallback=str)


def _named_choices(annotation: Any) -> list[Any]:
    """All the values of a type, if it has only a few. Otherwise none."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if annotation is bool:
        return [True, False]
    if origin is typing.Literal:
        return list(arguments)
    if origin is typing.Annotated:
        return _named_choices(arguments[0])
    if origin in (typing.Union, types.UnionType):
        named = [choice for member in arguments for choice in _named_choices(member)]
        return named + [None] * bool(named and types.NoneType in arguments)
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return list(annotation)
    # `type Kernel = Literal[...]`
    return _named_choices(annotation.__value__) if hasattr(annotation, "__value__") else []
