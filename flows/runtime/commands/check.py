"""Looks at the head of every input, and works out which exhibits the sound ones allow."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from fsspec.core import url_to_fs

from ....core.errors import InputError, PartlyUsableError
from ....core.inputs import Input, how_to_set_options
from ....core.notes import collect_notes
from ....core.read_options import reading_with
from ....core.step import scratch_space
from ....core.urls import is_url, mask_credentials
from ....storage.home import Home
from ..needs import inputs_lacking
from ..request import Request
from ..schedule.faults import describe_error
from ..wiring import require_work, wire_request


@dataclass(frozen=True)
class Findings:
    inputs: list[Input]
    problems: dict[str, str]
    """By the name of the input; under "" if it concerns the folder as a whole."""
    possible: list[str]
    impossible: dict[tuple[str, ...], list[str]]
    """Exhibits, by the absent or unsound inputs that they need."""
    remarks: list[str]


def check_inputs(request: Request) -> Findings:
    wiring = wire_request(request)
    home = Home.from_environment()
    home.create()
    errors = {
        found.name: error
        for found in wiring.user_inputs
        if found.available and (error := _error_in(found, home))
    }
    unusable = {name for name, error in errors.items() if not isinstance(error, PartlyUsableError)}
    problems = {
        name: mask_credentials(
            f"{error}{how_to_set_options(str(error), [wiring.plan.declared_inputs[name]])}"
        )
        for name, error in errors.items()
    }
    try:
        require_work(wiring)
    except InputError as refusal:
        problems[""] = str(refusal)

    by_lack = defaultdict(list)
    for name, lacking in inputs_lacking(wiring.plan, unusable, _stopped(errors)).items():
        by_lack[tuple(sorted(lacking))].append(name)
    possible = by_lack.pop((), [])
    return Findings(wiring.user_inputs, problems, possible, dict(by_lack), wiring.plan.remarks)


def _stopped(errors: dict[str, InputError]) -> list[tuple[str, str]]:
    """Each step with the inputs that stop it, alone or by leaving no part of it between them."""
    partly = {name: e for name, e in errors.items() if isinstance(e, PartlyUsableError)}
    stopped = [(step, name) for name, error in partly.items() for step in error.steps]
    for step in {step for error in partly.values() for step in error.parts_left}:
        left = {name: e.parts_left[step] for name, e in partly.items() if step in e.parts_left}
        if not frozenset.intersection(*left.values()):
            stopped += [(step, name) for name in left]
    return stopped


def _error_in(found: Input, home: Home) -> InputError | None:
    if found.size_bytes == 0:
        return InputError(f"{found.location} is empty. Copy or download it again.")
    if found.check is None:
        return None
    with scratch_space(home.scratch) as scratch, collect_notes():
        try:
            path = _local_path(found, scratch)
            with reading_with({path: found.read} if found.read else {}):
                found.check(path)
        except InputError as error:
            return error
        except Exception as error:
            failure = describe_error(error, found.source.confidential)
            return InputError(f"{found.location} cannot be read: {failure.message}")
    return None


def _local_path(found: Input, scratch: Path) -> Path:
    if not is_url(str(found.location)):
        return Path(str(found.location))
    for file in found.members:
        filesystem, path = url_to_fs(file.location)
        filesystem.get_file(path, str(scratch / file.name))
    return scratch / found.file_name
