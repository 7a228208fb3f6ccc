"""From the survey files to the baseline frame and the analysis panel."""

from ... import Plan, Ref
from ...tasks.attanasio2015.outcomes import IMPACT_TABLES
from ...tasks.attanasio2015.settings import AttanasioSettings, BalanceSettings
from ...tasks.attanasio2015.variables import baseline, panel
from .inputs import Files


def wire_baseline(plan: Plan, settings: AttanasioSettings, files: Files) -> Ref:
    name = "baseline_frame"
    if not files.baseline.available:
        surveys = files.surveys_for("1", "A3")
        return plan.step(baseline.build_baseline, name, files=surveys, settings=settings.balance)
    if settings.balance != BalanceSettings():
        plan.remark("The `balance` settings do nothing here: the baseline frame is ready-made.")
    return plan.step(baseline.read_baseline, name, file=files.baseline)


def wire_panel(plan: Plan, settings: AttanasioSettings, files: Files) -> Ref:
    name, count_once = "analysis_panel", settings.outcomes.mend_durables
    if files.panel.available:
        if count_once:
            plan.remark("`outcomes.mend_durables` does nothing here: the panel is ready-made.")
        interviews = plan.step(panel.read_panel, name, file=files.panel)
    else:
        surveys = files.surveys_for(*IMPACT_TABLES)
        interviews = plan.step(panel.build_panel, name, files=surveys, mend_durables=count_once)
        if interviews.available:
            plan.remark(panel.CUT_AMOUNTS)
    identity = plan.step(panel.check_baseline_identity, panel=interviews)
    plan.table("baseline_identity", identity, "Rebuilt outcomes against the stored baseline values")
    return interviews
