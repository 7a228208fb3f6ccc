"""The survey of a package: all that can be known of it before anything runs."""

import difflib
import posixpath
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path, PurePosixPath

from ....core.errors import InputError
from ....core.programs import Program, describe_program
from ..kinds import natural_order
from ..languages import (
    HOW_TO_GET,
    LANGUAGES,
    Language,
    language_of,
    program_for,
    setting_for,
    suffix_of,
)
from ..settings import ReproduceSettings
from .commands import STAND_INS, command_for, stand_ins_for
from .inventory import Inventory, folders_above
from .libraries import GET_DYNARE, install_command, installed, libraries_named
from .mentions import Mentions, PathReader
from .obstacles import Obstacle, absent_data, data_obstacles, network_obstacles, path_obstacles
from .order import CallGraph, choose_steps, make_goal, named_steps, split_master
from .repairs import COPY, LINE_ENDS, Repairer, best_folder, has_wrong_line_ends, repaired
from .shipped import Shipped, find_shipped
from .source import Source, read_source, with_cells

_SETTINGS_FILE = re.compile(
    r"(?i).*\.(ya?ml|toml|ini|cfg|env)|(.*/)?(\.env|\.Renviron|(config|settings|paths)\w*\.json)"
)
_LARGEST_SCRIPT_BYTES = 50 << 20
_MAKES_FOLDERS = re.compile(r"mkdir|makedirs|dir[._]create|mkpath|create\.dir")


@dataclass(frozen=True)
class Script:
    """One step."""

    name: str
    path: str
    """The file that is started: for a part of a split master, the master."""
    language: Language
    folder: str
    program: str | None
    words: tuple[str, ...] = ()
    files: dict[str, str] = field(default_factory=dict)
    """Written into the copy for this step alone."""
    lack: str = ""
    """Why it cannot run here."""


@dataclass(frozen=True)
class Edit:
    path: str
    reasons: str
    diff: str = ""

    @property
    def is_addition(self) -> bool:
        return self.reasons.startswith("added: ")


class Survey:
    def __init__(self, root: Path, settings: ReproduceSettings) -> None:
        self.root, self._settings = root, settings
        self.inventory = Inventory(root)
        self.obstacles: list[Obstacle] = []
        self.edits: list[Edit] = []
        self.texts: dict[str, str] = {}
        """What the copy holds in place of the package's own files, or beside them."""
        self.outside: dict[str, list[str]] = {}
        """For each file of code, the absolute paths that it names and that are left as they are."""
        self.needed_programs: dict[str, Program] = {}
        self._describe = cache(describe_program)
        self._find = cache(lambda language, end: program_for(language, settings.programs, end))
        self._check_programs()
        self.sources = {
            path: read_source(path, self.inventory.head(path))
            for path, size in self.inventory.sizes.items()
            if (language_of(path) or _SETTINGS_FILE.fullmatch(path))
            and size < _LARGEST_SCRIPT_BYTES
            and not re.search(r"(^|/)(renv|packrat|\.github)/", path)
        }
        self._reader = PathReader(self.sources.values())
        self._mentions = {path: self._reader.mentions(s) for path, s in self.sources.items()}
        self._graph = graph = CallGraph(self.sources, self._mentions)
        runnable = {path for path in graph.sources if self._program_path(path)}
        steps, self.has_master = (
            (named_steps(settings.scripts, graph), False)
            if settings.scripts
            else choose_steps(graph, runnable, self._reader)
        )
        if not steps:
            raise InputError(
                f"{root} holds no script to run. These are known: {', '.join(LANGUAGES)}. Name the "
                "folder that holds the code, or list the scripts in the setting 'scripts'."
            )
        reached = {path for step in steps for path in graph.reach(step)}
        self.left_out = sorted(graph.sources.keys() - reached, key=natural_order)
        self._repair(reached)
        if self.edits:  # the paths now lead elsewhere
            self._reader = PathReader(self.sources.values())
            self._mentions = {path: self._reader.mentions(s) for path, s in self.sources.items()}
        self.scripts = [script for step in steps for script in self._scripts_of(step)]
        self.reach = {s.name: self._reach(s) for s in self.scripts}
        self.mentions = {name: self._joined(paths) for name, paths in self.reach.items()}
        self.shipped: dict[str, Shipped] = find_shipped(
            self.inventory,
            self.mentions,
            self._joined(list(graph.sources)),
        )
        self._mark_root(reached)
        self.new_folders = self._missing_folders(reached)
        used = {path: self.sources[path] for path in sorted(reached, key=natural_order)}
        self.libraries: dict[str, dict[str, str | None]] = {}
        """By the path of each program that the steps need: the libraries that their code names."""
        self.obstacles[:0] = self._missing_software(used)
        self.absent = absent_data(self.inventory, used, self._mentions)
        self.obstacles += data_obstacles(self.inventory, self.absent)
        self.obstacles += [found for s in used.values() for found in network_obstacles(s)]

    @property
    def languages(self) -> Counter[Language]:
        return Counter(source.language for source in self._graph.sources.values())

    def mentions_in(self, path: str) -> Mentions:
        return self._mentions.get(path) or Mentions()

    def program_for(self, language: Language, path: str = "") -> Program | None:
        found = self._find(language, f"a{suffix_of(path)}")
        return self._describe(found) if found else None

    @cached_property
    def program_paths(self) -> dict[Language, str]:
        return {name: path for name in self.languages if (path := self._find(name, ""))}

    @cached_property
    def leading_programs(self) -> list[str]:
        """Those that a master must find before any namesake on the PATH."""
        named = map(self._describe, self._settings.programs.values())
        python = self._find(Language.PYTHON, "")
        return [*(program.path for program in named if program), *filter(None, [python])]

    def _program_of(self, path: str) -> Program | None:
        return self.program_for(self.sources[path].language, path)

    def _program_path(self, path: str) -> str | None:
        return self._find(self.sources[path].language, f"a{suffix_of(path)}")

    def _check_programs(self) -> None:
        for suffix, word in self._settings.programs.items():
            if self._describe(word) is None:
                raise InputError(
                    f"The setting 'programs.{suffix}' names {word}, which is no program here. "
                    "Give the full path of the program's own file."
                )

    def _joined(self, paths: list[str]) -> Mentions:
        joined = Mentions()
        for path in paths:
            joined.add(self._mentions[path])
        return joined

    def _reach(self, script: Script) -> list[str]:
        own = self._graph.reach(script.name)
        return own if script.name == script.path else [script.path, *own]

    def _repair(self, reached: set[str]) -> None:
        """Every file is repaired, since a master may run one whose name it computes."""
        repairer = Repairer(self.inventory, self.sources.values())
        for path, source in sorted(self.sources.items(), key=lambda at: natural_order(at[0])):
            below = self._graph.reach(path) if path in self._graph.sources else [path]
            repairs = list(repairer.repairs(source, self._joined(below).names))
            self.outside[path] = [r.old.replace("\\", "/") for r in repairs if r.new is None]
            if path in reached or any(repair.new for repair in repairs):
                self.obstacles += path_obstacles(source, repairs)
            if (text := repaired(source, repairs)) == source.text:
                continue
            reasons = [repair.reason for repair in repairs if repair.new is not None]
            reasons += [LINE_ENDS] * has_wrong_line_ends(source)
            lines = difflib.unified_diff(
                source.text.splitlines(), text.splitlines(), n=1, lineterm=""
            )
            self.edits.append(
                Edit(path, ", ".join(dict.fromkeys(reasons)), "\n".join([*lines][2:]))
            )
            is_notebook = suffix_of(path) == ".ipynb"
            self.texts[path] = with_cells(self.inventory.head(path), text) if is_notebook else text
            self.sources[path] = Source(path, text, source.language)

    def _scripts_of(self, path: str) -> Iterator[Script]:
        source, reach = self.sources[path], self._graph.reach(path)
        folder = self._start_folder(path)
        if (program := self._program_of(path)) is None:
            yield Script(path, path, source.language, folder, None, lack=_lack(source.language))
            return
        is_make = source.language is Language.MAKE
        goal = (make_goal(source, self._reader) or "") if is_make else ""
        words, files = command_for(source, folder, program, goal)
        if program.language == "Octave":
            self._add_stand_ins(reach)
        calls = self._graph.runs[path] or (program.language != "Python" and reach[1:])
        parts = {path: ""}
        if self._settings.split and calls and not (is_make or files):
            writers = {at for at in reach if self._mentions[at].writes}
            parts = split_master(source, self._graph, writers)
        for name, text in parts.items():
            own = {path: text} if text else files
            yield Script(name, path, source.language, folder, program.path, tuple(words), own)

    def _start_folder(self, path: str) -> str:
        above = folders_above(path)
        if self.sources[path].language is Language.MAKE:
            return above[-1]
        reach = self._graph.reach(path)
        if self.sources[path].language is Language.SHELL or any(
            re.search(r"\b(setwd|chdir|cd)\b", self.sources[at].bare) for at in reach[1:]
        ):
            reach = [path]
        own_first = suffix_of(path) in (".m", ".ipynb", ".rmd")
        choices = above[:: -1 if own_first else 1]
        return best_folder(self.inventory, choices, self._joined(reach).names)

    def _add_stand_ins(self, reach: list[str]) -> None:
        code = "\n".join(self.sources[path].bare for path in reach)
        for path, text in stand_ins_for(code).items():
            name = posixpath.basename(path)
            if path not in self.texts and not self.inventory.ending_in(name):
                self.texts[path] = text
                reason = f"added: a stand-in for MATLAB's {name[:-2]}, which Octave lacks"
                self.edits.append(Edit(f"{STAND_INS}/{name}", reason))

    def _mark_root(self, reached: set[str]) -> None:
        """Without a mark, R's `here` would look for the root above the copy."""
        is_marked = any(path.endswith((".Rproj", ".here")) for path in self.inventory.sizes)
        if not is_marked and any(re.search(r"\bhere\(", self.sources[p].bare) for p in reached):
            self.texts[".here"] = ""
            self.edits.append(Edit(".here", "added: it marks the root"))

    def _missing_folders(self, reached: set[str]) -> list[str]:
        """Git and most zips drop an empty folder, which the scripts then expect."""
        if any(_MAKES_FOLDERS.search(self.sources[path].code) for path in reached):
            return []
        wanted = set()
        for script in self.scripts:
            for pattern in self.mentions[script.name].writes if not script.lack else ():
                above = posixpath.dirname(pattern)
                folder = re.sub(rf"^({COPY}|.*\*)(/|$)", "", above)
                base = "." if above.startswith(COPY) else script.folder
                is_known = self.inventory.ending_in(folder.lstrip("./"))
                if folder and not is_known and not re.match(r"[/~]|\w:", folder):
                    wanted.add(posixpath.normpath(posixpath.join(base, folder)))
        missing = sorted(f for f in wanted if f[0] not in "./" and not self.inventory.spelt(f))
        self.edits += [Edit(f"{at}/", "added: a folder that a script writes to") for at in missing]
        return missing

    def _missing_software(self, used: dict[str, Source]) -> Iterator[Obstacle]:
        own = {PurePosixPath(path).stem for path in (*self.sources, *self.inventory.folders)}
        groups: dict[tuple[Language, str | None], list[str]] = {}
        for path, source in used.items():
            groups.setdefault((source.language, self._program_path(path)), []).append(path)
        for (language, _), paths in groups.items():
            names = {name for path in paths for name in libraries_named(used[path], own)}
            place = paths[0] + f" and {len(paths) - 1} more" * (len(paths) > 1)
            if (program := self._program_of(paths[0])) is None:
                yield Obstacle("missing program", place, _lack(language) + ".")
            else:
                self.needed_programs[program.path] = program
            if any(call.name == "dynare" for path in paths for call in used[path].calls):
                yield Obstacle(
                    "missing library", "Dynare", f"Needed, and not checked. {GET_DYNARE}"
                )
            if language is Language.STATA:
                names = {name for name in names if not self.inventory.ending_in(f"{name}.ado")}
            if program and program.language in ("R", "Python", "Octave"):
                self.libraries[program.path] = found = installed(program, names)
                absent, verb = [name for name in found if found[name] is None], "Not installed"
            else:
                absent, verb = sorted(names), "Needed, and not checked"
            if absent:
                word = program.path if program else {"R": "Rscript"}.get(language, "octave")
                command = install_command(language, word, absent)
                text = f"{verb}: {', '.join(absent)}. To install: {command}"
                yield Obstacle("missing library", str(language), text)


def _lack(language: Language) -> str:
    name = "bash" if language is Language.SHELL else language
    return f"{name} is not installed. {HOW_TO_GET[language]}, or set {setting_for(language)}=PATH"
