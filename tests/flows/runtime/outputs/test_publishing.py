"""Verification, the report and the replication README of real runs of a small study."""

import re
from pathlib import Path

import pandas as pd
import pytest
from browser import open_browser
from markdown_it import MarkdownIt
from schools_study import AWKWARD, write_study

import replikit


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("schools")
    study = write_study(folder)
    return replikit.run(study, folder, folder / "out", workers=0, label=AWKWARD, draw=True)


@pytest.fixture(scope="module")
def page():
    with open_browser() as opened:
        yield opened


@pytest.fixture
def run(tmp_path, cli):
    """Runs the study in `tmp_path`, whose files a test may have altered."""
    study = write_study(tmp_path)
    return lambda *options: cli("run", study, "--out", tmp_path / "out", "--workers", 0, *options)


def verdicts(out):
    return pd.read_csv(f"{out}/tables/verification.csv", dtype={"published": str})


def show(page, out, selector="body"):
    page.goto(Path(out, "report.html").as_uri())
    return page.inner_text(selector)


def test_every_published_number_gets_a_verdict(finished):
    table = verdicts(finished.out)
    assert " ".join(table.columns) == "exhibit cell published ours verdict note source cause"
    assert table.published.tolist() == ["15.0", "40.2", "7.0", "1,250"]
    assert table.ours.tolist() == [15, 40.25, 70, 1250]
    assert table.verdict.tolist() == ["match", "match", "known_difference", "match"]


def test_strict_fails_a_run_only_if_a_number_differs(run, tmp_path, page):
    sound = run("--strict")
    assert sound.status == 0
    assert "4 published numbers: 3 match, 0 rounding, 1 known difference, 0 differs" in sound.output
    (tmp_path / "fees.csv").write_text("fee\n1251\n")
    assert run().status == 0
    strict = run("--strict")
    assert strict.status == 1 and "a published number differs" in strict.output
    assert "differs from the paper in 1 of 4" in show(page, tmp_path / "out", "#verdict")
    marked = page.inner_text("#table-fees tr.differs").split()
    assert marked == ["sum", "1,250", "1,251", "✗", "differs"]


@pytest.mark.parametrize(
    ("setting", "label"), [("synthetic", "Synthetic"), ("stand_in", "Stand-in")]
)
def test_only_the_cells_behind_a_labelled_input_are_not_comparable(
    run, tmp_path, page, setting, label
):
    run("--set", f'{setting}=["pupils"]')
    table = verdicts(tmp_path / "out")
    assert table.verdict.tolist() == ["not_comparable"] * 3 + ["match"]
    assert table.ours[0] == 15 and table.note[0].startswith(label)
    assert label in show(page, tmp_path / "out", "#verdict")
    assert label in page.inner_text("#table-scores .caveat")
    assert label not in page.inner_text("#table-fees")
    assert ("Pupil survey" in page.inner_text("#references")) == (setting == "stand_in")
    assert f"**{label} data" in (tmp_path / "out" / "README.md").read_text(encoding="utf-8")


def test_the_report_names_the_file_that_would_unlock_an_exhibit(run, tmp_path, page):
    (tmp_path / "fees.csv").unlink()
    assert run("--strict").status == 0
    assert "fees.csv" in verdicts(tmp_path / "out").note[3]
    skipped = show(page, tmp_path / "out", "#skipped")
    assert all(text in skipped for text in ("fees.csv", "Table 2. Fees", "total_fees"))


@pytest.mark.parametrize(
    ("fault", "verdict", "problem"),
    [
        ("step", "failed", "ValueError"),
        ("interrupt", "was interrupted", "interrupted"),
        ("exhibit", "failed", "'misfit' should be a DataFrame"),
    ],
)
def test_an_unfinished_run_has_a_report_of_what_was_made(
    run, tmp_path, page, fault, verdict, problem
):
    run()
    assert run("--set", f"fault={fault}").status == 1
    assert f"The run {verdict}" in show(page, tmp_path / "out", "#verdict h2")
    assert problem in page.inner_text(".problems")
    assert "1,250" in page.inner_text("#table-fees")
    assert problem in (tmp_path / "out" / "README.md").read_text(encoding="utf-8")


def test_malformed_published_numbers_are_bad_input_and_leave_no_stale_verdict(run, tmp_path, page):
    run()
    (tmp_path / "published.csv").write_text("exhibit,cell,published\nTable 1,north,many\n")
    result = run()
    assert result.status == 2 and "published.csv, line 2" in result.output
    assert "Verification:" not in result.output
    assert not (tmp_path / "out" / "tables" / "verification.csv").exists()
    assert "published.csv, line 2" in show(page, tmp_path / "out", "#verdict")


def test_the_report_tells_the_whole_run_with_the_verdict_first(finished, page):
    assert "reproduces 3 of 4" in show(page, finished.out, "main > :first-child")
    assert "7.0\t70.000\t△ known difference" in page.inner_text("#table-scores .comparison")
    assert "No published number is known" in page.inner_text("#figure-scores")
    sample = page.inner_text("#sample")
    assert "pupils\t6\t1\t5" in sample and "rows\t10\t2\t8" in sample
    changed = page.locator(".changed td:first-child").all_inner_texts()
    assert changed == ["label", "draw"]
    drawn = page.locator("#steps svg .name").all_text_contents()
    assert drawn == [step.name for step in finished.wiring]
    assert finished.inputs[0].sha256 in page.inner_text("#inputs")
    assert f"pandas {pd.__version__}" in page.inner_text("#versions")
    references = page.inner_text("#references")
    assert "The paper on schools" in references and "Fee register" in references
    assert "pupil900" not in page.content()


def test_the_report_needs_no_other_file_and_runs_no_text(finished, page):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    show(page, finished.out)
    assert [url for url in requested if not url.startswith("data:")] == [page.url]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True]
    assert page.locator("script").count() == 0
    for part in ("h1", "#verdict", "#table-scores table", "#warnings", "#sample", "#settings"):
        assert AWKWARD in page.inner_text(part)
    dead_links = """[...document.querySelectorAll('a[href^="#"]')]
        .filter(link => !document.getElementById(link.hash.slice(1))).length"""
    assert page.evaluate(dead_links) == 0


@pytest.mark.parametrize(("media", "width"), [("screen", 360), ("print", 680), ("screen", 1200)])
def test_the_page_fits_a_phone_a_sheet_of_paper_and_a_desktop(finished, page, media, width):
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 900})
    show(page, finished.out)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    # Three stars that wrap are drawn over each other, and read as one.
    stars = page.locator("td.n sup").first
    assert stars.evaluate("sup => sup.scrollWidth / parseFloat(getComputedStyle(sup).fontSize)") > 1


def test_the_readme_has_the_eight_sections_and_keeps_text_as_text(finished):
    readme = Path(finished.out, "README.md").read_text(encoding="utf-8")
    html = MarkdownIt().enable("table").render(readme)
    assert re.findall(r"<h2>(\d)\.", html) == list("12345678")
    assert "<script>" not in html and "<em>" not in html and "pupil900" not in html
    title = "Table 1. &lt;script&gt;alert(1)&lt;/script&gt; R&amp;D 5% a_b_c | *x*"
    cells = [title, "<code>join_statistics</code> in <code>study.py</code>"]
    assert "\n".join(f"<td>{cell}</td>" for cell in cells) in html
    assert "<code>seed</code> is 7" in html and "Pupil survey, wave 1." in html


def test_plan_parquet_refuses_a_step_without_chunks(cli, tmp_path):
    study = tmp_path / "whole.py"
    study.write_text(
        "import pandas as pd\n"
        "import replikit\n"
        "@replikit.step\n"
        "def rows():\n"
        "    return pd.DataFrame({'x': [1, 2]})\n"
        "def wire(plan, settings):\n"
        "    plan.parquet('rows', plan.step(rows), 'Rows')\n"
        "flow = replikit.Flow('whole', 'Whole', wire)\n"
    )
    ended = cli("run", study, "--out", tmp_path / "out", "--workers", 0)
    assert ended.status == 1 and "'rows' should be a list from a step" in ended.output
