"""The commented settings file that `replikit init` writes."""

import textwrap
import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from ....core.flow import Flow
from ....core.loading import as_toml, group_of
from ....core.settings import FlowSettings
from ....core.small_cells import USUAL_MIN_CELL

_WIDTH = 98


def settings_file(flow: Flow) -> str:
    """Every setting but `min_cell` is a comment that shows its default."""
    lines = [
        *_comment(f"Settings of {flow.name}: {flow.title}"),
        *_comment(
            "To change a setting, remove the # before it. Paths are relative to this file. "
            "(Assumed) marks a choice on which the paper is silent."
        ),
        *_group_lines(flow.settings, ""),
    ]
    preset = f"\n{flow.preset.read_text(encoding='utf-8')}" if flow.preset else ""
    return "\n".join(lines) + "\n" + preset


def _group_lines(model: type[BaseModel], prefix: str) -> Iterator[str]:
    """Keys are dotted in full, so that any one line can be switched on by itself."""
    fields = sorted(model.model_fields.items(), key=lambda f: f[0] in FlowSettings.model_fields)
    for name, field in fields:
        key = prefix + (field.alias or name)
        yield ""
        if (group := group_of(field.annotation)) and typing.get_origin(
            field.annotation
        ) is not list:
            by_name = typing.get_origin(field.annotation) is dict
            yield from _comment(f"--- {key} --- {field.description or ''}")
            yield from _group_lines(group, f"{key}.NAME." if by_name else f"{key}.")
        else:
            yield from _comment(_description(field))
            yield f"{key} = {USUAL_MIN_CELL}" if key == "min_cell" else f"# {key}{_default(field)}"


def _description(field: FieldInfo) -> str:
    extra = field.json_schema_extra
    is_assumed = isinstance(extra, dict) and extra.get("assumed")
    choices = ""
    if typing.get_origin(field.annotation) is typing.Literal:
        choices = f" One of {', '.join(map(as_toml, typing.get_args(field.annotation)))}."
    return f"{field.description or ''}{choices}{' (Assumed)' if is_assumed else ''}"


def _default(field: FieldInfo) -> str:
    value: Any = None if field.is_required() else field.get_default(call_default_factory=True)
    if value == {}:
        return ".NAME = ..."
    return " = ..." if value is None else f" = {as_toml(to_jsonable_python(value))}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(
        " ".join(text.split()), _WIDTH, initial_indent="## ", subsequent_indent="## "
    )
