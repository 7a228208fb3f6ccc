"""Small bank tables for tests, and the bank steps run as plain functions."""

from types import SimpleNamespace

import pandas as pd

from replikit.tasks.bachas2018 import panel, payments, savings
from replikit.tasks.bachas2018.balance_checks import balance_checks
from replikit.tasks.bachas2018.bank import accounts, files, partitions
from replikit.tasks.bachas2018.mechanical_effect import mechanical_effect
from replikit.tasks.bachas2018.settings import PanelSettings

KINDS = {
    "transfer": (True, "STR80OBB", None),
    "deposit": (True, "CAJA", 10002),
    "interest": (True, "LIQ11OBB", None),
    "counter": (False, "CAJA", 10001),
    "cheque": (False, "CAJA", 30003),
    "unlabelled": (False, None, None),
    "atm": (False, "CARD", 470001),
    "purchase": (False, "CARD", 470011),
    "check": (False, "CARD", 470015),
    "fee": (False, "CARD", 470021),
}
_TYPES = {
    "client": "str",
    "account": "str",
    "date": "datetime64[ms]",
    "money_in": "bool",
    "amount_pesos": "float64",
    "number": "Int64",
    "code": "str",
    "origin": "Int64",
}


def transactions(*rows, client="A", account="1"):
    """From rows of date, kind and pesos, numbered in the order given."""
    records = [
        (client, account, pd.Timestamp(date), KINDS[kind][0], pesos, number, *KINDS[kind][1:])
        for number, (date, kind, pesos) in enumerate(rows)
    ]
    return pd.DataFrame(records, columns=list(_TYPES)).astype(_TYPES)


def redefine(rows):
    shifts = payments.find_shifts(rows)
    return payments.redefine_bimesters(rows, shifts), shifts


def account_line(account, client, product="V002", study=1, opened="20050103", closed="19000101"):
    return f"{study}900000001{account:>10}31{product}001{opened}{closed}4{client:>9}"


def transaction_line(account, date, direction, pesos, code="STR80OBB", origin="", text="DEPÓSITO"):
    return (
        f"V00200101010101{account:>10}{date}{'':16}{direction}{pesos:017.2f}{10**13}"
        f"{code:8}01{origin:>6}{text}"
    )


def save_lines(path, *lines):
    path.write_bytes("".join(f"{line}\n" for line in lines).encode("latin-1"))
    return path


def run_bank_steps(folder):
    """Steps 1 to 12 with the default settings, on the files of 2007 to 2011 in one partition."""
    parts = partitions.partition_accounts(
        accounts.read_accounts(folder / "DatosGenerales.txt", 0), 1
    )
    monthly = partitions.gather_partition(
        files.read_monthly_balances(sorted(folder.glob("SP_200[78].txt")), parts, 0),
        ["client"],
    )
    pieces = [
        files.read_transactions(folder / f"MOV{year}.txt", year, parts, 0, "malformed", False)
        for year in range(2007, 2012)
    ]
    rows = partitions.gather_partition([piece for (piece,) in pieces], ["client", "date"])
    (wide,) = savings.read_wide_balances(sorted(folder.glob("Saldos*.dta")), parts, "ene09")
    switches = accounts.switch_bimester(rows, parts[0], "latest")
    redefined, shifts = redefine(rows)
    balance = savings.average_balance(monthly, wide)
    counts = panel.client_bimester_counts(redefined, "lowest_number")
    checks = balance_checks(redefined)
    return SimpleNamespace(
        accounts=parts[0],
        monthly=monthly,
        wide=wide,
        transactions=rows,
        switches=switches,
        shifts=shifts,
        net_savings=savings.net_savings(balance, mechanical_effect(redefined, shifts, "deposit")),
        panel=panel.relative_panel(redefined, counts, checks, switches, PanelSettings()),
    )
