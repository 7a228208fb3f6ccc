"""Bachas, Gertler, Higgins and Seira (2018): debit cards, travel distance and financial inclusion.

The numbers in the comments are those of the steps in docs/bachas2018.md.
"""

from ... import Flow, Plan
from ...tasks.bachas2018 import published, sources
from ...tasks.bachas2018.settings import BachasSettings
from ...tasks.bachas2018.synthetic import demo
from . import exhibits
from .bank import wire_bank
from .geography import wire_geography


def wire(plan: Plan, settings: BachasSettings) -> None:
    if settings.credit:
        plan.remark(settings.credit)
    bank = wire_bank(plan, settings)
    geography = wire_geography(plan, settings, bank)
    densities = exhibits.wire_figure1(plan, settings, geography)
    exhibits.wire_figure2(plan, geography, settings.credit)
    exhibits.wire_figure3(plan, settings)
    slopes = exhibits.wire_figures4_to_6(plan, settings, bank, geography)
    exhibits.wire_descriptives(plan, bank, geography, densities, slopes)


flow = Flow(
    "bachas2018",
    "Debit cards, travel distance and savings in Mexico (Bachas et al. 2018)",
    wire,
    BachasSettings,
    summary="Mexico's Oportunidades programme paid a transfer every two months into accounts at "
    "the state bank Bansefi. From 2009 the holders got debit cards, so that any bank's ATM could "
    "take the place of the Bansefi branch. The study measures the road distance that this saved, "
    "and relates it to withdrawals, savings and balance checks. Its results are correlations.",
    citation=sources.PAPER,
    demo=demo.write_demo,
    demo_shows="This demo makes all six of the paper's figures for 6,000 made-up clients, routed "
    "over the real streets of central Helsinki and made-up outskirts. The slopes recover the "
    "effects of distance that were planted in their accounts.",
    published=published.FILE,
)
