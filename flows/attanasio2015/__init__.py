"""Attanasio et al. (2015): what joint-liability microcredit did in 40 Mongolian villages."""

from functools import partial

from ... import Flow, Plan, Ref, each, optional
from ...tasks.attanasio2015 import (
    attrition,
    balance,
    bank,
    impacts,
    multiple_testing,
    package,
    published,
    repayment,
    sources,
)
from ...tasks.attanasio2015 import missing_files as costs
from ...tasks.attanasio2015.exhibits import cells, figures, tables
from ...tasks.attanasio2015.outcomes import IMPACT_TABLES
from ...tasks.attanasio2015.settings import AttanasioSettings, BalanceSettings
from ...tasks.attanasio2015.synthetic import demo
from ...tasks.attanasio2015.variables import baseline, panel


def wire(plan: Plan, settings: AttanasioSettings) -> None:
    inputs = _Inputs(plan)
    households = _wire_baseline(plan, settings, inputs)
    interviews = _wire_panel(plan, settings, inputs)

    table1 = plan.step(balance.estimate_balance, baseline=inputs.unless_lacking("1", households))
    printed = plan.step(tables.print_balance, balance=table1)
    plan.table("table1", table1["estimates"], "Table 1. Balance at baseline", printed=printed)
    plan.compare(plan.step(published.balance_cells, estimates=table1["estimates"]), "Table 1")

    fits, stepdowns = zip(
        *(_wire_impacts(plan, settings, inputs, interviews, table) for table in IMPACT_TABLES),
        strict=True,
    )

    table9 = plan.step(
        repayment.estimate_default,
        files=inputs.unless_lacking("9", inputs.present("first_loans", "all_loans")),
        instalments_below=settings.repayment.instalments_below,
    )
    printed = plan.step(tables.print_default, probits=table9)
    plan.table("table9", table9["coefficients"], "Table 9. Loan default", printed=printed)
    plan.compare(plan.step(published.probit_table_cells, "table9_cells", probits=table9), "Table 9")

    a3 = plan.step(attrition.estimate_attrition, baseline=inputs.unless_lacking("A3", households))
    printed = plan.step(tables.print_attrition, probits=a3)
    plan.table("tableA3", a3["coefficients"], "Table A3. Attrition", printed=printed)
    plan.table("tableA3_tests", a3["models"], "Table A3: samples and Wald tests")
    plan.table("tableA3_dropped", a3["dropped"], "Table A3: variables and rows dropped")
    plan.compare(plan.step(published.probit_table_cells, "tableA3_cells", probits=a3), "Table A3")

    summary = plan.step(
        cells.gather_impacts,
        estimates=_those_made([stepdown["estimates"] for stepdown in stepdowns]),
        steps=_those_made([stepdown["steps"] for stepdown in stepdowns]),
    )
    plan.table("stepdown", summary["steps"], "Every step of the Romano-Wolf stepdown")
    doubles = plan.step(
        cells.gather_double_differences,
        tables=_those_made([fit["double_differences"] for fit in fits]),
    )
    printed = plan.step(tables.print_double_differences, double_differences=doubles)
    plan.table("double_differences", doubles, "Double differences", printed=printed)
    plan.table("standardised_effects", summary["effects"], "Effects in standard deviations")
    plan.figure(
        "standardised_effects",
        plan.step(figures.draw_effects, effects=summary["effects"]),
        "The impacts of microcredit, on one scale",
        caption="Tables 2 to 7 compare group lending with control villages, and Table 8 individual "
        "lending. Each outcome is scaled by its spread at endline, over both arms. Intervals are "
        "for each outcome alone, clustered by village.",
    )
    made = _those_made([table1["estimates"], summary["estimates"], doubles, table9, a3])
    plan.table("cells", plan.step(cells.collect_cells, tables=made), "Every cell of every table")


def _wire_baseline(plan: Plan, settings: AttanasioSettings, inputs: "_Inputs") -> Ref:
    if inputs.baseline_frame.available:
        if settings.balance != BalanceSettings():
            plan.remark("The `balance` settings do nothing here: the baseline frame is ready-made.")
        return plan.step(baseline.read_baseline, "baseline_frame", file=inputs.baseline_frame)
    files = inputs.surveys_for(["1", "A3"])
    return plan.step(
        baseline.build_baseline, "baseline_frame", files=files, settings=settings.balance
    )


def _wire_panel(plan: Plan, settings: AttanasioSettings, inputs: "_Inputs") -> Ref:
    if inputs.panel.available:
        if settings.outcomes.mend_durables:
            plan.remark("`outcomes.mend_durables` does nothing here: the panel is ready-made.")
        interviews = plan.step(panel.read_panel, "analysis_panel", file=inputs.panel)
    else:
        interviews = plan.step(
            panel.build_panel,
            "analysis_panel",
            files=inputs.surveys_for(list(IMPACT_TABLES)),
            mend_durables=settings.outcomes.mend_durables,
        )
        if interviews.available:
            plan.remark(panel.CUT_AMOUNTS)
    identity = plan.step(panel.check_baseline_identity, panel=interviews)
    plan.table("baseline_identity", identity, "Rebuilt outcomes against the stored baseline values")
    return interviews


def _wire_impacts(
    plan: Plan, settings: AttanasioSettings, inputs: "_Inputs", interviews: Ref, table: str
) -> tuple[Ref, Ref]:
    """One of Tables 2 to 8: its regressions, and the stepdown over them."""
    loans = None
    if table == "2":
        records = inputs.present("bank_ids", "loan_delays")
        loans = plan.step(bank.link_loans, panel=interviews, files=records)
    fit = plan.step(
        impacts.estimate_impacts,
        f"estimate_table{table}",
        panel=inputs.unless_lacking(table, interviews),
        table=table,
        loans=loans,
        fill_baseline_transfers=table == "7" and settings.outcomes.fill_baseline_transfers,
    )
    resamples = plan.step(
        multiple_testing.resample_villages,
        f"resample_table{table}",
        families=fit["families"],
        first=each(multiple_testing.first_draws(settings.stepdown)),
        draws=settings.stepdown.chunk_size,
        seed=settings.seed,
    )
    stepdown = plan.step(
        multiple_testing.correct_for_multiple_tests,
        f"stepdown_table{table}",
        estimates=fit["estimates"],
        chunks=resamples,
        table=table,
        draws=settings.stepdown.draws,
    )
    estimates = stepdown["estimates"]
    printed = plan.step(
        tables.print_impacts,
        f"print_table{table}",
        estimates=estimates,
        omissions=fit["omissions"],
        table=table,
        draws=settings.stepdown.draws,
    )
    title = f"Table {table}. {IMPACT_TABLES[table].title}"
    plan.table(f"table{table}", estimates, title, printed=printed, headline=table == "2")
    ours = plan.step(published.impact_cells, f"table{table}_cells", estimates=estimates)
    plan.compare(ours, f"Table {table}")
    return fit, stepdown


def _those_made(results: list[Ref]) -> list[Ref]:
    """Whichever of them come out. If absent files rule out all, the step is skipped as well."""
    return list(map(optional, results)) if any(r.available for r in results) else results


class _Inputs:
    """The flow's files. Those that a ready-made panel or baseline frame replaces are not sought."""

    def __init__(self, plan: Plan) -> None:
        self.panel = plan.input(
            "analysis_panel", package.PANEL, source=sources.PREPARED, check=panel.check_panel
        )
        self.baseline_frame = plan.input(
            "baseline_frame",
            package.BASELINE_FRAME,
            source=sources.PREPARED,
            check=baseline.check_baseline,
        )
        self._needs = costs.list_needs(
            panel_given=self.panel.available, baseline_given=self.baseline_frame.available
        )
        self._files: dict[str, Ref] = {
            name: plan.input(
                name,
                *package.FILES[name].patterns,
                source=sources.BANK if name in package.BANK_FILES else sources.SURVEY,
                check=partial(costs.check_package_file, name, self._needs),
            )
            for name in costs.files_read(self._needs)
        }
        self._absent = [name for name, file in self._files.items() if not file.available]
        if self.panel.available or len(self._absent) < len(self._files):
            for name in self._absent:
                cost = costs.describe_cost(self._needs, name)
                plan.remark(f"{package.FILES[name].name} is absent. This costs {cost}.")

    def present(self, *names: str) -> dict[str, Ref]:
        return {name: self._files[name] for name in names if name not in self._absent}

    def surveys_for(self, numbers: list[str]) -> dict[str, Ref]:
        """The survey files of these tables. Only the income file, the roster, must be there."""
        names = [n for n in costs.files_read(self._needs, numbers) if n in package.SURVEY_FILES]
        return {"income": self._files["income"]} | self.present(*names)

    def unless_lacking(self, table: str, data: object) -> object:
        """`data`, or an absent file if no part of the table can be made: its steps are skipped."""
        lacking = costs.file_that_rules_out(self._needs, table, self._absent)
        return self._files[lacking] if lacking else data


flow = Flow(
    "attanasio2015",
    "The impacts of microfinance: joint-liability lending in Mongolia",
    wire,
    AttanasioSettings,
    summary="Forty villages in Mongolia were assigned at random to group loans, individual loans "
    "or neither. Women in them were interviewed before lending began, and again a year and a half "
    "later. The flow rebuilds the outcomes from the surveys, estimates the effects of the offer "
    "on credit, business, income, work, consumption and schooling, corrects for testing so many, "
    "and compares default under the two kinds of loan.",
    citation=sources.CITATION,
    demo=demo.write_demo,
    published=published.FILE,
)
