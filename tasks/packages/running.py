"""Runs one script of a package in a private copy, so that only what it computes can count."""

import os
import posixpath
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from ...core.step import keep_private_log, scratch_folder
from .copied import find_copies
from .kinds import FIGURES, is_data_set, is_result
from .languages import Language, suffix_of
from .outside import inputs_among, stamps_under
from .private_copy import Entry, PrivateCopy, Seen
from .processes import Ending, last_lines, run_program
from .remedies import NO_NETWORK, NOT_FOUND, remedy_for
from .survey.inventory import folded
from .survey.package import Script
from .survey.repairs import COPY

LISTS = re.compile(
    r"(?i)glob|listdir|scandir|iterdir|walk|list\.(files|dirs)|dir_ls|readdir"
    r"|\b(dir|ls)\s*\(|: *dir "
)
TOUCHES = re.compile(r"\b(touch|utime|setFileTime|file_touch)\b")
_REMOVES = re.compile(r"\b(unlink|remove|rmtree|erase|delete|rm -)")
_OF_REPLIKIT = ("PREFECT_", "DASK_", "REPLIKIT_")
_LAST_WORDS_BYTES = 6000


@dataclass(frozen=True)
class Errand:
    """All that a script is to find, and what may be done for it if it fails."""

    view: dict[str, Entry]
    folders: list[str]
    spare: dict[str, Entry]
    """Shipped outputs that were set aside, and are put back if it turns out to need them."""
    wanted: list[str]
    """Those of them that its code is seen to need."""
    owed: dict[str, str]
    """The names of files that a script which failed should have written, with that script."""
    hints: dict[str, str]
    """What to advise, if its last words hold this name."""
    code: str
    outside: list[str]
    environment: dict[str, str | None]
    programs: dict[Language, str]
    timeout_s: float
    confidential: bool


@dataclass
class ScriptRun:
    """What a script was seen to do. It is stored as JSON."""

    read: list[str] = field(default_factory=list)
    listed: list[str] = field(default_factory=list)
    written: dict[str, list] = field(default_factory=dict)
    """Each file's checksum and size."""
    removed: list[str] = field(default_factory=list)
    folders: list[str] = field(default_factory=list)
    copied: dict[str, str] = field(default_factory=dict)
    put_back: list[str] = field(default_factory=list)
    set_aside: list[str] = field(default_factory=list)
    """Files that passed for data until it wrote them."""
    outside: dict[str, str] = field(default_factory=dict)
    sees_reads: bool = True
    day: str = ""
    seconds: float = 0.0
    peak_memory_gb: float = 0.0
    problem: str = ""
    waits_for: str = ""
    """The failed script whose output it lacked."""
    last_lines: str = ""
    remedy: str = ""
    package: str = ""


def run_in_copy(
    script: Script,
    errand: Errand,
    copy: PrivateCopy,
    fetch: Callable[[str, Entry], Path],
    keep: Callable[[Path], str],
) -> ScriptRun:
    """`fetch` gives a file of the package or the store; `keep` stores one, and gives its hash."""
    spare = dict(errand.spare)
    back = {path: spare.pop(path) for path in errand.wanted}
    aside: set[str] = set()
    outside = {path: stamps_under(path) for path in errand.outside}
    while True:
        view = {p: e for p, e in errand.view.items() if p not in aside} | back
        copy.prepare(view, errand.folders, fetch)
        ending = _start(script, errand, copy)
        seen = copy.observe(view)
        if needed := _needed(spare, ending, seen, errand, again=len(back) > len(errand.wanted)):
            back |= {path: spare.pop(path) for path in needed}
        elif doubtful := _doubtful(view, seen, errand) - back.keys():
            aside |= doubtful
            spare |= {path: view[path] for path in doubtful}
        else:
            break
    written = {}
    for path in sorted(seen.written):
        written[path] = Entry(
            keep(copy.root / path), (copy.root / path).stat().st_size, script.name
        )
        copy.remember(path, written[path].sha256)
    read = seen.read | (seen.written & back.keys() if TOUCHES.search(errand.code) else set())
    run = ScriptRun(
        read=sorted(read),
        listed=sorted(seen.listed),
        written={path: [entry.sha256, entry.size] for path, entry in written.items()},
        removed=sorted(seen.removed),
        folders=sorted(seen.folders),
        copied=find_copies(written, {path: view[path] for path in sorted(read)}, fetch),
        put_back=sorted(back),
        set_aside=sorted(aside),
        outside=inputs_among(outside),
        sees_reads=copy.sees_reads,
        day=date.today().isoformat(),
        seconds=ending.seconds,
        peak_memory_gb=ending.peak_memory_gb,
    )
    if not ending.problem and any(_names(_complaints(ending), name) for name in errand.owed):
        ending = replace(ending, problem="lacked a file")
    if ending.problem:
        _explain(run, ending, errand, copy)
    return run


def _start(script: Script, errand: Errand, copy: PrivateCopy) -> Ending:
    inherited = {
        name: text for name, text in os.environ.items() if not name.startswith(_OF_REPLIKIT)
    }
    # Bytecode would hide the reading of a module, and a window would wait for a click.
    variables = (
        inherited | errand.environment | {"PYTHONDONTWRITEBYTECODE": "1", "MPLBACKEND": "Agg"}
    )
    variables["GIT_CEILING_DIRECTORIES"] = str(copy.root.parent)  # your repository is not its root
    folder = copy.root / script.folder
    is_stata = script.language is Language.STATA
    return run_program(
        [str(script.program), *(word.replace(COPY, copy.root.as_posix()) for word in script.words)],
        folder,
        scratch_folder() / "printed.txt",
        timeout_s=errand.timeout_s,
        environment={name: text for name, text in variables.items() if text is not None},
        stata_log=folder / f"{Path(script.words[-1]).stem}.log" if is_stata else None,
    )


def _complaints(ending: Ending) -> str:
    """The last lines that tell of something absent, with those that go on from them."""
    lines = ending.printed[-_LAST_WORDS_BYTES:].decode("utf-8", "replace").splitlines()
    lines = [line for line in lines if not line.startswith(("    ", '  File "'))]
    if not ending.problem:  # a master may go on after one of its scripts has failed
        return folded("\n".join(line for line in lines if "No such file or directory" in line))
    near = (lines[max(n - 1, 0) : n + 2] for n, line in enumerate(lines) if NOT_FOUND.search(line))
    return folded("\n".join(line for some in near for line in some))


def _names(text: str, path: str) -> bool:
    name = re.escape(folded(posixpath.basename(path)))
    return bool(re.search(rf"(?<![\w-]){name}(?!\w)", text))


def _needed(
    spare: dict[str, Entry], ending: Ending, seen: Seen, errand: Errand, again: bool
) -> set[str]:
    unmade = spare.keys() - seen.written
    if ending.problem.startswith("was "):
        return set()
    if ending.problem and re.search(NO_NETWORK.encode(), ending.printed[-_LAST_WORDS_BYTES:]):
        # What it would download may be shipped too.
        return set(filter(is_data_set, unmade))
    if complaints := _complaints(ending):
        if any(_names(complaints, name) for name in errand.owed):
            return set()
        if named := {path for path in unmade if _names(complaints, path)}:
            # A loop over many files would otherwise fail once for each.
            kinds = {(posixpath.dirname(path), suffix_of(path)) for path in named if again}
            return named | {p for p in unmade if (posixpath.dirname(p), suffix_of(p)) in kinds}
    if not LISTS.search(errand.code) or _REMOVES.search(errand.code):
        return set()
    filled = {(posixpath.dirname(path), suffix_of(path)) for path in seen.written}
    return {
        path
        for path in unmade
        if ((folder := posixpath.dirname(path)) or ".") in seen.listed
        and re.search(rf"\b{re.escape(posixpath.basename(folder))}\b", errand.code)
        and (folder, suffix_of(path)) not in filled
        and is_result(path)
        and suffix_of(path) not in FIGURES
    }


def _doubtful(view: dict[str, Entry], seen: Seen, errand: Errand) -> set[str]:
    """Files of the package that it wrote, where what they held may have gone into them."""
    suspects = seen.written if TOUCHES.search(errand.code) else seen.written & seen.read
    return {path for path in suspects if path in view and not view[path].maker and is_result(path)}


def _explain(run: ScriptRun, ending: Ending, errand: Errand, copy: PrivateCopy) -> None:
    printed = ending.printed.replace(os.fsencode(copy.root) + os.sep.encode(), b"")
    text, complaints = printed[-_LAST_WORDS_BYTES:].decode("utf-8", "replace"), _complaints(ending)
    run.waits_for = next((by for name, by in errand.owed.items() if _names(complaints, name)), "")
    hints = [
        hint
        for name, hint in errand.hints.items()
        if _names(complaints, name) or (run.sees_reads and name in run.read)
    ]
    run.problem = ending.problem
    run.remedy = remedy_for(ending.problem, text, errand.programs, hints)
    if errand.confidential:
        run.remedy += f" What it printed is in {keep_private_log(printed)}."
    else:
        run.last_lines = last_lines(printed)
