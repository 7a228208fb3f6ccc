"""The analysis panel: both interviews of each household that was found again.

The authors' own merged panel is not needed: every outcome is rebuilt from the survey files.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.notes import count_rows, warn
from ....core.step import estimator, step
from ...stats.stata import row_total
from ..outcomes import COVARIATES, IMPACT_TABLES, baseline_of, survey_outcomes
from ..package import BASELINE, ENDLINE
from .assets import asset_recipes
from .consumption import consumption_recipes
from .credit import credit_recipes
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

# The authors stored their baseline values in single precision.
IDENTITY_TOLERANCE = 1e-5

CUT_AMOUNTS = (
    "In the authors' endline files, several amounts look cut to their leading digits, such as "
    "the values of dwellings and cars, transfers and savings. The paper uses them as they are, and "
    "so does this run. Those enter Table 3, column 1; Table 6, column 7; and Table 7, columns 7 "
    "and 9."
)

_CHILD_HOURS = ["hours_own_child", "hours_other_child", "hours_wage_child"]


def panel_recipes(mend_durables: bool = False) -> dict[str, Recipe]:
    hours = [outcome.name for outcome in IMPACT_TABLES["5"].outcomes]
    return {
        **copied("income", "hhid", "aimag"),
        **copied("income", *(name for name in COVARIATES if name not in ("edusec", "age16"))),
        "edusec": derived("income", "eduhigh", lambda finished_grade_8: finished_grade_8),
        "age16": Recipe(
            {"income": ["age16m", "age16f"]}, lambda rows: rows["age16m"] + rows["age16f"]
        ),
        **credit_recipes(),
        **asset_recipes(),
        **copied("enterprises", "enterprise", "soleent"),
        # The enterprises file has another `nrents`, which is not the paper's.
        **copied("income", "nrents", "r_started_bus_since_bas"),
        "scaled_profit": derived("enterprises", "profit", in_thousands),
        "scaled_profit_r": derived("enterprises", "profit_r", in_thousands),
        "scaled_hhwageinc": derived("income", "hhwageinc", in_thousands),
        "scaled_benefitvalHH": derived("benefits", "benefitvalHH", in_thousands),
        "scaled_food_inc": derived("income", "food_inc", in_thousands),
        **copied("labour_supply", *hours, "hours_own_child", "hours_other_child"),
        "hours_child_tot": Recipe(
            {"labour_supply": _CHILD_HOURS}, lambda rows: row_total(rows[_CHILD_HOURS])
        ),
        **consumption_recipes(mend_durables),
        **copied("schooling", "share_6_15", "share_16_20"),
        "rectrans_y": _transfers("rectrans_y"),
        "gavetrans_y": _transfers("gavetrans_y"),
        # As in the paper, giving nothing is 0, while receiving nothing stays missing.
        "scaled_valuerec_y": then(_transfers("valuerec_y"), in_thousands),
        "scaled_valuegave_y": then(_transfers("valuegave_y"), lambda gave: gave.fillna(0) / 1000),
        **copied("baseline_outcomes", *map(baseline_of, survey_outcomes())),
    }


def _transfers(column: str) -> Recipe:
    reads = {"baseline_family": [column], "endline_family": [column]}
    return Recipe(reads, lambda rows: rows[column])


@step
def build_panel(files: Mapping[str, Path | None], mend_durables: bool = False) -> Variables:
    """Construct every outcome in both waves, and keep the re-interviewed households."""
    recipes = panel_recipes(mend_durables)
    return _reinterviewed(build_variables(files, recipes, [BASELINE, ENDLINE]))


@step
def read_panel(file: Path) -> Variables:
    """Read an analysis panel that was made beforehand."""
    return _reinterviewed(read_prepared(file, panel_recipes()))


def check_panel(file: Path) -> None:
    check_prepared(file, panel_recipes())


def _reinterviewed(interviews: Variables) -> Variables:
    rows = interviews.rows[interviews.rows["reint"] == 1].reset_index(drop=True)
    count_rows("is of a re-interviewed household", len(interviews.rows), len(rows), "interviews")
    return Variables(rows, interviews.gaps)


@estimator
def check_baseline_identity(panel: Variables) -> pd.DataFrame:
    """Compare each outcome, as constructed at baseline, with the authors' own baseline value."""
    baseline = panel.rows[panel.rows["followup"] == BASELINE]
    records = []
    for name in survey_outcomes():
        if name in baseline and baseline_of(name) in baseline:
            agree = np.isclose(
                baseline[name],
                baseline[baseline_of(name)],
                rtol=IDENTITY_TOLERANCE,
                atol=IDENTITY_TOLERANCE,
                equal_nan=True,
            )
            records.append((name, len(baseline), int((~agree).sum())))
    if differing := [name for name, _, disagreeing in records if disagreeing]:
        warn(
            f"At baseline, {', '.join(differing)} should equal the stored baseline value, and for "
            "some households does not: see baseline_identity.csv. Was a survey file changed?"
        )
    return pd.DataFrame(records, columns=["outcome", "households", "disagreeing"])
