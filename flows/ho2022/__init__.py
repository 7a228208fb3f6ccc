"""Ho, Morin, Paarsch and Huynh (2022): consumer credit in Canada during the pandemic."""

from ... import Flow, Plan
from ...tasks.ho2022 import published
from ...tasks.ho2022.designs import designs
from ...tasks.ho2022.settings import HoSettings
from ...tasks.ho2022.synthetic import demo
from .appendix import wire_validation
from .data_stage import wire_cleaning, wire_series
from .exhibits import wire_exhibits, wire_tables1_to_3, wire_tidy_tables, wire_unpublished_exhibits
from .statistics import wire_statistics


def wire(plan: Plan, settings: HoSettings) -> None:
    plan.remark(published.REMARK)
    by_tag = {design.tag: design for design in designs(settings)}
    stage = wire_cleaning(plan, settings)
    estimates = wire_statistics(plan, settings, by_tag, stage)
    wire_tables1_to_3(plan, by_tag, estimates)
    for tag, design in by_tag.items():
        wire_series(plan, settings, design, stage)
        wire_exhibits(plan, design, estimates[tag], settings.unpublished_exhibits)
        if settings.unpublished_exhibits:
            wire_unpublished_exhibits(plan, design, estimates[tag])
    wire_validation(plan, settings, stage)
    wire_tidy_tables(plan, estimates)


flow = Flow(
    "ho2022",
    "Consumer credit in Canada during the pandemic, from credit bureau records",
    wire,
    HoSettings,
    summary="Each consumer's monthly credit-card or HELOC balance is put in a bin. Calm months "
    "show how people move between bins, which projects the distribution forward; the study "
    "measures how far the real distribution strays from the projection, in Canada in 2020 and in "
    "Alberta in the oil-price slump of 2015.",
    citation='Ho, Morin, Paarsch and Huynh (2022), "Consumer credit usage in Canada during the '
    'coronavirus pandemic", Canadian Journal of Economics 55(S1), 88-114, doi:10.1111/caje.12544.',
    demo=demo.write_demo,
    demo_shows="This demo cleans 105 months of a made-up credit bureau, and makes all the paper's "
    "tables and figures. The tests detect the fall in balances that is planted in spring 2020.",
)
