"""Makes a job's key from its code, its settings and the contents of its inputs."""

from collections.abc import Mapping
from pathlib import PurePath, PurePosixPath
from typing import Any

from ....core.errors import InputError
from ....core.refs import Step, Unkeyed
from ....core.settings import NamedPath
from ....storage.digests import digest_of
from ....storage.keys.fingerprint import Fingerprint, fingerprint
from ....storage.keys.key import CODE, LABEL, LIBRARIES, Key, library_versions
from ....tasks.exhibits.pictures import render_figure
from .jobs import HashedInput, Stored, map_leaves


class KeyMaker:
    def __init__(self) -> None:
        # By identity, with the object kept alive: a step's chunks share its function and settings.
        self._known: dict[int, tuple[Any, Fingerprint]] = {}

    def fingerprint(self, value: Any) -> Fingerprint:
        if id(value) not in self._known:
            self._known[id(value)] = (value, fingerprint(value))
        return self._known[id(value)][1]

    def key(self, step: Step, arguments: Mapping[str, Any], caveat: str) -> tuple[Key, set[str]]:
        """The key, and the project's own modules that the job reaches."""
        reached = [self.fingerprint(step.function)]
        if "matplotlib" in reached[0].libraries:
            reached.append(self.fingerprint(render_figure))
        ingredients = {CODE: digest_of([code.digest for code in reached]), LABEL: digest_of(caveat)}
        for name, argument in arguments.items():
            if not isinstance(argument, Unkeyed):
                leaves: list[Any] = []
                map_leaves(argument, leaves.append)
                data = any(isinstance(leaf, Stored | HashedInput) for leaf in leaves)
                tokens = map_leaves(argument, lambda leaf: self._token(leaf, step, reached))
                ingredients[f"{'input' if data else 'setting'} {name}"] = fingerprint(tokens).digest
        libraries = {library for code in reached for library in code.libraries}
        ingredients[LIBRARIES] = digest_of(library_versions(libraries))
        return Key(ingredients), {module for code in reached for module in code.modules}

    def _token(self, leaf: Any, step: Step, reached: list[Fingerprint]) -> Any:
        if isinstance(leaf, Stored):
            return ["result", digest_of(leaf.manifest), leaf.as_path]
        if isinstance(leaf, HashedInput):
            return ["file", contents_of(leaf)]
        if isinstance(leaf, PurePath | NamedPath):
            raise InputError(
                f"Step '{step.name}' is given the path {leaf} as a setting, so an edit to the "
                "file would go unseen. Declare it with plan.input or plan.bundled."
            )
        if isinstance(leaf, Unkeyed):
            return ["unkeyed"]
        if leaf is None or type(leaf) in (bool, int, float, str):
            return leaf
        reached.append(self.fingerprint(leaf))
        return ["value", reached[-1].digest]


def contents_of(hashed: HashedInput) -> list[list[str]]:
    """Each file's hash, with its suffix (which picks the reader) or its place in the folder."""
    return [
        [file.name.partition("/")[2] or _suffix(file.name), file.sha256] for file in hashed.files
    ]


def _suffix(name: str) -> str:
    suffixes = PurePosixPath(name.lower()).suffixes
    return "".join(suffixes[-2:] if name.lower().endswith((".gz", ".zip")) else suffixes[-1:])
