"""A flow: a study's settings, its wiring, its demo and its published numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .downloads import Download
from .plan import Plan
from .settings import FlowSettings


@dataclass(frozen=True)
class Flow:
    """A flow module holds one of these, named `flow`."""

    name: str
    title: str
    wire: Callable[[Plan, Any], None]
    """Takes the plan and the settings. It reads no file, and works with every input absent."""
    settings: type[FlowSettings] = FlowSettings
    summary: str = ""
    """A paragraph on what the study asks and does, for the report and the replication README."""
    citation: str = ""
    demo: Callable[[Path], None] | None = None
    """Fills an empty folder with inputs, and with a `replikit.toml` if the demo needs one."""
    published: Path | None = None
    """A CSV of `exhibit, cell, published, source`, and `tolerance, expected, note, cause` at will.

    `published` is the number as printed: its digits set the tolerance, unless `tolerance` gives
    an absolute one for a simulated quantity. `source` gives the page. For a known difference,
    `expected` is the value that we get in its place, `note` the reason, and `cause` is `unknown`
    if that reason is only a guess.
    """
    preset: Path | None = None
    """TOML text that `replikit init` adds to the settings file, for the user to complete."""
    downloads: Sequence[Download] = ()
    """The public inputs, which `replikit fetch` brings."""
    demo_shows: str = ""
    """A sentence or two on what the demo shows. It opens the demo's report."""
