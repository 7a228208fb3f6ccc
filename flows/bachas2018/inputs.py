"""Declares the study's files, each with its source and its check."""

from dataclasses import dataclass
from functools import partial

from ... import Plan
from ...core.inputs import Check, Input
from ...tasks.bachas2018 import blocks, facilities, savings, sources, survey
from ...tasks.bachas2018.bank import layouts
from ...tasks.bachas2018.exhibits import city_map
from ...tasks.bachas2018.settings import BachasSettings, BlockSettings, SurveySettings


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
    account_file = plan.input(
        "accounts", "DatosGenerales.txt", source=sources.BANK, check=layouts.check_accounts
    )
    transaction_files = _yearly_inputs(
        plan, "transactions", layouts.check_transactions, "MOV20[01][0-9].txt", "MOV2007_nw.txt"
    )
    check_wide = partial(savings.wide_columns, first_month_column=settings.bank.first_month_column)
    wide_files = [
        plan.input(name, f"Saldos Promedio {product}.dta", source=sources.BANK, check=check_wide)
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
    return plan.input("account_blocks", *names, source=sources.ADDRESSES, check=check)


def block_maps(plan: Plan, settings: BlockSettings) -> dict[str, Input]:
    check = partial(blocks.check_block_map, key_column=settings.map_key_column)
    names = ("scince_2010/shps/*/*_manzanas.shp", "*_manzanas.shp")
    return plan.inputs("block_maps", *names, source=sources.BLOCK_MAPS, check=check)


def points(plan: Plan, name: str, settings: BachasSettings) -> Input:
    stem, source, columns = {
        "atms": ("ATMs_Mexico", sources.ATMS, settings.atms),
        "branches": ("Bansefi_branches", sources.BRANCHES, settings.branches),
    }[name]
    check = partial(facilities.check_facilities, settings=columns)
    return plan.input(name, f"Geocoordinates_{stem}.csv", source=source, check=check)


def city_maps(plan: Plan) -> dict[str, Input]:
    return {
        part: plan.input(f"city_{part}", file_name, source=sources.CITY_MAPS, check=check)
        for part, file_name, check in (
            ("outline", "170070001l.shp", city_map.check_outline),
            ("roads", "170070001v.shp", city_map.check_roads),
        )
    }


def survey_file(plan: Plan, settings: SurveySettings) -> Input:
    names = (f"medios_pago_titular_beneficiarios.{suffix}" for suffix in ("dta", "csv"))
    check = partial(survey.check_survey, settings=settings)
    return plan.input("survey", *names, source=sources.SURVEY, check=check)


def _yearly_inputs(plan: Plan, name: str, check: Check, *patterns: str) -> dict[int, Input]:
    """The bank's file for each year, or one absent input if there are none."""
    found = plan.inputs(name, *patterns, source=sources.BANK, check=check)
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
