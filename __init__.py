"""Replication packages as single commands: parallel, cached, resumable and checked."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if __name__ == "replikit":  # pytest also imports this file, under the name of the checkout's folder
    from ._moves import MovedFinder

    sys.meta_path.insert(0, MovedFinder)

if TYPE_CHECKING:
    from .core.downloads import Download as Download
    from .core.draws import random_stream as random_stream
    from .core.errors import InputError as InputError
    from .core.errors import PassingFaultError as PassingFaultError
    from .core.errors import RunFailedError as RunFailedError
    from .core.errors import SkipStepError as SkipStepError
    from .core.flow import Flow as Flow
    from .core.inputs import Source as Source
    from .core.notes import count_rows as count_rows
    from .core.notes import warn as warn
    from .core.plan import Plan as Plan
    from .core.provenance import Provenance as Provenance
    from .core.provenance import mark_files as mark_files
    from .core.refs import Ref as Ref
    from .core.refs import each as each
    from .core.refs import first_of as first_of
    from .core.refs import optional as optional
    from .core.refs import unkeyed as unkeyed
    from .core.settings import FlowSettings as FlowSettings
    from .core.settings import Settings as Settings
    from .core.settings import assumed as assumed
    from .core.step import estimator as estimator
    from .core.step import scratch_folder as scratch_folder
    from .core.step import step as step
    from .core.uses import depends_on as depends_on
    from .deployments.launch import run as run
    from .deployments.reproduction import reproduce as reproduce
    from .deployments.sweeping import sweep as sweep
    from .tasks.exhibits.figures import new_figure as new_figure
    from .tasks.exhibits.printed import PrintedTable as PrintedTable
    from .tasks.packages.scripts import run_script as run_script
    from .tasks.readers.tables.read import Column as Column
    from .tasks.readers.tables.read import read_table as read_table
    from .tasks.roads.nearest import road_distances as road_distances
    from .tasks.roads.nearest import road_network as road_network
    from .tasks.roads.questions.functions import road_matrix as road_matrix
    from .tasks.roads.questions.functions import road_nearest as road_nearest
    from .tasks.roads.questions.functions import road_pairs as road_pairs
    from .tasks.roads.questions.functions import road_within as road_within

# Names load on first use, so that `replikit --help` pays for no numerical library.
_EXPORTS = {
    "core.downloads": ["Download"],
    "core.draws": ["random_stream"],
    "core.errors": ["InputError", "PassingFaultError", "RunFailedError", "SkipStepError"],
    "core.flow": ["Flow"],
    "core.inputs": ["Source"],
    "core.notes": ["count_rows", "warn"],
    "core.plan": ["Plan"],
    "core.provenance": ["Provenance", "mark_files"],
    "core.refs": ["Ref", "each", "first_of", "optional", "unkeyed"],
    "core.settings": ["FlowSettings", "Settings", "assumed"],
    "core.step": ["estimator", "scratch_folder", "step"],
    "core.uses": ["depends_on"],
    "deployments.launch": ["run"],
    "deployments.reproduction": ["reproduce"],
    "deployments.sweeping": ["sweep"],
    "tasks.exhibits.figures": ["new_figure"],
    "tasks.exhibits.printed": ["PrintedTable"],
    "tasks.readers.tables.read": ["Column", "read_table"],
    "tasks.roads.nearest": ["road_distances", "road_network"],
    "tasks.roads.questions.functions": ["road_matrix", "road_nearest", "road_pairs", "road_within"],
    "tasks.packages.scripts": ["run_script"],
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
