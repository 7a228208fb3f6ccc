"""The files that a script seems to read and to write, as patterns in which `*` is unknown text."""

import bisect
import fnmatch
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from ..kinds import KNOWN
from ..languages import Language, suffix_of
from .inventory import folded
from .source import Call, Source

_WRITES = re.compile(
    r"(?i).*(write|save|export|dump).*|(.*\.)?(to_(?!datetime|numeric|dict|list|frame|numpy)\w+)"
    r"|pdf|cairo_pdf|png|jpeg|tiff|svg|svglite|postscript|sink|cat|capture\.output|print|stargazer"
    r"|(tex|html|screen)reg|etable|esttex|modelsummary|datasummary\w*|diary|dev\.(copy\w*|print)"
    r"|esttab|estout|outreg2?|outsheet|putexcel|tabout|log|estwide|iebaltab|tee|touch"
)
_COPIES = re.compile(r"(?i)(.*\.)?(cp|mv|copy\w*|move\w*|rename)")
_READS = re.compile(
    r"(?i).*(read|load|import).*|u|use|merge|append|joinby|cross|insheet|infile|infix|scan"
    r"|(.*\.)?(open_dataset|genfromtxt|ExcelFile|vroom)"
)
_PROBES = re.compile(r"(?i)(.*[._])?(l?exists?|is_?file|ispath|access|file_test|file\.(info|size))")
_TRIES = re.compile(r"\b(try|tryCatch|suppress|possibly|safely|cap|capture|fileexists)\b")
_OPENS = re.compile(r"(.*\.)?(f?open|file|gzfile)")
_JOINS = re.compile(r"(?i)(.*\.)?(file\.path|here|join|joinpath|fullfile|path)\s*\(|\s/\s|\"/|/\"")
_UNKNOWN = re.compile(r"\$\{?\w+\}?|\$\(\w+\)|`[^']*'|\{[^{}]*\}|%[-\d.]*[sdifg]")
_ASSIGNMENT = re.compile(r"(?m)^[ \t]*([\w.]+)[ \t]*(?::[ \w]+)?(?:<<?-|=(?!=))")
_WORDY_ASSIGNMENT = re.compile(
    r"(?m)^[ \t]*(?:(?:gl(?:obal)?|loc(?:al)?)[ \t]+(\w+)[ \t]*=?|(?:export +)?(\w+) *[:?]?=)"
)
_NAME = re.compile(r"[A-Za-z_][\w.]*")
_MOST_READINGS = 12
_DEEPEST = 4
_LONGEST_PATH = 250


@dataclass
class Mentions:
    reads: set[str] = field(default_factory=set)
    writes: set[str] = field(default_factory=set)
    names: set[str] = field(default_factory=set)
    """Every path-like text, whatever is done with it."""
    probes: set[str] = field(default_factory=set)
    """Paths that it may look for, and go on without."""
    guards: set[str] = field(default_factory=set)
    """Those of them that it asks about outright, and does not merely try."""

    def add(self, other: "Mentions") -> None:
        self.reads |= other.reads
        self.writes |= other.writes
        self.names |= other.names
        self.probes |= other.probes
        self.guards |= other.guards


class PathReader:
    """Variables are looked up in the script itself, and then in the package's other scripts."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self._assigned: dict[str, list[tuple[Source, int, int]]] = defaultdict(list)
        self._starts: dict[str, list[int]] = {}
        self._known: dict[tuple[str, str, int], list[str]] = {}
        for source in sources:
            self._starts[source.path] = [literal.start for literal in source.literals]
            pattern = _WORDY_ASSIGNMENT if source.is_wordy else _ASSIGNMENT
            for found in pattern.finditer(source.bare):
                end = _end_of_expression(source.bare, found.end())
                if source.is_wordy or _is_path_expression(source.bare[found.end() : end]):
                    name = found[found.lastindex or 1]
                    self._assigned[name].append((source, found.end(), end))

    def mentions(self, source: Source) -> Mentions:
        found = Mentions()
        for literal in source.literals:
            if len(literal.text) < _LONGEST_PATH and re.search(
                r"[/\\]|\.[A-Za-z]\w*$", literal.text
            ):
                found.names.update(map(_tidy, self._filled(source, source.value_of(literal), 0)))
        tries = _TRIES.search(source.bare)
        for call in source.calls:
            if _PROBES.fullmatch(call.name) and not source.is_wordy:
                found.guards.update(map(_tidy, self._probed(source, call)))
            if (role := _role(source, call)) is None:
                continue
            paths = [some for some in self._arguments(source, call) if some]
            if tries and role != "write" and source.code[call.start : call.end].strip():
                found.probes.update(*paths or [{"*"}])
            if role == "copy":
                found.reads.update(*paths[:1])
                found.writes.update(*paths[1:2])
            else:
                (found.writes if role == "write" else found.reads).update(*paths)
        if source.language in (Language.SHELL, Language.MAKE):
            for target in re.finditer(r""">\s*["']?([^\s"'&;]+)""", source.code):
                found.writes.update(_files(self._filled(source, target[1], 0)))
        if source.language is Language.MAKE:
            found.writes |= self._targets(source)
        if source.language is Language.SHELL:  # any command may read what it is given
            found.reads |= {
                path
                for literal in source.literals
                if not re.search(r"\b(rm|ls|test)\s|\[ ", source.before(literal.start))
                for path in _files(self._filled(source, source.value_of(literal), 0))
            } - found.writes
        found.names |= found.reads | found.writes
        if source.is_wordy and (tries or source.language is not Language.STATA):
            tested = re.findall(r"(?:\s-[efsd]|confirm +(?:new +)?file) +(\S+)", source.code)
            words = (path for word in tested for path in self._filled(source, word.strip('";'), 0))
            found.guards.update(map(_tidy, words))
            found.probes |= found.reads
        found.probes |= found.guards
        return found

    def _probed(self, source: Source, call: Call) -> list[str]:
        if source.bare[call.start : call.end].strip():
            return self._evaluate(
                source, *_split_arguments(source.bare, call.start, call.end)[0], 0
            )
        return self._evaluate(source, *_owner_of(source, call), 0)

    def expand(self, source: Source, words: str) -> list[str]:
        """The words of a Makefile's line, with its variables filled in."""
        for _ in range(_DEEPEST):
            words = re.sub(r"\$[({](\w+)[)}]", lambda name: self._text_of(source, name[1]), words)
        return words.split()

    def _text_of(self, source: Source, name: str) -> str:
        own = [at for at in self._assigned.get(name, ()) if at[0] is source]
        return source.code[own[-1][1] : own[-1][2]].strip() if own else "*"

    def _targets(self, source: Source) -> set[str]:
        """A target that is downloaded is data, and stays."""
        return {
            _tidy(target.replace("%", "*"))
            for targets, _, recipe in make_rules(source)
            if recipe.strip() and not re.search(r"curl|wget|https?:", recipe)
            for target in self.expand(source, targets)
        }

    def _arguments(self, source: Source, call: Call) -> Iterator[set[str]]:
        if source.is_wordy:
            is_stata = source.language is Language.STATA
            takes_data = is_stata and call.name in ("u", "use", "save", "saveold")
            for literal in self._literals(source, call.start, call.end):
                before = source.code[call.start : literal.start].strip(' \t"`')
                is_data = (takes_data and not before) or (
                    before.endswith("using") and call.name in ("use", "merge", "append", "joinby")
                )
                paths = self._filled(source, source.value_of(literal), 0)
                yield _files(p if suffix_of(p) or not is_data else f"{p}.dta" for p in paths)
            return
        spans = _split_arguments(source.bare, call.start, call.end)
        if re.search(r"\.(write_text|write_bytes|read_text|open)$", call.name):
            spans = [_owner_of(source, call), *spans[: call.name.endswith("open")]]
        elif call.name in ("cat", "print") and source.language is not Language.MATLAB:
            spans = [span for span in spans if re.match(r"\s*file\s*=", source.bare[span[0] :])]
        elif call.name.endswith((".write", ".writerow", ".writelines")):
            spans = []  # these take the contents
        for start, end in spans:
            inner = re.findall(r"([\w.]+)\s*\(", source.bare[start:end])
            if any(_READS.fullmatch(name) or _OPENS.fullmatch(name) for name in inner):
                continue  # what is read on the way is that call's own
            yield _files(self._evaluate(source, start, end, 0))

    def _literals(self, source: Source, start: int, end: int) -> list:
        starts = self._starts[source.path]
        return source.literals[bisect.bisect_left(starts, start) : bisect.bisect(starts, end)]

    def _evaluate(self, source: Source, start: int, end: int, depth: int) -> list[str]:
        literals = self._literals(source, start, end)
        if source.is_wordy:
            return self._filled(source, source.value_of(literals[0]), depth) if literals else ["*"]
        bare = source.bare[start:end]
        pieces = {lit.start: self._filled(source, source.value_of(lit), depth) for lit in literals}
        is_template = any(re.search(r"%[-\d.]*[sdifg]|\{\d*\}", lit.text) for lit in literals)
        for name in _NAME.finditer(bare):
            is_syntax = re.match(r"\s*(\(|=|::)|\"", bare[name.end() :]) or name[0] in (
                "with",
                "as",
            )
            if not is_syntax and not (
                is_template and pieces and start + name.start() > min(pieces)
            ):
                pieces[start + name.start()] = self._values(source, name[0], depth)
        readings, joined = [""], bool(_JOINS.search(bare))
        for number, (position, choices) in enumerate(sorted(pieces.items())):
            glued = re.search(r"\+\s*\w?\"?$", source.bare[start:position])
            glued = glued or re.search(
                r"(paste0?|strcat)\([^()]+,[^()]*$", bare[: position - start]
            )
            glue = "/" if number and joined and not glued else ""
            readings = [old + glue + new for old in readings for new in choices][:_MOST_READINGS]
        return readings if pieces else ["*"]

    def _values(self, source: Source, name: str, depth: int) -> list[str]:
        if (asked := (source.path, name, depth)) not in self._known:
            found = self._look_up(source, name, depth)
            self._known[asked] = [text for text in found if len(text) < _LONGEST_PATH] or ["*"]
        return self._known[asked]

    def _look_up(self, source: Source, name: str, depth: int) -> list[str]:
        known = self._assigned.get(name) or self._assigned.get(name.rpartition(".")[2], [])
        own = [at for at in known if at[0] is source]
        chosen = own or [at for at in known if at[0].language is source.language]
        if depth >= _DEEPEST or not chosen:
            return ["*"]
        values = (v for at in chosen[:_MOST_READINGS] for v in self._evaluate(*at, depth + 1))
        return list(dict.fromkeys(values))[:_MOST_READINGS]

    def _filled(self, source: Source, text: str, depth: int) -> list[str]:
        readings, done = [""], 0
        for hole in _UNKNOWN.finditer(text):
            values = self._values(source, hole[0].strip("${}()`'"), depth)
            between = text[done : hole.start()]
            readings = [old + between + new for old in readings for new in values][:_MOST_READINGS]
            done = hole.end()
        return [reading + text[done:] for reading in readings]


def make_rules(source: Source) -> list[tuple[str, str, str]]:
    """Each rule's targets, what they need, and its recipe."""
    rule = r"(?m)^([^\s:=][^:=\n]*)::?(?!=)([^\n]*)((?:\n(?:\t[^\n]*|[ \r]*$))*)"
    return re.findall(rule, source.code)


def is_exact(pattern: str) -> bool:
    """Whether the file's own name is spelt out, even if its folder is not."""
    return "*" not in posixpath.basename(pattern)


def fits(path: str, pattern: str) -> bool:
    """Only the end of a pattern counts, since the folder that it starts from is not known."""
    folder, name = _ending_of(pattern)
    above, _, own = folded(path).rpartition("/")
    return bool(name.match(own)) and folder in (None, posixpath.basename(above))


@lru_cache(maxsize=1 << 14)
def _ending_of(pattern: str) -> tuple[str | None, re.Pattern[str]]:
    """The last folder, if it is known, and what the file's name must be."""
    *folders, name = folded(pattern).split("/")
    known = [folder for folder in folders[-1:] if "*" not in folder and folder != ".."]
    wild = re.sub(r"[?\[]", r"[\g<0>]", name)
    return next(iter(known), None), re.compile(fnmatch.translate(wild))


def _role(source: Source, call: Call) -> str | None:
    arguments = source.code[call.start : call.end]
    if _OPENS.fullmatch(call.name):
        return "write" if re.search(r"""["'][wax][bt+]*["']|\bwrite\b""", arguments) else "read"
    if source.language is Language.STATA and call.name in ("graph", "gr", "estimates"):
        return "write" if re.match(r"\s*(export|save)", arguments) else None
    if _COPIES.fullmatch(call.name):
        return "copy"
    if source.is_wordy and call.name in ("cat", "print"):
        return "read"
    if _WRITES.fullmatch(call.name.rpartition(".")[2]) or _WRITES.fullmatch(call.name):
        return "write"
    return "read" if _READS.fullmatch(call.name) else None


def _owner_of(source: Source, call: Call) -> tuple[int, int]:
    """What a method is called on: `out` in `out.exists()`, or all of `(out / "a.csv")`."""
    end = call.start - len(call.name.rpartition(".")[2]) - 2
    if not call.name.startswith("."):
        return call.start - len(call.name) - 1, end
    start, depth = end - 1, 1
    while depth and start > 0:
        start -= 1
        depth += (source.bare[start] == ")") - (source.bare[start] == "(")
    return start, end


def _is_path_expression(bare: str) -> bool:
    """Not the table that is read from a path, nor anything else that is computed."""
    builders = r"(?i)(.*\.)?(\w*path|here|join|fullfile|paste0?|sprintf|glue|format|str(cat|_c)?|"
    builders += r"resolve|dirname|getwd|getcwd|cwd|pwd|expanduser|absolute|num2str)"
    calls = re.findall(r"([\w.]+)\s*\(", bare)
    return len(bare) < 400 and all(re.fullmatch(builders, name) for name in calls)


def _files(patterns: Iterable[str]) -> set[str]:
    return {
        _tidy(p) for p in patterns if suffix_of(p) in KNOWN and "://" not in p and "\n" not in p
    }


def _tidy(pattern: str) -> str:
    return posixpath.normpath(re.sub(r"\*+", "*", pattern) or ".")


def _end_of_expression(bare: str, start: int) -> int:
    depth = 0
    for mark in re.compile(r"[(\[]|[)\]]|[\n;]").finditer(bare, start):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        if depth < 0 or (depth == 0 and mark[0] in "\n;"):
            return mark.start()
    return len(bare)


def _split_arguments(bare: str, start: int, end: int) -> list[tuple[int, int]]:
    spans, depth = [], 0
    for mark in re.compile(r"[(\[{]|[)\]}]|,").finditer(bare, start, end):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if depth == 0 and mark[0] == ",":
            spans.append((start, mark.start()))
            start = mark.end()
    return [*spans, (start, end)]
