"""Our numbers, named as the printed ones are in `FILE`."""

from pathlib import Path

import pandas as pd

from ...core.step import step
from .exhibits.cells import as_cells, probit_cells
from .multiple_testing import MARKS
from .probits import Probits

FILE = Path(__file__).parent / "data" / "published.csv"
"""The printed numbers of Tables 1 to 9 and A3."""

_UNPRINTED = ("p_value", "rw_p")


def cell_name(column: str, outcome: str, term: str, statistic: str) -> str:
    """Such as "A1 dum_loan_x: coef". Table 9 has one outcome, so its rows go by their terms."""
    subject = term if outcome == "default" else outcome
    return f"{column} {subject}".strip() + f": {'marks' if statistic == 'rw_level' else statistic}"


@step
def balance_cells(estimates: pd.DataFrame) -> pd.DataFrame:
    """Name the numbers of Table 1 for the comparison with the paper."""
    return _named(as_cells(estimates.drop(columns="mean_diff")))


@step
def impact_cells(estimates: pd.DataFrame) -> pd.DataFrame:
    """Name the numbers of a table of impacts for the comparison. Stepdown marks are counted."""
    marks = estimates["rw_level"].map(lambda level: len(MARKS.get(level, "")), na_action="ignore")
    return _named(as_cells(estimates.drop(columns=list(_UNPRINTED)).assign(rw_level=marks)))


@step
def probit_table_cells(probits: Probits) -> pd.DataFrame:
    """Name the numbers of Table 9 or A3 for the comparison with the paper."""
    cells = probit_cells(probits)
    return _named(cells[~cells["statistic"].isin(_UNPRINTED)])


def _named(cells: pd.DataFrame) -> pd.DataFrame:
    keys = cells[["column", "outcome", "term", "statistic"]].itertuples(index=False)
    ours = {"cell": [cell_name(*key) for key in keys], "ours": cells["value"].astype(float)}
    return pd.DataFrame({"exhibit": "Table " + cells["table"]} | ours).reset_index(drop=True)
