"""Table 9: did group loans fall 90 days behind more often than individual loans?

In these files `treatment` is 1 for a group loan and 0 for an individual one, and `soum` is a name.
"""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ...core.notes import count_rows
from ...core.step import estimator
from ..stats.regression import NotEstimableError
from ..stats.stata import less
from .omissions import Omissions
from .package import FILES, Reads, merge_reads, read_present, refuse_rows, shortfalls
from .probits import Probits, collect_probits, fit_treatment_probit

SHOWN_TERMS = {
    "treatment": "Group loan",
    "amount": "Loan size, millions of MNT",
    "currentdebt": "Debt at baseline, millions of MNT",
    "nomonths": "Months of loan records",
    "land1": "Owns land",
    "tv1": "Owns a television",
    "enterprise": "Had a business at baseline",
    "eduhigh": "Finished grade VIII",
    "eduvoc": "Vocational education",
    "no_previousloans": "Number of earlier loans",
}
UNSHOWN_TERMS = (
    *("nloans_baseline", "age", "age_sq", "buddhist", "hahl", "marr_cohab", "hhsize", "age16m"),
    *("age16f", "under16", "ownsfence", "dwellingtype2", "otherdwelling", "car1", "savings"),
    *("harvest_y", "disaster_y", "death_y", "loan_clmarketval", "noinstal2"),
)
_IN_MILLIONS = ("amount", "currentdebt", "loan_clmarketval")
_CONTROLLED = [*(term for term in SHOWN_TERMS if term != "no_previousloans"), *UNSHOWN_TERMS]
DEFAULT_COLUMNS = {
    "1": ("first_loans", ["treatment"]),
    "2": ("first_loans", _CONTROLLED),
    "3": ("all_loans", ["treatment"]),
    "4": ("all_loans", [*_CONTROLLED, "no_previousloans"]),
}


def default_reads(column: str) -> Reads:
    file, regressors = DEFAULT_COLUMNS[column]
    return {file: ["default", "soum", "noinstal2", *regressors]}


@estimator
def estimate_default(files: Mapping[str, Path | None], instalments_below: int = 100) -> Probits:
    """Table 9: fit four probits of default, on first loans and on all, clustered by village."""
    reads = merge_reads(map(default_reads, DEFAULT_COLUMNS))
    records = read_present(files, reads, may_be_text=["soum"])
    omissions, fits, samples = Omissions("9"), {}, {}
    for column, (file, regressors) in DEFAULT_COLUMNS.items():
        with omissions.attempt(column):
            if reasons := shortfalls(default_reads(column), records):
                raise NotEstimableError("; ".join(reasons))
            if file not in samples:
                samples[file] = _sample(records[file], file, instalments_below)
            loans = samples[file]
            fits[column] = fit_treatment_probit(
                loans["default"], loans[regressors], f"Table 9, column {column}", loans["soum"]
            )
    return collect_probits("9", "default", fits, {}, omissions)


def _sample(loans: pd.DataFrame, file: str, instalments_below: int) -> pd.DataFrame:
    for flag in ("default", "treatment"):
        miscoded = loans[flag].notna() & ~loans[flag].isin([0, 1])
        refuse_rows(miscoded, FILES[file].name, f"'{flag}' is neither 0 nor 1")
    kept = loans[less(loans["noinstal2"], instalments_below)]
    rule = f"{file.replace('_', ' ')}: is known to have under {instalments_below} instalments"
    count_rows(rule, len(loans), len(kept), "loans")
    return kept.assign(
        soum=kept["soum"].mask(kept["soum"] == ""),
        **{amount: kept[amount] / 1e6 for amount in _IN_MILLIONS if amount in kept},
    )
