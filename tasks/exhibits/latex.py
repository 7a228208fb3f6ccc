"""A PrintedTable as LaTeX, to be \\input in a document that loads booktabs and graphicx.

Heads are wrapped and the type shrinks as a table widens; graphicx scales one that is still too
wide. A long table goes on in further floats, each with the heads.
"""

import itertools
import math
import re
import textwrap

from .latex_text import escape_latex
from .printed import PrintedTable

# What fits in the text block of a default article page, in small type.
_CHARACTERS_ACROSS = 90
_LINES_DOWN = 40
_LABEL_WIDTH = 44

_NUMBERED_TITLE = re.compile(r"Table ([A-Z]?\.?\d+[A-Za-z]?)[.:,] +(.+)", re.DOTALL)
_FIGURES = re.compile(r"[-−+(\[]*[\d.][-−+\d\s.,%eE()\[\]*†‡]*|[—–]?")
_MARKS = re.compile(r"(?<![*†‡])(?=[*†‡]*\Z)")


def to_latex(table: PrintedTable, title: str, caveat: str = "") -> str:
    """A title such as "Table A3. Attrition" keeps the paper's number in the caption."""
    width = max(map(len, [*table.header, *table.rows]), default=1)
    wraps = [_LABEL_WIDTH, *[max(_CHARACTERS_ACROSS // (width + 1), 8)] * (width - 1)]
    columns = "l" + "".join(_alignment(table.rows, column) for column in range(1, width))
    head = [line for row in table.header[:-1] for line in _spanning_row(row, wraps)]
    head += [line for row in table.header[-1:] for line in (_row(row, wraps, "b"), r"\midrule")]
    note_lines = sum(math.ceil(len(note) / _CHARACTERS_ACROSS) for note in table.notes)
    pages = _pages(table.rows, wraps, max(_LINES_DOWN - len(head) - min(note_lines, 10), 10))

    lines = [r"% Needs \usepackage{booktabs,graphicx}"]
    for number, rows in enumerate(pages, start=1):
        notes = [*(table.notes if number == len(pages) else ["Continued below."]), caveat]
        lines += [
            r"\begin{table}[!htbp]",
            *_caption(title, continued=number > 1),
            rf"\centering{_type_size(table, wraps)}",
            rf"\sbox0{{\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
            r"\toprule",
            *head,
            *_body(rows, wraps),
            r"\bottomrule",
            r"\end{tabular}}",
            r"\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\box0}}\fi\fi",
            r"\makebox[\linewidth]{\usebox0}\par\smallskip",
            *(rf"\parbox{{\linewidth}}{{\footnotesize {_note(n)}}}\par" for n in notes if n),
            r"\end{table}",
        ]
    return "\n".join([*lines, ""])


def _note(text: str) -> str:
    return rf"\strut {escape_latex(text)}\strut"


def _caption(title: str, continued: bool) -> list[str]:
    lines = [r"\addtocounter{table}{-1}"] if continued else []
    if numbered := _NUMBERED_TITLE.fullmatch(title):
        lines.append(rf"\renewcommand{{\thetable}}{{{numbered[1]}}}")
        title = re.sub(r"^panel\b", "Panel", numbered[2])
    return [*lines, rf"\caption{{{escape_latex(title)}{' (continued)' * continued}}}\smallskip"]


def _alignment(rows: list[list[str]], column: int) -> str:
    """Numbers and short words are centred, and a column of longer text is flush left."""
    cells = [row[column] for row in rows if len(row) > column and row[column]]
    prose = [cell for cell in cells if len(cell) > 3 and not _FIGURES.fullmatch(cell)]
    return "l" if 2 * len(prose) > len(cells) else "c"


def _type_size(table: PrintedTable, wraps: list[int]) -> str:
    rows = [row for row in (*table.header[-1:], *table.rows) if len(row) > 1]
    across = sum(
        2 + max((len(line) for cell in cells for line in _wrapped(cell, wrap)), default=0)
        for cells, wrap in zip(itertools.zip_longest(*rows, fillvalue=""), wraps, strict=False)
    )
    return r"\small" if across <= _CHARACTERS_ACROSS else r"\footnotesize\tabcolsep=3pt"


def _pages(rows: list[list[str]], wraps: list[int], lines_down: int) -> list[list[list[str]]]:
    """Break between panels where they fit, and never above a row without a label."""
    pages: list[list[list[str]]] = [[]]
    used = 0
    heights = [max(map(len, map(_wrapped, row, wraps)), default=1) for row in rows]
    headings = [position for position, row in enumerate(rows) if len(row) == 1 < len(wraps)]
    panel_ends = dict(itertools.pairwise([*headings, len(rows)]))
    for position, row in enumerate(rows):
        needed = sum(heights[position : panel_ends.get(position, position + 1)])
        if needed > lines_down:
            needed = min(needed, 4)
        may_break = bool(row and row[0]) and position - 1 not in panel_ends
        if used and (used >= lines_down + 4 or (may_break and used + needed > lines_down)):
            pages.append([])
            used = 0
        pages[-1].append(row)
        used += heights[position]
    return pages


def _body(rows: list[list[str]], wraps: list[int]) -> list[str]:
    lines: list[str] = []
    for row in rows:
        if len(row) == 1 < len(wraps):
            heading = _cell(row[0], _CHARACTERS_ACROSS, "t", "l")
            lines += [r"\addlinespace"] if lines else []
            lines.append(rf"\multicolumn{{{len(wraps)}}}{{@{{}}l}}{{\itshape {heading}}} \\")
        else:
            lines.append(_row(row, wraps, "t"))
    return lines


def _wrapped(text: str, width: int) -> list[str]:
    if _FIGURES.fullmatch(text):
        return [text]
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False) or [""]


def _cell(text: str, width: int, anchor: str, alignment: str = "c") -> str:
    """`anchor` says which line of a wrapped cell sits level with its neighbours: t or b."""
    if _FIGURES.fullmatch(text):
        text = re.sub(r"(?<![\w.])-", "−", text)
    body, marks = _MARKS.split(text, maxsplit=1)
    lines = [escape_latex(line) for line in _wrapped(body, width)]
    if marks:
        lines[-1] += rf"\textsuperscript{{{escape_latex(marks) if marks.strip('*') else marks}}}"
    if len(lines) == 1:
        return lines[0]
    stacked = r"\\".join(lines)
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{alignment}@{{}}}}{stacked}\end{{tabular}}"


def _row(cells: list[str], wraps: list[int], anchor: str) -> str:
    set_cells = [
        _cell(text, wraps[column], anchor, "c" if column else "l")
        for column, text in enumerate(cells)
    ]
    # A brace keeps booktabs from reading a row that opens with a parenthesis as a rule's option.
    return "{}" * bool(cells and cells[0].startswith("(")) + " & ".join(set_cells) + r" \\"


def _spanning_row(cells: list[str], wraps: list[int]) -> list[str]:
    """Equal neighbours merge, and a head over several columns has a rule under it."""
    heads, rules, first = [], [], 0
    for text, same in itertools.groupby(cells):
        span = len(list(same))
        head = _cell(text, sum(wraps[first : first + span]) + 2 * (span - 1), "b")
        heads.append(rf"\multicolumn{{{span}}}{{c}}{{{head}}}" if span > 1 else head)
        if text and span > 1:
            rules.append(rf"\cmidrule(lr){{{first + 1}-{first + span}}}")
        first += span
    return [" & ".join(heads) + r" \\" + " ".join(["", *rules])]
