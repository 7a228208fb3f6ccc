"""The paper's tables, in its order: each is estimated, laid out and compared with the print."""

from ... import Plan, Ref, each
from ...tasks.attanasio2015 import attrition, balance, bank, multiple_testing, published, repayment
from ...tasks.attanasio2015.exhibits import tables
from ...tasks.attanasio2015.impacts import estimate_impacts
from ...tasks.attanasio2015.outcomes import IMPACT_TABLES
from ...tasks.attanasio2015.settings import AttanasioSettings
from .inputs import Files

# What the paper's abstract reports: borrowing, women's enterprises, profit and consumption
_HEADLINES = {
    "2": {"dum_any_loan": "having any loan"},
    "3": {"soleent": "the woman's own business", "scaled_profit": "business profit"},
    "6": {"ln_totalpc": "log consumption", "ln_foodc": "log food consumption"},
}


def wire_balance(plan: Plan, files: Files, households: Ref) -> Ref:
    table1 = plan.step(balance.estimate_balance, baseline=files.data_for("1", households))
    printed = plan.step(tables.print_balance, balance=table1)
    plan.table("table1", table1["estimates"], "Table 1. Balance at baseline", printed=printed)
    plan.compare(plan.step(published.balance_cells, estimates=table1["estimates"]), "Table 1")
    return table1["estimates"]


def wire_impacts(
    plan: Plan, settings: AttanasioSettings, files: Files, panel: Ref, table: str
) -> tuple[Ref, Ref]:
    """One of Tables 2 to 8: its regressions, and the stepdown over them."""
    name, loans = f"table{table}", None
    if table == "2":
        records = files.present("bank_ids", "loan_delays")
        loans = plan.step(bank.link_loans, panel=panel, files=records)
    fit = plan.step(
        estimate_impacts,
        f"estimate_{name}",
        panel=files.data_for(table, panel),
        table=table,
        loans=loans,
        fill_baseline_transfers=table == "7" and settings.outcomes.fill_baseline_transfers,
    )
    resamples = plan.step(
        multiple_testing.resample_villages,
        f"resample_{name}",
        families=fit["families"],
        first=each(multiple_testing.first_draws(settings.stepdown)),
        draws=settings.stepdown.chunk_size,
        seed=settings.seed,
    )
    which = {"table": table, "draws": settings.stepdown.draws}
    correct = multiple_testing.correct_for_multiple_tests
    stepdown = plan.step(
        correct, f"stepdown_{name}", estimates=fit["estimates"], chunks=resamples, **which
    )
    marked = stepdown["estimates"]
    printed = plan.step(
        tables.print_impacts, f"print_{name}", estimates=marked, omissions=fit["omissions"], **which
    )
    title = f"Table {table}. {IMPACT_TABLES[table].title}"
    plan.table(name, marked, title, printed=printed, headline=table == "2")
    for outcome, words in _HEADLINES.get(table, {}).items():
        plan.headline(
            name,
            "coef",
            se="se",
            interval=("ci_low", "ci_high"),
            p_value="p_value",
            where={"outcome": outcome},
            title=f"Table {table}: effect on {words}",
            published=(f"Table {table}", "{column} {outcome}: coef"),
        )
    cells = plan.step(published.impact_cells, f"{name}_cells", estimates=marked)
    plan.compare(cells, f"Table {table}")
    return fit, stepdown


def wire_default(plan: Plan, settings: AttanasioSettings, files: Files) -> Ref:
    table9 = plan.step(
        repayment.estimate_default,
        files=files.data_for("9", files.present("first_loans", "all_loans")),
        instalments_below=settings.repayment.instalments_below,
    )
    printed = plan.step(tables.print_default, probits=table9)
    plan.table("table9", table9["coefficients"], "Table 9. Loan default", printed=printed)
    plan.compare(plan.step(published.probit_table_cells, "table9_cells", probits=table9), "Table 9")
    return table9


def wire_attrition(plan: Plan, files: Files, households: Ref) -> Ref:
    a3 = plan.step(attrition.estimate_attrition, baseline=files.data_for("A3", households))
    printed = plan.step(tables.print_attrition, probits=a3)
    plan.table("tableA3", a3["coefficients"], "Table A3. Attrition", printed=printed)
    plan.table("tableA3_tests", a3["models"], "Table A3: samples and Wald tests")
    plan.table("tableA3_dropped", a3["dropped"], "Table A3: variables and rows dropped")
    plan.compare(plan.step(published.probit_table_cells, "tableA3_cells", probits=a3), "Table A3")
    return a3
