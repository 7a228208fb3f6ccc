"""The manual's commands run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from replikit.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
TUTORIAL = ROOT / "docs" / "writing-a-flow.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [ROOT / "README.md", TUTORIAL], ids=lambda page: page.name)
def test_the_commands_run_as_printed(page, cli, cluster_options, tmp_path, monkeypatch):
    """`make demo` and `make test` are left to CI, which runs the one's demo and is the other."""
    monkeypatch.chdir(tmp_path)
    lines = [shlex.split(line, comments=True) for line in "".join(blocks(page, "sh")).splitlines()]
    commands = [words[1:] for words in lines if words[0] == "replikit"]
    assert len(commands) >= 4
    for command in commands:
        ran = cli(*command, *(cluster_options if command[0] in ("run", "demo") else ()))
        assert ran.status == 0, ran.output


def test_the_tutorials_study_works(cli, home, tmp_path):
    (tmp_path / "study.py").write_text(blocks(TUTORIAL, "python")[0])
    (tmp_path / "wave_1.csv").write_text("age,wage\n17,100\n30,10\n")
    (tmp_path / "wave_2.csv").write_text("age;wage\n40;20,5\n")
    assert cli("run", tmp_path / "study.py", "--out", tmp_path / "out", "--workers", 0).status == 0
    assert pd.read_csv(tmp_path / "out/tables/wages.csv", index_col=0).wage["mean"] == 15.25


def test_every_command_is_in_the_manual():
    page = (ROOT / "docs" / "commands.md").read_text("utf-8")
    names = [command.name or command.callback.__name__ for command in app.registered_commands]
    assert [name for name in names if f"`{name}" not in page] == []


def test_links_lead_to_files():
    links = [
        (page, target)
        for page in PAGES
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    ]
    assert len(links) > 30
    assert [
        (page.name, target) for page, target in links if not (page.parent / target).exists()
    ] == []
