"""The settings as the Prefect UI's form.

A form sends whatever it shows, and cannot know the data folder's replikit.toml. So its fields start
empty, with the default in their descriptions, and whatever is filled in counts.
"""

from typing import Any

from ..core.loading import as_toml
from ..core.settings import FlowSettings

# `serve` and `deploy` choose the workers, and these are rarely changed for one run.
_ONLY_IN_THE_FILE = ("slurm", "worker_wait_s", "read")


def settings_form(model: type[FlowSettings]) -> dict[str, Any]:
    """A JSON schema: the flow's single settings first, then its groups, then those of any flow."""
    schema = model.model_json_schema()
    form = _field(schema, schema.get("$defs", {}), "settings")
    fields = {n: field for n, field in form["properties"].items() if n not in _ONLY_IN_THE_FILE}
    order = sorted(
        fields, key=lambda n: (n in FlowSettings.model_fields, "properties" in fields[n])
    )
    return form | {"properties": {n: fields[n] | {"position": i} for i, n in enumerate(order)}}


def given_in(values: Any) -> Any:
    """Without the fields that were cleared, and the groups in which nothing was filled in."""
    if not isinstance(values, dict):
        return values
    kept = {name: given_in(value) for name, value in values.items()}
    return {name: value for name, value in kept.items() if value != {}}


def _field(schema: dict[str, Any], definitions: dict[str, Any], name: str) -> dict[str, Any]:
    field = dict(schema)
    field.pop("$defs", None)
    choices = [choice for choice in field.get("anyOf", ()) if choice.get("type") != "null"]
    if len(choices) == 1:
        field = choices[0] | {key: value for key, value in field.items() if key != "anyOf"}
    if reference := field.pop("$ref", None):
        field = definitions[reference.rpartition("/")[2]] | field
    default = field.pop("default", None)
    field.pop("required", None)
    field["title"] = name
    if "properties" in field:
        inner = field["properties"].items()
        field["properties"] = {
            key: _field(part, definitions, key) | {"position": place}
            for place, (key, part) in enumerate(inner)
        }
        return field
    for key in ("items", "additionalProperties"):
        if isinstance(field.get(key), dict):
            field[key] = _field(field[key], definitions, "")
    if "anyOf" in field:
        field["anyOf"] = [_field(choice, definitions, choice.get("type", "")) for choice in choices]
    if field.get("type") == "boolean":  # a switch cannot be empty
        field["enum"] = [True, False]
    if default not in (None, [], {}, ""):
        field["description"] = f"{field.get('description', '')} Default: {as_toml(default)}."
    return field
