"""Reads a table of any kind as rows of text, without its comments, rules and layout."""

import csv
import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser
from pathlib import Path
from typing import Any

from .numbers import Kind, tokens_of

Rows = list[list[str]]

_RULE = re.compile(r"[\s|:+]*([-=_~─━═][\s|:+]*){3,}|\|?( *:?-+:? *\|)+ *:?-*:? *")
_OF_ITS_MAKING = re.compile(
    r"(?i)\b(generated|created|produced|written|exported|compiled|version|timestamp|e-mail)\b"
    r"|\b(date|time|run|path|file|source|host|user)\w*( on| at|:)"
)
_TEX_LAYOUT = re.compile(
    r"\\begin\{(?:tabular[x*y]|tabulary)\}\{[^{}]*\}(?:\[\w\])?\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
    r"|\\begin\{(?:tabular|longtable|array|tabu)\}(?:\[\w\])?\s*\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
    r"|\\(?:begin|end)\{[\w*]+\}(?:\[[!htbpHc]+\])?"
    r"|\\def\\sym#1\{(?:[^{}]|\{[^{}]*\})*\}"
    r"|\\(?:c?midrule|cline|addlinespace)(?:\[[^\]]*\])?(?:\([lr]+\))?(?:\{\d+-\d+\})?"
    r"|\\(?:[hv]space\*?|[hv]?phantom|label|extracolsep)\{[^{}]*\}"
    r"|\\(?:hline|toprule|bottomrule|centering|noalign|(?:small|med|big)skip|small|footnotesize"
    r"|scriptsize|q?quad|hfill|sym|text|textrm|mathrm|num|ensuremath|textsuperscript)(?![A-Za-z])"
    r"|\\[,;:! ]"
)
_TEX_SPAN = re.compile(r"\\multicolumn\{(\d{1,2})\}\{(?:[^{}]|\{[^{}]*\})*\}")
_TEX_ROW_END = re.compile(r"\\\\(?:\[-?[\d.]+\s*[a-z]{2}\])?|\\tabularnewline")
_BLOCKS = {"tr", "p", "div", "li", "table", "caption", "pre", *(f"h{n}" for n in range(1, 7))}


@dataclass
class Table:
    rows: Rows
    is_grid: bool = True
    """If not, cells are only a guess from the spacing."""
    is_printed: bool = True
    """If not, the numbers are stored whole, so none is a rounding of another."""
    unread: list[str] = field(default_factory=list)
    """What else it holds that could carry results: pictures and programs in a page."""


def read_cells(file: Path, suffix: str) -> Table:
    if suffix in (".xlsx", ".xls"):
        return Table(list(_workbook(file, suffix)), is_printed=False)
    text = as_text(file.read_bytes())
    if suffix == ".json":
        return Table(list(_leaves(_json(text), "")))
    if suffix in (".html", ".htm") or (suffix == ".md" and "<table" in text):
        return _page(text)
    if suffix == ".tex" or "\\begin{tabular" in text:
        return _tex(text)
    if suffix in (".csv", ".tsv"):
        return _delimited(text)
    return _plain(re.sub(r"(?s)<!--.*?-->", "", text) if suffix == ".md" else text, suffix)


def as_text(content: bytes) -> str:
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeError:
        text = content.decode("cp1252", "backslashreplace")
    return re.sub(r"\r\n?", "\n", text)


def _tidy(rows: Any) -> Rows:
    """Without empty rows, and empty cells at the end of a row."""
    tidy = []
    for row in rows:
        cells = [" ".join(cell.split()) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        tidy += [cells] if cells else []
    return tidy


def _tex(text: str) -> Table:
    # A bare % in the middle of a row is more likely a slip than a comment, and hides no number.
    text = re.sub(
        r"(?m)^[ \t]*%.*$|(?<![\\\d])(?<!\d )%(?!.*(&|\\\\)).*$|(?<=\\\\)\s*%.*$", "", text
    )
    is_grid = bool(re.search(r"(?<!\\)&", text))
    rows = []
    for row in _TEX_ROW_END.split(text) if is_grid else text.split("\n"):
        cells = []
        for cell in re.split(r"(?<!\\)&", _TEX_LAYOUT.sub(" ", row.replace("\\,", ""))):
            span = _TEX_SPAN.search(cell)
            cell = re.sub(r"\\ast(?![a-z])", "*", _TEX_SPAN.sub("", cell).replace("~", " "))
            cell = re.sub(r"\^(?=\{?\s*\*)|(?<!\\)[${]|\\[()]", "", cell.replace("{,}", ","))
            cell = re.sub(r"(?<!\\)\}(?=\d)", " ", cell)
            cell = re.sub(r"\\([%&_#${}])", r"\1", re.sub(r"(?<!\\)\}", "", cell))
            cells += [cell, *[""] * (int(span[1]) - 1 if span else 0)]
        rows.append(cells)
    return Table(_tidy(rows), is_grid)


def _delimited(text: str) -> Table:
    lines = text.split("\n")
    head = "\n".join([line for line in lines[:60] if not line.startswith("#")][:20])
    mark = max("\t;,|", key=lambda mark: sum(mark in line for line in head.split("\n")))
    has_columns = mark in head
    while lines and lines[0].startswith("#"):
        fills_a_row = has_columns and lines[0].count(mark) == head.split("\n")[0].count(mark)
        if (fills_a_row or not has_columns) and not _is_comment(lines[0]):
            break
        lines.pop(0)
    while lines and (not lines[-1] or (lines[-1][0] == "#" and _is_comment(lines[-1], mark))):
        lines.pop()
    csv.field_size_limit(1 << 30)
    rows = csv.reader(io.StringIO("\n".join(lines).replace("\0", "\ufffd")), delimiter=mark)
    # Stata's esttab writes ="0.123" so that Excel leaves the text alone.
    return Table(_tidy([re.sub(r'^="(.*)"$', r"\1", cell) for cell in row] for row in rows))


def _is_comment(line: str, mark: str = "\t") -> bool:
    """`# of firms 120` is a row, and `% female 0.52` is too."""
    if not line.lstrip().startswith(("#", "%", "//")):
        return False
    if not _OF_ITS_MAKING.search(line):
        return not (re.search(r"\d", line) or mark in line)
    tokens = tokens_of(re.sub(r"(?i)\bv(ersion)?[.:]? ?[\d.]+", "", line))
    return all(token.kind is not Kind.NUMBER for token in tokens)


def _plain(text: str, suffix: str) -> Table:
    lines = [line for line in text.split("\n") if not _RULE.fullmatch(line)]
    lines = lines if suffix == ".md" else [line for line in lines if not _is_comment(line)]
    if suffix == ".md":
        return Table(_tidy(line.strip().removeprefix("|").split("|") for line in lines))
    if sum("\t" in line for line in lines) > 1:
        return Table(_tidy(line.split("\t") for line in lines), is_grid=False)
    return Table(_tidy(re.split(r"\s{2,}|\s\|\s", line.strip()) for line in lines), is_grid=False)


def _json(text: str) -> Any:
    as_written: dict[str, Any] = dict.fromkeys(("parse_float", "parse_int", "parse_constant"), str)
    try:
        return json.loads(text, **as_written)
    except ValueError:
        return [json.loads(line, **as_written) for line in text.split("\n") if line.strip()]


def _leaves(value: Any, place: str) -> Iterator[list[str]]:
    if isinstance(value, dict) and value:
        for key in sorted(value):
            yield from _leaves(value[key], f"{place}.{key}" if place else key)
    elif isinstance(value, list) and value:
        for position, item in enumerate(value):
            yield from _leaves(item, f"{place}[{position}]")
    else:
        yield [place, value if isinstance(value, str) else json.dumps(value)]


def _workbook(file: Path, suffix: str) -> Iterator[list[str]]:
    """A formula counts as its text, since a file that Excel never opened holds no results."""
    import openpyxl
    from python_calamine import CalamineWorkbook

    with file.open("rb") as opened:
        if suffix == ".xls":
            old = CalamineWorkbook.from_filelike(opened)
            sheets = {name: old.get_sheet_by_name(name).to_python() for name in old.sheet_names}
        else:
            book = openpyxl.load_workbook(opened)
            sheets = {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book}
    for name, rows in sheets.items():
        yield from [[f"Sheet {name}"]] * (len(sheets) > 1)
        yield from _tidy(["" if cell is None else str(cell) for cell in row] for row in rows)


class _PageReader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: Rows = [[""]]
        self.unread: list[str] = []
        self._inside = ""
        self._cells = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        named = dict(attrs)
        if tag in ("script", "style"):
            self._inside = tag
        elif tag in ("td", "th"):
            self.rows[-1] += [""] * bool(self._cells)
            self._cells += 1
        elif tag == "tr" or (tag in _BLOCKS and not self._cells):
            self.rows.append([""])
            self._cells = 0
        elif tag == "br":
            self.rows[-1][-1] += " "
        elif tag in ("img", "path", "polyline", "circle", "rect", "line"):
            self.unread.append(str(sorted(p for p in named.items() if "id" not in p[0])))

    def handle_endtag(self, tag: str) -> None:
        self._inside = ""
        if tag in ("tr", "table"):
            self.rows.append([""])
            self._cells = 0

    def handle_data(self, data: str) -> None:
        if self._inside == "script":
            self.unread.append(re.sub(r"[\da-f]{8}-[\da-f-]{27}|htmlwidget-\w+", "", data))
        elif not self._inside:
            self.rows[-1][-1] += data


def _page(text: str) -> Table:
    reader = _PageReader()
    reader.feed(text)
    reader.close()
    return Table(_tidy(reader.rows), unread=reader.unread)
