"""Settings from defaults, then a TOML file, then overrides, with mistakes put in plain words."""

import codecs
import json
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import to_jsonable_python

from .errors import InputError, suggestion
from .finder import read_if_present
from .settings import FlowSettings
from .urls import is_url

SETTINGS_FILE = "replikit.toml"

Model = TypeVar("Model", bound=FlowSettings)


def load_settings(model: type[Model], file: str | None, overrides: Mapping[str, Any]) -> Model:
    """`overrides` may be nested, or have dotted keys."""
    typed = nest(overrides)
    values = merge(_read_toml(file) if file else {}, typed)
    folder = file.rpartition("/")[0] if file else str(Path.cwd())
    context = {
        "folder": folder if is_url(folder) else Path(folder or "/"),
        "typed": {value for _, value in flatten(typed, lists=True) if isinstance(value, str)},
    }
    try:
        return model.model_validate(_listed(model, values), context=context)
    except ValidationError as error:
        problems = [_explain(model, problem, typed, file) for problem in error.errors()]
        raise InputError("\n".join(dict.fromkeys(problems))) from None


def parse_assignment(text: str) -> tuple[str, Any]:
    """`KEY=VALUE` from the command line. The value is TOML, or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"--set takes KEY=VALUE, such as --set retries=5, and got '{text}'.")
    try:
        parsed = tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, None if value.lower() == "null" else value
    return key, parsed if isinstance(parsed, bool | int | float | str | list | dict) else value


def as_toml(value: Any) -> str:
    """A JSON value as it is written after `=`. TOML has no null; `--set` does."""
    if isinstance(value, dict):
        pairs = (f"{json.dumps(k)} = {as_toml(v)}" for k, v in value.items() if v is not None)
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def nest(values: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in values.items():
        branch = _plain(value)
        for part in reversed(key.split(".")):
            branch = {part: branch}
        nested = merge(nested, branch)
    return nested


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = merge(base[key], value) if both_tables else value
    return merged


def flatten(values: Any, prefix: str = "", *, lists: bool = False) -> Iterator[tuple[str, Any]]:
    """Every leaf of nested settings, with its dotted key."""
    if lists and isinstance(values, list):
        values = dict(enumerate(values))
    if isinstance(values, dict) and (values or not prefix):
        for key, value in values.items():
            yield from flatten(value, f"{prefix}.{key}" if prefix else str(key), lists=lists)
    else:
        yield prefix, values


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, PurePath) else value


def _read_toml(file: str) -> dict[str, Any]:
    if (content := read_if_present(file)) is None:
        raise InputError(f"The settings file {file} does not exist. Check the path.")
    text = re.sub(r"\r\n?", "\n", _decode(content))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        remedy = "Correct that line; text goes in straight quotes."
        if "\\" in text:
            remedy += " Write a Windows path with / or in single quotes."
        raise InputError(f"{file} is not valid TOML: {error}. {remedy}") from None


def _decode(content: bytes) -> str:
    """Notepad saves UTF-8 with or without a mark, UTF-16 with one, or the Windows code page."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def group_of(annotation: Any) -> type[BaseModel] | None:
    """The settings group that a field holds, alone or in a dict, list or union."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(group_of, typing.get_args(annotation))), None)


def _fields(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def without_defaults(model: type[BaseModel], values: Mapping[str, Any]) -> dict[str, Any]:
    """The JSON settings that differ from their defaults."""
    changed = dict(values)
    for name, field in model.model_fields.items():
        key = field.alias or name
        if key in values and not field.is_required():
            default = field.get_default(call_default_factory=True)
            if isinstance(default, BaseModel) and isinstance(values[key], dict):
                changed[key] = without_defaults(type(default), values[key])
            if changed[key] in ({}, to_jsonable_python(default)):
                del changed[key]
    return changed


def _listed(model: type[BaseModel], values: dict[str, Any]) -> dict[str, Any]:
    """Read `a,b` as a list where one is wanted, as people type it after --set."""
    result = dict(values)
    for name, annotation in _fields(model).items():
        value, origin = values.get(name), typing.get_origin(annotation)
        if origin in (list, tuple) and isinstance(value, str | int | float):
            items = str(value).strip("[]").split(",")
            result[name] = [parse_assignment(f"item={i}")[1] for i in items if i.strip()]
        elif origin is not dict and isinstance(value, dict) and (group := group_of(annotation)):
            result[name] = _listed(group, value)
    return result


def _known_keys(model: type[BaseModel], place: list[str], prefix: str = "") -> Iterator[str]:
    """Dotted keys, with the user's own names (of countries, say) taken from `place`."""
    for name, annotation in _fields(model).items():
        yield prefix + name
        if group := group_of(annotation):
            depth = 2 if typing.get_origin(annotation) is dict else 1
            on_path = place[:1] == [name] and len(place) >= depth
            path = place[:depth] if on_path else [name, "NAME"][:depth]
            inner = place[depth:] if on_path else []
            yield from _known_keys(group, inner, f"{prefix}{'.'.join(path)}.")


def _explain(model: type[BaseModel], problem: Any, typed: dict[str, Any], file: str | None) -> str:
    place = [str(part) for part in problem["loc"]]
    key = ".".join(place)
    overridden = any(f"{other}.".startswith(f"{key}.") for other, _ in flatten(typed, lists=True))
    where = "" if overridden or not file else f" in {file}"
    if problem["type"] == "extra_forbidden":
        known = list(_known_keys(model, place))
        same_ending = [other for other in known if other.endswith(f".{place[-1]}")]
        hint = f"Did you mean '{same_ending[0]}'?" if same_ending else suggestion(key, known)
        return f"Unknown setting '{key}'{where}. {hint}"
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if problem["type"] == "missing":
        return f"The setting '{key}' is missing{where}. Add it."
    if not key:
        return f"The settings{where} do not fit together: {reason.rstrip('.')}."
    given = "" if isinstance(problem["input"], dict) else f" cannot be {problem['input']!r}"
    return f"The setting '{key}'{where}{given}: {reason.rstrip('.')}."
