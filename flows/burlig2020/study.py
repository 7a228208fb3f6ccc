"""The wiring that both editions share."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from ...core.inputs import Input
from ...core.plan import Plan
from ...core.refs import Ref, any_of, each
from ...tasks.burlig2020 import census, permutation, published
from ...tasks.burlig2020.exhibits import map_layer, tables
from ...tasks.burlig2020.lookups import UNIT
from ...tasks.burlig2020.settings import BurligSettings
from .inputs import Files

INTERVALS = "Bars are 90% confidence intervals."
_STUDIED_STATES = set(range(1, 35)) - {31}  # the census's codes, without the islands


@dataclass(frozen=True)
class Study:
    """What both editions start from."""

    plan: Plan
    settings: BurligSettings
    files: Files
    lookups: Ref
    cases: Ref
    by_duration: Ref

    def or_cleaned(
        self,
        from_raw: Ref,
        file: Input,
        read: Callable[..., object],
        *name: str,
        complete: bool = True,
        **arguments: object,
    ) -> Ref:
        """`from_raw`, unless the authors' cleaned file is there and raw files are lacking.

        A raw route that is not `complete` could run, but only on a substitute.
        """
        if (from_raw.available and complete) or not file.available:
            return from_raw
        return self.plan.step(read, *name, file=file, **arguments)

    def draw(
        self,
        name: str,
        title: str,
        draw: Callable[..., object],
        caption: str = "",
        **arguments: object,
    ) -> None:
        self.plan.draw(name, title, draw, f"draw_{name}", caption=caption, **arguments)

    def census_districts(self, workbooks: list[Input]) -> Ref:
        """From the states' tables D-1, and from the census abstract for any state without one."""
        has_all = state_codes(workbooks) >= _STUDIED_STATES
        return self.plan.step(
            census.tabulate_districts,
            abstract=None if has_all else self.files.census_abstract(),
            workbooks=[workbook for workbook in workbooks if workbook.available],
            lookups=self.lookups,
        )

    def remark_on_map_layer(self, polygons: list[Input], purpose: str) -> None:
        if polygons[0].name == "cleaned_map":
            self.plan.remark(
                f"India's district files are absent, so the authors' map is used to {purpose}."
            )

    def without_small_units(self, name: str, table: Ref, *public: str) -> Ref:
        """Blank what the confidential transfers say of a unit with too few depositors."""
        return self.plan.blank(name, table, "depositors", keep=[*UNIT, "phase", *public])


def state_codes(workbooks: list[Input]) -> set[int | None]:
    """The census's code of each table's state, or None where its file has been renamed."""
    names = (re.match(r"(?i)DS.(\d\d)00", workbook.file_name) for workbook in workbooks)
    return {int(name[1]) if name else None for name in names}


def wire_permutations(
    study: Study, permute: Callable[..., object], panel: Ref, totals: Ref, exhibit: str
) -> Ref:
    plan, settings = study.plan, study.settings
    draws = each(permutation.chunks_of(settings.permutation))
    chunks = plan.step(permute, panel=panel, draws=draws, seed=settings.seed)
    ranked = plan.step(permutation.rank_estimates, chunks=chunks, totals=totals)
    plan.table("permutation_tests", ranked["tests"], "Permutation tests", headline=True)
    plan.table("permutation_draws", ranked["draws"], "The permutation tests' draws")
    plan.compare(
        plan.step(published.permutation_cells, tests=ranked["tests"], exhibit=exhibit), exhibit
    )
    return ranked


def wire_map(
    study: Study, districts: Ref, units: Ref, exhibit: str, confidential: bool = False
) -> Ref:
    """Write the map's layer, and give each unit with its class."""
    plan = study.plan
    classes = plan.step(map_layer.classify_migrants, units=units, edition=study.settings.edition)
    shown: Ref = classes["units"]
    if confidential:
        shown = study.without_small_units("india_units", shown, "excluded")
    layer = plan.step(map_layer.tabulate_map, districts=districts, classes=shown)
    plan.table("india_units", shown, "India's units, their migrants and map classes")
    plan.table("india_map", layer, "The map's polygons and their classes")
    plan.compare(plan.step(published.map_cells, cuts=classes["cuts"], exhibit=exhibit), exhibit)
    return shown


def wire_name_report(plan: Plan, matches: list[Ref]) -> None:
    report = plan.step(tables.stack_tables, "report_name_matches", parts=any_of(matches))
    plan.table("name_matches", report, "How places were matched by name, and which were not")
