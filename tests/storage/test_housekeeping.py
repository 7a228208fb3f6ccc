from services import wait_for
from troubled import UNDISTURBED


def objects(home):
    return {file for file in (home / "store").rglob("*") if file.is_file()}


def test_verify_names_a_damaged_result_and_the_next_run_mends_it(study, cli, home):
    cli(*study.command, "--workers", 0)
    assert cli("verify").status == 0
    (file,) = home.rglob(study.record["exhibits"][0]["stored"]["object"])
    file.write_bytes(file.read_bytes()[::-1])
    found = cli("verify")
    assert found.status == 1
    assert "troubled: stack" in found.output
    cli(*study.command, "--workers", 0)
    assert cli("verify").status == 0
    assert study.table == UNDISTURBED


def test_gc_frees_old_results_and_keeps_what_kept_runs_use(study, cli, home):
    cli(*study.command, "--workers", 0, "--set", "power=3")
    cli(*study.command, "--workers", 0)
    before = objects(home)
    assert "5 results, and the records of 1 runs" in cli("gc", "--keep", 1, "--dry-run").output
    cli("gc")
    assert objects(home) == before
    cli("gc", "--keep", 1)
    assert len(objects(home)) == len(before) - 4  # 1 to any power is one object
    cli(*study.command, "--workers", 0)
    assert set(study.states().values()) == {"cached"}
    cli("gc", "--keep", 0)
    assert objects(home) == set()


def test_gc_spares_a_live_run(study, cli, home):
    study.order("hang-4")
    with study.started(*study.command, "--workers", 0) as process:
        wait_for(lambda: study.calls == [1, 2, 3, 4])
        before = objects(home)
        assert "is at work" in cli("gc", "--keep", 0).output
        assert objects(home) == before
        study.calm()
        assert process.wait(60) == 0
    assert study.table == UNDISTURBED
