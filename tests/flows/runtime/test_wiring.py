"""Inputs found or absent, chunks, alternatives and labels, as a flow's author uses them."""

import gzip

import pandas as pd
import pytest
from PIL import Image

import replikit
from replikit import Flow, InputError, Provenance, Source, each, first_of, optional, step


@step
def read(file):
    return pd.read_csv(file)


@step
def add(left, right):
    return left if right is None else left + right


@step
def decline(frame):
    raise replikit.SkipStepError("the column `y` is missing")


@step
def crash(frame):
    raise ValueError("no")


@step
def draw(frame):
    figure, axes = replikit.new_figure()
    axes.plot(frame.x)
    return figure


@pytest.fixture
def run(tmp_path, home):
    def call(wire, files=("a.csv",), **settings):
        for name in files:
            file = tmp_path / "data" / name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(gzip.compress(b"x\n1\n") if name.endswith(".gz") else b"x\n1\n")
        flow = Flow("wired", "", lambda plan, _: wire(plan))
        return replikit.run(flow, tmp_path / "data", tmp_path / "out", workers=0, **settings)

    return call


def two_inputs(plan):
    a = plan.step(read, "a", file=plan.input("a", "a.csv", source=Source("First")))
    b = plan.step(read, "b", file=plan.input("b", "raw/b.csv", source=Source("Second")))
    plan.table("both", plan.step(add, "both", left=a, right=b), "")
    plan.table("either", first_of(b, a), "")
    plan.table("partial", plan.step(add, "partial", left=a, right=optional(b)), "")
    plan.table("first", a, "")


def test_absent_inputs_skip_their_steps_only(run):
    record = run(two_inputs)
    skipped = {s.name: (s.reason, s.absent_inputs) for s in record.steps if s.state == "skipped"}
    assert skipped == dict.fromkeys(["b", "both"], ("input 'b' is absent (raw/b.csv)", ["b"]))
    assert [e.name for e in record.exhibits if e.files] == ["either", "partial", "first"]


@pytest.mark.parametrize(
    "files",
    [
        ["A.CSV", "Raw/B.csv"],
        ["a.csv.gz", "raw/b.csv"],
        ["paquete (1)/v 2/a.csv", "paquete (1)/v 2/raw/b.csv", "__MACOSX/a.csv"],
    ],
)
def test_files_are_found_as_people_keep_them(run, files):
    assert run(two_inputs, files).result("both").x.tolist() == [2]


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        (["other.txt"], {}, "can do nothing with .*a.csv; raw/b.csv"),
        (["old/a.csv", "new/a.csv"], {}, "Both .*new and .*old hold inputs"),
        (["a.csv"], {"inputs": {"b": "nowhere.csv"}}, "nowhere.csv, which does not exist"),
        (["a.csv"], {"inputs": {"bb": "."}}, "Unknown setting 'inputs.bb'.* Did you mean 'b'"),
        (["a.csv"], {"synthetic": ["bb"]}, "no input 'bb' to label"),
        (["a.csv"], {"force": "bot"}, "no step 'bot' to force. Did you mean 'both'"),
    ],
)
def test_what_cannot_be_done_is_refused(run, files, settings, message):
    with pytest.raises(InputError, match=message):
        run(two_inputs, files, **settings)


def test_a_step_may_skip_itself_but_a_failure_is_not_an_absence(run):
    def wire(plan):
        a = plan.step(read, file=plan.input("a", "a.csv"))
        plan.step(add, "after_skip", left=a, right=optional(plan.step(decline, frame=a)))
        plan.step(add, "after_crash", left=a, right=optional(plan.step(crash, frame=a)))

    with pytest.raises(replikit.RunFailedError) as failure:
        run(wire)
    steps = {s.name: (s.state, s.reason) for s in failure.value.record.steps}
    assert steps["decline"] == ("skipped", "the column `y` is missing")
    assert steps["after_skip"][0] == "computed"
    assert steps["after_crash"] == ("skipped", "it needs 'crash', which failed")


def test_a_new_file_costs_its_own_chunks(run):
    def wire(plan):
        frames = plan.step(read, file=each(plan.inputs("months", "m*.csv")))
        plan.step(add, left=each(frames), right=frames.chunk("m1.csv"))

    run(wire, ["m1.csv"])
    record = run(wire, ["m2.csv.gz"])
    assert [s.name for s in record.steps if s.state == "computed"] == ["read m2.csv.gz"]
    assert [frame.x[0] for frame in record.result("add")] == [2, 2]


def test_labels_follow_lineage(run, tmp_path):
    def wire(plan):
        two_inputs(plan)
        plan.figure("both", plan.step(draw, frame=plan.exhibits[0].content), "")

    (tmp_path / "data").mkdir()
    replikit.mark_files(tmp_path / "data", Provenance.SYNTHETIC, "raw/*")
    record = run(wire, ["a.csv", "raw/b.csv"])
    out = tmp_path / "out"
    assert [found.synthetic for found in record.inputs] == [False, True]
    assert (out / "tables/first.csv").read_text() == "x\n1\n"
    assert (out / "tables/both.csv").read_text() == "x,data_note\n2,Synthetic data: Second.\n"
    with Image.open(out / "figures/both.png") as labelled:
        assert labelled.info["Description"] == "Synthetic data: Second."
        labelled_height = labelled.height
    (tmp_path / "data" / "replikit-provenance.json").unlink()
    run(wire, [])
    with Image.open(out / "figures/both.png") as plain:
        assert "Description" not in plain.info
        assert plain.height < labelled_height


def test_a_path_cannot_pass_as_a_setting(run, tmp_path):
    with pytest.raises(InputError, match=r"Declare it with plan.input"):
        run(lambda plan: plan.step(read, file=tmp_path / "data" / "a.csv"))


def test_too_many_chunks_are_refused_at_once(run):
    with pytest.raises(InputError, match="the limit is 100,000"):
        run(lambda plan: plan.step(add, left=each(range(10**12)), right=1))


def test_a_rerun_removes_its_stale_files_and_no_others(run, tmp_path):
    run(two_inputs, ["a.csv", "raw/b.csv"])
    (tmp_path / "out/tables/mine.csv").write_text("mine")
    (tmp_path / "data/raw/b.csv").unlink()
    run(two_inputs)
    assert not (tmp_path / "out/tables/both.csv").exists()
    assert (tmp_path / "out/tables/mine.csv").read_text() == "mine"


def test_the_users_own_readme_is_not_written_over(run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/README.md").write_text("mine")
    with pytest.raises(InputError, match="was not written by replikit"):
        run(two_inputs)
    assert (tmp_path / "out/README.md").read_text() == "mine"
