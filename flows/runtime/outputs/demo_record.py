"""What a demo says of itself: what it shows, and how to go on to real data."""

import shlex

from ....core.flow import Flow
from ....core.record import DemoRecord
from ..request import Request

_PUBLIC_STUDY = "attanasio2015"


def describe_demo(request: Request, flow: Flow) -> DemoRecord | None:
    if not (request.demo and flow.demo):
        return None
    name = shlex.quote(request.flow if isinstance(request.flow, str) else flow.name)
    if flow.name == "reproduce":
        commands = {"To run it on a real package": ["replikit reproduce PACKAGE"]}
    elif flow.downloads:
        commands = {"To run it on real data": _commands("fetch", name, "data")}
    else:
        commands = {"To run it on your own data": _commands("init", name, "data")}
        if flow.wire.__module__.startswith(__name__.partition(".runtime")[0]):
            purpose = "To replicate a published paper from public data"
            commands[purpose] = _commands("fetch", _PUBLIC_STUDY, "mongolia")
    shows = flow.demo_shows or "This demo shows what the flow makes, from example inputs."
    return DemoRecord(shows=shows, next_commands=commands)


def _commands(first: str, flow: str, folder: str) -> list[str]:
    return [f"replikit {first} {flow} {folder}", f"replikit run {flow} --data {folder}"]
