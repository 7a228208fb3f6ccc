import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from layouts import made_as_checked, zipped
from mirror import serving
from mongolia_files import copy_package, rewrite, write_random_package

import replikit
from replikit.flows.attanasio2015 import flow
from replikit.flows.runtime.commands.check import check_inputs
from replikit.flows.runtime.commands.fetch import Fetcher
from replikit.flows.runtime.request import Request
from replikit.tasks.attanasio2015.exhibits.cells import CELL_KEYS

TABLES = [*"123456789", "A3"]


def run(out, data=None, **settings):
    return replikit.run("attanasio2015", data=data, out=out, workers=0, **settings)


def table(record, name):
    return pd.read_csv(f"{record.out}/tables/{name}.csv", dtype=str, keep_default_na=False)


def assert_whole_checklist(record):
    cells = table(record, "cells")
    assert not cells.duplicated(CELL_KEYS).any()
    assert cells.table.unique().tolist() == TABLES
    effects = cells[(cells.statistic == "coef") & cells.term.isin(["group", "indiv", "GF"])]
    assert effects.groupby("term").size().to_dict() == {"group": 53, "GF": 51, "indiv": 6}
    assert (cells.statistic == "mean_diff").sum() == 49
    assert cells.statistic.str.startswith("chi2").sum() == 10
    assert (cells.statistic == "rw_level").sum() == 54
    last_steps = table(record, "stepdown").groupby(["family", "level"]).last()
    assert len(last_steps) == 8 * 3
    rejected = last_steps.rejected.str.split().str.len()
    assert ((rejected == 0) | (rejected == last_steps.active.astype(int))).all()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return run(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="module")
def package(shared_data):
    return shared_data / "attanasio2015"


@pytest.fixture(scope="module")
def real(package, tmp_path_factory):
    """From the files as `replikit fetch` brings them."""
    folder = tmp_path_factory.mktemp("mongolia")
    files = {one.url: (package / one.path).read_bytes() for one in flow.downloads}
    with serving(files) as mirror:
        assert not Fetcher(folder, mirror.url).fetch(flow.downloads).failed
    return run(tmp_path_factory.mktemp("real"), folder)


@pytest.fixture(scope="module")
def damaged_package(package, tmp_path_factory):
    """One column altered, one column lost and one file lost."""
    root = tmp_path_factory.mktemp("package")
    files = copy_package(package / "Analysis files", root)
    rewrite(files["enterprises"], lambda rows: rows.assign(profit=rows.profit * 1.5))
    rewrite(files["debt"], lambda rows: rows.drop(columns="def2_x"))
    files["labour_supply"].unlink()
    return root


@pytest.fixture(scope="module")
def damaged(damaged_package, tmp_path_factory):
    return run(tmp_path_factory.mktemp("damaged"), damaged_package)


def test_the_demo_makes_every_table_and_labels_it(demo):
    assert_whole_checklist(demo)
    assert {step.state for step in demo.steps} <= {"computed", "cached"}
    assert table(demo, "cells").data_note.str.contains("synthetic", case=False).all()


def test_synthetic_inputs_give_no_match(demo):
    verification = table(demo, "verification")
    assert set(verification.verdict) == {"not_comparable"}
    assert ((verification.published != "") & (verification.ours != "")).sum() == 660


def test_more_draws_reuse_those_already_made(demo, tmp_path):
    more = run(tmp_path, stepdown={"draws": 1200})
    computed = [step for step in more.steps if step.state == "computed"]
    assert [step.chunk for step in computed if step.chunk] == ["1001-1500"] * 7
    assert not any(step.name.startswith("estimate") for step in computed)
    earlier, later = (record.result("stepdown_table2").draws for record in (demo, more))
    assert len(later) == 1200
    pd.testing.assert_frame_equal(later[:1000], earlier, check_exact=True)


def test_the_real_data_give_every_reference_value(real, package):
    assert_whole_checklist(real)
    reference = pd.read_csv(package / "published.csv", dtype=str, keep_default_na=False)
    both = reference.merge(table(real, "cells"), how="left", on=CELL_KEYS).set_index(CELL_KEYS)
    statistic = both.index.get_level_values("statistic")
    levels = both[statistic == "rw_level"]
    assert levels.value.to_dict() == levels.reestimate.to_dict()
    exact = both[~statistic.str.startswith("rw_")][["value", "reestimate"]].astype(float)
    assert exact.value.to_dict() == pytest.approx(exact.reestimate.to_dict(), rel=1e-4, abs=0)
    ours, theirs = both[statistic == "rw_p"][["value", "reestimate"]].astype(float).to_numpy().T
    simulation_error = np.sqrt(theirs * (1 - theirs) * (1 / 1000 + 1 / 10_000))
    assert (abs(ours - theirs) <= 3.5 * simulation_error + 1 / 1000).all()


def test_the_real_data_match_the_paper(real):
    verification = table(real, "verification")
    tally = verification.verdict.value_counts().to_dict()
    assert tally == {"match": 633, "rounding": 10, "known_difference": 17}
    assert "not public" not in Path(real.out, "README.md").read_text("utf-8")
    apart = "17 known difference (8 cause shown, 9 cause unknown)"
    assert apart in Path(real.out, "README.md").read_text("utf-8")
    assert "<b>9</b> ?&nbsp;cause unknown" in Path(real.out, "report.html").read_text("utf-8")


def test_an_altered_column_differs_in_the_right_tables_only(damaged):
    differing = table(damaged, "verification").query("verdict == 'differs'")
    assert set(differing.exhibit) == {"Table 3", "Table 4"}
    assert differing.cell.str.contains("scaled_profit:").all()


def test_missing_files_and_columns_lose_only_their_own_cells(real, damaged):
    whole, partial = table(real, "cells"), table(damaged, "cells")
    lost = (
        whole.outcome.str.startswith("hours")
        | (whole.outcome == "dum_default")
        | (whole.outcome.str.startswith("share") & (whole.spec == "romano_wolf"))
    )
    expected = whole[~lost].reset_index(drop=True)
    pd.testing.assert_frame_equal(partial[CELL_KEYS], expected[CELL_KEYS])
    unaltered = ~expected.table.isin(["3", "4"])
    pd.testing.assert_frame_equal(partial[unaltered], expected[unaltered])

    skipped = {step.name: step.reason for step in damaged.steps if step.state == "skipped"}
    assert "Labour Supply.dta" in skipped["estimate_table5"]
    told = Path(damaged.out, "run.json").read_text(encoding="utf-8")
    assert "Supply.dta is absent. It is needed for Table 5; Table 7 (columns 2, 3, 4)." in told
    assert "Table 2 lacks column A6: Followup/Debt.dta has no column 'def2_x'." in told


def test_check_names_what_is_lost_and_what_is_left(damaged_package, cli):
    result = cli("check", "attanasio2015", "--data", str(damaged_package))
    assert result.status == 2
    assert "no column 'def2_x', needed for Table 2 (column A6)." in result.output
    possible = next(line for line in result.output.splitlines() if line.startswith("Can be made"))
    assert "table3" in possible and "table5" not in possible


@pytest.fixture(scope="module")
def random_package(tmp_path_factory):
    root = tmp_path_factory.mktemp("random")
    write_random_package(root)
    return root


@pytest.mark.parametrize(
    ("top", "hyphens", "as_zip"),
    [
        ("Analysis files", False, False),
        ("113597-V1/Analysis files", True, True),
        ("113597-V2", False, True),
    ],
)
def test_the_authors_folders_give_every_table(random_package, tmp_path, top, hyphens, as_zip):
    """The whole package is public."""
    data = tmp_path / "download"
    others = ["do-files/Additional do-files/a.do", "Multiple hypothesis testing/do-files/b.do"]
    files = {file.relative_to(random_package): file for file in random_package.rglob("*.dta")}
    for name, file in (files | dict.fromkeys(others, __file__)).items():
        target = data / re.sub("[ ,]" if hyphens else "^$", "-", f"{top}/{name}")
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)
    made = made_as_checked("attanasio2015", zipped(data) if as_zip else data, tmp_path / "out")
    assert {f"table{number}" for number in TABLES} | {"double_differences", "stepdown"} <= made


def test_the_demo_opens_with_what_it_shows_and_the_real_commands(demo, cli):
    report = Path(demo.out, "report.html").read_text("utf-8").partition("<nav")[0]
    ended = cli("demo", "attanasio2015", "--out", demo.out, "--workers", 0).output
    for text in (report, ended):
        assert "made-up trial" in " ".join(text.split())
        assert "replikit fetch attanasio2015 data" in text
        assert "not comparable" not in text
    assert ended.endswith("replikit run attanasio2015 --data data\n")


def test_check_rules_out_what_a_lost_column_stops_and_refuses_what_run_would(
    random_package, tmp_path
):
    files = copy_package(random_package, tmp_path)
    rewrite(files["income"], lambda rows: rows.drop(columns="hahl"))
    rewrite(files["baseline_debt"], lambda rows: rows.assign(loan="yes"))
    findings = check_inputs(Request("attanasio2015", str(tmp_path)))
    assert [name for name in findings.possible if name.startswith("table")] == ["table9"]
    assert "holds text in column 'loan'" in findings.problems["baseline_debt"]


@pytest.mark.parametrize("first_is_absent", [False, True])
def test_check_rules_out_what_several_gaps_stop_together(first_is_absent, random_package, tmp_path):
    files = copy_package(random_package, tmp_path)
    rewrite(files["all_loans"], lambda rows: rows.drop(columns="noinstal2"))

    rewrite(files["first_loans"], lambda rows: rows.drop(columns="noinstal2"))
    if first_is_absent:
        files["first_loans"].unlink()
    possible = check_inputs(Request("attanasio2015", str(tmp_path))).possible
    assert "table8" in possible and "table9" not in possible
