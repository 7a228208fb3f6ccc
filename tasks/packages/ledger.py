"""The package as each script finds it: what was shipped, less its outputs, plus what has been made.

Whatever ran when, a script's result stands only if all that it used is as this ledger has it once
every earlier script is entered. So the outcome is always that of running them one after another.
"""

import copy
import hashlib
import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .languages import Language
from .outside import modules_on_path, stamps_under, state_of, variables_named
from .private_copy import Entry
from .running import LISTS, Errand, ScriptRun
from .survey.inventory import folded
from .survey.mentions import fits, is_exact
from .survey.package import Script, Survey
from .survey.source import encode

# These can change a result without being named.
_ALWAYS = ("PYTHONPATH", "R_LIBS", "R_LIBS_USER", "LANG", "LC_ALL", "LC_COLLATE", "TZ")
# Dask sets these in its workers, and a script should have the user's own.
_OF_DASK = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONHASHSEED")
_OF_THE_MOMENT = re.compile(r"_|PWD|OLDPWD|SHLVL|(PREFECT|DASK|REPLIKIT|PYTEST)_.*")
_CALLED = {Language.R: r"\bRscript\b", Language.PYTHON: r"\bpython3?\b"}


class Ledger:
    def __init__(self, survey: Survey, checksums: Mapping[str, str]) -> None:
        self.survey = survey
        self.package = {p: Entry(checksums[p], size) for p, size in survey.inventory.sizes.items()}
        self.view = {p: entry for p, entry in self.package.items() if p not in survey.shipped}
        self.view |= {path: _text_entry(text) for path, text in survey.texts.items()}
        self.folders = {*survey.inventory.folders, *survey.new_folders}
        self.aside = set(survey.shipped)
        self.owed: dict[str, str] = {}
        """Patterns of the files that a failed script should have written, with that script."""
        self._environment = dict(os.environ)

    def fork(self) -> "Ledger":
        twin = copy.copy(self)
        twin.view, twin.folders = dict(self.view), set(self.folders)
        twin.aside, twin.owed = set(self.aside), dict(self.owed)
        return twin

    def has_the_files_of(self, other: "Ledger") -> bool:
        return (self.view, self.folders, self.owed) == (other.view, other.folders, other.owed)

    def enter(self, script: Script, run: ScriptRun) -> None:
        self.aside.update(run.set_aside)
        for path in (*run.removed, *run.set_aside):
            self.view.pop(path, None)
        for path, (sha256, size) in run.written.items():
            self.view[path] = Entry(sha256, size, script.name)
        self.folders.update(run.folders)

    def enter_failure(self, script: Script, earlier: ScriptRun | None, cause: str) -> None:
        owed = {path for path, found in self.survey.shipped.items() if script.name in found.makers}
        self.owed |= dict.fromkeys(owed | self.may_write(script, earlier), cause)

    def may_write(self, script: Script, earlier: ScriptRun | None) -> set[str]:
        named = filter(is_exact, self.survey.mentions[script.name].writes)
        return {*named, *(earlier.written if earlier else ())}

    def needs_any(self, script: Script, earlier: ScriptRun | None, paths: Iterable[str]) -> str:
        """The first of these files that the script seems to read; empty if it reads none."""
        mentions = self.survey.mentions[script.name]
        wanted = set(filter(is_exact, mentions.reads - mentions.writes))
        wanted.update(earlier.read if earlier and earlier.sees_reads else ())
        names = {folded(posixpath.basename(path)): path for path in wanted}
        for path in sorted(paths):
            read = names.get(folded(posixpath.basename(path)))
            if read and (fits(path, read) or fits(read, path)):
                return path
        return ""

    def errand(self, script: Script, timeout_s: float, confidential: bool) -> Errand:
        survey, shipped = self.survey, self.survey.shipped
        own = survey.mentions[script.name]
        spare = {
            path: self.package[path]
            for path in sorted(self.aside - self.view.keys() - self.owed.keys())
            if not _only_writes(path, own.writes, own.reads)
        }
        hints = {
            posixpath.basename(pattern): f"{later.name} writes {posixpath.basename(pattern)}, and "
            + (f"cannot run: {later.lack}." if later.lack else "runs later. Set 'scripts'.")
            for position, later in enumerate(survey.scripts)
            if later.lack or position > survey.scripts.index(script)
            for pattern in filter(is_exact, survey.mentions[later.name].writes)
        }
        for path in survey.inventory.lfs_pointers:
            hints[path] = f"{path} is a Git LFS pointer. In a clone, run: git lfs pull"
        for name in map(posixpath.basename, survey.absent):
            hints[name] = f"The package lacks {name}. Ask the authors for it."
        named = self._variables(survey.reach[script.name])
        environment = {name: self._environment.get(name) for name in (*named, *_OF_DASK)}
        return Errand(
            view=self._view_of(script),
            folders=sorted(self.folders),
            spare=spare,
            wanted=[p for p in spare if p in shipped and script.name in shipped[p].readers],
            owed={posixpath.basename(path): cause for path, cause in self.owed.items()},
            hints=hints,
            code=self._code(script),
            outside=self._outside(script),
            environment=environment | {"PATH": self._search_path()},
            programs=survey.program_paths,
            timeout_s=timeout_s,
            confidential=confidential,
        )

    def uses(self, script: Script, run: ScriptRun) -> dict[str, Any]:
        """What the run rested on, each with its state here. They are named `KIND NAME`."""
        sources = self.survey.sources
        code = [*self.survey.reach[script.name], *(path for path in run.read if path in sources)]
        text = self._code(script, code)
        uses = [f"shipped {path}" for path in run.put_back]
        if run.sees_reads:
            uses += [f"file {path}" for path in run.read if path not in run.put_back]
            uses += [f"file {path}" for path in script.files]
            places = {
                *run.written,
                *run.folders,
                *filter(None, map(posixpath.dirname, run.written)),
            }
            uses += [f"path {path}" for path in sorted(places)]
            # Python and Octave list a folder of code only to find the code in it.
            imports = script.language in (Language.PYTHON, Language.MATLAB) and not LISTS.search(
                text
            )
            homes = {posixpath.dirname(path) or "." for path in code} | {script.folder}
            uses += [
                f"{'modules' if imports and at in homes else 'folder'} {at}" for at in run.listed
            ]
            uses += [f"probes {path}" for path in code if self.survey.mentions_in(path).probes]
        else:
            uses.append("package files")
        languages = {sources[path].language for path in code} - {Language.SETTINGS}
        languages = languages if run.sees_reads else set(self.survey.program_paths)
        if script.language in (Language.SHELL, Language.MAKE):
            languages |= {language for language, word in _CALLED.items() if re.search(word, text)}
        uses += [f"program {language}" for language in sorted(languages | {script.language})]
        uses += [f"variable {name}" for name in sorted(self._variables(code))]
        states = self.states(script, uses)
        return states | {f"outside {path}": state for path, state in run.outside.items()}

    def states(self, script: Script, uses: Iterable[str]) -> dict[str, Any]:
        view = self._view_of(script)
        named = [use.partition(" ") for use in uses]
        inside: dict[str, list[str]] = defaultdict(list)
        if any(kind in ("folder", "modules") for kind, _, _ in named):
            for path in sorted({*view, *self.folders, *self.aside}):
                inside[posixpath.dirname(path) or "."].append(path)
        return {
            f"{kind} {name}": self._state(kind, name, script, view, inside[name])
            for kind, _, name in named
        }

    def _state(
        self, kind: str, name: str, script: Script, view: dict[str, Entry], inside: list[str]
    ) -> Any:
        match kind:
            case "file":
                return name in view and view[name].sha256
            case "shipped":
                is_spare = name in self.package and name not in self.owed
                return is_spare and (view.get(name) or self.package[name]).sha256
            case "path":
                return name in view or name in self.folders
            case "folder":
                return [[path, path in view] for path in inside]
            case "modules":
                return [path for path in inside if path.endswith((".py", ".m"))]
            case "probes":
                probes = self.survey.mentions_in(name).probes
                code = self.survey.sources[name].bare if probes else ""
                weighs = re.search(r"(?i)getsize|st_size|file[._]?(size|info)|\s-s\s", code)
                paths = {p for p in (*view, *self.folders) if any(fits(p, one) for one in probes)}
                return [[p, bool(weighs) and p in view and view[p].size] for p in sorted(paths)]
            case "package":
                return [[[p, view[p].sha256] for p in sorted(view)], sorted(self.folders)]
            case "program":
                own = script.path if name == script.language else ""
                program = self.survey.program_for(Language(name), own)
                if program is None or not program.version:
                    return program and state_of(stamps_under(program.path))
                return [program.language, program.version, program.libraries]
            case "variable":
                return self._environment.get(name)
        return state_of(stamps_under(name))

    def _view_of(self, script: Script) -> dict[str, Entry]:
        return self.view | {path: _text_entry(text) for path, text in script.files.items()}

    def _code(self, script: Script, paths: Iterable[str] = ()) -> str:
        paths = dict.fromkeys(paths or self.survey.reach[script.name])
        return "\n".join(self.survey.sources[path].code for path in paths)

    def _variables(self, paths: Iterable[str]) -> set[str]:
        sources = (self.survey.sources[path] for path in paths)
        named = {n for source in sources for n in variables_named(source.code, source.is_wordy)}
        return {name for name in (*named, *_ALWAYS) if not _OF_THE_MOMENT.fullmatch(name)}

    def _outside(self, script: Script) -> list[str]:
        survey = self.survey
        settings = [p for p, s in survey.sources.items() if s.language is Language.SETTINGS]
        named = {at for p in (*survey.reach[script.name], *settings) for at in survey.outside[p]}
        named = {at for at in named if not survey.root.is_relative_to(os.path.expanduser(at))}  # noqa: PTH111
        return sorted({*named, *map(str, modules_on_path(self._code(script)))})

    def _search_path(self) -> str:
        """So that `python` or `Rscript` in a master is the program that a step would get."""
        places = self._environment.get("PATH", os.defpath).split(os.pathsep)
        first = [str(Path(path).parent) for path in self.survey.leading_programs]
        return os.pathsep.join(dict.fromkeys([*first, *places]))


def _only_writes(path: str, writes: set[str], reads: set[str]) -> bool:
    """To put a script's own output back would only hide that it failed to make it."""
    return any(is_exact(p) and fits(path, p) for p in writes) and not any(
        fits(path, pattern) for pattern in reads
    )


def _text_entry(text: str) -> Entry:
    return Entry(hashlib.sha256(encode(text)).hexdigest(), len(text), text=text)
