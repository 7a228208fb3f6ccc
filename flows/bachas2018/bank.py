"""Steps 1 to 12: from the bank's files to net savings and the panel of clients."""

from dataclasses import dataclass
from functools import partial

from ... import Plan, Ref, each
from ...core.refs import Each, Result
from ...tasks.bachas2018 import balance_checks, mechanical_effect, panel, payments, savings
from ...tasks.bachas2018.bank import accounts, files, layouts, partitions
from ...tasks.bachas2018.settings import BachasSettings
from .inputs import bank_files


@dataclass(frozen=True)
class Bank:
    """Results about clients. All but the first come in partitions, and all stay in the store."""

    accounts: Result
    switches: Result
    mechanical_effect: Result
    net_savings: Result
    panel: Result


def wire_bank(plan: Plan, settings: BachasSettings) -> Bank:
    given = bank_files(plan, settings)
    missing_years = [year for year in layouts.YEARS if year not in given.transactions]
    count = settings.bank.partitions or partitions.count_partitions(
        {file.file_name: file.size_bytes for file in given.transactions.values()}
    )

    def each_partition(result: Ref) -> Each:
        return each([result[number] for number in range(count)])

    # 1-3: read the bank's files into partitions of whole clients
    read = partial(plan.step, max_malformed_share=settings.bank.max_malformed_share)
    gather = partial(plan.step, partitions.gather_partition)
    listed = read(accounts.read_accounts, "accounts", file=given.accounts)
    parts = plan.step(partitions.partition_accounts, accounts=listed, partitions=count)
    monthly_files = list(given.monthly_balances.values())
    balances = read(files.read_monthly_balances, files=monthly_files, partitions=parts)
    pieces = each([[balances[number]] for number in range(count)])
    monthly = each(gather("monthly_balances", pieces=pieces, order_by=["client"]))
    years = read(
        files.read_transactions,
        file=each({str(year): file for year, file in given.transactions.items()}),
        year=each({str(year): year for year in given.transactions}),
        partitions=parts,
        negative_amounts=settings.bank.negative_amounts,
        atm_codes=settings.bank.atm_codes,
    )
    transactions = gather("transactions", pieces=each_partition(years), order_by=["client", "date"])
    on_transactions = partial(plan.step, transactions=each(transactions))

    # 4-5: the branch, and the bimester of the switch to a card
    rules = settings.accounts
    branch = plan.step(
        accounts.account_branch, monthly_balances=monthly, branch_from=rules.branch_from
    )
    plan.step(accounts.client_branch, account_branch=each(branch))
    switches = on_transactions(
        accounts.switch_bimester,
        accounts=each_partition(parts),
        several_passbooks=rules.several_passbooks,
    )

    # 6: average balance
    wide = plan.step(
        savings.read_wide_balances,
        files=given.wide_balances,
        partitions=parts,
        first_month_column=settings.bank.first_month_column,
    )
    balance = plan.step(
        savings.average_balance, monthly_balances=monthly, wide_balances=each_partition(wide)
    )

    # 7-9: shifted payments, the mechanical effect, net savings
    shifts = each(on_transactions(payments.find_shifts, "shifts"))
    moved = on_transactions(payments.redefine_bimesters, "transactions_redefined", shifts=shifts)
    on_redefined = partial(plan.step, transactions=each(moved))
    mechanical = on_redefined(
        mechanical_effect.mechanical_effect, shifts=shifts, same_day_first=rules.same_day_first
    )
    net = plan.step(
        savings.net_savings,
        average_balance=each(balance),
        mechanical_effect=each(mechanical),
        missing_years=missing_years,
    )

    # 10-12: balance checks, withdrawals and deposits, the panel in relative time
    checks = on_redefined(balance_checks.balance_checks)
    counts = on_redefined(panel.client_bimester_counts, merged_row_from=rules.merged_row_from)
    relative = on_redefined(
        panel.relative_panel,
        counts=each(counts),
        checks=each(checks),
        switches=each(switches),
        settings=settings.panel,
        missing_years=missing_years,
    )
    return Bank(listed, switches, mechanical, net, relative)
