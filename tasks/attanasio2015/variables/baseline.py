"""The baseline frame of Tables 1 and A3: every household first surveyed, found again or not."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ....core.notes import count_rows
from ....core.step import step
from ...stats.factor_index import factor_index
from ...stats.stata import log, row_max, row_total, trim_above
from ..package import BASELINE, INDIVIDUAL
from ..settings import BalanceSettings
from .recipes import (
    Recipe,
    Variables,
    build_variables,
    check_prepared,
    copied,
    derived,
    in_thousands,
    read_prepared,
    then,
)

# The paper resets bank debts of this size to 0, after they have entered total debt.
BANK_DEBT_RESET_FROM_MNT = 12_300_000

_LOAN_VALUES = ["valueloan_1", "valueloan_2", "valueloan_3"]
_LENDERS = ["whomowned_1", "whomowned_2", "whomowned_3"]
_REVENUES = [f"rev{kind}_r" for kind in ("cash", "kind", "sale", "rent", "other")]
_EXPENSES = [
    *(f"expon{kind}_r" for kind in ("wag", "raw", "res", "mach", "equip", "main")),
    *(f"expon{kind}_r" for kind in ("trans", "fuel", "tax", "int", "other")),
]
_BUSINESS_ASSETS = ["tools1", "unsold1", "redieqi1", "lorry1"]
_LISTED_JOBS = ("agricwork", "privatebus", "mining", "inschool", "government")
_OTHER_JOBS = ("shopmarket", "bankfinance", "hospital", "workother")
_SPENDING = ("annual_exp", "consump_yr", "consump_mth", "consump_food")


def baseline_recipes(settings: BalanceSettings) -> dict[str, Recipe]:
    has_other_job = [f"{job}01" for job in _OTHER_JOBS]
    return {
        "attrit": Recipe({}, lambda rows: 1 - rows["reint"]),
        **copied("income", "hhsize", "under16", "age", "edulow", "buddhist"),
        "over16": _total("income", ["age16m", "age16f"]),
        **_debt_recipes(settings),
        **copied("enterprises", "enterprise", "soleent"),
        "rev_r_1000": then(_total("baseline_business", _REVENUES), in_thousands),
        "exp_r_1000": then(_total("baseline_business", _EXPENSES), in_thousands),
        "profit_r_1000": then(_total("enterprises", ["profit_r"]), in_thousands),
        "BAI_t1": Recipe(
            {"baseline_assets": _BUSINESS_ASSETS},
            lambda rows: factor_index(rows[_BUSINESS_ASSETS].fillna(0)).scores,
        ),
        **copied("villages", "centerkm"),
        **copied("baseline_earnings", "ysource", "b_benefit01", "hhwageinc_earn_scaled"),
        **copied("baseline_earnings", *(f"{job}01" for job in _LISTED_JOBS)),
        **copied("baseline_earnings", *(f"{job}_earn_scaled" for job in _LISTED_JOBS)),
        "wages_remain01": Recipe(
            {"baseline_earnings": has_other_job}, lambda rows: row_max(rows[has_other_job])
        ),
        "wages_remain_scaled": _total(
            "baseline_earnings", [f"{job}_earn_scaled" for job in _OTHER_JOBS]
        ),
        "b_benefitvalHH_scaled": derived("baseline_earnings", "b_benefitvalHH", in_thousands),
        **{f"{kind}_1000": then(_spending(kind), in_thousands) for kind in _SPENDING},
        **{f"ln_{kind}": then(_spending(kind), log) for kind in _SPENDING},
        **copied("baseline_outcomes", "BLHDGI"),
    }


def _debt_recipes(settings: BalanceSettings) -> dict[str, Recipe]:
    debts = {
        "bank": then(_owed_to([1]), lambda owed: owed.mask(owed >= BANK_DEBT_RESET_FROM_MNT, 0)),
        "rel": _owed_to([2]),
        "fr": _owed_to([3]),
        "other": _owed_to([4, 5, 6, 7]),
    }
    amounts = {f"debt_{kind}_1000TR2p": owed for kind, owed in debts.items()}
    amounts["debt_tot_1000TR2p"] = _owed_to([1, 2, 3, 4, 5, 6, 7])
    # Table 1's "other lender" is narrower than Table A3's.
    indicators = debts | {"o": _owed_to([4, 7])}
    return {
        **copied("baseline_debt", "loan"),
        **{f"debt_{kind}01": then(owed, lambda mnt: mnt != 0) for kind, owed in indicators.items()},
        **{name: _trimmed(name, owed, settings) for name, owed in amounts.items()},
    }


def _owed_to(lenders: Sequence[int]) -> Recipe:
    return Recipe(
        {"baseline_debt": [*_LOAN_VALUES, *_LENDERS]},
        lambda rows: row_total(rows[_LOAN_VALUES].where(rows[_LENDERS].isin(lenders).to_numpy())),
    )


def _trimmed(name: str, owed: Recipe, settings: BalanceSettings) -> Recipe:
    def build(rows: pd.DataFrame) -> pd.Series:
        thousands = in_thousands(owed.build(rows))
        if not settings.trim_on_all_arms:
            thousands = thousands.where(rows["treatment"] != INDIVIDUAL)
        once = trim_above(thousands, settings.trim_percentile)
        twice = trim_above(once, settings.trim_percentile)
        count_rows(f"{name}: is not trimmed", thousands.count(), twice.count(), "households")
        return twice

    return Recipe(owed.reads, build)


def _total(file: str, columns: list[str]) -> Recipe:
    return Recipe({file: columns}, lambda rows: row_total(rows[columns]))


def _spending(column: str) -> Recipe:
    return Recipe({"income": ["hhid"], "baseline_spending": [column]}, lambda rows: rows[column])


@step
def build_baseline(files: Mapping[str, Path | None], settings: BalanceSettings) -> Variables:
    """Construct the characteristics of all households at baseline."""
    return build_variables(files, baseline_recipes(settings), [BASELINE])


@step
def read_baseline(file: Path) -> Variables:
    """Read a baseline frame that was made beforehand."""
    frame = read_prepared(file, baseline_recipes(BalanceSettings()))
    rows = frame.rows[frame.rows["followup"] == BASELINE].reset_index(drop=True)
    count_rows("is a baseline interview", len(frame.rows), len(rows), "interviews")
    return Variables(rows, frame.gaps)


def check_baseline(file: Path) -> None:
    check_prepared(file, baseline_recipes(BalanceSettings()))
