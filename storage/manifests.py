"""Manifests: small JSON trees that say what a result is made of, and name its stored objects.

Steps hand each other manifests. One part of a result has a manifest of its own, so a step that
takes only that part is not rerun when another part changes.
"""

import json
from collections.abc import Iterator
from typing import Any

from ..core.errors import ReplikitError, suggestion
from .store import ObjectStore

Manifest = dict[str, Any]


def inline(value: Any) -> Manifest:
    return {"kind": "json", "value": value}


def gathered(items: list[Manifest]) -> Manifest:
    return {"kind": "list", "items": items}


def objects_in(manifest: Manifest) -> Iterator[str]:
    if "object" in manifest:
        yield manifest["object"]
    yield from manifest.get("files", {}).values()
    for child in _below(manifest):
        yield from objects_in(child)


def classes_in(manifest: Manifest) -> Iterator[str]:
    if "type" in manifest:
        yield manifest["type"]
    for child in _below(manifest):
        yield from classes_in(child)


def _below(manifest: Manifest) -> list[Manifest]:
    """A layout is no part that a step can take: it holds what restores the exact value."""
    return [*children(manifest), *filter(None, [manifest.get("layout")])]


def children(manifest: Manifest) -> list[Manifest]:
    return [*manifest.get("items", ()), *manifest.get("fields", {}).values()]


def json_value(manifest: Manifest, store: ObjectStore) -> Any:
    if "object" in manifest:
        return json.loads(store.fetch(manifest["object"]).read_bytes())
    return manifest["value"]


def parts_of(manifest: Manifest, store: ObjectStore) -> dict[str, Manifest] | list[Manifest] | None:
    """The named or numbered parts of a result; None if it is all of a piece."""
    if manifest["kind"] == "json":
        value = json_value(manifest, store)
        tagged = manifest.get("tagged", False)

        def part(item: Any) -> Manifest:
            return inline(item) | ({"tagged": True} if tagged and '"$"' in json.dumps(item) else {})

        if isinstance(value, dict) and not (tagged and "$" in value):
            return {key: part(item) for key, item in value.items()}
        return list(map(part, value)) if isinstance(value, list) else None
    if "keys" in manifest:
        parts = dict(zip(map(str, manifest["keys"]), manifest["items"], strict=True))
        if len(parts) < len(manifest["items"]):
            raise ReplikitError("Two keys of the result read alike, as 1 and '1' do. Use one type.")
        return parts
    return manifest.get("fields", manifest.get("items"))


def select(manifest: Manifest, path: tuple[str | int, ...], store: ObjectStore) -> Manifest:
    for part in path:
        parts = parts_of(manifest, store) or []
        try:
            manifest = parts[str(part)] if isinstance(parts, dict) else parts[int(part)]
        except (LookupError, ValueError):
            names = parts if isinstance(parts, dict) else map(str, range(len(parts)))
            hint = suggestion(str(part), names)
            raise ReplikitError(f"The result has no part '{part}'. {hint}") from None
    return manifest
