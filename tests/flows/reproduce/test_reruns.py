"""Only what an edit reaches runs again, and no result is stale."""

import random
import shutil
import subprocess

import pytest

from replikit.flows.runtime.schedule import worker
from replikit.tasks.packages import private_copy

CHAIN = {
    "data/raw.csv": "1\n",
    "data/other.csv": "5\n",
    "1_clean.sh": "mkdir -p temp; sed s/1/2/ data/raw.csv > temp/clean.csv",
    "2_fit.sh": "echo n,$(cat temp/clean.csv) > tables/fit.csv",
    "10_other.sh": "echo m,$(cat data/other.csv) > tables/other.csv",
    "tables/fit.csv": "n,2\n",
    "tables/other.csv": "m,6\n",
}


def test_only_what_an_edit_reaches_runs_again(deposit):
    deposit.write(CHAIN).run()
    assert deposit.started == ["1_clean", "2_fit", "10_other"]
    assert deposit.verdicts == {
        "tables/fit.csv": "identical",
        "tables/other.csv": "differs",
        "temp/clean.csv": "new",
    }
    assert not (deposit.out / "files" / "temp").exists()
    deposit.run("--strict", status=1)
    assert deposit.started == [] and set(deposit.states.values()) == {"cached"}
    deposit.write({"1_clean.sh": CHAIN["1_clean.sh"] + "; echo 1 > tables/more.csv"}).run()
    assert deposit.started == ["1_clean"]
    deposit.write({"data/raw.csv": "7\n", "notes.txt": "new"}).run()
    assert deposit.started == ["1_clean", "2_fit"] and deposit.made("tables/fit.csv") == "n,7\n"
    deposit.write({"1_clean.sh": CHAIN["1_clean.sh"]}).run()
    assert not (deposit.out / "files" / "tables" / "more.csv").exists()


def test_where_reads_do_not_show_everything_counts(deposit, monkeypatch):
    monkeypatch.setattr(private_copy, "sees_reads", lambda _: False)
    monkeypatch.setattr(worker, "_require_same_code", lambda _: None)
    deposit.write(CHAIN).run()
    deposit.run()
    assert deposit.started == []
    deposit.write({"data/other.csv": "6\n"}).run("--strict")
    assert deposit.started == ["1_clean", "2_fit", "10_other"]


@pytest.mark.parametrize(
    ("reader", "expected"),
    [
        ("import os\nfor k in 'ab': n += os.path.exists(f'parts/{k}.csv')", "2"),
        ("import glob\nn = len(glob.glob('parts/*'))", "2"),
        ("try: n = int(open('parts/' + 'b' + '.csv').read())\nexcept OSError: pass", "3"),
    ],
)
def test_a_file_that_appears_reruns_who_looked_for_it(deposit, reader, expected):
    code = f"n = 0\n{reader}\nopen('n.txt', 'w').write(str(n))"
    deposit.write({"parts/a.csv": "1", "1.sh": "true", "2.py": code}).run()
    deposit.write({"1.sh": "echo 3 > parts/b.csv"}).run()
    assert deposit.made("n.txt") == expected


def test_variables_and_files_outside_count(deposit, tmp_path, monkeypatch):
    outside = tmp_path / "secure" / "wages.dat"
    outside.parent.mkdir()
    deposit.write({"a.sh": f"echo $DEPOSIT_N $(cat {outside}) > n.txt"})
    for variable, content in (("1", "2"), ("3", "2"), ("3", "44")):
        monkeypatch.setenv("DEPOSIT_N", variable)
        if not outside.exists() or outside.read_text() != content:
            outside.write_text(content)
        deposit.run()
        assert deposit.made("n.txt") == f"{variable} {content}\n"


def test_after_random_edits_the_outputs_are_those_of_running_by_hand(deposit, tmp_path):
    draw = random.Random(3)

    def script():
        lines = (
            "echo {n} > out/{a}.txt",
            "echo {n} >> out/{a}.txt",
            "if [ -f out/{a}.txt ]; then echo {n} $(cat out/{a}.txt) > out/{b}.txt; fi",
            "rm -f out/{a}.txt",
            "echo {n} $(ls out) > out/{a}.txt",
            "if [ -f out/{a}.txt ]; then mv out/{a}.txt out/{b}.txt; fi",
        )
        names = (draw.sample("pqrs", 2) for _ in range(2))
        filled = (draw.choice(lines).format(a=a, b=b, n=draw.randrange(99)) for a, b in names)
        return "\n".join(["mkdir -p out", *filled])

    deposit.write({f"{n}.sh": script() for n in range(1, 6)})
    for _ in range(8):
        deposit.write({f"{draw.randint(1, 5)}.sh": script() for _ in range(2)}).run()
        shutil.rmtree(by_hand := tmp_path / "by_hand", ignore_errors=True)
        shutil.copytree(deposit.root, by_hand)
        subprocess.run("for n in 1 2 3 4 5; do sh $n.sh; done", shell=True, cwd=by_hand, check=True)
        ours, theirs = (
            {file.name: file.read_text() for file in folder.glob("out/*")}
            for folder in (deposit.out / "files", by_hand)
        )
        assert ours == theirs


def test_independent_scripts_are_due_together_and_a_new_tie_is_noticed(deposit, cluster_options):
    files = {
        "data/x.csv": "1",
        "code/a.sh": "echo a > a.txt",
        "code/b.sh": "echo b $(cat data/x.csv) > b.txt",
    }
    deposit.write(files).run(*cluster_options)
    deposit.write({"code/a.sh": "echo a > a.txt; echo 9 > $(echo data/x.c)sv"})
    deposit.write({"code/b.sh": "echo B $(cat data/x.csv) > b.txt"})
    assert deposit.run("--dry-run").count("would run") == 3  # both, and the tally
    deposit.run(*cluster_options)
    assert deposit.made("b.txt") == "B 9\n"


def test_a_failure_stops_only_what_needs_it_and_resume_goes_on(deposit, cli):
    broken = "import sys; print('row of ' + 'Smith'); import no_such_library"
    files = CHAIN | {"1_clean.py": f"{broken}\nopen('temp/clean.csv', 'w').write('2')"}
    del files["1_clean.sh"]
    told = deposit.write(files).run(status=1)
    assert "row of Smith" in told and "pip install no_such_library" in told
    assert list(deposit.states.values())[:3] == ["failed", "skipped", "computed"]
    assert deposit.verdicts["tables/fit.csv"] == "not_regenerated"
    told = deposit.run("--set", "confidential=true", status=1)
    written = [file.read_text() for file in deposit.out.rglob("*.*")]
    assert not any("Smith" in text for text in (told, *written))
    deposit.write({"1_clean.py": "open('temp/clean.csv', 'w').write('2')"})
    assert cli("resume").status == 0
    assert deposit.states["10_other.sh"] == "cached"
    assert deposit.verdicts["tables/fit.csv"] == "identical"
    assert cli("gc").status == cli("verify").status == 0
    assert cli("export", "reproduce", "1_clean.py", "--to", deposit.out / "clean.csv").status == 0
    assert (deposit.out / "clean.csv").read_text() == "2"
