import random
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from replikit.tasks.packages.compare.verdicts import Output, judge


@pytest.fixture
def compare(tmp_path):
    def verdict(suffix, shipped, ours, **options):
        files = {name: tmp_path / f"{name}{suffix}" for name in ("shipped", "ours")}
        for file, content in zip(files.values(), (shipped, ours), strict=True):
            content(file) if callable(content) else file.write_text(content, "utf-8")
        output = Output(f"tables/t{suffix}", "a.R", "shipped", "ours", day="2030-01-05")
        return judge(output, files, None, options.get("confidential", False))

    return verdict


SAME = [
    (".csv", "a,b\nx,0.123\n", '"a","b"\r\n"x",0.12345\r\n'),
    (".csv", "a\n0.3\n1e+05\n", "a\n0.30000000000000004\n100000.0\n"),
    (".csv", "a\n0\n1.1102230246251565e-16\n", "a\n-2.2e-17\n2.220446049250313e-16\n"),
    (".csv", "# made 2020-01-01\na,b\n1,2\n", "# made 2021-03-04\na,b\n1,2\n"),
    (".csv", "a,b\nx,0.12\ny,1.5\n", "a,b\nx,0.1234\ny,1.4987\n"),
    (
        ".tex",
        "% Date: Mon 1 May\nx & $-$0.5$^{**}$ \\\\ \\hline",
        "x&-0.50\\sym{**}\\\\\n\\midrule",
    ),
    (".tex", "N & 1,204 \\\\ % v1", "N & 1204 \\\\ % v2"),
    (
        ".txt",
        "Date: Wed, 01 May 2019  R2: 0.5\nTime: 10:00:01",
        "Date: Sat, 05 Jan 2030 R2: 0.5\nTime: 11:12:13",
    ),
    (".txt", "-----\nx    1.5  2\n", "---------\nx 1.5 2\n"),
    (".json", '{"b": 1, "f": "/Users/a b/p/x.csv"}', '{"f": "/tmp/q/x.csv", "b": 1.0}'),
    (".json", '{"f": "C:\\\\Users\\\\a\\\\x.csv"}', '{"f": "/srv/q/x.csv"}'),
    (
        ".md",
        "Generated on 2020-01-01\n\n|a|b|\n|-|-|\n|x|1|",
        "Generated on 2024-05-06\n| a | b |\n|:--|--:|\n| x | 1 |",
    ),
    (".html", "<style>#a{}</style><td>1</td>", "<style>#b{}</style>\n<td> 1 </td>"),
]
DIFFERENT = [
    (".csv", "a\n0.123\n", "a\n0.124\n"),
    (".csv", "a\n3\n", "a\n3.4\n"),
    (".csv", "a\n2.5\n", "a\n2.53\n"),
    (".csv", "a\n0.5\n0.25\n", "a\n0.5432\n0.25\n"),
    (".csv", "a\n1234567890123456789\n", "a\n1234567890123456788\n"),
    (".csv", "a\n1234567890.12\n", "a\n1234567890.13\n"),
    (".csv", "p_value\n1.2345678901234567e-15\n", "p_value\n3.2345678901234567e-15\n"),
    (".csv", "a\n1e-20\n", "a\n1e-30\n"),
    (".csv", "a,b\n1,\n", "a,b\n,1\n"),
    (".csv", "a\n1\n2\n", "a\n2\n1\n"),
    (".csv", "a\n1\n", "a\n1\n1\n"),
    (".csv", "a\nNA\n", "a\n0\n"),
    (".csv", "date,n\n2020-01-01,5\n", "date,n\n2021-01-01,5\n"),
    (".csv", "a,b\nx,1\n# of firms,120\n", "a,b\nx,1\n# of firms,121\n"),
    (".csv", "id\n007\n", "id\n7\n"),
    (".tex", "x & $-$0.5 \\\\", "x & 0.5 \\\\"),
    (".tex", "x & --0.5 \\\\", "x & 0.5 \\\\"),
    (".tex", "x & 0.5$^{**}$ \\\\", "x & 0.5$^{*}$ \\\\"),
    (".tex", "x & 0.5$^\\dagger$ \\\\", "x & 0.5 \\\\"),
    (".tex", "Share (%) & 0.5 \\\\", "Share (%) & 0.6 \\\\"),
    (".tex", "Men & (0.5) \\\\", "Men & [0.5] \\\\"),
    (".tex", "Hommes \u00e2g\u00e9s & 1 \\\\", "Hommes \u00e2g\u00e8s & 1 \\\\"),
    (".tex", "\\newcommand{\\N}{120}", "\\newcommand{\\N}{121}"),
    (".txt", "% female  0.52\n", "% female  0.53\n"),
    (".txt", "# jobs created  52\n", "# jobs created  53\n"),
    (".txt", "Sample ends 2010-12-31", "Sample ends 2011-12-31"),
    (".txt", "Date: 01 May 2019   AIC: 5.5", "Date: 02 May 2019   AIC: 5.6"),
    (".txt", "wrote /home/a/b.csv 0.5 x/y", "wrote /home/a/b.csv 0.6 x/y"),
    (".txt", "x 1 2", "x 12"),
    (".md", "# 12 firms", "# 13 firms"),
    (".json", '{"ok": true}', '{"ok": false}'),
    (".html", "<td>&minus;1</td>", "<td>1</td>"),
    (".html", "<td>1<sup>*</sup></td>", "<td>1</td>"),
]


@pytest.mark.parametrize(("suffix", "shipped", "ours"), SAME)
def test_these_hold_the_same_numbers(compare, suffix, shipped, ours):
    assert compare(suffix, shipped, ours).verdict == "same_numbers"


@pytest.mark.parametrize(("suffix", "shipped", "ours"), DIFFERENT)
def test_these_differ_either_way_round(compare, suffix, shipped, ours):
    for found in (compare(suffix, shipped, ours), compare(suffix, ours, shipped)):
        assert found.verdict == "differs" and found.differing


@pytest.mark.parametrize(
    ("suffix", "between"), [(".tex", " & "), (".csv", ","), (".txt", "  "), (".md", "|")]
)
def test_any_one_changed_digit_sign_or_star_is_found(compare, suffix, between):
    draw = random.Random(1)
    rows = ([f"x{n}", *(f"{draw.gauss(0, 9):.3f}{'*' * n}" for _ in range(3))] for n in range(4))
    text = "".join(between.join(row) + " \\\\" * (suffix == ".tex") + "\n" for row in rows)
    for mark in re.finditer(r"[\d*-]", text):
        other = str((int(mark[0]) + 1) % 10) if mark[0].isdigit() else ""
        assert (
            compare(suffix, text, text[: mark.start()] + other + text[mark.end() :]).differing == 1
        )


@pytest.mark.parametrize("suffix", [".dta", ".parquet", ".xlsx", ".rds", ".csv"])
def test_data_formats(compare, suffix):
    import rdata

    rows = 42_000 if suffix == ".csv" else 5
    frame = pd.DataFrame({"x": np.random.default_rng(0).normal(size=rows), "name": "a"})

    def saved(table):
        return {
            ".dta": table.to_stata,
            ".parquet": table.to_parquet,
            ".xlsx": table.to_excel,
            ".rds": lambda file: rdata.write_rds(
                file, table.astype({"name": "category"}).reset_index(drop=True)
            ),
            ".csv": table.to_csv,
        }[suffix]

    noisy, changed = frame.assign(x=frame.x * (1 + 3e-13)), frame.copy()
    changed.loc[3, "x"] += 1e-4
    assert compare(suffix, saved(frame), saved(noisy)).verdict == "same_numbers"
    found = compare(suffix, saved(frame), saved(changed))
    assert (found.verdict, found.differing) == ("differs", 1)
    assert found.largest_difference == pytest.approx(1e-4) and len(found.cells) == 1
    for other in (frame.assign(name="b"), frame[:-1], frame.rename(columns={"x": "y"})):
        assert compare(suffix, saved(frame), saved(other)).verdict == "differs"
    if suffix == ".csv":
        short, longer = frame.copy(), frame.copy()
        short.loc[:1, "x"], longer.loc[:1, "x"] = 0.5, 0.54
        assert compare(suffix, saved(short), saved(longer)).differing == 2
        assert compare(suffix, saved(frame), saved(changed), confidential=True).cells == []


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_a_fitted_model_from_r(compare):
    def fitted(last, compress):
        code = (
            f"saveRDS(lm(c(1, 3, {last}) ~ c(1, 2, 3)), commandArgs(TRUE), compress = {compress})"
        )
        return lambda file: subprocess.run(["Rscript", "-e", code, file], check=True)

    assert compare(".rds", fitted(4, "TRUE"), fitted(4, "FALSE")).verdict == "same_numbers"
    assert compare(".rds", fitted(4, "TRUE"), fitted(5, "TRUE")).differing


def drawn(label="b = 0.53", top=3.0, **options):
    figure = Figure(figsize=(5, 3))
    figure.add_subplot(ylim=(0, 4)).plot([1, 2, top], marker="o")
    figure.text(0.2, 0.7, label, size=8)
    return lambda file: figure.savefig(file, **options)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".pdf", ".svg", ".eps"])
def test_figures(compare, suffix):
    assert compare(suffix, drawn(), drawn()).verdict == "same_picture"
    for other in (drawn("b = 0.58"), drawn("b = 0.53*"), drawn(top=3.05)):
        found = compare(suffix, drawn(), other)
        assert found.verdict == "check_by_eye" and len(found.pictures) == 3


def test_a_figure_at_another_resolution(compare):
    assert compare(".png", drawn(dpi=300), drawn(dpi=150)).verdict == "same_picture"
    assert compare(".png", drawn(dpi=200), drawn(dpi=100)).verdict == "same_picture"
    assert compare(".png", drawn(dpi=300), drawn(top=3.1, dpi=150)).verdict == "check_by_eye"
    assert compare(".png", drawn(), "no picture").verdict == "check_by_eye"
