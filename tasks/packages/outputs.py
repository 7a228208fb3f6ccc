"""Says of each shipped or written file who made it in this run, and what it rests on."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...core.errors import some_of
from .compare.verdicts import Output
from .kinds import folder_role, is_result, natural_order
from .ledger import Ledger
from .running import ScriptRun
from .survey.package import Script


@dataclass(frozen=True)
class Turn:
    """How one script fared. A failed one has a run too, if it was started."""

    script: Script
    run: ScriptRun | None
    trouble: str = ""
    """Words to follow its name, if it did not end well."""


def list_outputs(
    start: Ledger, turns: Sequence[Turn], again: Sequence[Turn] | None
) -> list[Output]:
    package, shipped = start.package, start.survey.shipped
    runs = [turn.run for turn in turns if turn.run]
    made = _last_writers(turns)
    second = _last_writers(again or ())
    put_back = {path for run in runs for path in run.put_back}
    read = {path for run in runs if run.sees_reads for path in run.read}
    expected = {
        path
        for path, found in shipped.items()
        if found.sure or (path not in put_back and folder_role(path) != "data")
    }
    expected |= {path for run in runs for path in run.set_aside}
    rests_on, copied = _lineage(turns, expected | (made.keys() & package.keys()))
    troubles = {turn.script.name: turn.trouble for turn in turns}
    outputs = []
    for path in sorted(filter(is_result, expected | made.keys()), key=natural_order):
        theirs = package[path].sha256 if path in package else ""
        if path not in made:
            makers = shipped[path].makers if path in shipped else ()
            note = _why_not(makers, troubles, path in put_back)
            outputs.append(Output(path, makers[0] if makers else "", theirs, note=note))
            continue
        turn, run = made[path]
        if path in copied:
            if theirs:
                note = f"Its script only copied it from {copied[path]}."
                outputs.append(Output(path, turn.script.name, theirs, note=note))
            continue
        if not theirs and path.endswith("Rplots.pdf"):  # R's catch-all for plots that nobody saves
            continue
        notes = [f"Its script later {turn.trouble}."] * bool(turn.trouble)
        if behind := sorted(rests_on[path], key=natural_order):
            listed = some_of(behind, 3)
            notes.append(f"It rests on the shipped {listed}, which this run had not computed.")
        twin = second[path][1].written[path][0] if path in second else ""
        outputs.append(
            Output(
                path,
                turn.script.name,
                theirs,
                run.written[path][0],
                again=None if again is None else twin,
                note=" ".join(notes),
                day=run.day,
                feeds_a_script=path in read,
                from_itself=path in run.put_back and path in run.read,
            )
        )
    return outputs


def _last_writers(turns: Sequence[Turn]) -> dict[str, tuple[Turn, ScriptRun]]:
    made = {}
    for turn in turns:
        for path in turn.run.written if turn.run else ():
            made[path] = (turn, turn.run)
        for path in turn.run.removed if turn.run and not turn.trouble else ():
            made.pop(path, None)
    return made  # type: ignore[return-value]


def _lineage(
    turns: Sequence[Turn], outputs: set[str]
) -> tuple[dict[str, set[str]], dict[str, str]]:
    """For each written file: the shipped outputs behind it, and the shipped file that it copies."""
    rests_on: dict[str, set[str]] = {}
    copied: dict[str, str] = {}
    for run in (turn.run for turn in turns if turn.run):
        behind = set()
        for path in run.read:
            is_ours = path in rests_on and path not in run.put_back
            is_shipped = path in outputs or (folder_role(path) == "made data" and is_result(path))
            is_shipped &= run.sees_reads or path in run.put_back
            behind |= rests_on[path] if is_ours else {path} if is_shipped else set()
        origins = {
            path: copied.get(source)
            if source in rests_on and source not in run.put_back
            else source
            for path, source in run.copied.items()
        }
        for path in run.written:
            rests_on[path] = behind
            copied.pop(path, None)
        copied |= {path: origin for path, origin in origins.items() if origin}
    return rests_on, copied


def _why_not(makers: Sequence[str], troubles: dict[str, str], put_back: bool) -> str:
    if troubled := [name for name in makers if troubles[name]]:
        reason = f"Its script {troubles[troubled[0]]}."
    elif makers or not any(troubles.values()):
        reason = "No script wrote it."
    else:
        reason = "No script wrote it, though not all of them ran to their end."
    return reason + " It was put back, since a script needs it." * put_back
