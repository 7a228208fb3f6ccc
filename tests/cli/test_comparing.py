import shutil

import pytest
from schools_study import write_study

import replikit


@pytest.fixture
def run(tmp_path, home):
    """Runs the study in `tmp_path / "study"`, and gives the run's id."""
    study = write_study(tmp_path / "study")

    def call(data=study.parent, **settings):
        return replikit.run(study, data, tmp_path / "out", workers=0, **settings).run_id

    return call


def edit(file, old, new):
    file.write_text(file.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")


def test_a_changed_assumption_shows_with_the_cells_that_it_moved(run, cli):
    runs = run(), run(highest_score=50)
    result = cli("diff", *runs)
    lines = [" ".join(line.split()) for line in result.output.splitlines()]
    assert result.status == 0
    assert {"highest_score 100.0 -> 50.0", "Inputs: the same", "Code: the same"} < set(lines)
    assert {"scores 2 cells moved; 1 row removed", "The same: fees"} < set(lines)
    assert lines[-2:] == [
        "-40.6% 50.5 30 scores max school=south",
        "-25.5% 40.25 30 scores mean school=south",
    ]
    assert "(1 of 2;" in cli("diff", *runs, "--top", 1).output
    assert "south" not in cli("diff", *runs, "--table", "fees").output
    assert "Did you mean 'fees'?" in cli("diff", *runs, "--table", "fee").output


def test_changed_code_and_inputs_are_named_but_a_moved_file_is_not(run, cli, tmp_path):
    first = run()
    moved = shutil.copytree(tmp_path / "study", tmp_path / "moved")
    same = cli("diff", first, run(moved)).output
    assert "Inputs: the same" in same and "no cell moved in the 2" in same

    edit(tmp_path / "study" / "study.py", ".fee.sum()", ".fee.sum() + 1e-7")
    edit(moved / "pupils.csv", "pupil9000", "pupil8000")
    changed = cli("diff", first, run(moved)).output
    assert "Code:\n  total_fees  changed, in study.py or in what it calls\nVersions" in changed
    assert "Inputs:\n  pupils  provided, sha256" in changed
    assert "1250.0000001" in changed and "pupil8" not in changed


def test_what_cannot_be_compared_is_said(run, cli, tmp_path, home):
    first = run()
    (tmp_path / "study" / "fees.csv").unlink()
    second = run(highest_score=50, synthetic=["pupils"])
    for stored in home.rglob("*.parquet"):
        stored.unlink()
    output = cli("diff", first, second).output
    assert "made in the first run only" in output and "no longer stored" in output
    assert "no cell moved" not in output
    assert "second run: Synthetic data" in output


def test_an_unknown_run_or_two_flows_are_refused(run, cli, tmp_path):
    first = run()
    assert cli("diff", first, "nonesuch").status == 2
    edit(tmp_path / "study" / "study.py", '"schools",', '"colleges",')
    refused = cli("diff", first, run())
    assert refused.status == 2 and "two runs of one flow" in refused.output
