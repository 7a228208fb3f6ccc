"""The layout of the bureau's two raw tables: the columns that are read, and the sets' names."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError
from ..readers.microdata.parquet_columns import StoredColumn
from ..readers.microdata.parquet_sets import ParquetSet
from .months import parse_month

ACCOUNT_SETS = ("account_*_parq", "account_*_parq.parquet")
CHARACTERISTICS_SETS = ("crcs_ldu_*_parq", "crcs_ldu_*_parq.parquet")
_SET_NAME = re.compile(r"(?:account|crcs_ldu)_(.*)_parq(?:\.parquet)?", re.IGNORECASE)

CONSUMER = StoredColumn("consumer_id", ("TU_Consumer_ID",), "integer")
TRADE = StoredColumn("trade_id", ("TU_Trade_ID",), "integer")
JOINT = StoredColumn("joint_id", ("Joint_Account_ID",), "integer")
MONTH = StoredColumn("month", ("Run_Date",), "month")
DECEASED = StoredColumn("deceased", ("deceased", "go91"), "code", required=False)

PREDECESSOR_COLUMNS = (
    TRADE,
    StoredColumn("product", ("PRODUCT_TYPE",), "code"),
    StoredColumn("account_type", ("ACCT_TYPE",), "code"),
    StoredColumn("balance", ("CURRENT_BALANCE",), "number"),
    StoredColumn("credit_limit", ("CREDIT_LIMIT",), "number"),
    StoredColumn("highest_use", ("HIGH_CREDIT_AMT",), "number"),
    StoredColumn("charged_off", ("CHARGOFF_AMT",), "number"),
    StoredColumn("limit_flag", ("BEST_AMT_FLAG",), "code"),
    StoredColumn("narrative_1", ("NARRATIVE_CODE1",), "code"),
    StoredColumn("narrative_2", ("NARRATIVE_CODE2",), "code"),
    StoredColumn("closed", ("CLOSED_INDIC",), "code"),
    StoredColumn("updated", ("LAST_UPDATED_DT",), "day"),
)
ACCOUNT_COLUMNS = (
    *PREDECESSOR_COLUMNS,
    CONSUMER,
    JOINT,
    replace(MONTH, required=False),
    StoredColumn("opened", ("OPENED_DT",), "day"),
    StoredColumn("lender", ("L1",), "code", required=False),
)
CHARACTERISTICS_COLUMNS = (
    CONSUMER,
    MONTH,
    StoredColumn("postal_area", ("fsa",), "code"),
    StoredColumn("reported_age", ("go30",), "number"),
    StoredColumn("reported_province", ("go90",), "code"),
    StoredColumn("homeowner", ("homeowner",), "code", required=False),
    DECEASED,
)


def with_stored_ids(
    columns: Sequence[StoredColumn], sets: Sequence[ParquetSet]
) -> list[StoredColumn]:
    """Account ids are read as text if any of the sets has them so, and as numbers otherwise."""
    return [
        replace(column, kind="text")
        if column in (TRADE, JOINT) and any(one.holds_text(column) for one in sets)
        else column
        for column in columns
    ]


def month_in_name(set_name: str) -> str | None:
    found = _SET_NAME.fullmatch(set_name)
    return parse_month(found[1]) if found else None


def account_months(set_names: Iterable[str]) -> dict[str, str]:
    """Each account set's name by its month, in calendar order."""
    names: dict[str, str] = {}
    for name in set_names:
        if (month := month_in_name(name)) is None:
            raise InputError(
                f"The name of {name} gives no month. Name each month's set like "
                "account_2020-04-01_parq; inputs.accounts may hold a * to take them all."
            )
        if names.setdefault(month, name) != name:
            raise InputError(f"{names[month]} and {name} are both for {month}. Remove one.")
    return dict(sorted(names.items()))


def check_accounts(path: Path) -> None:
    accounts = ParquetSet(path)
    accounts.check(with_stored_ids(ACCOUNT_COLUMNS, [accounts]))


def check_characteristics(path: Path) -> None:
    ParquetSet(path).check(CHARACTERISTICS_COLUMNS)
