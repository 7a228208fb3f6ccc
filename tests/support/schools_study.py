"""A small study with published numbers, whose every text is awkward to print."""

from pathlib import Path

import pandas as pd

from replikit import (
    Column,
    Flow,
    FlowSettings,
    PrintedTable,
    Source,
    assumed,
    count_rows,
    each,
    new_figure,
    read_table,
    step,
    warn,
)

AWKWARD = "<script>alert(1)</script> R&D 5% a_b_c | *x*"
PUPILS = Source(f"Pupils {AWKWARD}", citation="Pupil survey, wave 1.", confidential=True)
FEES = Source("School fees", citation="Fee register.")


class SchoolSettings(FlowSettings):
    highest_score: float = assumed(100.0)
    """Scores above this are typing errors."""
    label: str = "plain"
    """A name for the run."""
    seed: int = 7
    draw: bool = False
    fault: str = ""


@step
def keep_valid(file, highest_score):
    """Drop the scores that cannot be."""
    pupils = read_table(file, [Column("id"), Column("school"), Column("score", "number")])
    valid = pupils[pupils["score"] <= highest_score]
    count_rows(f"score is valid {AWKWARD}", len(pupils), len(valid), "pupils")
    warn(f"Odd {AWKWARD}")
    return valid


@step
def summarise(pupils, statistic, fault):
    if statistic == "max" and fault == "step":
        raise ValueError("no maximum")
    if statistic == "max" and fault == "interrupt":
        raise KeyboardInterrupt
    count_rows("is summarised", len(pupils), len(pupils) - 1)
    return pupils.groupby("school")["score"].agg(statistic).rename(statistic).to_frame()


@step
def join_statistics(parts):
    return pd.concat(parts, axis=1).reset_index()


@step
def print_scores(scores):
    rows = [[row.school, *[f"{row.mean:.4f}***"] * 14] for row in scores.itertuples()]
    return PrintedTable([["School", *["Mean"] * 14]], [["Panel A"], *rows], [f"Note {AWKWARD}"])


@step
def score_cells(scores):
    return pd.DataFrame({"exhibit": "Table 1", "cell": scores["school"], "ours": scores["mean"]})


@step
def total_fees(file):
    return pd.DataFrame({"exhibit": ["Table 2"], "cell": "sum", "ours": read_table(file).fee.sum()})


@step
def draw_scores(scores):
    figure, axes = new_figure(width_in=6, height_in=1)
    axes.plot(scores["mean"])
    return figure


def wire(plan, settings):
    plan.remark(f"Remark {AWKWARD}")
    file = plan.input("pupils", "pupils.csv", source=PUPILS)
    pupils = plan.step(keep_valid, file=file, highest_score=settings.highest_score)
    parts = plan.step(
        summarise, pupils=pupils, statistic=each(["mean", "max"]), fault=settings.fault
    )
    scores = plan.step(join_statistics, parts=parts)
    printed = plan.step(print_scores, scores=scores)
    plan.table("scores", scores, f"Table 1. {AWKWARD}", printed=printed, caption=AWKWARD)
    if settings.fault == "exhibit":
        plan.table("misfit", printed, "Not a table")
    if settings.draw:
        plan.figure("scores", plan.step(draw_scores, scores=scores), "Figure 1. Scores")
    plan.compare(plan.step(score_cells, scores=scores), "Table 1")
    fees = plan.step(total_fees, file=plan.input("fees", "fees.csv", source=FEES))
    plan.table("fees", fees, "Table 2. Fees")
    plan.compare(fees, "Table 2")


flow = Flow(
    "schools",
    f"Schools {AWKWARD}",
    wire,
    SchoolSettings,
    summary=f"Summary {AWKWARD}",
    citation="The paper on schools, 2020.",
    published=Path(__file__).with_name("published.csv"),
)


def write_study(folder):
    """A copy of this study with its data. The mean scores are 15, 40.25 and 70."""
    folder.mkdir(exist_ok=True)
    (folder / "study.py").write_bytes(Path(__file__).read_bytes())
    scores = [("north", 10), ("north", 20), ("south", 30), ("south", 50.5), (AWKWARD, 70)]
    rows = [f"pupil{9000 + n},{school},{x}" for n, (school, x) in enumerate([*scores, ("n", 999)])]
    (folder / "pupils.csv").write_text("\n".join(["id,school,score", *rows]))
    (folder / "fees.csv").write_text("fee\n1000\n250\n")
    (folder / "published.csv").write_text(
        "exhibit,cell,published,source,expected,note\n"
        "Table 1,north,15.0,p. 3,,\n"
        "Table 1,south,40.2,p. 3,,\n"
        f"Table 1,{AWKWARD},7.0,p. 3,70.0,Misprint {AWKWARD}\n"
        'Table 2,sum,"1,250",p. 4,,\n'
    )
    return folder / "study.py"
