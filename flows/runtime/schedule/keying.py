"""Makes a job's key from its code, its settings and the contents of its inputs."""

import functools
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath, PurePosixPath
from typing import Any

from ....core.errors import InputError
from ....core.refs import Each, Step, Unkeyed
from ....core.settings import NamedPath
from ....storage.digests import digest_of
from ....storage.keys import own_modules
from ....storage.keys.contents import UnkeyableError
from ....storage.keys.fingerprint import Fingerprint, fingerprint
from ....storage.keys.key import CODE, LABEL, LIBRARIES, MODULE, OPTIONS, Key, library_versions
from ....storage.keys.libraries import is_users_file
from ....storage.keys.library_state import Options
from ....storage.keys.own_modules import importing_from_source
from ....storage.keys.reach import Reach
from ....storage.manifests import classes_in
from ....storage.values.classes import find_class, name_of
from ....tasks.exhibits.pictures import render_figure
from .isolation import OwnCode, shared_random_states
from .jobs import HashedInput, Stored, map_leaves
from .observing import OF_THE_MACHINE

# Code that names one of these can read the folders in a path, or get at the files beside it.
_OF_FOLDERS = {"parent", "parents", "parts", "dirname", "relative_to", "as_posix", "fspath"}
_OF_TEXT = {"split", "rsplit", "partition", "rpartition", "search", "findall", "match"}


@dataclass(frozen=True)
class Keyed:
    """A job's key, and what the job must be given for that key to be true."""

    key: Key
    modules: set[str]
    libraries: dict[str, str]
    own: OwnCode | None
    types: dict[str, type]
    places: list[str]
    """Where the study and the inputs lie, which counts only if the step looks around there."""


class KeyMaker:
    def __init__(self) -> None:
        # By identity, with the object kept alive: a step's chunks share its function and settings.
        self._known: dict[tuple[int, int], tuple[Any, Fingerprint]] = {}
        self._options = dict(own_modules.study_options)
        self._random_states: tuple[Any, Any] | None = None

    def fingerprint(self, value: Any, beside: Reach | None = None) -> Fingerprint:
        if (identity := (id(value), id(beside))) not in self._known:
            self._known[identity] = (value, fingerprint(value, beside=beside))
        return self._known[identity][1]

    def code_of(self, step: Step) -> Fingerprint:
        try:
            code = self.fingerprint(step.function)
            if "__main__" not in code.reach.scopes:
                return code
            # Of a notebook only the names that are mentioned count, in a formula's text too.
            if (identity := (id(step), 0)) not in self._known:
                self._known[identity] = (step, fingerprint(step.function, _texts(step.arguments)))
            return self._known[identity][1]
        except UnkeyableError as error:
            raise InputError(f"Step '{step.name}': {error}") from None

    def key(self, step: Step, arguments: Mapping[str, Any], caveat: str) -> tuple[Key, set[str]]:
        """The key, and the project's own modules that the job reaches."""
        keyed = self.keyed(step, arguments, caveat)
        return keyed.key, keyed.modules

    def keyed(
        self, step: Step, arguments: Mapping[str, Any], caveat: str, chunk: str | None = None
    ) -> Keyed:
        code = self.code_of(step)
        reached = [code]
        if "matplotlib" in code.libraries:
            reached.append(self.fingerprint(render_figure))
        ingredients = {CODE: digest_of([part.digest for part in reached]), LABEL: digest_of(caveat)}
        for name, digest in code.parts.items():
            if scope := code.reach.scopes.get(name):
                ingredients[f"{MODULE} {scope.label}"] = digest
        places = []
        for name, argument in arguments.items():
            if not isinstance(argument, Unkeyed):
                leaves: list[Any] = []
                map_leaves(argument, leaves.append)
                places += [leaf.location for leaf in leaves if isinstance(leaf, HashedInput)]
                data = any(isinstance(leaf, Stored | HashedInput) for leaf in leaves)
                digest = self._argument(argument, name, step, reached)
                ingredients[f"{'input' if data else 'setting'} {name}"] = digest
        libraries = library_versions(name for part in reached for name in part.libraries)
        ingredients[LIBRARIES] = digest_of(libraries)
        modules = {module for part in reached for module in part.modules}
        reach = functools.reduce(Reach.joined, (part.reach for part in reached))
        if not reach.own_scopes:
            return Keyed(Key(ingredients), modules, libraries, None, {}, places)
        options = dict(self._options)
        for scope in reach.own_scopes:
            options |= getattr(scope.values.get("__loader__"), "later_options", None) or {}
        ingredients[OPTIONS] = fingerprint(sorted(options.items())).digest
        if chunk is not None and (reach.seeded or reach.generators):
            ingredients["chunk"] = digest_of(chunk)
        # What is not keyed must still reach a worker.
        for leaf in (a.value for a in arguments.values() if isinstance(a, Unkeyed)):
            reach = reach.joined(self.fingerprint(leaf).reach) if callable(leaf) else reach
        classes = (kind for kind in reach.holders if isinstance(kind, type))
        types = {name_of(kind): kind for kind in classes if find_class(name_of(kind), {}) is kind}
        own = self._own_code(reach, options, chunk)
        return Keyed(Key(ingredients), modules, libraries, own, types, places + reach.folders)

    def _own_code(self, reach: Reach, options: Options, chunk: str | None) -> OwnCode:
        if reach.seeded:
            self._random_states = self._random_states or shared_random_states()
        named = (word for word in reach.words if not OF_THE_MACHINE.fullmatch(word))
        return OwnCode(
            reach,
            options,
            self._random_states if reach.seeded else None,
            chunk,
            variables={word: os.environ[word] for word in named if word in os.environ},
            import_path=[entry for entry in sys.path if is_users_file(entry)],
            working_folder=str(Path.cwd()),
            named_files=[str(Path(at, n)) for n in reach.file_names for at in (*reach.folders, "")],
            hidden=frozenset(n for s in reach.own_scopes for n in s.values.keys() - s.names),
        )

    def _argument(self, argument: Any, name: str, step: Step, reached: list[Fingerprint]) -> str:
        try:
            tokens = map_leaves(argument, lambda leaf: self._token(leaf, step, reached))
            return fingerprint(tokens).digest
        except UnkeyableError as error:
            holder = error.holder or f"the setting '{name}'"
            raise InputError(f"Step '{step.name}': {UnkeyableError(error.kind, holder)}") from None

    def _token(self, leaf: Any, step: Step, reached: list[Fingerprint]) -> Any:
        code = reached[0].reach
        if isinstance(leaf, Stored):
            # A step may call the methods of a result's class without naming the class.
            with importing_from_source():
                kinds = [find_class(n, {}) for n in dict.fromkeys(classes_in(leaf.manifest))]
            classes = list(map(self.fingerprint, kinds))
            reached += classes
            return ["result", digest_of(leaf.manifest), leaf.as_path, [c.digest for c in classes]]
        if isinstance(leaf, HashedInput):
            sees_folders = code.names & _OF_FOLDERS or (
                "str" in code.names and code.names & _OF_TEXT
            )
            name = leaf.location if sees_folders else leaf.file_name
            return ["file", name, contents_of(leaf), leaf.read and leaf.read.model_dump()]
        if isinstance(leaf, PurePath | NamedPath):
            raise InputError(
                f"Step '{step.name}' is given the path {leaf} as a setting, so an edit to the "
                "file would go unseen. Declare it with plan.input or plan.bundled."
            )
        if isinstance(leaf, Unkeyed):
            return ["unkeyed"]
        if leaf is None or type(leaf) in (bool, int, float, str):
            return leaf
        reached.append(self.fingerprint(leaf, beside=code))
        return ["value", reached[-1].digest]


def contents_of(hashed: HashedInput) -> list[list[str]]:
    """Each file's hash, with its suffix (which picks the reader) or its place in the folder."""
    return [
        [file.name.partition("/")[2] or _suffix(file.name), file.sha256] for file in hashed.files
    ]


def _suffix(name: str) -> str:
    suffixes = PurePosixPath(name.lower()).suffixes
    return "".join(suffixes[-2:] if name.lower().endswith((".gz", ".zip")) else suffixes[-1:])


def _texts(arguments: Mapping[str, Any]) -> list[str]:
    leaves: list[Any] = []
    map_leaves([a.items if isinstance(a, Each) else a for a in arguments.values()], leaves.append)
    return [leaf for leaf in leaves if isinstance(leaf, str)]
