"""Steps 1 to 12: from the bank's files to net savings and the panel of clients."""

from dataclasses import dataclass
from functools import partial

from ... import Plan, Ref, each
from ...core.inputs import Check, Input
from ...core.refs import Each, Result
from ...tasks.bachas2018 import balance_checks, mechanical_effect, panel, payments, savings, sources
from ...tasks.bachas2018.bank import accounts, partitions
from ...tasks.bachas2018.bank import files as bank_files
from ...tasks.bachas2018.bank import layouts as bank_layouts
from ...tasks.bachas2018.settings import BachasSettings


@dataclass(frozen=True)
class Bank:
    """Results about clients. All but the first come in partitions, and all stay in the store."""

    accounts: Result
    switches: Result
    mechanical_effect: Result
    net_savings: Result
    panel: Result


def _yearly_inputs(plan: Plan, name: str, check: Check, *patterns: str) -> dict[int, Input]:
    """The bank's file for each year, or one absent input if there are none."""
    found = plan.inputs(name, *patterns, source=sources.BANK, check=check)
    by_year = {year: found[file] for year, file in bank_layouts.file_of_each_year(found).items()}
    if not by_year:
        return {bank_layouts.YEARS[0]: found[""]}
    for replaced in set(found.values()) - set(by_year.values()):
        del plan.declared_inputs[replaced.name]
    return by_year


def _remark_on_missing_years(
    plan: Plan, files: dict[int, Input], needed: range, file_name: str, consequence: str
) -> None:
    missing = [file_name.format(year) for year in needed if year not in files]
    if missing and all(file.available for file in files.values()):
        plan.remark(f"The bank's files are incomplete, lacking {', '.join(missing)}. {consequence}")


def wire_bank(plan: Plan, settings: BachasSettings) -> Bank:
    monthly_files = _yearly_inputs(
        plan, "monthly_balances", bank_layouts.check_monthly_balances, "SP_20[01][0-9].txt"
    )
    account_file = plan.input(
        "accounts", "DatosGenerales.txt", source=sources.BANK, check=bank_layouts.check_accounts
    )
    transaction_files = _yearly_inputs(
        plan,
        "transactions",
        bank_layouts.check_transactions,
        "MOV20[01][0-9].txt",
        "MOV2007_nw.txt",
    )
    check_wide = partial(savings.wide_columns, first_month_column=settings.bank.first_month_column)
    wide_files = [
        plan.input(name, f"Saldos Promedio {product}.dta", source=sources.BANK, check=check_wide)
        for name, product in (("passbook_balances", "Cuentahorro"), ("card_balances", "Debicuenta"))
    ]
    _remark_on_missing_years(
        plan,
        transaction_files,
        bank_layouts.YEARS,
        "MOV{}.txt",
        "A card is dated from the last passbook transfer in the files, so a client who was still "
        "paid into her passbook in a missing year is taken to have switched before it. The "
        "periods of a missing year are left out of the panel and of net savings.",
    )
    _remark_on_missing_years(
        plan,
        monthly_files,
        range(2007, 2009),
        "SP_{}.txt",
        "Clients whose change in savings needs a balance of that time are left out of Figure 5.",
    )
    missing_years = [year for year in bank_layouts.YEARS if year not in transaction_files]
    count = settings.bank.partitions or partitions.count_partitions(
        {file.file_name: file.size_bytes for file in transaction_files.values()}
    )

    def each_partition(result: Ref) -> Each:
        return each([result[number] for number in range(count)])

    # 1-3: read the bank's files into partitions of whole clients
    malformed = {"max_malformed_share": settings.bank.max_malformed_share}
    listed = plan.step(accounts.read_accounts, "accounts", file=account_file, **malformed)
    parts = plan.step(partitions.partition_accounts, accounts=listed, partitions=count)
    monthly_pieces = plan.step(
        bank_files.read_monthly_balances,
        files=list(monthly_files.values()),
        partitions=parts,
        **malformed,
    )
    monthly = plan.step(
        partitions.gather_partition,
        "monthly_balances",
        pieces=each([[monthly_pieces[number]] for number in range(count)]),
        order_by=["client"],
    )
    yearly_pieces = plan.step(
        bank_files.read_transactions,
        file=each({str(year): file for year, file in transaction_files.items()}),
        year=each({str(year): year for year in transaction_files}),
        partitions=parts,
        negative_amounts=settings.bank.negative_amounts,
        atm_codes=settings.bank.atm_codes,
        **malformed,
    )
    transactions = plan.step(
        partitions.gather_partition,
        "transactions",
        pieces=each_partition(yearly_pieces),
        order_by=["client", "date"],
    )

    # 4-5: the branch, and the bimester of the switch to a card
    choices = settings.accounts
    branch = plan.step(
        accounts.account_branch, monthly_balances=each(monthly), branch_from=choices.branch_from
    )
    plan.step(accounts.client_branch, account_branch=each(branch))
    switches = plan.step(
        accounts.switch_bimester,
        transactions=each(transactions),
        accounts=each_partition(parts),
        several_passbooks=choices.several_passbooks,
    )

    # 6: average balance
    wide = plan.step(
        savings.read_wide_balances,
        files=wide_files,
        partitions=parts,
        first_month_column=settings.bank.first_month_column,
    )
    balance = plan.step(
        savings.average_balance, monthly_balances=each(monthly), wide_balances=each_partition(wide)
    )

    # 7-9: shifted payments, the mechanical effect, net savings
    shifts = plan.step(payments.find_shifts, "shifts", transactions=each(transactions))
    redefined = plan.step(
        payments.redefine_bimesters,
        "transactions_redefined",
        transactions=each(transactions),
        shifts=each(shifts),
    )
    mechanical = plan.step(
        mechanical_effect.mechanical_effect,
        transactions=each(redefined),
        shifts=each(shifts),
        same_day_first=choices.same_day_first,
    )
    net = plan.step(
        savings.net_savings,
        average_balance=each(balance),
        mechanical_effect=each(mechanical),
        missing_years=missing_years,
    )

    # 10-12: balance checks, withdrawals and deposits, the panel in relative time
    checks = plan.step(balance_checks.balance_checks, transactions=each(redefined))
    counts = plan.step(
        panel.client_bimester_counts,
        transactions=each(redefined),
        merged_row_from=choices.merged_row_from,
    )
    relative = plan.step(
        panel.relative_panel,
        transactions=each(redefined),
        counts=each(counts),
        checks=each(checks),
        switches=each(switches),
        settings=settings.panel,
        missing_years=missing_years,
    )
    return Bank(listed, switches, mechanical, net, relative)
