"""Finds the text and the calls in a script, in any of the languages.

It is a scanner and no parser. What it finds only guides the run: verdicts rest on what is observed.
"""

import json
import re
from dataclasses import dataclass, field
from functools import cached_property

from ..languages import Language, language_of, suffix_of

CELL_BREAK = "\n# %% cell\n"

_DOUBLE, _SINGLE = r'"(?:\\.|[^"\\])*"', r"'(?:\\.|[^'\\])*'"
_LINE_DOUBLE, _LINE_SINGLE = r'"[^"\n]*"', r"'[^'\n]*'"
_SYNTAX = {
    Language.R: (r"#[^\n]*", rf"{_DOUBLE}|{_SINGLE}"),
    Language.PYTHON: (r"#[^\n]*", r'""".*?"""|' + rf"'''.*?'''|{_DOUBLE}|{_SINGLE}"),
    Language.JULIA: (r"#=.*?=#|#[^\n]*", rf'""".*?"""|{_DOUBLE}'),
    Language.MATLAB: (
        r"^[ \t]*%\{\s*$.*?^[ \t]*%\}|[%#][^\n]*|\.\.\.[^\n]*\n",
        rf"{_LINE_DOUBLE}|(?<![\w)\]}}.']){_LINE_SINGLE}",
    ),
    Language.STATA: (
        r"/\*.*?\*/|^[ \t]*\*[^\n]*|(?<!\S)///[^\n]*\n|(?<!\S)//[^\n]*",
        _LINE_DOUBLE,
    ),
    Language.SHELL: (r"(?<!\S)#[^\n]*|\\\n", rf"{_LINE_DOUBLE}|{_LINE_SINGLE}"),
    Language.MAKE: (r"#[^\n]*|\\\n", rf"{_LINE_DOUBLE}|{_LINE_SINGLE}"),
    Language.SETTINGS: (r"(?<!\S)#[^\n]*", rf"{_LINE_DOUBLE}|{_LINE_SINGLE}"),
}
# In these a command's words need no quotes.
_WORDY = (Language.STATA, Language.SHELL, Language.MAKE, Language.SETTINGS)
_WORD = re.compile(r"(?:\$\(\w+\)|[A-Za-z]:(?=[\\/])|[^\s\"\x00,;()=<>|&:])+")
_STATA_PREFIX = re.compile(r"\s*(?:(?:cap(?:ture)?|qui(?:etly)?|noi(?:sily)?)\b:?\s*)*[@!]?")
_BRACKET = re.compile(r"([\w.]*)[ \t]*\(|[\[{]|[)\]}]")
_R_CHUNK = re.compile(r"(?ms)^[ \t]*```+\s*\{r\b([^\n]*)\n(.*?)^[ \t]*```")


@dataclass(frozen=True)
class Literal:
    """Text in quotes, or a bare word of a command. `start` and `end` leave out the quotes."""

    text: str
    start: int
    end: int
    quoted: bool = True


@dataclass(frozen=True)
class Call:
    """A function's call, or a command with the rest of its line."""

    name: str
    start: int
    end: int


@dataclass
class Source:
    path: str
    text: str
    language: Language
    literals: list[Literal] = field(default_factory=list, init=False)
    code: str = field(default="", init=False)
    """The text at the same length, with comments blanked."""
    bare: str = field(default="", init=False)
    """The code with the insides of its quotes blanked too."""

    def __post_init__(self) -> None:
        text = _only_chunks(self.text) if suffix_of(self.path) == ".rmd" else self.text
        comment, quoted = _SYNTAX[self.language]
        code, bare, done = [], [], 0
        for found in re.finditer(f"(?P<comment>{comment})|{quoted}", text, re.S | re.M):
            start, end = found.span()
            is_prose = found["comment"] is not None or found[0][:3] in ('"""', "'''")
            code += [text[done:start], " " * (end - start) if is_prose else found[0]]
            hidden = " " * (end - start) if is_prose else f'"{chr(0) * (end - start - 2)}"'
            bare += [text[done:start], hidden]
            if not is_prose:
                self.literals.append(Literal(found[0][1:-1], start + 1, end - 1))
            done = end
        self.code, self.bare = "".join([*code, text[done:]]), "".join([*bare, text[done:]])
        if self.is_wordy:
            words = (Literal(w[0], *w.span(), quoted=False) for w in _WORD.finditer(self.bare))
            self.literals = sorted([*self.literals, *words], key=lambda literal: literal.start)

    @property
    def is_wordy(self) -> bool:
        return self.language in _WORDY

    @cached_property
    def calls(self) -> list[Call]:
        found = []
        if self.is_wordy or self.language is Language.MATLAB:
            for line in re.finditer(r"[^\n;&|]+" if self.language != "Stata" else ".+", self.bare):
                rest = line.start() + _STATA_PREFIX.match(line[0]).end()  # type: ignore[union-attr]
                if name := re.compile(r"[\w./-]+(?=\s+[^\s=(]|\s*$)").match(
                    self.bare, rest, line.end()
                ):
                    found.append(Call(name[0], name.end(), line.end()))
        opened: list[tuple[str, int]] = []
        for mark in () if self.is_wordy else _BRACKET.finditer(self.bare):
            if mark[0] not in ")]}":
                opened.append((mark[1] or "", mark.end()))
            elif opened and (call := opened.pop())[0]:
                found.append(Call(*call, mark.start()))
        return sorted(found, key=lambda call: call.start)

    def calls_around(self, literal: Literal) -> list[Call]:
        """The innermost first."""
        return [call for call in self.calls if call.start <= literal.start <= call.end][::-1]

    def line_of(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def before(self, position: int) -> str:
        """The code of that line, up to there."""
        return self.code[self.code.rfind("\n", 0, position) + 1 : position]

    def value_of(self, literal: Literal) -> str:
        """As a path, with forward slashes."""
        text = literal.text if self.language is Language.STATA else literal.text.replace("\\ ", " ")
        return re.sub(r"\\+", "/", text)


def decode(content: bytes) -> str:
    """Any bytes survive the way to text and back, so an edit harms no accent."""
    return content.decode("utf-8", "surrogateescape")


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def read_source(path: str, content: bytes) -> Source:
    language = language_of(path) or Language.SETTINGS
    if suffix_of(path) != ".ipynb":
        return Source(path, decode(content), language)
    try:
        notebook = json.loads(content)
        cells = ["".join(cell["source"]) for cell in _code_cells(notebook)]
        kernel = notebook.get("metadata", {}).get("kernelspec", {}).get("language", "").lower()
    except (ValueError, LookupError, TypeError, AttributeError):
        return Source(path, "raise SystemExit('This notebook is damaged.')", language)
    kernels = {"r": Language.R, "julia": Language.JULIA, "stata": Language.STATA}
    return Source(path, CELL_BREAK.join(cells), kernels.get(kernel, language))


def with_cells(content: bytes, text: str) -> str:
    """A notebook's file, with its code replaced."""
    notebook = json.loads(content)
    for cell, code in zip(_code_cells(notebook), text.split(CELL_BREAK), strict=False):
        cell["source"] = code.splitlines(keepends=True)
    return json.dumps(notebook, indent=1)


def _code_cells(notebook: dict) -> list[dict]:
    return [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]


def _only_chunks(text: str) -> str:
    kept = list(re.sub(r"[^\n]", " ", text))
    for chunk in _R_CHUNK.finditer(text):
        if not re.search(r"eval\s*=\s*F", chunk[1]):
            kept[chunk.start(2) : chunk.end(2)] = chunk[2]
    return "".join(kept)
