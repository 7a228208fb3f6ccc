"""From what the user asked to vary to the list of variants."""

import math
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from pydantic import ValidationError

from .....core.errors import InputError, suggestion
from .....core.loading import flatten, load_settings, merge, nest, parse_assignment
from .....core.settings import FlowSettings, NamedPath
from .....core.urls import mask_credentials
from .....tasks.sweep.assumptions import Setting, as_json, settings_of
from .....tasks.sweep.results import describe_changes
from ...request import Request, Variation, as_typed
from ...wiring import Wiring

MOST_IN_A_GRID = 256

# They steer the run as a whole, which all variants share.
_OF_THE_RUN = ("retries", "retry_delay_s", "worker_wait_s", "slurm")
_LONGEST_TAG = 70
_UNKNOWN = object()


@dataclass(frozen=True)
class Variant:
    number: int
    """0 is the baseline."""
    changes: dict[str, Any] = field(default_factory=dict)

    @property
    def shown(self) -> dict[str, str]:
        return {key: mask_credentials(as_typed(value)) for key, value in self.changes.items()}

    @property
    def tag(self) -> str:
        """What its own steps have in their names."""
        label = describe_changes(self.shown)
        is_fit = 0 < len(label) <= _LONGEST_TAG and "://" not in label
        return label if is_fit else f"variant {self.number}"

    def settings_over(self, overrides: dict[str, Any]) -> dict[str, Any]:
        return merge(nest(overrides), nest(self.changes))


@dataclass(frozen=True)
class Design:
    variants: list[Variant]
    """The baseline first."""
    varied: list[Setting]
    not_varied: list[Setting]
    settled: Variation
    """The same variants, with nothing left to the working folder or to the flow's alternatives."""


def parse_vary(texts: list[str]) -> dict[str, list[Any]]:
    """`KEY=A,B` from the command line, or `KEY` alone. Each value is read as `--set` reads it."""
    vary: dict[str, list[Any]] = {}
    for text in texts:
        key, equals, listed = (part.strip() for part in text.partition("="))
        values = _split(listed) if equals else []
        if not key or not all(values):
            raise InputError(f"--vary takes KEY=A,B, such as --vary seed=1,2, and got '{text}'.")
        vary.setdefault(key, []).extend(parse_assignment(f"key={v}")[1] for v in values)
    return vary


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets and quotes."""
    values, depth, quote, escaped = [""], 0, "", False
    for letter in text:
        if quote:
            quote = "" if letter == quote and not escaped else quote
            escaped = letter == "\\" and quote == '"' and not escaped
        elif letter in "\"'" and (depth or not values[-1].strip()):
            quote = letter
        elif letter == "," and not depth:
            values.append("")
            continue
        else:
            depth += (letter in "[{") - (letter in "]}")
        values[-1] += letter
    return [value.strip() for value in values]


def design_sweep(request: Request, baseline: Wiring) -> Design:
    asked = request.sweep or Variation()
    known = {setting.key: setting for setting in settings_of(baseline.settings)}
    assumed = [setting for setting in known.values() if setting.assumed]
    vary = asked.vary or {setting.key: [] for setting in assumed if setting.alternatives}
    if not vary:
        raise InputError(_nothing_to_vary(baseline.flow.name, assumed))
    axes, settled = {}, {}
    for key, given in vary.items():
        if key.partition(".")[0] in _OF_THE_RUN:
            raise InputError(f"'{key}' changes no result, so it cannot be varied. Use --set.")
        values = given or _own_values(key, known)
        axes[key], settled[key] = _distinct(key, values, request, baseline, strict=bool(given))
    variants = [Variant(n, one) for n, one in enumerate([{}, *_changes(axes, asked.grid)])]
    if len(variants) == 1:
        raise InputError("--vary gives only the values that the baseline has. Name another.")
    usual = baseline.settings.model_dump(mode="json")
    varied = [
        known.get(key) or Setting(key, None if (v := _at(usual, key)) is _UNKNOWN else v, [])
        for key in axes
        if any(key in variant.changes for variant in variants)
    ]
    keys = tuple(f"{setting.key}." for setting in varied)
    not_varied = [setting for setting in assumed if not f"{setting.key}.".startswith(keys)]
    stored = {key: settled[key] if given else [] for key, given in vary.items()}
    return Design(variants, varied, not_varied, Variation(stored, asked.grid))


def further_changes(variant: Variant, baseline: FlowSettings, settings: FlowSettings) -> list[str]:
    """Settings that differ unasked, as those do that a validator derives."""
    old, new = (dict(flatten(some.model_dump(mode="json"))) for some in (baseline, settings))
    return [
        key
        for key in {**old, **new}
        if old.get(key, _UNKNOWN) != new.get(key, _UNKNOWN)
        and not any(
            f"{key}.".startswith(f"{asked}.") or asked.startswith(f"{key}.")
            for asked in variant.changes
        )
    ]


def _nothing_to_vary(flow: str, assumed: list[Setting]) -> str:
    keys = ", ".join(setting.key for setting in assumed)
    lack = f"alternatives for its assumptions (not varied: {keys})" if keys else "assumed settings"
    return (
        f"{flow} has no {lack}, so there is nothing to sweep. Name a setting and its values with "
        "--vary KEY=A,B, or declare it as assumed(default, alternatives=[...])."
    )


def _own_values(key: str, known: dict[str, Setting]) -> list[Any]:
    if key not in known:
        raise InputError(f"Unknown setting '{key}'. {suggestion(key, known)}")
    if not known[key].alternatives:
        raise InputError(f"'{key}' has no alternatives of its own. Give them: --vary {key}=A,B.")
    return [_UNKNOWN, *known[key].alternatives]


def _distinct(
    key: str, values: list[Any], request: Request, baseline: Wiring, strict: bool
) -> tuple[list[dict[str, Any]], list[Any]]:
    """Each different value as a change, the baseline's as none; and the values, to be stored."""
    usual = _at(baseline.settings.model_dump(mode="json"), key)
    seen: list[Any] = []
    changes, settled = [], []
    for value in values:
        meant, path = usual, None
        if value is not _UNKNOWN:
            value = as_json(value)
            meant, path = _meaning(key, value, request, baseline, strict)
        if not any(_same(meant, other) for other in seen):
            seen.append(meant)
            changes.append({} if _same(meant, usual) else {key: value})
            settled.append(path or value)
    return changes, settled


def _meaning(
    key: str, value: Any, request: Request, baseline: Wiring, strict: bool
) -> tuple[Any, str | None]:
    """The value as the flow reads it, so that 1 is 1.0; and, if it is a path, that path in full.

    A value of the wrong kind is a typing mistake, and is refused before any work. One that only
    a validator objects to may suit other settings, so it is left to its variant.
    """
    overrides = Variant(0, {key: value}).settings_over(request.settings)
    try:
        settings = load_settings(baseline.flow.settings, baseline.settings_file, overrides)
    except Exception as error:
        cause = error.__context__
        for problem in cause.errors() if strict and isinstance(cause, ValidationError) else ():
            is_here = f"{'.'.join(map(str, problem['loc']))}.".startswith(f"{key}.")
            by_validator = problem["type"] in ("value_error", "assertion_error")
            if problem["type"] == "extra_forbidden" or (is_here and not by_validator):
                raise
        return value, None
    meant, held = _at(settings.model_dump(mode="json"), key), _at(settings, key)
    return value if meant is _UNKNOWN else meant, str(held) if isinstance(held, NamedPath) else None


def _same(first: Any, second: Any) -> bool:
    return bool(first == second) and isinstance(first, bool) == isinstance(second, bool)


def _at(values: Any, key: str) -> Any:
    for part in key.split("."):
        held = values if isinstance(values, dict) else getattr(values, "__dict__", {})
        values = held.get(part, _UNKNOWN)
    return values


def _changes(axes: dict[str, list[dict[str, Any]]], grid: bool) -> list[dict[str, Any]]:
    if not grid:
        return [change for changes in axes.values() for change in changes if change]
    if (size := math.prod(map(len, axes.values()))) > MOST_IN_A_GRID:
        raise InputError(
            f"The grid has {size:,} combinations, and the limit is {MOST_IN_A_GRID}. Name fewer "
            "settings or values with --vary KEY=A,B, or leave out --grid to change one at a time."
        )
    combined = ({k: v for one in some for k, v in one.items()} for some in product(*axes.values()))
    return [changes for changes in combined if changes]
