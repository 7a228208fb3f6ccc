"""The part of a user's code and state that a key covers, and so all that the step may see."""

from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType
from typing import Any

from .libraries import PACKAGE

OF_EVERY_MODULE = frozenset(
    f"__{name}__"
    for name in ("name", "package", "loader", "spec", "path", "file", "cached", "doc", "builtins")
) | {"__annotations__", "__all__", "__warningregistry__"}


@dataclass
class Scope:
    """A module's globals, and the names in it that count."""

    name: str
    values: dict[str, Any]
    names: set[str] = field(default_factory=set)

    @property
    def label(self) -> str:
        return label_of(self.name, self.values.get("__file__"))


@dataclass
class Reach:
    scopes: dict[str, Scope] = field(default_factory=dict)
    holders: list[FunctionType | type] = field(default_factory=list)
    """The user's functions and classes, each of which may keep state."""
    names: set[str] = field(default_factory=set)
    """Every global and attribute that the user's code names."""
    words: set[str] = field(default_factory=set)
    """The words in its strings."""
    file_names: set[str] = field(default_factory=set)
    """Its strings that could name a file."""
    patches: list[tuple[Any, str, Any]] = field(default_factory=list)
    """What it set on libraries when it was imported. With no holder, an environment variable."""
    seeded: bool = False
    """It seeded NumPy's or Python's shared generator when it was imported."""
    generators: list[Any] = field(default_factory=list)
    """The random generators that its modules hold."""
    caches: list[Any] = field(default_factory=list)
    """Its functions that remember their answers."""

    @property
    def own_scopes(self) -> list[Scope]:
        return [s for name, s in self.scopes.items() if name.partition(".")[0] != PACKAGE]

    @property
    def folders(self) -> list[str]:
        files = (scope.values.get("__file__") for scope in self.own_scopes)
        return list(dict.fromkeys(str(Path(file).parent) for file in files if file))

    def joined(self, other: "Reach") -> "Reach":
        if not other.scopes and not other.holders:
            return self
        scopes = dict(self.scopes)
        for name, scope in other.scopes.items():
            while name in scopes and scopes[name].values is not scope.values and scope.values:
                name += "'"
            names = scope.names | (scopes[name].names if name in scopes else set())
            scopes[name] = Scope(name, scope.values, names)
        return Reach(
            scopes,
            list(dict.fromkeys(self.holders + other.holders)),
            self.names | other.names,
            self.words | other.words,
            self.file_names | other.file_names,
            self.patches + other.patches,
            self.seeded or other.seeded,
            self.generators + other.generators,
            self.caches + other.caches,
        )


def label_of(module: str, file: str | None) -> str:
    """The module as its user knows it: its path from the study's folder."""
    if not file:
        return "the session" if module == "__main__" else module
    depth = module.count(".") + 1 + (Path(file).stem == "__init__")
    return "/".join(Path(file).parts[-depth:])
