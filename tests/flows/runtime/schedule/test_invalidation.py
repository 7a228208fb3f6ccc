"""What reruns, and what does not, when a real study is edited between runs."""

import os
import shutil

import pytest

import replikit
from replikit.storage import digests

STUDY = '''
import pandas as pd
import replikit
from replikit import step
import tools

OFFSET = 10


class Settings(replikit.FlowSettings):
    factor: int = 2
    unused: int = 0


@step
def read(file):
    """Read the numbers."""
    return pd.read_csv(file)[["x"]]


@step
def shift(frame):
    return frame + OFFSET


@step
def bend(frame):
    return tools.outer(frame)


@step
def scale(frame, factor):
    return frame * factor


@step
def total(frame):
    return frame.sum().to_frame("total")


def adder(amount):
    @step
    def add(frame):
        return frame + amount
    return add


def wire(plan, settings):
    frame = plan.step(read, file=plan.input("numbers", "*.csv"))
    plan.table("shifted", plan.step(total, "shifted", frame=plan.step(shift, frame=frame)), "")
    plan.table("bent", plan.step(total, "bent", frame=plan.step(bend, frame=frame)), "")
    plan.step(scale, frame=frame, factor=settings.factor)
    plan.step(adder(1), "add_one", frame=frame)
    plan.step(adder(2), "add_two", frame=frame)


flow = replikit.Flow("edited", "A study to edit", wire, Settings)
'''
TOOLS = """
def outer(frame):
    return inner(frame) + 0


def inner(frame):
    return frame**2


def unrelated():
    return 1
"""


class Project:
    def __init__(self, folder):
        self.folder = folder
        (folder / "data").mkdir()
        (folder / "study.py").write_text(STUDY)
        (folder / "tools.py").write_text(TOOLS)
        (folder / "data" / "numbers.csv").write_text("x,note\n1,a\n2,b\n")

    def edit(self, file, old, new):
        text = (self.folder / file).read_text()
        assert old in text
        (self.folder / file).write_text(text.replace(old, new))

    def run(self, data="data", **settings):
        folder = self.folder
        self.last = replikit.run(
            folder / "study.py", folder / data, folder / "out", workers=0, **settings
        )
        return {step.name: step.reason for step in self.last.steps if step.state == "computed"}


@pytest.fixture
def project(tmp_path, home):
    project = Project(tmp_path)
    assert len(project.run()) == 8
    return project


def test_a_second_run_computes_nothing(project):
    assert project.run() == {}


def test_a_helper_two_calls_down_reruns_its_step_and_dependants(project):
    project.edit("tools.py", "frame**2", "frame**3")
    assert project.run() == {"bend": "its code changed (tools.py)", "bent": "input frame changed"}
    assert project.last.result("bent").total.tolist() == [9]


def test_a_constant_reruns_its_step_and_dependants(project):
    project.edit("study.py", "OFFSET = 10", "OFFSET = 20")
    assert project.run().keys() == {"shift", "shifted"}
    assert project.last.result("shifted").total.tolist() == [43]


def test_comments_docstrings_layout_and_other_functions_rerun_nothing(project):
    project.edit("study.py", "Read the numbers.", "Read\n    them.")
    project.edit(
        "study.py", "return frame + OFFSET", '"""New."""\n    return (\n frame  # a\n + OFFSET)'
    )
    project.edit("tools.py", "def outer", "# A comment\n\n\ndef outer")
    project.edit("tools.py", "return 1", "return 2")
    assert project.run() == {}


def test_steps_from_one_factory_keep_their_own_results(project):
    assert project.last.result("add_one").x.tolist() == [2, 3]
    assert project.last.result("add_two").x.tolist() == [3, 4]


def test_touching_or_moving_an_input_reruns_nothing_but_its_name_counts(project):
    os.utime(project.folder / "data" / "numbers.csv", (1, 1))
    assert project.run() == {}
    shutil.move(project.folder / "data", project.folder / "dónde está")
    assert project.run("dónde está") == {}
    (project.folder / "dónde está" / "numbers.csv").rename(project.folder / "dónde está" / "N.CSV")
    assert project.run("dónde está") == {"read": "input file changed"}


def test_a_setting_reruns_only_the_steps_that_use_it(project):
    assert project.run(factor=3) == {"scale": "setting factor changed"}
    assert project.run(unused=5, retries=0) == {}


def test_the_same_result_leaves_dependants_cached(project):
    project.edit("data/numbers.csv", "1,a", "1,z")
    assert project.run() == {"read": "input file changed"}
    assert project.run(force="shift") == {"shift": "forced"}


@pytest.mark.parametrize("harm", ["delete", "truncate", "flip"])
def test_a_damaged_result_is_computed_again(project, home, harm):
    stored = next(e.stored["object"] for e in project.last.exhibits if e.name == "bent")
    (file,) = home.rglob(stored)
    content = file.read_bytes()
    file.unlink()
    if harm != "delete":
        file.write_bytes(content[:50] if harm == "truncate" else content[::-1])
    assert project.run() == {"bent": "its stored result was missing or damaged"}
    assert file.read_bytes() == content


def test_a_large_input_is_hashed_again_only_once_it_changes(project, monkeypatch):
    file = project.folder / "data" / "numbers.csv"
    hashed, hash_file = [], digests.hash_file
    monkeypatch.setattr(digests, "hash_file", lambda at: hashed.append(at) or hash_file(at))

    def write(first):
        file.write_text(f"x,note\n{first},{'a' * 2_000_000}\n")
        os.utime(file, (1, 1))  # the same size and time: only the change time tells

    write(1)
    project.run()
    assert project.run() == {}
    assert hashed.count(file.as_posix()) == 1
    write(7)
    assert "read" in project.run()
    assert project.last.result("read").x.tolist() == [7]


def test_a_dry_run_gives_each_reason_and_computes_nothing(project, cli):
    project.edit("tools.py", "frame**2", "frame**3")
    shown = cli("run", project.folder / "study.py", "--dry-run")
    lines = [" ".join(line.split()) for line in shown.output.splitlines()]
    assert "would run bend its code changed (tools.py)" in lines
    assert "may run bent it depends on what bend gives" in lines
    assert "cached read nothing changed" in lines
    assert project.run().keys() == {"bend", "bent"}


def test_read_options_reach_the_step_and_count_in_its_key(project):
    project.edit(
        "study.py", "pd.read_csv(file)", "pd.read_csv(file, sep=options_for(file).separator)"
    )
    project.edit(
        "study.py", "import tools", "import tools\nfrom replikit.core.read_options import *"
    )
    (project.folder / "data" / "numbers.csv").write_text("x|x;y\n1|2;3\n")
    project.run(read={"numbers": {"separator": "|"}})
    assert project.last.result("read").x.tolist() == [1]
    with pytest.raises(replikit.RunFailedError, match="KeyError"):
        project.run(read={"numbers": {"separator": ";"}})
    with pytest.raises(replikit.InputError, match=r"'read\.number'.*numbers"):
        project.run(read={"number": {"separator": ";"}})
