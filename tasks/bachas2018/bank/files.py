"""Steps 1 and 3: stream the bank's monthly balances and transactions into client partitions."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....core.step import step
from ...readers.microdata.fixed_width import FixedWidthReader
from . import codes, layouts
from .partitions import deal_rows

_DATE = pa.timestamp("ms")


@step
def read_monthly_balances(
    files: list[Path], partitions: list[pd.DataFrame], max_malformed_share: float
) -> list[Path]:
    """Read each account's average balance in each month, from the SP files."""
    layout = layouts.MONTHLY_BALANCES
    batches = (
        pa.record_batch(
            {
                "account": _account(raw),
                "branch": raw["sucadm"],
                "month": raw["aniomes"].cast(_DATE),
                "balance_pesos": raw["salprom"],
            }
        )
        for file in files
        for raw in FixedWidthReader(file, layout, max_malformed_share=max_malformed_share)
    )
    return deal_rows(batches, partitions, "account-months")


@step
def read_transactions(
    file: Path,
    year: int,
    partitions: list[pd.DataFrame],
    max_malformed_share: float,
    negative_amounts: str,
    atm_codes: bool,
) -> list[Path]:
    """Read one year's transactions, from its MOV file."""
    layout = layouts.TRANSACTIONS
    if atm_codes:
        layout = replace(layout, fields=[*layout.fields, layouts.DESCRIPTION])
    reader = FixedWidthReader(
        file, layout, max_malformed_share=max_malformed_share, line_column="line"
    )
    batches = map(_as_transactions, _valid_rows(reader, year, negative_amounts == "drop_sign"))
    return deal_rows(batches, partitions, "transactions")


def _valid_rows(reader: FixedWidthReader, year: int, any_sign: bool) -> Iterator[pa.RecordBatch]:
    directions = pa.array([codes.MONEY_IN, codes.MONEY_OUT], pa.large_string())
    for raw in reader:
        directed = pc.is_in(raw["naturaleza"], directions)
        in_year = pc.equal(pc.year(raw["fecha_contable"]), year)
        unsigned = pc.or_(pc.greater_equal(raw["importe"], 0), any_sign)
        rules = {
            "'naturaleza' (position 50) is neither H nor D": directed,
            f"'fecha_contable' (positions 26-33) is not in {year}": in_year,
            "'importe' (positions 51-67) is negative; see bank.negative_amounts": unsigned,
        }
        valid = np.ones(len(raw), dtype=bool)
        for reason, holds in rules.items():
            broken = valid & ~holds.to_numpy(zero_copy_only=False)
            reader.reject(raw["line"].to_numpy()[broken], reason)
            valid &= ~broken
        yield raw if valid.all() else raw.filter(valid)


def _as_transactions(raw: pa.RecordBatch) -> pa.RecordBatch:
    columns = {
        "account": _account(raw),
        "date": raw["fecha_contable"].cast(_DATE),
        "money_in": pc.equal(raw["naturaleza"], codes.MONEY_IN),
        "amount_pesos": pc.abs(raw["importe"]),
        "number": raw["trans"],
        "code": raw["cod_tx"],
        "origin": raw["codorigen"],
    }
    if layouts.DESCRIPTION.name in raw.column_names:
        columns["atm"] = pa.array(atm_code(raw["descripcion"].to_pandas()), pa.large_string())
    return pa.record_batch(columns)


def _account(raw: pa.RecordBatch) -> pa.Array:
    return pc.ascii_lpad(raw["cuenta"], layouts.ACCOUNT_DIGITS, "0")


def atm_code(descriptions: pd.Series) -> pd.Series:
    """The ATM named near the end of a description that closes with a blank and four digits."""
    ending = descriptions.str.replace(" +", " ", regex=True).str[-11:]
    first_word = ending.str.replace(r"^ ?(?:[A-Z] )?([^ ]+).*$", r"\1", regex=True)
    return first_word.where(ending.str.contains(r" \d{4}$"))
