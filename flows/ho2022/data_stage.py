"""From the bureau's monthly sets to cleaned consumers, and the population's totals."""

from dataclasses import dataclass
from typing import Any

from ... import Plan, Ref, each
from ...core.refs import Result
from ...tasks.ho2022 import cleaning, series
from ...tasks.ho2022.designs import CARDS, Design
from ...tasks.ho2022.exhibits import figures
from ...tasks.ho2022.months import describe_months, shift_month, within
from ...tasks.ho2022.settings import HoSettings
from . import inputs


@dataclass(frozen=True)
class DataStage:
    months: list[str]
    cleaned: Result
    monthly_characteristics: dict[str, list[Ref]]
    pooled_characteristics: list[Ref]
    absent_characteristics: Ref | None = None

    def with_provinces(self, result: Ref) -> Ref:
        """For a step that needs people's provinces: without characteristics, it is ruled out."""
        return (
            self.absent_characteristics
            if self.absent_characteristics and result.available
            else result
        )

    def lacks(self, plan: Plan, first: str, last: str | None) -> Ref | None:
        """An absent input, if the names of the sets show that they hold none of these months."""
        held = [month for month in self.months if not month or within(month, first, last)]
        return None if held else inputs.absent_accounts(plan, first)

    def consumers(self, year: str) -> dict[str, Ref]:
        chosen = [month for month in self.months if month[:4] == year or not month]
        return {month: self.cleaned.chunk(month)["consumers"] for month in chosen}


def wire_cleaning(plan: Plan, settings: HoSettings) -> DataStage:
    """A chunk per month. With no accounts, one absent chunk stands for them all."""
    accounts, monthly = inputs.account_sets(plan), inputs.characteristics_sets(plan)
    earlier = {month: accounts.get(month and shift_month(month, -1)) for month in accounts}
    pooled = monthly.pop("", [])

    if gaps := [shift_month(month, -1) for month in list(accounts)[1:] if not earlier[month]]:
        plan.remark(
            f"There is no account set for {describe_months(gaps)}. In the month after a gap, no "
            "account has a predecessor and no observation counts."
        )
    if not pooled and (lacking := [month for month in accounts if month and month not in monthly]):
        plan.remark(
            f"There are no consumer characteristics for {describe_months(lacking)}. In those "
            "months no one has a province, and everyone is taken to be living."
        )
    cleaned = plan.step(
        cleaning.clean_month,
        month=each({month: month for month in accounts}),
        accounts=each(accounts),
        earlier_accounts=each(earlier),
        monthly_characteristics=each({month: monthly.get(month, []) for month in accounts}),
        pooled_characteristics=pooled,
        cleaning=settings.cleaning,
        province=settings.alberta.province,
    )
    return DataStage(
        list(accounts), cleaned, monthly, pooled, plan.declared_inputs.get("characteristics")
    )


def wire_series(plan: Plan, settings: HoSettings, design: Design, stage: DataStage) -> None:
    own = inputs.monthly_series(plan, design)
    name = own.name
    if own.available:
        monthly = plan.step(series.read_series, name, file=own)
    else:
        lacking = stage.lacks(plan, design.study.sample_first, design.study.series_last)
        summaries = lacking or stage.cleaned["series"]
        monthly = plan.step(
            series.collect_series,
            name,
            summaries=stage.with_provinces(summaries) if design.province else summaries,
            product=design.product.stem,
            unit=settings.series_unit,
            province=design.province,
            first=design.study.sample_first,
            last=design.study.series_last,
        )
        monthly = plan.blank(name, monthly, "n")
    plan.table(name, monthly, f"Balances of the whole population by month: {design.title}")
    stem, top = f"{design.tag}_time_series", 5000 if design.product == CARDS else 80_000
    caption = "" if own.available else f"Over all active {settings.series_unit}, not a sample."
    title = f"Figure {8 if design.province else 1}. Balances: {design.title}"
    shown: dict[str, Any] = {"series": monthly, "title": design.title, "usual_top": top}
    plan.draw(stem, title, figures.draw_series, stem, caption=caption, **shown)
