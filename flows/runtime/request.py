"""What the user asked for, in a form that the catalog can keep for `resume`."""

import shlex
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.flow import Flow
from ...core.loading import as_toml, flatten, merge, nest, parse_assignment
from ...core.urls import MASK, mask_credentials, mask_within


@dataclass(frozen=True)
class Variation:
    """What a sweep varies."""

    vary: dict[str, list[Any]] = field(default_factory=dict)
    """Values by dotted key. No key stands for every assumption; no value, for its alternatives."""
    grid: bool = False

    def options(self) -> list[str]:
        words = []
        for key, values in self.vary.items():
            listed = ",".join(as_typed(value, in_list=True) for value in values)
            words += ["--vary", f"{key}={listed}" if values else key]
        return words + ["--grid"] * self.grid


@dataclass(frozen=True)
class Request:
    flow: str | Flow
    """A flow's name, the path of a study, or the flow itself."""
    data: str | None = None
    out: str | None = None
    config: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    demo: bool = False
    workers: int | None = None
    """0 runs every step in this process, with no server and no cluster."""
    scheduler: str | None = None
    force: tuple[str, ...] = ()
    settled: bool = False
    """The settings are complete, so no settings file is read."""
    sweep: Variation | None = None

    def to_json(self) -> dict[str, Any]:
        reference = self.flow if isinstance(self.flow, str) else None
        stored: dict[str, Any] = asdict(replace(self, flow="")) | {"flow": reference, "force": []}
        if self.sweep is None:  # release 0.1.0 may share the catalog, and knows no such field
            del stored["sweep"]
        return mask_within(stored)

    @classmethod
    def from_json(cls, stored: dict[str, Any], changes: dict[str, Any]) -> "Request":
        """`changes` gives back the credentials, which are never stored."""
        if stored["flow"] is None:
            call = "replikit.sweep" if stored.get("sweep") else "replikit.run"
            raise InputError(f"That run was started from Python. Call {call} again to go on.")
        settings = merge(stored["settings"], nest(changes))
        for key, value in flatten(settings):
            if _is_masked(value):
                raise InputError(
                    f"The setting '{key}' held a password, which replikit does not store. "
                    f"Give it again: replikit resume --set {key}=URL."
                )
        sweep = Variation(**stored["sweep"]) if stored.get("sweep") else None
        if sweep and any(_is_masked(value) for _, value in flatten(sweep.vary, lists=True)):
            raise InputError(
                "A value of --vary held a password, which replikit does not store. "
                "Run the sweep's command again: it repeats no finished work."
            )
        return replace(cls(**stored), settings=settings, force=(), sweep=sweep)

    def command(self, settings: dict[str, Any]) -> str:
        """The command that repeats the run. `settings` are the overrides, as JSON."""
        name = self.flow if isinstance(self.flow, str) else self.flow.name
        verb = "sweep" if self.sweep else "demo" if self.demo else "run"
        words = ["replikit", verb, _short(name)]
        paths = {"--data": self.data, "--config": self.config, "--out": self.out}
        for option, path in paths.items():
            words += [option, _short(path)] if path else []
        for key, value in flatten(settings):
            text = _short(value) if isinstance(value, str) else as_toml(value)
            words += ["--set", f"{key}={text}"]
        words += self.sweep.options() if self.sweep else []
        return shlex.join(map(mask_credentials, words))


def as_typed(value: Any, in_list: bool = False) -> str:
    """A JSON value as `--set` takes it, or as one of the values of `--vary`."""
    if value is None:
        return "null"
    if isinstance(value, str) and value and parse_assignment(f"key={value}")[1] == value:
        marks = ";\n" + ",[]{}\"'" * in_list
        if not any(mark in value for mark in marks):
            return value
    return as_toml(value)


def _is_masked(value: Any) -> bool:
    return isinstance(value, str) and "://" in value and MASK in value


def _short(text: str) -> str:
    path = Path(text)
    inside = path.is_absolute() and path.is_relative_to(Path.cwd())
    return path.relative_to(Path.cwd()).as_posix() if inside else text
