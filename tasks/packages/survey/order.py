"""Which scripts are steps, and in what order: masters, files that others call, and splitting."""

import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePosixPath

from ....core.errors import InputError, suggestion
from ..kinds import natural_order
from ..languages import LANGUAGES, Language, suffix_of
from .inventory import folded
from .mentions import Mentions, PathReader, fits, make_rules
from .source import Source

_MASTER = re.compile(
    r"(.*[\W_\d])?(master|run_?-?all)([\W_].*|\w*file|script|do)?|[\d\W_]*(main|run|make(_all)?"
    r"|replicat(e|ion)(_all)?|reproduce(_all)?|run_(replication|pipeline|project|everything))"
)
_FIRST = re.compile(r"0+[\W_].*")
_RUNS = {
    Language.R: r"\b(source|sys\.source|render|knit|system2?|rscript|run_script)\b",
    Language.PYTHON: r"\b(subprocess|runpy|exec|system|import_module|papermill)\b|%run",
    Language.STATA: r"(?m)(^|\s)(do|run|include|shell|rscript|!)\s",
    Language.MATLAB: r"\b(run|system|source)\b",
    Language.JULIA: r"\b(include|run)\(",
}
_NOT_THE_AUTHORS = re.compile(
    r"(?i)(^|/)(\.[^/]+|renv|packrat|ado|site-packages|node_modules|tests?|archived?|old|deprecated)/"
    r"|(^|/)(__init__|conftest)\.py$|^setup\.py$"
)
_SETS_UP = re.compile(r"(?i)set_?up|config|packages|librar|func|helper|util|path|global|param|init")
_NOTHING = {Language.R: "NULL", Language.PYTHON: "pass", Language.SHELL: ":"}


class CallGraph:
    def __init__(self, sources: Mapping[str, Source], mentions: Mapping[str, Mentions]) -> None:
        self.sources = {p: s for p, s in sources.items() if s.language is not Language.SETTINGS}
        self._mentions = mentions
        self.runs = {path: set(self._run_by(s)) - {path} for path, s in self.sources.items()}
        self.imports = {path: set(self._used_by(s)) - {path} for path, s in self.sources.items()}

    def reach(self, path: str) -> list[str]:
        """The script, and all the code that it leads to."""
        found = [path]
        for at in found:
            found += sorted((self.runs[at] | self.imports[at]) - set(found), key=natural_order)
        return found

    def _run_by(self, source: Source) -> Iterator[str]:
        if not re.search(_RUNS.get(source.language, ""), source.bare):
            return
        texts = [
            source.value_of(literal)
            for literal in source.literals
            if not re.search(
                r"\b(stop|print|message|cat|warning|echo|disp|di|display|\w*Error|exit)\b[^;&{]*$",
                source.before(literal.start),
            )
        ]
        is_named = False
        done = re.findall(r'\b(?:do|run|include) +(?:`?"([^"\n]+)|([^\s,]+))', source.code)
        done = [re.split(r"[/\\]", quoted or bare)[-1] for quoted, bare in done]
        for text in texts:
            words = {text, *re.split(r"""[\s'"(),]+""", text)}
            if source.language is Language.STATA and not suffix_of(text):
                words = {f"{text}.do"} if text.rpartition("/")[2] in done else set()
            for word in words:
                is_named |= bool(found := self.named(word, source.path))
                yield from found
        if not is_named and is_master_name(source.path):  # it may loop over a folder, or over stems
            patterns = [p for p in self._mentions[source.path].names if suffix_of(p) in LANGUAGES]
            lists = re.search(r"list\.files|glob|listdir|iterdir|: *dir |\bdir\(", source.bare)
            for path, other in self.sources.items():
                by_stem = PurePosixPath(path).stem in texts
                in_loop = lists and not patterns and other.language is source.language
                if by_stem or in_loop or any(fits(path, pattern) for pattern in patterns):
                    yield path

    def named(self, word: str, caller: str) -> list[str]:
        """The script that a path means. Of several with one name, the one that it fits best."""
        if suffix_of(word) not in LANGUAGES:
            return []
        parts = folded(word).split("/")[::-1]
        name = re.sub(r"^.*[}')]", "", parts[0])
        alike = [path for path in self.sources if folded(posixpath.basename(path)) == name]

        def closeness(path: str) -> tuple[int, int]:
            shared = posixpath.commonprefix([parts, folded(path).split("/")[::-1]])
            return len(shared), len(posixpath.commonprefix([path, caller]))

        return [max(alike, key=closeness)] if alike else []

    def _used_by(self, source: Source) -> Iterator[str]:
        if source.language is Language.MATLAB:
            words = set(re.findall(r"\w+", source.code))
            yield from (p for p in self.sources if p.endswith(".m") and _stem(p) in words)
        elif source.language in (Language.PYTHON, Language.SHELL, Language.MAKE):
            for module in imported_modules(source):
                tail = module.strip(".").replace(".", "/")
                ends = (f"/{tail}.py", f"/{tail}/__init__.py")
                yield from (path for path in self.sources if f"/{path}".endswith(ends))


def imported_modules(source: Source) -> set[str]:
    """With each name after `from X import`, since it may be a module too."""
    if source.language is not Language.PYTHON:
        return set(re.findall(r"\s-m\s+([\w.]+)", source.code))
    found = set(re.findall(r"""import_module\(["']([\w.]+)""", source.code))
    statement = r"(?m)(?:^|;)[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?import[ \t]+(\([^)]*|[^\n;]+)"
    for parent, names in re.findall(statement, source.bare):
        listed = re.findall(r"(?:^|[,(])\s*([\w.]+)", names)
        found |= {parent, *(f"{parent.rstrip('.')}.{n}" for n in listed)} if parent else {*listed}
    return found


def is_master_name(path: str) -> bool:
    return bool(_MASTER.fullmatch(_stem(path).lower()) or _FIRST.fullmatch(_stem(path)))


def _stem(path: str) -> str:
    stem = PurePosixPath(path).stem
    return stem if path.endswith(".m") else stem.lower()


def make_goal(source: Source, reader: PathReader) -> str | None:
    """The default target, or `all` if only that runs scripts. None if neither does."""
    rules: dict[str, tuple[list[str], str]] = {}
    for targets, needs, recipe in make_rules(source):
        for target in reader.expand(source, targets):
            earlier, commands = rules.get(target, ([], ""))
            rules[target] = (earlier + reader.expand(source, needs), commands + recipe)
    named = re.search(r"\.DEFAULT_GOAL\s*:?=\s*(\S+)", source.code)
    first = named[1] if named else next((t for t in rules if t[0] != "." and "%" not in t), "")
    for goal in (first, "all"):
        reached = [goal]
        for target in reached:
            reached += [need for need in rules.get(target, ([], ""))[0] if need not in reached]
        reached += [t for t in rules if "%" in t and len(reached) > 1]
        recipes = "\n".join(rules[target][1] for target in reached if target in rules)
        commands = " ".join(reader.expand(source, re.sub(r"(echo|printf|grep).*", "", recipes)))
        if re.search(
            r"(?i)python|Rscript|\bR\b|stata|octave|matlab|julia|jupyter|\.sh\b", commands
        ):
            return "" if goal == first else goal
    return None


def choose_steps(
    graph: CallGraph, runnable: set[str], reader: PathReader
) -> tuple[list[str], bool]:
    """The steps in order, and whether they are masters."""
    own = [p for p in sorted(graph.sources, key=natural_order) if not _NOT_THE_AUTHORS.search(p)]
    makefiles = [p for p in own if graph.sources[p].language is Language.MAKE]
    own = [p for p in own if p not in makefiles and suffix_of(p) in LANGUAGES]
    makefiles = [
        path
        for path in makefiles
        if path in runnable and not suffix_of(path)
        if make_goal(graph.sources[path], reader) is not None
    ]
    called = {to for path in own + makefiles for to in graph.runs[path] | graph.imports[path]}
    # Two scripts that name each other must not hide each other.
    tops = [p for p in own + makefiles if p not in called or _heads_a_circle(p, graph, own)]
    tops = [p for p in tops if is_master_name(p) or not _only_defines(graph.sources[p])]
    masters: list[str] = []
    claimed: set[str] = set()
    for path in sorted(tops, key=lambda path: (path not in runnable, -len(graph.reach(path)))):
        below = set(graph.reach(path)[1:])
        shared = {to for other in tops if not is_master_name(other) for to in graph.reach(other)}
        runs = below if _MASTER.fullmatch(_stem(path).lower()) else graph.runs[path] - shared
        leads = path in makefiles or (is_master_name(path) and runs)
        if leads and len(below & claimed) * 2 <= len(below):
            masters.append(path)
            claimed |= below
    if not masters:
        return [path for path in own if path in tops], False
    rest = [p for p in own if p in tops and p not in masters and not claimed & set(graph.reach(p))]
    if runnable.isdisjoint(masters):
        rest = [path for path in rest if path in runnable]
    elif any(graph.runs[p] or suffix_of(p) in (".m", "") for p in masters):
        rest = []
    else:  # a `main` that only imports does not speak for a numbered series
        languages = {graph.sources[path].language for path in masters}
        rest = [
            path
            for path in own
            if path in tops and path not in masters
            if _stem(path)[0].isdigit() or graph.sources[path].language not in languages
        ]
    return sorted([*masters, *rest], key=natural_order), True


def _heads_a_circle(path: str, graph: CallGraph, own: list[str]) -> bool:
    callers = [other for other in own if other != path and path in graph.reach(other)]
    if not callers or not set(callers) <= set(graph.reach(path)):
        return False
    return path == min([path, *callers], key=lambda p: (not is_master_name(p), natural_order(p)))


def _only_defines(source: Source) -> bool:
    return source.language is Language.MATLAB and bool(
        re.match(r"\s*(function|classdef)\b", source.bare)
    )


def named_steps(names: Sequence[str], graph: CallGraph) -> list[str]:
    steps = []
    for name in names:
        wanted = folded(posixpath.normpath(name.replace("\\", "/")))
        found = [path for path in graph.sources if folded(path) == wanted]
        found = found or [path for path in graph.sources if folded(path).endswith(f"/{wanted}")]
        if len(found) != 1:
            hint = (
                f"It could be {' or '.join(found)}." if found else suggestion(name, graph.sources)
            )
            raise InputError(f"The setting 'scripts' names {name}, which is no one script. {hint}")
        if found[0] in steps:
            raise InputError(f"The setting 'scripts' names {name} twice. Name it once.")
        steps.append(found[0])
    return steps


def split_master(master: Source, graph: CallGraph, writers: set[str]) -> dict[str, str]:
    """For each script that the master runs, the master with its other calls taken out."""
    lines, code = master.text.split("\n"), _lines_of(master.code, master.text)
    calls: dict[int, str] = {}
    for number, line in enumerate(code):
        words = re.findall(r"""["']([^"']+)["']""", line) + re.findall(r"[^\s\"'();]+", line)
        suffix = {Language.STATA: ".do", Language.MATLAB: ".m"}.get(master.language, "")
        named = {
            p for w in words for end in ("", suffix) for p in graph.named(w + end, master.path)
        }
        named &= graph.runs[master.path] | graph.imports[master.path]
        is_statement = _depth(line) == 0 and not re.match(r"""\s*(["']|for\b|\w+ *(=|<-))""", line)
        if len(named) == 1 and is_statement and _depth("\n".join(code[:number]), "([", ")]") == 0:
            path = named.pop()
            is_setup = writers.isdisjoint(graph.reach(path)) and (
                not calls or _SETS_UP.search(posixpath.basename(path))
            )
            if not is_setup and not _only_defines(graph.sources[path]):
                calls[number] = path
    if not calls or len(set(calls.values())) < len(calls):
        raise InputError(
            f"{master.path} cannot be split: it does not call each script once, on a line of its "
            "own. Leave split off, or list the scripts in the setting 'scripts'."
        )
    parts = {}
    for number, path in calls.items():
        kept = list(lines)
        for other in calls.keys() - {number}:
            kept[other] = lines[other][: -len(lines[other].lstrip())]
            kept[other] += _NOTHING.get(master.language, "")
        end = len(lines) if number == max(calls) else _end_of_block(code, number, master.language)
        parts[path] = "\n".join(kept[:end]) + "\n"
    return parts


def _lines_of(code: str, text: str) -> list[str]:
    """Blanking a comment may have taken its line break with it."""
    return "".join(t if t == "\n" else c for c, t in zip(code, text, strict=True)).split("\n")


def _depth(code: str, opening: str = "([{", closing: str = ")]}") -> int:
    return sum(map(code.count, opening)) - sum(map(code.count, closing))


def _end_of_block(code: list[str], number: int, language: Language) -> int:
    """Where the master can be cut after this line, with every block closed."""
    if code[number][:1].isspace() and language in (
        Language.PYTHON,
        Language.SHELL,
        Language.MATLAB,
    ):
        return len(code)
    ends = range(number + 1, len(code))
    return next((end for end in ends if _depth("\n".join(code[:end])) == 0), len(code))
