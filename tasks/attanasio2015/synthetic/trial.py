"""A made-up trial with the real one's design and variables, and effects that are known.

Its magnitudes are round guesses. No number in it is an estimate of anything in Mongolia.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....core.draws import random_stream
from ..balance import CHARACTERISTICS
from ..outcomes import COVARIATES, baseline_of, survey_outcomes
from ..package import BASELINE, CONTROL, ENDLINE, GROUP, INDIVIDUAL
from ..repayment import UNSHOWN_TERMS
from ..variables.recipes import ROSTER

_PROVINCES = 5
_ARMS_IN_A_PROVINCE = (CONTROL,) * 2 + (INDIVIDUAL,) * 3 + (GROUP,) * 3

TRUE_EFFECTS = {"dum_loan_x": 0.5, "enterprise": 0.15, "soleent": 0.15, "ln_foodc": 0.25}
"""Of either kind of loan, in the outcome's units. Totals and amounts of credit follow from them."""

# Outcome: its mean and standard deviation.
_CONTINUOUS = {
    "scaled_assets_all": (5000, 1500),
    "BAI": (0, 1),
    "HDGI": (0, 1),
    "scaled_profit": (200, 900),
    "scaled_profit_r": (100, 600),
    "ln_totalpc": (11, 0.6),
    "ln_durc": (11, 0.9),
    "ln_nondurc": (10.5, 1),
    "ln_foodc": (10, 0.6),
}
# Outcome: its mean. These are skewed, and never negative.
_SKEWED = {
    "scaled_hhwageinc": 900,
    "scaled_benefitvalHH": 400,
    "scaled_food_inc": 100,
    "scaled_school": 1,
    "scaled_tempt": 1,
    "scaled_totalsav_hh": 1,
    "scaled_valuerec_y": 250,
    "scaled_valuegave_y": 300,
}
_SHARES = {
    "enterprise": 0.6,
    "soleent": 0.4,
    "share_6_15": 0.7,
    "share_16_20": 0.4,
    "rectrans_y": 0.4,
    "gavetrans_y": 0.5,
}
_WEEKLY_HOURS = {"child": 1, "teen": 2, "prime": 25}


@dataclass(frozen=True)
class Trial:
    panel: pd.DataFrame
    baseline: pd.DataFrame
    bank_files: dict[str, pd.DataFrame]
    """By their input names."""


def make_trial(seed: int = 0, households_per_village: int = 28) -> Trial:
    households = _households(random_stream(seed, "households"), households_per_village)
    found = households[households["reint"] == 1].reset_index(drop=True)
    before, after = (_outcomes(seed, found, wave) for wave in (BASELINE, ENDLINE))
    constant = pd.concat(
        [found[[*ROSTER, "hhid", "aimag", *COVARIATES]], before.rename(columns=baseline_of)], axis=1
    )
    waves = [
        pd.concat([constant.assign(followup=wave), outcomes], axis=1)
        for wave, outcomes in ((BASELINE, before), (ENDLINE, after))
    ]
    return Trial(
        panel=pd.concat(waves).sort_values(["rescode", "followup"], ignore_index=True),
        baseline=_baseline_frame(random_stream(seed, "baseline"), households),
        bank_files=_bank_files(random_stream(seed, "loans"), found[after["dum_loan_x"] == 1]),
    )


def _households(random: np.random.Generator, per_village: int) -> pd.DataFrame:
    arms = np.concatenate([random.permutation(_ARMS_IN_A_PROVINCE) for _ in range(_PROVINCES)])
    village = np.repeat(np.arange(len(arms)), per_village)
    count = len(village)
    schooling = random.choice(3, count, p=(0.15, 0.6, 0.25))
    month = random.choice(3, count, p=(0.3, 0.6, 0.1))
    shares = {"loan_baseline": 0.6, "marr_cohab": 0.7, "buddhist": 0.7, "hahl": 0.7, "aug_b": 0.1}
    rows = pd.DataFrame(
        {
            "rescode": 900_001 + np.arange(count),
            "hhid": 1 + np.arange(count),
            "followup": BASELINE,
            "reint": random.random(count) < 0.85,
            "soum": 1 + village,
            "aimag": 1 + village // len(_ARMS_IN_A_PROVINCE),
            "treatment": arms[village],
            "age": random.integers(20, 61, count),
            "age16": 1 + random.poisson(2, count),
            "under16": random.poisson(1.7, count),
            "edulow": schooling == 0,
            "edusec": schooling == 1,
            "eduvoc": schooling == 2,
            "sep_f": month == 0,
            "nov_f": month == 2,
            **{name: random.random(count) < share for name, share in shares.items()},
        }
    ).astype(int)
    return rows.assign(age_sq=rows["age"] ** 2, hhsize=rows["age16"] + rows["under16"])


def _outcomes(seed: int, households: pd.DataFrame, wave: int) -> pd.DataFrame:
    from scipy.special import ndtr

    treated = (households["treatment"] != CONTROL).to_numpy() * wave
    village = households["soum"].to_numpy()

    def normal(name: str) -> np.ndarray:
        """Unit variance, shared among a lasting trait, a village's luck and a household's."""
        trait = random_stream(seed, f"trait {name}").normal(size=len(village))
        luck = random_stream(seed, f"luck {name}", wave)
        local = luck.normal(size=village.max() + 1)[village]
        return 0.6 * trait + 0.15 * local + 0.786 * luck.normal(size=len(village))

    def happens(name: str, share: float) -> np.ndarray:
        return ndtr(normal(name)) < share + TRUE_EFFECTS.get(name, 0) * treated

    def amount(name: str, mean: float) -> np.ndarray:
        return mean * np.exp(0.8 * normal(f"size of {name}") - 0.32)

    made: dict[str, Any] = {name: happens(name, share) for name, share in _SHARES.items()}
    made |= {name: amount(name, mean) for name, mean in _SKEWED.items()}
    for name, (mean, spread) in _CONTINUOUS.items():
        made[name] = mean + spread * normal(name) + TRUE_EFFECTS.get(name, 0) * treated
    made["nrents"] = made["enterprise"] * (1 + happens("second business", 0.2))
    made["r_started_bus_since_bas"] = happens("new business", 0.06) * wave
    made["scaled_valuerec_y"] = np.where(made["rectrans_y"], made["scaled_valuerec_y"], np.nan)
    made["scaled_valuegave_y"] = made["scaled_valuegave_y"] * made["gavetrans_y"]

    kinds_of_work = ("own", "other", "wage")
    for age, mean in _WEEKLY_HOURS.items():
        for work in kinds_of_work:
            made[f"hours_{work}_{age}"] = amount(f"{work} {age}", mean).round()
        made[f"hours_{age}"] = sum(made[f"hours_{work}_{age}"] for work in kinds_of_work)
    for work in kinds_of_work:
        made[f"hours_{work}"] = sum(made[f"hours_{work}_{age}"] for age in _WEEKLY_HOURS)
    made["hours"] = sum(made[f"hours_{age}"] for age in _WEEKLY_HOURS)
    made["hours_child_tot"] = made["hours_child"]

    # As in the real files, credit is recorded at endline only.
    for has_loan, owed, share in (
        ("dum_loan_x", "tot_amount_x", 0.05),
        ("dum_loan_formalnonX", "tot_amount_formal_nonX", 0.4),
        ("dum_loan_nonbank", "tot_amount_nonbank", 0.05),
    ):
        made[has_loan] = happens(has_loan, share) * wave
        made[owed] = made[has_loan] * amount(owed, 700_000).round(-3)
        made["tot_amount_loans"] = made.get("tot_amount_loans", 0) + made[owed]
    made["dum_any_loan"] = made["tot_amount_loans"] > 0
    made["dum_default"] = made["dum_any_loan"] & happens("default", 0.05)
    made["dum_late_installment"] = made["dum_any_loan"] & happens("late", 0.12)
    return pd.DataFrame(made)[survey_outcomes()].astype(float).round(4)


def _baseline_frame(random: np.random.Generator, households: pd.DataFrame) -> pd.DataFrame:
    count = len(households)

    def amount(mean: float, share: float = 1.0) -> np.ndarray:
        sizes = mean * random.lognormal(-0.32, 0.8, count)
        return (sizes * (random.random(count) < share)).round(1)

    frame = households[[*ROSTER, "hhsize", "under16", "age", "edulow", "buddhist"]]
    made = {"attrit": 1 - households["reint"], "over16": households["age16"]}
    lenders = {"bank": 0.5, "rel": 0.08, "fr": 0.08, "other": 0.15}
    for lender, share in lenders.items():
        made[f"debt_{lender}_1000TR2p"] = amount(500, share)
        made[f"debt_{lender}01"] = made[f"debt_{lender}_1000TR2p"] > 0
    made["debt_tot_1000TR2p"] = sum(made[f"debt_{lender}_1000TR2p"] for lender in lenders)
    made["debt_o01"] = made["debt_other01"] & (random.random(count) < 0.7)
    made["loan"] = made["debt_tot_1000TR2p"] > 0

    made["rev_r_1000"] = amount(1200, 0.4)
    made["exp_r_1000"] = made["rev_r_1000"] * random.uniform(0.3, 1.2, count)
    made["profit_r_1000"] = made["rev_r_1000"] - made["exp_r_1000"]
    made["soleent"] = made["rev_r_1000"] > 0
    made["enterprise"] = made["soleent"] | (random.random(count) < 0.3)
    made["BAI_t1"], made["BLHDGI"] = random.normal(size=(2, count))
    made["centerkm"] = random.integers(20, 200, households["soum"].max() + 1)[households["soum"]]

    *jobs, benefits = list(CHARACTERISTICS["Sources of income"])[1:]
    *wages, all_wages, from_benefits = CHARACTERISTICS["Earnings, thousands of MNT"]
    for has_job, earned in zip(jobs, wages, strict=True):
        made[earned] = amount(1500, 0.12)
        made[has_job] = made[earned] > 0
    unlisted = amount(1000, 0.05)
    made[all_wages] = unlisted + sum(made[earned] for earned in wages)
    made["ysource"] = (unlisted > 0) + sum(made[has_job].astype(int) for has_job in jobs)
    made[from_benefits] = amount(450, 0.9)
    made[benefits] = made[from_benefits] > 0

    yearly, monthly, weekly = amount(700), amount(100), amount(20)
    spending = {"consump_yr": yearly, "consump_mth": monthly, "consump_food": weekly}
    for kind, spent in (spending | {"annual_exp": yearly + 12 * monthly + 52 * weekly}).items():
        made[f"{kind}_1000"], made[f"ln_{kind}"] = spent, np.log(1000 * spent)
    return pd.concat([frame, pd.DataFrame(made).astype(float).round(4)], axis=1)


def _bank_files(random: np.random.Generator, borrowers: pd.DataFrame) -> dict[str, pd.DataFrame]:
    clients = borrowers[borrowers["treatment"] != CONTROL].reset_index(drop=True)
    men = random.binomial(clients["age16"] - 1, 0.6)
    owned = ("land1", "tv1", "enterprise")
    clients = clients.assign(
        rin=clients["rescode"] - 100_000,
        soum="Village " + clients["soum"].astype(str),
        treatment=(clients["treatment"] == GROUP).astype(int),
        eduhigh=clients["edusec"],
        age16m=men,
        age16f=clients["age16"] - men,
        currentdebt=clients["loan_baseline"] * random.integers(1, 20, len(clients)) * 50_000,
    )
    for name in (*owned, *UNSHOWN_TERMS):
        if name not in clients:
            clients[name] = random.integers(0, 2, len(clients))
    loans = clients.loc[clients.index.repeat(random.integers(1, 4, len(clients)))]
    loans = loans.assign(no_previousloans=loans.groupby("rin").cumcount()).reset_index(drop=True)
    count = len(loans)
    months = random.integers(1, 24, count)
    trouble = random.normal(size=count) + 0.04 * months - 0.2 * loans["no_previousloans"]
    loans = loans.assign(
        amount=random.integers(2, 25, count) * 50_000,
        loan_clmarketval=random.integers(0, 40, count) * 50_000,
        nomonths=months,
        noinstal2=random.integers(1, 25, count),
        default=(trouble > 1.2).astype(int),
    )
    delays = {"Delayed_30": trouble > 0.9, "Delayed_90": trouble > 1.2, "Default": trouble > 2.5}
    return {
        "bank_ids": clients[["rin", "hhid"]],
        "loan_delays": pd.DataFrame({"Rin": loans["rin"], **delays}).astype(int),
        "first_loans": loans[loans["no_previousloans"] == 0],
        "all_loans": loans,
    }
