"""From a request to a plan: finds the data folder, loads the settings and calls `wire`."""

import inspect
import shutil
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock
from fsspec.core import url_to_fs

from ...core.errors import InputError, ReplikitError, suggestion
from ...core.finder import Finder, as_location
from ...core.flow import Flow
from ...core.inputs import Input
from ...core.loading import SETTINGS_FILE, load_settings
from ...core.plan import Plan
from ...core.refs import Result
from ...core.settings import FlowSettings
from ...storage.digests import digest_of
from ...storage.home import Home
from ...storage.keys.fingerprint import fingerprint
from ...storage.keys.key import library_versions
from .registry import explain_study_error, find_flow, study_file
from .request import Request

_DEEPEST_ROOT = 3
_MOST_ROOTS = 300


@dataclass(frozen=True)
class Wiring:
    flow: Flow
    data: str | None
    settings: FlowSettings
    plan: Plan

    @property
    def user_inputs(self) -> list[Input]:
        return [found for found in self.plan.declared_inputs.values() if not found.bundled]

    @property
    def has_data(self) -> bool:
        return any(found.available for found in self.user_inputs)


def wire_request(request: Request) -> Wiring:
    flow = find_flow(request.flow) if isinstance(request.flow, str) else request.flow
    data = _data_folder(request, flow)
    finder = Finder()
    wiring = _wire(flow, request, finder, data, data)
    if data and not wiring.has_data:
        wiring = _wire_deeper(flow, request, finder, data) or wiring
    groups = {name.partition("/")[0] for name in wiring.plan.declared_inputs}
    for name in wiring.settings.inputs.keys() - groups:
        raise InputError(
            f"Unknown setting 'inputs.{name}': with these settings, {flow.name} reads no such "
            f"input. {suggestion(name, groups)}"
        )
    for name in {*wiring.settings.synthetic, *wiring.settings.stand_in} - groups:
        if "*" not in name:
            raise InputError(f"There is no input '{name}' to label. {suggestion(name, groups)}")
    return wiring


def require_work(wiring: Wiring) -> None:
    """Refuse a run that has no data, or can make none of its exhibits."""
    plan = wiring.plan
    aims = [exhibit.content for exhibit in plan.exhibits] or list(map(Result, plan.steps.values()))
    if any(aim.available for aim in aims) and (wiring.has_data or not wiring.user_inputs):
        return
    absent = [found.expected for found in wiring.user_inputs if not found.available]
    listed = "; ".join(filter(None, absent[:6])) + ("; and more" if len(absent) > 6 else "")
    lack = f"it lacks {listed}" if any(absent) else f"its {SETTINGS_FILE} names no data"
    raise InputError(
        f"{wiring.flow.name} can do nothing with {wiring.data or 'no data folder'}: {lack}. "
        f"`replikit init {wiring.flow.name} DIR` says which files go where."
    )


def _data_folder(request: Request, flow: Flow) -> str | None:
    if request.demo and flow.demo:
        return as_location(_demo_folder(flow))
    if request.data:
        data = as_location(request.data)
        try:
            filesystem, path = url_to_fs(data)
            is_folder = filesystem.isdir(path)
        except (ImportError, ValueError, OSError) as error:
            raise InputError(
                f"{data} cannot be opened ({error}). Check the address and your credentials; "
                "S3 needs the extra: pip install 'replikit[s3]'."
            ) from error
        if not is_folder:
            raise InputError(f"The data folder {data} does not exist. Give --data a folder.")
        return data
    if request.config:
        return as_location(request.config).rpartition("/")[0]
    study = study_file(request.flow) if isinstance(request.flow, str) else None
    return as_location(study.parent) if study else None


def _wire(
    flow: Flow, request: Request, finder: Finder, root: str | None, data: str | None
) -> Wiring:
    folders = [] if request.settled else [folder for folder in (root, data) if folder]
    files = (file for folder in folders for file in finder.match(folder, SETTINGS_FILE))
    named = as_location(request.config) if request.config and not request.settled else None
    settings = load_settings(flow.settings, named or next(files, None), request.settings)
    plan = Plan(root, settings, finder)
    try:
        flow.wire(plan, settings)
    except ReplikitError:
        raise
    except Exception as error:
        folder = Path(inspect.getfile(flow.wire)).parent
        raise InputError(explain_study_error(error, folder, "cannot be wired")) from error
    return Wiring(flow, root, settings, plan)


def _wire_deeper(flow: Flow, request: Request, finder: Finder, data: str) -> Wiring | None:
    """Archives often unpack into a folder of their own. All inputs come from one such root."""
    found: list[Wiring] = []
    for root in finder.folders_under(data, _DEEPEST_ROOT)[1:_MOST_ROOTS]:
        if found and root.count("/") > str(found[0].data).count("/"):
            break
        if (wiring := _wire(flow, request, finder, root, data)).has_data:
            found.append(wiring)
    if len(found) > 1:
        raise InputError(
            f"Both {found[0].data} and {found[1].data} hold inputs of {flow.name}. "
            "Give --data one of them, or put the files together."
        )
    return found[0] if found else None


def _demo_folder(flow: Flow) -> Path:
    """The demo's inputs, written once for each version of the code that makes them."""
    assert flow.demo
    home = Home.from_environment()
    home.create()
    home.demos.mkdir(exist_ok=True)
    maker = fingerprint(flow.demo)
    version = digest_of([maker.digest, library_versions(maker.libraries)])
    folder = home.demos / f"{flow.name}-{version[:12]}"
    receipt = folder / ".written"
    with FileLock(home.demos / f"{flow.name}.lock"):
        if not receipt.exists() or receipt.read_text(encoding="utf-8") != _inventory(folder):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            flow.demo(folder)
            receipt.write_text(_inventory(folder), encoding="utf-8")
    return folder


def _inventory(folder: Path) -> str:
    return digest_of(
        [(file.name, file.size_bytes) for file in Finder().members(as_location(folder))]
    )
