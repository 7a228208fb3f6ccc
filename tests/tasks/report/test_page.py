from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from replikit.core.record import ExhibitRecord, RunRecord, StepDefinition, StepRecord, Verdict
from replikit.tasks.report.account import Account
from replikit.tasks.report.comparison_view import names_exhibit, unverified_number
from replikit.tasks.report.page import render_report
from replikit.tasks.report.replication_readme import render_readme
from replikit.tasks.report.step_graph import lay_out
from replikit.tasks.report.step_totals import total_steps


def record_of(state="completed", **fields):
    started_at = datetime(2026, 1, 5, tzinfo=UTC)
    return RunRecord(flow="f", run_id="r", state=state, started_at=started_at, **fields)


def defined(name, needs=()):
    return StepDefinition(name=name, description="", source_file="f.py", needs=list(needs))


def report_of(table):
    exhibit = ExhibitRecord(kind="table", name="a b", title="T", files=["tables/a b.csv"])
    return render_report(Account(record_of(exhibits=[exhibit])), {"a b": table}, {})


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ((3, 1, 0, 0, 0), "reproduces 4 of 4 published numbers."),
        (
            (3, 0, 1, 0, 0),
            "reproduces 3 of 4 published numbers. The other 1 is a known difference.",
        ),
        ((3, 0, 0, 0, 2), "3 of 5 published numbers. The other 2 cannot be compared."),
        ((3, 0, 2, 0, 1), "Of the rest, 2 are known differences and 1 cannot be compared."),
        ((999, 0, 0, 1, 0), "differs from the paper in 1 of 1,000 published numbers."),
        ((0, 0, 0, 0, 4), "cannot be compared with the paper's 4 published numbers."),
    ],
)
def test_the_verdict_claims_no_more_than_the_counts(counts, words):
    verification = dict(zip(Verdict, counts, strict=True))
    assert Account(record_of(verification=verification)).verdict.endswith(words)
    assert "failed" in Account(record_of("failed", verification=verification)).verdict


def test_a_run_that_stopped_before_any_step_has_a_report_and_a_readme():
    account = Account(record_of("interrupted", error="Stopped early."))
    assert "Stopped early." in render_report(account, {}, {})
    assert "Stopped early." in render_readme(account)


def test_the_readme_gives_the_times_of_computing_and_not_of_the_cached_run():
    chunks = [
        StepRecord(
            name=f"fit[{n}]",
            step="fit",
            chunk=str(n),
            state="cached",
            computing_seconds=300,
            peak_memory_gb=memory,
        )
        for n, memory in enumerate([1.5, 2.5])
    ]
    readme = render_readme(Account(record_of(seconds=2, wiring=[defined("fit")], steps=chunks)))
    assert "Computing time: 10.0 min" in readme
    assert "Peak memory: 2.5 GB" in readme
    assert "| 10.0 min | cached (2 chunks) |" in readme


def test_a_long_table_is_shown_in_part_with_a_link():
    page = report_of(pd.DataFrame({"km": np.arange(1_000_000) / 7}))
    assert "the first 8 of 1,000,000 rows" in page
    assert 'href="tables/a%20b.csv"' in page
    assert len(page) < 20_000


def test_tables_of_any_shape_and_type_are_shown():
    odd = {
        "day": pd.to_datetime(["2020-03-01", None]),
        "n": pd.array([2**60, None]),
        "l": [[1], []],
    }
    page = report_of(pd.DataFrame(odd, index=pd.Index(["p", "q"], name="row")))
    assert all(f">{text}</td>" in page for text in ("p", "2020-03-01", 2**60, "[1]"))
    assert f">{2**60 + 1}</td>" in report_of(pd.DataFrame({"id": [2**60 + 1], "x": [0.5]}))
    assert ">n</th>" in report_of(pd.DataFrame({"n": []}))
    assert "<table" in report_of(pd.DataFrame())


def test_a_published_exhibit_is_found_by_its_whole_number():
    titles = ["Table 1. A", "Table 1: B", "table 1", "Table 10. C", "Table 1.2. D", "Table 1a"]
    assert [names_exhibit("Table 1", title) for title in titles] == [True] * 3 + [False] * 3


def test_an_exhibit_is_called_unverified_only_if_no_published_name_could_mean_it():
    names = ["2020 Table S1", "Figures 2D and 2E", "Table 10"]
    titles = ["Table S1. A", "Figure 2E. B", "Table 1. C", "Figure 10b. D", "A map"]
    assert [unverified_number(t, names) for t in titles] == ["", "", "Table 1", "Figure 10b", ""]


@given(st.lists(st.sets(st.integers(0, 40), max_size=3), min_size=1, max_size=35))
def test_every_dependency_is_drawn_and_no_rail_runs_through_another_step(choices):
    needs = [{str(n % row) for n in chosen} if row else () for row, chosen in enumerate(choices)]
    wiring = [defined(str(row), sorted(some)) for row, some in enumerate(needs)]
    panels = lay_out(total_steps(record_of(wiring=wiring))).panels
    nodes = [node for panel in panels for node in panel.nodes]
    for panel in panels:
        for node in panel.nodes:
            arriving = {r.start.step.definition.name for r in panel.rails if r.end is node}
            assert arriving == set(node.step.definition.needs)
        for rail in panel.rails:
            assert not any(n.x == rail.start.x and rail.start.y < n.y < rail.end.y for n in nodes)
