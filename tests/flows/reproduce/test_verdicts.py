"""No shipped file passes as regenerated, and the package is never written to."""

import io
import os
import signal
import subprocess
import sys
import time
import zipfile

import psutil
import pytest

import replikit


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_what_is_not_computed_is_not_regenerated(deposit):
    table = "b,0.5\n"
    shipped = {f"tables/{name}.csv": f"{name},0.5\n" for name in "abcdefg"}
    code = """
        import os, pathlib, shutil, zipfile
        if not os.path.exists("tables/a.csv"):
            open("tables/a.csv", "w").write("a,0.7")
        shutil.copy("assets/b.csv", "tables/b.csv")
        zipfile.ZipFile("assets/all.zip").extractall("tables")
        os.symlink("../assets/d.csv", "tables/d.csv")
        open("tables/e.csv", "w", newline="\\r\\n").write(open("assets/e.csv").read())
        name = "".join(["f", "it"]) + os.extsep + "csv"
        if os.path.exists(name):
            pathlib.Path(name).touch()
        """
    assets = {"assets/b.csv": table, "assets/d.csv": "d,0.5\n", "assets/e.csv": "e,0.5\n"}
    assets["assets/all.zip"] = zipped({"c.csv": "c,0.5\n"})
    deposit.write(shipped | assets | {"fit.csv": "1\n", "a.py": code}).run()
    verdicts = deposit.verdicts
    assert verdicts.pop("tables/a.csv") == "differs"
    assert set(verdicts.values()) == {"not_regenerated"} and len(verdicts) == 7
    assert "copied it from assets/b.csv" in deposit.outputs.note["tables/b.csv"]
    assert [file.name for file in (deposit.out / "files").rglob("*.csv")] == ["a.csv"]


@pytest.mark.parametrize(
    "reading",
    [
        "open('results/slow.csv').read()",
        "open(os.path.join('results', 'wols'[::-1] + os.extsep + 'csv')).read()",
        "''.join(open(f).read() for f in glob.glob('results/*'))",
    ],
)
def test_what_no_script_makes_is_put_back_and_said(deposit, reading):
    files = {"results/slow.csv": "4", "tables/t.tex": "8", "tables/u.tex": "9"}
    files["1.py"] = (
        f"import glob, os\nn = int({reading} or 0)\nopen('tables/t.tex', 'w').write(str(2 * n))"
    )
    files["2.sh"] = "echo $(($(cat tables/t.tex) + 1)) > tables/u.tex"
    deposit.write(files).run()
    assert list(deposit.verdicts.values()) == ["not_regenerated", "identical", "same_numbers"]
    assert deposit.outputs.note.str.contains("rests on the shipped results/slow.csv").sum() == 2
    deposit.write({"results/slow.csv": "5"}).run()
    assert deposit.made("tables/u.tex") == "11\n"


def test_a_guard_on_a_computed_name_skips_nothing(deposit):
    code = """
        import os
        for name in ("means", "sds"):
            if not os.path.exists(name + ".csv"):
                open(name + ".csv", "w").write(open("panel.csv").read() + "0")
        """
    deposit.write({"a.py": code, "panel.csv": "1", "means.csv": "10", "sds.csv": "9"}).run()
    assert deposit.verdicts == {"means.csv": "identical", "sds.csv": "differs"}


def test_what_cannot_be_downloaded_is_put_back(deposit):
    code = """
        import os
        def download(): raise ConnectionError
        if not os.path.exists("data/rates.csv"):
            text = download()
            open("data/rates.csv", "w").write(text)
        open("t.tex", "w").write(open("data/rates.csv").read() + "%")
        """
    deposit.write({"a.py": code, "data/rates.csv": "1"}).run()
    assert "rests on the shipped data/rates.csv" in deposit.outputs.note["t.tex"]


def test_a_table_that_is_read_and_saved_again_is_not_regenerated(deposit):
    code = (
        "text = open('tables/t.csv').read()\nopen('tables/t.csv', 'w').write(text.replace(' ', ''))"
    )
    deposit.write({"a.py": code, "tables/t.csv": "a, 1\n"}).run()
    assert deposit.verdicts == {"tables/t.csv": "not_regenerated"}


def test_a_script_that_names_the_package_itself_runs_in_the_copy(deposit):
    code = f"import os\nos.chdir({str(deposit.root)!r})\nopen('data/x.csv', 'w').write('spoilt')"
    deposit.write({"a.py": code, "data/x.csv": "1"}).run()


def test_inside_the_package_nothing_is_written_there(deposit, cli, monkeypatch):
    before = deposit.write({"a.sh": "exit 3"}).contents()
    monkeypatch.delenv("REPLIKIT_HOME")
    monkeypatch.chdir(deposit.root)
    assert cli("reproduce", ".", "--workers", 0).status == 1
    assert "a.sh" in cli("resume").output
    assert cli("reproduce", ".", "--out", "here").status == 2
    assert deposit.contents() == before
    assert (deposit.root.parent / "results" / "reproduce" / "report.html").exists()


def test_a_zip_runs_and_cannot_write_outside(deposit, tmp_path):
    deposit.write({"unused": ""})
    files = {"paper/run.sh": "./code/a.sh\r\n", "paper/code/a.sh": "#!/bin/sh\necho 1 > t1.tex"}
    (archive := tmp_path / "p.zip").write_bytes(zipped(files | {"paper/t1.tex": "1\n"}))
    done = replikit.reproduce(archive, deposit.out, workers=0, strict=True)
    assert done.outputs["identical"] == 1 and list(done.result("compare.outputs").path) == [
        "t1.tex"
    ]
    archive.write_bytes(zipped(files | {"../escaped.sh": ""}))
    assert "outside the archive" in deposit.run(package=archive, status=2)


def gone(pid_file):
    deadline = time.time() + 10
    while time.time() < deadline:
        try:
            if psutil.Process(int(pid_file.read_text())).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False


def test_a_script_that_hangs_is_ended_with_its_children(deposit, tmp_path):
    hang = f"(setsid sh -c 'echo $$ > {tmp_path}/pid; exec sleep 60' &); sleep 60"
    told = deposit.write({"1.sh": hang, "2.sh": "true"}).run("--set", "timeout_s=1", status=1)
    assert "ended after 1 s" in told and deposit.started == ["1", "2"] and gone(tmp_path / "pid")


def test_jobs_in_the_background_are_waited_for(deposit):
    deposit.write({"a.sh": "(sleep 0.3; echo 1 > t.tex) &"}).run()
    assert deposit.verdicts == {"t.tex": "new"}


def test_a_script_does_not_outlive_a_killed_run(tmp_path):
    code = (
        "from pathlib import Path; from replikit.tasks.packages.processes import run_program; "
        "run_program(['sh', '-c', 'sleep 60 & sleep 0.3; echo $! > p; mv p pid; wait'], "
        "Path(), Path('log'))"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as run:
        while not (tmp_path / "pid").exists() and run.poll() is None:
            time.sleep(0.05)
        os.kill(run.pid, signal.SIGKILL)
    assert gone(tmp_path / "pid")


def test_twice_shows_randomness_and_the_paper_is_searched(deposit, tmp_path):
    from matplotlib.figure import Figure

    figure = Figure()
    figure.text(0.1, 0.5, "Effect \N{MINUS SIGN}0.12 (0.045) 1,204 and 0.77")
    figure.savefig(tmp_path / "paper.pdf")
    code = """
        import random
        open("draw.csv", "w").write(f"x\\n{random.random() + 5}\\n")
        open("fit.csv", "w").write("term,b,se,n,r2\\neffect,-0.1234,0.0449,1204,-0.77\\n")
        """
    deposit.write({"a.py": code}).run("--twice", "--paper", tmp_path / "paper.pdf")
    outputs = deposit.outputs
    assert outputs.stable.to_dict() == {"draw.csv": "no", "fit.csv": "yes"}
    assert outputs.in_paper.to_dict() == {"draw.csv": 0, "fit.csv": 0.75}
    assert outputs.page["fit.csv"] == 1 and "Not found in the paper on page 1" in deposit.report


def test_text_stays_text_and_other_files_are_left_alone(deposit):
    evil = "<img src=x onerror=alert(1)>"
    files = {f"{evil}.sh": b"echo '<script>1</script>,2' > tables/=a.csv; echo '<b>x' >&2; false"}
    deposit.write(files | {"tables/=a.csv": "<script>1</script>,3"}).run(status=1)
    for text in (deposit.report, (deposit.out / "README.md").read_text()):
        assert "<script" not in text and evil not in text and "<b>x" not in text
    (mine := deposit.out / "files" / "mine.txt").write_text("mine")
    assert "not written by replikit" in deposit.write({"z.sh": "echo 1 > mine.txt"}).run(status=2)
    assert mine.read_text() == "mine"


def test_the_demo_has_one_table_that_differs(cli, home, tmp_path):
    ran = cli("demo", "reproduce", "--out", tmp_path / "out", "--workers", 0)
    assert ran.status == 0 and "3 of 4 shipped outputs came out again; 1 differs." in ran.output
    assert "Synthetic data" in (tmp_path / "out" / "tables" / "outputs.csv").read_text()
