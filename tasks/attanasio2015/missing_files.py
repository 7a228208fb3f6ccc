"""Which tables need each file and column, worked out from the recipes without running them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import PartlyUsableError
from .attrition import attrition_columns
from .balance import balance_rows
from .bank import bank_reads
from .impacts import model_variables
from .omissions import name_parts
from .outcomes import BANK_OUTCOMES, IMPACT_TABLES
from .package import (
    BANK_FILES,
    FILES,
    Reads,
    lacks_columns,
    merge_reads,
    read_present,
    refuse_repeats,
)
from .repayment import DEFAULT_COLUMNS, default_reads
from .settings import BalanceSettings
from .variables.baseline import baseline_recipes
from .variables.panel import panel_recipes
from .variables.recipes import Recipe, check_roster, reads_of

_ESTIMATING_STEPS = {"1": "estimate_balance", "9": "estimate_default", "A3": "estimate_attrition"}


@dataclass(frozen=True)
class Need:
    """What one column of a table (in Table 1, one row) reads from the package."""

    table: str
    part: str
    reads: Reads


def list_needs(*, panel_given: bool = False, baseline_given: bool = False) -> list[Need]:
    """For every part of every table. What is given ready-made reads no survey file."""
    panel = {} if panel_given else panel_recipes()
    baseline = {} if baseline_given else baseline_recipes(BalanceSettings())
    needs = [Need("1", row, _reads(baseline, [row])) for row in balance_rows()]
    for number, table in IMPACT_TABLES.items():
        for outcome in table.outcomes:
            reads = _reads(panel, model_variables(outcome.name))
            if outcome.name in BANK_OUTCOMES:
                reads = merge_reads([reads, _reads(panel, ["hhid"]), bank_reads(outcome.name)])
            needs.append(Need(number, outcome.column, reads))
    needs += [Need("9", column, default_reads(column)) for column in DEFAULT_COLUMNS]
    for column, regressors in attrition_columns().items():
        needs.append(Need("A3", column, _reads(baseline, regressors)))
    return needs


def _reads(recipes: Mapping[str, Recipe], names: Iterable[str]) -> Reads:
    used = [recipes[name] for name in names if name in recipes]
    return reads_of(used) if recipes else {}


def files_read(needs: Iterable[Need], tables: Collection[str] | None = None) -> list[str]:
    read = {file for n in needs if tables is None or n.table in tables for file in n.reads}
    return [file for file in FILES if file in read]


def file_that_rules_out(needs: Iterable[Need], table: str, absent: Collection[str]) -> str | None:
    """An absent file, if the absent files leave no part of the table."""
    lacking = [[f for f in need.reads if f in absent] for need in needs if need.table == table]
    return lacking[0][0] if all(lacking) else None


def tables_that_need(
    needs: Sequence[Need], file: str, columns: Collection[str] | None = None
) -> str:
    """Such as "Table 5; Table 7 (columns 2, 3, 4)", for a whole file or some of its columns."""
    tables = []
    for table in dict.fromkeys(need.table for need in needs):
        parts = [need for need in needs if need.table == table]
        lost = [
            need.part
            for need in parts
            if file in need.reads and (columns is None or set(columns) & set(need.reads[file]))
        ]
        if len(lost) == len(parts):
            tables.append(f"Table {table}")
        elif lost:
            tables.append(
                f"Table {table} ({name_parts('row' if table == '1' else 'column', lost)})"
            )
    return "; ".join(tables)


def check_package_file(
    file: str, needs: Sequence[Need], path: Path, absent: Collection[str] = ()
) -> None:
    """The files are small, so the columns are read whole. `absent` are the files not there."""
    wanted = merge_reads(need.reads for need in needs)[file]
    may_be_text = ["soum"] if file in BANK_FILES else []
    rows = read_present({file: path}, {file: wanted}, may_be_text=may_be_text)[file]
    if missing := [column for column in wanted if column not in rows]:
        spoilt = [need for need in needs if set(missing) & set(need.reads.get(file, ()))]
        sound = [n for n in needs if n not in spoilt and not set(absent) & set(n.reads)]
        left = {
            _ESTIMATING_STEPS.get(table, f"estimate_table{table}"): frozenset(
                need.part for need in sound if need.table == table
            )
            for table in {need.table for need in spoilt}
        }
        raise PartlyUsableError(
            f"{lacks_columns(FILES[file].name, missing)}, needed for "
            f"{tables_that_need(needs, file, missing)}. The rest can be made; for all of it, "
            "restore the authors' file.",
            steps=[step for step, parts in left.items() if not parts],
            parts_left=left,
        )
    if file == "income":
        check_roster(rows, FILES[file].name)
    elif keys := list(FILES[file].keys):
        refuse_repeats(rows.dropna(subset=keys), keys, FILES[file].name)
