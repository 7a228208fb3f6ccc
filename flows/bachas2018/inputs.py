"""Declares the study's files, each with its source and its check.

A file is looked for in the data folder, and then below it, where the authors' package has it.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ... import Plan, Ref, Source
from ...core.inputs import Check, Input
from ...core.provenance import Provenance
from ...tasks.bachas2018 import blocks, facilities, savings, sources, survey
from ...tasks.bachas2018.bank import layouts
from ...tasks.bachas2018.exhibits import city_map
from ...tasks.bachas2018.settings import (
    BachasSettings,
    BlockSettings,
    PointSettings,
    SurveySettings,
)
from ...tasks.roads.settings import RoadSettings
from ..distances import wire_network

_POINTS = {
    "atms": ("Geocoordinates_ATMs_Mexico.csv", sources.ATMS),
    "branches": ("Geocoordinates_Bansefi_branches.csv", sources.BRANCHES),
}
# Real data that are not the authors' own: the name of each, and which of its rows count
_STAND_INS = {
    "block_maps": "cuautla_blocks.geojson",
    "roads": "cuautla_roads.geojson",
    "atms": "mexico_bank_points.csv",
    "branches": "mexico_bank_points.csv",
    "city_outline": "cuernavaca_boundary.geojson",
    "city_roads": "cuernavaca_roads.geojson",
    "city_atms": "cuernavaca_points.csv",
    "city_branches": "cuernavaca_points.csv",
}
_STAND_IN_ROWS = {
    ("mexico_bank_points", "branches"): {"bank": "Bansefi"},
    ("cuernavaca_points", "branches"): {"kind": "bansefi_branch"},
    ("cuernavaca_points", "atms"): {"kind": "atm"},
}


@dataclass(frozen=True)
class BankFiles:
    monthly_balances: dict[int, Input]
    accounts: Input
    transactions: dict[int, Input]
    wide_balances: list[Input]


def bank_files(plan: Plan, settings: BachasSettings) -> BankFiles:
    monthly_files = _yearly_inputs(
        plan, "monthly_balances", layouts.check_monthly_balances, "SP_20[01][0-9].txt"
    )
    account_file = _file(
        plan, "accounts", sources.BANK, layouts.check_accounts, "DatosGenerales.txt"
    )
    transaction_files = _yearly_inputs(
        plan, "transactions", layouts.check_transactions, "MOV20[01][0-9].txt", "MOV2007_nw.txt"
    )
    check_wide = partial(savings.wide_columns, first_month_column=settings.bank.first_month_column)
    wide_files = [
        _file(plan, name, sources.BANK, check_wide, f"Saldos Promedio {product}.dta")
        for name, product in (("passbook_balances", "Cuentahorro"), ("card_balances", "Debicuenta"))
    ]
    _remark_on_missing_years(
        plan,
        transaction_files,
        layouts.YEARS,
        "MOV{}.txt",
        "A card is dated from the last passbook transfer in the files, so a client who was still "
        "paid into her passbook in a missing year is taken to have switched before it. The "
        "periods of a missing year are left out of the panel and of net savings.",
    )
    _remark_on_missing_years(
        plan,
        monthly_files,
        range(2007, 2009),
        "SP_{}.txt",
        "Clients whose change in savings needs a balance of that time are left out of Figure 5.",
    )
    return BankFiles(monthly_files, account_file, transaction_files, wide_files)


def block_table(plan: Plan, settings: BlockSettings) -> Input:
    check = partial(blocks.check_block_table, settings=settings.table)
    names = ("620mil_cuentas_con_MZ.dbf", "620mil_cuentas_con_MZ.csv")
    return _file(plan, "account_blocks", sources.ADDRESSES, check, *names)


def block_maps(plan: Plan, settings: BlockSettings) -> dict[str, Input]:
    check = partial(blocks.check_block_map, key_column=settings.map_key_column)
    names = _places(plan, "scince_2010/shps/*/*_manzanas.shp", "*_manzanas.shp")
    stand_in = _stand_in(plan, "block_maps", names)
    return plan.inputs(
        "block_maps",
        *stand_in or names,
        source=sources.BLOCK_MAPS,
        check=check,
        stand_in=bool(stand_in),
    )


def road_network(plan: Plan, settings: RoadSettings) -> Ref | None:
    names = _places(plan, "mexico-latest.osm.pbf")
    stand_in = _stand_in(plan, "roads", [*names, "roads.*", "*.osm.pbf"])
    network = wire_network(plan, settings, *stand_in or names, source=sources.ROADS)
    roads = plan.declared_inputs.get("roads")
    if stand_in and roads and roads.provenance is Provenance.PROVIDED:
        plan.declared_inputs["roads"] = replace(roads, provenance=Provenance.STAND_IN)
    return network


def points(plan: Plan, kind: str, settings: PointSettings, city: bool = False) -> dict[str, Any]:
    """The arguments of `read_facilities`. With `city`, of the stand-in for Figure 2 alone."""
    file_name, source = _POINTS[kind]
    name = f"city_{kind}" if city else kind
    file = _file(plan, name, source, None, file_name)
    if rows := _STAND_IN_ROWS.get((file.file_name.partition(".")[0].casefold(), kind)):
        settings = settings.model_copy(update={"where": settings.where or rows})
    check = partial(facilities.check_facilities, settings=settings)
    plan.declared_inputs[name] = file = replace(file, check=check)
    return {"file": file, "settings": settings}


def has_city_points(plan: Plan) -> bool:
    """Whether Figure 2 has points of its own, and the authors' lists are not there."""
    names = _places(plan, *(file_name for file_name, _ in _POINTS.values()))
    return bool(_stand_in(plan, "city_atms", names))


def city_maps(plan: Plan) -> dict[str, Input]:
    return {
        part: _file(plan, f"city_{part}", sources.CITY_MAPS, check, file_name)
        for part, file_name, check in (
            ("outline", "170070001l.shp", city_map.check_outline),
            ("roads", "170070001v.shp", city_map.check_roads),
        )
    }


def survey_file(plan: Plan, settings: SurveySettings) -> Input:
    names = (f"medios_pago_titular_beneficiarios.{suffix}" for suffix in ("dta", "csv"))
    check = partial(survey.check_survey, settings=settings)
    file = _file(plan, "survey", sources.SURVEY, check, *names)
    unset = [name for name in survey.CODE_SETTINGS if name not in settings.model_fields_set]
    if file.available and unset and file.provenance is not Provenance.SYNTHETIC:
        plan.remark(
            f"The survey's codes for {', '.join(unset)} are guesses. Check them against the "
            "questionnaire, and set them under [survey]."
        )
    return file


def _places(plan: Plan, *names: str) -> list[str]:
    """The names as they are, unless they fit nothing and do in a subfolder."""
    below = [f"**/{name}" for name in names]
    return below if not plan.find(*names) and plan.find(*below) else list(names)


def _stand_in(plan: Plan, name: str, authors_names: list[str]) -> list[str]:
    """The name of the input's stand-in, if that is all there is."""
    usual = _STAND_INS.get(name)
    return [usual] if usual and not plan.find(*authors_names) and plan.find(usual) else []


def _file(plan: Plan, name: str, source: Source, check: Check | None, *names: str) -> Input:
    places = _places(plan, *names)
    stand_in = _stand_in(plan, name, places)
    return plan.input(
        name, *stand_in or places, source=source, check=check, stand_in=bool(stand_in)
    )


def _yearly_inputs(plan: Plan, name: str, check: Check, *patterns: str) -> dict[int, Input]:
    """The bank's file for each year, or one absent input if there are none."""
    found = plan.inputs(name, *_places(plan, *patterns), source=sources.BANK, check=check)
    by_year = {year: found[file] for year, file in layouts.file_of_each_year(found).items()}
    if not by_year:
        return {layouts.YEARS[0]: found[""]}
    for replaced in set(found.values()) - set(by_year.values()):
        del plan.declared_inputs[replaced.name]
    return by_year


def _remark_on_missing_years(
    plan: Plan, files: dict[int, Input], needed: range, file_name: str, consequence: str
) -> None:
    missing = [file_name.format(year) for year in needed if year not in files]
    if missing and all(file.available for file in files.values()):
        plan.remark(f"The bank's files are incomplete, lacking {', '.join(missing)}. {consequence}")
