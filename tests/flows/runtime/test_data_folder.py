import zipfile
from pathlib import Path

import pandas as pd
import pytest

import replikit
from replikit import Flow, InputError, step
from replikit.flows.runtime.commands.check import check_inputs
from replikit.flows.runtime.request import Request


@step
def tabulate(file):
    return pd.DataFrame({"text": [file.read_text() if file else "no file"]})


def wire(plan, settings):
    for name, pattern in {"a": "**/a.txt", "b": "Raw data/b.txt"}.items():
        plan.table(name, plan.step(tabulate, name, file=plan.input(name, pattern)), name)
    plan.table("model", plan.step(tabulate, "model", file=None), "Needs no file")


FLOW = Flow("zipped", "Zipped", wire)


def zip_of(file, members):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return file


def texts(data, out):
    record = replikit.run(FLOW, data=data, out=out, workers=0)
    made = [exhibit.name for exhibit in record.exhibits if exhibit.files]
    findings = check_inputs(Request(FLOW, str(data)))
    assert (findings.possible, findings.problems) == (made, {})
    return [pd.read_csv(out / f"tables/{name}.csv").text[0] for name in made], record


def test_a_zip_is_read_like_its_folder_and_kept_while_a_run_needs_it(tmp_path, home, cli):
    for b in ("old", "new"):
        members = [("V1/top/x/a.txt", "A"), ("V1\\top\\Raw-data\\B.txt", b)]
        found, record = texts(zip_of(tmp_path / "p.zip", members), tmp_path / "out")
        assert found == ["A", b, "no file"]
    assert cli("gc", "--keep", 1).status == 0
    assert list(home.glob("archives/*/")) == [Path(record.data).parents[1]]


def test_a_zip_keeps_its_label(tmp_path, home):
    replikit.mark_files(tmp_path, replikit.Provenance.SYNTHETIC, "p.zip")
    _, record = texts(zip_of(tmp_path / "p.zip", [("a.txt", "A")]), tmp_path / "out")
    assert record.exhibits[0].caveat.startswith("Synthetic")


def test_what_needs_no_file_is_made_from_an_empty_folder(tmp_path, home):
    (tmp_path / "empty").mkdir()
    found, record = texts(tmp_path / "empty", tmp_path / "out")
    assert found == ["no file"]
    assert "No input file was found" in record.remarks[0]


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ([("../a.txt", "A")], "outside the archive"),
        ([("a.txt", "A"), ("./a.txt", "B")], "would replace another file"),
        ([("a", "A"), ("a/b.txt", "B")], "would replace another file"),
        ([("a.txt", bytes(65 << 20))], "unpacks to more than 64 MB"),
    ],
    ids=["outside", "twice", "file and folder", "too large"],
)
def test_an_unsound_zip_is_refused_and_leaves_nothing(tmp_path, home, members, words):
    with pytest.raises(InputError, match=words):
        texts(zip_of(tmp_path / "p.zip", members), tmp_path / "out")
    assert list(home.glob("archives/*/")) == []


def test_a_damaged_zip_is_refused(tmp_path, home):
    file = zip_of(tmp_path / "p.zip", [("a.txt", "A" * 999)])
    whole = file.read_bytes()
    for content in (whole[:-30], whole[:36] + b"??" + whole[38:]):
        file.write_bytes(content)
        with pytest.raises(InputError, match=r"p\.zip .*truncated"):
            texts(file, tmp_path / "out")


def test_a_zip_that_opens_with_the_mark_of_a_split_archive(tmp_path):
    file = zip_of(tmp_path / "a.zip", [("a.csv", "x,y\n1,2\n")])
    file.write_bytes(b"PK\x07\x08" + file.read_bytes())
    assert replikit.read_table(file).shape == (1, 2)
