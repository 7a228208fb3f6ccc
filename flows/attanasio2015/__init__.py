"""Attanasio et al. (2015): what joint-liability microcredit did in 40 Mongolian villages."""

from ... import Flow, Plan
from ...tasks.attanasio2015 import published, sources
from ...tasks.attanasio2015.outcomes import IMPACT_TABLES
from ...tasks.attanasio2015.settings import AttanasioSettings
from ...tasks.attanasio2015.synthetic import demo
from . import estimates, exhibits, variables
from .inputs import Files


def wire(plan: Plan, settings: AttanasioSettings) -> None:
    files = Files(plan)
    households = variables.wire_baseline(plan, settings, files)
    panel = variables.wire_panel(plan, settings, files)
    balance = estimates.wire_balance(plan, files, households)
    impacts = [estimates.wire_impacts(plan, settings, files, panel, n) for n in IMPACT_TABLES]
    default = estimates.wire_default(plan, settings, files)
    attrition = estimates.wire_attrition(plan, files, households)
    exhibits.wire_summaries(plan, balance, impacts, [default, attrition])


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
    downloads=sources.DOWNLOADS,
    demo_shows="This demo makes all ten of the paper's tables, with the stepdown correction, from "
    "a made-up trial in which loans raise borrowing, business ownership and food consumption.",
)
