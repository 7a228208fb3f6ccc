"""From a request to a plan: finds the data folder, loads the settings and calls `wire`."""

import inspect
import shlex
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError, ReplikitError, suggestion
from ...core.finder import Finder, as_location
from ...core.flow import Flow
from ...core.inputs import Input
from ...core.loading import SETTINGS_FILE, load_settings
from ...core.plan import Plan
from ...core.refs import Result
from ...core.settings import FlowSettings, read_options
from ...storage.keys.own_modules import (
    as_the_study_left_it,
    forget_own_modules,
    importing_from_source,
    loaded,
)
from .data_folder import data_folder
from .needs import inputs_lacking
from .registry import explain_study_error, find_flow
from .request import Request

_DEEPEST_ROOT = 5
_MOST_ROOTS = 300


@dataclass(frozen=True)
class Wiring:
    flow: Flow
    data: str | None
    settings: FlowSettings
    plan: Plan
    settings_file: str | None = None

    @property
    def user_inputs(self) -> list[Input]:
        return [found for found in self.plan.declared_inputs.values() if not found.bundled]

    @property
    def absent_inputs(self) -> list[Input]:
        """Those that the user could go and get."""
        return [i for i in self.user_inputs if not i.available and not i.source.alternative]

    @property
    def has_data(self) -> bool:
        return any(found.available for found in self.user_inputs)


def wire_request(request: Request) -> Wiring:
    flow = load_flow(request)
    return wire_flow(flow, request, data_folder(request, flow))


def load_flow(request: Request) -> Flow:
    flow = find_flow(request.flow) if isinstance(request.flow, str) else request.flow
    if flow.wire.__module__ not in loaded:
        forget_own_modules()  # those that its steps import as they run may have been edited
    return flow


def wire_flow(flow: Flow, request: Request, data: str | None) -> Wiring:
    finder = Finder()
    wiring = _wire(flow, request, finder, data, data)
    if data and not wiring.has_data:
        wiring = _wire_deeper(flow, request, finder, data) or wiring
    if data and not all(found.available for found in wiring.user_inputs):
        wiring = _wire_within(request, finder, data, wiring)
    if wiring.user_inputs and not wiring.has_data and _has_work(wiring.plan):
        wiring.plan.remark("No input file was found, so only what needs none is made.")
    if not (request.demo and flow.demo) and (advice := _fetch_advice(wiring, request)):
        wiring.plan.remark(advice)
    groups = {name.partition("/")[0] for name in wiring.plan.declared_inputs}
    named = {f"inputs.{name}": name for name in wiring.settings.inputs}
    named |= {f"read.{name}": name for name in read_options(wiring.settings)}
    for key, name in ((key, name) for key, name in named.items() if name not in groups):
        raise InputError(
            f"Unknown setting '{key}': with these settings, {flow.name} reads no such "
            f"input. {suggestion(name, groups)}"
        )
    for name in {*wiring.settings.synthetic, *wiring.settings.stand_in} - groups:
        if "*" not in name:
            raise InputError(f"There is no input '{name}' to label. {suggestion(name, groups)}")
    return wiring


def _fetch_advice(wiring: Wiring, request: Request) -> str:
    """The command that brings public files which an exhibit lacks, if there are any."""
    public = {download.source for download in wiring.flow.downloads}
    lacking = frozenset().union(*inputs_lacking(wiring.plan).values()) if public else ()
    sources = (found.source for found in wiring.user_inputs if found.name in lacking)
    if not (titles := dict.fromkeys(source.title for source in sources if source in public)):
        return ""
    is_folder = request.data and Path(request.data).is_dir()
    name = request.flow if isinstance(request.flow, str) else wiring.flow.name
    command = shlex.join(["replikit", "fetch", name, str(request.data) if is_folder else "DIR"])
    return f"`{command}` downloads public files that this run lacks: {'; '.join(titles)}."


def _has_work(plan: Plan) -> bool:
    aims = [exhibit.content for exhibit in plan.exhibits] or list(map(Result, plan.steps.values()))
    return any(aim.available for aim in aims)


def require_work(wiring: Wiring) -> None:
    """Refuse a run that can make none of its exhibits."""
    if _has_work(wiring.plan):
        return
    absent = [found.expected for found in wiring.absent_inputs]
    listed = "; ".join(filter(None, absent[:6])) + ("; and more" if len(absent) > 6 else "")
    lack = f"it lacks {listed}" if any(absent) else f"its {SETTINGS_FILE} names no data"
    name = wiring.flow.name
    fetch = f" `replikit fetch {name} DIR` downloads the public ones." * bool(wiring.flow.downloads)
    raise InputError(
        f"{name} can do nothing with {wiring.data or 'no data folder'}: {lack}. "
        f"`replikit init {name} DIR` says which files go where.{fetch}"
    )


def _wire(
    flow: Flow, request: Request, finder: Finder, root: str | None, data: str | None
) -> Wiring:
    folders = [] if request.settled else [folder for folder in (root, data) if folder]
    files = (file for folder in folders for file in finder.match(folder, SETTINGS_FILE))
    named = as_location(request.config) if request.config and not request.settled else None
    file = named or next(files, None)
    settings = load_settings(flow.settings, file, request.settings)
    plan = Plan(root, settings, finder)
    try:
        with importing_from_source(), as_the_study_left_it():
            flow.wire(plan, settings)
    except ReplikitError:
        raise
    except Exception as error:
        folder = Path(inspect.getfile(flow.wire)).parent
        raise InputError(explain_study_error(error, folder, "cannot be wired")) from error
    return Wiring(flow, root, settings, plan, file)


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


def _wire_within(request: Request, finder: Finder, data: str, wiring: Wiring) -> Wiring:
    """If all that was found lies in one subfolder, the paths of other inputs may start there."""
    while found := [str(i.location) for i in wiring.user_inputs if i.available]:
        deeper = (
            _wire(wiring.flow, request, finder, root, data)
            for root in finder.folders_under(str(wiring.data), _DEEPEST_ROOT)[1:]
            if all(location.startswith(f"{root}/") for location in found)
        )
        better = next((one for one in deeper if _locations(one) > set(found)), None)
        if better is None:
            break
        wiring = better
    return wiring


def _locations(wiring: Wiring) -> set[str | None]:
    return {found.location for found in wiring.user_inputs if found.available}
