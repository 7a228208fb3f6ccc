"""The exhibits that gather several of the paper's tables."""

from ... import Plan, Ref
from ...core.refs import any_of
from ...tasks.attanasio2015.exhibits import cells, figures, tables


def wire_summaries(
    plan: Plan, balance: Ref, impacts: list[tuple[Ref, Ref]], probits: list[Ref]
) -> None:
    summary = plan.step(
        cells.gather_impacts,
        estimates=any_of([stepdown["estimates"] for _, stepdown in impacts]),
        steps=any_of([stepdown["steps"] for _, stepdown in impacts]),
    )
    plan.table("stepdown", summary["steps"], "Every step of the Romano-Wolf stepdown")
    by_table = any_of([fit["double_differences"] for fit, _ in impacts])
    doubles = plan.step(cells.gather_double_differences, tables=by_table)
    printed = plan.step(tables.print_double_differences, double_differences=doubles)
    plan.table("double_differences", doubles, "Double differences", printed=printed)
    plan.table("standardised_effects", summary["effects"], "Effects in standard deviations")
    plan.draw(
        "standardised_effects",
        "The impacts of microcredit, on one scale",
        figures.draw_effects,
        effects=summary["effects"],
        caption="Tables 2 to 7 compare group lending with control villages, and Table 8 individual "
        "lending. Each outcome is scaled by its spread at endline, over both arms. Intervals are "
        "for each outcome alone, clustered by village.",
    )
    made = any_of([balance, summary["estimates"], doubles, *probits])
    plan.table("cells", plan.step(cells.collect_cells, tables=made), "Every cell of every table")
