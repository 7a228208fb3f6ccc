"""Table A3: did the treatment, or anything else at baseline, predict being lost to follow-up?"""

from ...core.step import estimator
from ..stats.probit import ProbitFit
from ..stats.regression import INTERCEPT
from .balance import ATTRITION, CHARACTERISTICS, group_and_control
from .omissions import Omissions
from .probits import Probits, collect_probits, fit_treatment_probit
from .variables.recipes import Variables

_EMPLOYMENT = [
    name
    for block in ("Sources of income", "Earnings, thousands of MNT")
    for name in CHARACTERISTICS[block]
    if not name.startswith("mining")
]
CONTROL_BLOCKS = {
    "Household characteristics": list(CHARACTERISTICS["Household"]),
    "Access to credit": ["debt_bank01", "debt_rel01", "debt_fr01", "debt_other01", "loan"],
    "Amount borrowed": ["debt_tot_1000TR2p"],
    "Business and employment": ["enterprise", "soleent", *_EMPLOYMENT],
    "Consumption": ["annual_exp_1000", "consump_yr_1000", "consump_mth_1000", "consump_food_1000"],
}


def attrition_columns() -> dict[str, list[str]]:
    """The regressors of each column, which adds a block to the one before."""
    columns = {"1": ["treatment"]}
    for before, block in enumerate(CONTROL_BLOCKS.values(), start=1):
        columns[str(before + 1)] = columns[str(before)] + block
    return columns


@estimator
def estimate_attrition(baseline: Variables) -> Probits:
    """Table A3: fit six probits of attrition, with robust errors that are not clustered."""
    households = group_and_control(baseline)
    omissions, fits = Omissions("A3"), {}
    for column, regressors in attrition_columns().items():
        with omissions.attempt(column):
            rows = households.select([ATTRITION, *regressors])
            place = f"Table A3, column {column}"
            fits[column] = fit_treatment_probit(rows[ATTRITION], rows[regressors], place)
    tests = {column: _joint_tests(fit) for column, fit in fits.items() if column != "1"}
    return collect_probits("A3", ATTRITION, fits, tests, omissions)


def _joint_tests(fit: ProbitFit) -> dict[str, float]:
    """That all slopes are zero, including and excluding the treatment's."""
    slopes = fit.coefficients.index.drop(INTERCEPT)
    statistics: dict[str, float] = {}
    for suffix, terms in (("incl", slopes), ("excl", slopes.drop("treatment"))):
        test = fit.wald_test(terms)
        statistics[f"chi2_{suffix}"] = test.chi2
        statistics[f"df_{suffix}"] = test.degrees_of_freedom
        statistics[f"p_{suffix}"] = test.p_value
    return statistics
