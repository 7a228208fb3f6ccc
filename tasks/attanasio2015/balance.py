"""Table 1: were the group-lending and control villages alike before the loans?"""

from dataclasses import dataclass

import pandas as pd

from ...core.notes import count_rows
from ...core.step import estimator
from ..stats.regression import NotEstimableError, fit_ols, with_intercept
from .omissions import Omissions
from .package import CONTROL, GROUP
from .variables.recipes import Variables

_JOBS = {
    "agricwork": "Agricultural work",
    "privatebus": "Private business",
    "mining": "Mining",
    "inschool": "Teaching",
    "government": "Government",
}
_SPENDING = {
    "annual_exp": "Total, per year",
    "consump_yr": "Durables, per year",
    "consump_mth": "Nondurables, per month",
    "consump_food": "Food, per week",
}
CHARACTERISTICS = {
    "Household": {
        "hhsize": "Members",
        "under16": "Children under 16",
        "over16": "Adults, 16 and over",
        "age": "Age of respondent",
        "edulow": "Respondent did not finish grade VIII",
        "buddhist": "Respondent is Buddhist",
    },
    "Has a loan from": {
        "debt_bank01": "A bank",
        "debt_rel01": "Relatives",
        "debt_fr01": "Friends",
        "debt_o01": "Another lender",
        "loan": "Any lender",
    },
    "Amount borrowed, thousands of MNT (trimmed)": {
        "debt_bank_1000TR2p": "From a bank",
        "debt_rel_1000TR2p": "From relatives",
        "debt_fr_1000TR2p": "From friends",
        "debt_other_1000TR2p": "From other lenders",
        "debt_tot_1000TR2p": "Total",
    },
    "Self-employment": {
        "enterprise": "Household has a business",
        "soleent": "Respondent has her own business",
        "rev_r_1000": "Her revenue, thousands of MNT",
        "exp_r_1000": "Her expenses, thousands of MNT",
        "profit_r_1000": "Her profit, thousands of MNT",
        "BAI_t1": "Business asset index",
        "centerkm": "Distance to province centre, km",
    },
    "Sources of income": {
        "ysource": "Number of sources",
        **{f"{job}01": label for job, label in _JOBS.items()},
        "wages_remain01": "Other wages",
        "b_benefit01": "Benefits",
    },
    "Earnings, thousands of MNT": {
        **{f"{job}_earn_scaled": label for job, label in _JOBS.items()},
        "wages_remain_scaled": "Other wages",
        "hhwageinc_earn_scaled": "All wages",
        "b_benefitvalHH_scaled": "Benefits",
    },
    "Consumption": {
        **{f"{kind}_1000": f"{label}, thousands of MNT" for kind, label in _SPENDING.items()},
        **{f"ln_{kind}": f"{label}, log" for kind, label in _SPENDING.items()},
        "BLHDGI": "Household goods index",
    },
}
ATTRITION = "attrit"


@dataclass(frozen=True)
class Balance:
    estimates: pd.DataFrame
    omissions: list[str]


def balance_rows() -> list[str]:
    return [*(name for block in CHARACTERISTICS.values() for name in block), ATTRITION]


def group_and_control(baseline: Variables) -> Variables:
    rows = baseline.rows[baseline.rows["treatment"].isin([CONTROL, GROUP])]
    count_rows(
        "is in a group-lending or control village", len(baseline.rows), len(rows), "households"
    )
    return Variables(rows, baseline.gaps)


@estimator
def estimate_balance(baseline: Variables) -> Balance:
    """Table 1: compare the two arms at baseline, among the re-interviewed, and their attrition."""
    households = group_and_control(baseline)
    found_again = households.rows["reint"] == 1
    count_rows("was re-interviewed (Panel A)", len(found_again), found_again.sum(), "households")
    omissions, records = Omissions("1", "row"), []
    for name in balance_rows():
        with omissions.attempt(name):
            rows = households.select([name, "treatment", "soum"])
            panel = "B" if name == ATTRITION else "A"
            compared = _compare_arms(rows if panel == "B" else rows[found_again], name)
            records.append({"table": "1", "column": panel, "outcome": name} | compared)
    return Balance(pd.DataFrame(records), omissions.report(anything_made=bool(records)))


def _compare_arms(rows: pd.DataFrame, name: str) -> dict:
    fit = fit_ols(rows[name], with_intercept(rows[["treatment"]]), clusters=rows["soum"])
    if fit.dropped:
        raise NotEstimableError("one of the two arms has no values")
    control = rows.loc[rows["treatment"] == CONTROL, name]
    varies = rows[name].nunique() > 1
    slope = fit.coefficients["treatment"] if varies else 0.0
    return {
        "term": "treatment",
        "n": fit.n,
        "n_control": int(control.count()),
        "control_mean": control.mean(),
        "control_sd": control.std(),
        # The arms are coded 0 and 2, so the slope that the paper prints is half their difference.
        "coef": slope,
        "mean_diff": (GROUP - CONTROL) * slope,
        "p_value": fit.p_values["treatment"] if varies else float("nan"),
    }
