"""A job is one step or chunk, with its arguments resolved to references, ready for a worker."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ....core.read_options import ReadOptions
from ....storage.catalog import StoredResult
from ....storage.home import Home
from ....storage.keys.key import Key
from ....storage.manifests import Manifest
from .isolation import OwnCode

LONGEST_DELAY_S = 300.0


@dataclass(frozen=True)
class Stored:
    manifest: Manifest
    as_path: bool = False
    read: ReadOptions | None = None
    """For an input that was sent through the store."""


@dataclass(frozen=True)
class HashedFile:
    name: str
    location: str
    sha256: str
    stamp: str


@dataclass(frozen=True)
class HashedInput:
    """An input as it was when the run read its contents."""

    location: str
    files: tuple[HashedFile, ...]
    read: ReadOptions | None = None

    @property
    def file_name(self) -> str:
        return self.location.rpartition("/")[2]

    @property
    def changed(self) -> str:
        return f"{self.location} changed during the run. Resume, and its new contents will be used."


@dataclass(frozen=True)
class Job:
    run_id: str
    name: str
    step: str
    function: Callable[..., Any]
    code: str
    """The function's fingerprint where the key was made."""
    own_modules: frozenset[str]
    arguments: Mapping[str, Any]
    key: Key
    caveat: str
    confidential: bool
    forced: bool
    upstream: frozenset[str]
    home: Home
    retries: int
    retry_delay_s: float
    own: OwnCode | None = None
    """None if the job runs only replikit's code."""
    types: Mapping[str, type] = field(default_factory=dict)
    """The user's classes that a result may hold."""
    libraries: Mapping[str, str] = field(default_factory=dict)
    places: tuple[str, ...] = ()

    @property
    def retry_delays_s(self) -> list[float]:
        """The last delay is repeated if there are more retries than delays."""
        doublings = range(max(1, min(self.retries, 12)))
        return [min(self.retry_delay_s * 2**n, LONGEST_DELAY_S) for n in doublings]


@dataclass(frozen=True)
class Failure:
    """An error, in words that are safe to show."""

    message: str
    bad_input: bool = False
    passing: bool = False
    retry_after_s: float = 0.0
    trace: str = ""


@dataclass(frozen=True)
class Outcome:
    name: str
    result: StoredResult | None = None
    failure: Failure | None = None
    seconds: float = 0.0
    attempts: int = 0


def map_leaves(value: Any, change: Callable[[Any], Any]) -> Any:
    """An argument with `change` applied to whatever its plain lists, tuples and dicts hold."""
    if type(value) is dict:
        return {key: map_leaves(item, change) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map_leaves(item, change) for item in value)
    return change(value)
