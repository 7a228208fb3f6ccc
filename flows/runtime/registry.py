"""Finds a flow: one of ours, one that an installed package adds, or a study in a file."""

import importlib
import importlib.metadata
import importlib.util
import pkgutil
import sys
import traceback
from pathlib import Path
from types import ModuleType

from ...core.errors import InputError, suggestion
from ...core.flow import Flow

ENTRY_POINT_GROUP = "replikit.flows"
STUDY_FILE = "study.py"

_FLOWS_PACKAGE = __name__.rsplit(".", 2)[0]


def flow_names() -> list[str]:
    plugins = importlib.metadata.entry_points(group=ENTRY_POINT_GROUP).names
    return sorted({*_bundled_names(), *plugins})


def study_file(reference: str) -> Path | None:
    """The file that `reference` names, if it is a path and not a flow's name."""
    path = Path(reference).expanduser().absolute()
    if path.suffix == ".py":
        return path
    is_study_folder = (path / STUDY_FILE).is_file() and reference not in flow_names()
    return path / STUDY_FILE if is_study_folder else None


def find_flow(reference: str) -> Flow:
    if path := study_file(reference):
        return _flow_in(_load_study(path), str(path))
    if reference in _bundled_names():
        return _flow_in(importlib.import_module(f"{_FLOWS_PACKAGE}.{reference}"), reference)
    for plugin in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP, name=reference):
        return _flow_in(plugin.load(), plugin.value)
    raise InputError(f"There is no flow '{reference}'. {suggestion(reference, flow_names())}")


def _bundled_names() -> list[str]:
    modules = pkgutil.iter_modules([str(Path(__file__).parents[1])])
    return [module.name for module in modules if module.name != Path(__file__).parent.name]


def _flow_in(holder: object, where: str) -> Flow:
    flow = getattr(holder, "flow", holder)
    if not isinstance(flow, Flow):
        raise InputError(f"{where} defines no flow. Add `flow = replikit.Flow(...)` to it.")
    return flow


def _load_study(path: Path) -> ModuleType:
    """Import the file and its neighbours afresh, so that a notebook sees the latest edits."""
    if not path.is_file():
        raise InputError(f"The study {path} does not exist. `replikit new NAME` starts one.")
    from ...storage.keys import library_state, own_modules

    own_modules.forget_own_modules(path.parent)
    namesake = sys.modules.get(path.stem)
    taken = namesake is not None and getattr(namesake, "__file__", None) != str(path)
    name = f"{path.stem}_study" if taken else path.stem
    spec = importlib.util.spec_from_file_location(
        name, path, loader=own_modules.SourceLoader(name, str(path))
    )
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        with (
            library_state.undone_later(own_modules.undo),
            own_modules.importing_from_source(),
            own_modules.as_the_study_left_it(),
        ):
            if str(path.parent) not in sys.path:
                sys.path.insert(0, str(path.parent))
            spec.loader.exec_module(module)
    except Exception as error:
        raise InputError(explain_study_error(error, path.parent, "cannot be loaded")) from error
    return module


def explain_study_error(error: Exception, folder: Path, problem: str) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if _is_own_file(frame.filename, folder)]
    place = f" at {own[-1].filename}, line {own[-1].lineno}" if own else f" in {folder}"
    return f"The study {problem}{place}. {type(error).__name__}: {error}"


def _is_own_file(file: str, folder: Path) -> bool:
    path = Path(file)
    installed = "site-packages" in path.parts or path.is_relative_to(Path(__file__).parents[2])
    return path.is_relative_to(folder) and not (installed and path.parent != folder)
