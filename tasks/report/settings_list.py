"""The settings of a run as a flat list, each with its default and what it means."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from pydantic_core import PydanticUndefined, to_jsonable_python

from ...core.settings import FlowSettings, NamedPath
from ...core.urls import mask_credentials


@dataclass(frozen=True)
class SettingLine:
    key: str
    """As `--set` takes it."""
    value: str
    default: str | None
    """None if the setting has no default."""
    changed: bool
    assumed: bool
    description: str

    @property
    def is_seed(self) -> bool:
        return self.key.replace(".", "_").rpartition("_")[2] == "seed"


def list_settings(settings: FlowSettings) -> list[SettingLine]:
    """Without those that every flow has, and paths: the list of inputs tells what they did."""
    lines = _lines(settings, None, "", assumed=False)
    return [
        line for line in lines if line.key not in FlowSettings.model_fields.keys() - {"min_cell"}
    ]


def show_setting(value: Any) -> str:
    plain = to_jsonable_python(value, fallback=str)
    if plain is None:
        return "not set"
    text = plain if plain and isinstance(plain, str) else json.dumps(plain, ensure_ascii=False)
    return mask_credentials(text)


def _lines(group: BaseModel, usual: Any, prefix: str, assumed: bool) -> Iterator[SettingLine]:
    """`usual` is the default of the whole group, which may differ from those of its fields."""
    for name, field in type(group).model_fields.items():
        key, value = prefix + (field.alias or name), getattr(group, name)
        if isinstance(usual, type(group)):
            default = getattr(usual, name)
        else:
            default = field.get_default(call_default_factory=True, validated_data=dict(group))
        marks = field.json_schema_extra
        is_assumed = assumed or (isinstance(marks, dict) and bool(marks.get("assumed")))
        if inner := _groups_in(value):
            for suffix, member in inner.items():
                yield from _lines(
                    member, _groups_in(default).get(suffix), f"{key}{suffix}.", is_assumed
                )
        elif not _is_path(value):
            has_default = default is not PydanticUndefined
            yield SettingLine(
                key,
                show_setting(value),
                show_setting(default) if has_default else None,
                has_default and value != default and show_setting(value) != show_setting(default),
                is_assumed,
                " ".join((field.description or "").split()),
            )


def _groups_in(value: Any) -> dict[str, BaseModel]:
    if isinstance(value, BaseModel):
        return {"": value}
    members = dict(enumerate(value)) if isinstance(value, list | tuple) else value
    if isinstance(members, dict) and all(isinstance(m, BaseModel) for m in members.values()):
        return {f".{label}": member for label, member in members.items()}
    return {}


def _is_path(value: Any) -> bool:
    if isinstance(value, dict | list | tuple):
        return any(map(_is_path, value.values() if isinstance(value, dict) else value))
    return isinstance(value, NamedPath)
