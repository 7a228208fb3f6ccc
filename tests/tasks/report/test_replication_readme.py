from datetime import UTC, datetime

from replikit.core.record import ExhibitRecord, RunRecord, StepDefinition
from replikit.tasks.report.account import Account
from replikit.tasks.report.replication_readme import render_readme


def test_an_exhibit_is_credited_to_the_nearest_estimator():
    needs = {"first_stage": [], "fit": ["first_stage"], "adjust": ["fit"], "count": []}
    wiring = [
        StepDefinition(
            name=name,
            description="",
            source_file=f"{name}.py",
            needs=before,
            function=f"do_{name}",
            estimator=name in ("first_stage", "fit"),
        )
        for name, before in needs.items()
    ]
    exhibits = [ExhibitRecord(kind="table", name=s, title=s, step=s) for s in ("adjust", "count")]
    when = datetime(2026, 1, 5, tzinfo=UTC)
    record = RunRecord(
        flow="f", run_id="r", state="completed", started_at=when, wiring=wiring, exhibits=exhibits
    )
    readme = render_readme(Account(record))
    assert "| adjust | `do_fit` in `fit.py` | `adjust` |" in readme
    assert "| count | `do_count` in `count.py` | `count` |" in readme
