"""What the user asked for, in a form that the catalog can keep for `resume`."""

import shlex
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.flow import Flow
from ...core.loading import as_toml, flatten, merge, nest
from ...core.urls import MASK, mask_credentials, mask_within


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

    def to_json(self) -> dict[str, Any]:
        reference = self.flow if isinstance(self.flow, str) else None
        return mask_within(asdict(replace(self, flow="")) | {"flow": reference, "force": []})

    @classmethod
    def from_json(cls, stored: dict[str, Any], changes: dict[str, Any]) -> "Request":
        """`changes` gives back the credentials, which are never stored."""
        if stored["flow"] is None:
            raise InputError("That run was started from Python. Call replikit.run again to go on.")
        settings = merge(stored["settings"], nest(changes))
        for key, value in flatten(settings):
            if isinstance(value, str) and "://" in value and MASK in value:
                raise InputError(
                    f"The setting '{key}' held a password, which replikit does not store. "
                    f"Give it again: replikit resume --set {key}=URL."
                )
        return replace(cls(**stored), settings=settings, force=())

    def command(self, settings: dict[str, Any]) -> str:
        """The command that repeats the run. `settings` are the overrides, as JSON."""
        name = self.flow if isinstance(self.flow, str) else self.flow.name
        words = ["replikit", "demo" if self.demo else "run", _short(name)]
        paths = {"--data": self.data, "--config": self.config, "--out": self.out}
        for option, path in paths.items():
            words += [option, _short(path)] if path else []
        for key, value in flatten(settings):
            text = _short(value) if isinstance(value, str) else as_toml(value)
            words += ["--set", f"{key}={text}"]
        return shlex.join(map(mask_credentials, words))


def _short(text: str) -> str:
    path = Path(text)
    inside = path.is_absolute() and path.is_relative_to(Path.cwd())
    return path.relative_to(Path.cwd()).as_posix() if inside else text
