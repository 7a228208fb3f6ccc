"""R, Python, Octave and make run for real. Stata is a stand-in."""

import json
import shutil
import sys

import pytest

R_PACKAGE = {
    "Data/Raw.csv": "x,y\n1,3\n2,5\n3,7\n",
    "code/00_master.R": """
        setwd("C:\\\\Users\\\\ana\\\\Dropbox\\\\paper")
        digits <- 2
        source("code/setup.R")
        source("code/01_fit.R")
        if (TRUE) {
          source("code/02_table.r")
        }
        """,
    "code/setup.R": "show <- function(x) round(x, digits)",
    "code/01_fit.R": """
        cache <- file.path("data", "fit.rds")
        if (!file.exists(cache)) saveRDS(coef(lm(y ~ x, read.csv("data/raw.csv"))), cache)
        """,
    "code/02_table.R": 'cat("Slope &", show(readRDS("Data/fit.rds")[2]), file = "out/t.tex")',
    "code/scratch.R": "stop('never run')",
    "Data/fit.rds": b"stale",
    "out/t.tex": "% Created on 1 May 2020\nSlope & 2",
}


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@needs("Rscript")
def test_an_r_master_is_one_step_or_is_split(deposit):
    deposit.write(R_PACKAGE).run()
    assert list(deposit.states) == ["code/00_master.R", "compare"]
    assert deposit.verdicts == {"Data/fit.rds": "differs", "out/t.tex": "same_numbers"}
    assert "+setwd(&#34;/PRIVATE_COPY&#34;)" in deposit.report
    assert "| R | 4." in (deposit.out / "README.md").read_text()
    deposit.run("--set", "split=true")
    deposit.write({"code/02_table.R": R_PACKAGE["code/02_table.R"] + "\n1"}).run(
        "--set", "split=true"
    )
    assert list(deposit.states.items())[:2] == [
        ("code/01_fit.R", "cached"),
        ("code/02_table.R", "computed"),
    ]
    assert deposit.verdicts["out/t.tex"] == "same_numbers"


@needs("Rscript")
def test_documents_and_notebooks_run(deposit):
    cells = [
        "%matplotlib inline\nimport os\nos.chdir('/home/bo/paper/notes')",
        "open('../n.txt', 'w').write('2')",
    ]
    notebook = {"cells": [{"cell_type": "code", "source": [cell]} for cell in cells]}
    document = "It's a test.\n\n```{r}\ncat(1 + scan('../n.txt'), file = '../m.txt')\n```\n"
    deposit.write({"notes/a.ipynb": json.dumps(notebook), "notes/b.Rmd": document}).run()
    assert deposit.made("m.txt") == "3"


@needs("octave")
def test_octave_runs_matlab_code(deposit):
    files = {
        "code/main.m": "clear\nx = [1 2]'; % it's a column\ntable1\n",
        "code/table1.m": "writecell({'mean', twice(mean(x)) / 9}, '../Results/t.csv')",
        "code/twice.m": "function y = twice(x)\n y = 2 * x;\nend",
        "results/t.csv": "mean,0.33333333333333331\n",
    }
    deposit.write(files).run("--strict", "--set", "programs.m=octave")
    assert deposit.verdicts == {"results/t.csv": "same_numbers"}


@needs("make")
def test_make_cannot_skip_what_is_shipped(deposit):
    makefile = b"OUT := build\nall: $(OUT)/t.tex\n$(OUT)/t.tex: | fit.stamp\n\t@test -f $@\n"
    makefile += b"fit.stamp:\n\tpython3 fit.py\n\ttouch $@\n"
    files = {"fit.py": "open('build/t.tex', 'w').write('2')", "fit.stamp": "", "build/t.tex": "1"}
    deposit.write(files | {"Makefile": makefile}).run()
    assert deposit.verdicts == {"build/t.tex": "differs"} and deposit.started == ["fit"]


def test_stata_is_skipped_if_absent_and_its_log_is_read(deposit, tmp_path, monkeypatch):
    files = {
        "1_clean.do": 'cd "/Users/cy/paper"\nuse Data/raw, clear\nexport delimited temp/clean.csv',
        "2_table.sh": "echo n,$(cat temp/clean.csv) > t.csv",
        "data/raw.dta": b"",
        "temp/clean.csv": "3",
        "1_clean.log": "r(601);\n",
    }
    assert "Stata is not installed" in deposit.write(files).run()
    assert "rests on the shipped temp/clean.csv" in deposit.outputs.note["t.csv"]
    (stata := tmp_path / "stata").write_text(
        f"#!{sys.executable}\nimport sys\nassert sys.argv[1:3] == ['-b', 'do']\n"
        "code = open(sys.argv[3]).read()\n"
        "open('1_clean.log', 'w').write(code + '\\nr(111);\\n' * ('nothing' in code))\n"
        "'use data/raw' in code and open('temp/clean.csv', 'w').write('3')\n"
    )
    stata.chmod(0o700)
    deposit.run("--set", f"programs.do={stata}")
    assert deposit.verdicts == {"t.csv": "new", "temp/clean.csv": "identical"}
    deposit.write({"1_clean.do": files["1_clean.do"] + "\nregress nothing"})
    assert "Stata's error 111" in deposit.run("--set", f"programs.do={stata}", status=1)


def test_the_survey_names_what_is_in_the_way_and_runs_nothing(deposit):
    pointer = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 9\n"
    code = """
        import os, urllib.request, sklearn_none
        import pandas as pd
        os.system("pip install tabulate")
        urllib.request.urlretrieve(URL, "a")
        pd.read_csv("/Users/di/paper/data/Big.csv"), pd.read_stata("data/secret.dta")
        """
    told = deposit.write({"a.py": code, "b.do": "reghdfe y x", "data/big.csv": pointer}).run(
        "--dry-run"
    )
    for words in ("pip install sklearn_none", "LFS pointer", "data/secret.dta is read", "download"):
        assert words in told
    for words in ("pointed at data/big.csv", "`pip install`", "ssc install reghdfe"):
        assert words in told
    assert deposit.started == [] and not deposit.out.exists()
