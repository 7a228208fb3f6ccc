import re

import pytest

from replikit.tasks.exhibits.latex import to_latex
from replikit.tasks.exhibits.latex_text import escape_latex
from replikit.tasks.exhibits.printed import PrintedTable


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("R&D_1 50% #2 $3", r"R\&D\_1 50\% \#2 \$3"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        (
            "<script>|^^5c",
            r"\textless{}script\textgreater{}\textbar{}" + r"\textasciicircum{}" * 2 + "5c",
        ),
        ("--set\n\nx", "-{}-set  x"),
        ("β ≤ −1", r"$\beta$ $\leq$ $-$1"),
        ("to\u0308grög, R²", "tögrög, R²"),
        ("₮", r"{\ifdefined\Umathchar ₮\else(U+20AE)\fi}"),
    ],
)
def test_text_stays_text(text, latex):
    assert escape_latex(text) == latex


def test_text_is_escaped_wherever_it_stands():
    odd = "a_b & c% then some more words, which make it long enough to be wrapped at least once"
    table = PrintedTable([["", odd, odd], [odd] * 3], [[odd], [odd, odd, odd + "**"]], [odd])
    latex = to_latex(table, odd, caveat=odd)
    assert latex.count(r"a\_b \& c\%") == 11
    assert "a_b" not in latex


def test_heads_span_marks_rise_and_the_papers_number_is_kept():
    header = [["", "Loans", "Loans"], ["", "(1)", "(2)"]]
    latex = to_latex(PrintedTable(header, [["Effect", "-0.5***", "(0.1)‡"]]), "Table A3. Attrition")
    assert r" & \multicolumn{2}{c}{Loans} \\ \cmidrule(lr){2-3}" in latex
    assert r"Effect & $-$0.5\textsuperscript{***} & (0.1)\textsuperscript{\ddag{}} \\" in latex
    assert "\\renewcommand{\\thetable}{A3}\n\\caption{Attrition}" in latex


def test_a_long_table_continues_with_its_heads_and_caveat_and_loses_no_row():
    rows = [row for n in range(50) for row in ([f"Term {n}", "1.0"], ["", "(0.5)"])]
    latex = to_latex(PrintedTable([["", "Head"]], rows, ["A note."]), "Long", "Synthetic data")
    assert [latex.count(text) for text in ("Head", "Synthetic data", "(continued)")] == [3, 3, 2]
    assert re.findall(r"Term (\d+) & 1.0 \\\\\n & \(0.5\)", latex) == [str(n) for n in range(50)]
    assert latex.count("A note.") == 1


def test_a_panel_keeps_its_tables_number():
    text = to_latex(PrintedTable([["a"]], [["b"]]), "Table 3, panel B. Roads")
    assert "\\renewcommand{\\thetable}{3}\n\\caption{Panel B. Roads}" in text
