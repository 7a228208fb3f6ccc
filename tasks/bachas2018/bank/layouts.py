"""The names and fixed-width layouts of Bansefi's text files, under the bank's own field names."""

import re
from collections.abc import Iterable
from pathlib import Path

from ....core.errors import InputError
from ...readers.microdata.fixed_width import Field, Layout, check_fixed_width

YEARS = range(2007, 2016)
ACCOUNT_DIGITS, CLIENT_DIGITS = 10, 9

MONTHLY_BALANCES = Layout(
    [
        Field("cuenta", 10, 19, required=True),
        Field("sucadm", 20, 23, "integer", required=True),
        Field("aniomes", 24, 29, "month", required=True),
        Field("salprom", 30, 46, "number"),
    ],
    max_width=46,
)
ACCOUNTS = Layout(
    [
        Field("idarchivo", 1, 1, "integer", required=True),
        Field("num_cliente", 2, 10),
        Field("cuenta", 11, 20, required=True),
        Field("grupo", 21, 21, "integer"),
        Field("producto", 23, 26),
        Field("fecalta", 30, 37, "date"),
        Field("fecbaja", 38, 45, "date"),
        Field("estatus", 46, 46, "integer"),
        Field("integranteid", 47, 55),
    ],
    max_width=55,
)
TRANSACTIONS = Layout(
    [
        Field("cuenta", 16, 25, required=True),
        Field("fecha_contable", 26, 33, "date", required=True),
        Field("naturaleza", 50, 50, required=True),
        Field("importe", 51, 67, "number", required=True),
        Field("trans", 68, 81, "integer"),
        Field("cod_tx", 82, 89),
        Field("codorigen", 92, 97, "integer"),
    ],
    max_width=147,
)
DESCRIPTION = Field("descripcion", 98, 147)


def check_monthly_balances(path: Path) -> None:
    check_fixed_width(path, MONTHLY_BALANCES)


def check_accounts(path: Path) -> None:
    check_fixed_width(path, ACCOUNTS)


def check_transactions(path: Path) -> None:
    check_fixed_width(path, TRANSACTIONS)


def file_of_each_year(file_names: Iterable[str]) -> dict[int, str]:
    """The file to read for each year. A second delivery (`MOV2007_nw`) replaces the first."""
    chosen: dict[int, str] = {}
    for name in sorted(filter(None, file_names), key=_is_second_delivery):
        if not (found := re.search(r"20\d\d", name)):
            raise InputError(f"{name} has no year in its name. Name it as the bank did.")
        year = int(found[0])
        if year in chosen and _is_second_delivery(chosen[year]) == _is_second_delivery(name):
            raise InputError(f"{chosen[year]} and {name} are both for {year}. Remove one.")
        chosen[year] = name
    return dict(sorted(chosen.items()))


def _is_second_delivery(file_name: str) -> bool:
    return "_nw" in file_name.casefold()
