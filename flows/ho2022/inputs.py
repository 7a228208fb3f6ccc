"""Declares the study's files, each with its source and its check."""

from functools import partial

from ... import Plan, Ref, Source
from ...core.inputs import Check, Input
from ...tasks.ho2022 import bureau, series, sources, transitions, validation
from ...tasks.ho2022.designs import Design

# Other names that the authors' README and their Data folder use
_ALIASES = {
    "tu_sample_heloc": "tu_sample_he",
    "tu_agg_bc": "tu_BC_time",
    "TU_vs_Nilson_num_accts": "TU_vs_BoC_num_accts",
}


def account_sets(plan: Plan) -> dict[str, Input]:
    """By month. With none, one absent input stands under ""."""
    found = plan.inputs(
        "accounts", *bureau.ACCOUNT_SETS, source=sources.BUREAU, check=bureau.check_accounts
    )
    names = {"": ""} if "" in found else bureau.account_months(found)
    return {month: found[name] for month, name in names.items()}


def absent_accounts(plan: Plan, month: str) -> Input:
    """The set of a month that is known to be absent, for the steps that cannot do without it."""
    name, pattern = f"accounts_{month.replace('-', '_')}", f"account_{month}-01_parq"
    return plan.declared_inputs.get(name) or plan.input(name, pattern, source=sources.BUREAU)


def characteristics_sets(plan: Plan) -> dict[str, list[Ref]]:
    """By month. Sets that may hold several months are under ""."""
    patterns, check = bureau.CHARACTERISTICS_SETS, bureau.check_characteristics
    found = plan.inputs("characteristics", *patterns, source=sources.BUREAU, check=check)
    by_month: dict[str, list[Ref]] = {}
    for name, one in found.items():
        if one.available:
            by_month.setdefault(bureau.month_in_name(name) or "", []).append(one)
    return by_month


def sample(plan: Plan, design: Design) -> Input:
    name = f"tu_sample_{design.stem}"
    check = partial(transitions.check_panel, product=design.product.stem)
    return _table(plan, name, sources.SAMPLES, check)


def monthly_series(plan: Plan, design: Design) -> Input:
    name = f"tu_agg_{design.stem}"
    return _table(plan, name, sources.TOTALS, series.check_series)


def totals(plan: Plan, name: str, layout: str, source: Source) -> Input:
    return _table(plan, name, source, partial(validation.check_layout, layout=layout))


def _table(plan: Plan, name: str, source: Source, check: Check) -> Input:
    files = [f"{stem}.csv" for stem in (name, _ALIASES.get(name)) if stem]
    in_package = [f"Data/{file}" for file in files]
    return plan.input(name, *files, *in_package, source=source, check=check)
