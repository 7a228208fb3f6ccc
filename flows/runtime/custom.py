"""A flow that finds its due jobs, and writes its account, in a way of its own."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ...core.flow import Flow
from ...storage.cache import Cache
from ...storage.reading import Loader
from .outputs.publishing import Publisher
from .schedule.walk import Walk
from .wiring import Wiring


@dataclass(frozen=True, kw_only=True)
class CustomFlow(Flow):
    walk: type[Walk]
    publisher: Callable[[Wiring, Any, Loader], Publisher]
    """Takes the wiring, the flow's own walk and a loader."""


def start_walk(wiring: Wiring, cache: Cache, run_id: str, force: Iterable[str]) -> Walk:
    kind = wiring.flow.walk if isinstance(wiring.flow, CustomFlow) else Walk
    return kind(wiring, cache, run_id, force)


def start_publisher(wiring: Wiring, walk: Walk, loader: Loader) -> Publisher:
    if isinstance(wiring.flow, CustomFlow):
        return wiring.flow.publisher(wiring, walk, loader)
    return Publisher(wiring, walk.binder, loader)
